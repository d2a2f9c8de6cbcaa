"""Whether a branch from a busy head, and its first commit, cost more in a large model than in a small one."""

from collections.abc import Iterator

from bench.answers import check_equal
from bench.headline.stage import NO_JOBS, Stage, staged
from bench.report import Figure
from bench.sampling import seconds
from bench.turns import paired, take_turns, warmed
from bench.workloads import SMALL
from tests.support.server import wait_until

_STREAM = 250
_ROUNDS, _SECONDS = 40, 10


def run(large: Stage) -> Iterator[Figure]:
    with staged(large.kind, large.folder, SMALL) as small:
        _clear_up(large)
        for stage in (small, large):
            _keep_busy(stage)
        overlay = large.ours(**NO_JOBS).metric("mms_overlay_triples", "largest")
        assert overlay >= 5 * _STREAM, f"the head's overlay has only {overlay:.0f} triples"
        rounds = take_turns([small, large], _branch_and_commit, range(_ROUNDS), _SECONDS)
    name = f"Branch and first commit from a busy head, {large.triples:,} triples against {SMALL:,}"
    figure = paired(name, warmed(rounds), 2)
    yield figure._replace(measured=f"{figure.measured}; the head's overlay had {overlay:,.0f} triples")


def _clear_up(stage: Stage) -> None:
    """Snapshots that earlier parts have left would make each commit dearer on one side only."""
    if stage.load_seconds:
        ours = stage.ours(MMS_SWEEP_INTERVAL=1, MMS_SNAPSHOT_GRACE=0, MMS_COMPACT_AFTER=0)
        wait_until(lambda: ours.metric("mms_snapshots", "model") == 1 and not ours.has_garbage(), 600, 0.5)


def _keep_busy(stage: Stage) -> None:
    """Without the lock, the commits would go straight into the base, which would be the easy case."""
    ours = stage.ours(**NO_JOBS)
    ours.lock("before", ours.update(stage.workload.insert(next(stage.numbers))))
    for n in range(_STREAM):
        ours.update((stage.workload.insert, stage.workload.modify)[n % 2](next(stage.numbers)))


def _branch_and_commit(stage: Stage, round_: int) -> float:
    ours, workload, name = stage.ours(**NO_JOBS), stage.workload, f"b{round_}"
    ours.update(workload.modify(inherited := next(stage.numbers)))
    change = workload.modify(own := next(stage.numbers))
    taken = seconds(ours.branch, name) + seconds(ours.update, change, name)
    found = [
        f"value {n} 0" in ours.select_in(f"branches/{branch}", workload.values(n))
        for branch, n in ((name, inherited), (name, own), ("master", own))
    ]
    check_equal([found, [True, True, False]], f"the branch {name}")
    ours.delete_branch(name)
    return taken
