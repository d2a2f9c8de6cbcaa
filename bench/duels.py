"""The ratios that are too close for separate trials, in which the two sides take turns."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from statistics import median

from bench import workloads
from bench.contenders.bare import BareFuseki
from bench.contenders.interface import Contender
from bench.contenders.protocol import Mms
from bench.contenders.starting import FLUREE, FUSEKI, OURS, started
from bench.report import Figure, ratio
from bench.results import MIDDLE
from bench.sampling import seconds

_TURN, _TURNS, _WARMING_TURNS = 20, 15, 25
_LOADS = 5


def run(kind: str, folder: Path) -> Iterator[Figure]:
    workload, numbers = workloads.generated(folder, MIDDLE), count()
    commits: dict[str, Callable[[Contender], object]] = {
        "Commit that inserts 10 triples": lambda side: side.update(workload.insert(next(numbers))),
        "Commit that replaces 5 triples": lambda side: side.update(workload.modify(next(numbers))),
    }
    with ExitStack() as stack:
        ours = stack.enter_context(started(OURS[kind], folder))
        assert isinstance(ours, Mms)
        # The bare graph is in the service's own Fuseki, so that neither side has the warmer JVM.
        store = ours.server.store
        other = BareFuseki(store, []) if store else stack.enter_context(started(FLUREE, folder))
        sides, against = (other, ours), f", against {FUSEKI if store else FLUREE}"
        loads = _medians(sides, 1 if store else _LOADS, 1, lambda side: side.load(workload.file))
        for side in sides:
            side.settle()
        for commit in commits.values():
            _medians(sides, _WARMING_TURNS, _TURN, commit)
        for name, commit in commits.items():
            yield ratio(name + against, *_medians(sides, _TURNS, _TURN, commit), 3 if store else 2)
        if not store:
            other.settle()
            points = _medians(sides, _TURNS, 100, lambda side: side.select(workload.point(next(numbers))))
            yield ratio("Point query" + against, *points, 2)
            yield ratio(f"Load of {MIDDLE:,} triples" + against, *loads, 4)


def _medians(
    sides: Sequence[Contender], turns: int, each: int, work: Callable[[Contender], object]
) -> list[float]:
    times: list[list[float]] = [[] for _ in sides]
    for _ in range(turns):
        for side, taken in zip(sides, times, strict=True):
            taken += (seconds(work, side) for _ in range(each))
    return list(map(median, times))
