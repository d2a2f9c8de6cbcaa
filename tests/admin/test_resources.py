"""Orgs, repos, branches, locks, commits and nameservice records."""

import base64
import hashlib
import json

import pytest
import rdflib

from tests.support.client import JSON, expect, problem, triples

MMS = rdflib.Namespace("https://mms.openmbee.org/rdf/ontology/")
ROOT = "http://layer1-service"


def parsed(response):
    return rdflib.Graph().parse(
        data=response.content, format=response.headers["Content-Type"].partition(";")[0]
    )


def test_an_org_is_created_replaced_and_deleted(client):
    created = expect(client.put("/orgs/o", '<> dct:title "One"@en ; <urn:x:size> 1.50 .'), 201)
    assert created.headers["Location"] == f"{ROOT}/orgs/o"
    assert parsed(created).value(predicate=rdflib.RDF.type, object=MMS.Org) == rdflib.URIRef(f"{ROOT}/orgs/o")
    assert "1.50" in client.get("/orgs/o").text
    before = client.json("/orgs/o")

    problem(client.put("/orgs/o", headers={"If-Match": '"stale"'}), 412)
    problem(client.put("/orgs/o", headers={"If-None-Match": "*"}), 409)
    replaced = expect(
        client.put("/orgs/o", '<> dct:title "Two" .', headers={"If-Match": before["etag"]}), 200
    )
    assert client.json("/orgs/o") == before | {"title": "Two", "etag": replaced.headers["ETag"]}
    assert "urn:x:size" not in client.get("/orgs/o").text

    repo = client.new_repo(org="o")
    assert "still has repos" in problem(client.delete("/orgs/o"), 409)["detail"]
    expect(repo.delete(), 200)
    expect(client.delete("/orgs/o"), 200)
    problem(client.get("/orgs/o"), 404)
    problem(client.put("/orgs/o/repos/r"), 404)


def test_a_new_repo_has_master_on_an_empty_root_commit(repo):
    (root,) = repo.json("/commits")
    assert (root["id"], root["parents"]) == (repo.get().headers["ETag"], [])
    assert [(branch["id"], branch["commit"]) for branch in repo.json("/branches")] == [("master", root["id"])]
    assert (None, MMS.parent, rdflib.RDF.nil) in parsed(repo.get(f"/commits/{root['id']}"))
    assert repo.graph() == set()


def test_replacing_a_repo_keeps_its_content(repo):
    head = repo.commit("INSERT DATA { :a :p 1 }")
    expect(repo.put("", '<> dct:title "Renamed" .'), 200)
    assert (repo.head(), repo.json()["title"]) == (head, "Renamed")


def test_a_post_takes_its_id_from_slug_or_makes_one(repo):
    body = "<> mms:ref <./master> ."
    named = expect(repo.post("/branches", body, headers={"Slug": "d%C3%A9v"} | JSON), 201)
    assert named.json()["id"] == repo.json("/branches/dév")["id"] == "dév"
    problem(repo.post("/branches", body, headers={"Slug": "dév".encode()}), 409)
    assert len(expect(repo.post("/branches", body, headers=JSON), 201).json()["id"]) == 36


@pytest.mark.parametrize(
    "path",
    [
        "branches/a:b",
        "branches/__x",
        "branches/a%20b",
        "locks/a:b:c",
        "locks/:a",
        "locks/Commit.x",
        "locks/" + "x" * 257,
    ],
)
def test_a_bad_id_is_refused(repo, path):
    assert problem(repo.create(path), 400)["code"] == "bad-id"


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("", "not 0"),
        ("<> mms:ref <./master>, <./other> .", "not 2"),
        ('<> mms:ref "master" .', "must be the IRI"),
        ("<> mms:commit <./master> .", "must be the IRI of a commit"),
        ("<> mms:ref </orgs/acme/repos/other/branches/master> .", "must be the IRI"),
        ("<> mms:ref <./missing> .", "no branch 'missing'"),
        ("<> mms:commit <../commits/00000> .", "no commit '00000'"),
        ('<> mms:ref <./master> ; rdfs:label "x" .', "reserved"),
        ("<> mms:ref <./master> ; <urn:rdf-mms:t> 9 .", "reserved"),
        ("<> mms:ref <./master> ;\n  oops .", "line 2, column 3"),
    ],
)
def test_a_bad_body_names_its_fault_and_creates_nothing(repo, body, cause):
    assert cause in problem(repo.put("/branches/new", body), 400)["detail"]
    problem(repo.get("/branches/new"), 404)


def test_a_ref_can_start_from_any_name_of_a_version(repo):
    commit = repo.commit("INSERT DATA { :a :p 1 }")
    repo.lock("app:one", commit)
    sources = ["ref <../locks/app:one>", "ref <../locks/app%3Aone>", f"ref mor-lock:Commit.{commit}"]
    sources += [f"commit <../commits/{commit[:8]}>", f"ref <{repo.url}/branches/master>"]
    for n, source in enumerate(sources):
        assert (
            expect(repo.put(f"/branches/b{n}", f"<> mms:{source} .", headers=JSON), 201).json()["commit"]
            == commit
        )
    assert len(repo.snapshots(commit)) == 1


def test_branches_diverge_and_a_deleted_one_leaves_its_commits(repo):
    repo.commit("INSERT DATA { :a :p 1, 2 }")
    theirs = repo.commit("DELETE DATA { :a :p 1 }", repo.branch("dev"))
    repo.commit("INSERT DATA { :a :p 3 }")
    assert (repo.graph(), repo.graph("branches/dev")) == (triples(":a :p 1, 2, 3 ."), triples(":a :p 2 ."))
    expect(repo.delete("/branches/dev"), 200)
    problem(repo.update("INSERT DATA { :a :p 4 }", "dev"), 404)
    assert repo.graph(repo.lock("kept", theirs)) == triples(":a :p 2 .")


