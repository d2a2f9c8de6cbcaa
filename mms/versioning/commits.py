"""Making a commit: one delta on a branch's head, published by one guarded transaction."""

import time
from collections.abc import Callable, Set
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

from mms.core.branch_reservations import Reservation
from mms.core.service import OpenRepo
from mms.model.clock import now
from mms.model.commit import Commit, new_commit
from mms.model.conditions import UNCONDITIONAL, Conditions
from mms.model.delta import Delta
from mms.model.delta_text import pack
from mms.model.ids import CommitId, new_uuid
from mms.model.namespaces import iris_in
from mms.model.prefixes import NOTHING_DECLARED, Declared
from mms.model.resources import Branch
from mms.model.snapshot import Snapshot
from mms.rdf.terms import Triple
from mms.records.catalog import Moved, Records, Transaction
from mms.records.commit_log import history_in
from mms.records.repository import branch_in
from mms.snapshots import applying, families, lifetime
from mms.snapshots.drafts import Draft
from mms.snapshots.pending_graphs import MOST_PIECES_INLINE
from mms.snapshots.view import View, head_view
from mms.versioning import branch_config, branch_shapes
from mms.versioning.branches import move_branch


class Change(NamedTuple):
    """Who commits to which branch, and on what condition."""

    branch: str
    user: str
    message: str = ""
    conditions: Conditions = UNCONDITIONAL
    declared: Declared = NOTHING_DECLARED
    is_merge: bool = False
    is_dry_run: bool = False


class Outcome(NamedTuple):
    branch: Branch
    commit: Commit | None
    """None if none was made."""
    delta: Delta = Delta()
    result: Literal["unchanged", "commit", "merge", "fast-forward"] = "unchanged"


class Merging(NamedTuple):
    commit: Commit
    shortcut: Delta | None
    """From that commit to the new one. None if the head can simply move on to it."""


@dataclass
class Attempt:
    view: View
    draft: Draft
    """If it is begun, it must end up as the view's content plus the delta."""
    begin_draft: Callable[[Delta, Set[Triple] | None], None]
    """As the view's content plus a delta, given the result if that is at hand."""
    content: Set[Triple] | None = None
    """The whole new model, if that happens to be at hand."""
    merging: Merging | None = None
    carried: Declared | None = None
    """The prefixes that come with a change from another version, in place of the request's."""


def commit(repo: OpenRepo, change: Change, compute: Callable[[Attempt], Delta]) -> Outcome:
    """Commit the delta that `compute` finds. It runs again if another process commits first."""
    started = time.perf_counter()
    with repo.writers.of(change.branch), Reservation(repo.catalog, change.branch) as writer:
        while True:
            try:
                with repo.builder.draft() as draft:
                    outcome = _attempt(repo, change, compute, writer, draft)
                break
            except Moved:
                writer.lose()
    if outcome.commit:
        repo.service.timings.committed(time.perf_counter() - started)
    return outcome


def _attempt(
    repo: OpenRepo, change: Change, compute: Callable[[Attempt], Delta], writer: Reservation, draft: Draft
) -> Outcome:
    state = writer.wait_for_turn()
    branch = _open_branch(state, repo, change)
    head = repo.log.get(branch.commit)
    attempt = Attempt(
        head_view(repo, state, branch), draft, partial(repo.builder.build, draft, head, branch=branch.id)
    )
    delta, merging = compute(attempt), attempt.merging
    if not (delta or merging):
        return Outcome(branch, None)
    branch_shapes.check_shapes(repo, branch, attempt.view, delta)
    outcome = Outcome(branch, None, delta, "commit")
    if merging:
        outcome = outcome._replace(result="fast-forward" if merging.shortcut is None else "merge")
    if change.is_dry_run:
        return outcome
    if merging and merging.shortcut is None:
        return outcome._replace(branch=_fast_forward(repo, change, writer, branch, merging.commit))
    branch, made = _Publication(repo, change, writer, branch, attempt, delta).run()
    return outcome._replace(branch=branch, commit=made)


def _open_branch(records: Records, repo: OpenRepo, change: Change, seen: Branch | None = None) -> Branch:
    """Raises Moved unless it has the head and the shapes that were `seen`."""
    lifetime.check_not_archived(records, repo)
    change.conditions.check((branch := branch_in(records, repo, change.branch)).etag)
    if not change.is_merge:
        branch_config.check_not_protected(branch)
    if seen and (branch.commit, branch.shapes) != (seen.commit, seen.shapes):
        raise Moved
    return branch


