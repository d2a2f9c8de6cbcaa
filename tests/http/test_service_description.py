"""What a stock client learns from an endpoint, and the names that it may use for the default graph."""

import pytest
import rdflib

from tests.support.client import PREFIXES, counts, expect, problem, triples
from tests.support.server import Server
from tests.support.tokens import SECRET, signed_in

SD = rdflib.Namespace("http://www.w3.org/ns/sparql-service-description#")


def described(reply):
    """The endpoint and the language of the one service in a reply."""
    media_type = expect(reply, 200).headers["Content-Type"].partition(";")[0]
    graph = rdflib.Graph().parse(data=reply.text, format=media_type)
    (service,) = graph.subjects(rdflib.RDF.type, SD.Service)
    return str(graph.value(service, SD.endpoint)), graph.value(service, SD.supportedLanguage, any=False)


def test_each_endpoint_describes_itself(client, repo):
    head = repo.head()
    expect(repo.put("/scratches/x"), 201)
    for version in ("/branches/master", f"/{repo.lock('app:v1', head)}", f"/commits/{head}"):
        assert described(reply := repo.get(f"{version}/query")) == (reply.url, SD.SPARQL11Query)
        assert reply.headers["MMS-Commit"] == head
    expect(client.put("/orgs/acme/collections/x", f"<> mms:collects <{repo.iri}/locks/app:v1> ."), 201)
    for reply in (
        repo.get("/scratches/x/query"),
        repo.get("/query"),
        client.get("/orgs/acme/collections/x/query"),
    ):
        assert described(reply) == (reply.url, SD.SPARQL11Query)
    for version in ("/branches/master", "/scratches/x"):
        assert described(reply := repo.get(f"{version}/update")) == (reply.url, SD.SPARQL11Update)
    for path in ("/branches/missing/query", "/branches/missing/update"):
        problem(repo.get(path), 404)


def test_the_description_follows_accept_and_keeps_the_urls_parameters(repo):
    path = "/branches/master/query?timeout=5"
    for media_type in ("text/turtle", "application/n-triples", "application/ld+json", "application/rdf+xml"):
        reply = repo.get(path, headers={"Accept": media_type})
        assert reply.headers["Content-Type"].startswith(media_type)
        assert described(reply)[0] == repo.url + path
    problem(repo.get(path, headers={"Accept": "image/png"}), 406)
    problem(repo.get(path, params={"default-graph-uri": "no iri"}), 400)
    problem(repo.get(path, params={"query": ""}), 400)


def test_the_description_needs_a_readers_rights_and_gives_the_public_address(tmp_path):
    with Server(tmp_path, JWT_SECRET=SECRET, MMS_PUBLIC_URL="https://example.org/models") as server:
        repo = signed_in(server, "root").new_repo("probe")
        for path in ("/branches/master/query", "/branches/master/update"):
            assert described(repo.get(path))[0] == f"https://example.org/models/orgs/acme/repos/probe{path}"
            problem(server.client().repo("probe").get(path), 401)
            problem(signed_in(server, "stranger").repo("probe").get(path), 403)


def test_neither_a_get_nor_the_query_endpoint_updates(repo):
    head, text = repo.head(), "INSERT DATA { <urn:x:a> <urn:x:p> 1 }"
    problem(repo.get("/branches/master/update", params={"update": text}), 400)
    reply = repo.post("/branches/master/query", text, headers={"Content-Type": "application/sparql-update"})
    assert "/update" in problem(reply, 415)["hint"]
    assert repo.head() == head


@pytest.mark.parametrize(
    "name", ["urn:x-rdflib:default", "urn:x-arq:DefaultGraph", "urn:x-arq:DefaultGraphNode"]
)
def test_a_clients_name_for_the_default_graph_means_the_model(repo, name):
    repo.load(":a :p 1 .", graph=name)
    assert repo.query("ASK { :a :p 1 }", params={"default-graph-uri": name}).json()["boolean"]
    assert counts(repo.update("INSERT { ?s :q ?o } WHERE { ?s :p ?o }", **{"using-graph-uri": name})) == (
        1,
        0,
    )
    assert triples(repo.get("/branches/master/graph", params={"graph": name}).text) == triples(
        ":a :p 1 ; :q 1 ."
    )


def test_rdf4js_null_context_means_the_model(repo):
    repo.load(":a :p 1 .")
    assert repo.query("ASK { :a :p 1 }", params={"default-graph-uri": "null"}).json()["boolean"]


def test_an_update_without_a_where_cannot_use_another_graph(repo):
    for name in ("using-graph-uri", "using-named-graph-uri"):
        assert problem(repo.update("CLEAR DEFAULT", **{name: "urn:other"}), 400)["code"] == "not-allowed"


@pytest.mark.parametrize(("version", "status"), [("branches/master", 200), ("scratches/x", 204)])
def test_deleting_the_graph_empties_the_model(repo, version, status):
    expect(repo.put("/scratches/x"), 201)
    expect(repo.put(path := f"/{version}/graph", PREFIXES + ":a :p 1, [ :q 2 ] ."), status)
    problem(repo.delete(path, params={"graph": "urn:other"}), 404)
    assert counts(expect(repo.delete(path, params={"dry_run": "true"}), 200)) == (0, 3)
    assert counts(expect(repo.delete(f"{path}?default"), status)) == (0, 3)
    assert repo.graph(version) == set()
