"""A prefix or a relative IRI means the same in a version, whatever happens to other versions."""

import lzma
from pathlib import Path

import pyoxigraph as ox
import pytest
import rdflib

import mms
from mms.records import namespaces
from mms.store.oxigraph.driver import EmbeddedStore
from mms.versioning.changes.uploads import Replacement
from mms.versioning.commit_request import CommitRequest
from mms.versioning.commits import commit
from tests.support.client import expect, problem, triples
from tests.support.command import Command, name_of
from tests.support.in_process import USER, Workbench
from tests.support.server import Server

OLD, NEW = "http://old.example/", "http://new.example/"


def model(namespace, more=""):
    return f"@prefix ex: <{namespace}> . ex:a ex:p 1 . {more}".encode()


def own(repo, version="branches/master"):
    found = repo.json(f"/{version}/namespaces")["prefixes"]
    return {name: iri for name, iri in found.items() if "w3.org" not in iri}


@pytest.fixture
def forked(repo):
    """`ex:` is OLD on master and on the lock, and NEW on the branch. Master has the latest commit."""
    repo.lock("v1", repo.load(model(OLD)).headers["MMS-Commit"])
    repo.load(model(NEW), repo.branch("next"))
    repo.commit("INSERT DATA { <urn:b> <urn:p> 2 }")
    return repo


def test_the_command_line_declares_the_prefixes_of_the_version(server, forked):
    command, name = Command(server), name_of(forked)
    for target in (name, f"{name}@v1", f"{name}:next"):
        assert command("query", target, "ASK { ex:a ex:p 1 }") == "true\n"
        assert "ex:a ex:p 1" in command("blame", target, "ex:a")
        assert "ex:a\n" in command("diff", target, forked.json("/commits")[-1]["id"])
    command("update", name, "INSERT DATA { ex:c ex:p 3 }")
    assert forked.ask(f"ASK {{ <{OLD}c> <{OLD}p> 3 }}")
    assert "ex:c" in command("show", name)


def test_python_and_replies_have_the_prefixes_of_the_version(server, forked):
    with mms.connect(server.url) as client:
        repo = client.repo(name_of(forked))
        for version, namespace in (("branches/master", OLD), ("locks/v1", OLD), ("branches/next", NEW)):
            assert repo.version(version).prefixes()["ex"] == namespace
            for graph in (
                repo.version(version).graph(),
                repo.version(version).construct("DESCRIBE ?s { ?s ?p 1 }"),
            ):
                assert f"@prefix ex: <{namespace}> ." in graph.serialize()
            constructed = forked.query("CONSTRUCT WHERE { ?s ?p ?o }", version)
            described = forked.query("DESCRIBE ?s { ?s ?p ?o }", version)
            for reply in (constructed, described, forked.get(f"/{version}/graph")):
                assert f"@prefix ex: <{namespace}> ." in reply.text
        assert repo.prefixes()["ex"] == OLD


def test_an_xml_file_binds_a_prefix_anew(server, forked):
    forked.load(rdflib.Graph().parse(data=model(NEW)).serialize(format="xml", encoding="utf-8"))
    assert (own(forked), own(forked, "locks/v1")) == ({"ex": NEW}, {"ex": OLD})
    assert Command(server)("query", name_of(forked), "ASK { ex:a ex:p 1 }") == "true\n"


def test_nothing_on_another_branch_changes_the_bytes_of_a_locks_answer(forked):
    before = forked.query("CONSTRUCT WHERE { ?s ?p ?o }", "locks/v1").content
    forked.load(f"@prefix other: <{OLD}> . other:a other:p 5 .".encode())
    assert forked.query("CONSTRUCT WHERE { ?s ?p ?o }", "locks/v1").content == before


def test_a_branch_may_declare_what_another_has_declared(forked):
    forked.load(model(NEW))
    assert (own(forked), own(forked, "locks/v1")) == ({"ex": NEW}, {"ex": OLD})


def test_a_prefix_travels_with_the_change_that_declared_it(forked):
    change = forked.head("next")
    forked.branch("picked")
    forked.commit("PREFIX u: <urn:used:> INSERT DATA { u:a u:p 1 }")
    expect(forked.merge("next"), 201)
    assert own(forked) == {"ex": NEW, "u": "urn:used:"}
    expect(forked.post("/branches/picked/cherry-pick", params={"commit": change}), 201)
    assert own(forked, "branches/picked") == {"ex": NEW}
    expect(forked.post("/branches/picked/revert", params={"commit": change}), 201)
    assert own(forked, "branches/picked") == {"ex": OLD}


def test_a_merge_keeps_our_prefix_where_theirs_is_older_or_a_rival(forked):
    forked.load(b"@prefix u: <urn:theirs:> . u:a u:p 1 .", method="POST")
    forked.load(b"@prefix u: <urn:ours:> . u:a u:p 1 .", "next", method="POST")
    expect(forked.merge("master", "next"), 201)
    assert own(forked, "branches/next") == {"ex": NEW, "u": "urn:ours:"}


