"""GRAPH and FROM may name another version of the same repo, or what a commit changed."""

import pytest

from tests.support.client import expect, problem, triples
from tests.support.quads import put_dataset

SETTINGS = {"MMS_SNAPSHOT_GRACE": 0}


@pytest.fixture(scope="module")
def history(server):
    """Large enough for the lock to be a base and an overlay."""
    repo = server.client().new_repo()
    filler = "".join(f":s{n} :p {n} . " for n in range(1_000))
    first = put_dataset(repo, ":wheel :mass 4 ; :in :axle . :mast :mass 2.50 . :g { :arm :mass 1 }" + filler)
    repo.lock("review", repo.commit("INSERT DATA { :drill :mass 7 . :axle :in :rover }"))
    last = repo.commit(
        "DELETE DATA { :wheel :mass 4 . :drill :mass 7 . :axle :in :rover } ;"
        " INSERT DATA { :wheel :mass '5'^^xsd:int . :drill :mass 6 . GRAPH :g { :arm :mass 3 } }"
    )
    return repo, first.headers["MMS-Commit"], last


def values(repo, query):
    return sorted(" ".join(row[n].removeprefix("urn:x:") for n in sorted(row)) for row in repo.select(query))


def test_which_parts_got_heavier(history):
    query = """SELECT ?part ?was ?is { ?part :mass ?is GRAPH <../locks/review> { ?part :mass ?was }
        FILTER(?is > ?was) }"""
    assert values(history[0], query) == ["5 wheel 4"]
    assert "ETag" not in expect(history[0].query(query), 200).headers


def test_a_version_may_be_named_by_its_url(history):
    repo = history[0]
    assert values(repo, f"SELECT ?m FROM <{repo.url}/locks/%72eview> {{ :wheel :mass ?m }}") == ["4"]
    problem(repo.query(f"ASK FROM <{repo.url}/locks/review%2Fquery> {{}}"), 404)


def test_another_version_gives_only_its_default_graph(history):
    repo = history[0]
    assert values(repo, "SELECT ?s FROM <../locks/review> { ?s ?p ?o FILTER(?p != :p) }") == [
        "axle",
        "drill",
        "mast",
        "wheel",
        "wheel",
    ]
    assert values(repo, "SELECT ?o { GRAPH <../locks/review> { :wheel :in+ ?o } }") == ["axle", "rover"]
    assert values(repo, "SELECT ?s FROM <> FROM <../locks/review> { ?s :mass 2.5 }") == ["mast"]
    described = repo.query("DESCRIBE :wheel FROM <../locks/review>", accept="text/turtle")
    assert triples(expect(described, 200).text) == triples(":wheel :mass 4 ; :in :axle .")


def test_a_named_graph_of_another_version_goes_by_its_url(history):
    repo = history[0]
    query = """SELECT ?was ?is { GRAPH :g { ?s :mass ?is }
        GRAPH <../locks/review/graph?graph=%s> { ?s :mass ?was } }"""
    for name in ("urn:x:g", "urn%3Ax%3Ag", "urn:rdf-mms:union"):
        assert values(repo, query % name) == ["1 1", "3 1"]
    everything = "SELECT ?s FROM <../locks/review/graph?graph=urn:rdf-mms:union> { ?s :mass ?m }"
    assert values(repo, everything) == ["arm", "drill", "mast", "wheel"]
    assert values(repo, query % "urn:x:none") == []
    problem(repo.query(query % "no-iri"), 400)
    problem(repo.query(query.replace("review", "typo") % "urn:x:g"), 404)
    problem(repo.update("INSERT DATA { GRAPH <../locks/review/graph?graph=urn:x:g> { :a :p 1 } }"), 400)


def test_a_graph_of_a_scratch_is_read_as_it_is_now(history):
    repo = history[0]
    expect(repo.put("/scratches/s"), 201)
    for mass in "12":
        put_dataset(repo, f":g {{ :arm :mass {mass} }}", "scratches/s")
        assert values(repo, "SELECT ?m FROM <../scratches/s/graph?graph=urn:x:g> { ?s ?p ?m }") == [mass]


def test_a_commit_gives_what_it_added_and_removed(history):
    repo, first, last = history
    query = f"""SELECT ?s ?was ?is {{ GRAPH <../commits/{last[:8]}/added> {{ ?s :mass ?is }}
        OPTIONAL {{ GRAPH <../commits/{last}/removed> {{ ?s :mass ?was }} }} }}"""
    assert values(repo, query) == ["3 arm", "5 wheel 4", "6 drill 7"]
    for side, count in (("added", "1004"), ("removed", "0")):
        assert values(repo, f"SELECT (COUNT(*) AS ?n) FROM <../commits/{first}/{side}> {{ ?s ?p ?o }}") == [
            count
        ]


def test_graph_ranges_over_the_versions_that_from_named_lists(history):
    repo = history[0]
    query = "SELECT ?g ?m FROM NAMED <> FROM NAMED <../locks/review> { GRAPH ?g { :drill :mass ?m } }"
    assert values(repo, query) == [f"{repo.iri}/branches/master 6", f"{repo.iri}/locks/review 7"]


def test_a_version_that_is_not_there_is_an_error_and_no_empty_graph(history):
    repo, first, _ = history
    for path, status in (("locks/typo", 404), ("commits/abcdef/added", 404), (f"commits/{first}", 410)):
        problem(repo.query(f"ASK {{ GRAPH <../{path}> {{ ?s ?p ?o }} }}"), status)
    assert repo.ask(f"ASK {{ GRAPH <../locks/Commit.{first}> {{ :wheel :mass 4 }} }}")


def test_an_update_cannot_read_another_version(history):
    update = "INSERT { ?s :was ?m } WHERE { GRAPH <../locks/review> { ?s :mass ?m } }"
    assert "another version" in problem(history[0].update(update), 400)["detail"]


def test_a_query_names_only_so_many_versions(history):
    clauses = " ".join(f"FROM <../locks/v{n}>" for n in range(17))
    assert problem(history[0].query(f"ASK {clauses} {{}}"), 400)["code"] == "limit-exceeded"