def _fast_forward(repo: OpenRepo, change: Change, writer: Reservation, seen: Branch, head: Commit) -> Branch:
    def plan(txn: Transaction) -> Branch:
        branch = _open_branch(txn, repo, change, seen)
        writer.finish(txn)
        lifetime.hold(txn, head.id)
        return txn.put(replace(move_branch(txn, repo, branch, repo.log.get(head.id)), etag=head.id))

    with repo.builder.usage.pinned(head.id):
        repo.builder.ensure(head, repo.end_of_grace())
        return repo.catalog.transact(plan)


class _Publication:
    def __init__(
        self,
        repo: OpenRepo,
        change: Change,
        writer: Reservation,
        seen: Branch,
        attempt: Attempt,
        delta: Delta,
    ) -> None:
        self._repo, self._change, self._writer = repo, change, writer
        self._seen, self._attempt, self._delta = seen, attempt, delta
        self._stored = pack(delta)
        self._is_inline = len(self._stored.triples) <= MOST_PIECES_INLINE
        commit = new_commit(CommitId(new_uuid()), change.user, 0, change.message)
        self._commit = commit.with_delta(delta, self._stored.digest)
        self._iris = iris_in(delta.added)
        self._shortcut: list[Triple] = []
        if attempt.merging:
            self._merge(attempt.merging)
        self._epoch = ""

    def _merge(self, merging: Merging) -> None:
        self._commit = replace(self._commit, merged=merging.commit.id, time=merging.commit.time + 1)
        if merging.shortcut is not None and len(merging.shortcut) <= applying.MOST_ROWS:
            triples, digest = pack(merging.shortcut)
            if len(triples) <= MOST_PIECES_INLINE:
                self._shortcut, self._commit = triples, replace(self._commit, shortcut=digest)

    def run(self) -> tuple[Branch, Commit]:
        repo, attempt, draft = self._repo, self._attempt, self._attempt.draft
        outcome = repo.catalog.transact(self._plan) if self._is_inline else None
        if outcome is None:
            if not draft.has_begun:
                attempt.begin_draft(self._delta, attempt.content)
            if not self._is_inline:
                draft.write_pending(repo.log.delta_graph(self._commit), self._stored.triples)
            # Published last: a crash before this leaves garbage for the sweeper, not a broken branch.
            outcome = repo.catalog.transact(self._plan)
        assert outcome is not None, "a draft needs no further room in the transaction"
        repo.log.remember(outcome[1], self._epoch)
        repo.log.remember_delta(repo.log.delta_graph(outcome[1]), self._delta)
        return outcome

    def _plan(self, txn: Transaction) -> tuple[Branch, Commit] | None:
        """None, with nothing planned, if the new snapshot is too much work for this transaction."""
        repo, draft = self._repo, self._attempt.draft
        branch = _open_branch(txn, repo, self._change, self._seen)
        head = repo.log.get(branch.commit)
        snapshot = (
            draft.record(txn) if draft.has_begun else repo.builder.child(txn, branch.id, head, self._delta)
        )
        return self._publish(txn, branch, snapshot) if snapshot else None

    def _publish(self, txn: Transaction, branch: Branch, snapshot: Snapshot) -> tuple[Branch, Commit]:
        repo, head = self._repo, self._repo.log.get(branch.commit)
        self._writer.finish(txn)
        self._epoch = history_in(txn).epoch
        moment = max(now(), head.time + 1, self._commit.time)
        declared = self._attempt.carried or self._change.declared
        new = repo.namespaces.note(txn, self._commit, head, declared, self._iris)
        new = repo.log.append(txn, replace(new, parent=head.id, time=moment))
        if self._is_inline:
            txn.write.insertions[repo.log.delta_graph(new)] += self._stored.triples
        if self._shortcut:
            txn.write.insertions[repo.log.shortcut_graph(new)] += self._shortcut

        t = repo.service.nameservice_backend.advance_branch(
            txn.write, repo.address(branch.id), head, branch.t, new
        )
        branch = txn.put(replace(branch, commit=new.id, etag=new.id, t=t))
        txn.put(lifetime.as_model(snapshot, new))
        if unused := families.staging_of(txn, branch.id):
            families.discard(txn, repo, unused)
        lifetime.release(
            txn, repo, head.id, new.time + round(repo.settings.snapshot_grace * 1000), by_child=True
        )
        return branch, new
