"""Metrics and the log."""

import json
import socket

import pytest

from tests.support.client import expect, problem
from tests.support.metrics import scrape
from tests.support.proxy import FaultProxy
from tests.support.server import Server, wait_until
from tests.support.tokens import SECRET, bearer, signed_in

SETTINGS = {"MMS_SWEEP_INTERVAL": 0.2}


def entries(server, **wanted):
    """Every line must be JSON."""
    lines = [json.loads(line) for line in server.log().split("\n")[:-1]]
    return [entry for entry in lines if wanted.items() <= entry.items()]


def test_metrics_count_commits_replies_and_jobs(client, repo):
    before = scrape(client)
    repo.commit("INSERT DATA { :a :p 1 }")
    expect(repo.update("INSERT DATA { :a :p 1 }"), 200)
    problem(repo.update("INSERT"), 400)

    def more(*key):
        return scrape(client).get(key, 0) - before.get(key, 0)

    wait_until(lambda: more("mms_replies_total", "400") == 1 and more("mms_job_runs_total", "sweep", "done"))
    assert more("mms_commit_seconds_count") == 1
    assert more("mms_commit_seconds_sum") > 0
    assert repo.name not in client.get("/metrics").text


def test_gauges_follow_the_store(tmp_path):
    with Server(tmp_path, MMS_SWEEP_INTERVAL=3600) as server:
        repo = (client := server.client()).new_repo()
        repo.lock("v1", repo.commit("INSERT DATA { :a :p 1, 2, 3 }"))
        repo.commit("INSERT DATA { :a :p 4 }")
        found = scrape(client)
        assert found["mms_overlay_triples", "largest"] == 4
        assert found["mms_snapshots", "model"] == len(repo.snapshots())
        assert (found["mms_records", "lock"], found["mms_watermark_lag", "history"]) == (1, 2)
        server.restart(MMS_SWEEP_INTERVAL=0.1)
        wait_until(lambda: scrape(server.client())["mms_watermark_lag", "history"] == 0)


def test_any_worker_reports_the_sum_of_all(fuseki, tmp_path):
    with Server(tmp_path, fuseki.url, "--workers", "2") as server:
        name = server.client().new_repo().name
        for n in range(20):
            server.client().repo(name).commit(f"INSERT DATA {{ :a :p {n} }}")
        assert {scrape(server.client())["mms_commit_seconds_count",] for _ in range(10)} == {20}


def test_a_request_is_logged_under_its_id_without_its_content(server, repo):
    reply = repo.update("INSERT DATA { :a :p 'classified' }", message="classified")
    (entry,) = wait_until(lambda: entries(server, request_id=reply.headers["X-Request-Id"]))
    assert (entry["method"], entry["status"], entry["user"]) == ("POST", 201, "root")
    assert entry["commit"] == reply.headers["MMS-Commit"]
    assert "classified" not in server.log()


@pytest.mark.parametrize(("given", "is_kept"), [("trace-7", True), ('a "b"', False), ("x" * 200, False)])
def test_a_callers_request_id_is_kept_if_it_is_plain(client, given, is_kept):
    answered = client.get("/nowhere", headers={"X-Request-Id": given}).headers["X-Request-Id"]
    assert answered
    assert (answered == given) == is_kept


def test_a_path_cannot_forge_a_line(server, client):
    reply = client.get('/x%0A{"level": "error"}')
    (entry,) = wait_until(lambda: entries(server, request_id=reply.headers["X-Request-Id"]))
    assert (entry["path"], entry["level"]) == ('/x\n{"level": "error"}', "info")


def test_metrics_need_a_reader_and_the_log_has_no_secret(fuseki, tmp_path):
    store = fuseki.url.replace("//", "//someone:open-sesame@")
    token = bearer("root")["Authorization"].split()[1]
    with Server(tmp_path, store, JWT_SECRET=SECRET, MMS_LOG_LEVEL="debug") as server:
        problem(server.client().get("/metrics"), 401)
        problem(signed_in(server, "nobody").get("/metrics"), 403)
        root = signed_in(server, "root")
        assert scrape(root)
        for secret in (token, SECRET, store):
            last = root.get(f"/{secret}").headers["X-Request-Id"]
        wait_until(lambda: entries(server, request_id=last))
        assert entries(server, path="/metrics", level="debug")
        assert [text for text in (token, SECRET, "open-sesame") if text in server.log()] == []


def test_the_level_silences_requests(tmp_path):
    with Server(tmp_path, MMS_LOG_LEVEL="Warning") as server:
        server.client().new_repo()
        server.stop()
        assert server.log() == ""


@pytest.mark.parametrize(
    "line", [b"GET /?query=classified text", b"GET /" + b"-eyJ" * 250_000], ids=["query", "long"]
)
def test_a_malformed_request_is_logged_without_its_text(server, line):
    before = len(entries(server, logger="gunicorn.error"))
    with socket.create_connection(("127.0.0.1", int(server.url.rpartition(":")[2])), 30) as connection:
        connection.sendall(line + b"\r\n\r\n")
        assert b" 400 " in connection.recv(100)
    (entry,) = entries(server, logger="gunicorn.error")[before:]
    assert entry["message"].startswith("Invalid request")
    assert [text for text in ("classified", "eyJ") if text in entry["message"]] == []


def test_counters_are_served_while_the_store_is_away(fuseki, tmp_path):
    with FaultProxy(fuseki.url) as proxy, Server(tmp_path, proxy.url) as server:
        proxy.down()
        problem((client := server.client()).get("/orgs"), 503)
        wait_until(lambda: scrape(client).get(("mms_replies_total", "503")))
