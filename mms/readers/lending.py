"""Finding a runner for a version among the copies in memory.

Each process reaches any nearby commit by applying the log's deltas to its own memory. So all those versions
share one copy, and each is queried as one graph.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import NamedTuple

from mms.model.commit import Commit
from mms.model.delta import Delta
from mms.readers import holdings
from mms.readers.copies import Copies, Copy, Holder
from mms.readers.heap import take_heap
from mms.readers.holdings import OutOfStep
from mms.readers.positions import Position, Wanted, change_between, least_distance
from mms.readers.processes import Lost, Process
from mms.readers.watch import Job

_MOST_MOVES = 2_000
"""The engine remembers every removal, and slows down on a triple that has come and gone often."""
_SMALL_COPY_BYTES = 32 * 1024 * 1024
_KEEPERS_LAG = 1_000
_MOST_TO_CATCH_UP = 20_000


class Loan(NamedTuple):
    copy: Copy
    runner: Holder
    delta: Delta
    """The runner has yet to apply it."""


def borrow(copies: Copies, wanted: Wanted) -> Loan | None:
    """A runner that is near that version, if one is idle or there is room for one. Use it by `lent`."""
    if all(copy.repo is not wanted.repo for copy in copies.all()) or len(wanted.edits()) > wanted.near:
        return None
    for copy, runner in _nearest_first(copies, wanted, wanted.near, lambda copy: copy.runners):
        loan = None
        if copies.claim(copy, runner):
            try:
                step = change_between(wanted.repo.log, runner.position, wanted.position, wanted.near)
                if step is not None:
                    loan = Loan(copy, runner, Delta.net([runner.edits.inverse(), step, wanted.edits()]))
                    return loan
            finally:
                if loan is None:
                    copies.release(copy, runner)
    if forked := _fork_runner(copies, wanted, wanted.near, -math.inf):
        _take_heap(*forked, is_waited_for=False)
        return Loan(*forked, wanted.edits())
    return None


def add_runner(copies: Copies, wanted: Wanted, idle_since: float) -> None:
    """For the background, since it may take seconds. Room is made as by `Copies.make_room`."""
    if forked := _fork_runner(copies, wanted, wanted.far, idle_since):
        copies.release(*forked, is_sound=_take_heap(*forked, is_waited_for=True))


@contextmanager
def lent(copies: Copies, loan: Loan, wanted: Wanted, job: Job) -> Iterator[Process]:
    """The job must apply the loan's delta first."""
    copy, runner, delta = loan
    try:
        yield runner.process
    except OutOfStep:
        copies.drop(lambda each: each is copy)
        raise
    finally:
        runner.position, runner.edits = wanted.position, wanted.edits()
        runner.moves += bool(delta)
        runner.growth = runner.process.growth()
        runner.used_at = copy.used_at = time.monotonic()
        is_worn = runner.moves > _MOST_MOVES or job.has_bloated(runner.growth)
        if not (is_sound := job.is_runner_sound and not is_worn):
            copy.lost_at = runner.position
        copies.release(copy, runner, is_sound=is_sound)


def let_keepers_follow(copies: Copies) -> None:
    """Towards the newest commit that a runner has or had, so that the runner's successor need not wait."""
    for copy in copies.all():
        positions = [*(runner.position for runner in list(copy.runners)), copy.lost_at]
        commits, copy.lost_at = [position for position in positions if isinstance(position, Commit)], None
        newest, own = max(commits, key=lambda commit: commit.number, default=None), copy.keeper.position
        is_behind = newest and isinstance(own, Commit) and newest.weight - own.weight > _KEEPERS_LAG
        if newest and is_behind and copies.claim(copy, copy.keeper):
            with _working_keeper(copies, copy):
                _move_keeper(copy, newest, _MOST_TO_CATCH_UP)


def _fork_runner(copies: Copies, wanted: Wanted, reach: int, idle_since: float) -> tuple[Copy, Holder] | None:
    """A busy one at the wanted position, without the edits."""
    for copy, keeper in _nearest_first(copies, wanted, reach, lambda copy: [copy.keeper]):
        if copies.claim(copy, keeper):
            with _working_keeper(copies, copy), copies.place_for_runner(copy, idle_since) as has_place:
                if has_place and _move_keeper(copy, wanted.position, reach):
                    copy.runners.append(
                        runner := Holder(keeper.process.fork(is_runner=True), keeper.position)
                    )
                    return copy, runner
    return None


def _nearest_first(
    copies: Copies, wanted: Wanted, reach: int, holders: Callable[[Copy], Iterable[Holder]]
) -> list[tuple[Copy, Holder]]:
    """Those that may be within reach."""

    def distance(holder: Holder) -> float:
        return least_distance(holder.position, wanted.position)

    own = (copy for copy in copies.all() if copy.repo is wanted.repo)
    pairs = [(copy, holder) for copy in own for holder in list(holders(copy)) if distance(holder) <= reach]
    return sorted(pairs, key=lambda pair: (distance(pair[1]), -pair[1].used_at))


@contextmanager
def _working_keeper(copies: Copies, copy: Copy) -> Iterator[None]:
    """It has been claimed. If it fails, that only costs the copy."""
    is_sound = False
    try:
        with suppress(Lost, OutOfStep):
            yield
            is_sound = copy.keeper.moves <= _MOST_MOVES
    finally:
        copies.release(copy, copy.keeper, is_sound=is_sound)


def _take_heap(copy: Copy, runner: Holder, *, is_waited_for: bool) -> bool:
    """Returns whether the runner is still there."""
    try:
        if copy.size > _SMALL_COPY_BYTES:
            runner.process.call(partial(take_heap, is_waited_for))
    except (Lost, RuntimeError):
        return False
    return True


def _move_keeper(copy: Copy, position: Position, reach: int) -> bool:
    keeper = copy.keeper
    if (delta := change_between(copy.repo.log, keeper.position, position, reach)) is None:
        return False
    if delta:
        keeper.process.call(partial(holdings.move_copy, delta))
        keeper.moves, copy.size = keeper.moves + 1, max(copy.size, keeper.process.growth())
    keeper.position = position
    return True
