"""What deploy/fuseki/SnapshotQueries.java adds to a query, and that a Fuseki without it answers the same."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import count

import pytest
import requests

from mms.concurrency.query_limits import Asker, Limits
from mms.concurrency.reader_threads import Stream
from mms.concurrency.thread_group import ThreadGroup
from mms.errors import ClientGone, QueryTimeout, QueryTooLarge
from mms.rdf.results import rows
from mms.rdf.sparql import parse_query
from mms.store.interface import Unproven, Write
from mms.store.remote.driver import RemoteStore
from mms.store.remote.fuseki.compaction import CompactionFailed
from tests.support.fuseki import FAST_START, LocalFuseki, altered_deploy, skip_without_fuseki
from tests.support.proxy import Fault, FaultProxy
from tests.support.server import wait_until

BASE, OVERLAY, WHOLE, OTHER = (f"urn:test:{name}" for name in ("base", "overlay", "whole", "other"))
STAMP = ("urn:test:catalog", '<http://h/a/../b> <urn:stamp> "1 + 100% é\\n"')
OLD_STAMP = (STAMP[0], '<http://h/a/../b> <urn:stamp> "0"')
AMPLE, TIGHT = Limits(600, 2**40), Limits(600, 4 * 2**20)
CROSS = "?a ?b ?c . ?d ?e ?f"
ENDLESS = f"{CROSS} . ?g ?h ?i"
DOUBLINGS = " ".join(f"BIND(CONCAT(?x{n}, ?x{n}) AS ?x{n + 1})" for n in range(40))
COPIES = " ".join(f"BIND(UCASE(?x) AS ?x{n})" for n in range(200))
TEXT = f"'{'a' * 20_000}'"


def model():
    choice = random.Random(0)
    links = {f"<urn:e{n}> <urn:{p}> <urn:e{choice.randrange(600)}>" for n in range(600) for p in "pq"}
    return sorted(links | {f'<urn:e{n}> <urn:name> "element {n}"' for n in range(600)})


def filled(server):
    server.start()
    store, triples = RemoteStore(server.url), model()
    store.load(BASE, [triple for n, triple in enumerate(triples) if n % 20])
    store.load(OVERLAY, triples[::20])
    store.load(WHOLE, triples)
    store.load(OTHER, [f"<urn:e{n}> <urn:{p}> <urn:secret>" for n in range(600) for p in "pq"])
    store.load(STAMP[0], [STAMP[1]])
    return closing(store)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with skip_without_fuseki():
        server = LocalFuseki(tmp_path_factory.mktemp("fuseki"), f"{FAST_START} -Xmx200m")
    yield server
    server.stop()


@pytest.fixture(scope="module")
def ours(server):
    with filled(server) as store:
        yield store


@pytest.fixture(scope="module")
def plain_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    with skip_without_fuseki():
        stock = altered_deploy(folder, "fuseki:dataset <#dataset>", "fuseki:dataset <#files>")
        server = LocalFuseki(folder, deploy=stock)
    yield server
    server.stop()


@pytest.fixture(scope="module")
def plain(plain_server):
    with filled(plain_server) as store:
        yield store


def answer(store, text, limits=AMPLE, graphs=(BASE, OVERLAY), proof=()):
    with store.query(parse_query(text, "urn:ref"), graphs, limits, proof) as results:
        return (
            bool(results) if text.startswith("ASK") else sorted(sorted(row.items()) for row in rows(results))
        )


def wait_for_no_reader(server):
    """A compaction is not done until every read of the old files has ended."""
    wait_until(server.start_compaction())


@pytest.mark.parametrize(
    "text",
    [
        "SELECT * { ?a <urn:p> ?b . ?b <urn:q> ?c . ?c <urn:name> ?n }",
        "SELECT * { ?a <urn:p> ?b . ?c <urn:q> ?b }",
        "SELECT * { ?a <urn:p> ?b . ?b ?p ?c . ?d ?q ?c }",
        "SELECT * { ?a <urn:p> ?b FILTER EXISTS { ?a <urn:p> ?b } OPTIONAL { ?b <urn:q>/<urn:q> ?c } }",
        "SELECT * { <urn:e1> (<urn:p>|<urn:q>)+ ?b }",
        "SELECT * { ?a (<urn:p>|<urn:q>)* <urn:e1> }",
        "SELECT ?b (COUNT(DISTINCT ?a) AS ?n) (MAX(?a) AS ?last) { ?a ?p ?b } GROUP BY ?b",
        "SELECT ?b { ?a ?p ?b } GROUP BY ?b",
        "SELECT * { ?a <urn:name> ?n FILTER REGEX(?n, '1.$') BIND(REPLACE(?n, 'e(.)', '$1') AS ?m) }",
    ],
)
def test_two_graphs_answer_as_one_does_and_as_on_a_plain_fuseki(ours, plain, text):
    expected = answer(plain, text, graphs=[WHOLE])
    assert len(expected) > 50
    assert "secret" not in str(expected)
    assert answer(ours, text) == answer(ours, text, graphs=[WHOLE]) == answer(plain, text) == expected


def test_the_service_does_not_compact_a_fuseki_without_pinned_reads(plain, plain_server):
    with pytest.raises(CompactionFailed, match="PinnedReads"):
        plain.dialect().compact()
    assert requests.get(f"{plain_server.origin}/$/tasks").json() == []


def test_graphs_that_the_store_has_never_seen_match_nothing(ours):
    assert answer(ours, "SELECT * { ?s ?p ?o }", graphs=["urn:test:none", "urn:test:neither"]) == []


@pytest.mark.parametrize("which", ["ours", "plain"])
def test_a_query_needs_its_proof(request, which):
    store = request.getfixturevalue(which)
    assert store.holds([STAMP])
    assert not store.holds([STAMP, OLD_STAMP])
    assert answer(store, "ASK { ?s ?p ?o }", proof=[STAMP])
    with pytest.raises(Unproven):
        answer(store, "ASK { ?s ?p ?o }", proof=[STAMP, OLD_STAMP])


@pytest.mark.usefixtures("ours")
def test_a_query_and_its_proof_are_one_request(server):
    sent = []
    with FaultProxy(server.url) as proxy, closing(RemoteStore(proxy.url)) as store:
        assert store.holds([STAMP])
        proxy.fail(Fault.UNAVAILABLE, when=sent.append)
        assert answer(store, "ASK { ?s ?p ?o }", proof=[STAMP])
    assert len(sent) == 1


@pytest.mark.parametrize(
    "text",
    [
        f"SELECT * {{ {ENDLESS} }} ORDER BY ?c ?f",
        f"SELECT * {{ {ENDLESS} }} ORDER BY ?c ?f LIMIT 10 OFFSET 100000",
        f"SELECT * {{ {{ <urn:e1> ?b ?c }} UNION {{ SELECT * {{ {ENDLESS} }} ORDER BY ?c LIMIT 999999 }} }}",
        f"SELECT DISTINCT ?a ?c ?d ?f {{ {CROSS} }}",
        f"SELECT ?a ?d (COUNT(*) AS ?n) {{ {CROSS} }} GROUP BY ?a ?d",
        f"SELECT ?a ?d {{ {CROSS} }} GROUP BY ?a ?d",
        f"SELECT (GROUP_CONCAT(?c) AS ?all) {{ {ENDLESS} }}",
        f"SELECT (COUNT(DISTINCT *) AS ?n) {{ {ENDLESS} }}",
        f"SELECT (COUNT(DISTINCT CONCAT(STR(?a), STR(?d))) AS ?n) {{ {CROSS} }}",
        f"SELECT * {{ ?a <urn:p> ?x MINUS {{ {ENDLESS} }} }}",
        f"SELECT * {{ ?a <urn:p> ?x OPTIONAL {{ SELECT * {{ {ENDLESS} }} LIMIT 1000000000 }} }}",
        f"SELECT * {{ {{ {ENDLESS} }} {{ SELECT ?a {{ ?a ?p ?o }} LIMIT 5 }} }}",
        f"SELECT * {{ ?x <urn:p> ?y FILTER NOT EXISTS {{ SELECT * {{ {ENDLESS} }} ORDER BY ?c }} }}",
        f"ASK {{ FILTER NOT EXISTS {{ SELECT * {{ {ENDLESS} }} ORDER BY ?c }} }}",
        f"SELECT * {{ <urn:e1> ({'/'.join(['(<urn:p>|<urn:q>)'] * 40)})? ?b }}",
        f"SELECT (STRLEN(?x40) AS ?n) {{ ?a <urn:name> ?x0 {DOUBLINGS} }}",
        f"SELECT ?a {{ ?a <urn:name> ?n BIND(CONCAT(?n, {TEXT}) AS ?x) {COPIES} }}",
        f"SELECT ?a {{ ?a <urn:name> ?n BIND(CONCAT(?n, {TEXT}) AS ?x) }} ORDER BY ?x LIMIT 500",
        f"SELECT (STRLEN(REPLACE(CONCAT(?n, {TEXT}), 'a', {TEXT})) AS ?l) {{ ?a <urn:name> ?n }}",
    ],
    ids=count(),
)
def test_whatever_holds_rows_or_text_ends_at_the_limit(ours, text):
    with pytest.raises(QueryTooLarge, match=r"4,194,304 bytes \(MMS_QUERY_MEMORY\)"):
        answer(ours, text, TIGHT)


@pytest.mark.parametrize(
    "text",
    [
        "SELECT * { ?a <urn:p> ?c . ?d <urn:name> ?f FILTER(STRENDS(?f, '0')) } ORDER BY ?c ?f LIMIT 10",
        "SELECT DISTINCT ?c { ?a <urn:p> ?c . ?d <urn:q> ?f }",
        "SELECT (COUNT(DISTINCT ?c) AS ?n) { ?a <urn:p> ?c . ?d <urn:q> ?f }",
        "SELECT (COUNT(*) AS ?n) { ?a <urn:p>+ ?b }",
        "SELECT ?a { ?a ?b ?c FILTER EXISTS { SELECT ?f { ?d <urn:p> ?f } ORDER BY ?f } } LIMIT 50",
    ],
    ids=count(),
)
def test_rows_that_only_pass_through_do_not_count(ours, text):
    assert answer(ours, text, TIGHT)


def test_queries_that_would_fill_the_heap_end_and_others_go_on(ours, server):
    def hog():
        with pytest.raises(QueryTooLarge, match="held the most"):
            answer(ours, f"SELECT * {{ {ENDLESS} }} ORDER BY ?c ?f")

    with ThreadPoolExecutor() as pool:
        hogs = [pool.submit(hog) for _ in range(4)]
        for n in count():
            write = Write()
            write.insertions["urn:test:log"].append(f"<urn:s> <urn:p> <urn:o{n}>")
            assert ours.write(write)
            assert len(answer(ours, "SELECT * { ?a <urn:p> ?b } ORDER BY ?b")) == 600
            if all(each.done() for each in hogs):
                break
    assert [each.result() for each in hogs] == [None] * 4
    assert "OutOfMemoryError" not in server.log()


RUNAWAYS = [
    f"SELECT * {{ {ENDLESS} }} ORDER BY ?c ?f LIMIT 10",
    f"SELECT * {{ {{ ?a ?b ?c }} UNION {{ SELECT (COUNT(*) AS ?n) {{ {ENDLESS} }} }} }}",
    f"SELECT * {{ ?a <urn:name> ?n FILTER REGEX(CONCAT('{'a' * 60}', ?n), '^(.*a){{30}}b') }}",
]


@pytest.mark.parametrize("text", RUNAWAYS, ids=["before its first row", "between rows", "in a regex"])
def test_a_query_ends_in_the_store_when_its_client_has_gone(ours, server, text):
    looks = count()
    stream = Stream(lambda emit: emit(answer(ours, text)), AMPLE, Asker("", lambda: next(looks) > 2))
    ThreadGroup("reader").start(stream.run)
    with pytest.raises(ClientGone):
        next(stream)
    wait_until(lambda: stream.is_done)
    wait_for_no_reader(server)


@pytest.mark.parametrize("text", RUNAWAYS[1:], ids=["between rows", "in a regex"])
def test_the_store_itself_ends_a_query_at_its_time_limit(ours, server, text):
    with pytest.raises(QueryTimeout, match="MMS_QUERY_TIMEOUT"):
        answer(ours, text, Limits(1, 2**40))
    wait_for_no_reader(server)
