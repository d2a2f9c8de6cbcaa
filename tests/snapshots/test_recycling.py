"""Which snapshot a commit uses, and how many rows that costs."""

import pytest

from mms.admin.background_jobs import is_tidying_urgent
from mms.core.create_or_replace import Put
from mms.core.descriptions import Body
from mms.core.snapshot_lookup import viewing, with_view
from mms.core.version_names import Version
from mms.model.conditions import UNCONDITIONAL
from mms.model.snapshot import Snapshot
from mms.snapshots import families, maintenance, sources
from mms.snapshots.view import View
from mms.versioning.branches import delete_branch
from mms.versioning.changes.sparql_update import SparqlUpdate
from mms.versioning.commit_request import CommitRequest
from mms.versioning.commits import commit
from mms.versioning.locks import create_lock
from tests.support.client import PREFIXES
from tests.support.in_process import USER, Workbench
from tests.support.invariants import check_repo


@pytest.mark.parametrize(
    "then", ["", "INSERT { ?s :q 2 } WHERE { ?s :p 1 }"], ids=["one transaction", "through a draft"]
)
def test_a_fold_between_commits_does_not_end_recycling(store, then):
    bench = Workbench.on(store)
    for n in range(6):
        bench.update(f"INSERT DATA {{ :s{n} :p 1 }} ; {then}")
        maintenance.fold(bench.repo.builder)
    assert len(bench.content()) == (12 if then else 6)
    assert len(bench.repo.catalog.current().all(Snapshot)) == 2


def snapshots(bench):
    state = bench.repo.catalog.current()
    return {found.commit: families.overlay_size(state, found) for found in state.all(Snapshot).values()}


def lock(bench, made):
    create_lock(bench.repo, "v", Put(USER, Body(f"<> mms:commit mor-commit:{made.id} .")))


def insert(bench, name, count=1, branch="master"):
    return bench.update(f"INSERT DATA {{ {' '.join(f':{name} :p {n} .' for n in range(count))} }}", branch)


@pytest.fixture
def rows(store, monkeypatch):
    """The rows that each write and load has given to layers since it was last cleared."""
    counted, write, load = [], store.write, store.load

    def counting_write(change):
        counted.append(sum(len(found) for graph, found in change.insertions.items() if ":layer:" in graph))
        return write(change)

    def counting_load(graph, triples):
        counted.append(len(triples := list(triples)))
        load(graph, triples)

    monkeypatch.setattr(store, "write", counting_write)
    monkeypatch.setattr(store, "load", counting_load)
    return counted


@pytest.fixture
def bench(store, monkeypatch):
    limits = {"_BURST": 2, "_CHEAP_FORK": 10, "_WORTH_A_SPARE": 30, "_FURTHEST_RECYCLED": 20}
    for name, value in limits.items():
        monkeypatch.setattr(sources, name, value)
    return Workbench.on(store)


def test_in_a_burst_a_triple_is_written_once_and_every_commit_stays_readable(bench, rows):
    made = [insert(bench, f"s{n}", 3) for n in range(5)]
    maintenance.fold(bench.repo.builder)
    rows.clear()
    made += [insert(bench, f"t{n}", 3) for n in range(3)]
    assert rows == [3, 3, 3]
    assert snapshots(bench) == {made[-1].id: 0}
    for count, each in enumerate(made, 1):
        assert len(with_view(bench.repo, Version("commits", each.id), View.content)) == 3 * count
    check_repo(bench.repo)


def test_a_head_that_is_being_read_is_not_moved(bench):
    head = [insert(bench, f"s{n}") for n in range(5)][-1]
    with viewing(bench.repo, Version("branches", "master"), is_contested=False) as view:
        insert(bench, "later")
        assert (view.snapshot.commit, len(view.content())) == (head.id, 5)


def test_beside_a_lock_a_burst_keeps_a_spare_near(bench):
    lock(bench, insert(bench, "first"))
    lags = []
    for n in range(20):
        head = insert(bench, f"s{n}", 2)
        found = bench.repo.catalog.current().all(Snapshot).values()
        lags += [head.weight - spare.weight for spare in found if spare.is_free]
    assert max(lags) == 12
    check_repo(bench.repo)


@pytest.mark.parametrize("is_idle", [False, True])
def test_neither_a_new_branch_nor_its_source_copies_a_large_overlay(bench, rows, is_idle):
    lock(bench, insert(bench, "first"))
    for n in range(10):
        insert(bench, f"s{n}", 5)
    for name in ("b1", "b2", "b3"):
        maintenance.refill_staging(bench.repo.builder, idle_since=2**62 if is_idle else 0)
        rows.clear()
        insert(bench, name, branch=bench.branch(name))
        insert(bench, f"after-{name}")
        assert sum(rows) < 25
        assert is_tidying_urgent(bench.service)
    check_repo(bench.repo)


def test_a_deleted_branch_s_snapshot_is_used_again_and_its_commit_stays_readable(bench, rows):
    lock(bench, insert(bench, "first"))
    insert(bench, "many", 50)
    last = insert(bench, "x", branch=bench.branch("b1"))
    delete_branch(bench.repo, "b1", UNCONDITIONAL)
    rows.clear()
    insert(bench, "y", branch=bench.branch("b2"))
    assert rows == [0, 1]
    assert len(with_view(bench.repo, Version("commits", last.id), View.content)) == 52


def test_a_near_commit_is_built_in_one_transaction(bench, rows):
    made = [insert(bench, f"s{n}", 3) for n in range(8)]
    rows.clear()
    lock(bench, made[-3])
    assert len(rows) == 2
    check_repo(bench.repo)


def test_a_fold_between_a_commit_s_reading_and_its_transaction_does_no_harm(bench):
    lock(bench, first := insert(bench, "a", 2))
    for n in range(5):
        insert(bench, f"s{n}")
    update = SparqlUpdate.parse(f"{PREFIXES} DELETE DATA {{ :a :p 0 }}", bench.repo.iri)

    class Overtaken:
        def effect_on(self, head):
            effect = update.effect_on(head)
            maintenance.fold(bench.repo.builder)
            return effect

    commit(bench.repo, CommitRequest("master", USER), Overtaken())
    assert snapshots(bench)[first.id] == 1
    check_repo(bench.repo)
