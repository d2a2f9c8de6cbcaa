"""Making a commit: one delta on a branch's head, published by one guarded transaction."""

from collections.abc import Callable, Set
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from mms.errors import Corrupt
from mms.model.commit import Commit, new_commit
from mms.model.conditions import UNCONDITIONAL, Conditions
from mms.model.delta import Delta
from mms.model.delta_text import pack
from mms.model.ids import CommitId, new_uuid, now
from mms.model.resources import Branch
from mms.model.snapshot import Snapshot
from mms.operations.revisions import branch_in
from mms.operations.service import OpenRepo
from mms.operations.turns import Writer
from mms.rdf.terms import Triple
from mms.snapshots import lifetime, moves
from mms.snapshots.aside import MOST_PIECES_INLINE
from mms.snapshots.drafts import Draft
from mms.snapshots.view import View
from mms.store.catalog import Moved, Transaction
from mms.store.log import history_in


class Change(NamedTuple):
    """Who commits to which branch, and on what condition."""

    branch: str
    user: str
    message: str = ""
    conditions: Conditions = UNCONDITIONAL


class Outcome(NamedTuple):
    branch: Branch
    commit: Commit | None
    """None if nothing changed."""


@dataclass
class Attempt:
    view: View
    draft: Draft
    """If it is begun, it must end up as the view's content plus the delta."""
    begin_draft: Callable[[Delta, Set[Triple] | None], None]
    """As the view's content plus a delta, given the result if that is at hand."""
    content: Set[Triple] | None = None
    """The whole new model, if that happens to be at hand."""


def commit(repo: OpenRepo, change: Change, compute: Callable[[Attempt], Delta]) -> Outcome:
    """Commit the delta that `compute` finds. It runs again if another process commits first."""
    with repo.writers.of(change.branch), Writer(repo.catalog, change.branch) as writer:
        while True:
            state = writer.wait_for_turn()
            branch = branch_in(state, repo, change.branch)
            change.conditions.check(branch.etag)
            if (snapshot := moves.model_of(state, branch.commit)) is None:
                raise Corrupt(f"the branch {branch.id} of {repo.name} has no snapshot")
            try:
                with repo.builder.draft() as draft:
                    head = repo.log.get(branch.commit)
                    begin = partial(repo.builder.build, draft, head, branch=branch.id)
                    attempt = Attempt(View(repo, state, snapshot), draft, begin)
                    if not (delta := compute(attempt)):
                        return Outcome(branch, None)
                    return _Publication(repo, change, writer, head, attempt, delta).run()
            except Moved:
                writer.lose()


class _Publication:
    def __init__(
        self, repo: OpenRepo, change: Change, writer: Writer, head: Commit, attempt: Attempt, delta: Delta
    ) -> None:
        self._repo, self._change, self._writer = repo, change, writer
        self._head, self._attempt, self._delta = head, attempt, delta
        self._stored = pack(delta)
        self._is_inline = len(self._stored.triples) <= MOST_PIECES_INLINE
        commit = new_commit(CommitId(new_uuid()), change.user, 0, change.message)
        self._commit = commit.with_delta(delta, self._stored.digest)
        self._epoch = ""

    def run(self) -> Outcome:
        repo, attempt, draft = self._repo, self._attempt, self._attempt.draft
        outcome = repo.catalog.transact(self._plan) if self._is_inline else None
        if outcome is None:
            if not draft.has_begun:
                attempt.begin_draft(self._delta, attempt.content)
            if not self._is_inline:
                draft.write_aside(repo.log.delta_graph(self._commit), self._stored.triples)
            # Published last: a crash before this leaves garbage for the sweeper, not a broken branch.
            outcome = repo.catalog.transact(self._plan)
        assert outcome is not None, "a draft needs no further room in the transaction"
        assert outcome.commit is not None
        repo.log.remember(outcome.commit, self._epoch)
        repo.log.remember_delta(outcome.commit, self._delta)
        return outcome

    def _plan(self, txn: Transaction) -> Outcome | None:
        """None, with nothing planned, if the new snapshot is too much work for this transaction."""
        repo, change, head, draft = self._repo, self._change, self._head, self._attempt.draft
        branch = branch_in(txn, repo, change.branch)
        change.conditions.check(branch.etag)
        if branch.commit != head.id:
            raise Moved
        snapshot = (
            draft.record(txn) if draft.has_begun else repo.builder.child(txn, branch.id, head, self._delta)
        )
        return self._publish(txn, branch, snapshot) if snapshot else None

    def _publish(self, txn: Transaction, branch: Branch, snapshot: Snapshot) -> Outcome:
        repo, head = self._repo, self._repo.log.get(self._head.id)
        self._writer.finish(txn)
        self._epoch = history_in(txn).epoch
        new = repo.log.append(txn, replace(self._commit, time=max(now(), head.time + 1)), head.id)
        if self._is_inline:
            txn.write.insertions[repo.log.delta_graph(new)] += self._stored.triples

        t = repo.service.names.advance_branch(txn.write, repo.address(branch.id), head, branch.t, new)
        branch = txn.put(replace(branch, commit=new.id, etag=new.id, t=t))
        txn.put(lifetime.as_model(snapshot, new))
        if unused := moves.staging_of(txn, branch.id):
            moves.discard(txn, repo, unused)
        lifetime.release(
            txn, repo, head.id, new.time + round(repo.settings.snapshot_grace * 1000), by_child=True
        )
        return Outcome(branch, new)
