"""What a writer notices of locks that pile up."""

from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from bench import workloads
from bench.contenders.starting import OURS, started
from bench.report import Figure, duration, ratio
from bench.sampling import seconds
from bench.trial import warm

RUN = 5_000
_LOCKED_SIZE = 100_000


def run(kind: str, folder: Path) -> Iterator[Figure]:
    workload = workloads.generated(folder, _LOCKED_SIZE)
    with started(OURS[kind], folder) as ours:
        warm(ours, folder)
        ours.load(workload.file)

        def commit(n: int) -> None:
            made = ours.update(workload.modify(n))
            if n % 10 == 9:
                ours.lock(f"l{n}", made)

        yield last_against_first(", with a lock at every tenth", [seconds(commit, n) for n in range(RUN)], 5)


def last_against_first(how: str, times: list[float], most: float) -> Figure:
    """Means, so that a slow commit in ten counts."""
    figure = ratio(
        f"The last 100 of {RUN:,} commits against the first{how}",
        mean(times[:100]),
        mean(times[RUN - 100 : RUN]),
        most,
    )
    return figure._replace(measured=f"{figure.measured}; {duration(mean(times[:RUN]))} over all")
