"""One run of the benchmarks, and its report."""

import tempfile
import time
import traceback
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import click

from bench import compare, targets
from bench.contenders.starting import OURS, Peer
from bench.headline.parts import Measure
from bench.headline.stage import staged
from bench.headline.table import table
from bench.report import HEADER, Figure, Skipped
from bench.results import read, save
from bench.tables import tables


class Run:
    """A part that fails does not end it, and the report is written as it goes."""

    def __init__(self, out: Path, stores: Sequence[str]) -> None:
        out.mkdir(parents=True, exist_ok=True)
        self.out, self.stores, self.is_good = out, stores, True
        self._report, self._details = out / "report.md", out / "details.md"
        for file in (self._report, self._details):
            file.write_text("")

    def headline(self, stages: Sequence[tuple[int, Mapping[str, Measure]]], chosen: Collection[str]) -> None:
        """The table comes at the end. Until then, each figure is shown with its details as it arrives."""
        found: dict[str, dict[str, list[Figure]]] = {
            part: defaultdict(list) for _, parts in stages for part in parts if part in chosen
        }
        for store in self.stores if found else ():
            self._note(f"\n## {OURS[store]}\n\n{HEADER}")
            for triples, parts in stages:
                if not (wanted := [part for part in parts if part in chosen]):
                    continue
                with self._guarded("the stage"), _folder() as folder, staged(store, folder, triples) as stage:
                    for part in wanted:
                        with self._step(f"{part}, {store}"):
                            for figure in parts[part](stage):
                                self._note(str(figure))
                                self.is_good &= figure.is_met
                                found[part][store].append(figure)
        if found:
            self._say(f"\n## Headline\n\n{table(list(found.values()))}")

    def further(self, parts: Mapping[str, Callable[[str, Path], Iterable[Figure]]]) -> None:
        for store in self.stores if parts else ():
            self._say(f"\n## {OURS[store]}\n\n{HEADER}")
            for part, measure in parts.items():
                with self._step(f"{part}, {store}"), _folder() as folder:
                    self._show(measure(store, folder))

    def compare(self, peer: Peer | None, triples: int, commits: int, resume: bool) -> None:
        # Only the comparison needs matplotlib installed.
        from bench.plot import draw

        file = self.out / "trials.json"
        results = read(file) if resume else {}
        for case, everyone in compare.plan(self.stores, peer, triples, commits):
            if everyone.keys() <= results.get(case, {}).keys():
                continue
            others = results[case] = {}
            for name, who in everyone.items():
                with self._step(f"{name}, {case}"), _folder() as folder:
                    outcome = compare.run(case, who, folder)
                    assert all(other.answers == outcome.answers for other in others.values()), outcome.answers
                    others[name] = outcome
                    save(results, file)
        results = {case: found for case, found in results.items() if found}
        self._say(f"\n{tables(results)}\n\n## Targets of the comparison\n\n{HEADER}")
        self._show(targets.figures(results, peer and peer.name))
        with self._step("the plot"):
            draw(results, self.out / "cost.png")

    def _say(self, text: str) -> None:
        click.echo(text)
        with self._report.open("a") as report:
            print(text, file=report)

    def _note(self, text: str) -> None:
        click.echo(text, err=True)
        with self._details.open("a") as details:
            print(text, file=details)

    def _show(self, figures: Iterable[Figure]) -> None:
        for figure in figures:
            self._say(str(figure))
            self.is_good &= figure.is_met

    @contextmanager
    def _step(self, name: str) -> Iterator[None]:
        started = time.monotonic()
        with self._guarded(name):
            yield
        click.echo(f"({name}: {time.monotonic() - started:.0f} s)", err=True)

    @contextmanager
    def _guarded(self, name: str) -> Iterator[None]:
        try:
            yield
        except Skipped as reason:
            self._say(f"**{name} was skipped.** {reason}")
        except Exception:
            traceback.print_exc()
            self._say(f"**{name} failed**")
            self.is_good = False


@contextmanager
def _folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="mms-bench-") as folder:
        yield Path(folder)
