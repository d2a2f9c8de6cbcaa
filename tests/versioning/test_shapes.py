"""SHACL shapes and protection on a branch."""

import pytest

from tests.support.client import canonical, expect, problem, triples
from tests.support.listener import listening
from tests.support.server import Server

SH = "PREFIX sh: <http://www.w3.org/ns/shacl#> PREFIX : <urn:x:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n"
PARTS = """:PartShape sh:targetClass :Part ;
    sh:property [ sh:path :count ; sh:datatype xsd:int ; sh:minCount 1 ; sh:maxCount 1 ] ,
                [ sh:path :owner ; sh:class :Part ] ,
                [ sh:path :name ; sh:minCount 1 ; sh:severity sh:Warning ] ."""
GOOD = ":wheel a :Part ; :count '04'^^xsd:int ."
BAD = ":axle a :Part ; :count 2 ."


def put_shapes(repo, text, branch="master"):
    return repo.put(f"/branches/{branch}/shapes", SH + text, headers={"Content-Type": "text/turtle"})


def test_shapes_gate_every_way_of_changing_a_branch(repo):
    empty = repo.head()
    bad = repo.commit(f"INSERT DATA {{ {BAD} }}", repo.branch("bad"))
    expect(put_shapes(repo, PARTS), 201)
    problem(repo.merge("bad"), 422)
    repo.commit(f"INSERT DATA {{ {GOOD} }}")
    last = repo.commit("INSERT DATA { :hub a :Part ; :count '1'^^xsd:int ; :owner :wheel }")
    patch = "".join(f"A {triple} .\n" for triple in triples(BAD))
    for refused in (
        repo.update(f"INSERT DATA {{ {BAD} }}"),
        repo.update(f"INSERT DATA {{ {BAD} }}", base=empty),
        repo.update("INSERT DATA { :wheel :count '4'^^xsd:int }"),
        repo.update("DELETE DATA { :wheel a :Part }"),
        repo.upload(BAD),
        repo.upload(BAD, method="POST"),
        repo.post("/branches/master/update", patch, headers={"Content-Type": "application/rdf-patch"}),
        repo.merge("bad"),
        repo.merge("bad", dry_run="true"),
        repo.post(f"/branches/master/cherry-pick?commit={bad}"),
        repo.update("DELETE WHERE { :wheel :count ?n }"),
    ):
        assert problem(refused, 422)["code"] == "shapes-violated"
    assert repo.head() == last
    expect(repo.delete("/branches/master/shapes"), 200)
    expect(repo.merge("bad"), 201)


@pytest.mark.parametrize(
    "constraint",
    ["sh:hasValue :steel", "sh:in ( :steel )", "sh:or ( [ sh:in ( :steel ) ] [ sh:hasValue 0 ] )"],
)
def test_allowed_values_are_enforced_for_every_kind_of_term(repo, constraint):
    expect(put_shapes(repo, f":S sh:targetObjectsOf :material ; {constraint} ."), 201)
    repo.commit("INSERT DATA { :wheel :material :steel }")
    for value in (":wood", "'steel'", "[]"):
        problem(repo.update(f"INSERT DATA {{ :axle :material {value} }}"), 422)


def test_shapes_see_all_graphs_as_one(repo):
    count = ":wheel :count '04'^^xsd:int"
    repo.commit(
        f"INSERT DATA {{ GRAPH :a {{ :wheel a :Part ; :owner :car . {count} }} GRAPH :b {{ {count} }} }}"
    )
    problem(put_shapes(repo, PARTS), 422)
    repo.commit("INSERT DATA { :car a :Part ; :count '1'^^xsd:int }")
    expect(put_shapes(repo, PARTS), 201)
    repo.commit("DROP GRAPH :b")
    repo.commit("MOVE :a TO :c")
    for change, path in (
        (f"DELETE DATA {{ GRAPH :c {{ {count} }} }}", "urn:x:count"),
        ("INSERT DATA { GRAPH :d { :car :count '2'^^xsd:int } }", "urn:x:count"),
        ("DELETE DATA { :car a :Part }", "urn:x:owner"),
    ):
        assert [violation["path"] for violation in problem(repo.update(change), 422)["violations"]] == [path]


def test_a_triple_term_can_be_a_focus_node_but_no_part_of_a_shape(repo):
    term = '<<( <urn:x:a> <urn:x:p> "01"^^<http://www.w3.org/2001/XMLSchema#int> )>>'
    assert (
        problem(put_shapes(repo, f":S sh:targetNode :a ; sh:hasValue {term} ."), 400)["code"] == "bad-shapes"
    )
    shapes = (
        ":S sh:targetObjectsOf :says ; sh:property [ sh:path [ sh:inversePath :says ] ; sh:maxCount 1 ] ."
    )
    expect(put_shapes(repo, shapes), 201)
    repo.commit(f"INSERT DATA {{ :ann :says {term} }}")
    repo.commit("INSERT DATA { :bob :says <<( :a :p '1'^^xsd:int )>> }")
    (violation,) = problem(repo.update(f"INSERT DATA {{ GRAPH :g {{ :bob :says {term} }} }}"), 422)[
        "violations"
    ]
    assert violation["focus"] == term


