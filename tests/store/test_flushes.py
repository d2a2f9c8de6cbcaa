"""RocksDB can leave a flush waiting for ever, if it was asked for after a write and during another flush."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from mms.errors import StoreUnavailable
from mms.store.interface import Write
from mms.store.oxigraph import driver
from mms.store.oxigraph.driver import EmbeddedStore
from tests.support.server import wait_until

MANY = [f"<urn:x:s{n}> <urn:x:p> <urn:x:o>" for n in range(2000)]


class Held:
    """The engine, but a call that flushes goes on only once it is let."""

    def __init__(self, engine):
        self.engine, self.calls, self.let = engine, [], threading.Event()

    def __getattr__(self, name):
        def call(*arguments, **options):
            self.calls.append(name)
            if name in ("flush", "backup", "bulk_load"):
                self.let.wait()
            return getattr(self.engine, name)(*arguments, **options)

        return call


@pytest.fixture
def held(tmp_path):
    store = EmbeddedStore(tmp_path)
    store._store = engine = Held(store._store)
    with ThreadPoolExecutor(3) as pool:
        yield store, engine, pool
        engine.let.set()
    store.close()


def write(store):
    (change := Write()).insertions["urn:x:g"].append(MANY[0])
    return store.write(change)


def test_a_checkpoint_waits_for_a_flush_and_a_write_for_neither(held):
    store, engine, pool = held
    pool.submit(store._flush)
    wait_until(lambda: engine.calls)
    checkpoint = pool.submit(store.checkpoint)
    assert write(store)
    wait_until(lambda: store._flushing._waiting or "backup" in engine.calls)
    assert engine.calls == ["flush", "update"]
    engine.let.set()
    assert checkpoint.result().exists()


def test_beside_a_bulk_load_a_checkpoint_does_not_wait_but_keeps_writes_out(held):
    store, engine, pool = held
    pool.submit(store.load, "urn:x:h", MANY)
    wait_until(lambda: engine.calls)
    pool.submit(store.checkpoint)
    wait_until(lambda: "backup" in engine.calls)
    writing = pool.submit(write, store)
    wait_until(lambda: store._writing._waiting or writing.done())
    assert engine.calls == ["bulk_load", "backup"]
    engine.let.set()
    assert writing.result()


def test_a_load_has_two_batches_under_way_and_waits_for_all(held, monkeypatch):
    store, engine, pool = held
    monkeypatch.setattr(driver, "_LOAD_BATCH", len(MANY))
    rows = [f"{row[:-1]}{n}>" for n in range(4) for row in MANY][:-1]
    loading = pool.submit(store.load, "urn:x:h", rows)
    wait_until(lambda: len(engine.calls) > 1)
    assert engine.calls == ["bulk_load"] * 2
    engine.let.set()
    loading.result()
    with store.scan(["urn:x:h"]) as quads:
        assert {row for _, row in quads} == set(rows)


@pytest.mark.parametrize("failing", range(3))
def test_a_load_fails_if_any_batch_does(tmp_path, monkeypatch, failing):
    store, numbers = EmbeddedStore(tmp_path), itertools.count()

    def bulk_load(graph, text):
        if next(numbers) == failing:
            raise OSError("no space left")

    monkeypatch.setattr(driver, "_LOAD_BATCH", len(MANY))
    monkeypatch.setattr(store, "_bulk_load", bulk_load)
    with closing(store), pytest.raises(StoreUnavailable, match="no space left"):
        store.load("urn:x:h", MANY * 3)
