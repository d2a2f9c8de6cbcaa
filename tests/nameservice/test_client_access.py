"""Records, pushes and who may see them. The rules themselves are tested on each backend."""

import pytest

from tests.support.client import expect, problem
from tests.support.tokens import SECRET, grant, signed_in

SETTINGS = {"JWT_SECRET": SECRET}
READY = {"v": 1, "payload": {"state": "ready"}}


@pytest.fixture
def client(server):
    return signed_in(server, "root")


@pytest.fixture
def ledger(repo):
    return f"/nameservice/acme/{repo.name}:master"


@pytest.fixture
def source(client, repo):
    path = f"/nameservice/acme/{repo.name}/vectors:main"
    body = {"source_type": "f:HnswIndex", "dependencies": [f"acme/{repo.name}:master"], "config": {"m": 16}}
    expect(client.put(path, json={"kind": "graph_source", **body}), 201)
    return path


def push(client, path, expected, v, payload, **parameters):
    return client.put(
        path, json={"expected": expected, "new": {"v": v, "payload": payload}}, params=parameters
    )


def test_a_graph_source_is_registered_listed_pushed_to_and_retracted(client, source):
    record = client.json(source)
    assert [record[name] for name in ("kind", "config_v", "config", "index_t")] == [
        "graph_source",
        1,
        {"m": 16},
        0,
    ]
    assert record in client.json("/nameservice", kind="graph_source", source_type="f:HnswIndex")
    assert record not in client.json("/nameservice", kind="ledger")
    problem(client.put(source, json={"source_type": "f:Other"}), 409)

    expect(push(client, f"{source}/index", {"v": 0, "payload": None}, 5, {"id": "a"}), 200)
    stale = problem(push(client, f"{source}/index", {"v": 0, "payload": None}, 6, {"id": "b"}), 409)
    assert stale["actual"] == client.json(f"{source}/index") == {"v": 5, "payload": {"id": "a"}}
    problem(push(client, f"{source}/index", stale["actual"], 5, {"id": "b"}), 409)
    expect(push(client, f"{source}/index", stale["actual"], 5, {"id": "b"}, rebuild="true"), 200)
    expect(push(client, f"{source}/index", None, 7, {"id": "c"}), 200)

    retracted = expect(client.delete(source), 200).json()
    assert [retracted[name] for name in ("retracted", "status_v", "config")] == [True, 2, None]
    problem(push(client, f"{source}/index", None, 8, {}), 409)
    revived = expect(client.put(source, json={"source_type": "f:Other"}), 201).json()
    assert [revived[name] for name in ("retracted", "status_v", "index_t", "index")] == [False, 3, 7, None]


@pytest.mark.parametrize(
    ("concern", "body", "status"),
    [
        ("status", "{", 400),
        ("status", "[" * 100_000, 400),
        ("status", '{"new": {"v": "2"}}', 400),
        ("status", '{"new": {"v": true}}', 400),
        ("status", '{"new": {"v": 1e30}}', 400),
        ("status", '{"new": {"v": 2, "payload": {"x": NaN}}}', 400),
        ("status", '{"new": {"v": 2, "payload": {"x": "\\ud800"}}}', 400),
        ("status", '{"new": {"v": 2, "payload": "busy"}}', 400),
        ("status", '{"expect": {"v": 0}, "new": {"v": 2}}', 400),
        ("status", '{"new": {"v": 2, "payload": {"x": "' + "x" * 20_000 + '"}}}', 413),
        ("status", '{"expected": {"v": 1, "payload": {}}, "new": {"v": 2}}', 409),
        ("status", '{"new": {"v": 1}}', 409),
        ("head", '{"new": {"v": 9, "payload": {}}}', 400),
        ("colour", '{"new": {"v": 9}}', 404),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_stale_or_malformed_push_changes_nothing(client, ledger, concern, body, status):
    before = client.json(ledger)
    problem(client.put(f"{ledger}/{concern}", body), status)
    assert client.json(ledger) == before


def test_commits_and_pushes_to_a_branchs_other_concerns_leave_each_other_alone(client, repo, ledger):
    payload = {"state": 'x" } ; DROP ALL \\ é\n'}
    repo.commit("INSERT DATA { :a :p 1 }")
    expect(push(client, f"{ledger}/status", READY, 2, payload), 200)
    repo.commit("INSERT DATA { :a :p 2 }")
    assert [client.json(ledger)[name] for name in ("commit_t", "status_v", "status")] == [2, 2, payload]
    problem(client.delete(ledger), 400)
    problem(client.put(ledger, json={"source_type": "f:Other"}), 409)


def test_a_branch_knows_its_source_and_counts_its_children(client, repo, ledger):
    for name in ("a", "b"):
        repo.branch(name)
    expect(repo.delete("/branches/a"), 200)
    assert client.json(ledger)["branches"] == 1
    assert client.json(ledger.replace(":master", ":b"))["source_branch"] == "master"


def test_a_deleted_repo_takes_its_graph_sources_and_their_settings_along(client, repo, source):
    expect(repo.delete(), 200)
    assert [client.json(source)[name] for name in ("retracted", "config")] == [True, None]


def test_records_follow_the_rights_on_their_repo(server, client, repo, ledger, source):
    other, writer = client.new_repo(), signed_in(server, f"w{repo.name}")
    grant(client, f"m-user:w{repo.name}", "WriteRepo", f"/orgs/acme/repos/{repo.name}")
    foreign = f"acme/{other.name}:master"
    derived = f"/nameservice/acme/{repo.name}/joined:main"
    problem(writer.put(derived, json={"source_type": "f:X", "dependencies": [foreign]}), 403)
    expect(client.put(derived, json={"source_type": "f:X", "dependencies": [foreign]}), 201)
    assert {f"/nameservice/{record['address']}" for record in writer.json("/nameservice")} == {ledger, source}
    for path in (derived, f"/nameservice/{foreign}"):
        problem(writer.get(path), 403)
    expect(push(writer, f"{source}/index", None, 1, {}), 200)
    problem(push(writer, f"{source}/index", None, 1, {"again": True}, rebuild="true"), 403)
    problem(push(writer, f"{ledger}/config", None, 1, {}), 403)
    problem(writer.post("/nameservice/watch?timeout=0", json={"subscriptions": {foreign: {}}}), 403)
    changes = writer.post("/nameservice/watch", json={"kind": "ledger"}).json()["changes"]
    assert list(changes) == [f"acme/{repo.name}:master"]
