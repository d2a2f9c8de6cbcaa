"""Snapshots of what is no version, but which a query can read as it reads one.

That is what a commit added or removed, or some graphs of a version. Each is built for the first query.
"""

from collections.abc import Callable, Iterable

from mms.model.snapshot import Snapshot
from mms.rdf.named_graphs import without_graph
from mms.rdf.sparql import limits
from mms.rdf.terms import Triple
from mms.records.catalog import Moved, Records, Transaction
from mms.snapshots import families, lifetime
from mms.snapshots.building import Builder
from mms.snapshots.view import View

_MOST_KEPT = 4 * limits.VERSIONS.most


def extract_view(builder: Builder, key: str, triples: Callable[[], Iterable[Triple]], until: int) -> View:
    """The triples of all graphs are in its default graph. One key must always stand for the same triples."""
    repo = builder.repo

    def found_in(records: Records) -> Snapshot | None:
        return next((snapshot for snapshot in _extracts(records) if snapshot.holder == key), None)

    def publish(txn: Transaction) -> None:
        if found_in(txn) is None:
            for oldest in sorted(_extracts(txn), key=lambda each: each.expires_at or 0)[: 1 - _MOST_KEPT]:
                families.discard(txn, repo, oldest)
            txn.put(lifetime.as_extract(draft.record(txn), key, until))

    if found_in(repo.catalog.cached()) is None:
        with builder.draft() as draft:
            draft.fill(set(map(without_graph, triples())))
            repo.catalog.transact(publish)
    if (snapshot := found_in(state := repo.catalog.cached())) is None:
        raise Moved
    return View(repo, state, snapshot)


def _extracts(records: Records) -> list[Snapshot]:
    return [snapshot for snapshot in records.all(Snapshot).values() if snapshot.kind == "extract"]
