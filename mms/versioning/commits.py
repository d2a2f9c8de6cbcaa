"""Making a commit. Updates, uploads, patches and merges all come through `commit`."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeAlias

from mms.concurrency import interruption
from mms.core.branch_reservations import Reservation
from mms.core.service import OpenRepo
from mms.errors import MmsError
from mms.model.commit import Commit
from mms.model.delta import Delta
from mms.model.prefixes import NOTHING_DECLARED, Declared
from mms.model.resources import Branch
from mms.records.catalog import Moved
from mms.snapshots.view import head_view
from mms.versioning.branch_shapes import check_shapes
from mms.versioning.changes.interface import Change, Effect, Result, SmallChange, Workspace
from mms.versioning.commit_batches import CommitBatch, Spoilt
from mms.versioning.commit_request import CommitRequest
from mms.versioning.publishing import Prepared, Published, Publisher


class Outcome(NamedTuple):
    branch: Branch
    commit: Commit | None
    """None if none was made, as in a fast-forward or a dry run."""
    delta: Delta = Delta()
    result: Result = "unchanged"
    """Of a dry run, what the result would have been."""
    skipped: int = 0
    prefixes: Declared = NOTHING_DECLARED
    """Of a dry run, those that would have come with the change."""


_Awaited: TypeAlias = Callable[[], Outcome]
"""To be called once the writer's turn is over."""


def commit(repo: OpenRepo, request: CommitRequest, change: Change) -> Outcome:
    """Apply a change to a branch's head, wholly or not at all. It is on disk when this returns.

    The caller has checked that the user may update the branch.
    """
    started = time.perf_counter()
    with Reservation(repo.catalog, request.branch) as reservation:
        outcome = _Writer(repo, request, change, reservation).write()
    if outcome.commit:
        repo.service.timings.committed(time.perf_counter() - started)
    return outcome


class _Writer:
    """The queue orders this process's writers. The reservation keeps other processes from starving one."""

    def __init__(
        self, repo: OpenRepo, request: CommitRequest, change: Change, reservation: Reservation
    ) -> None:
        self._repo, self._request, self._change, self._reservation = repo, request, change, reservation
        self._queue = repo.writers.of(request.branch)
        self._may_share = not (request.base or request.is_dry_run)
        self._effects: dict[str, Effect] = {}
        """By the commit that it was worked out on, the effect that found no room in a batch."""

    def write(self) -> Outcome:
        is_back = False
        while True:
            try:
                with self._queue.turn(goes_first=is_back):
                    awaited = self._on_the_batch() or self._on_the_head()
                return awaited()
            except Moved:
                # Another process was quicker, and nothing was published. Start again from the new head.
                self._reservation.lose()
            except Spoilt:
                self._may_share = False
            self._reservation.give_up()
            is_back = True

    def _on_the_batch(self) -> _Awaited | None:
        """None unless it joins. Any other answer would rest on commits that may yet fail."""
        batch, change = self._queue.batch, self._change
        if not (isinstance(batch, CommitBatch) and self._may_share and isinstance(change, SmallChange)):
            return None
        if not batch.has_room or (self._reservation.is_due and not batch.publisher.reservation.is_due):
            return None
        head, branch = batch.publisher.head, batch.branch
        # The batch's writers may tire of waiting, and publish it meanwhile.
        with suppress(Moved):
            if self._request.is_allowed_on(branch) and (effect := change.effect_after(head, batch.edits)):
                self._effects = {branch.commit: effect}
                if effect.delta and self._meets_shapes(batch, effect):
                    return self._join(batch, Prepared.of(self._request, effect))
        return None

    def _meets_shapes(self, batch: CommitBatch, effect: Effect) -> bool:
        if batch.branch.shapes:
            delta = Delta.net([batch.edits.delta, effect.delta])
            try:
                check_shapes(self._repo, batch.branch, batch.publisher.head.view, delta)
            except MmsError:
                return False
        return True

    def _on_the_head(self) -> _Awaited:
        self._queue.finish_batch()
        repo, request, change = self._repo, self._request, self._change
        with repo.builder.draft() as draft:
            records = self._reservation.wait_for_turn()
            branch = request.writable_branch(records, repo)
            head = Workspace(repo, head_view(repo, records, branch), draft, branch.id)

            if (effect := self._effects.get(branch.commit)) is None:
                effect = request.base.effect_of(change, head) if request.base else change.effect_on(head)
            check_shapes(repo, branch, head.view, effect.delta)
            if effect.result == "unchanged" and not request.is_dry_run:
                _confirm_head(repo, branch)
            if effect.result == "unchanged" or request.is_dry_run:
                return partial(
                    Outcome, branch, None, effect.delta, effect.result, effect.skipped, effect.prefixes
                )
            return self._publish(Publisher(self._reservation, branch, head), effect)

    def _publish(self, publisher: Publisher, effect: Effect) -> _Awaited:
        if effect.merging and effect.result == "fast-forward":
            branch = publisher.fast_forward(self._request, effect.merging.commit)
            return partial(Outcome, branch, None, effect.delta, effect.result)
        prepared = publisher.prepare(self._request, effect)
        has_company = self._may_share and self._queue.waiting and not publisher.head.draft.has_begun
        if has_company and (awaited := self._join(CommitBatch(publisher), prepared)):
            return awaited
        (published,) = publisher.new_commits([prepared], effect.delta, effect.content)
        return partial(_outcome, published, effect)

    def _join(self, batch: CommitBatch, prepared: Prepared) -> _Awaited | None:
        interruption.check_once()
        if (place := batch.join(prepared)) is None:
            return None
        self._queue.batch = batch
        return lambda: _outcome(batch.wait_for(place), prepared.effect)


def _outcome(published: Published, effect: Effect) -> Outcome:
    return Outcome(*published, effect.delta, effect.result, effect.skipped)


def _confirm_head(repo: OpenRepo, seen: Branch) -> None:
    """No guarded write follows, which would show that the head came from a node that lags."""
    if repo.store.is_shared:
        with repo.store.caught_up():
            branch = repo.catalog.current().get(Branch, seen.id)
        if branch is None or branch.commit != seen.commit:
            raise Moved