def test_a_revert_is_checked_too(repo):
    repo.commit("INSERT DATA { :wheel a :Part }")
    counted = repo.commit(f"INSERT DATA {{ {GOOD} }}")
    expect(put_shapes(repo, PARTS), 201)
    problem(repo.post(f"/branches/master/revert?commit={counted}"), 422)


def test_the_head_must_meet_new_shapes_and_the_report_says_why(repo):
    repo.load(BAD + GOOD)
    refusal = problem(put_shapes(repo, PARTS), 422)
    (violation,) = refusal["violations"]
    assert (violation["focus"], violation["path"]) == ("urn:x:axle", "urn:x:count")
    assert any("DatatypeConstraintComponent" in triple for triple in triples(refusal["report"]))
    problem(repo.get("/branches/master/shapes"), 404)


def test_shapes_come_back_and_show_in_the_config(client, repo):
    expect(put_shapes(repo, ":S sh:targetNode :a ."), 201)
    expect(put_shapes(repo, PARTS), 200)
    assert canonical(triples(repo.get("/branches/master/shapes").text)) == canonical(triples(SH + PARTS))
    config = client.json(path := f"/nameservice/acme/{repo.name}:master/config")
    assert (config["v"], config["payload"]["validator"]["type"]) == (2, "shacl")
    problem(client.put(path, json={"new": {"v": 3, "payload": {}}}), 400)
    expect(client.put(path, json={"new": {"v": 3, "payload": config["payload"] | {"protected": True}}}), 200)
    assert repo.json("/branches/master/protection") == {"protected": True}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GOOD, "no shape has a target"),
        (":S sh:targetClass :C ; sh:property [ sh:path :p ; sh:minCount 'one' ] .", "not well formed"),
        (":S sh:targetClass :C ; sh:pattern '(' .", "cannot be used"),
        (":S sh:targetClass :C ; sh:sparql [ sh:select 'SELECT $this {' ] .", "cannot be used"),
    ],
)
def test_shapes_that_cannot_work_are_refused(repo, text, cause):
    assert cause in problem(put_shapes(repo, text), 400)["detail"]


def test_shapes_with_sparql_see_the_whole_model(repo):
    query = "SELECT $this { $this <urn:x:id> ?id . ?other <urn:x:alias> ?id }"
    expect(put_shapes(repo, f":S sh:targetSubjectsOf :id ; sh:sparql [ sh:select '{query}' ] ."), 201)
    repo.commit("INSERT DATA { :a :id 1 }")
    assert problem(repo.update("INSERT DATA { :b :alias 1 }"), 422)["violations"][0]["focus"] == "urn:x:a"


def test_shapes_open_no_url(repo):
    with listening() as (url, connections):
        for query in (f"{{ SERVICE <{url}> {{ $this ?p ?o }} }}", f"FROM <{url}> {{ $this ?p ?o }}"):
            problem(
                put_shapes(repo, f":S sh:targetNode :a ; sh:sparql [ sh:select 'SELECT $this {query}' ] ."),
                400,
            )
        imports = f"<> <http://www.w3.org/2002/07/owl#imports> <{url}> ."
        expect(put_shapes(repo, imports + ":S sh:targetObjectsOf :p ; sh:pattern '^a+$' ."), 201)
        repo.commit("INSERT DATA { :a :p 'aaa' }")
        assert connections == []


def test_an_endless_check_is_stopped_at_the_query_timeout(server, tmp_path):
    """No check has to finish under the short limit, so a busy machine cannot fail this."""
    with Server(tmp_path, server.store) as own:
        repo = own.client().new_repo()
        expect(put_shapes(repo, ":S sh:targetObjectsOf :p ; sh:pattern '^(a+)+$' ."), 201)
        head = repo.head()
        own.restart(MMS_QUERY_TIMEOUT=1)
        refusal = problem(repo.update(f"INSERT DATA {{ :a :p '{'a' * 60}!' }}"), 504)
        assert refusal["detail"] == "checking the shapes took over 1 seconds"
        assert repo.head() == head
        assert "Traceback" not in own.log(), own.log()


def test_a_protected_branch_takes_only_merges(client, repo):
    theirs = repo.commit("INSERT DATA { :a :p 1 }", repo.branch("other"))
    expect(repo.put("/branches/master/protection"), 200)
    assert client.json(f"/nameservice/acme/{repo.name}:master")["config"] == {"protected": True}
    for refused in (
        repo.update("INSERT DATA { :a :p 2 }"),
        repo.upload(":a :p 2 ."),
        repo.post(f"/branches/master/cherry-pick?commit={theirs}"),
        repo.delete("/branches/master"),
    ):
        assert problem(refused, 403)["code"] == "branch-protected"
    expect(repo.merge("other"), 200)
    expect(repo.delete("/branches/master/protection"), 200)
    repo.commit("INSERT DATA { :a :p 2 }")
