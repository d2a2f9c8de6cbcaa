"""Any sequence of operations agrees with a plain dict of sets, and keeps the snapshots' invariants."""

import itertools
import random
from collections import Counter
from functools import partial
from typing import NamedTuple

import pyoxigraph as ox
import pytest
from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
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
from mms.http import create_app
from mms.model.conditions import UNCONDITIONAL
from mms.model.resources import Repo
from mms.model.snapshot import Snapshot
from mms.rdf.named_graphs import UNION_GRAPH, from_quad
from mms.rdf.terms import XSD, ntriples, term_of
from mms.server.metrics import Metrics
from mms.settings import Settings
from mms.snapshots import applying_deltas, building, lifetime, maintenance, sources
from mms.versioning import branches, locks, repos
from mms.versioning.answers import Export
from mms.versioning.changes.sparql_update import SparqlUpdate
from mms.versioning.changes.uploads import Replacement
from mms.versioning.commit_request import CommitRequest
from mms.versioning.commits import commit as commit_to
from mms.versioning.open_model import OpenModel
from mms.versioning.reads import read
from tests.support.client import counts, expect
from tests.support.invariants import Clock, check_repo

GRACE = 1000
USER = "http://layer1-service/users/root"
ONE, TWO = ([f'"{n}"^^<{XSD}integer>', f'"0{n}"^^<{XSD}int>'] for n in (1, 2))
OBJECTS = ["<urn:o>", '"text"', *ONE, *TWO, f'"1.50"^^<{XSD}decimal>', f'"1.5"^^<{XSD}decimal>']
UNIVERSE = [f"<urn:s{n}> <urn:p> {object_}" for n in range(3) for object_ in OBJECTS]


class Quad(NamedTuple):
    subject: str
    predicate: str
    object: str
    graph: str
    """Empty for the default graph."""

    def __str__(self):
        return " ".join(self).rstrip()


GRAPHS = ["", "<urn:g>", "<urn:g,%2C/é>", "<urn:s0>"]
NEWER_OBJECTS = [
    "<urn:s1>",
    '"text"@en--rtl',
    *(f"<<( <urn:s0> <urn:p> {object_} )>>" for object_ in ONE),
    f"<<( <urn:s1> <urn:q> <<( <urn:s0> <urn:p> {OBJECTS[-2]} )>> )>>",
]
QUADS = {
    str(quad): quad
    for quad in itertools.starmap(
        Quad,
        itertools.product(
            ["<urn:s0>", "<urn:s1>", "<urn:s2>"], ["<urn:p>", "<urn:q>"], [*NEWER_OBJECTS, *OBJECTS], GRAPHS
        ),
    )
    # An update copies what its WHERE shows of <urn:q>, and that may be another spelling of a decimal.
    if quad.predicate == "<urn:p>" or '"1.50"' not in quad.object
}
OF_DEFAULT = {line for line, quad in QUADS.items() if not quad.graph}
N_QUADS, N_TRIPLES = "application/n-quads", "application/n-triples"

graphs = st.sampled_from(GRAPHS)
few_quads = st.sets(st.sampled_from(list(QUADS)), max_size=5)
many_quads = st.sets(st.sampled_from(list(QUADS)), min_size=12, max_size=30)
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
        self.record_head(branch, outcome.commit and outcome.commit.id, content)

    def record_head(self, branch, commit, content):
        assert (commit is None) == (content == self.contents[self.branches[branch]])
        if commit:
            self.in_grace.add(self.branches[branch])
            self.parents[commit] = self.branches[branch]
            self.branches[branch] = commit
            self.contents[commit] = frozenset(content)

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
        after = {line for line in before | added if not (line.startswith(subject) and line in OF_DEFAULT)}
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
        check_repo(self.repo, {commit: set(map(from_quad, lines)) for commit, lines in self.contents.items()})

    def teardown(self):
        repos.delete_holder(self.world.service, Repo, "acme", self.name, UNCONDITIONAL)
        jobs.sweep(self.world.service)
        assert [graph for graph in self.world.service.store.graphs() if ":repo:" in graph] == []


def part(content, graph):
    return {line for line in content if QUADS[line].graph == graph}


