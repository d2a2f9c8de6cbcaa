"""The last step of a commit: one guarded transaction moves the branch, and only then does anything show."""

from collections.abc import Sequence, Set
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

from mms.core.branch_reservations import Reservation
from mms.model.clock import now
from mms.model.commit import Commit, unplaced_commit
from mms.model.copying import replace
from mms.model.delta import Delta
from mms.model.delta_text import pack
from mms.model.ids import CommitId, new_uuid
from mms.model.namespace_table import iris_in
from mms.model.resources import Branch
from mms.model.snapshot import Snapshot
from mms.nameservice.records import next_watermark
from mms.rdf.terms import Triple
from mms.records.catalog import Moved, Transaction
from mms.records.commit_log import history_in
from mms.snapshots import applying_deltas, families, lifetime
from mms.snapshots.pending_graphs import MOST_PIECES_INLINE
from mms.versioning.branches import move_branch
from mms.versioning.changes.interface import Effect, Workspace
from mms.versioning.commit_request import CommitRequest

_PACKED_ASIDE = 4 * applying_deltas.MOST_ROWS


class Prepared(NamedTuple):
    """All of a commit that can be worked out before its transaction, which may run more than once."""

    request: CommitRequest
    effect: Effect
    commit: Commit
    """It has no parent, number or hash yet."""
    delta: list[Triple]
    """In stored form, as is the shortcut of a merge."""
    shortcut: list[Triple]
    iris: set[str]

    @classmethod
    def of(cls, request: CommitRequest, effect: Effect) -> Self:
        delta, merging, shortcut = effect.delta, effect.merging, list[Triple]()
        stored = pack(delta)
        commit = unplaced_commit(CommitId(new_uuid()), request.user, now(), request.message)
        commit = commit.with_delta(delta, stored.digest)
        if merging:
            commit = replace(commit, merged=merging.commit.id, time=max(commit.time, merging.commit.time + 1))
            if merging.shortcut is not None and len(merging.shortcut) <= applying_deltas.MOST_ROWS:
                triples, digest = pack(merging.shortcut)
                if len(triples) <= MOST_PIECES_INLINE:
                    shortcut, commit = triples, replace(commit, shortcut=digest)
        return cls(request, effect, commit, stored.triples, shortcut, iris_in(delta.added))

    @property
    def is_inline(self) -> bool:
        """Whether the delta is small enough to be written in the transaction."""
        return len(self.delta) <= MOST_PIECES_INLINE


class Published(NamedTuple):
    branch: Branch
    """As this commit left it."""
    commit: Commit


