"""Any sequence of operations agrees with a plain dict of sets, and keeps the snapshots' invariants."""

import itertools

import pytest
from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from mms.admin import background_jobs as jobs
from mms.core.create_or_replace import Put
from mms.core.descriptions import Body
from mms.core.service import Service
from mms.core.version_names import Version
from mms.errors import BadInput, SnapshotExpired
from mms.history.squash import squash
from mms.model.conditions import UNCONDITIONAL
from mms.model.resources import Repo
from mms.model.snapshot import Snapshot
from mms.rdf.terms import XSD, ntriples
from mms.settings import Settings
from mms.snapshots import applying_deltas, building, lifetime, maintenance
from mms.versioning import branches, locks, repos
from mms.versioning.answers import Export
from mms.versioning.changes.sparql_update import SparqlUpdate
from mms.versioning.changes.uploads import Replacement
from mms.versioning.commit_request import CommitRequest
from mms.versioning.commits import commit as commit_to
from mms.versioning.open_model import OpenModel
from mms.versioning.reads import read
from tests.support.invariants import Clock, check_repo

GRACE = 1000
USER = "http://layer1-service/users/root"
ONE, TWO = ([f'"{n}"^^<{XSD}integer>', f'"0{n}"^^<{XSD}int>'] for n in (1, 2))
OBJECTS = ["<urn:o>", '"text"', *ONE, *TWO, f'"1.50"^^<{XSD}decimal>', f'"1.5"^^<{XSD}decimal>']
UNIVERSE = [f"<urn:s{n}> <urn:p> {object_}" for n in range(3) for object_ in OBJECTS]

few = st.sets(st.sampled_from(UNIVERSE), max_size=4)
many = st.sets(st.sampled_from(UNIVERSE), min_size=6)
index = st.integers(0, 1000)
numbers = itertools.count()


def pick(collection, n):
    return list(collection)[n % len(collection)]


