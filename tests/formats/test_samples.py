"""What any release has stored opens whole. Each folder here is a sample from `write.py`."""

import json
import lzma
import tarfile
from pathlib import Path

import pyoxigraph as ox
import pytest

from tests.support.client import expect, problem, triples
from tests.support.command import Command
from tests.support.furnishing import ROOT, R, read_paths
from tests.support.server import Server
from tests.support.tokens import SECRET, signed_in

SAMPLES = sorted(path.parent for path in Path(__file__).parent.glob("*/answers.json.xz"))
MASTER = f"{R}/branches/master/graph"


@pytest.fixture(params=SAMPLES, ids=lambda sample: sample.name)
def sample(request):
    return request.param


@pytest.fixture
def answers(sample):
    texts = json.loads(lzma.decompress((sample / "answers.json.xz").read_bytes()))
    return {path: text.encode("latin-1") for path, text in texts.items()}


@pytest.fixture
def folders(sample, tmp_path):
    with tarfile.open(sample / "folders.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def without_additions(now, then):
    """A later version may give an object more members."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: without_additions(now[key], then[key]) for key in now.keys() & then.keys()}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(without_additions, now, then))
    return now


def check_whole(server, answers):
    for path, now in read_paths(server, answers).items():
        if "/artifacts/" in path:
            assert now == answers[path]
        elif path.endswith(("/graph", "/shapes")):
            assert triples(now.decode()) == triples(answers[path].decode()), path
        else:
            then = json.loads(answers[path])
            assert without_additions(json.loads(now), then) == then, path
    repo = signed_in(server, "root").repo("probe")
    problem(repo.update("INSERT DATA { :b :n 9 }"), 422)
    expect(repo.merge("side"), 201)
    assert len(repo.json("/branches/master/blame", subject="urn:x:s7")) == 1
    assert repo.json("/verify")["ok"]


def check_history(repo, answers):
    assert repo.graph() == triples(answers[MASTER].decode())
    commits = repo.json("/commits")
    assert len(commits) == 3
    assert {c["hash"] for c in commits} <= {c["hash"] for c in json.loads(answers[f"{R}/commits"])}


def test_the_first_release_has_its_sample():
    assert SAMPLES[0].name == "1"


def test_an_embedded_store_opens(sample, answers, tmp_path):
    (tmp_path / "data").mkdir()
    with lzma.open(sample / "embedded.nq.xz") as dump:
        ox.Store(tmp_path / "data" / "oxigraph").load(dump.read(), ox.RdfFormat.N_QUADS)
    with Server(tmp_path, JWT_SECRET=SECRET) as server:
        check_whole(server, answers)


def test_a_backup_is_restored(sample, answers, store_url, tmp_path, request):
    if store_url:
        request.getfixturevalue("fuseki").clear()
    with Server(tmp_path, store_url, JWT_SECRET=SECRET) as server:
        Command(server, MMS_TOKEN=ROOT)("restore", sample / "site.backup")
        check_whole(server, answers)


def test_a_pack_is_received(sample, answers, tmp_path):
    with Server(tmp_path) as server:
        repo = server.client().new_repo()
        expect(repo.post("/branches/master/pack", (sample / "master.pack").read_bytes()), 200)
        check_history(repo, answers)


def test_a_folder_is_cloned_and_a_working_copy_commits(answers, folders):
    with Server(folders) as server:
        command, repo = Command(server), server.client().repo("probe")
        command("clone", folders / "remote", "acme/probe")
        check_history(repo, answers)
        with (folders / "working-copy/data/partition-0.jsonl").open("a") as file:
            print('{"subject": "urn:x:new", "predicate": "urn:x:p", "object": "urn:x:a"}', file=file)
        command("commit", folders / "working-copy", "-m", "One more")
        assert repo.graph() == triples(answers[MASTER].decode()) | triples(":new :p :a .")
