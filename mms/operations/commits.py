"""Making a commit: one delta on a branch's head, published by one guarded transaction."""

from collections.abc import Callable, Set
from dataclasses import dataclass, replace
from typing import NamedTuple

from mms.errors import Corrupt
from mms.model.commit import Commit, History, new_commit
from mms.model.conditions import UNCONDITIONAL, Conditions
from mms.model.delta import Delta
from mms.model.delta_text import pack
from mms.model.ids import CommitId, new_uuid
from mms.model.resources import Branch
from mms.model.snapshot import Snapshot
from mms.operations.revisions import branch_in
from mms.operations.service import OpenRepo
from mms.operations.turns import Writer
from mms.rdf.terms import Triple
from mms.snapshots import lifetime, moves
from mms.snapshots.drafts import Draft
from mms.snapshots.layers import Moved
from mms.snapshots.view import View
from mms.store.catalog import Transaction

_MOST_PIECES_INLINE = 2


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
    head: Commit
    view: View
    draft: Draft
    """If it is begun, it must end up as the head plus the delta."""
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
                    attempt = Attempt(repo.log.get(branch.commit), View(repo, state, snapshot), draft)
                    if not (delta := compute(attempt)):
                        return Outcome(branch, None)
                    return _Publication(repo, change, writer, attempt, delta).run()
            except Moved:
                writer.lose()


class _Publication:
    def __init__(
        self, repo: OpenRepo, change: Change, writer: Writer, attempt: Attempt, delta: Delta
    ) -> None:
        self._repo, self._change, self._writer, self._attempt, self._delta = (
            repo,
            change,
            writer,
            attempt,
            delta,
        )
        self._id = CommitId(new_uuid())
        self._stored = pack(delta)
        self._is_inline = len(self._stored.triples) <= _MOST_PIECES_INLINE

    def run(self) -> Outcome:
        repo, attempt, draft = self._repo, self._attempt, self._attempt.draft
        outcome = repo.catalog.transact(self._plan) if self._is_inline else None
        if outcome is None:
            if not draft.has_begun:
                branch = self._change.branch
                repo.builder.build(draft, attempt.head, self._delta, branch=branch, content=attempt.content)
            if not self._is_inline:
                draft.write_aside(repo.log.delta_graph(self._id), self._stored.triples)
            # Published last: a crash before this leaves garbage for the sweeper, not a broken branch.
            outcome = repo.catalog.transact(self._plan)
        assert outcome is not None, "a draft needs no further room in the transaction"
        assert outcome.commit is not None
        repo.log.remember(outcome.commit, self._delta)
        return outcome

    def _plan(self, txn: Transaction) -> Outcome | None:
        """None, with nothing planned, if the new snapshot is too much work for this transaction."""
        repo, change, head, draft = self._repo, self._change, self._attempt.head, self._attempt.draft
        branch = branch_in(txn, repo, change.branch)
        change.conditions.check(branch.etag)
        if branch.commit != head.id:
            raise Moved
        snapshot = (
            draft.record(txn) if draft.has_begun else repo.builder.child(txn, branch.id, head, self._delta)
        )
        return self._publish(txn, branch, snapshot) if snapshot else None

    def _publish(self, txn: Transaction, branch: Branch, snapshot: Snapshot) -> Outcome:
        repo, change, head = self._repo, self._change, self._attempt.head
        self._writer.finish(txn)
        (history,) = txn.all(History).values()
        txn.put(replace(history, length=history.length + 1))
        new = new_commit(
            self._id, head, history.length, change.user, change.message, self._delta, self._stored.digest
        )
        repo.log.append(txn.write, new)
        if self._is_inline:
            txn.write.insertions[repo.log.delta_graph(new.id)] += self._stored.triples

        t = repo.service.nameservice.advance(txn.write, repo.address(branch.id), head, branch.t, new)
        branch = txn.put(replace(branch, commit=new.id, etag=new.id, t=t))
        txn.put(lifetime.as_model(snapshot, new))
        if unused := moves.staging_of(txn, branch.id):
            moves.discard(txn, repo, unused)
        lifetime.release(
            txn, repo, head.id, new.time + round(repo.settings.snapshot_grace * 1000), by_child=True
        )
        return Outcome(branch, new)
