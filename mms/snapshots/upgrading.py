"""Giving masks to the literals in snapshots that a release of format 1 has written.

No process changes a layer of a repo before it has seen that repo upgraded, and one last transaction upgrades
all its snapshots. So for as long as one is outdated, the spellings are as they were read, and a rewrite of
the values can be repeated by any process.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from mms.batching import batches
from mms.model.snapshot import Family, Snapshot, new_stamp
from mms.rdf.literals import stored_constant
from mms.rdf.masks import is_unusual
from mms.rdf.terms import XSD, Triple, split, to_store
from mms.rdf.traits import Traits
from mms.records.catalog import Moved, Records, Transaction
from mms.records.repository import Repository
from mms.snapshots import applying_deltas, families, layers
from mms.store.interface import Graph


def upgrade(repo: Repository) -> None:
    """Does nothing to a repo that is up to date."""

    def publish(txn: Transaction) -> None:
        for snapshot in _outdated(txn):
            has_any = not unusual.isdisjoint((snapshot.id, snapshot.family))
            txn.put(replace(snapshot, traits=Traits.UNUSUAL if has_any else Traits.PLAIN, stamp=new_stamp()))
        if unusual:
            repo.format.require_2(txn.write)

    if outdated := _outdated(state := repo.catalog.cached()):
        bases = {families.family_of(state, snapshot) for snapshot in outdated}
        owners: list[Snapshot | Family] = [*bases, *outdated]
        with suppress(Moved):
            unusual = {owner.id for owner in owners if _rewrite(repo, families.layer_of(repo, owner))}
            repo.catalog.transact(publish)


def _outdated(records: Records) -> list[Snapshot]:
    return [snapshot for snapshot in records.all(Snapshot).values() if snapshot.is_outdated]


def _rewrite(repo: Repository, layer: layers.Layer) -> bool:
    """Returns whether the layer has an unusual literal. Raises Moved if another process has finished."""
    with repo.store.scan([layer.spellings]) as quads:
        spelt = list(map(to_store, layers.triples_in(quads)))
    affected = {_property(row) for row in spelt if is_unusual(row) or _is_respelt(row)}
    groups = layers.grouped(row for row in spelt if _property(row) in affected)
    # A group takes a deletion and an insertion.
    for batch in batches(groups.values(), applying_deltas.MOST_ROWS // 2):
        repo.catalog.transact(partial(_replace_rows, repo, layer.values, batch))
    return any(is_unusual(row) for members in groups.values() for row in members)


def _replace_rows(repo: Repository, graph: Graph, groups: Iterable[set[Triple]], txn: Transaction) -> None:
    if not _outdated(txn):
        raise Moved
    repo.format.require_2(txn.write)
    for members in groups:
        txn.write.replace(graph, {_in_format_1(min(members))}, set(layers.value_rows(members)))


def _in_format_1(row: Triple) -> Triple:
    return _with_stored_constant(row) if row.endswith(f"<{XSD}decimal>") else row


def _is_respelt(row: Triple) -> bool:
    return _with_stored_constant(row) != _in_format_1(row)


def _with_stored_constant(row: Triple) -> Triple:
    return _property(row) + stored_constant(split(row)[2])


def _property(row: Triple) -> str:
    return row[: row.index('"')]
