"""Changes to snapshots that are small enough for one transaction.

Each keeps the content of every snapshot but the one that it moves. A transaction may make one move, since a
move reads the store and not the transaction's own writes.
"""

from collections.abc import Collection, Iterable

from mms.errors import Corrupt
from mms.model.copying import replace
from mms.model.delta import Delta
from mms.model.ids import new_key
from mms.model.snapshot import Snapshot, new_stamp
from mms.rdf.graph_index import index_rows
from mms.rdf.named_graphs import count_named
from mms.rdf.terms import Triple
from mms.rdf.traits import INDEXED, Traits, traits_in
from mms.records.catalog import Records, Transaction
from mms.records.repository import Repository
from mms.snapshots import layers
from mms.snapshots.families import family_of, layer_of, members
from mms.snapshots.located import Located

MOST_ROWS = 5_000
"""That one transaction should write, so that other writers never wait long."""
ROWS_OF_A_JOB = 500
"""The same for background work, which has no hurry."""


def most_rows(records: Records, snapshot: Snapshot, delta: Delta) -> int:
    """What a move writes if everything that it removes is in the base."""
    return len(delta.added) + len(delta.removed) * len(members(records, snapshot.family))


def move(
    txn: Transaction,
    repo: Repository,
    snapshot: Snapshot,
    delta: Delta,
    *,
    fork: bool = False,
    known: Located | None = None,
) -> Snapshot:
    """Apply a delta to a snapshot, or to a copy of it. The caller gives the result a role and puts it."""
    family = family_of(txn, snapshot)
    base, overlay = layer_of(repo, family), layer_of(repo, snapshot)
    changed = layers.grouped(delta.added | delta.removed)
    found = (known and known.of(snapshot, family, [base, overlay], changed)) or layers.locate(
        repo.store, [base, overlay], changed
    )
    in_base, in_overlay = map(layers.flat, found)
    before = in_base | in_overlay
    if not delta.removed <= before or not delta.added.isdisjoint(before):
        raise Corrupt(f"a snapshot of {repo.name} disagrees with the log")
    after = (before - delta.removed) | delta.added

    moved = replace(snapshot, id=new_key() if fork else snapshot.id, size=snapshot.size + delta.growth)
    others = [other for other in members(txn, family.id) if other.id != moved.id]
    # A base that nobody shares takes the change itself, and so nothing is left to be folded or copied.
    for_base, for_overlay = (set[Triple](), after) if others else (after, set[Triple]())
    if in_base or for_base:
        layers.replace(txn.write, base, in_base, for_base)
        txn.put(replace(family, size=family.size + len(for_base) - len(in_base), stamp=new_key()))
    if in_base and others:
        layers.add(txn.write, (layer_of(repo, other) for other in others), in_base)
    if fork:
        copied = layers.read(repo.store, [overlay]) if snapshot.size > family.size else set()
        layers.add(txn.write, [layer_of(repo, moved)], (copied - in_overlay) | for_overlay)
    elif in_overlay or for_overlay:
        layers.replace(txn.write, overlay, in_overlay, for_overlay)
    if (traits := traits_in(delta.added)) & INDEXED:
        txn.write.insertions[base.graph_index] += index_rows(delta.added)
    repo.format.admit(txn.write, traits)
    named = snapshot.named
    if named or Traits.GRAPHS in traits:
        named += count_named(delta.added) - count_named(delta.removed)
    return replace(moved, stamp=new_stamp(), traits=traits | (snapshot.traits or Traits.PLAIN), named=named)


def shared_by_all(repo: Repository, snapshots: Iterable[Snapshot], keys: Collection[Triple]) -> set[Triple]:
    """The members of those groups that are the same in every one of these overlays."""
    first, *others = layers.locate(repo.store, [layer_of(repo, snapshot) for snapshot in snapshots], keys)
    return layers.flat(
        {key: group for key, group in first.items() if all(o.get(key) == group for o in others)}
    )


def fold(txn: Transaction, repo: Repository, snapshots: list[Snapshot], keys: Collection[Triple]) -> None:
    """Move into their base those of these groups that all members of a family hold."""
    family = family_of(txn, snapshots[0])
    if shared := shared_by_all(repo, snapshots, keys):
        for snapshot in snapshots:
            layers.replace(txn.write, layer_of(repo, snapshot), shared, set())
        layers.add(txn.write, [layer_of(repo, family)], shared)
        txn.put(replace(family, size=family.size + len(shared), stamp=new_key()))
