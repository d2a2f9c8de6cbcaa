"""The last step of a commit: one guarded transaction moves the branch, and only then does anything show."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from mms.core.branch_reservations import Reservation
from mms.model.clock import now
from mms.model.commit import Commit, new_commit
from mms.model.delta_text import pack
from mms.model.ids import CommitId, new_uuid
from mms.model.namespace_table import iris_in
from mms.model.resources import Branch
from mms.model.snapshot import Snapshot
from mms.rdf.terms import Triple
from mms.records.catalog import Moved, Transaction
from mms.records.commit_log import history_in
from mms.snapshots import applying_deltas, families, lifetime
from mms.snapshots.pending_graphs import MOST_PIECES_INLINE
from mms.versioning.branches import move_branch
from mms.versioning.changes.interface import Effect, Workspace
from mms.versioning.commit_request import CommitRequest


class _Prepared(NamedTuple):
    """All of a commit that can be worked out before its transaction, which may run more than once."""

    commit: Commit
    delta: list[Triple]
    """In stored form, as is the shortcut of a merge."""
    shortcut: list[Triple]
    iris: set[str]

    @property
    def is_inline(self) -> bool:
        """Whether the delta is small enough to be written in the transaction."""
        return len(self.delta) <= MOST_PIECES_INLINE


class _Published(NamedTuple):
    branch: Branch
    commit: Commit
    epoch: str


@dataclass(frozen=True)
class Publisher:
    """Both ways raise Moved, and publish nothing, unless the branch still has the head and shapes `seen`."""

    request: CommitRequest
    reservation: Reservation
    seen: Branch
    head: Workspace
    effect: Effect

    def fast_forward(self) -> Branch:
        assert self.effect.merging is not None, "a fast-forward is a merge"
        repo, target = self.head.repo, self.effect.merging.commit

        def plan(txn: Transaction) -> Branch:
            branch = self._unmoved_branch(txn)
            self.reservation.finish(txn)
            lifetime.hold(txn, target.id)
            moved = move_branch(txn, repo, branch, repo.log.get(target.id))
            repo.log.moves.note_fast_forward(txn.write, branch, moved)
            return txn.put(replace(moved, etag=target.id))

        with repo.builder.usage.pinned(target.id):
            repo.builder.ensure(target, repo.end_of_grace())
            return repo.catalog.transact(plan)

    def new_commit(self) -> tuple[Branch, Commit]:
        """A small commit is one transaction. A large one first builds its snapshot as a draft."""
        repo, draft, delta = self.head.repo, self.head.draft, self.effect.delta
        plan = partial(self._plan, prepared := self._prepare())
        published = repo.catalog.transact(plan) if prepared.is_inline else None
        if published is None:
            if not draft.has_begun:
                self.head.begin_draft(delta, self.effect.content)
            if not prepared.is_inline:
                draft.write_pending(repo.log.delta_graph(prepared.commit), prepared.delta)
            # Published last: a crash before this leaves garbage for the sweeper, not a broken branch.
            published = repo.catalog.transact(plan)
        assert published is not None, "a draft needs no further room in the transaction"
        repo.log.remember(published.commit, published.epoch)
        repo.log.remember_delta(repo.log.delta_graph(published.commit), delta)
        return published.branch, published.commit

    def _prepare(self) -> _Prepared:
        delta, merging, shortcut = self.effect.delta, self.effect.merging, list[Triple]()
        stored = pack(delta)
        commit = new_commit(CommitId(new_uuid()), self.request.user, 0, self.request.message)
        commit = commit.with_delta(delta, stored.digest)
        if merging:
            commit = replace(commit, merged=merging.commit.id, time=merging.commit.time + 1)
            if merging.shortcut is not None and len(merging.shortcut) <= applying_deltas.MOST_ROWS:
                triples, digest = pack(merging.shortcut)
                if len(triples) <= MOST_PIECES_INLINE:
                    shortcut, commit = triples, replace(commit, shortcut=digest)
        return _Prepared(commit, stored.triples, shortcut, iris_in(delta.added))

    def _plan(self, prepared: _Prepared, txn: Transaction) -> _Published | None:
        """None, with nothing planned, if the new snapshot is too much work for this transaction."""
        repo, draft = self.head.repo, self.head.draft
        branch = self._unmoved_branch(txn)
        parent = repo.log.get(branch.commit)
        if draft.has_begun:
            snapshot: Snapshot | None = draft.record(txn)
        else:
            snapshot = repo.builder.child(txn, branch.id, parent, self.effect.delta)
        if snapshot is None:
            return None
        self.reservation.finish(txn)
        epoch = history_in(txn).epoch
        new = self._append_to_log(txn, prepared, parent)

        t = repo.service.nameservice_backend.advance_branch(
            txn.write, repo.address(branch.id), parent, branch.t, new
        )
        branch = txn.put(replace(branch, commit=new.id, etag=new.id, t=t))
        txn.put(lifetime.as_model(snapshot, new))
        if unused := families.staging_of(txn, branch.id):
            families.discard(txn, repo, unused)
        end_of_grace = new.time + round(repo.settings.snapshot_grace * 1000)
        lifetime.release(txn, repo, parent.id, end_of_grace, by_child=True)
        return _Published(branch, new, epoch)

    def _append_to_log(self, txn: Transaction, prepared: _Prepared, parent: Commit) -> Commit:
        repo, moment = self.head.repo, max(now(), parent.time + 1, prepared.commit.time)
        new = repo.namespaces.note(txn, prepared.commit, parent, self.effect.prefixes, prepared.iris)
        new = repo.log.append(txn, replace(new, parent=parent.id, time=moment))
        if prepared.is_inline:
            txn.write.insertions[repo.log.delta_graph(new)] += prepared.delta
        if prepared.shortcut:
            txn.write.insertions[repo.log.shortcut_graph(new)] += prepared.shortcut
        return new

    def _unmoved_branch(self, txn: Transaction) -> Branch:
        branch = self.request.writable_branch(txn, self.head.repo)
        if (branch.commit, branch.shapes) != (self.seen.commit, self.seen.shapes):
            raise Moved
        return branch
