"""What versions cost a query, and what an export costs in memory."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

from bench import workloads
from bench.contenders.bare import Bare
from bench.contenders.protocol import Mms
from bench.contenders.starting import BARE, OURS, started
from bench.report import Figure, ratio
from bench.sampling import MIB, memory, seconds, watched
from bench.trial import warm
from bench.workloads import Workload
from tests.support.server import wait_until

_ROUNDS = 11


def run(kind: str, folder: Path, large_size: int) -> Iterator[Figure]:
    workload = workloads.generated(folder, large_size)
    with (
        started(OURS[kind], folder, MMS_SNAPSHOT_GRACE=2, MMS_SWEEP_INTERVAL=1) as ours,
        started(BARE[kind], folder) as bare,
    ):
        assert isinstance(ours, Mms)
        assert isinstance(bare, Bare)
        for contender in (ours, bare):
            warm(contender, folder)
            contender.load(workload.file)
        commits = [ours.update(workload.modify(n)) for n in range(100)]
        ours.settle()
        _wait_for_one_graph(ours)
        yield from _queries("on an idle branch", ours, "branches/master", bare, workload, 1.3)

        # The tidying would end the sharing before it had been measured.
        ours.server.restart(MMS_SWEEP_INTERVAL=3600)
        yield from _exports(ours, folder, large_size)
        ours.lock("old", commits[50])
        yield from _queries("on a lock that shares its base", ours, "locks/old", bare, workload, 3)

        ours.server.restart(MMS_SNAPSHOT_GRACE=2, MMS_SWEEP_INTERVAL=1)
        ours.read_until_rebased("locks/old", workload.path)
        _wait_for_one_graph(ours)
        yield from _queries("on a much-read lock", ours, "locks/old", bare, workload, 1.3)


def _wait_for_one_graph(ours: Mms) -> None:
    def is_done() -> bool:
        return not (ours.metric("mms_overlay_triples", "all") or ours.is_building() or ours.has_garbage())

    wait_until(is_done, 3600, pause=0.5)


def _queries(
    where: str, ours: Mms, version: str, bare: Bare, workload: Workload, most: float
) -> Iterator[Figure]:
    """The three take turns. The bare store's time is that of its quicker form."""
    forms = [partial(ours.select_in, version), bare.select, bare.select_by_dataset]
    for name, query in (("Join", workload.join), ("Path", workload.path)):
        assert forms[0](query) == bare.select(query)
        rounds = [[seconds(form, query) for form in forms] for _ in range(_ROUNDS)]
        own, *floors = map(median, zip(*rounds, strict=True))
        yield ratio(f"{name} {where}, against the bare store", min(floors), own, most)


def _exports(ours: Mms, folder: Path, size: int) -> Iterator[Figure]:
    for name, media_type in (("N-Triples", "application/n-triples"), ("sorted Turtle", "text/turtle")):
        with watched(partial(memory, ours.server.workers()), 0.02) as used:
            ours.export_as(media_type, folder / "export")
        yield Figure(
            f"More memory to stream {size:,} triples as {name}", "", (max(used) - used[0]) / MIB, 200, " MiB"
        )
