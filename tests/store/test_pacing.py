"""Bulk work on a remote store gives way to commits."""

import threading
from contextlib import nullcontext

import pytest

from mms.concurrency import pacing
from mms.store.remote.driver import RemoteStore
from tests.support.in_process import Workbench

ROWS = [f"<urn:x:s{n}> <urn:x:p> '{'x' * 200}'".replace("'", '"') for n in range(3_000)]


@pytest.mark.parametrize(
    ("is_background", "writer", "steps", "has_gaps"),
    [
        (False, "this thread", (1, 1), False),
        (True, None, (2, 2), False),
        (False, "another thread", (7, 6), False),
        (True, "another thread", (7, 6), True),
    ],
)
def test_steps_are_small_where_a_commit_may_wait(remote, monkeypatch, is_background, writer, steps, has_gaps):
    remote.clear()
    store, gaps, taken = RemoteStore(remote.url), [], []
    bench = Workbench.on(store)
    monkeypatch.setattr(pacing, "_BUSY_SECONDS", 3600)
    monkeypatch.setattr(pacing, "_busy_until", {})
    commit = threading.Thread(target=bench.update, args=["INSERT DATA { :a :p 1 }"])
    if writer == "this thread":
        commit.run()
    elif writer:
        commit.start()
        commit.join()
    monkeypatch.setattr(pacing.time, "sleep", gaps.append)
    with pacing.in_background() if is_background else nullcontext():
        for work in (lambda: store.load("urn:test:g", ROWS), lambda: store.drop(["urn:test:g"])):
            store.wear = 0
            work()
            taken.append(store.wear)
    assert tuple(taken) == steps
    assert len(gaps) == has_gaps * sum(steps)
    assert "urn:test:g" not in store.graphs()
