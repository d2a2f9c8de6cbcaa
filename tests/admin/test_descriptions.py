"""PATCH, the repo's metadata as a model, and what routes say about themselves."""

import pytest

from tests.support.client import PREFIXES, expect, problem, triples

DCT = "PREFIX dct: <http://purl.org/dc/terms/> PREFIX mms: <https://mms.openmbee.org/rdf/ontology/> "


def patch(client, path, text, **headers):
    headers = {"Content-Type": "application/sparql-update"} | headers
    return client.request("PATCH", path, PREFIXES + DCT + text, headers=headers)


@pytest.mark.parametrize("path", ["", "/branches/master", "/locks/app:1", "/scratches/s", "/commits/{}"])
def test_a_patch_changes_a_description_and_its_etag(repo, path):
    head = repo.commit("INSERT DATA { :a :p 1 }")
    repo.lock("app:1", head)
    expect(repo.put("/scratches/s"), 201)
    before = repo.json(path := path.format(head))
    text = """INSERT DATA { <> dct:description "a" ; :size 1.50 } ;
        DELETE { <> dct:description ?old } INSERT { <> dct:description ?new }
        WHERE { <> mms:id ?id ; dct:description ?old BIND (CONCAT(?old, "b") AS ?new) }"""
    reply = expect(patch(repo, path, text, **{"If-Match": before["etag"]}), 200)
    assert repo.json(path) == before | {"description": "ab", "etag": reply.headers["ETag"]} != before
    assert "1.50" in repo.get(path).text
    problem(patch(repo, path, text, **{"If-Match": before["etag"]}), 412)
    expect(patch(repo, path, "DELETE WHERE { <> :size ?size }"), 200)
    expect(patch(repo, path, '<> :tag "t" .', **{"Content-Type": "text/turtle"}), 200)
    assert ("urn:x:size" in repo.get(path).text, "urn:x:tag" in repo.get(path).text) == (False, True)
    assert repo.json(f"/commits/{repo.commit('INSERT DATA { :a :p 2 }')}")["parents"] == [head]


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("INSERT DATA { :other :p 1 }", 400),
        ("INSERT DATA { <> mms:commit :x }", 400),
        ("DELETE WHERE { <> mms:etag ?etag }", 400),
        ("DELETE WHERE { <> ?p ?o }", 400),
        ("INSERT DATA { <> :p [] }", 400),
        ("CLEAR DEFAULT", 400),
        ("INSERT { <> :p 1 } WHERE { <> :missing ?o }", 412),
        ("INSERT { <> :p 1 } WHERE { ?other a mms:Org }", 412),
        (f"INSERT DATA {{ <> :p '{'x' * 300_000}' }}", 413),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_patch_that_oversteps_changes_nothing(repo, text, status):
    before = repo.get().text
    problem(patch(repo, "", f"INSERT DATA {{ <> :first 1 }} ; {text}"), status)
    assert repo.get().text == before


def test_a_post_is_conditional_on_the_parent(client, repo):
    expect(repo.post("/scratches", headers={"If-Match": repo.json()["etag"]}), 201)
    problem(repo.post("/scratches", headers={"If-Match": "stale"}), 412)
    problem(client.post("/orgs", headers={"If-Match": "*"}), 400)
    problem(client.post("/orgs", headers={"If-None-Match": "*"}), 412)


def test_a_repos_metadata_can_be_queried_and_exported(client, repo):
    head = repo.commit("INSERT DATA { :content :p 1 }")
    repo.lock("v1", head)
    client.new_repo().branch("foreign")
    query = f"{DCT} SELECT ?id ?time {{ ?ref mms:id ?id ; mms:commit/mms:submitted ?time }} ORDER BY ?id"
    rows = expect(repo.post("/query", query), 200).json()["results"]["bindings"]
    assert [row["id"]["value"] for row in rows] == ["master", "v1"]
    assert repo.post("/query", f"{DCT} ASK {{ ?s mms:id '{head}' }}").json()["boolean"]
    exported = triples(expect(repo.get("/graph"), 200).text)
    paths = {"branches/master", "locks/v1", *(f"commits/{commit['id']}" for commit in repo.json("/commits"))}
    assert {triple.split()[0] for triple in exported} == {f"<{repo.iri}/{path}>" for path in paths}


def test_inspect_shows_the_query_and_runs_nothing(repo):
    reply = expect(repo.post("/branches/master/query/inspect", PREFIXES + "ASK { :a ?p ?o } # note"), 200)
    assert (reply.headers["Content-Type"].split(";")[0], "<urn:x:a>" in reply.text, "note" in reply.text) == (
        "text/plain",
        True,
        False,
    )
    problem(repo.post("/branches/master/query/other", "ASK {}"), 404)


def test_a_route_says_what_it_allows(repo):
    allowed = "OPTIONS, HEAD, GET, PUT, PATCH, DELETE"
    for method, status in (("OPTIONS", 204), ("GET", 200), ("POST", 405)):
        assert expect(repo.request(method, "/branches/master"), status).headers["Allow"] == allowed
    reply = repo.get("/branches/master")
    assert "ldp#Resource" in reply.headers["Link"]
    assert reply.headers["Accept-Patch"].startswith("application/sparql-update")
    assert "mms:snapshot" in reply.text
