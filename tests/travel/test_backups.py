"""Backups, and the way from one kind of store to the other."""

import itertools
import os
import threading
from concurrent.futures import ThreadPoolExecutor

from tests.support.client import expect, problem
from tests.support.command import Command
from tests.support.server import Server
from tests.support.tokens import SECRET, bearer, grant, signed_in

SHAPES = "PREFIX sh: <http://www.w3.org/ns/shacl#> [] sh:targetObjectsOf <urn:x:n> ; sh:maxInclusive 5 ."
ROOT = bearer("root")["Authorization"].split()[1]
R = "/orgs/acme/repos/probe"
LISTS = ("branches", "locks", "commits", "scratches", "artifacts", "threads", "namespaces", "verify")
PATHS = [
    *("/orgs", "/repos", "/repos?archived", "/policies", "/groups", "/tags", "/orgs/acme/collections"),
    *(f"{R}/{name}" for name in LISTS),
    *(f"{R}/{version}/graph" for version in ("branches/master", "branches/side", "locks/v1", "scratches/s")),
    *(
        f"{R}/branches/master/shapes",
        "/orgs/acme/collections/c/graph",
        "/nameservice/acme/probe:master/config",
    ),
    *("/nameservice/acme/probe:side/head", "/orgs/acme/repos/old/branches/master/graph"),
]


def furnish(client):
    repo, old = client.new_repo("probe"), client.new_repo("old")
    repo.lock("v1", repo.commit("INSERT DATA { :a :p 01, 1.50, [ :q 'é\\n' ] ; <http://h.example/../x> 1 }"))
    repo.load("".join(f":s{n} :p '{os.urandom(60).hex()}' ." for n in range(6000)), repo.branch("side"))
    repo.commit("INSERT DATA { :b :n 2 }")
    old.commit("INSERT DATA { :a :p 1 }", old.branch("other"))
    old.commit("INSERT DATA { :b :p 1 }")
    expect(old.merge("other"), 201)
    for reply in (
        repo.put("/scratches/s"),
        repo.put("/scratches/s/graph", "<urn:a> <urn:p> 1.50, [] ."),
        repo.put("/branches/master/shapes", SHAPES),
        repo.put("/tags/flight"),
        repo.post("/threads", json={"commit": "master", "contents": "Good"}),
        client.put("/groups/team"),
        client.put("/orgs/acme/collections/c", f"<> mms:collects <{repo.iri}/locks/v1> ."),
        old.put("/archive"),
    ):
        expect(reply, 200, 201, 204)
    grant(client, "m-user:reader", "ReadRepo", R)
    artifact = repo.post("/artifacts", os.urandom(1_000_000), headers={"Content-Type": "image/png"})
    return artifact.headers["Location"].removeprefix("http://layer1-service")


def everything(server, *more):
    client, accept = signed_in(server, "root"), {"Accept": "application/json, text/turtle;q=0.5"}
    replies = {path: client.get(path, headers=None if path.endswith("graph") else accept) for path in PATHS}
    return {
        path: expect(reply, 200).content
        for path, reply in (replies | {p: client.get(p) for p in more}).items()
    }


def test_a_backup_leads_to_fuseki_and_back(fuseki, tmp_path):
    fuseki.clear()
    files = [tmp_path / name for name in ("first.backup", "second.backup")]
    with Server(tmp_path / "first", JWT_SECRET=SECRET) as first:
        artifact = furnish(signed_in(first, "root"))
        original = everything(first, artifact)
        Command(first, MMS_TOKEN=ROOT)("backup", files[0])
        assert files[0].stat().st_mode & 0o077 == 0
        assert "new store" in Command(first, MMS_TOKEN=ROOT).fails("restore", files[0])
    for number, store in enumerate((fuseki.url, None)):
        with Server(tmp_path / str(number), store, JWT_SECRET=SECRET) as server:
            assert (
                Command(server, MMS_TOKEN=ROOT)("restore", files[number])
                == "Restored acme/old, acme/probe.\n"
            )
            assert everything(server, artifact) == original
            Command(server, MMS_TOKEN=ROOT)("backup", files[1])
            repo = signed_in(server, "root").repo("probe")
            problem(repo.update("INSERT DATA { :b :n 9 }"), 422)
            expect(repo.merge("side"), 201)
            expect(repo.delete("/locks?namespace=none"), 200)
            assert len(repo.json("/branches/master/blame", subject="urn:x:s7")) == 1
            problem(signed_in(server, "reader").get("/backup"), 403)
            assert "Traceback" not in server.log()


def test_a_backup_is_of_one_instant_while_writes_go_on(server, client, tmp_path):
    repos, stop = [client.new_repo(name) for name in ("one", "two")], threading.Event()

    def write():
        for n in itertools.takewhile(lambda _: not stop.is_set(), itertools.count()):
            for repo in repos:
                repo.commit(f"INSERT DATA {{ :a :p {n} }}")

    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(write)
        while len(repos[1].graph()) < 5:
            Command(server)("backup", tmp_path / "backup")
        Command(server)("backup", tmp_path / "backup")
        stop.set()
        writing.result()
    with Server(tmp_path) as other:
        Command(other)("restore", tmp_path / "backup")
        one, two = (other.client().repo(name) for name in ("one", "two"))
        assert len(one.graph()) - len(two.graph()) in (0, 1)
        assert (len(two.graph()) >= 5, one.json("/verify")["ok"], two.json("/verify")["ok"]) == (
            True,
            True,
            True,
        )


def test_a_cut_backup_or_another_root_is_refused_and_leaves_the_store_new(server, repo, tmp_path):
    Command(server)("backup", whole := tmp_path / "whole")
    (cut := tmp_path / "cut").write_bytes(whole.read_bytes()[:-20])
    with Server(tmp_path / "a") as same, Server(tmp_path / "b", MMS_ROOT_CONTEXT="http://far") as other:
        assert "cut short" in Command(same).fails("restore", cut)
        assert "MMS_ROOT_CONTEXT" in Command(other).fails("restore", whole)
        Command(same)("restore", whole)
