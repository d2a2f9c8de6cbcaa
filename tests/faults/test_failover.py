"""A cluster that changes its writer. The proxy is its address, and a second store is the node that lags."""

import itertools
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial

import pytest

from mms.admin import background_jobs
from mms.core.service import Service
from mms.errors import StoreUnavailable
from mms.history import element_history
from mms.settings import Settings
from mms.store.remote.driver import RemoteStore
from tests.support.client import expect, problem, triples
from tests.support.command import Command
from tests.support.invariants import check_repo
from tests.support.proxy import Fault, FaultProxy, Reply, forward
from tests.support.server import Server, wait_until
from tests.support.stores import REMOTE, start_store

INCREMENT = (
    "DELETE { :counter :is ?n } INSERT { :counter :is ?m } WHERE { :counter :is ?n BIND (?n + 1 AS ?m) }"
)
COUNT = "SELECT ?n { :counter :is ?n }"
SETTINGS = {"MMS_SWEEP_INTERVAL": 3600, "MMS_FAILOVER_WAIT": 600}


class Cluster:
    def __init__(self, writer, lagging, proxy):
        self.writer, self.lagging, self.proxy = writer, lagging, proxy
        self.stale = partial(forward, url=lagging.url)

    def replicate(self):
        """The lagging node gets all that the writer has now, and nothing after it."""
        self.lagging.clear()
        with closing(RemoteStore(self.writer.url)) as source, closing(RemoteStore(self.lagging.url)) as copy:
            for graph in source.graphs():
                with source.scan([graph]) as quads:
                    copy.load(graph, [triple for _, triple in quads])

    def lag(self, queries, after=0):
        """Answer so many queries from the lagging node, once so many others have passed."""
        seen = itertools.count()
        self.proxy.fail(self.stale, lambda request: request.is_query and next(seen) >= after, queries)

    def as_old_writer(self, request):
        return self.stale(request) if request.is_query else Reply(400, {}, b"This node is read-only.")


@pytest.fixture(scope="module")
def nodes(remote, tmp_path_factory):
    if REMOTE == "given":
        pytest.skip("a store that is named by its URL has no second node")
    lagging = start_store(tmp_path_factory.mktemp("lagging"))
    remote.clear()
    with FaultProxy(remote.url, proves_updates=False) as proxy:
        yield Cluster(remote, lagging, proxy)
    lagging.stop()


@pytest.fixture(scope="module")
def servers(nodes, tmp_path_factory):
    folder = tmp_path_factory.mktemp("servers")
    with (
        Server(folder / "a", nodes.proxy.url, **SETTINGS) as a,
        Server(folder / "b", nodes.proxy.url, **SETTINGS) as b,
    ):
        yield a, b
        assert "Traceback" not in a.log() + b.log(), a.log() + b.log()


@pytest.fixture
def cluster(nodes):
    yield nodes
    nodes.proxy.up()


@pytest.fixture
def repo(cluster, servers):
    """The lagging node has it as it is at first."""
    repo = servers[0].client().new_repo()
    repo.commit("INSERT DATA { :counter :is 0 }")
    cluster.replicate()
    return repo


def counter(repo):
    (row,) = repo.select(COUNT)
    return int(row["n"])


def check_whole(cluster, repo, increments):
    assert (counter(repo), len(repo.json("/commits"))) == (increments, increments + 2)
    with closing(RemoteStore(cluster.writer.url)) as store:
        check_repo(Service(store, Settings()).repo("acme", repo.name))


@pytest.mark.parametrize("length", [1, 2])
def test_a_commit_is_made_once_whichever_of_its_reads_are_stale(cluster, repo, length):
    """It may be refused instead, if it says that nothing was changed."""
    made = 0
    for after in itertools.count():
        injected = cluster.proxy.injected
        cluster.lag(length, after)
        if (reply := repo.update(INCREMENT)).ok:
            made += 1
        else:
            assert problem(reply, 503)["code"] == "store-unavailable"
        cluster.proxy.heal()
        if cluster.proxy.injected == injected:
            break
    assert made >= 4
    check_whole(cluster, repo, made)


