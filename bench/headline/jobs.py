"""What a writer that never pauses notices of each background job."""

import time
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from bench.contenders.protocol import Mms
from bench.headline.stage import NO_JOBS, Stage, staged
from bench.report import Figure, duration
from bench.sampling import Times, repeat, seconds, watched
from tests.support.server import wait_until

# A lock that is answered from memory would never be given the new family that is to be measured.
_EAGER = {"MMS_SWEEP_INTERVAL": 2, "MMS_SNAPSHOT_GRACE": 1, "MMS_COMPACT_AFTER": 0, "MMS_READ_CACHE": 0}
_QUIET_COMMITS, _QUIET_SECONDS = 600, 8
_LOOK_SECONDS = 0.25
_SECONDS, _LONGEST_SECONDS = 15, 1_800


class Look(NamedTuple):
    """What the metrics said of one job at one moment."""

    time: float
    runs: float
    seconds: float
    is_done: bool


class Span(NamedTuple):
    start: float
    end: float


def run(stage: Stage, budget: float = _SECONDS) -> Iterator[Figure]:
    ours, workload, size = stage.ours(**NO_JOBS), stage.workload, stage.triples

    def commit() -> str:
        return ours.update(workload.modify(next(stage.numbers)))

    def figure(name: str, job: str, is_done: Callable[[], bool]) -> Figure:
        taken = _commits_during(ours, job, is_done, commit, budget)
        measured = (
            f"{duration(taken.p99)} against {duration(quiet)};"
            f" {len(taken.seconds):,} commits in {duration(sum(taken.seconds))},"
            f" the slowest {duration(max(taken.seconds))}"
        )
        name = f"Commit p99 during {name}, at {size:,} triples, against the quiet median"
        return Figure(name, measured, taken.p99 / quiet, 20, "x")

    first = repeat(lambda: seconds(commit), _QUIET_COMMITS, _QUIET_SECONDS).seconds
    quiet = Times(first[len(first) // 2 :]).median

    assert ours.metric("mms_watermark_lag", "history"), "there is nothing to index"
    stage.ours(**_EAGER)
    yield figure("the indexing of history", "index_elements", lambda: True)

    folded = size // 10
    added = " ".join(f"<urn:added:{n // 10}> <urn:p{n % 10}> {n} ." for n in range(folded))
    # The lock keeps the triples out of the base, so that there is a fold to do once it has gone.
    ours.lock("before", commit())
    ours.update(lambda block: f"INSERT DATA {block(added)}")
    commit()
    assert ours.metric("mms_overlay_triples", "largest") >= folded, "there is nothing to fold"
    ours.release("before")
    yield figure("a fold", "tidy", lambda: ours.metric("mms_overlay_triples", "largest") < folded / 2)

    # The earlier lock gives the later one an overlay, without which it would need no new family.
    ours.lock("before", commit())
    ours.lock("read", commit())
    commit()
    ours.read_until_rebased("locks/read", workload.path)
    assert ours.is_building(), "the new family was there too soon to be measured"
    yield figure("the start of a new family", "tidy", lambda: not ours.is_building())

    assert ours.metric("mms_base_triples", "all") > 1.5 * size, "there is nothing to sweep"
    for lock in ("before", "read"):
        ours.release(lock)
    yield figure("a sweep", "sweep", lambda: ours.metric("mms_base_triples", "all") < 1.5 * size)

    if ours.server.store:
        stage.ours(**_EAGER | {"MMS_COMPACT_AFTER": 20})
        yield figure("a compaction", "compact", lambda: ours.metric("mms_compaction_seconds_count") > 0)


def on_own_stage(kind: str, folder: Path, triples: int) -> Iterator[Figure]:
    with staged(kind, folder, triples) as stage:
        yield from run(stage, _LONGEST_SECONDS)


def _commits_during(
    ours: Mms, job: str, is_done: Callable[[], bool], commit: Callable[[], object], budget: float
) -> Times:
    """Commits until the job has done its work, or the seconds are used up and it is left to finish alone.

    Returns the times of the commits that met its longest run.
    """

    def look() -> Look:
        done, metrics = is_done(), ours.metrics()
        runs, spent = (metrics.get((f"mms_job_seconds_{name}", job), 0) for name in ("count", "sum"))
        return Look(time.perf_counter(), runs, spent, done)

    commits, deadline = [], time.perf_counter() + budget
    with watched(look, _LOOK_SECONDS) as looks:
        while not is_over(looks) and (start := time.perf_counter()) < deadline:
            commit()
            commits.append(Span(start, time.perf_counter()))
        wait_until(lambda: is_over(looks), _LONGEST_SECONDS, _LOOK_SECONDS)
    running = longest_run(looks)
    taken = [end - start for start, end in commits if start < running.end and end > running.start]
    assert taken, f"no commit met the job {job}"
    return Times(taken)


def is_over(looks: Sequence[Look]) -> bool:
    """The work can look done before its run has ended, so a run must have ended since."""
    done = next((look for look in looks if look.is_done), None)
    return done is not None and looks[-1].runs > done.runs


def longest_run(looks: Sequence[Look]) -> Span:
    """A run ended between two looks, and the span covers it wherever between them that was."""
    before, after = max(pairwise(looks), key=lambda pair: pair[1].seconds - pair[0].seconds)
    return Span(before.time - (after.seconds - before.seconds), after.time)
