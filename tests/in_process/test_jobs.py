"""A folder with no service is swept and kept up all the same."""

import json
from contextlib import closing

import pytest

import mms
from mms.admin import background_jobs
from mms.concurrency import interruption
from mms.core.service import Service
from mms.model.resources import Lock
from mms.model.snapshot import Garbage, Snapshot
from mms.records.commit_log import history_in
from mms.settings import Settings
from mms.store.oxigraph.driver import EmbeddedStore
from tests.support.folder_command import OnFolder
from tests.support.server import wait_until

HOUR = 3600


def records(folder, repo):
    with closing(EmbeddedStore(folder)) as store:
        return Service(store, Settings()).repo("acme", repo).catalog.current()


def make_due(folder):
    times = json.loads((folder / "jobs.json").read_text())
    (folder / "jobs.json").write_text(json.dumps({job: time - 2 * HOUR for job, time in times.items()}))


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.setattr("mms.in_process.folder_jobs._PATIENCE_SECONDS", HOUR)
    (command := OnFolder(tmp_path, MMS_SNAPSHOT_GRACE="0", MMS_SWEEP_INTERVAL=str(HOUR)))(
        "repo", "create", "acme/a"
    )
    return command


def test_a_folder_that_stays_open_is_swept(tmp_path, monkeypatch):
    monkeypatch.setenv("MMS_SNAPSHOT_GRACE", "0")
    monkeypatch.setenv("MMS_SWEEP_INTERVAL", "0.05")
    with mms.open(tmp_path) as client:
        (repo := client.create_repo("acme/a")).create_lock("brief", ttl=0.05)
        head = repo.branch().update("INSERT DATA { <urn:x:a> <urn:x:p> 1 }").commit
        snapshots = "/orgs/acme/repos/a/snapshots"
        wait_until(lambda: {found["commit"] for found in client.transport.json("GET", snapshots)} == {head})


def test_a_command_sweeps_the_repo_that_it_used(tmp_path, command):
    command("lock", "create", "acme/a", "old")
    head = command.json("update", "acme/a", "INSERT DATA { <urn:x:a> <urn:x:p> 1 }")["commit"]
    assert len({snapshot.commit for snapshot in records(tmp_path, "a").all(Snapshot).values()}) == 2
    command("lock", "release", "acme/a@old")
    state = records(tmp_path, "a")
    assert ({snapshot.commit for snapshot in state.all(Snapshot).values()}, state.all(Garbage)) == (
        {head},
        {},
    )


def test_a_command_keeps_up_the_other_repos_only_when_that_is_due(tmp_path, command, monkeypatch):
    command("lock", "create", "acme/a", "brief", "--ttl", HOUR)
    command("update", "acme/a", "INSERT DATA { <urn:x:a> <urn:x:p> 1 }")
    monkeypatch.setattr(Lock, "has_expired", True)
    command("repo", "create", "acme/b")
    assert list((state := records(tmp_path, "a")).all(Lock)) == ["brief"]
    assert history_in(state).indexed < 2
    make_due(tmp_path)
    command("branch", "list", "acme/b")
    assert (list((state := records(tmp_path, "a")).all(Lock)), history_in(state).indexed) == ([], 2)


def test_a_long_sweep_does_not_hold_up_a_command_and_the_next_carries_on(tmp_path, command, monkeypatch):
    make_due(tmp_path)
    runs = []
    with monkeypatch.context() as patch:
        patch.setattr("mms.in_process.folder_jobs._PATIENCE_SECONDS", 0)
        patch.setattr(background_jobs, "_sweep", lambda *_: wait_until(interruption.check))
        command("repo", "list")
    monkeypatch.setattr(background_jobs, "_sweep", lambda service, repos: runs.append(len(repos)))
    command("repo", "list")
    assert runs == [1, 1], "that of all repos, and that at the close"
