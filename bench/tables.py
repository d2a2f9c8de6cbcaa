"""A comparison as Markdown, with a table for each case."""

from collections.abc import Iterator

from bench.results import Outcome, Results
from bench.sampling import MIB, Times
from bench.trial import CLIENTS


def tables(results: Results) -> str:
    return "\n\n".join(f"## {case}\n\n" + "\n".join(_table(found)) for case, found in results.items())


def _table(found: dict[str, Outcome]) -> Iterator[str]:
    outcomes = list(found.values())
    yield _row("", *found)
    yield "|---|" + "--:|" * len(found)
    names = max((outcome.times for outcome in outcomes), key=len)
    for name in names:
        yield _row(name, *(_cell(outcome.times.get(name)) for outcome in outcomes))
    for name in (name for name in names if any(name in outcome.crowded for outcome in outcomes)):
        yield _row(f"{name}, {CLIENTS} clients", *(_cell(outcome.crowded.get(name)) for outcome in outcomes))
    yield _row("disk, MiB", *(_mebibytes(outcome.disk[-1]) for outcome in outcomes))
    yield _row("peak memory, MiB", *(_mebibytes(outcome.memory) for outcome in outcomes))


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _cell(times: Times | None) -> str:
    if times is None:
        return ""
    shown = [times.median, times.p99][: len(times.seconds)] if times.seconds else []
    refusals = f" ({times.refused} of {times.refused + len(times.seconds)} refused)" if times.refused else ""
    return " / ".join(map(_milliseconds, shown)) + refusals


def _milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:,.0f}" if seconds >= 0.01 else f"{1000 * seconds:.2g}"


def _mebibytes(size: int) -> str:
    return f"{size / MIB:,.0f}" if size > 0 else ""
