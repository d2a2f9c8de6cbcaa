"""A snapshot knows whether queries of it must look out for unusual literals."""

import pytest

from mms.concurrency.query_limits import Limits
from mms.core.create_or_replace import Put
from mms.core.snapshot_lookup import scratch_snapshot
from mms.model.conditions import UNCONDITIONAL
from mms.rdf.sparql import parse_query
from mms.rdf.terms import split
from mms.records.catalog import Moved
from mms.records.repository import branch_in
from mms.snapshots import families, maintenance
from mms.snapshots.view import View, head_view
from mms.versioning import scratches
from mms.versioning.changes.uploads import Patch
from tests.support.client import triples
from tests.support.in_process import USER, Workbench


def literals(bench, branch="master"):
    return families.model_of(bench.repo.catalog.current(), bench.head(branch).id).traits.name.lower()


@pytest.mark.parametrize("unusual", ["'1'^^xsd:int", "0.1234567890123456789"])
def test_the_mark_follows_the_content(store, unusual):
    bench = Workbench.on(store)
    bench.upload("".join(f":s{n} :p {n}.50 ." for n in range(1000)))
    bench.branch("side")
    bench.update(f"INSERT DATA {{ :a :p {unusual} }}")
    assert (literals(bench), literals(bench, "side")) == ("unusual", "plain")
    bench.branch("fork")
    for n, branch in enumerate(["master", "master", "fork", "fork"]):
        bench.update(f"INSERT DATA {{ :b :q {n} }} ; INSERT {{ :c :q ?n }} WHERE {{ :b :q ?n }}", branch)
        assert literals(bench, branch) == "unusual"
    maintenance.rebase(bench.repo.builder, bench.head().id)
    assert literals(bench) == "unusual"
    bench.update(f"DELETE DATA {{ :a :p {unusual} }}")
    maintenance.rebase(bench.repo.builder, bench.head().id)
    assert literals(bench) == "plain"


def test_a_scratch_that_has_turned_unusual_is_not_queried_as_plain(store):
    repo = Workbench.on(store).repo
    scratches.put_scratch(repo, "pad", Put(USER))
    state = repo.catalog.current()
    view = View(repo, state, scratch_snapshot(state, "pad"), is_exact=False)
    query = parse_query("ASK { ?s ?p ?o }", repo.iri)

    def ask_after_adding(text):
        scratches.write(repo, "pad", UNCONDITIONAL, Patch.adding(triples(text), {}))
        with view.query(query, Limits(10, 2**30)) as answer:
            return bool(answer)

    assert ask_after_adding(":a :p 1 .")
    with pytest.raises(Moved):
        ask_after_adding(":a :p '1'^^xsd:int .")


def test_a_masked_literal_is_looked_up_exactly(store):
    bench = Workbench.on(store)
    bench.upload(":a :p 2, '2'^^xsd:int . :b :p '2'^^xsd:int . :c :p 2 .")
    state = bench.repo.catalog.current()
    view = head_view(bench.repo, state, branch_in(state, bench.repo, "master"))
    for expected in triples(":a :p 2 . :c :p 2 ."), triples(":a :p '2'^^xsd:int . :b :p '2'^^xsd:int ."):
        assert set(view.pointing_at([split(min(expected))[2]])) == expected
