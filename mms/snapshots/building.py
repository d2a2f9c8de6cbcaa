"""Getting a snapshot of a given version, by the cheapest way there is."""

from collections.abc import Callable, Iterator, Set
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

from mms.concurrency.fair_mutex import FairMutex, KeyedMutexes
from mms.model.commit import Commit
from mms.model.delta import Delta
from mms.model.ids import new_key
from mms.model.snapshot import Family, Snapshot, new_stamp
from mms.rdf.terms import Triple
from mms.rdf.traits import Traits
from mms.records.catalog import Moved, Records, Transaction
from mms.records.commit_log import Route
from mms.records.repository import Repository
from mms.snapshots import applying_deltas, families, lifetime
from mms.snapshots.drafts import Draft
from mms.snapshots.sources import Sources
from mms.snapshots.usage import Usage
from mms.snapshots.view import View

SMALLEST_BASE = 1_000
"""Below this many rows, a base of its own is not worth a bulk load."""

_NO_CHANGE = Delta()

_Making: TypeAlias = Callable[[Transaction], Snapshot]


def is_large(rows: int, size: int) -> bool:
    """Whether loading a whole model of this size beats writing these rows in transactions."""
    return rows >= SMALLEST_BASE and 4 * rows >= size


def first_snapshots(root: Commit, branch: str) -> list[Family | Snapshot]:
    family, model = empty_snapshot()
    staging = replace(model, id=new_key(), stamp=new_stamp())
    return [family, lifetime.as_model(model, root), lifetime.as_staging(staging, root, branch)]


def empty_snapshot() -> tuple[Family, Snapshot]:
    family = Family(id=new_key(), size=0, stamp=new_key())
    return family, Snapshot(
        id=new_key(), kind="scratch", family=family.id, size=0, stamp=new_stamp(), traits=Traits.PLAIN
    )


class _Near(NamedTuple):
    records: Records
    source: Snapshot
    delta: Delta


class _TooManyRows(Exception):
    pass


