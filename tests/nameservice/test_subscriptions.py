"""Long polls and event streams."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext
from pathlib import Path

import pytest

from mms.nameservice.change_notifier import MOST_WATCHERS
from mms.server.open_files import raise_limit
from tests.support.client import expect, problem
from tests.support.server import Server, environment, wait_until
from tests.support.tokens import SECRET, bearer, grant, signed_in

SETTINGS = {"JWT_SECRET": SECRET}
AS_FEW_FILES_AS_ON_MACOS = """
import resource
resource.setrlimit(resource.RLIMIT_NOFILE, (256, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
"""


@pytest.fixture
def client(server):
    return signed_in(server, "root")


@pytest.fixture
def address(repo):
    return f"acme/{repo.name}:master"


def watch(client, timeout=30, **body):
    return expect(client.post(f"/nameservice/watch?timeout={timeout}", json=body), 200).json()["changes"]


def follow(client, headers=None, **parameters):
    return expect(client.get("/nameservice/events", params=parameters, headers=headers, stream=True), 200)


def events_of(stream):
    """Each as its id and its changes."""
    for line in stream.iter_lines(None, decode_unicode=True):
        if line.startswith("id:"):
            id_ = line.removeprefix("id:").strip()
        elif line.startswith("data:"):
            yield id_, json.loads(line.removeprefix("data:"))["changes"]


def test_a_watcher_in_any_process_hears_of_a_commit_and_of_nothing_else(
    server, client, repo, address, tmp_path
):
    with Server(tmp_path, server.store, **SETTINGS) if server.store else nullcontext(server) as other:
        theirs, known = other.client(headers=bearer("root")), {address: {"commit_t": 0}}
        with ThreadPoolExecutor(1) as pool, follow(theirs, address=address, concern="status") as statuses:
            waiting = pool.submit(watch, theirs, subscriptions=known)
            next(events := events_of(statuses))
            client.new_repo().commit("INSERT DATA { :a :p 1 }")
            expect(client.put(f"/nameservice/{address}/status", json={"new": {"v": 2, "payload": {}}}), 200)
            # Once their process tells of the status, it has woken whoever it would wake for both changes.
            assert next(events)[1][address]["status_v"] == 2
            assert watch(theirs, 0, subscriptions=known) == {}
            commit = repo.commit("INSERT DATA { :a :p 1 }")
            assert waiting.result() == watch(theirs, 0, subscriptions=known)
            assert waiting.result()[address]["commit"]["id"] == commit


def test_a_watcher_of_a_kind_hears_of_every_record_that_it_does_not_know(client, repo):
    known = {at: {"commit_t": record["commit_t"]} for at, record in watch(client, kind="ledger").items()}
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(watch, client, kind="ledger", subscriptions=known)
        expect(client.put(f"/nameservice/acme/{repo.name}/x:main", json={"source_type": "f:X"}), 201)
        repo.branch("new")
        assert list(waiting.result()) == [f"acme/{repo.name}:new"]


@pytest.mark.parametrize(
    "body",
    [
        {},
        {"kind": "repo"},
        {"subscriptions": {"a/b": {}}},
        {"subscriptions": {"a/b:c": {"commit": 1}}},
        {"subscriptions": {"a/b:c": {"commit_t": "1"}}},
        {"kind": "ledger", "concerns": [[]]},
    ],
)
def test_a_malformed_subscription_is_refused(client, body):
    problem(client.post("/nameservice/watch", json=body), 400)


def test_a_stream_resumes_without_missing_or_repeating_a_change(client, repo, address):
    with follow(client, address=address, concern="head") as stream:
        events = events_of(stream)
        assert next(events)[1][address]["commit_t"] == 0
        repo.commit("INSERT DATA { :a :p 1 }")
        last, changes = next(events)
        assert changes[address]["commit_t"] == 1
    other = f"acme/{client.new_repo().name}:master"
    with follow(client, {"Last-Event-ID": last}, address=[address, other], concern="head") as stream:
        assert list(next(events_of(stream))[1]) == [other]
    with follow(client, address=address, timeout=0.01) as stream:
        assert stream.text.startswith("retry:")
    repo.commit("INSERT DATA { :a :p 2 }")
    with follow(client, {"Last-Event-ID": last}, address=address, concern="head") as stream:
        assert next(events_of(stream))[1][address]["commit_t"] == 2
    problem(client.get("/nameservice/events", headers={"Last-Event-ID": "x"}), 400)


def test_a_revoked_right_stops_an_open_stream_from_telling(server, client, repo, address):
    kept = client.new_repo()
    revoked, _ = (
        grant(client, "m-user:follower", "ReadRepo", f"/orgs/acme/repos/{r.name}") for r in (repo, kept)
    )
    with follow(signed_in(server, "follower"), kind="ledger") as stream:
        events = events_of(stream)
        assert address in next(events)[1]
        expect(client.delete(revoked), 200)
        for changed in (repo, kept):
            changed.commit("INSERT DATA { :a :p 1 }")
        assert list(next(events)[1]) == [f"acme/{kept.name}:master"]


def test_watchers_are_capped_leave_room_for_others_and_do_not_hold_up_a_stop(tmp_path):
    raise_limit()  # The test holds the other end of each connection.
    with Server(tmp_path, prelude=AS_FEW_FILES_AS_ON_MACOS) as server, ExitStack() as stack:
        repo = (client := server.client()).new_repo()
        streams = [stack.enter_context(follow(client, kind="graph_source")) for _ in range(MOST_WATCHERS)]
        assert problem(client.post("/nameservice/watch", json={"kind": "ledger"}), 503)["code"] == "busy"
        repo.commit("INSERT DATA { :a :p 1 }")
        assert server.stop() == 0
        assert list(events_of(streams[0])) == []


def test_the_example_indexer_follows_a_branch(server, client, repo, address):
    command = [
        sys.executable,
        Path(__file__).parents[2] / "examples" / "follow_branch.py",
        server.url,
        address,
    ]
    settings = environment(MMS_TOKEN=bearer("root")["Authorization"].split()[1], no_proxy="*")
    record = f"/nameservice/acme/{repo.name}/counts:master"
    with subprocess.Popen(command, env=settings, stdout=subprocess.DEVNULL) as indexer:
        try:
            for n in (1, 2):
                repo.commit(f"INSERT DATA {{ :a :p {n} }}")
                wait_until(
                    lambda n=n: client.get(f"{record}/index").json() == {"v": n, "payload": {"triples": n}}
                )
        finally:
            indexer.kill()
