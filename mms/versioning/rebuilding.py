"""Replacing a repo's snapshots by ones that owe nothing to them."""

from contextlib import suppress

from mms.core.branch_reservations import Reservation
from mms.core.service import OpenRepo
from mms.model.resources import Branch, Ref
from mms.model.snapshot import Family, Snapshot
from mms.records.ancestry import change_between
from mms.records.catalog import Moved, Records, Transaction
from mms.snapshots import families, lifetime
from mms.snapshots.drafts import Draft


def rebuild(repo: OpenRepo) -> int:
    """One ref at a time. Reads go on, and so do writes to other branches. Returns how many were built."""
    rebuilding = _Rebuilding(repo)
    while ref := repo.catalog.transact(rebuilding.next_ref):
        rebuilding.replace(ref)
    repo.service.readers.forget(repo)
    return rebuilding.count


class _Rebuilding:
    def __init__(self, repo: OpenRepo) -> None:
        self.count = 0
        self._repo = repo
        self._old = set(repo.catalog.current().all(Family))
        self._new: set[str] = set()

    def next_ref(self, txn: Transaction) -> Ref | None:
        """Also gives up the old snapshots that no ref holds."""
        lifetime.check_not_archived(txn, self._repo)
        for snapshot in list(txn.all(Snapshot).values()):
            if snapshot.family in self._old and (snapshot.is_free or snapshot.kind in ("staging", "extract")):
                lifetime.give_up(txn, self._repo, snapshot)
        return next((ref for ref in lifetime.refs(txn) if self._is_due(txn, ref)), None)

    def replace(self, ref: Ref) -> None:
        name = ref.id if isinstance(ref, Branch) else ref.path
        with self._repo.writers.of(name), Reservation(self._repo.catalog, name) as reservation:
            while (current := (state := reservation.wait_for_turn()).get(type(ref), ref.id)) and self._is_due(
                state, current
            ):
                with suppress(Moved), self._repo.builder.draft() as draft:
                    self._build(draft, state, current)
                    self._new.add(self._swap(draft, current))
                    self.count += 1
                    return
                reservation.lose()

    def _is_due(self, records: Records, ref: Ref) -> bool:
        model = families.model_of(records, ref.commit)
        return model is None or model.family in self._old

    def _build(self, draft: Draft, state: Records, ref: Ref) -> None:
        log = self._repo.log
        commit = log.get(ref.commit)
        sound = (
            found for found in state.all(Snapshot).values() if found.commit and found.family in self._new
        )
        source = min(sound, key=lambda snapshot: abs(snapshot.weight - commit.weight), default=None)
        if source and source.commit:
            delta = change_between(log, log.get(source.commit), commit)
            self._repo.builder.derive(draft, state, source, delta, None)
        else:
            draft.fill(log.content(commit))

    def _swap(self, draft: Draft, ref: Ref) -> str:
        def plan(txn: Transaction) -> str:
            lifetime.check_not_archived(txn, self._repo)
            if all(other.commit != ref.commit for other in lifetime.refs(txn)):
                raise Moved
            for old in [found for found in txn.all(Snapshot).values() if found.commit == ref.commit]:
                families.discard(txn, self._repo, old)
            return txn.put(lifetime.as_model(draft.record(txn), self._repo.log.get(ref.commit))).family

        return self._repo.catalog.transact(plan)
