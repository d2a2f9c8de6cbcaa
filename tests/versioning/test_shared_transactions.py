"""Writers that are queued share a transaction, and each gets what it would have got alone."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from mms.core.service import Service
from mms.core.snapshot_lookup import with_view
from mms.core.version_names import Version
from mms.errors import MmsError, OutcomeUnknown, PreconditionFailed, ShapesViolated, StoreUnavailable
from mms.model.conditions import Conditions
from mms.model.delta import Delta
from mms.settings import Settings
from mms.snapshots.view import View
from mms.versioning import commit_batches, publishing
from mms.versioning.branch_shapes import put_shapes
from mms.versioning.changes.sparql_update import SparqlUpdate
from mms.versioning.changes.uploads import Patch, Replacement
from mms.versioning.commit_request import CommitRequest
from mms.versioning.commits import commit
from tests.support.client import PREFIXES, triples
from tests.support.in_process import USER, Workbench
from tests.support.invariants import Clock, check_repo, check_swept, from_log
from tests.support.server import wait_until


class Watched:
    """Notes how many commits each applied write has, and lets `instead` take the place of a write."""

    def __init__(self, store):
        self.store, self.commits, self.instead = store, [], None

    def __getattr__(self, name):
        return getattr(self.store, name)

    def write(self, write):
        count = sum(":delta:" in graph for graph in write.insertions)
        is_applied = (self.instead or self.store.write)(write)
        self.commits += [count] * (is_applied and count > 0)
        return is_applied


@pytest.fixture
def bench(store, monkeypatch):
    monkeypatch.setattr(commit_batches, "_PATIENCE_SECONDS", 600)
    bench = Workbench.on(Watched(store))
    bench.update("INSERT DATA { :a :v 1.50 . :b :v 2 . :c :v 3 }")
    bench.repo.store.commits.clear()
    return bench


def update(text, **asked):
    return CommitRequest("master", USER, text, **asked), SparqlUpdate.parse(PREFIXES + text, "urn:x:")


def inserts(count):
    return [update(f"INSERT DATA {{ :s{n} :p {n} }}") for n in range(count)]


@contextmanager
def queued(repo, writes):
    """All wait for the branch, in this order, before the first begins."""
    queue, futures = repo.writers.of("master"), []
    with ThreadPoolExecutor(len(writes)) as pool:
        with queue:
            for write in writes:
                futures.append(pool.submit(commit, repo, *write))
                wait_until(lambda: queue.waiting == len(futures), pause=0.001)
        yield futures


def together(repo, *writes):
    with queued(repo, writes) as futures:
        return [future.exception() or future.result() for future in futures]


def test_each_has_its_own_commit_and_answer(bench, monkeypatch):
    before, repo = bench.head(), bench.repo
    outcomes = together(
        repo,
        update("INSERT DATA { :d :v 4 }"),
        update("DELETE { :a :v ?v } INSERT { :a :w ?v } WHERE { :a :v ?v }"),
        update("DELETE DATA { :d :v 4 . :b :v 2 . :absent :v 0 }"),
        (CommitRequest("master", USER), Patch.adding(triples(":b :v 2 . :c :v 3 ."), {"x": "urn:x:"})),
    )
    assert repo.store.commits == [4]
    assert [(len(o.delta.added), len(o.delta.removed)) for o in outcomes] == [(1, 0), (1, 1), (0, 2), (1, 0)]
    made = [outcome.commit for outcome in outcomes]
    assert [each.parent for each in made] == [before.id, *(each.id for each in made[:-1])]
    assert [outcome.branch.etag for outcome in outcomes] == [each.id for each in made]
    assert ["x" in repo.namespaces.prefixes(each) for each in made] == [False, False, False, True]
    assert bench.content() == triples(":a :w 1.50 . :b :v 2 . :c :v 3 .")
    for each in made:
        assert with_view(repo, Version("commits", each.id), View.content) == from_log(repo, each.id)
    check_swept(bench.service, Clock(monkeypatch))


def test_the_last_commit_is_not_of_a_time_to_come(bench, monkeypatch):
    start = bench.head().time + 1_000
    while_prepared = iter([start] * 8)
    monkeypatch.setattr(publishing, "now", lambda: next(while_prepared, start + 20))
    times = [outcome.commit.time - start for outcome in together(bench.repo, *inserts(8))]
    assert times == list(range(13, 21))


def test_a_lone_writer_does_not_wait(bench):
    for write in inserts(3):
        commit(bench.repo, *write)
    assert bench.repo.store.commits == [1, 1, 1]


def test_a_where_sees_the_commits_before_it(bench):
    increment = "DELETE { :b :v ?v } INSERT { :b :v ?next } WHERE { :b :v ?v BIND(?v + 1 AS ?next) }"
    together(bench.repo, *inserts(2), *(update(increment) for _ in range(3)))
    assert triples(":b :v 5 .") <= bench.content()
    assert bench.repo.store.commits == [3, 1, 1]


def test_each_has_its_own_conditions(bench):
    on_head = Conditions(if_match=frozenset([bench.head().id]))
    first, second, third = together(
        bench.repo,
        update("INSERT DATA { :first :p 1 }", conditions=on_head),
        update("INSERT DATA { :second :p 1 }", conditions=on_head),
        update("INSERT DATA { :third :p 1 }"),
    )
    assert isinstance(second, PreconditionFailed)
    assert third.commit.parent == first.commit.id
    assert not triples(":second :p 1 .") & bench.content()


def test_each_is_checked_against_the_shapes_as_its_parent_leaves_the_model(bench):
    shape = "[] sh:targetSubjectsOf :v ; sh:property [ sh:path :v ; sh:maxCount 1 ] ."
    put_shapes(bench.repo, "master", triples(f"@prefix sh: <http://www.w3.org/ns/shacl#> . {shape}"))
    texts = ["DELETE DATA { :b :v 2 }", "INSERT DATA { :b :v 7 }", "INSERT DATA { :b :v 8 }"]
    *passed, refused, last = together(bench.repo, *map(update, [*texts, "DELETE DATA { :b :v 7 }"]))
    assert isinstance(refused, ShapesViolated)
    assert last.commit.parent == passed[-1].commit.id
    assert bench.repo.store.commits == [2, 1]


def test_a_write_that_the_store_refuses_fails_alone(bench):
    def refuse_poison(write):
        if any("poison" in triple for rows in write.insertions.values() for triple in rows):
            raise StoreUnavailable("injected")
        return bench.repo.store.store.write(write)

    bench.repo.store.instead = refuse_poison
    first, second = inserts(2)
    outcomes = together(bench.repo, first, update("INSERT DATA { :poison :p 1 }"), second)
    assert [isinstance(outcome, StoreUnavailable) for outcome in outcomes] == [False, True, False]
    assert bench.content() >= triples(":s0 :p 0 . :s1 :p 1 .")
    check_repo(bench.repo)


def test_no_answer_rests_on_a_commit_that_fails(bench):
    def fail_once(write):
        bench.repo.store.instead = None
        raise OutcomeUnknown("injected")

    bench.repo.store.instead = fail_once
    lost, again = together(bench.repo, *inserts(1), *inserts(1))
    assert isinstance(lost, OutcomeUnknown)
    assert again.commit == bench.head()


@pytest.mark.parametrize("failure", [OutcomeUnknown("injected"), RuntimeError("injected")])
def test_none_is_repeated_after_a_lost_reply(bench, failure):
    def lose_reply(write):
        bench.repo.store.instead = None
        bench.repo.store.store.write(write)
        raise failure

    depth, bench.repo.store.instead = bench.head().depth, lose_reply
    assert all(isinstance(outcome, OutcomeUnknown) for outcome in together(bench.repo, *inserts(3)))
    bench.repo.catalog.current()
    assert bench.head().depth == depth + 3


@pytest.mark.parametrize("losses", [1, 3])
def test_all_start_again_when_another_process_is_quicker(bench, losses):
    rival, left = Workbench(Service(bench.repo.store.store, Settings()), "r"), list(range(losses))

    def overtake(write):
        is_reserved = any("/turns/" in triple for rows in write.deletions.values() for triple in rows)
        if left and not is_reserved and any(":delta:" in graph for graph in write.insertions):
            rival.update(f"INSERT DATA {{ :rival :p {left.pop()} }}")
        return bench.repo.store.store.write(write)

    bench.repo.store.instead = overtake
    outcomes = together(bench.repo, *inserts(4))
    assert sum(bench.repo.store.commits) == len({outcome.commit.id for outcome in outcomes}) == 4
    assert len(bench.content()) == 3 + 4 + losses - len(left)
    check_repo(bench.repo)


def test_nothing_is_answered_or_shown_before_the_write(bench):
    head, has_begun, may_go_on = bench.head(), threading.Event(), threading.Event()

    def pause(write):
        has_begun.set()
        assert may_go_on.wait(60)
        return bench.repo.store.store.write(write)

    bench.repo.store.instead = pause
    with queued(bench.repo, inserts(3)) as futures:
        assert has_begun.wait(60)
        shown = bench.head(), len(bench.content()), [future.done() for future in futures]
        may_go_on.set()
    assert shown == (head, 3, [False] * 3)
    assert bench.repo.store.commits == [3]


def test_a_slow_writer_holds_up_none_before_it_and_works_only_once(bench, monkeypatch):
    monkeypatch.setattr(commit_batches, "_PATIENCE_SECONDS", 0.2)
    (request, quick), may_go_on, calls = update("INSERT DATA { :slow :p 1 }"), threading.Event(), []

    class Slow:
        def effect_on(self, head):
            return self._slowly(quick.effect_on(head))

        def effect_after(self, head, earlier):
            return self._slowly(quick.effect_after(head, earlier))

        def _slowly(self, effect):
            calls.append(may_go_on.wait(60))
            return effect

    with queued(bench.repo, [*inserts(1), (request, Slow())]) as (early, slow):
        made = early.result(60).commit
        may_go_on.set()
    assert slow.result().commit.parent == made.id
    assert calls == [True]


def test_a_batch_is_bounded(bench, monkeypatch):
    monkeypatch.setattr(commit_batches, "_MOST_COMMITS", 3)
    monkeypatch.setattr(commit_batches, "_MOST_CHARACTERS", 2_000)
    together(bench.repo, *inserts(4), update(f"INSERT DATA {{ :long :p '{'x' * 2_000}' }}"))
    assert bench.repo.store.commits == [3, 1, 1]


def random_write(dice):
    s, o = dice.choice([":a", ":b", ":c", ":d"]), dice.choice(["1.5", "1.50", "2", "02", ":b", "'t'@en"])
    p, graph = dice.choice([":v", ":w"]), dice.choice(["", "", "GRAPH :g "])
    data = f"{graph}{{ {s} {p} {o} }}" if graph else f"{s} {p} {o}"
    if dice.random() < 0.05:
        return CommitRequest("master", USER), Replacement(triples(f"{s} {p} {o} ."))
    if dice.random() < 0.2:
        side = dice.choice(["added", "removed"])
        return CommitRequest("master", USER), Patch(Delta(**{side: triples(f"{s} {p} {o} .")}))
    insert = f"INSERT DATA {{ {data} }}"
    texts = [
        *[insert] * 4,
        *[f"DELETE DATA {{ {data} }}"] * 2,
        f"DELETE WHERE {{ {s} {p} ?o }}",
        f"DELETE WHERE {{ {s} ?p ?o }} ; {insert}",
        f"DELETE {{ ?e ?p ?o }} WHERE {{ VALUES ?e {{ {s} }} OPTIONAL {{ ?e ?p ?o }} }} ; {insert}",
        f"DELETE {{ {s} :v ?o }} INSERT {{ {s} :w ?o }} WHERE {{ {s} :v ?o }}",
        f"INSERT {{ {s} :w ?o }} WHERE {{ GRAPH ?g {{ ?s :v ?o }} }}",
        f"INSERT {{ {data} }} WHERE {{ FILTER NOT EXISTS {{ ?s {p} :b }} }}",
        f"{insert} ; DELETE WHERE {{ ?s :w :b }}",
        "MOVE :g TO DEFAULT",
    ]
    return update(dice.choice(texts), is_dry_run=dice.random() < 0.05)


def test_any_queue_gives_what_its_writers_give_one_by_one(bench, store_url, effort):
    alone, dice = Workbench(Service(bench.repo.store.store, Settings()), "alone"), random.Random(20)
    alone.upload(":a :v 1.50 . :b :v 2 . :c :v 3 .")

    def told(outcome):
        return outcome.code if isinstance(outcome, MmsError) else (outcome.result, outcome.delta)

    for _ in range(effort * (4 if store_url else 25)):
        writes = [random_write(dice) for _ in range(8)]
        expected = [told(*together(alone.repo, write)) for write in writes]
        assert list(map(told, together(bench.repo, *writes))) == expected
        assert bench.content() == alone.content()
    assert max(bench.repo.store.commits) > 2
    check_repo(bench.repo)


def test_a_request_that_comes_during_a_write_does_not_read_the_records_again(bench, monkeypatch):
    catalog, store, seen, read = bench.repo.catalog, bench.repo.store.store, [], []

    def look_before_the_writer_knows(write):
        is_applied, find = store.write(write), store.find
        with monkeypatch.context() as patch, ThreadPoolExecutor(1) as other:
            patch.setattr(store, "find", lambda patterns: read.extend(found := find(patterns)) or found)
            seen.append(other.submit(catalog.current).result())
        return is_applied

    bench.repo.store.instead = look_before_the_writer_knows
    bench.update("INSERT DATA { :d :v 4 }")
    assert seen == [catalog.cached()]
    assert len(read) == 1