def moved(content, graph):
    return {str(QUADS[line]._replace(graph=graph)) for line in content}


def by_value(term):
    """A query may show a decimal in either spelling, and shows it once."""
    return term.replace('"1.50"', '"1.5"')


def as_queried(content):
    return {QUADS[line]._replace(object=by_value(QUADS[line].object)) for line in content}


def within(graph, pattern):
    return f"GRAPH {graph} {{ {pattern} }}" if graph else pattern


def as_data(content):
    quads = (QUADS[line] for line in sorted(content))
    return " ".join(within(quad.graph, f"{quad._replace(graph='')} .") for quad in quads)


class DatasetHistory(History):
    """A content is a set of lines of N-Quads. The further rules go through the routes."""

    def send(self, method, path, text="", media_type=None, accept="*/*", **parameters):
        return self.world.http.open(
            f"/orgs/acme/repos/{self.name}/{path}",
            method=method,
            data=text,
            content_type=media_type,
            headers={"Accept": accept},
            query_string=parameters,
            buffered=True,
        )

    def read(self, container, id_):
        reply = self.send("GET", f"{container}/{id_}/dataset", accept=N_QUADS)
        if reply.status_code == 410:
            return super().read(container, id_)
        lines = [line.removesuffix(" .") for line in expect(reply, 200).text.splitlines()]
        assert len(lines) == len(set(lines))
        return reply.headers["MMS-Commit"], set(lines)

    def head(self, n):
        return (branch := pick(self.branches, n)), self.contents[self.branches[branch]]

    def change(self, branch, after, method, resource, *body, **parameters):
        head = self.branches[branch]
        reply = expect(self.send(method, f"branches/{branch}/{resource}", *body, **parameters), 200, 201)
        assert counts(reply) == (len(after - self.contents[head]), len(self.contents[head] - after))
        self.record_head(branch, None if (made := reply.headers["MMS-Commit"]) == head else made, after)

    def update(self, branch, text, after):
        self.change(branch, after, "POST", "update", text, "application/sparql-update")

    def select(self, version, text):
        reply = expect(self.send("POST", f"{version}/query", text, "application/sparql-query"), 200)
        rows = ox.parse_query_results(reply.data, ox.QueryResultsFormat.JSON)
        return Counter(tuple(by_value(term_of(cell)) for cell in row) for row in rows)

    def ref(self, n):
        refs = {f"branches/{name}": commit for name, commit in self.branches.items()}
        refs |= {f"locks/{name}": commit for name, commit in self.locks.items()}
        return (path := pick(refs, n)), refs[path]

    @initialize(content=st.just(set()) | many_quads | many_quads)
    def begin(self, content):
        self.upload_dataset(0, content, "PUT")

    @rule(n=index, content=many_quads, method=st.sampled_from(["PUT", "POST"]))
    def upload_dataset(self, n, content, method):
        branch, before = self.head(n)
        after = content if method == "PUT" else before | content
        self.change(branch, after, method, "dataset", ntriples(sorted(content)), N_QUADS)

    @rule(n=index, content=few_quads, graph=graphs, method=st.sampled_from(["PUT", "POST", "DELETE"]))
    def change_one_graph(self, n, content, graph, method):
        branch, before = self.head(n)
        kept = before if method == "POST" else before - part(before, graph)
        named = {"graph": graph[1:-1]} if graph else {"default": ""}
        if method != "DELETE":
            text = ntriples(sorted(moved(content, "")))
            self.change(branch, kept | moved(content, graph), method, "graph", text, N_TRIPLES, **named)
        elif graph and kept == before:
            expect(self.send(method, f"branches/{branch}/graph", **named), 404)
        else:
            self.change(branch, kept, method, "graph", **named)

    @rule(n=index, step=st.integers(2, 9), added=few_quads)
    def commit_quads(self, n, step, added):
        branch, before = self.head(n)
        removed = set(sorted(before)[n % step :: step])
        text = f"DELETE DATA {{ {as_data(removed)} }} ; INSERT DATA {{ {as_data(added)} }}"
        self.update(branch, text, (before - removed) | added)

    @rule(n=index, added=few_quads, to=graphs)
    def gather_from_every_graph(self, n, added, to):
        branch, before = self.head(n)
        pattern = "?s <urn:q> ?o"
        text = f"""INSERT DATA {{ {as_data(added)} }} ;
            DELETE {{ GRAPH ?g {{ {pattern} }} }} INSERT {{ {within(to, pattern)} }}
            WHERE {{ GRAPH ?g {{ {pattern} }} }}"""
        found = {line for line in (before | added) - OF_DEFAULT if QUADS[line].predicate == "<urn:q>"}
        self.update(branch, text, ((before | added) - found) | moved(found, to))

    @rule(n=index, added=few_quads, later=few_quads, keyword=st.sampled_from(["CLEAR", "DROP"]), which=index)
    def clear(self, n, added, later, keyword, which):
        branch, before = self.head(n)
        choices = {f"GRAPH {graph}": part(QUADS, graph) for graph in GRAPHS[1:]}
        choices |= {"DEFAULT": OF_DEFAULT, "NAMED": QUADS.keys() - OF_DEFAULT, "ALL": QUADS.keys()}
        what = pick(choices, which)
        text = f"INSERT DATA {{ {as_data(added)} }} ; {keyword} {what} ; INSERT DATA {{ {as_data(later)} }}"
        self.update(branch, text, (before | added).difference(choices[what]) | later)

    @rule(
        n=index,
        added=few_quads,
        keyword=st.sampled_from(["ADD", "COPY", "MOVE"]),
        ends=st.tuples(graphs, graphs),
    )
    def transfer(self, n, added, keyword, ends):
        (branch, before), (source, target) = self.head(n), ends
        after = before | added
        found = part(after, source)
        is_absent = bool(source and not found)
        text = (
            f"INSERT DATA {{ {as_data(added)} }} ; {keyword} {source or 'DEFAULT'} TO {target or 'DEFAULT'}"
        )
        if is_absent and source != target:
            expect(self.send("POST", f"branches/{branch}/update", text, "application/sparql-update"), 400)
        if not is_absent:
            after -= set() if keyword == "ADD" else part(after, target)
            after = (after - found if keyword == "MOVE" else after) | moved(found, target)
        self.update(branch, text.replace(keyword, f"{keyword} SILENT") if is_absent else text, after)

    @rule(n=index, graph=st.sampled_from(GRAPHS[1:]))
    def query_graphs(self, n, graph):
        version, commit = self.ref(n)
        quads = as_queried(self.contents[commit])
        named = [quad for quad in quads if quad.graph]
        assert self.send("GET", f"{version}/graphs").json["graphs"] == sorted({q.graph[1:-1] for q in named})
        # In a model without named graphs, a variable finds the default graph under the version's IRI.
        ranged = named or [quad._replace(graph=f"<{self.repo.iri}/{version}>") for quad in quads]
        expected = {
            "?s ?p ?o { ?s ?p ?o }": [quad[:3] for quad in quads if not quad.graph],
            f"?s ?p ?o {{ GRAPH {graph} {{ ?s ?p ?o }} }}": [q[:3] for q in quads if q.graph == graph],
            f"?s ?p ?o FROM {UNION_GRAPH} {{ ?s ?p ?o }}": {quad[:3] for quad in quads},
            "?s ?p ?o ?g { GRAPH ?g { ?s ?p ?o } }": [tuple(quad) for quad in ranged],
            "?g { GRAPH ?g { } }": {(q.graph,) for q in ranged} or [(f"<{self.repo.iri}/{version}>",)],
            "?s ?o ?g { GRAPH ?g { ?s ?p ?m . ?m <urn:p> ?o } }": [
                (first.subject, second.object, first.graph)
                for first, second in itertools.product(ranged, repeat=2)
                if (first.object, "<urn:p>", first.graph) == (second.subject, second.predicate, second.graph)
            ],
            "?s ?v ?g { GRAPH ?g { ?s ?p <<( <urn:s0> <urn:p> ?v )>> } }": [
                (quad.subject, quad.object.split(" ")[3], quad.graph)
                for quad in ranged
                if quad.object.startswith("<<( <urn:s0>")
            ],
        }
        for text, rows in expected.items():
            assert self.select(version, f"SELECT {text}") == Counter(rows), text

    @rule(n=index, m=index)
    def query_other_versions(self, n, m):
        (version, _), (other, commit) = self.ref(n), self.ref(m)
        after, before = self.contents[commit], self.contents.get(self.parents.get(commit), set())
        changes = {f"commits/{commit}/added": after - before, f"commits/{commit}/removed": before - after}
        for path, content in {other: after & OF_DEFAULT, **changes}.items():
            found = self.select(
                version, f"SELECT ?s ?p ?o {{ GRAPH <{self.repo.iri}/{path}> {{ ?s ?p ?o }} }}"
            )
            assert found == Counter({quad[:3] for quad in as_queried(content)}), path


