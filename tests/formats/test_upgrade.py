"""The step from format 1 to format 2, on what format 1's own code has stored."""

import lzma
from contextlib import closing, suppress
from functools import partial
from itertools import count
from pathlib import Path

import pyoxigraph as ox
import pytest

from mms.admin import background_jobs
from mms.core.service import Service
from mms.errors import CannotStart, StoreUnavailable
from mms.history.verification import verify
from mms.model.snapshot import Snapshot
from mms.rdf.traits import Traits, traits_in
from mms.records import cluster
from mms.settings import Settings
from mms.snapshots import applying_deltas, layers
from mms.snapshots.view import View
from mms.store.interface import Write
from mms.store.oxigraph.driver import EmbeddedStore
from tests.support.in_process import Workbench
from tests.support.store_formats import format_of


class Interrupted(EmbeddedStore):
    """Calls `interruption` once, before the write that has the number `at`."""

    at = interruption = None
    writes = 0

    def write(self, write):
        self.writes += 1
        if self.writes == self.at:
            self.interruption()
        return super().write(write)

    def interrupt(self, at, interruption):
        self.at, self.interruption = self.writes + at, interruption


@pytest.fixture
def old_store(tmp_path, monkeypatch):
    """Opens a new copy each time."""
    monkeypatch.setattr(applying_deltas, "MOST_ROWS", 20)
    copies = count()

    def open_(sample="1-literals"):
        dump = lzma.decompress((Path(__file__).parent / sample / "embedded.nq.xz").read_bytes())
        (folder := tmp_path / str(next(copies))).mkdir()
        ox.Store(folder / "oxigraph").load(dump, ox.RdfFormat.N_QUADS)
        return closing(Interrupted(folder))

    return open_


def check_upgraded(service):
    repo = service.repo("acme", "values")
    snapshots = (state := repo.catalog.current()).all(Snapshot).values()
    assert {snapshot.kind for snapshot in snapshots} >= {"model", "scratch"}
    for snapshot in snapshots:
        with View(repo, state, snapshot).rows() as quads:
            triples, stray_rows = layers.audit(quads)
        assert (stray_rows, snapshot.traits, snapshot.is_outdated) == (set(), traits_in(triples), False)
    assert format_of(service.store) == 2


def test_an_older_release_refuses_the_store_once_a_literal_has_a_mask(old_store, monkeypatch):
    monkeypatch.setattr(cluster, "FORMAT", 1)
    with old_store() as store:
        Service(store, Settings()).repo("acme", "probe")
        Service(store, Settings()).repo("acme", "values")
        with pytest.raises(CannotStart, match="has format 2"):
            Service(store, Settings())


def test_a_store_whose_literals_need_no_masks_keeps_format_1(old_store):
    with old_store("1") as store:
        background_jobs.tidy(service := Service(store, Settings()))
        (bench := Workbench(service, "probe")).update("INSERT DATA { :b :p 1.50 }")
        snapshots = bench.repo.catalog.current().all(Snapshot).values()
        assert {(found.traits, found.is_outdated) for found in snapshots} == {(Traits.PLAIN, False)}
        assert (verify(bench.repo), format_of(store)) == ([], 1)


def test_a_snapshot_that_an_older_release_has_changed_is_upgraded_again(old_store):
    """That release gives it a new stamp, and leaves alone the triple that calls its literals plain."""
    with old_store() as store:
        repo, write = next(r for r in Service(store, Settings()).repos() if r.name == "acme/values"), Write()
        write.insertions[repo.catalog.graph] += [
            f'<{repo.iri}{snapshot.path}> <urn:rdf-mms:literals> "plain"'
            for snapshot in repo.catalog.current().all(Snapshot).values()
        ]
        assert store.write(write)
        check_upgraded(Service(store, Settings()))


def crash(store):
    raise StoreUnavailable("cut off")


def overtake(store):
    """Another process upgrades the repo, and then removes what the first has read."""
    Workbench(Service(store, Settings()), "values").update("DELETE WHERE { ?s :is ?o }")


@pytest.mark.parametrize("interruption", [crash, overtake])
def test_an_upgrade_may_be_interrupted_at_any_write(old_store, interruption):
    for at in count(1):
        with old_store() as store:
            service = Service(store, Settings())
            store.interrupt(at, partial(interruption, store))
            with suppress(StoreUnavailable):
                service.repo("acme", "values")
            if store.writes < store.at:
                break
            if interruption is crash:
                assert format_of(store) == (1 if at == 1 else 2)
            check_upgraded(service)
    assert at > 4


def test_a_background_job_upgrades_before_it_moves_anything(old_store):
    with old_store() as store:
        background_jobs.tidy(service := Service(store, Settings()))
        assert not any(
            found.is_outdated
            for repo in service.repos()
            for found in repo.catalog.current().all(Snapshot).values()
        )
        check_upgraded(service)
