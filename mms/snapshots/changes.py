"""Snapshots of what one commit added or removed, which a query can read as it reads a version."""

from typing import Literal

from mms.model.commit import Commit
from mms.model.snapshot import Snapshot
from mms.rdf.named_graphs import without_graph
from mms.rdf.sparql import limits
from mms.records.catalog import Moved, Records, Transaction
from mms.snapshots import families, lifetime
from mms.snapshots.building import Builder
from mms.snapshots.view import View

_MOST_KEPT = 4 * limits.VERSIONS.most


def change_view(builder: Builder, commit: Commit, side: Literal["added", "removed"], until: int) -> View:
    """The triples of all graphs are in its default graph. One that must be built lasts until that time."""
    repo, content = builder.repo, f"{commit.digest}/{side}"

    def found_in(records: Records) -> Snapshot | None:
        return next((snapshot for snapshot in _changes(records) if snapshot.holder == content), None)

    def publish(txn: Transaction) -> None:
        if found_in(txn) is None:
            for oldest in sorted(_changes(txn), key=lambda each: each.expires_at or 0)[: 1 - _MOST_KEPT]:
                families.discard(txn, repo, oldest)
            txn.put(lifetime.as_change(draft.record(txn), content, until))

    if found_in(repo.catalog.cached()) is None:
        (delta,) = repo.log.deltas([commit])
        with builder.draft() as draft:
            draft.fill(set(map(without_graph, delta.added if side == "added" else delta.removed)))
            repo.catalog.transact(publish)
    if (snapshot := found_in(state := repo.catalog.cached())) is None:
        raise Moved
    return View(repo, state, snapshot)


def _changes(records: Records) -> list[Snapshot]:
    return [snapshot for snapshot in records.all(Snapshot).values() if snapshot.kind == "change"]