class World:
    """A service that can be restarted, and a clock that can be put forward."""

    def __init__(self, open_store, clock):
        self.open_store, self.clock, self.service = open_store, clock, None
        self.http = create_app(lambda: self.service, None, Metrics()).test_client()
        self.restart()

    def restart(self):
        if self.service:
            self.service.store.close()
        self.service = Service(self.open_store(), Settings(snapshot_grace=GRACE, sweep_interval=0.001))


@pytest.fixture(params=["usual-limits", "tiny-limits"])
def world(request, open_store, monkeypatch):
    if request.param == "tiny-limits":
        # These send a small model down the paths of a large one: drafts, bulk loads, bursts and trimming.
        monkeypatch.setattr(applying_deltas, "MOST_ROWS", 4)
        monkeypatch.setattr(lifetime, "MOST_FREE", 2)
        for name, value in {
            "_BURST": 1,
            "_CHEAP_FORK": 2,
            "_WORTH_A_SPARE": 4,
            "_FURTHEST_RECYCLED": 6,
        }.items():
            monkeypatch.setattr(sources, name, value)
        for module in (building, maintenance):
            monkeypatch.setattr(module, "SMALLEST_BASE", 8)
    return World(open_store, Clock(monkeypatch))


def explore(machine, world, examples):
    options = settings(
        max_examples=examples,
        stateful_step_count=40,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(20)(lambda: machine(world)), settings=options)