@dataclass
class Publisher:
    """Both ways raise Moved, and publish nothing, unless the branch still has the head and shapes `seen`."""

    reservation: Reservation
    seen: Branch
    head: Workspace
    has_sent: bool = False
    """Whether the transaction that makes the commits may have reached the store."""

    def fast_forward(self, request: CommitRequest, target: Commit) -> Branch:
        repo = self.head.repo

        def plan(txn: Transaction) -> Branch:
            branch = self._unmoved_branch(txn, request)
            self.reservation.finish(txn)
            lifetime.hold(txn, target.id)
            moved = move_branch(txn, repo, branch, repo.log.get(target.id))
            repo.log.moves.note_fast_forward(txn.write, branch, moved)
            return txn.put(replace(moved, etag=target.id))

        with repo.builder.usage.pinned(target.id):
            repo.builder.ensure(target, repo.end_of_grace())
            return repo.catalog.transact(plan)

    def prepare(self, request: CommitRequest, effect: Effect) -> Prepared:
        """A very large commit begins its draft too, since Python has time while the store loads that."""
        if len(effect.delta) < _PACKED_ASIDE or self.head.draft.has_begun:
            return Prepared.of(request, effect)
        with ThreadPoolExecutor(1, "mms-pack") as aside:
            # Any sooner, it would hold up the making of the first rows.
            self.head.draft.on_filling = start = cache(lambda: aside.submit(Prepared.of, request, effect))
            self.head.begin_draft(effect.delta, effect.content)
            return start().result()

    def new_commits(
        self, commits: Sequence[Prepared], delta: Delta, content: Set[Triple] | None = None
    ) -> list[Published]:
        """One on top of the other, with a snapshot for the last. `delta` is that of all together.

        Small commits are one transaction. A large one first builds its snapshot as a draft.
        """
        repo, draft = self.head.repo, self.head.draft
        long = [prepared for prepared in commits if not prepared.is_inline]

        def plan(txn: Transaction) -> tuple[list[Published], str]:
            self.has_sent = False
            published = self._plan(txn, commits, delta)
            self.has_sent = bool(published)
            return published, history_in(txn).epoch

        published, epoch = ([], "") if long else repo.catalog.transact(plan)
        if not published:
            if not draft.has_begun:
                self.head.begin_draft(delta, content)
            for prepared in long:
                draft.write_pending(repo.log.delta_graph(prepared.commit), prepared.delta)
            # Published last: a crash before this leaves garbage for the sweeper, not a broken branch.
            published, epoch = repo.catalog.transact(plan)
        for prepared, (_, commit) in zip(commits, published, strict=True):
            repo.log.remember(commit, epoch)
            repo.log.remember_delta(repo.log.delta_graph(commit), prepared.effect.delta)
        return published

    def _plan(self, txn: Transaction, commits: Sequence[Prepared], delta: Delta) -> list[Published]:
        """Empty, with nothing planned, if the new snapshot is too much work for this transaction."""
        repo, draft = self.head.repo, self.head.draft
        before = self._unmoved_branch(txn, commits[0].request)
        parent = repo.log.get(before.commit)
        if draft.has_begun:
            snapshot: Snapshot | None = draft.record(txn)
        else:
            snapshot = repo.builder.child(txn, before.id, self.head.view, delta, len(commits))
        if snapshot is None:
            return []
        self.reservation.finish(txn)
        published = self._append_all(txn, commits, Published(before, parent))
        last = published[-1].commit

        repo.service.nameservice_backend.advance_branch(
            txn.write, repo.address(before.id), parent, before.t, last, steps=len(commits)
        )
        txn.put(lifetime.as_model(snapshot, last))
        if unused := families.staging_of(txn, before.id):
            families.discard(txn, repo, unused)
        end_of_grace = published[0].commit.time + round(repo.settings.snapshot_grace * 1000)
        lifetime.release(txn, repo, parent.id, end_of_grace, by_child=True)
        return published

    def _append_all(self, txn: Transaction, commits: Sequence[Prepared], head: Published) -> list[Published]:
        published: list[Published] = []
        # Each is a millisecond after its parent. The last is of now, so that `@{time}` finds it at once.
        moment = max(now() - len(commits) + 1, commits[0].commit.time)
        for prepared in commits:
            if published:
                prepared.request.writable_branch(txn, self.head.repo)
            new = self._append(txn, prepared, head.commit, moment)
            t = next_watermark(head.branch.t, new)
            head = Published(txn.put(replace(head.branch, commit=new.id, etag=new.id, t=t)), new)
            published.append(head)
        return published

    def _append(self, txn: Transaction, prepared: Prepared, parent: Commit, earliest: int) -> Commit:
        repo = self.head.repo
        new = repo.namespaces.note(txn, prepared.commit, parent, prepared.effect.prefixes, prepared.iris)
        new = replace(new, parent=parent.id, time=max(earliest, parent.time + 1))
        new = repo.log.append(txn, new, {parent.id: parent})
        if prepared.is_inline:
            txn.write.insertions[repo.log.delta_graph(new)] += prepared.delta
        if prepared.shortcut:
            txn.write.insertions[repo.log.shortcut_graph(new)] += prepared.shortcut
        return new

    def _unmoved_branch(self, txn: Transaction, request: CommitRequest) -> Branch:
        branch = request.writable_branch(txn, self.head.repo)
        if (branch.commit, branch.shapes) != (self.seen.commit, self.seen.shapes):
            raise Moved
        return branch
