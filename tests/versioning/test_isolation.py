"""A request sees its own version and nothing else, and makes nobody open a URL or a file."""

import json

import pytest

from tests.support.client import counts, expect, problem, triples
from tests.support.listener import listening

RDF_XML = '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="urn:x:">{}</rdf:RDF>'


@pytest.fixture
def mock():
    with listening() as (url, connections):
        yield url
        assert connections == []


@pytest.fixture(scope="module")
def secret(server):
    repo = server.client().new_repo()
    repo.commit('INSERT DATA { :secret :is "classified" }')
    return repo


@pytest.mark.parametrize(
    "pattern",
    [
        "SERVICE <MOCK> { ?s ?p ?o }",
        "FILTER EXISTS { SERVICE SILENT <MOCK> { ?s ?p ?o } }",
        "SERVICEm:x { ?s ?p ?o }",
        "FILTER(true || 1 <'a> ' ) SERVICE <MOCK> { ?s ?p ?o } #'\n",
        "\\u0053ERVICE <MOCK> { ?s ?p ?o }",
    ],
)
def test_service_is_refused_however_it_is_written(repo, mock, pattern):
    prologue, pattern = f"PREFIX m: <{mock}>", pattern.replace("MOCK", mock)
    problem(repo.query(f"{prologue} ASK {{ {pattern} }}"), 400)
    problem(repo.update(f"{prologue} INSERT {{ :a :p 1 }} WHERE {{ {pattern} }}"), 400)


def test_the_word_service_is_fine_as_data(repo):
    repo.commit('INSERT DATA { :SERVICE <urn:SERVICE> "SERVICE <urn:a> { }" } # SERVICE')
    assert repo.select("SELECT ?SERVICE { :SERVICE ?p ?SERVICE }") == [{"SERVICE": "SERVICE <urn:a> { }"}]


def test_nothing_is_loaded_from_a_url_or_a_file(repo, mock, tmp_path):
    (file := tmp_path / "own.nt").write_text("<urn:a> <urn:p> <urn:o> .")
    for source in (mock, file.as_uri()):
        problem(repo.update(f"LOAD <{source}>"), 400)
        problem(repo.upload("", url=source), 400)
        assert not repo.ask(f"ASK FROM <{source}> {{ ?s ?p ?o }}")
        assert not repo.ask(f"ASK FROM NAMED <{source}> {{ GRAPH ?g {{ ?s ?p ?o }} }}")
        for name in ("default-graph-uri", "named-graph-uri"):
            reply = repo.query("ASK { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }", params={name: source})
            assert not expect(reply, 200).json()["boolean"]
        expect(repo.update(f"INSERT {{ ?s ?p ?o }} USING <{source}> WHERE {{ ?s ?p ?o }}"), 200)
        problem(repo.update(f"COPY <{source}> TO DEFAULT"), 400)
        for context in (source, {"@import": source}):
            document = json.dumps({"@context": context, "@id": "urn:a", "urn:p": 1})
            problem(repo.upload(document, media_type="application/ld+json"), 400)
        document = f'<!DOCTYPE r [<!ENTITY e SYSTEM "{source}">]>' + RDF_XML.format(
            "<x:T><x:p>&e;</x:p></x:T>"
        )
        problem(repo.upload(document, media_type="application/rdf+xml"), 400)
    assert repo.graph() == set()


@pytest.mark.parametrize("own", ["", ":mine :is 1 ."], ids=["empty", "filled"])
def test_another_repo_is_out_of_sight(repo, secret, own):
    repo.load(own)
    graphs = [
        *secret.snapshots()[-1]["graphs"],
        "urn:x-arq:UnionGraph",
        "urn:x-arq:DefaultGraph",
        "urn:rdf-mms:cluster",
    ]
    assert len(repo.select("SELECT * { ?s ?p ?o }")) == bool(own)
    assert repo.select("SELECT ?g { GRAPH ?g { ?s ?p ?o } }") == [
        {"g": f"{repo.iri}/branches/master"}
    ] * bool(own)
    assert triples(expect(repo.query("DESCRIBE :secret"), 200).text) == set()
    for graph in graphs:
        assert not repo.ask(f"ASK {{ GRAPH <{graph}> {{ ?s ?p ?o }} }}")
        assert not repo.ask(f"ASK {{ BIND (<{graph}> AS ?g) FILTER EXISTS {{ GRAPH ?g {{ ?s ?p ?o }} }} }}")
        update = f"INSERT {{ :a :p 1 }} WHERE {{ FILTER EXISTS {{ GRAPH <{graph}> {{ ?s ?p ?o }} }} }}"
        assert counts(expect(repo.update(update), 200)) == (0, 0)
    assert secret.ask("ASK { :secret ?p ?o }")


@pytest.mark.parametrize("term", ["<_:b0>", f"<a-mms-blank:b{'0' * 24}>", "<A-MMS-BLANK:x>"])
def test_an_iri_cannot_pose_as_a_blank_node(repo, term):
    problem(repo.update(f"INSERT DATA {{ {term} :p 1 }}"), 400)
    problem(repo.upload(f":a :p {term} ."), 400)


def test_extensions_of_an_engine_are_out_of_reach(repo):
    problem(repo.query("ASK { FILTER (<java:java.lang.Math.random>() > 0) }"), 400)
    member, first = (
        "<http://www.w3.org/2000/01/rdf-schema#member>",
        "<http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    )
    repo.commit(f"INSERT DATA {{ :set {member} :stated . :bag a {first}Bag> ; {first}_1> :implied }}")
    assert repo.select(f"SELECT ?o {{ ?s {member} ?o }}") == [{"o": "urn:x:stated"}]


def test_relative_iris_resolve_against_master(repo):
    repo.commit('INSERT { <a> :p ?b } WHERE { BIND (IRI("b") AS ?b) }')
    expected = {f"<{repo.iri}/branches/a> <urn:x:p> <{repo.iri}/branches/b>"}
    assert repo.graph() == expected
    assert "Location" not in repo.load("<a> :p <b> .").headers
    assert repo.select('SELECT (IRI("b") AS ?b) {}', repo.lock("v", repo.head())) == [
        {"b": f"{repo.iri}/branches/b"}
    ]