@pytest.mark.parametrize("is_proven_by_header", [True, False])
def test_a_read_never_goes_back_whichever_of_its_requests_is_stale(cluster, repo, is_proven_by_header):
    def without_our_headers(url, request):
        for name in ("MMS-Proof", "MMS-Only-Proof"):
            request.headers.pop(name, None)
        return forward(request, url)

    head = repo.commit(INCREMENT)
    reads = [
        lambda: repo.query(COUNT, accept="text/csv"),
        lambda: repo.query("SELECT ?n { ?s ?p ?n } ORDER BY ?n", accept="text/csv"),
        lambda: repo.query("ASK { :counter :is 1 }", accept="application/sparql-results+json"),
        lambda: repo.query("SELECT * { :counter :is 1 }", accept="application/sparql-results+json"),
        lambda: repo.get("/branches/master/graph", headers={"Accept": "application/n-triples"}),
    ]
    expected = [expect(read(), 200).text for read in reads]
    stale = cluster.stale if is_proven_by_header else partial(without_our_headers, cluster.lagging.url)
    for (read, text), after in itertools.product(zip(reads, expected, strict=True), range(3)):
        seen = itertools.count()
        cluster.proxy.fail(stale, lambda r, seen=seen, after=after: r.is_query and next(seen) == after)
        if not is_proven_by_header:
            cluster.proxy.fail(partial(without_our_headers, cluster.writer.url), times=math.inf)
            repo.head()
        reply = expect(read(), 200)
        assert (reply.headers["MMS-Commit"], reply.text) == (head, text)
        cluster.proxy.heal()


def test_a_process_that_knows_better_waits_for_the_store_to_catch_up(cluster, repo):
    repo.commit(INCREMENT)
    cluster.lag(8)
    assert counter(repo) == 1


def test_a_change_is_not_taken_for_none_because_of_stale_reads(cluster, servers, repo):
    elsewhere = servers[1].client().repo(repo.name)
    assert counter(elsewhere) == 0
    repo.commit("INSERT DATA { :a :p 1 }")
    cluster.lag(6)
    expect(elsewhere.update("DELETE DATA { :a :p 1 }"), 201)
    cluster.proxy.heal()
    assert repo.graph() == triples(":counter :is 0 .")


def test_stale_records_make_no_graph_a_stray(cluster, repo):
    with closing(RemoteStore(cluster.proxy.url, Settings(failover_wait=0))) as store:
        service = Service(store, Settings())
        service.repo("acme", repo.name)
        repo.commit(INCREMENT)

        def reads_records(request):
            return request.is_query and b"urn:rdf-mms:repo:" in request.body

        cluster.proxy.fail(cluster.stale, reads_records, math.inf)
        with pytest.raises(StoreUnavailable, match="lag"):
            background_jobs.drop_strays(service)
        cluster.proxy.heal()
        background_jobs.drop_strays(service)
    check_whole(cluster, repo, 1)


@pytest.mark.parametrize("graph", [b":commits>", b":delta:"])
def test_what_follows_a_look_at_the_records_is_no_older_than_they(cluster, servers, repo, graph):
    """The other process has no commit in its cache, so it must read the log."""
    elsewhere = servers[1].client().repo(repo.name)

    def new_head():
        cluster.proxy.heal()
        head = repo.commit(INCREMENT)
        cluster.proxy.fail(cluster.stale, lambda request: request.is_query and graph in request.body)
        return head

    new_head()
    assert elsewhere.json("/verify") == {"ok": True, "problems": []}
    assert new_head() == elsewhere.json("/commits")[0]["id"]
    new_head()
    elsewhere.commit(INCREMENT)
    assert counter(elsewhere) == 4


def test_the_index_of_elements_passes_over_no_commit(cluster, repo):
    heads = [repo.commit(INCREMENT) for _ in range(3)]
    with closing(RemoteStore(cluster.proxy.url)) as store:
        cluster.proxy.fail(cluster.stale, lambda request: request.is_query and b":number>" in request.body)
        opened = Service(store, Settings()).repo("acme", repo.name)
        element_history.update_index(opened)
    cluster.proxy.heal()
    found = repo.json("/branches/master/history", subject="urn:x:counter")
    assert all(head in str(found) for head in heads)


def test_a_backup_lacks_no_change_that_its_log_has(cluster, servers, repo, tmp_path):
    head, injected = repo.commit(INCREMENT), cluster.proxy.injected
    cluster.proxy.fail(cluster.stale, lambda request: f"delta:{head}".encode() in request.body)
    Command(servers[0])("backup", tmp_path / "backup")
    assert cluster.proxy.injected > injected
    with Server(tmp_path) as restored:
        Command(restored)("restore", tmp_path / "backup")
        assert counter(restored.client().repo(repo.name)) == 1


