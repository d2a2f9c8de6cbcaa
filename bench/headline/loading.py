"""One large upload into a new repo, against the store's own way to take in that file."""

from collections.abc import Iterator

from bench.answers import check_equal
from bench.headline.stage import NO_GRACE, Stage
from bench.report import Figure, ratio


def run(stage: Stage) -> Iterator[Figure]:
    # The bare store is first, so that whatever a load leaves running slows the service and not the other.
    sides = stage.bare, stage.ours(**NO_GRACE)
    check_equal((side.select(stage.workload.join) for side in sides), "a join in the loaded model")
    name = f"Load of {stage.triples:,} triples, against the store's own bulk load"
    yield ratio(name, stage.bare_load_seconds, stage.load_seconds, 1.5)
