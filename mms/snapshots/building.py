"""Getting a snapshot of a given version, by the cheapest way there is."""

from collections.abc import Iterable, Set
from contextlib import suppress
from dataclasses import replace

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
from mms.snapshots.usage import Usage
from mms.snapshots.view import View

SMALLEST_BASE = 1_000
"""Below this many rows, a base of its own is not worth a bulk load."""

_FURTHEST_RECYCLED = 1_000
_NO_CHANGE = Delta()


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


class Builder:
    def __init__(self, repo: Repository, lease: float) -> None:
        self.repo = repo
        self.usage = Usage()
        self._lease = lease
        self._building = KeyedMutexes(FairMutex)

    def draft(self) -> Draft:
        return Draft(self.repo, self._lease, self.usage)

    def child(self, txn: Transaction, branch: str, head: Commit, delta: Delta) -> Snapshot | None:
        """A branch's head plus a delta, made within this transaction. None if that needs a draft."""
        model = families.model_of(txn, head.id)
        if model is None or is_large(len(delta), model.size):
            return None
        source = families.staging_of(txn, branch)
        if source is None and (recyclable := self._recyclable(txn, model, head)):
            source, route = recyclable
            delta = Delta.net([self.repo.log.change_along(route), delta])
        copied = 0 if source else families.overlay_size(txn, model)
        if copied + applying_deltas.most_rows(txn, source or model, delta) > applying_deltas.MOST_ROWS:
            return None
        before = len(txn.write)
        moved = applying_deltas.move(txn, self.repo, source or model, delta, fork=source is None)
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
            with suppress(Moved):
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
        if is_large(
            applying_deltas.most_rows(records, source, delta)
            + (0 if is_spare else families.overlay_size(records, source)),
            source.size,
        ):
            draft.fill(content or delta.applied_to(View(self.repo, records, source).content()))
        else:
            (draft.take if is_spare else draft.fork)(source)
            draft.apply(delta)

    def ensure(self, commit: Commit, until: int, *, despite_archive: bool = False) -> None:
        """See that the commit has a snapshot. A new one lasts until that time, unless a ref takes it."""

        def publish(txn: Transaction) -> None:
            if not despite_archive:
                lifetime.check_not_archived(txn, self.repo)
            current = self.repo.log.get(commit.id)
            if families.model_of(txn, commit.id) is None:
                lifetime.trim(txn, self.repo, txn.put(lifetime.as_model(draft.record(txn), current, until)))

        with self._building.of(commit.id):
            if families.model_of(self.repo.catalog.current(), commit.id) is None:
                with self.draft() as draft:
                    self.build(draft, commit)
                    self.repo.catalog.transact(publish)

    def _build(
        self, draft: Draft, commit: Commit, then: Delta, branch: str | None, content: Set[Triple] | None
    ) -> None:
        state = self.repo.catalog.current()
        spare = self._spare(state, branch, commit) if branch else None
        models = (found for found in state.all(Snapshot).values() if found.kind == "model")
        forks = ((model, families.overlay_size(state, model)) for model in models)
        if (nearest := spare or self._nearest(forks, commit, commit.weight)) is None:
            draft.fill(then.applied_to(self.repo.log.content(commit)))
            return
        source, route = nearest
        delta = Delta.net([self.repo.log.change_along(route), then]) if route.cost else then
        with self.usage.pinned(source.commit):
            self.derive(draft, state, source, delta, content, is_spare=spare is not None)

    def _spare(self, records: Records, branch: str, head: Commit) -> tuple[Snapshot, Route] | None:
        """It is used even where a fork would write fewer rows, since a fork leaves the family larger."""
        if staging := families.staging_of(records, branch):
            return self._nearest([(staging, 0)], head, head.weight)
        if model := families.model_of(records, head.id):
            return self._recyclable(records, model, head, families.overlay_size(records, model))
        return None

    def _recyclable(
        self, records: Records, model: Snapshot, head: Commit, fork_rows: int = 0
    ) -> tuple[Snapshot, Route] | None:
        """The nearest snapshot that nobody needs, if it is near, or no dearer than a fork."""
        unneeded = (
            (snapshot, 0)
            for snapshot in families.members(records, model.family)
            if snapshot.is_free and not snapshot.is_wanted and not self.usage.is_pinned(snapshot.commit)
        )
        return self._nearest(unneeded, head, max(_FURTHEST_RECYCLED, fork_rows))

    def _nearest(
        self, sources: Iterable[tuple[Snapshot, int]], commit: Commit, most: int
    ) -> tuple[Snapshot, Route] | None:
        """Of sources and the rows that it costs to use each, the cheapest way to a commit within `most`."""
        best = None
        # No route is shorter than the difference of two weights, so few sources need a walk through the log.
        bounded = [(cost + abs(source.weight - commit.weight), cost, source) for source, cost in sources]
        for least, cost, source in sorted(bounded, key=lambda entry: (entry[0], entry[2].kind != "staging")):
            if least > most:
                break
            assert source.commit is not None, "only a draft has no commit"
            route = self.repo.log.route(self.repo.log.get(source.commit), commit, most - cost)
            if route is not None:
                best, most = (source, route), cost + route.cost - 1
        return best
