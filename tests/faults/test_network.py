"""A remote store behind a connection that fails."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import islice

import pytest
import requests

from mms.core.service import MOST_WAITING_WRITERS
from tests.support.client import expect, problem, triples
from tests.support.proxy import Fault, FaultProxy
from tests.support.server import Server
from tests.support.stores import REMOTE

CUTS = [Fault.TEAR_BODY, Fault.SHORTEN_BODY]
LARGE = "".join(f":s{n} :p :o{n} .\n" for n in range(6000))


@pytest.fixture(scope="module")
def site(remote, tmp_path_factory):
    remote.clear()
    folder = tmp_path_factory.mktemp("server")
    # A sweep would take a test's fault, or a writer's place in the queue.
    with (
        FaultProxy(remote.url) as proxy,
        Server(folder, proxy.url, MMS_SWEEP_INTERVAL=3600, MMS_FAILOVER_WAIT=0) as server,
    ):
        yield proxy, server
        assert "Traceback" not in server.log(), server.log()


@pytest.fixture
def proxy(site):
    yield site[0]
    site[0].heal()


@pytest.fixture
def repo(site):
    return site[1].client().new_repo()


def is_update(request):
    return request.applies_an_update


def is_dump(request):
    return b'BIND ("end' in request.body and b":layer:" in request.body


def is_users_query(request):
    return "-graph-uri" in request.path


@pytest.mark.parametrize("fault", [Fault.DROP_REQUEST, Fault.DROP_REPLY, Fault.UNAVAILABLE])
def test_a_commit_whose_request_or_reply_is_lost_exists_once(proxy, repo, fault):
    injected = proxy.injected
    proxy.fail(fault, when=is_update)
    commit = repo.commit("INSERT DATA { [] :p 1 }")
    assert proxy.injected == injected + 1
    assert ([found["id"] for found in repo.json("/commits")][:-1], len(repo.graph())) == ([commit], 1)


def test_a_commit_in_a_burst_takes_three_requests(proxy, repo):
    if REMOTE != "fuseki":
        pytest.skip("on another store, the receipt takes a fourth")
    for n in range(20):
        repo.commit(f"INSERT DATA {{ :a :p {n} }}")
    sent = []
    proxy.fail(Fault.UNAVAILABLE, when=sent.append)
    repo.commit("DELETE { :a :p ?n } INSERT { :a :p 'one' } WHERE { :a :p ?n }")
    assert [request.applies_an_update for request in sent] == [False, False, True]


def test_a_commit_that_is_never_confirmed_says_so_and_is_whole(proxy, repo):
    proxy.fail(Fault.DROP_REPLY, when=is_update, times=math.inf)
    assert problem(repo.update("INSERT DATA { :a :p 1, 2 }"), 503)["code"] == "outcome-unknown"
    proxy.heal()
    repo.commit("INSERT DATA { :a :p 3 }")
    assert (repo.graph(), len(repo.json("/commits"))) == (triples(":a :p 1, 2, 3 ."), 3)


@pytest.mark.parametrize("fault", CUTS)
def test_nothing_is_built_on_part_of_a_result(proxy, repo, fault):
    head = repo.load(":a :p 1, 2, 3, 4 .").headers["MMS-Commit"]
    proxy.fail(fault, when=lambda request: is_dump(request) or is_users_query(request), times=math.inf)
    # To end each reply early is also how RDF4J says that it cannot run a query.
    of_a_query = 400 if (REMOTE, fault) == ("rdf4j", Fault.SHORTEN_BODY) else 503
    problem(repo.update("DELETE { ?s ?p ?o } WHERE { ?s ?p ?o FILTER(?o > 0) }"), of_a_query)
    problem(repo.update("DELETE WHERE { ?s ?p ?o }"), 503)
    problem(repo.upload(":b :p 5 ."), 503)
    problem(repo.query("SELECT * { ?s ?p ?o }"), of_a_query)
    proxy.heal()
    assert (repo.head(), repo.graph()) == (head, triples(":a :p 1, 2, 3, 4 ."))


@pytest.mark.parametrize("fault", CUTS)
def test_one_reply_that_is_cut_short_is_not_blamed_on_the_query(proxy, repo, fault):
    repo.load(":a :p 1, 2, 3, 4 .")
    proxy.fail(fault, when=is_users_query)
    assert problem(repo.query("SELECT * { ?s ?p ?o }"), 503)["code"] == "store-unavailable"


@pytest.mark.parametrize("fault", CUTS)
def test_a_streamed_reply_that_is_cut_short_never_looks_complete(proxy, repo, fault):
    repo.load(LARGE)
    proxy.fail(
        fault, when=lambda request: is_dump(request) or is_users_query(request), times=math.inf, fraction=0.9
    )
    with pytest.raises(requests.exceptions.ChunkedEncodingError):
        repo.query("SELECT * { ?s ?p ?o { } UNION { } }", accept="text/csv")
    problem(repo.get("/branches/master/graph"), 503)


def test_an_export_that_is_cut_short_after_it_began_never_looks_complete(proxy, repo):
    repo.load("".join(f":s{n} :p :o{n} .\n" for n in range(20_000)))
    for fault in CUTS:
        proxy.fail(fault, when=is_dump, fraction=0.9999)
        with pytest.raises(requests.exceptions.ChunkedEncodingError):
            repo.graph()
    assert len(repo.graph()) == 20_000


def test_writers_over_the_limit_are_turned_away_and_the_rest_are_served(proxy, repo):
    arrived, released = threading.Event(), threading.Event()

    def hold_back(request):
        if b"urn:x:first" in request.body:
            arrived.set()
            released.wait()

    proxy.fail(Fault.DROP_REQUEST, when=hold_back)
    with ThreadPoolExecutor(MOST_WAITING_WRITERS + 21) as pool:
        try:
            writers = [pool.submit(repo.update, "INSERT DATA { :first :p 1 }")]
            assert arrived.wait(30)
            texts = (f"INSERT DATA {{ :a :p {n} }}" for n in range(MOST_WAITING_WRITERS + 20))
            writers += [pool.submit(repo.update, text) for text in texts]
            refused = [writer.result() for writer in islice(as_completed(writers, 50), 20)]
        finally:
            released.set()
    assert {problem(reply, 503)["code"] for reply in refused} == {"busy"}
    assert sum(writer.result().ok for writer in writers) == len(repo.graph()) == MOST_WAITING_WRITERS + 1


def test_an_unreachable_store_gives_503_until_it_is_back(site, proxy, repo):
    client = site[1].client()
    proxy.down()
    for reply in (client.get("/health"), repo.query("ASK {}"), repo.update("INSERT DATA { :a :p 1 }")):
        problem(reply, 503)
        assert reply.headers["Retry-After"] == "1"
    proxy.up()
    expect(client.get("/health"), 200)
    repo.commit("INSERT DATA { :a :p 1 }")


def test_the_service_may_start_before_its_store(proxy, tmp_path):
    proxy.down()
    with Server(tmp_path, proxy.url, "--example") as server:
        problem(server.client().get("/health"), 503)
        proxy.up()
        assert server.client().repo("rover", "demo").graph()
