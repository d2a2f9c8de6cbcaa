from contextlib import suppress
from contextvars import Context
from dataclasses import replace

import pytest

from mms.errors import CannotStart, NotFound
from mms.model.rdf_mapping import triples_of
from mms.model.resources import Cluster, Turn
from mms.records import claims, cluster
from mms.records.catalog import Catalog, CatalogGone, Moved
from mms.store.interface import Pattern, Write


@pytest.fixture
def catalogs(store):
    """One catalog, as two processes have it."""
    pair = [Catalog(store, "urn:catalog", "http://example.org", [Turn]) for _ in range(2)]
    write = Write(requires_none=[Pattern("urn:catalog")])
    pair[0].found(write, [Turn(id="count", holder="", expires_at=0)])
    store.write(write)
    for catalog in pair:
        catalog.current()
    return pair


def increment(txn):
    counter = txn.get(Turn, "count")
    txn.put(replace(counter, expires_at=counter.expires_at + 1))


def add(catalog, *names):
    catalog.transact(lambda txn: [txn.put(Turn(id=name, holder=name, expires_at=0)) for name in names])


def test_a_plan_made_on_stale_records_runs_again(catalogs):
    for catalog in catalogs * 3:
        catalog.transact(increment)
    assert catalogs[0].current().get(Turn, "count").expires_at == 6


def test_a_refusal_made_on_stale_records_does_not_count(catalogs):
    def require(txn):
        if txn.get(Turn, "new") is None:
            raise NotFound("new")
        return "found"

    add(catalogs[0], "new")
    assert catalogs[1].transact(require) == "found"


@pytest.mark.parametrize(("transactions", "records"), [(3, 2), (40, 1), (1, 150)])
def test_another_process_catches_up_however_far_behind(catalogs, transactions, records):
    for n in range(transactions):
        add(catalogs[0], *(f"{n}-{m}" for m in range(records)))
    catalogs[0].transact(lambda txn: txn.delete(txn.get(Turn, "count")))
    assert catalogs[1].current() == catalogs[0].current()
    assert len(catalogs[1].current().all(Turn)) == transactions * records


def test_catching_up_reads_only_what_changed(catalogs, store, monkeypatch):
    add(catalogs[0], "new")
    monkeypatch.setattr(store, "scan", lambda graphs: pytest.fail("the whole catalog was read"))
    assert catalogs[1].current().get(Turn, "new")


def test_a_dissolved_catalog_takes_no_write(catalogs, store):
    catalogs[0].dissolve(write := Write())
    assert store.write(write)
    with pytest.raises(CatalogGone):
        catalogs[1].transact(increment)


def test_a_store_keeps_the_root_that_it_was_set_up_with(store):
    assert cluster.open_cluster(store, "http://a.example", "http://default")[1] == "http://a.example"
    assert cluster.open_cluster(store, None, "http://default")[1] == "http://a.example"
    with pytest.raises(CannotStart, match=r"set up with the root http://a\.example"):
        cluster.open_cluster(store, "http://b.example", "http://default")


def test_a_store_of_a_newer_format_is_refused(store):
    catalog, root = cluster.open_cluster(store, None, "http://default")
    old, new = (triples_of(Cluster(id=root, format=n), root) for n in (1, cluster.FORMAT + 1))
    catalog.transact(lambda txn: txn.write.replace(catalog.graph, old, new))
    with pytest.raises(CannotStart, match=f"has format {cluster.FORMAT + 1}"):
        cluster.open_cluster(store, None, "http://default")


@pytest.fixture
def rivals(store, catalogs, monkeypatch):
    """The first catalog, and a function that lets the second try one transaction without waiting."""
    if not store.is_shared:
        pytest.skip("only a remote store can be shared")

    class Waits(Exception):
        pass

    def wait(_):
        raise Waits

    def overtake():
        with monkeypatch.context() as patch, suppress(Waits):
            patch.setattr(claims, "sleep", wait)
            # As in another process, it knows nothing of the caller's premises.
            Context().run(catalogs[1].transact, increment)

    return catalogs[0], overtake


@pytest.mark.parametrize("starts_anew", [False, True])
def test_a_process_that_is_always_overtaken_gets_its_turn(store, rivals, starts_anew):
    (slow, overtake), seen = rivals, []

    def plan(txn):
        if starts_anew and txn.get(Turn, "count") != start:
            raise Moved
        seen.append(txn.get(Turn, "count"))
        assert len(seen) < 10, "it starves"
        overtake()
        return txn.put(Turn(id="slow", holder="", expires_at=0))

    while not slow.current().get(Turn, "slow"):
        start = slow.cached().get(Turn, "count")
        with suppress(Moved):
            slow.transact(plan)
    overtake()
    assert slow.current().get(Turn, "count").expires_at == seen[-1].expires_at + 1
    assert claims.GRAPH not in store.graphs()


@pytest.mark.parametrize("failure", [NotFound, Moved], ids=["given up", "left behind"])
def test_a_claim_that_is_not_used_holds_nobody_up_for_good(store, catalogs, rivals, monkeypatch, failure):
    slow, overtake = rivals

    def plan(txn):
        if claims.GRAPH in store.graphs():
            raise failure("no")
        overtake()
        increment(txn)

    with pytest.raises(failure):
        slow.transact(plan)
    assert (claims.GRAPH in store.graphs()) == (failure is Moved)
    monkeypatch.setattr(claims, "_PATIENCE_SECONDS", 0)
    add(catalogs[1], "other")
    add(slow, "own")
    assert claims.GRAPH not in store.graphs()
