"""The requests that the SysML v2 API service makes of Flexo. `--effort 2` makes it 200 commits."""

import json
import random
import uuid

import pyoxigraph as ox
import rdflib

from tests.support.client import expect
from tests.support.server import wait_until

SETTINGS = {"MMS_SNAPSHOT_GRACE": 2, "MMS_SWEEP_INTERVAL": 0.5}
ELEMENTS, COMMITS = 2000, 200
MMS = rdflib.Namespace("https://mms.openmbee.org/rdf/ontology/")
PROLOGUE = """PREFIX elmt: <urn:sysmlv2:element:> PREFIX sysml: <https://www.omg.org/spec/SysML#>
PREFIX json: <urn:sysmlv2:annotation:json:> PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>
"""
choice = random.Random(6)
IDS = [str(uuid.UUID(int=choice.getrandbits(128))) for _ in range(ELEMENTS)]


def element(n, revision=0):
    """Elements form a tree, and every fifth relates two others."""
    owner = f"elmt:{IDS[(n - 1) // 4]}" if n else "rdf:nil"
    more = f"; sysml:source elmt:{IDS[n - 1]} ; sysml:target elmt:{IDS[n - 2]}" if n % 5 == 4 else ""
    return f"""elmt:{IDS[n]} a sysml:{"Dependency" if more else "PartUsage"} ; sysml:elementId "{IDS[n]}" ;
        sysml:declaredName "Part {n}, revision {revision}" ; sysml:owner {owner} ; sysml:isAbstract false ;
        sysml:value {revision}.50 ; json:aliasIds {json.dumps("[]")} {more} .\n"""


def parsed(text):
    return {str(quad.triple) for quad in ox.parse(PROLOGUE + text, ox.RdfFormat.TURTLE)}


def first(reply, type_):
    """The service takes the first subject of a type, and expects Location to be that very IRI."""
    graph = rdflib.Graph().parse(data=expect(reply, 200, 201).text)
    (subject,) = graph.subjects(rdflib.RDF.type, MMS[type_])
    assert reply.headers.get("Location", str(subject)) == str(subject)
    return graph.resource(subject)


def test_a_project_from_creation_to_reading_back_every_commit(client, effort):
    expect(client.put("/orgs/sysmlv2"), 201)
    project, branch = client.repo(str(uuid.uuid4()), "sysmlv2"), str(uuid.uuid4())
    body = f'<> dct:title "Probe"@en ; ; <urn:sysmlv2:defaultBranchId> "{branch}"@en .'
    assert first(project.put("", body), "Repo").value(MMS.created).toPython().tzinfo
    first(project.put(f"/branches/{branch}", "<> mms:ref <./master> ."), "Branch")
    expect(project.put("/scratches/queries", '<> dct:title "Queries"@en .'), 201)
    assert first(project.get(), "Repo").value(rdflib.URIRef("urn:sysmlv2:defaultBranchId")).value == branch

    def commit(changed, deleted=()):
        values = " ".join(f"elmt:{IDS[n]}" for n in (*changed, *deleted))
        text = f"""{PROLOGUE} DELETE {{ ?e ?p ?o }}
            WHERE {{ VALUES ?e {{ {values} }} OPTIONAL {{ ?e ?p ?o }} }} ;
            INSERT DATA {{ {"".join(element(n, len(history)) for n in changed)} }}"""
        made = first(expect(project.update(text, branch), 201), "Commit")
        assert made.value(MMS.submitted).toPython().tzinfo
        history[str(uuid.UUID(made.identifier.rpartition("/")[2]))] = (
            {n: len(history) for n in changed},
            deleted,
        )

    def construct(commit, pattern):
        reply = project.post(
            f"/locks/Commit.{commit}/query", f"{PROLOGUE} CONSTRUCT {{ ?e ?p ?o }} {{ {pattern} }}"
        )
        return {triple.split()[0][21:-1] for triple in parsed(expect(reply, 200).text)}

    history = {}
    commit(range(ELEMENTS))
    (loaded,) = history
    for step in range(1, COMMITS if effort > 1 else 20):
        commit(choice.sample(range(ELEMENTS - COMMITS), 3), [ELEMENTS - step] * (step % 10 == 0))

    assert construct(loaded, f"BIND (elmt:{IDS[7]} AS ?e) ?e a ?type ; ?p ?o") == {IDS[7]}
    unowned = "OPTIONAL { ?e sysml:owner ?owner } FILTER (!BOUND(?owner) || ?owner = rdf:nil)"
    assert construct(loaded, f"?e a ?type ; ?p ?o {unowned}") == {IDS[0]}
    either = f"{{ ?e sysml:source elmt:{IDS[8]} }} UNION {{ ?e sysml:target elmt:{IDS[8]} }} ?e ?p ?o"
    assert construct(loaded, either) == {IDS[9]}
    assert construct(loaded, f'?e ?p ?o . ?e sysml:elementId ?id FILTER (?id = "{IDS[5]}")') == {IDS[5]}

    tag = first(
        project.post("/locks", f"<> mms:ref <./Commit.{loaded}> .", headers={"Slug": str(uuid.uuid4())}),
        "Lock",
    )
    side = first(project.post("/branches", f"<> mms:ref <../locks/Commit.{loaded}> ."), "Branch")
    assert tag.value(MMS.commit).identifier == side.value(MMS.commit).identifier
    marker = "INSERT DATA { <> <urn:sysmlv2:deleted> true }"
    path = side.identifier.removeprefix(project.iri)
    reply = project.request("PATCH", path, marker, headers={"Content-Type": "application/sparql-update"})
    assert first(reply, "Branch").value(rdflib.URIRef("urn:sysmlv2:deleted")).value is True
    saved = f"<urn:query:1> <http://purl.org/dc/terms/description> {json.dumps(json.dumps({'where': 'x'}))}"
    expect(project.post("/scratches/queries/update", f"INSERT DATA {{ {saved} }}"), 200)
    assert project.graph("scratches/queries") == {saved}

    assert len(project.json("/commits")) == len(history) + 1
    model = {}
    for commit_id, (changed, deleted) in history.items():
        model |= {n: parsed(element(n, revision)) for n, revision in changed.items()}
        model = {n: triples for n, triples in model.items() if n not in deleted}
        assert parsed(expect(project.get(f"/locks/Commit.{commit_id}/graph"), 200).text) == set().union(
            *model.values()
        )
    wait_until(lambda: all(snapshot["refs"] for snapshot in project.snapshots()))
    assert len({snapshot["commit"] for snapshot in project.snapshots()}) == 3