def test_a_lock_never_moves(repo):
    commit = repo.commit("INSERT DATA { :a :p 1 }")
    lock = repo.lock("app-a:v1", commit)
    repo.commit("CLEAR DEFAULT")
    problem(repo.create(lock), 409)
    problem(repo.post(f"/{lock}/update", "CLEAR DEFAULT"), 404)
    problem(repo.put(f"/{lock}/graph", ""), 405)
    assert repo.graph("locks/app-a%3Av1") == triples(":a :p 1 .")


def test_locks_are_listed_and_released_by_namespace(repo):
    for name in ("app-a:1", "app-a:2", "app-ab:1", "app-a"):
        repo.lock(name, repo.head())
    assert [lock["id"] for lock in repo.json("/locks", namespace="app-a")] == ["app-a:1", "app-a:2"]
    problem(repo.delete("/locks"), 400)
    assert len(expect(repo.delete("/locks?namespace=app-a", headers=JSON), 200).json()) == 2
    assert [lock["id"] for lock in repo.json("/locks")] == ["app-a", "app-ab:1"]


@pytest.mark.parametrize("ttl", ["0", "-1", "nan", "inf", "soon", ""])
def test_a_bad_time_to_live_is_refused(repo, ttl):
    assert "ttl" in problem(repo.create("locks/brief", ttl=ttl), 400)["detail"]


@pytest.mark.parametrize("path", ["/locks", "/commits"])
def test_a_list_pages_through_its_link_header(repo, path):
    for n in range(5):
        repo.lock(f"app:{n}", repo.commit(f"INSERT DATA {{ :a :p {n} }}"))
    pages = [repo.get(f"{path}?limit=2", headers=JSON)]
    while "next" in pages[-1].links:
        pages.append(repo.get(pages[-1].links["next"]["url"].removeprefix(repo.url), headers=JSON))
    assert len(pages) == 3
    assert [item for page in pages for item in page.json()] == repo.json(path)
    problem(repo.get(f"{path}?limit=0"), 400)


def test_metadata_comes_in_every_format_and_honours_conditions(repo):
    path = f"/commits/{repo.commit('INSERT DATA { :a :p 1 }', message='Hello')}"
    types = ["text/turtle", "application/n-triples", "application/ld+json", "application/rdf+xml"]
    replies = [repo.get(path, headers={"Accept": media_type}) for media_type in types]
    assert [reply.headers["Content-Type"].partition(";")[0] for reply in replies] == types
    assert len({frozenset(parsed(reply)) for reply in replies}) == 1
    problem(repo.get(path, headers={"Accept": "image/png"}), 406)
    etag = replies[0].headers["ETag"]
    assert expect(repo.request("HEAD", path), 204).headers["ETag"] == etag
    expect(repo.get(path, headers={"If-None-Match": f'W/"{etag}"'}), 304)
    problem(repo.get(path, headers={"If-Match": "other"}), 412)


def test_each_hash_covers_the_commit_its_delta_and_its_parent(repo):
    repo.commit("INSERT DATA { :a :p :c, :b }", message="First")
    repo.commit("DELETE DATA { :a :p :b } ; INSERT DATA { :a :p :d }", message="Second")
    line = "{} <urn:x:a> <urn:x:p> <urn:x:{}> .\n".format
    patches = ["", line("A", "b") + line("A", "c"), line("D", "b") + line("A", "d")]
    parents = []
    for commit, patch in zip(repo.json("/commits")[::-1], patches, strict=True):
        fields = [
            "mms-commit-1",
            parents,
            "root",
            *(commit[name] for name in ("time", "message", "added", "removed")),
        ]
        text = json.dumps([*fields, hashlib.sha256(patch.encode()).hexdigest()], separators=(",", ":"))
        assert commit["hash"] == hashlib.sha256(text.encode()).hexdigest()
        parents = [commit["hash"]]


def test_a_nameservice_head_follows_its_branch_and_never_goes_back(client, repo):
    address = f"/nameservice/acme/{repo.name}:master"
    root, unborn = repo.head(), client.json(address)
    assert {name: unborn[name] for name in ("kind", "name", "branch", "retracted")} == {
        "kind": "ledger",
        "name": f"acme/{repo.name}",
        "branch": "master",
        "retracted": False,
    }
    concerns = ("commit_t", "commit", "index_t", "index", "status_v", "status", "config_v", "config")
    assert [unborn[name] for name in concerns] == [0, None, 0, None, 1, {"state": "ready"}, 0, None]

    repo.commit("INSERT DATA { :a :p 1 }")
    commit = repo.json(f"/commits/{repo.commit('INSERT DATA { :a :p 2 }')}")
    head = client.json(address)["commit"]
    assert (head["id"], head["t"]) == (commit["id"], 2)
    assert base64.b32decode(head["cid"][1:].upper() + "======").hex() == "01551220" + commit["hash"]

    expect(repo.delete("/branches/master"), 200)
    assert client.json(address)["retracted"] is True
    repo.branch("master", f"commits/{root}")
    repo.commit("INSERT DATA { :a :p 3 }")
    assert [client.json(address)[name] for name in ("retracted", "commit_t")] == [False, 4]
    problem(client.get(f"/nameservice/acme/{repo.name}:missing"), 404)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "models.example"},
        {"Host": "127.0.0.1.example"},
        {"Origin": "http://page.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
    ],
)
def test_a_web_page_cannot_reach_local_mode(repo, headers):
    problem(repo.update("INSERT DATA { :a :p 1 }", headers=headers), 403)
    assert repo.graph() == set()