class Builder:
    def __init__(self, repo: Repository, lease: float, grace: float) -> None:
        self.repo, self.grace = repo, grace
        self.usage = Usage()
        self.sources = Sources(repo.log, self.usage)
        self._lease = lease
        self._building = KeyedMutexes(FairMutex)
        self._small_forks, self._large_forks = FairMutex(), FairMutex()
        """One at a time, each may start from the one before, and no two multiply each other's rows."""

    def draft(self) -> Draft:
        return Draft(self.repo, self._lease, self.usage)

    def child(self, txn: Transaction, branch: str, head: View, delta: Delta, commits: int) -> Snapshot | None:
        """A branch's head plus the delta of so many commits, made within this transaction.

        None, with nothing planned, if that needs a draft.
        """
        assert head.snapshot.commit is not None, "a head has a commit"
        model = families.model_of(txn, head.snapshot.commit)
        if model is None or is_large(len(delta), model.size):
            return None
        parent = self.repo.log.get(head.snapshot.commit)
        source, route, is_used_up = self.sources.for_commits(txn, branch, model, parent, commits)
        copied = 0 if is_used_up else families.overlay_size(txn, model)
        if copied + route.cost > applying_deltas.MOST_ROWS:
            return None
        delta = self._after(route, delta)
        if copied + applying_deltas.most_rows(txn, source, delta) > applying_deltas.MOST_ROWS:
            return None
        if is_used_up and source is model:
            for other in self.sources.in_the_way(txn, model):
                families.discard(txn, self.repo, other)
        elif is_used_up:
            lifetime.keep_promise(txn, source)
        before = len(txn.write)
        moved = applying_deltas.move(txn, self.repo, source, delta, fork=not is_used_up, known=head.located)
        self.usage.copied[moved.family] += max(len(txn.write) - before - len(delta), 0)
        return moved

    def build(
        self,
        draft: Draft,
        commit: Commit,
        then: Delta = _NO_CHANGE,
        content: Set[Triple] | None = None,
        *,
        branch: str | None = None,
    ) -> None:
        """Begin a draft as a commit's model plus `then`. For a `branch`, it may use up a spare snapshot.

        A caller that already has the resulting `content` can spare a reading of the model.
        """
        while True:
            with suppress(Moved), self.usage.building():
                return self._build(draft, commit, then, branch, content)
            draft.discard()

    def derive(
        self,
        draft: Draft,
        records: Records,
        source: Snapshot,
        delta: Delta,
        content: Set[Triple] | None,
        *,
        is_spare: bool = False,
    ) -> None:
        """Begin a draft as a snapshot plus a delta. A spare snapshot may be used up."""
        if _needs_a_base(records, source, delta, is_spare=is_spare):
            draft.fill(content or delta.applied_to(View(self.repo, records, source).content()))
            return
        if is_spare:
            draft.take(source)
        else:
            draft.fork(lambda records: families.unmoved(records, source))
        draft.apply(delta)

    def ensure(self, commit: Commit, until: int, *, despite_archive: bool = False) -> None:
        """See that the commit has a snapshot. A new one lasts until that time, unless a ref takes it."""

        def publish(make: _Making) -> None:
            def plan(txn: Transaction) -> None:
                if not despite_archive:
                    lifetime.check_not_archived(txn, self.repo)
                current = self.repo.log.get(commit.id)
                if families.model_of(txn, commit.id) is None:
                    lifetime.trim(txn, self.repo, txn.put(lifetime.as_model(make(txn), current, until)))

            self.repo.catalog.transact(plan)

        with self._building.of(commit.id):
            while families.model_of(self.repo.catalog.current(), commit.id) is None:
                with suppress(Moved), self.draft() as draft:
                    if not (
                        self._fork_at_once(commit, publish) or self._fork_by_draft(draft, commit, publish)
                    ):
                        self.build(draft, commit)
                        publish(draft.record)
                    return

    def _fork_at_once(self, commit: Commit, publish: Callable[[_Making], None]) -> bool:
        """False unless a snapshot is so near that one transaction will do."""
        with self._small_forks, self._near(commit, applying_deltas.MOST_ROWS) as near, suppress(_TooManyRows):
            if near:
                publish(partial(self._fork_within, near.source, near.delta))
                return True
        return False

    def _fork_by_draft(self, draft: Draft, commit: Commit, publish: Callable[[_Making], None]) -> bool:
        """False if a new base is cheaper."""
        with self._large_forks, self._near(commit, commit.weight) as near:
            if near is None or _needs_a_base(*near):
                return False
            self.derive(draft, *near, None)
            publish(draft.record)
            return True

    @contextmanager
    def _near(self, commit: Commit, most: int) -> Iterator[_Near | None]:
        """A snapshot that stays as it is in the block. None if to fork it takes over so many rows."""
        with self.usage.building():
            state = self.repo.catalog.cached()
            found = self.sources.to_fork(state, commit, most)
            if found is None or is_large(
                families.overlay_size(state, found.snapshot) + found.route.cost, found.snapshot.size
            ):
                yield None
                return
            with self.usage.pinned(found.snapshot.commit):
                yield _Near(state, found.snapshot, self._after(found.route, _NO_CHANGE))

    def _fork_within(self, source: Snapshot, delta: Delta, txn: Transaction) -> Snapshot:
        """Only the store can tell how much of what the delta removes is in the base."""
        moved = applying_deltas.move(txn, self.repo, families.unmoved(txn, source), delta, fork=True)
        if len(txn.write) > applying_deltas.MOST_ROWS:
            raise _TooManyRows
        self.usage.copied[moved.family] += families.overlay_size(txn, source)
        return moved

    def _build(
        self, draft: Draft, commit: Commit, then: Delta, branch: str | None, content: Set[Triple] | None
    ) -> None:
        state = self.repo.catalog.current()
        model = families.model_of(state, commit.id)
        spare = self.sources.spare(state, branch, model, commit) if branch and model else None
        if (found := spare or self.sources.to_fork(state, commit, commit.weight)) is None:
            draft.fill(then.applied_to(self.repo.log.content(commit)))
            return
        source, route, is_used_up = found
        with self.usage.pinned(source.commit):
            self.derive(draft, state, source, self._after(route, then), content, is_spare=is_used_up)

    def _after(self, route: Route, delta: Delta) -> Delta:
        return Delta.net([self.repo.log.change_along(route), delta]) if route.cost else delta


def _needs_a_base(records: Records, source: Snapshot, delta: Delta, *, is_spare: bool = False) -> bool:
    copied = 0 if is_spare else families.overlay_size(records, source)
    return is_large(applying_deltas.most_rows(records, source, delta) + copied, source.size)
