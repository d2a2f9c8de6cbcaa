"""The state of all repos together, for monitoring. It is read from records, and never from a model."""

from collections import Counter
from contextlib import suppress
from typing import NamedTuple, get_args

from mms.core.service import Service
from mms.errors import Unavailable
from mms.model.resources import Branch, Lock
from mms.model.snapshot import Family, Garbage, Kind, Snapshot
from mms.nameservice.records import LEDGER
from mms.nameservice.search.searching import SOURCE_TYPE
from mms.readers.dispatch import Readers
from mms.records.catalog import CatalogGone, Records
from mms.snapshots import families


class Gauge(NamedTuple):
    """A state that is read when Prometheus asks."""

    name: str
    help: str
    label: str
    values: dict[str, int]


def gauges(service: Service) -> list[Gauge]:
    """There are none while the store is away, which is when the counters matter most."""
    try:
        return _read(service) + _of_readers(service.readers)
    except Unavailable:
        return []


def _read(service: Service) -> list[Gauge]:
    states: list[Records] = []
    for repo in service.repos():
        with suppress(CatalogGone):
            states.append(repo.catalog.current())
    snapshots = [(state, snapshot) for state in states for snapshot in state.all(Snapshot).values()]
    kinds = Counter(snapshot.kind for _, snapshot in snapshots)
    overlays = [families.overlay_size(*pair) for pair in snapshots]
    bases = [family.size for state in states for family in state.all(Family).values()]
    counted = (Branch, Lock, Family, Garbage)
    records = {kind.__name__.lower(): sum(len(state.all(kind)) for state in states) for kind in counted}
    return [
        Gauge("snapshots", "Snapshots of all repos.", "kind", {kind: kinds[kind] for kind in get_args(Kind)}),
        Gauge("overlay_triples", "Triples in overlays.", "of", _sizes(overlays)),
        Gauge("base_triples", "Triples in bases.", "of", _sizes(bases)),
        Gauge("records", "Refs, families, and garbage that waits for the sweep.", "kind", records),
        Gauge(
            "watermark_lag", "Commits by which an index trails its branch, at most.", "index", _lags(service)
        ),
    ]


def _of_readers(readers: Readers) -> list[Gauge]:
    """The embedded store has one worker, so these too are the same whichever is asked."""
    if (embedded := readers.embedded) is None:
        return []
    copies = embedded.upkeep.copies.all()
    ready = sum(copy.is_ready for copy in copies)
    states = {"ready": ready, "loading": len(copies) - ready}
    answers = {source: embedded.answers[source] for source in ("lookup", "memory", "store")}
    queries = {"running": readers.watch.running(), "waiting": readers.allowances.waiting()}
    return [
        Gauge(
            "read_cache_bytes", "Of MMS_READ_CACHE, in use.", "kind", {"all": embedded.upkeep.copies.cost()}
        ),
        Gauge("read_cache_copies", "Copies of versions in memory.", "state", states),
        Gauge("reader_answers", "Answers since the start, by where they came from.", "source", answers),
        Gauge("reader_queries", "Queries in reader processes, or waiting for their turn.", "state", queries),
    ]


def _sizes(sizes: list[int]) -> dict[str, int]:
    return {"all": sum(sizes), "largest": max(sizes, default=0)}


def _lags(service: Service) -> dict[str, int]:
    entries = [entry for entry in service.nameservice.entries() if not entry.meta["retracted"]]
    heads = {str(entry.address): entry.concerns["head"].v for entry in entries}
    lags = {"history": 0, "search": 0}
    for entry in entries:
        if entry.meta["kind"] == LEDGER:
            index, branches = "history", [str(entry.address)]
        elif entry.meta["source_type"] == SOURCE_TYPE:
            index, branches = "search", entry.meta["dependencies"] or []
        else:
            continue
        for branch in branches:
            lags[index] = max(lags[index], heads.get(branch, 0) - entry.concerns["index"].v)
    return lags
