import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.client import expect, problem
from tests.support.server import Server, wait_until

SETTINGS = {"MMS_SWEEP_INTERVAL": 0.2}
MODEL = """:wheel :name "Front wheel" ; :note "Wheel with a titanium wheel hub"@en .
    :mast :name "Mâts" ; :note "Carries the cameras, above the front wheel and far from any other part" .
    :arm :limit [ :note "Torque limit" ] ; :mass 4.50 ."""


def subjects(repo, words, **parameters):
    hits = repo.json("/branches/master/search", q=words, **parameters)["hits"]
    return [hit["subject"].removeprefix("urn:x:") for hit in hits]


@pytest.fixture
def source(repo):
    repo.load(MODEL)
    return f"/nameservice/acme/{repo.name}/search:master"


def test_hits_are_ranked_and_a_search_is_only_ever_words(client, repo, source):
    problem(client.get(source), 404)
    found = repo.json("/branches/master/search", q="WHEEL")
    assert (found["index_t"], [hit["subject"] for hit in found["hits"]]) == (1, ["urn:x:wheel", "urn:x:mast"])
    assert found["hits"][0]["score"] > found["hits"][1]["score"]
    assert "titanium wheel" in found["hits"][0]["snippet"]
    assert (subjects(repo, "mats"), subjects(repo, "4.50"), subjects(repo, "wheel", limit=1)) == (
        ["mast"],
        ["arm"],
        ["wheel"],
    )
    assert subjects(repo, "torque")[0].startswith("_:")
    assert subjects(repo, 'key:position AND -"titanium^ (*') == ["wheel", "mast"]
    assert subjects(repo, "") == subjects(repo, "position") == []
    problem(repo.get("/branches/master/search"), 400)
    record = client.json(source)
    assert [record[name] for name in ("source_type", "dependencies", "index_t")] == [
        "f:Bm25Index",
        [f"acme/{repo.name}:master"],
        1,
    ]


def test_the_index_follows_commits_by_itself(client, repo, source):
    subjects(repo, "wheel")
    repo.commit(
        "DELETE WHERE { :wheel :note ?o } ; DELETE WHERE { :mast ?p ?o } ;"
        'INSERT DATA { :hub :name "Titanium" }'
    )
    wait_until(lambda: client.json(source)["index_t"] == 2)
    assert (subjects(repo, "titanium"), subjects(repo, "front")) == (["hub"], ["wheel"])


def test_text_is_found_once_in_whichever_graphs_it_is(client, repo, source):
    def snippets():
        return [hit["snippet"] for hit in repo.json("/branches/master/search", q="מקדחה")["hits"]]

    subjects(repo, "wheel")
    name = ":drill :name 'מקדחה'@he--rtl"
    repo.commit(f"INSERT DATA {{ GRAPH :a {{ {name} }} GRAPH :b {{ {name} }} }}")
    assert snippets() == ["מקדחה"]
    repo.commit("DROP GRAPH :a")
    assert snippets() == ["מקדחה"]
    expect(client.put(f"{source}/config", json={"new": {"v": 1, "payload": {"fields": ["urn:x:name"]}}}), 200)
    assert snippets() == ["מקדחה"]
    repo.commit("DROP GRAPH :b")
    assert snippets() == []


def test_min_t_waits_for_a_commit(repo, source):
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(subjects, repo, "drill", min_t=2)
        repo.commit('INSERT DATA { :drill :name "Drill" }')
        assert waiting.result() == ["drill"]


def test_min_t_waits_no_longer_than_a_query_may_run(tmp_path):
    with Server(tmp_path, MMS_QUERY_TIMEOUT=0.2) as server:
        problem(server.client().new_repo().get("/branches/master/search?q=x&min_t=9"), 504)


def test_a_new_config_rebuilds_the_index_at_the_same_t(client, repo, source):
    assert subjects(repo, "camera") == []

    def configure(v, payload):
        return client.put(f"{source}/config", json={"new": {"v": v, "payload": payload}})

    for payload in ({"k1": 2}, {"fields": ["name"]}, {"stemmer": "klingon"}, {"stemmer": 1}):
        problem(configure(1, payload), 400)
    expect(configure(1, {"fields": ["urn:x:note"], "stemmer": "english", "b": 0.75}), 200)
    assert (subjects(repo, "camera"), subjects(repo, "mats")) == (["mast"], [])
    assert [client.json(source)["index"][name] for name in ("index_t", "rev")] == [1, 1]


def test_a_branch_that_is_made_again_is_searched_as_it_now_is(client, repo, source):
    root = repo.json("/commits")[-1]["id"]
    assert subjects(repo, "wheel")
    expect(repo.delete("/branches/master"), 200)
    assert client.json(source)["retracted"]
    repo.branch("master", f"commits/{root}")
    assert subjects(repo, "wheel") == []


@pytest.mark.parametrize("damage", ["deleted", "garbled", "segments"])
def test_a_lost_index_is_rebuilt_and_a_needless_one_deleted(tmp_path, damage):
    with Server(tmp_path, **SETTINGS) as server:
        repo = server.client().new_repo()
        repo.load(MODEL)
        before = subjects(repo, "wheel")
        server.kill()
        (folder,) = (server.data / "search").iterdir()
        for file in folder.glob("*.json" if damage == "garbled" else "*.store"):
            file.write_bytes(b"garbage")
        if damage == "deleted":
            shutil.rmtree(folder.parent)
        server.start()
        assert subjects(repo, "wheel") == before
        expect(repo.delete(), 200)
        wait_until(lambda: not folder.exists())
