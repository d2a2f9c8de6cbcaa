"""Which parts the headline has, and which of them share a stage."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeAlias

from bench import reads
from bench.bsbm import mixes
from bench.headline import branching, commits, gist, jobs, loading, lockers, restating, writers
from bench.headline.stage import Stage
from bench.report import Figure
from bench.results import MIDDLE

Measure: TypeAlias = Callable[[Stage], Iterable[Figure]]

_RESTATED = 200_000


def by_stage(large: int, products: int, clone: Path | None) -> list[tuple[int, dict[str, Measure]]]:
    """The size of each stage's model, and its parts. One that needs the model as generated comes first."""
    return [
        (min(MIDDLE, large), {"commits": commits.run, "writers": writers.run}),
        (min(_RESTATED, large), {"restating": restating.run, "jobs": jobs.run}),
        (large, {"load": loading.run, "reads": reads.run, "lockers": lockers.run, "branch": branching.run}),
        # These two bring their own data, and take only a folder from the stage.
        (0, {"bsbm": lambda stage: mixes.run(stage.kind, stage.folder, products)}),
        (0, {"gist": lambda stage: gist.run_on("embedded", stage.kind, stage.folder, clone)}),
    ]
