"""How soon a version is answered from memory, and how much memory reads take."""

import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from bench.answers import check_equal, rows_of
from bench.contenders.protocol import Mms
from bench.footprint import descendants, footprint, tree_footprint
from bench.reads.pair import BesideFluree, Pair, Version
from bench.report import Figure, duration
from bench.sampling import MIB, watched
from mms.settings import Settings
from tests.support.server import wait_until

READ_CACHE = Settings().read_cache
_LOCKS, _ROUNDS = 50, 6


def warming(pair: Pair, version: Version) -> Figure:
    """A client sends a join every tenth of a second, from the version's first query on."""
    ours, times = pair.ours, []
    before, started = _from_memory(ours), time.perf_counter()

    def is_warm() -> bool:
        sent = time.perf_counter()
        version.own.ask(next(pair.questions.further_joins))
        times.append(time.perf_counter() - sent)
        return _from_memory(ours) > before

    wait_until(is_warm, 300, pause=0.1)
    taken = time.perf_counter() - started
    _wait_for_loads(ours)
    measured = f"{len(times)} joins, with a median of {duration(median(times))}"
    return Figure(f"Until the first answer from memory, {version.where}", measured, taken, None, " s")


def exports(ours: Mms, folder: Path) -> Iterator[Figure]:
    """Of the worker and its readers together, after a restart, so that they have no freed memory to reuse."""
    ours.restart(**ours.server.settings)
    workers = ours.server.workers()
    for name, media_type in (("N-Triples", "application/n-triples"), ("sorted Turtle", "text/turtle")):
        with watched(lambda: tree_footprint(*workers), 0.05) as used:
            ours.export_of("branches/master", folder / "export", media_type)
        yield Figure(
            f"More memory to stream the model as {name}", "", (max(used) - used[0]) / MIB, 200, " MiB"
        )


def many_locks(pair: BesideFluree) -> Iterator[Figure]:
    """Each lock is read often enough to be worth a copy. Some of the last answers are checked by Fluree."""
    ours, numbers = pair.ours, range(0, 2 * _LOCKS, 2)
    for number in numbers:
        ours.lock(f"l{number}", pair.history[number])
    # The model has no shapes, so the workers have no other children than readers.
    workers, medians = ours.server.workers(), []
    with watched(lambda: footprint(descendants(workers)), 0.25) as used:
        for _ in range(_ROUNDS):
            before, times, answers = _from_memory(ours), [], []
            for number, join in zip(numbers, pair.questions.further_joins, strict=False):
                sent = time.perf_counter()
                answers.append((number, join, ours.results_in(f"locks/l{number}", join)))
                times.append(time.perf_counter() - sent)
            medians.append(median(times))
        _wait_for_loads(ours)
    for number, join, answer in answers[::12]:
        check_equal(map(rows_of, (answer, pair.past(number).ask(join))), f"the lock l{number}")
    assert max(used), "no reader process was found"

    measured = f"the service counts {ours.metric('mms_read_cache_bytes', 'all') / MIB:,.0f} MiB at the end"
    name = f"Peak memory of the reader processes, with {_LOCKS} locks read in turn"
    yield Figure(name, measured, max(used) / MIB, READ_CACHE / MIB, " MiB")
    measured = (
        f"the slowest {duration(max(times))}, and {_from_memory(ours) - before:.0f} from memory;"
        f" the median of the first round was {duration(medians[0])}"
    )
    yield Figure(
        f"Median join in round {_ROUNDS} over those locks", measured, 1000 * medians[-1], None, " ms"
    )


def _from_memory(ours: Mms) -> float:
    return ours.metric("mms_reader_answers", "memory")


def _wait_for_loads(ours: Mms) -> None:
    wait_until(lambda: not ours.metric("mms_read_cache_copies", "loading"), 300, pause=0.2)
