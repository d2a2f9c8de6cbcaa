"""Which snapshots a repo's catalog has, and which of them share a base and so are a family."""

from mms.model.ids import CommitId, new_key
from mms.model.snapshot import Family, Garbage, Snapshot
from mms.records.catalog import Moved, Records, Transaction
from mms.records.repository import Repository
from mms.snapshots.layers import Layer


def layer_of(repo: Repository, owner: Snapshot | Family) -> Layer:
    return Layer.named(repo.prefix, owner.id)


def family_of(records: Records, snapshot: Snapshot) -> Family:
    return records.all(Family)[snapshot.family]


def members(records: Records, family: str) -> list[Snapshot]:
    return [snapshot for snapshot in records.all(Snapshot).values() if snapshot.family == family]


def overlay_size(records: Records, snapshot: Snapshot) -> int:
    return snapshot.size - family_of(records, snapshot).size


def model_of(records: Records, commit: CommitId) -> Snapshot | None:
    snapshots = records.all(Snapshot).values()
    return next((found for found in snapshots if found.commit == commit and found.kind == "model"), None)


def staging_of(records: Records, branch: str) -> Snapshot | None:
    return next((found for found in records.all(Snapshot).values() if found.branch == branch), None)


def unmoved(records: Records, snapshot: Snapshot) -> Snapshot:
    """Its present record. Raises Moved if it no longer has the same content."""
    current = records.get(Snapshot, snapshot.id)
    if current is None or current.stamp != snapshot.stamp:
        raise Moved
    return current


def discard(txn: Transaction, repo: Repository, snapshot: Snapshot) -> None:
    """Forget a snapshot, and its family if it was the last member. The sweeper drops the graphs."""
    graphs = [*layer_of(repo, snapshot), *snapshot.pending]
    txn.delete(snapshot)
    if not members(txn, snapshot.family) and (family := txn.get(Family, snapshot.family)):
        txn.delete(family)
        graphs += layer_of(repo, family)
        graphs.append(layer_of(repo, family).graph_index)
    txn.put(Garbage(id=new_key(), graphs=tuple(graphs)))
