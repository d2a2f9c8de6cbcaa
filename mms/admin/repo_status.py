"""A repo's snapshots and namespaces, as a client sees them."""

from collections.abc import Iterable, Iterator
from typing import Any

from mms.core.service import OpenRepo
from mms.core.version_names import prefixes_of
from mms.model.clock import iso_time
from mms.model.rdf_mapping import MMS, Record
from mms.model.resources import Branch, Lock, Ref
from mms.model.snapshot import Snapshot
from mms.rdf.terms import Triple
from mms.snapshots import families
from mms.versioning.locks import live_refs


def snapshots(repo: OpenRepo) -> list[dict[str, Any]]:
    state = repo.catalog.cached()
    names: dict[str | None, list[str]] = {}
    for ref in live_refs(state):
        is_clashing = state.get(Branch, ref.id) and state.get(Lock, ref.id)
        names.setdefault(ref.commit, []).append(ref.path[1:] if is_clashing else ref.id)
    listed = [snapshot for snapshot in state.all(Snapshot).values() if snapshot.commit]
    return [
        {
            "kind": snapshot.kind,
            "commit": snapshot.commit,
            "refs": [snapshot.branch] if snapshot.branch else sorted(names.get(snapshot.commit, [])),
            "graphs": [
                families.layer_of(repo, owner).values
                for owner in (families.family_of(state, snapshot), snapshot)
            ],
            "expires_at": snapshot.expires_at and iso_time(snapshot.expires_at),
        }
        for snapshot in sorted(listed, key=lambda snapshot: (snapshot.weight, snapshot.kind, snapshot.id))
    ]


def namespaces(repo: OpenRepo) -> dict[str, Any]:
    table = repo.namespaces.table()
    return {"prefixes": prefixes_of(repo, None), "mode": table.mode, "namespaces": table.namespaces}


def snapshot_links(repo: OpenRepo, records: Iterable[Record]) -> Iterator[Triple]:
    """Flexo's `mms:snapshot` of each ref. It is not stored, since a snapshot can be replaced at any time."""
    refs = [record for record in records if isinstance(record, Ref)]
    found = repo.catalog.cached().all(Snapshot).values() if refs else ()
    models = {snapshot.commit: snapshot for snapshot in found if snapshot.kind == "model"}
    for ref in (ref for ref in refs if ref.commit in models):
        yield f"<{repo.iri}{ref.path}> <{MMS}snapshot> <{repo.iri}{models[ref.commit].path}>"