def test_every_version_keeps_its_prefixes_through_a_squash_and_a_pack(client, forked):
    forked.load(b"@prefix erased: <urn:erased:> . erased:a erased:p 1 .", "next", method="POST")
    forked.lock("end", forked.commit("INSERT DATA { <urn:c> <urn:p> 3 }", "next"))
    expect(forked.post("/squash", "<> mms:srcRef mor-lock:v1 ; mms:dstRef mor-lock:end ."), 200)
    expect(forked.merge("next"), 201)
    copy = client.new_repo()
    expect(copy.post("/branches/master/pack", forked.get("/branches/master/pack").content), 200)
    versions = [f"commits/{commit['id']}" for commit in copy.json("/commits")]
    assert [own(copy, version) for version in versions] == [own(forked, version) for version in versions]
    assert own(copy) == own(copy, f"commits/{forked.head('next')}") == {"ex": NEW, "erased": "urn:erased:"}


def test_a_reply_has_the_prefixes_of_its_query(forked):
    text = forked.query(f"PREFIX mine: <{OLD}> PREFIX ex: <urn:> CONSTRUCT WHERE {{ ?s ?p ?o }}").text
    assert "mine:a mine:p 1 ." in text
    assert "ex:b ex:p 2 ." in text


def test_a_file_with_relative_iris_is_the_same_model_on_every_branch(repo):
    file = "<#a> :mass 1 ; :in <> , <parts/b> ."
    repo.load(file)
    assert repo.graph() == triples(f"BASE <{repo.iri}/branches/master> {file}")
    assert "Location" not in repo.load(file, repo.branch("side")).headers
    assert "Location" not in expect(repo.update("INSERT DATA { <#a> :mass 1 }", "side"), 200).headers
    expect(repo.put("", '<> dct:title "Described anew" .'), 200)
    expect(repo.put("/scratches/x"), 201)
    expect(repo.put("/scratches/x/graph", "<#a> <urn:x:mass> 1 ."), 204)
    head = repo.head()
    versions = ("branches/side", repo.lock("v1", head), f"commits/{head}", "scratches/x")
    repo.commit("DELETE DATA { <#a> :mass 1 } ; INSERT DATA { <#a> :mass 2 }")
    for version in versions:
        assert repo.ask("ASK FROM <> FROM NAMED <> { <#a> :mass 1 GRAPH <> { ?s :mass 1 } }", version)
        assert repo.ask('ASK { ?s :mass 1 FILTER(?s = IRI("#a")) }', version)
        assert repo.select("SELECT DISTINCT ?g { GRAPH ?g {} }", version) == [{"g": f"{repo.iri}/{version}"}]
        assert repo.ask(f"ASK FROM <{repo.iri}/branches/master> {{ ?s :mass 2 }}", version)
        assert not repo.ask(f"ASK {{ GRAPH <{repo.iri}/branches/master> {{ ?s :mass 1 }} }}", version)


def test_shapes_have_the_same_base_as_the_model(repo):
    repo.load("<#a> :mass 1 .", repo.branch("side"))
    shapes = "PREFIX sh: <http://www.w3.org/ns/shacl#>\n"
    shapes += "[] sh:targetNode <#a> ; sh:path <urn:x:mass> ; sh:minCount 1 ."
    expect(repo.put("/branches/side/shapes", shapes), 201)
    problem(repo.update("CLEAR DEFAULT", "side"), 422)


def test_a_repo_of_the_first_format_keeps_a_base_for_each_version(tmp_path):
    (tmp_path / "data").mkdir()
    with lzma.open(Path(__file__).parents[1] / "formats/1/embedded.nq.xz") as dump:
        ox.Store(tmp_path / "data" / "oxigraph").load(dump.read(), ox.RdfFormat.N_QUADS)
    with Server(tmp_path) as server:
        repo = server.client().repo("probe")
        expect(repo.put("", '<> dct:title "Described anew" .'), 200)
        repo.commit("INSERT DATA { <#a> :mass 1 }", repo.branch("new"))
        assert repo.ask(f"ASK FROM <> {{ <{repo.iri}/branches/new#a> :mass 1 }}", "branches/new")


def test_past_the_limit_a_prefix_still_follows_its_file(tmp_path, monkeypatch):
    monkeypatch.setattr(namespaces, "MOST_BINDINGS", 1)
    repo = Workbench.on(EmbeddedStore(tmp_path)).repo
    for declared in ({"ex": OLD}, {"ex": NEW, "more": "urn:more:"}):
        upload = Replacement({f"<{declared['ex']}a> <urn:p> <urn:o>"}, declared)
        made = commit(repo, CommitRequest("master", USER), upload).commit
    assert {name: repo.namespaces.prefixes(made).get(name) for name in declared} == {"ex": NEW, "more": None}
