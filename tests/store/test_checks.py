"""`mms check-store`, and the checks that the service runs before it sets up a store."""

import json
import math
from contextlib import closing
from types import SimpleNamespace

import pytest

from mms.errors import StoreUnavailable
from mms.settings import Settings
from mms.store.remote.checks import check_store
from mms.store.remote.checks.trial import Effort
from mms.store.remote.driver import RemoteStore
from tests.store.broken_stores import BrokenStore
from tests.support.client import expect, problem
from tests.support.command import Command
from tests.support.proxy import Fault, FaultProxy
from tests.support.server import Server

SLIGHT = Effort(2, 1_001)
CHECKED = {"MMS_CHECK_STORE": "true"}

mms = Command(SimpleNamespace(url=None))


def everything(url):
    with closing(RemoteStore(url)) as store:
        quads = store.select("SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }")
        return sorted(map(str, quads)), sorted(store.graphs())


@pytest.fixture
def untouched(remote):
    """The store has data of its own, which must be all that it has afterwards."""
    remote.clear()
    with closing(RemoteStore(remote.url)) as store:
        store.dialect().update("INSERT DATA { <urn:a> <urn:p> 1 GRAPH <urn:g> { <urn:a> <urn:p> 2 } }")
    before = everything(remote.url)
    yield remote
    assert everything(remote.url) == before


def test_the_store_passes_and_keeps_no_trace(untouched):
    header, *rows = (line.split("\t") for line in mms("check-store", untouched.url).splitlines())
    assert header == ["Check", "Result", "Seen", "What to change"]
    assert [result for _, result, _, _ in rows[:-2]] == ["pass"] * 13


@pytest.mark.parametrize(
    ("fault", "check", "seen"),
    [
        ("read_only", "Updates are seen", "answered 403"),
        ("lagging", "Updates are seen", "did not see update 1"),
        ("without_graph_store", "Graphs can be loaded", "415"),
        ("replacing_graphs", "Graphs can be loaded", "the graph had 100"),
        ("cutting_loads_short", "Graphs can be loaded", "the graph had 110"),
        ("keeping_dropped_graphs", "Graphs can be loaded", "after it was dropped"),
        ("committing_each_operation", "Atomic updates", "failed at its end"),
        ("inserting_before_it_deletes", "Atomic updates", "one half"),
        ("testing_on_a_snapshot", "Compare-and-set", "6 of 6 updates applied"),
        ("reading_what_is_committed_meanwhile", "One instant for a query", "before and after"),
        ("showing_another_graph", "Confinement", "GRAPH ?g showed"),
        ("normalising_text", "Exact terms", "did not come back"),
        ("reading_latin_1", "Exact terms", "after a load"),
        ("rounding_decimals", "Exact terms", "came back as"),
        ("limiting_results", "Whole results", "gave 1,000 rows"),
        ("reordering_exports", "Exports", "incomplete"),
        ("skipping_a_filter", "Conditions of reads", "a lookup"),
        ("inferring", "No inference", "<:pump> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <:Part>"),
        ("forgetting_zones", "Dates and times", "+05:30"),
        ("rounding_down", "SPARQL answers", "ROUND(-2.5) gives"),
    ],
)
def test_a_store_fails_just_the_check_of_the_guarantee_that_it_breaks(fuseki, untouched, fault, check, seen):
    if untouched is not fuseki:
        pytest.skip("the stand-ins are made of Fuseki")
    with BrokenStore(fuseki.url, fault) as store:
        failures = check_store(store.url, Settings(), SLIGHT).failures
    assert [failure.check for failure in failures] == [check]
    assert seen in failures[0].detail


def test_the_command_says_what_to_change(fuseki):
    with BrokenStore(fuseki.url, "without_graph_store") as store:
        result = mms.run("check-store", store.url, "--quick", "--json")
        (failure,) = (found for found in json.loads(result.stdout)["findings"] if found["result"] == "FAIL")
        assert (result.exit_code, "It fails: Graphs can be loaded." in result.stderr) == (1, True)
        assert "MMS_STORE_GRAPHS_URL" in failure["advice"]
        assert "by updates" in Command(SimpleNamespace(url=None), MMS_STORE_GRAPHS_URL="none")(
            "check-store", store.url, "--quick"
        )


def test_an_outage_is_no_verdict(untouched):
    with FaultProxy(untouched.url) as proxy:
        proxy.fail(
            Fault.UNAVAILABLE, lambda request: request.is_query and b"confined" in request.body, math.inf
        )
        with pytest.raises(StoreUnavailable, match="503"):
            check_store(proxy.url, Settings(), SLIGHT)
        proxy.down()
        assert "answer was lost" in mms.fails("check-store", proxy.url)
    assert "Give the store's URL" in mms.fails("check-store", status=2)


def test_the_service_does_not_set_up_a_store_that_would_leak(fuseki, tmp_path):
    fuseki.clear()
    with BrokenStore(fuseki.url, "showing_another_graph") as store:
        with pytest.raises(RuntimeError, match=r"not set up\. Confinement: GRAPH") as refusal:
            Server(tmp_path, store.url, "--workers", "3", **CHECKED).start()
        assert (str(refusal.value).count("not set up"), "Traceback" in str(refusal.value)) == (1, False)
        assert everything(fuseki.url) == ([], [])

        store.down()
        with Server(tmp_path, store.url, **CHECKED) as server:
            store.up()
            store.fail(store.showing_another_graph, times=math.inf)
            assert "Confinement" in problem(server.client().get("/orgs"), 500)["detail"]
            # A further check would leave its graphs behind if the service were stopped meanwhile.
            sent = store.injected
            assert "Confinement" in problem(server.client().get("/orgs"), 500)["detail"]
            assert store.injected == sent
        assert everything(fuseki.url) == ([], [])


def test_a_store_is_checked_only_while_it_is_empty(remote, tmp_path):
    remote.clear()
    sent = []
    with FaultProxy(remote.url) as proxy:
        proxy.fail(Fault.UNAVAILABLE, lambda request: sent.append(b"urn:rdf-mms:check:" in request.body))
        for is_checked in (True, False):
            sent.clear()
            with Server(tmp_path, proxy.url, **CHECKED) as server:
                expect(server.client().get("/orgs"), 200)
            assert any(sent) == is_checked
    assert not any(":check:" in graph for graph in everything(remote.url)[1])


def test_wrong_answers_that_lose_nothing_are_logged(fuseki, tmp_path):
    fuseki.clear()
    with BrokenStore(fuseki.url, "rounding_down") as store, Server(tmp_path, store.url, **CHECKED) as server:
        expect(server.client().get("/orgs"), 200)
        assert "ROUND(-2.5) gives" in server.log()
