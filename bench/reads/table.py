"""Each kind of read, against the quickest form of the other side.

Every side is asked the same new text in each round, and the answers must be equal. Fluree gives its rows as
Python objects, so a client that gets JSON is timed until it has read the last byte and `json.loads` has made
objects of it too. For the many rows, the time to the last byte is a figure of its own. Nobody does more with
the rows on the clock, and the garbage collector is off. Every side writes its export to a file.
"""

import gc
import json
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, repeat
from pathlib import Path
from statistics import median
from typing import NamedTuple, TypeAlias

from bench.answers import check_equal, rows_of, triples_in
from bench.reads.pair import Form, Pair, Version
from bench.report import Figure, ratio
from bench.sampling import seconds
from bench.workloads import Sparql


class Kind(NamedTuple):
    name: str
    against_fluree: float
    against_fuseki: float
    rounds: int
    untimed_rounds: int


_POINT = Kind("Point query", 1.5, 3, 101, 400)
_JOIN = Kind("Join", 1.3, 2, 15, 10)
_GROUPING = Kind("Grouping", 1.3, 2, 3, 1)
_PATH = Kind("Path", 3, 2, 5, 2)
_ROWS = Kind("rows", 0.3, 2, 3, 0)
_EXPORT = Kind("Export as N-Triples", 1.5, 1.5, 2, 0)


class Sample(NamedTuple):
    received: float
    parsed: float
    content: object


Task: TypeAlias = Callable[[Form], Sample | None]
Samples: TypeAlias = dict[str, list[Sample]]


def figures(pair: Pair, version: Version, folder: Path) -> Iterator[Figure]:
    questions = pair.questions
    yield _query_figure(pair, version, _POINT, questions.points)
    yield from joins_and_paths(pair, version)
    yield _query_figure(pair, version, _GROUPING, questions.groupings)

    samples, note = _take_turns(pair, version, _ROWS, _asking(questions.listings))
    for moment, how in (("received", "read to the end"), ("parsed", "read and parsed")):
        name = f"{questions.elements:,} rows, {how}, {version.where}"
        yield _figure(pair, name, _ROWS, samples, note, moment)

    samples, note = _take_turns(pair, version, _EXPORT, repeat(partial(_export, folder / "export.nt")))
    yield _figure(pair, f"{_EXPORT.name} {version.where}", _EXPORT, samples, note)


def warm_up(pair: Pair, version: Version) -> None:
    _take_turns(pair, version, _POINT, _asking(pair.questions.points))
    _take_turns(pair, version, _JOIN, _asking(pair.questions.further_joins))


def joins_and_paths(pair: Pair, version: Version, beside: str = "") -> Iterator[Figure]:
    version = version._replace(where=version.where + beside)
    yield _query_figure(pair, version, _JOIN, pair.questions.joins)
    yield _query_figure(pair, version, _PATH, pair.questions.paths)


def _query_figure(pair: Pair, version: Version, kind: Kind, texts: Iterator[Sparql]) -> Figure:
    samples, note = _take_turns(pair, version, kind, _asking(texts))
    return _figure(pair, f"{kind.name} {version.where}", kind, samples, note)


def _take_turns(pair: Pair, version: Version, kind: Kind, tasks: Iterator[Task]) -> tuple[Samples, str]:
    """The times by form, and a note if the embedded store was read where its memory should have been."""
    samples: Samples = defaultdict(list)
    hopeless: set[str] = set()
    from_store = pair.ours.metric("mms_reader_answers", "store")
    pair.check_layers(version)
    if version.is_moving:
        # The lock has warmed both sides up, and Fluree takes a third of a second to index each commit.
        kind = kind._replace(rounds=min(kind.rounds, 21), untimed_rounds=min(kind.untimed_rounds, 1))
    rounds = kind.untimed_rounds + kind.rounds
    for n, task in zip(range(rounds), islice(tasks, rounds), strict=True):
        if version.is_moving:
            pair.commit()
        forms = [version.own, *(form for form in version.others() if form.name not in hopeless)]
        # On a branch the service goes first, so that it has had no time to catch up with its commit.
        kept = int(version.is_moving)
        first = kept + n % (len(forms) - kept)
        turns = [*forms[:kept], *forms[first:], *forms[kept:first]]
        taken = {form.name: sample for form in turns if (sample := task(form))}
        check_equal((sample.content for sample in taken.values()), f"{kind.name} {version.where}")
        if n:
            hopeless |= _hopeless(taken)
        if n >= kind.untimed_rounds:
            for name, sample in taken.items():
                samples[name].append(sample._replace(content=None))
    pair.check_layers(version)
    from_store = pair.ours.metric("mms_reader_answers", "store") - from_store
    return samples, f"; {from_store:.0f} of {rounds} answers came from the store" if from_store else ""


def _hopeless(taken: dict[str, Sample]) -> set[str]:
    """The other side's forms that are not worth waiting for, as some joins on Fluree's past are."""
    others = {name: sample.parsed for name, sample in taken.items() if name != "mms"}
    return {name for name, spent in others.items() if spent > max(10 * min(others.values()), 0.5)}


def _figure(pair: Pair, name: str, kind: Kind, samples: Samples, note: str, moment: str = "parsed") -> Figure:
    times = {form: median(getattr(sample, moment) for sample in taken) for form, taken in samples.items()}
    own, best = times.pop("mms"), min(times, key=times.__getitem__)
    most = kind.against_fuseki if pair.ours.server.store else kind.against_fluree
    figure = ratio(f"{name}, against the rival", times[best], own, most)
    return figure._replace(measured=f"{figure.measured}; the rival is {best}{note}")


def _asking(texts: Iterator[Sparql]) -> Iterator[Task]:
    return (partial(_ask, sparql) for sparql in texts)


def _ask(sparql: Sparql, form: Form) -> Sample:
    gc.disable()
    try:
        started = time.perf_counter()
        answer = form.ask(sparql)
        received = time.perf_counter() - started
        parsing = seconds(json.loads, answer) if isinstance(answer, bytes) else 0
        return Sample(received, received + parsing, rows_of(answer))
    finally:
        gc.enable()


def _export(file: Path, form: Form) -> Sample | None:
    if not form.export:
        return None
    taken = seconds(form.export, file)
    content = triples_in(file)
    file.unlink()
    return Sample(taken, taken, content)
