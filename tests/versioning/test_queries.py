"""The SPARQL Protocol, and `/graph`."""

import io

import pytest
import rdflib
from rdflib.compare import isomorphic
from rdflib.query import Result
from SPARQLWrapper import JSON, POST, SPARQLWrapper

from tests.support.client import PREFIXES, canonical, expect, problem, triples

MODEL = r""":a :name "A, \"the\" first\r\n"@en ; :size 7 ; :part [ :name "inner" ; :part [ :size 8 ] ] .
:b :size 9 ."""
GRAPH_TYPES = ["text/turtle", "application/n-triples", "application/ld+json", "application/rdf+xml"]


@pytest.fixture(scope="module")
def model(server):
    repo = server.client().new_repo()
    repo.load(MODEL)
    repo.lock("app:v1", repo.head())
    return repo


@pytest.mark.parametrize("container", ["branches/master", "locks/app:v1", "commits/{}", "locks/Commit.{}"])
def test_every_version_is_an_endpoint_in_each_way_of_the_protocol(model, container):
    path, text = f"/{container.format(model.head())}/query", "ASK { <urn:x:b> ?p 9 }"
    for reply in (
        model.get(path, params={"query": text}),
        model.post(path, {"query": text}),
        model.post(path, text, headers={"Content-Type": "application/sparql-query"}),
        model.post(path, text, headers={"Content-Type": "application/x-www-form-urlencoded"}),
        model.post(path, text),
    ):
        assert (expect(reply, 200).json()["boolean"], reply.headers["MMS-Commit"]) == (True, model.head())


@pytest.mark.parametrize(
    ("media_type", "name"),
    [
        ("application/sparql-results+json", "json"),
        ("application/sparql-results+xml", "xml"),
        ("text/csv", "csv"),
        ("text/tab-separated-values", "tsv"),
    ],
)
def test_results_come_in_every_format_with_real_blank_nodes(model, media_type, name):
    stored = f"<a-mms-blank:b{'0' * 24}>"
    text = f'SELECT ?part ?none ?lookalike {{ :a :part ?part BIND ("{stored}" AS ?lookalike) }}'
    reply = expect(model.query(text, accept=f"text/html;q=0.1, {media_type};charset=utf-8"), 200)
    assert reply.headers["Content-Type"].startswith(media_type)
    ((part, none, lookalike),) = Result.parse(io.BytesIO(reply.content), format=name)
    assert (type(part), none, str(lookalike)) == (rdflib.BNode, None, stored)
    assert "true" in expect(model.query("ASK {}", accept=media_type), 200).text


@pytest.mark.parametrize("media_type", GRAPH_TYPES)
def test_graphs_come_in_every_format(model, media_type):
    expected = rdflib.Graph().parse(data=PREFIXES + MODEL)
    for reply in (
        model.get("/branches/master/graph", headers={"Accept": media_type}),
        model.query("CONSTRUCT WHERE { ?s ?p ?o }", accept=media_type),
    ):
        assert expect(reply, 200).headers["Content-Type"].startswith(media_type)
        assert isomorphic(rdflib.Graph().parse(data=reply.content, format=media_type), expected)


def test_describe_follows_blank_nodes_and_is_turtle_for_a_client_that_asks_for_results(model):
    reply = expect(model.query("DESCRIBE ?s { ?s :size 7 }", accept="application/sparql-results+json"), 200)
    assert reply.headers["Content-Type"].startswith("text/turtle")
    assert canonical(triples(reply.text)) == canonical(triples(MODEL.removesuffix(":b :size 9 .")))


def test_blank_nodes_behave_as_blank_nodes(model):
    assert model.ask("ASK { :a :part ?part FILTER (isBlank(?part) && !isIRI(?part)) }")


def test_a_path_with_alternatives_may_be_read_in_part(repo):
    repo.load("".join(f":s{n} :p :s{n + 1} ." for n in range(1000)))
    repo.commit("INSERT DATA { :s0 :q :s5 }")
    pattern = "?s :p|:q ?o . ?o :p ?x"
    assert repo.ask(f"ASK {{ {pattern} }}")
    assert len(repo.select(f"SELECT * {{ {pattern} }} LIMIT 1")) == 1
    assert repo.select(f"SELECT ?a {{ ?a :q ?b FILTER EXISTS {{ {pattern} }} }}") == [{"a": "urn:x:s0"}]


