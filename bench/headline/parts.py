"""Which parts the headline has, and which of them share a stage."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

from bench import reads
from bench.headline import branching, commits, jobs, loading, lockers, restating, writers
from bench.headline.stage import Stage
from bench.report import Figure
from bench.results import MIDDLE

Measure: TypeAlias = Callable[[Stage], Iterable[Figure]]

_RESTATED = 200_000


def by_stage(large: int) -> list[tuple[int, dict[str, Measure]]]:
    """The size of each stage's model, and its parts. One that needs the model as generated comes first."""
    return [
        (min(MIDDLE, large), {"commits": commits.run, "writers": writers.run}),
        (min(_RESTATED, large), {"restating": restating.run, "jobs": jobs.run}),
        (large, {"load": loading.run, "reads": reads.run, "lockers": lockers.run, "branch": branching.run}),
    ]