def test_history_agrees_with_a_dict_of_sets(world, store_url, effort):
    explore(History, world, effort * (2 if store_url else 12))


@pytest.mark.parametrize("world", ["tiny-limits"], indirect=True)
def test_a_history_of_datasets_does_too(world, store_url, effort):
    explore(DatasetHistory, world, effort * (2 if store_url else 6))


def test_each_rule_for_datasets_holds_between_foldings_and_new_families(world, effort):
    """Hypothesis leaves rules out at random, so its few examples on Fuseki may have none of these."""
    machine, dice = DatasetHistory(world), random.Random(20)

    def some(size):
        return set(dice.sample(list(QUADS), size))

    machine.begin(some(30))
    for turn in range(3 * effort):
        steps = [
            partial(machine.upload_dataset, content=some(25), method=pick(["PUT", "POST"], turn)),
            partial(
                machine.change_one_graph,
                content=some(4),
                graph=dice.choice(GRAPHS),
                method=pick(["PUT", "POST", "DELETE"], turn),
            ),
            partial(machine.commit_quads, step=5, added=some(3)),
            partial(machine.gather_from_every_graph, added=some(3), to=dice.choice(GRAPHS)),
            partial(machine.clear, added=some(2), later=some(5), keyword="DROP", which=2 * turn + turn // 3),
            partial(
                machine.transfer,
                added=some(2),
                keyword=pick(["ADD", "COPY", "MOVE"], turn),
                ends=dice.sample(GRAPHS, 2),
            ),
            partial(machine.query_graphs, graph=dice.choice(GRAPHS[1:])),
            partial(machine.query_other_versions, m=dice.randrange(1000)),
            machine.lock if turn % 2 else machine.branch,
            machine.new_family if turn % 3 == 1 else lambda _: machine.fold(),
        ]
        for step in dice.sample(steps, len(steps)):
            step(dice.randrange(1000))
            machine.every_ref_has_its_content()
            machine.every_snapshot_is_a_base_and_a_disjoint_overlay()
    machine.expire()
    machine.teardown()
