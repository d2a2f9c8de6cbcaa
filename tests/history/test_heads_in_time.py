"""`master~N` and `master@{time}`, against a list of where each branch really was."""

import random
from contextlib import closing

import pytest

from mms.core.descriptions import Body
from mms.core.service import Service
from mms.errors import NotFound
from mms.exchange.backups import back_up
from mms.exchange.restoring_backups import restore
from mms.history.squash import squash
from mms.model import clock
from mms.model.clock import iso_time
from mms.model.conditions import UNCONDITIONAL
from mms.settings import Settings
from mms.store.oxigraph.driver import EmbeddedStore
from mms.versioning.branches import delete_branch
from tests.support.in_process import Workbench


class Clock:
    """It stands still between ticks."""

    def __init__(self):
        self.now = 1_800_000_000_000

    def time_ns(self):
        return self.now * 1_000_000

    def tick(self):
        self.now += 10
        return self.now


@pytest.fixture
def time(monkeypatch):
    monkeypatch.setattr(clock, "time", made := Clock())
    return made


@pytest.fixture
def bench(time, store):
    return Workbench.on(store)


def at(bench, branch, moment):
    return bench.head(f"{branch}@{{{iso_time(moment)}}}").id


def add(bench, time, branch="master"):
    return bench.update(f"INSERT DATA {{ :s{time.tick()} :p 1 }}", branch)


def test_a_branch_at_a_time_is_where_it_was_despite_merges_and_fast_forwards(bench, time):
    dice, names, heads = random.Random(5), ["master", bench.branch("a")], []
    results = []
    for _ in range(24):
        own, other = dice.sample(names, 2)
        if dice.random() < 0.5:
            add(bench, time, own)
        else:
            time.tick()
            results.append(bench.merge(other, own).result)
        heads += [(name, time.now, bench.head(name).id) for name in names]
    assert {"merge", "fast-forward"} <= set(results)
    for name, moment, head in heads:
        assert at(bench, name, moment) == at(bench, name, moment + 9) == head


def test_a_branch_has_no_head_before_it_was_made_even_under_an_old_name(bench, time):
    first = add(bench, time)
    bench.branch("a")
    add(bench, time)
    bench.merge("master", "a")
    delete_branch(bench.repo, "a", UNCONDITIONAL)
    made = time.tick()
    bench.branch("a", first.id)
    assert at(bench, "a", made) == first.id
    for branch, moment in (("a", made - 1), ("master", first.time - 11)):
        with pytest.raises(NotFound, match="did not exist"):
            at(bench, branch, moment)


def test_a_backup_keeps_where_a_branch_was(bench, time, tmp_path_factory):
    first = add(bench, time)
    ahead = add(bench, time, bench.branch("a"))
    time.tick()
    bench.merge("a")
    with back_up(bench.service) as file, closing(EmbeddedStore(tmp_path_factory.mktemp("restored"))) as store:
        restore(restored := Service(store, Settings()), file)
        bench.repo = restored.repo("acme", "r")
        assert [at(bench, "master", moment) for moment in (ahead.time, time.now)] == [first.id, ahead.id]


def test_a_time_that_a_squash_has_erased_is_refused(bench, time):
    commits = [add(bench, time) for _ in range(6)]
    for older, newer in ((2, 4), (0, 4)):
        ends = (
            f"mms:srcRef mor-lock:Commit.{commits[older].id} ; mms:dstRef mor-lock:Commit.{commits[newer].id}"
        )
        squash(bench.repo, Body(f"<> {ends} ."))
        for n, commit in enumerate(commits):
            if older < n < newer:
                with pytest.raises(NotFound, match="squash"):
                    at(bench, "master", commit.time + 5)
            else:
                assert at(bench, "master", commit.time + 5) == commit.id


@pytest.mark.parametrize("store_url", [None], scope="module")
def test_a_far_ancestor_takes_a_few_lookups(bench, time, store, monkeypatch):
    line = [add(bench, time) for _ in range(200)]
    bench.branch("side", line[150].id)
    side = [add(bench, time, "side") for _ in range(2)]
    fresh = type(bench.service)(store, bench.service.settings).repo("acme", "r")
    bench.repo, finds, find = fresh, [], store.find
    monkeypatch.setattr(store, "find", lambda patterns: finds.append(patterns) or find(patterns))
    assert bench.head("master~195").id == line[4].id
    assert len(finds) <= 5
    assert [bench.head(name).id for name in ("master~48", "side~1", "side~40")] == [
        commit.id for commit in (line[151], side[0], line[112])
    ]
    assert [at(bench, "master", line[n].time) for n in (0, 77, 151)] == [line[n].id for n in (0, 77, 151)]
