"""`mms serve`: starting, refusing to start, and stopping."""

import socket
import stat

import pytest

from tests.support.client import expect, triples
from tests.support.forked_command import run_forked
from tests.support.server import Server, environment


def refusal(tmp_path, *arguments, **settings):
    ended = run_forked(
        ["serve", "--data", tmp_path / "data", "--port", "0", *arguments], environment(**settings)
    )
    assert ended.returncode != 0
    assert "Traceback" not in ended.stderr
    return ended.stderr


@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        (["--host", "0.0.0.0"], {}, "every caller is root"),
        (["--workers", "2"], {}, "takes one worker"),
        (["--store", "fuseki/mms"], {}, "URL of a dataset"),
        ([], {"MMS_SNAPSHOT_GRACE": "soon"}, "MMS_SNAPSHOT_GRACE must be a number"),
        ([], {"MMS_COMPACT_AFTER": "-1"}, "MMS_COMPACT_AFTER must be a number, 0 or more"),
        ([], {"MMS_LOG_LEVEL": "loud"}, "MMS_LOG_LEVEL must be debug"),
        (["--store", "http://127.0.0.1:port/mms"], {}, "URL, proxy or certificates"),
        ([], {"MMS_ROOT_CONTEXT": "no root"}, "MMS_ROOT_CONTEXT must be a URL"),
        ([], {"JWT_JWKS_URL": "keys.json"}, "JWT_JWKS_URL must be"),
        ([], {"FLEXO_MMS_UPDATE_URL": "http://127.0.0.1:1/"}, "must be set together"),
    ],
)
def test_a_bad_start_names_its_cause(tmp_path, arguments, settings, cause):
    assert cause in refusal(tmp_path, *arguments, **settings)


def test_a_port_in_use_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "already in use" in refusal(tmp_path, "--port", str(taken.getsockname()[1]))


def test_the_data_folder_is_private_and_takes_one_service(tmp_path):
    with Server(tmp_path) as server:
        assert "another process is using" in refusal(tmp_path)
        expect(server.client().get("/health"), 200)
        modes = {stat.S_IMODE(path.stat().st_mode) for path in [server.data, *server.data.rglob("*")]}
        assert modes == {0o700, 0o600}


def test_the_root_is_fixed_when_the_store_is_set_up(tmp_path):
    with Server(tmp_path, MMS_ROOT_CONTEXT="https://models.example/mms/") as server:
        assert server.client().put("/orgs/a").headers["Location"] == "https://models.example/mms/orgs/a"
    assert "set up with the root" in refusal(tmp_path, MMS_ROOT_CONTEXT="https://other.example")


def test_a_restart_keeps_history_and_adds_the_example_once(store_url, tmp_path):
    with Server(tmp_path, store_url, "--example") as server:
        repo = server.client().repo("rover", "demo")
        repo.commit("CLEAR DEFAULT ; INSERT DATA { :a :p 1 }", message='"Mine" }\n')
        history = repo.json("/commits")
        assert server.stop() == 0
        server.start()
        assert (repo.json("/commits"), repo.graph()) == (history, triples(":a :p 1 ."))
        assert repo.ask("ASK { <urn:rover:mast> <urn:rover:mass> 3.1 }", "locks/review:first-draft")