class History(RuleBasedStateMachine):
    def __init__(self, world):
        super().__init__()
        self.world, self.name = world, f"r{next(numbers)}"
        repos.put_org(world.service, "acme", Put(USER))
        root = repos.put_repo(world.service, "acme", self.name, Put(USER))[0].etag
        self.contents = {root: frozenset()}
        self.branches, self.locks = {"master": root}, {}
        self.parents, self.in_grace, self.may_be_in_grace = {}, set(), set()

    @property
    def repo(self):
        return self.world.service.repo("acme", self.name)

    def read(self, container, id_):
        content = read(
            OpenModel.of_version(self.repo, Version(container, id_)), Export("application/n-triples")
        )
        lines = [line.removesuffix(" .") for line in content.start.decode().splitlines()]
        assert len(lines) == len(set(lines))
        return content.commit, set(lines)

    def record(self, branch, outcome, content):
        assert (outcome.commit is None) == (content == self.contents[self.branches[branch]])
        if outcome.commit:
            self.in_grace.add(self.branches[branch])
            self.parents[outcome.commit.id] = self.branches[branch]
            self.branches[branch] = outcome.commit.id
            self.contents[outcome.commit.id] = frozenset(content)

    def source(self, n):
        commit = pick(self.contents, n)
        return commit, Put(USER, Body(f"<> mms:commit mor-commit:{commit} ."))

    @rule(n=index, removed=few, added=few)
    def commit(self, n, removed, added):
        before = self.contents[self.branches[branch := pick(self.branches, n)]]
        text = f"DELETE DATA {{ {ntriples(removed & before)} }} ; INSERT DATA {{ {ntriples(added)} }}"
        self.record(
            branch,
            commit_to(self.repo, CommitRequest(branch, USER), SparqlUpdate.parse(text, self.repo.iri)),
            (before - removed) | added,
        )

    @rule(n=index, added=few, subject=st.sampled_from(["<urn:s0>", "<urn:s1>"]))
    def commit_that_reads_its_own_edits(self, n, added, subject):
        before = self.contents[self.branches[branch := pick(self.branches, n)]]
        text = f"INSERT DATA {{ {ntriples(added)} }} ; DELETE WHERE {{ {subject} ?p ?o }}"
        after = {triple for triple in before | added if not triple.startswith(subject)}
        self.record(
            branch,
            commit_to(self.repo, CommitRequest(branch, USER), SparqlUpdate.parse(text, self.repo.iri)),
            after,
        )

    @rule(n=index, content=many)
    def upload(self, n, content):
        branch = pick(self.branches, n)
        self.record(branch, commit_to(self.repo, CommitRequest(branch, USER), Replacement(content)), content)

    @precondition(lambda self: len(self.branches) < 4)
    @rule(n=index)
    def branch(self, n):
        name, (commit, put) = f"b{next(numbers)}", self.source(n)
        self.branches[branches.create_branch(self.repo, name, put).id] = commit

    @precondition(lambda self: len(self.branches) > 1)
    @rule(n=index)
    def delete_branch(self, n):
        self.in_grace.add(
            self.branches.pop(branches.delete_branch(self.repo, pick(self.branches, n), UNCONDITIONAL).id)
        )

    @rule(n=index)
    def lock(self, n):
        name, (commit, put) = f"app:{next(numbers)}", self.source(n)
        self.locks[locks.create_lock(self.repo, name, put).id] = commit

    @precondition(lambda self: self.locks)
    @rule(n=index)
    def release(self, n):
        self.in_grace.add(
            self.locks.pop(locks.release_lock(self.repo, pick(self.locks, n), UNCONDITIONAL).id)
        )

    @rule(n=index)
    def read_through_implicit_lock(self, n):
        commit = pick(self.contents, n)
        assert self.read("locks", f"Commit.{commit}") == (commit, self.contents[commit])
        self.in_grace.add(commit)

    @rule(n=index)
    def read_commit(self, n):
        commit = pick(self.contents, n)
        if commit in {*self.in_grace, *self.branches.values(), *self.locks.values()}:
            assert self.read("commits", commit) == (commit, self.contents[commit])
        elif commit not in self.may_be_in_grace:
            with pytest.raises(SnapshotExpired):
                self.read("commits", commit)

    @rule()
    def expire(self):
        self.world.clock.skip(2 * GRACE)
        self.in_grace.clear()
        self.may_be_in_grace.clear()
        jobs.sweep(self.world.service)
        models = [s.commit for s in self.repo.catalog.current().all(Snapshot).values() if s.kind == "model"]
        assert sorted(models) == sorted({*self.branches.values(), *self.locks.values()})
        assert jobs.strays(self.world.service) == []

    @rule()
    def fold(self):
        maintenance.fold(self.repo.builder)

    @rule()
    def tidy(self):
        self.world.clock.skip(0.01)
        jobs.tidy(self.world.service)

    @rule(n=index)
    def new_family(self, n):
        branch = pick(self.branches, n)
        maintenance.rebase(self.repo.builder, self.branches[branch], branch)

    @precondition(lambda self: len(self.parents) > 2)
    @rule(n=index)
    def squash(self, n):
        middle = self.parents[newer := pick(self.parents, n)]
        body = Body(
            f"<> mms:srcRef mor-lock:Commit.{self.parents.get(middle)} ; mms:dstRef mor-lock:Commit.{newer} ."
        )
        if middle not in self.parents:
            return
        if [*self.parents.values(), *self.branches.values(), *self.locks.values()].count(middle) > 1:
            with pytest.raises(BadInput):
                squash(self.repo, body)
        else:
            squash(self.repo, body)
            self.parents[newer] = self.parents.pop(middle)
            del self.contents[middle]
            # A grace period is counted from a commit's child, which has now become a later one.
            self.may_be_in_grace.add(self.parents[newer])

    @rule()
    def restart(self):
        self.world.restart()

    @invariant()
    def every_ref_has_its_content(self):
        for container, named in (("branches", self.branches), ("locks", self.locks)):
            for name, commit in named.items():
                assert self.read(container, name) == (commit, self.contents[commit])

    @invariant()
    def every_snapshot_is_a_base_and_a_disjoint_overlay(self):
        check_repo(self.repo, self.contents)

    def teardown(self):
        repos.delete_holder(self.world.service, Repo, "acme", self.name, UNCONDITIONAL)
        jobs.sweep(self.world.service)
        assert [graph for graph in self.world.service.store.graphs() if ":repo:" in graph] == []


class World:
    """A service that can be restarted, and a clock that can be put forward."""

    def __init__(self, open_store, clock):
        self.open_store, self.clock, self.service = open_store, clock, None
        self.restart()

    def restart(self):
        if self.service:
            self.service.store.close()
        self.service = Service(self.open_store(), Settings(snapshot_grace=GRACE, sweep_interval=0.001))


@pytest.mark.parametrize("is_cramped", [False, True], ids=["usual-limits", "tiny-limits"])
def test_history_agrees_with_a_dict_of_sets(open_store, store_url, monkeypatch, is_cramped, effort):
    if is_cramped:
        # These send a small model down the paths of a large one: drafts, bulk loads and trimming.
        monkeypatch.setattr(applying_deltas, "MOST_ROWS", 4)
        monkeypatch.setattr(lifetime, "MOST_FREE", 2)
        for module in (building, maintenance):
            monkeypatch.setattr(module, "SMALLEST_BASE", 8)
    world = World(open_store, Clock(monkeypatch))
    options = settings(
        max_examples=effort * (2 if store_url else 12),
        stateful_step_count=40,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(20)(lambda: History(world)), settings=options)
