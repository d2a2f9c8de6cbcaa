"""A backup or a pack says format 2 exactly if the first release could not read it. So does its new store."""

import io
import json
from contextlib import closing
from typing import NamedTuple

import pytest

from mms.core.service import Service
from mms.errors import BadFile, NotAllowed
from mms.exchange.backups import BACKUP
from mms.exchange.checksummed_file import read_lines, write_lines
from mms.exchange.packs.receiving import receive
from mms.exchange.restoring_backups import restore
from mms.history.verification import verify
from mms.model.rights import UNRESTRICTED
from mms.model.snapshot import Snapshot
from mms.rdf.named_graphs import graph_name
from mms.settings import Settings
from mms.snapshots.view import View
from mms.versioning.commit_request import CommitRequest
from tests.support.client import expect
from tests.support.in_process import USER, Workbench
from tests.support.quads import EVERY_KIND, dataset_of, put_dataset
from tests.support.server import Server
from tests.support.store_formats import WithoutRdf12, format_of

PLAIN, MASKED, NAMED = ":a :p 1.50 .", ":a :p '01'^^xsd:int .", ":g { :a :p 1 }"


class Case(NamedTuple):
    branch: str
    scratch: str
    backup_format: int
    store_format: int


# Each is a later state of the same repo.
CASES = {
    "nothing new": Case(PLAIN, PLAIN, 1, 1),
    "a masked literal": Case(PLAIN, MASKED, 1, 2),
    "RDF 1.2 in a scratch": Case(PLAIN, EVERY_KIND, 2, 2),
    "a scratch that had it": Case(PLAIN, PLAIN, 1, 1),
    "named graphs": Case(NAMED, NAMED, 2, 2),
    "RDF 1.2 in a commit": Case(EVERY_KIND, PLAIN, 2, 2),
    "RDF 1.2 in an old commit": Case(PLAIN, PLAIN, 2, 2),
}


class Made(NamedTuple):
    backup: bytes
    pack: bytes
    hash: str
    contents: list
    """Of the branch and of the scratch."""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    found = {}
    with Server(tmp_path_factory.mktemp("source")) as server:
        repo = (client := server.client()).new_repo("r")
        expect(repo.put("/scratches/s"), 201)
        for name, case in CASES.items():
            texts = {"branches/master": case.branch, "scratches/s": case.scratch}
            for version, text in texts.items():
                put_dataset(repo, text, version)
            # The snapshot of a commit's change is a cache, which no backup holds.
            assert repo.ask(f"ASK {{ GRAPH <{repo.iri}/commits/{repo.head()}/added> {{ ?s ?p ?o }} }}")
            found[name] = Made(
                expect(client.get("/backup"), 200).content,
                expect(repo.get("/branches/master/pack"), 200).content,
                repo.json(f"/commits/{repo.head()}")["hash"],
                [dataset_of(repo, version) for version in texts],
            )
    return found


@pytest.fixture
def lesser_store(tmp_path):
    with closing(WithoutRdf12(tmp_path)) as store:
        yield store


def lines_of(data):
    return list(read_lines(BACKUP, io.BytesIO(data)))


def check_restored(store, made, name):
    restore(service := Service(store, Settings()), io.BytesIO(made[name].backup))
    repo = service.repo("acme", "r")
    state = repo.catalog.current()
    snapshots = sorted(state.all(Snapshot).values(), key=lambda snapshot: snapshot.kind)
    for snapshot, content in zip(snapshots, made[name].contents, strict=True):
        view = View(repo, state, snapshot)
        assert view.content() == content
        assert set(view.graph_names(service.limits)) == set(map(graph_name, content)) - {None}
    assert (repo.log.get(snapshots[0].commit).hash, verify(repo)) == (made[name].hash, [])
    assert format_of(store) == CASES[name].store_format


@pytest.mark.parametrize("name", CASES)
def test_a_backup_has_quads_and_the_format_that_they_need(made, name):
    header, *lines = lines_of(made[name].backup)
    assert json.loads(header)["store_format"] == CASES[name].backup_format
    assert not any("a-mms-blank:" in line for line in lines)
    assert [line.split()[2] for line in lines if "<urn:rdf-mms:kind>" in line] == ['"scratch"']


@pytest.mark.parametrize("name", [name for name in CASES if "RDF 1.2" in name])
def test_a_backup_with_rdf_12_is_restored_and_marks_the_store(made, store, name):
    check_restored(store, made, name)


@pytest.mark.parametrize("name", [name for name in CASES if "RDF 1.2" not in name])
def test_any_other_is_restored_on_any_store_and_marks_it_only_if_it_must(made, lesser_store, name):
    check_restored(lesser_store, made, name)


def test_a_store_without_rdf_12_refuses_a_backup_that_has_it_anywhere(made, lesser_store):
    service, graphs = Service(lesser_store, Settings()), set(lesser_store.graphs())
    for name in (name for name in CASES if "RDF 1.2" in name):
        with pytest.raises(NotAllowed, match=r"no RDF 1\.2"):
            restore(service, io.BytesIO(made[name].backup))
        assert (set(lesser_store.graphs()), format_of(lesser_store)) == (graphs, 1)


def test_a_store_without_rdf_12_refuses_a_pack_that_has_it_anywhere(made, lesser_store):
    def take(name):
        receive(bench.repo, CommitRequest("master", USER), UNRESTRICTED, io.BytesIO(made[name].pack), None)

    bench = Workbench.on(lesser_store)
    before = bench.repo.log.everything()
    for name in "RDF 1.2 in a commit", "RDF 1.2 in an old commit":
        with pytest.raises(NotAllowed, match=r"no RDF 1\.2"):
            take(name)
        assert bench.repo.log.everything() == before
    for name, format_ in ("nothing new", 1), ("named graphs", 2):
        take(name)
        assert (bench.content(), format_of(lesser_store)) == (made[name].contents[0], format_)


def test_a_backup_that_claims_format_1_may_hold_nothing_newer(made, lesser_store):
    service = Service(lesser_store, Settings())
    for name in "RDF 1.2 in a scratch", "RDF 1.2 in an old commit":
        header, *lines = lines_of(made[name].backup)
        claim = json.dumps(json.loads(header) | {"store_format": 1})
        with pytest.raises(BadFile, match="format"):
            restore(service, io.BytesIO(b"".join(write_lines(BACKUP, [claim, *lines]))))
    assert (list(service.repos()), format_of(lesser_store)) == ([], 1)