def test_head_names_the_commit_without_a_body(model):
    reply = expect(model.request("HEAD", "/branches/master/graph"), 200)
    assert (reply.headers["MMS-Commit"], reply.content) == (model.head(), b"")


def test_a_request_outside_the_protocol_is_told_why(model):
    path = "/branches/master/query"
    assert "no query" in problem(model.post(path), 400)["detail"]
    assert "2 times" in problem(model.get(path, params={"query": ["ASK {}"] * 2}), 400)["detail"]
    assert (
        "sparql-query"
        in problem(model.post(path, "ASK {}", headers={"Content-Type": "text/html"}), 415)["hint"]
    )
    problem(model.query("ASK {}", accept="image/png"), 406)
    problem(model.query("ASK {}", "branches/missing"), 404)
    problem(model.query("ASK {}", params={"default-graph-uri": "<urn:other>"}), 400)
    problem(model.update("CLEAR DEFAULT", **{"default-graph-uri": "urn:other"}), 403)
    expect(model.query("ASK {}", params={"default-graph-uri": f"{model.iri}/branches/master"}), 200)


def test_bad_sparql_gets_its_line_and_column(model):
    body = problem(model.post("/branches/master/query", "SELECT *\n{ ?s ?p ?o ?x }"), 400)
    assert (body["code"], body["line"], body["column"]) == ("bad-sparql", 2, 12)


def test_a_long_query_fits_in_a_url(model):
    values = " ".join(f"<urn:x:{n}>" for n in range(2000))
    text = f"ASK {{ VALUES ?s {{ {values} <urn:x:b> }} ?s ?p ?o }}"
    assert expect(model.get("/branches/master/query", params={"query": text}), 200).json()["boolean"]


@pytest.mark.parametrize("encoding", ["identity", "gzip"])
def test_a_large_result_streams(repo, encoding):
    repo.load("".join(f":s{n} :p [ :q {n} ] .\n" for n in range(4000)))
    headers = {"Accept-Encoding": encoding}
    reply = expect(repo.post("/branches/master/query", "SELECT * { ?s ?p ?o }", headers=headers), 200)
    assert (reply.headers["Transfer-Encoding"], reply.headers.get("Content-Encoding", "identity")) == (
        "chunked",
        encoding,
    )
    rows = reply.json()["results"]["bindings"]
    assert (len(rows), sum(term["type"] == "bnode" for row in rows for term in row.values())) == (8000, 8000)


def test_rdf_xml_is_refused_for_what_it_cannot_express(repo):
    repo.commit("INSERT DATA { :a <http://example.org/1> 1 }")
    reply = repo.get("/branches/master/graph", headers={"Accept": "application/rdf+xml"})
    assert "http://example.org/1" in problem(reply, 406)["detail"]


def test_xml_results_keep_a_carriage_return_and_refuse_what_xml_cannot_hold(repo):
    xml = "application/sparql-results+xml"
    ((text,),) = Result.parse(
        io.BytesIO(repo.query(r'SELECT ("a\rb" AS ?text) {}', accept=xml).content), format="xml"
    )
    assert str(text) == "a\rb"
    problem(repo.query(r'SELECT ("a\u0001b" AS ?text) {}', accept=xml), 406)


def test_a_stock_client_updates_and_queries(repo):
    endpoint = SPARQLWrapper(*(f"{repo.url}/branches/master/{name}" for name in ("query", "update")))
    endpoint.setMethod(POST)
    endpoint.setQuery('INSERT DATA { <urn:a> <urn:p> "é" }')
    endpoint.query()
    endpoint.setQuery("SELECT ?o { ?s ?p ?o }")
    endpoint.setReturnFormat(JSON)
    assert endpoint.queryAndConvert()["results"]["bindings"] == [{"o": {"type": "literal", "value": "é"}}]
