"""Scratches: models that are changed in place, and have no history."""

from contextlib import suppress
from dataclasses import replace

from mms.access.policies import revoke_for_deleted
from mms.core.collection_members import check_not_collected
from mms.core.create_or_replace import Put, proposed, replacing
from mms.core.service import OpenRepo, record_in
from mms.core.snapshot_lookup import scratch_snapshot
from mms.core.version_names import check_scratch
from mms.model.conditions import Conditions
from mms.model.ids import check_id
from mms.model.resources import Scratch
from mms.records.catalog import Moved, Records, Transaction
from mms.snapshots import applying_deltas, families, lifetime
from mms.snapshots.building import empty_snapshot, is_large
from mms.snapshots.view import View
from mms.versioning.changes.interface import Change, Effect, Workspace


def put_scratch(repo: OpenRepo, id_: str, put: Put) -> tuple[Scratch, bool]:
    path = repo.path + Scratch.CONTAINER + check_id(id_)
    family, snapshot = empty_snapshot()
    scratch = Scratch(**proposed(repo.service.root, Scratch, path, id_, put).fields, snapshot=snapshot.id)

    def plan(txn: Transaction) -> tuple[Scratch, bool]:
        if (old := txn.get(Scratch, id_)) is None:
            txn.put(family)
            txn.put(snapshot)
        return txn.put(replacing(old, scratch, put, path, "snapshot")), old is None

    return repo.catalog.transact(plan)


def delete_scratch(repo: OpenRepo, id_: str, conditions: Conditions) -> Scratch:
    def plan(txn: Transaction) -> Scratch:
        conditions.check((scratch := record_in(txn, Scratch, id_)).etag)
        families.discard(txn, repo, scratch_snapshot(txn, id_))
        txn.delete(scratch)
        return scratch

    check_not_collected(repo, [Scratch.CONTAINER + id_])
    scratch = repo.catalog.transact(plan)
    revoke_for_deleted(repo.service, [repo.path + scratch.path])
    return scratch


def write(
    repo: OpenRepo,
    id_: str,
    conditions: Conditions,
    change: Change,
    *,
    is_dry_run: bool = False,
) -> Effect:
    """Apply a change atomically. It is worked out again if another process writes first."""
    with repo.writers.of(Scratch.CONTAINER + id_):
        while True:
            state = repo.catalog.current()
            check_scratch(state, id_, conditions)
            with suppress(Moved):
                return try_write(repo, state, id_, change, is_dry_run=is_dry_run)


def try_write(
    repo: OpenRepo,
    state: Records,
    id_: str,
    change: Change,
    sources: tuple[str, ...] = (),
    *,
    is_dry_run: bool = False,
) -> Effect:
    """One attempt, on the content as of `state`. Raises Moved if that is no longer current."""
    seen, old = record_in(state, Scratch, id_), scratch_snapshot(state, id_)

    def publish(txn: Transaction) -> None:
        scratch = record_in(txn, Scratch, id_)
        if (scratch.sources, scratch_snapshot(txn, id_).stamp) != (seen.sources, old.stamp):
            raise Moved
        new = lifetime.as_scratch(
            draft.record(txn) if draft.has_begun else applying_deltas.move(txn, repo, old, delta)
        )
        txn.put(new)
        txn.put(replace(scratch, snapshot=new.id, sources=sources))
        if new.id != old.id:
            families.discard(txn, repo, old)

    with repo.builder.draft() as draft:
        effect = change.effect_on(version := Workspace(repo, View(repo, state, old), draft))
        delta = effect.delta
        if is_dry_run:
            return effect
        if not draft.has_begun and (len(delta) > applying_deltas.MOST_ROWS or is_large(len(delta), old.size)):
            version.begin_draft(delta, effect.content)
        if delta or sources != seen.sources:
            repo.catalog.transact(publish)
        return effect