def test_connections_that_still_lead_to_the_old_writer_are_given_up(cluster, repo):
    """The cluster's name now leads elsewhere, but the old writer keeps what it has open."""
    opened = []
    cluster.proxy.fail(Fault.UNAVAILABLE, lambda request: opened.append(request.connection))
    repo.commit(INCREMENT)
    cluster.proxy.heal()
    cluster.replicate()
    cluster.proxy.fail(cluster.as_old_writer, lambda request: request.connection <= max(opened), math.inf)
    injected = cluster.proxy.injected
    repo.commit(INCREMENT)
    assert cluster.proxy.injected > injected
    check_whole(cluster, repo, 2)


def test_a_write_that_no_node_takes_is_known_not_to_be_made(cluster, repo):
    cluster.proxy.fail(cluster.as_old_writer, times=math.inf)
    assert problem(repo.update(INCREMENT), 503)["code"] == "store-unavailable"
    cluster.proxy.heal()
    check_whole(cluster, repo, 0)


def test_a_store_that_swallows_a_change_is_not_asked_for_ever(cluster, repo):
    def without_the_change(request):
        body = request.body.replace(b"WHERE {", b"WHERE { FILTER(false)")
        return forward(replace(request, body=body), cluster.writer.url)

    cluster.proxy.fail(without_the_change, lambda r: not r.is_query and b":catalog" in r.body, math.inf)
    assert "keeps turning down" in problem(repo.update(INCREMENT), 503)["detail"]
    cluster.proxy.heal()
    check_whole(cluster, repo, 0)


def test_errors_of_the_store_are_not_blamed_on_a_query_nor_remembered(cluster, repo):
    query = "SELECT ?n { :counter :is ?n FILTER (?n >= 0) }"
    has_failed = threading.Event()

    def from_the_users_query_on(request):
        if "-graph-uri" in request.path:
            has_failed.set()
        return has_failed.is_set()

    cluster.proxy.fail(lambda _: Reply(500, {}, b"No leader."), from_the_users_query_on, math.inf)
    assert problem(repo.query(query), 503)["code"] == "store-unavailable"
    with closing(RemoteStore(cluster.proxy.url)) as store:
        with pytest.raises(StoreUnavailable):
            store.require_rdf_12()
        cluster.proxy.heal()
        with closing(RemoteStore(cluster.writer.url)) as direct:
            assert store.dialect().product == direct.dialect().product
    assert repo.select(query) == [{"n": "0"}]


def test_writers_on_two_processes_lose_and_repeat_nothing_through_fail_overs(cluster, servers, repo, effort):
    """An increment that is repeated counts twice, and a client repeats one only when told it was not made."""
    proxy, made, finished = cluster.proxy, [], threading.Event()

    def write(end):
        while not finished.is_set():
            if (reply := end.update(INCREMENT)).ok:
                made.append(reply.headers["MMS-Commit"])
            else:
                assert problem(reply, 503)["code"] == "store-unavailable"

    def for_some_requests(fault, count, when=lambda _: True):
        end = proxy.injected + count
        proxy.fail(fault, when, count)
        wait_until(lambda: proxy.injected >= end or any(writer.done() for writer in writers), 120)

    def until_more_are_made():
        enough = len(made) + 6
        wait_until(lambda: len(made) >= enough or any(writer.done() for writer in writers), 120)

    with ThreadPoolExecutor(6) as pool:
        writers = [pool.submit(write, server.client().repo(repo.name)) for server in servers * 3]
        try:
            for _ in range(effort):
                until_more_are_made()
                for_some_requests(Fault.DROP_REPLY, 2, lambda request: request.applies_an_update)
                for_some_requests(Fault.UNAVAILABLE, 6)
                for_some_requests(cluster.as_old_writer, 8)
                until_more_are_made()
                for_some_requests(cluster.stale, 8, lambda request: request.is_query)
                until_more_are_made()
        finally:
            finished.set()
    for writer in writers:
        writer.result()
    assert {commit["id"] for commit in repo.json("/commits")[:-2]} == set(made)
    check_whole(cluster, repo, len(made))
