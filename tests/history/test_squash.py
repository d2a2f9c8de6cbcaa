from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.client import expect, problem, triples
from tests.support.server import Server

SETTINGS = {"MMS_SNAPSHOT_GRACE": 0, "MMS_SWEEP_INTERVAL": 0.2}


def history(repo, length):
    return [
        repo.commit(f"DELETE WHERE {{ :a :p ?o }} ; INSERT DATA {{ :a :p {n} ; :q {n} }}")
        for n in range(length)
    ]


def squash(repo, older, newer):
    return repo.post(
        "/squash", f"<> mms:srcRef mor-lock:Commit.{older} ; mms:dstRef mor-lock:Commit.{newer} ."
    )


def test_a_squash_keeps_the_newer_commit_and_rehashes_its_descendants(client, repo):
    commits, address = history(repo, 5), f"/nameservice/acme/{repo.name}:master"
    before, record = {commit["id"]: commit for commit in repo.json("/commits")}, client.json(address)
    contents = {commit: repo.graph(f"locks/Commit.{commit}") for commit in commits}
    expect(repo.delete(f"/locks/Commit.{commits[1]}"), 200)
    problem(repo.delete(f"/locks/Commit.{commits[4]}"), 409)
    expect(squash(repo, commits[0], commits[3]), 200)

    last, newer, older, _ = repo.json("/commits")
    assert [commit["id"] for commit in (older, newer, last)] == [commits[0], commits[3], commits[4]]
    assert (newer["parents"], newer["added"], newer["removed"]) == ([commits[0]], 4, 1)
    assert [commit["hash"] == before[commit["id"]]["hash"] for commit in (older, newer, last)] == [
        True,
        False,
        False,
    ]
    assert client.json(address)["commit_t"] > record["commit_t"]
    assert client.json(address)["commit"]["cid"] != record["commit"]["cid"]
    problem(repo.get(f"/locks/Commit.{commits[1]}/graph"), 404)
    repo.commit("CLEAR DEFAULT")
    assert [len(repo.json("/commits", limit=n)) for n in (3, 4, 9)] == [3, 4, 5]
    for commit in (commits[0], commits[3], commits[4]):
        assert repo.graph(f"locks/Commit.{commit}") == contents[commit]


def test_a_squash_spares_whatever_is_in_use(repo):
    commits = history(repo, 4)
    repo.lock("held", commits[1])
    assert "locks/held" in problem(squash(repo, commits[0], commits[2]), 400)["detail"]
    repo.commit("CLEAR DEFAULT", repo.branch("side", f"commits/{commits[2]}"))
    assert "another child" in problem(squash(repo, commits[1], commits[3]), 400)["detail"]
    for older, newer in ((2, 0), (1, 1)):
        assert "does not descend" in problem(squash(repo, commits[older], commits[newer]), 400)["detail"]
    problem(repo.post("/squash", "<> mms:srcRef mor-lock:held ; mms:dstRef mor-branch:master ."), 404)
    problem(repo.post("/squash", "<> mms:srcRef mor-lock:held ."), 400)
    expect(squash(repo, commits[0], commits[1]), 200)
    assert len(repo.json("/commits")) == 6


def test_a_squash_spares_a_commit_that_a_collection_lists(client, repo):
    commits = history(repo, 3)
    expect(
        client.put(
            "/orgs/acme/collections/c", f"<> mms:collects <{repo.iri}/locks/Commit.{commits[1][:8]}> ."
        ),
        201,
    )
    problem(squash(repo, commits[0], commits[2]), 409)


def test_a_squash_may_race_commits(repo):
    commits = history(repo, 9)
    with ThreadPoolExecutor(1) as pool:
        later = pool.submit(history, repo, 8)
        for n in (0, 2, 4, 6):
            expect(squash(repo, commits[n], commits[n + 2]), 200)
    listed = repo.json("/commits")
    assert [commit["id"] for commit in listed[-2::-1]] == commits[::2] + later.result()
    assert [commit["parents"] for commit in listed[:-1]] == [[commit["id"]] for commit in listed[1:]]


def test_another_process_forgets_what_it_had_cached(server, repo, tmp_path):
    if not server.store:
        pytest.skip("only a remote store can be shared")
    commits = history(repo, 4)
    with Server(tmp_path, server.store, **SETTINGS) as other:
        theirs = other.client().repo(repo.name)
        theirs.graph(f"locks/Commit.{commits[1]}")
        expect(squash(repo, commits[0], commits[2]), 200)
        assert theirs.json(f"/commits/{commits[3]}") == repo.json(f"/commits/{commits[3]}")
        assert theirs.graph(f"locks/Commit.{commits[0]}") == triples(":a :p 0 ; :q 0 .")
