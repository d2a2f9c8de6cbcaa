"""Refs hold snapshots, and what no ref holds expires."""

import pytest

from tests.support.client import canonical, counts, expect, problem, triples
from tests.support.server import wait_until
from tests.support.stored import stored_graphs

SETTINGS = {"MMS_SNAPSHOT_GRACE": 0.3, "MMS_SWEEP_INTERVAL": 0.1}


def expired(repo, commit):
    wait_until(lambda: not repo.get(f"/commits/{commit}/graph").ok and not repo.snapshots(commit))
    return problem(repo.get(f"/commits/{commit}/graph"), 410)


def test_two_applications_share_one_snapshot_until_both_let_go(server, repo):
    commit = repo.commit("INSERT DATA { :wheel :mass 2 }")
    repo.commit("DELETE WHERE { :wheel :mass ?mass } ; INSERT DATA { :wheel :mass 3 }")
    expired(repo, commit)
    short = commit[:5]

    first, second = (repo.lock(f"{application}:{short}", commit) for application in ("app-a", "app-b"))
    (snapshot,) = repo.snapshots(commit)
    assert (snapshot["refs"], snapshot["expires_at"]) == ([f"app-a:{short}", f"app-b:{short}"], None)
    shared = {graph for other in repo.snapshots(repo.head()) for graph in other["graphs"]}
    own = tuple(set(snapshot["graphs"]) - shared)
    assert any(graph in own for graph in stored_graphs(server))

    assert repo.select("SELECT ?mass { :wheel :mass ?mass }", first) == [{"mass": "2"}]
    expect(repo.delete(f"/{first}"), 200)
    problem(repo.query("ASK {}", first), 404)
    assert [found["refs"] for found in repo.snapshots(commit)] == [[f"app-b:{short}"]]
    assert repo.select("SELECT ?mass { :wheel :mass ?mass }", second) == [{"mass": "2"}]
    expect(repo.delete(f"/{second}"), 200)

    assert "locks" in expired(repo, commit)["hint"]
    wait_until(lambda: not any(graph.startswith(own) for graph in stored_graphs(server)))
    assert repo.graph() == triples(":wheel :mass 3 .")


def test_a_lock_with_a_time_to_live_releases_itself(repo):
    commit = repo.commit("INSERT DATA { :a :p 1 }")
    repo.lock("brief", commit, ttl=0.2)
    repo.lock("lasting", repo.commit("INSERT DATA { :a :p 2 }"), ttl=3600)
    expired(repo, commit)
    assert [(lock["id"], bool(lock["expires_at"])) for lock in repo.json("/locks")] == [("lasting", True)]
    repo.lock("brief", commit)


def test_an_implicit_lock_builds_any_commit_and_lets_go_again(repo):
    root = repo.head()
    first = repo.commit("INSERT DATA { :a :p 1 }")
    repo.commit("INSERT DATA { :a :p 2 }")
    for commit, content in ((root, set()), (first, triples(":a :p 1 ."))):
        expired(repo, commit)
        assert repo.graph(f"locks/Commit.{commit}") == content
        expired(repo, commit)
    assert repo.json("/locks") == []


def test_an_idle_branch_gets_a_staging_twin_that_the_next_commit_uses(repo):
    head = repo.commit("INSERT DATA { :a :p 1 }")
    (twin,) = wait_until(lambda: [found for found in repo.snapshots(head) if found["kind"] == "staging"])
    assert twin["refs"] == ["master"]
    assert repo.snapshots(repo.commit("INSERT DATA { :a :p 2 }"))[0]["graphs"] == twin["graphs"]


def test_what_every_snapshot_holds_is_folded_into_the_base(server, repo):
    head = repo.commit("INSERT DATA { :a :p 1, 2 }")
    base = repo.snapshots(head)[0]["graphs"][0]
    wait_until(lambda: stored_graphs(server).get(base) == 2)
    assert repo.graph() == triples(":a :p 1, 2 .")


def test_a_deleted_repo_leaves_no_graph_and_nothing_to_its_successor(server, client, repo):
    prefix = repo.snapshots(repo.commit("INSERT DATA { :a :p 1.50 }"))[0]["graphs"][0].partition("layer:")[0]
    assert any(graph.startswith(prefix) for graph in stored_graphs(server))
    expect(repo.delete(), 200)
    problem(repo.query("ASK {}"), 404)
    assert client.new_repo(repo.name).graph() == set()
    wait_until(lambda: not any(graph.startswith(prefix) for graph in stored_graphs(server)))


@pytest.mark.parametrize(("folder", "files"), [("gist", 6), ("qudt", 2)])
def test_real_models_come_back_term_for_term(repo, test_data, folder, files):
    changes, loaded = {}, {}
    for path in sorted((test_data / folder).glob("*.ttl")):
        response = repo.load(path.read_bytes(), message=path.name)
        changes[path.stem], loaded[response.headers["MMS-Commit"]] = counts(response), path
        again = repo.load(path.read_bytes())
        assert (counts(again), again.headers["ETag"]) == ((0, 0), response.headers["ETag"])
    assert len(loaded) == files
    if folder == "gist":
        assert sum(changes["gistCore-v12.1.0"]) <= 200
    else:
        assert changes["quantity-kinds-2026-08-05"] == (339, 238)

    repo.commit("CLEAR DEFAULT")
    for commit in loaded:
        expired(repo, commit)
    for commit, path in loaded.items():
        original = triples(path.read_text(encoding="utf-8"))
        assert canonical(repo.graph(repo.lock(f"check:{commit}", commit))) == canonical(original)
