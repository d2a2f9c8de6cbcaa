"""Changes to the store behind the service's back."""

import base64
from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from mms.core.create_or_replace import Put
from mms.core.snapshot_lookup import scratch_snapshot
from mms.history.verification import verify
from mms.model import base64_pieces
from mms.model.conditions import Conditions
from mms.model.delta import Delta
from mms.model.delta_text import DIRECTORY, pack
from mms.model.ids import new_uuid
from mms.model.rdf_mapping import NUMBER, OWN, triples_of
from mms.rdf.graph_index import GRAPH, INSIDE, NAME, PREDICATE
from mms.rdf.traits import Traits
from mms.review import signatures, threads
from mms.snapshots import families
from mms.snapshots.extracts import extract_view
from mms.store.interface import Write
from mms.versioning import scratches
from mms.versioning.changes.uploads import Replacement
from mms.versioning.rebuilding import rebuild
from tests.support.in_process import USER, Workbench
from tests.support.invariants import check_repo
from tests.support.quads import folded_quads


@pytest.fixture
def bench(store):
    bench = Workbench.on(store)
    bench.first = bench.update("INSERT DATA { :a :p 'one' ; :mass 1.50e0 }", message="First")
    bench.update("INSERT DATA { :b :p 'two' }", bench.branch("other"))
    bench.update("INSERT DATA { :c :p 'three' }")
    bench.merge("other")
    assert verify(bench.repo) == []
    return bench


def tamper(bench, graph, change):
    """`change` gets the graph's triples, and gives those that it is to have."""
    old = set(bench.repo.log.stored([graph])[graph])
    write = Write(requires=[(graph, min(old - (new := set(change(old))) or old))])
    write.replace(graph, old, new)
    assert old != new
    assert bench.repo.store.write(write)


def substitute(old, new):
    return lambda triples: (triple.replace(old, new) for triple in triples)


def problems(bench):
    return {(problem.kind, problem.commit) for problem in verify(bench.repo)}


def overlay(bench):
    return families.layer_of(bench.repo, families.model_of(bench.repo.catalog.current(), bench.head().id))


def test_a_changed_delta_is_named_though_the_cache_has_the_true_one(bench):
    tamper(bench, bench.repo.log.delta_graph(bench.first), substitute("one", "uno"))
    assert problems(bench) == {("delta", bench.first.id)}


def test_a_changed_message_is_named(bench):
    tamper(bench, bench.repo.log.graph, substitute("First", "Last"))
    assert problems(bench) == {("commit", bench.first.id)}


def test_a_second_message_or_a_lost_field_is_named(bench):
    tamper(bench, bench.repo.log.graph, lambda old: {*old, *substitute("First", "Last")(old)})
    assert ("record", bench.first.id) in problems(bench)
    tamper(
        bench,
        bench.repo.log.graph,
        lambda old: (t for t in old if "commitMessage" not in t or bench.first.id not in t),
    )
    assert ("record", bench.first.id) in problems(bench)


def test_the_link_to_prefixes_that_the_first_release_leaves_of_a_squashed_commit_is_no_damage(bench):
    gone = f"<{bench.repo.iri}/commits/{new_uuid()}>"
    tamper(bench, bench.repo.log.graph, lambda old: {*old, f"{gone} <{OWN}bindings> {NUMBER.write(1, '')}"})
    assert problems(bench) == set()
    tamper(bench, bench.repo.log.graph, lambda old: {*old, f"{gone} <{OWN}depth> {NUMBER.write(1, '')}"})
    assert [kind for kind, _ in problems(bench)] == ["record"]


def test_a_forged_commit_breaks_the_chain_after_it(bench):
    def forge(commit):
        forged = replace(commit, message="Forged").placed_on(*bench.repo.log.parents(commit))
        old, new = (triples_of(record, bench.repo.iri) for record in (commit, forged))
        tamper(bench, bench.repo.log.graph, lambda triples: (triples - old) | new)

    forge(head := bench.head())
    assert problems(bench) == {("ref", head.id)}
    forge(bench.head("other"))
    assert ("commit", head.id) in problems(bench)


def test_a_merges_second_delta_must_lead_to_the_same_content(bench):
    head, forged = bench.head(), pack(Delta(added={"<urn:x:z> <urn:x:p> <urn:x:z>"}))
    tamper(bench, bench.repo.log.shortcut_graph(head), lambda _: forged.triples)
    tamper(
        bench, bench.repo.log.graph, substitute(f'shortcut> "{head.shortcut}', f'shortcut> "{forged.digest}')
    )
    assert problems(bench) == {("delta", head.id)}


def test_a_false_directory_is_named(bench, monkeypatch):
    monkeypatch.setattr(base64_pieces, "PIECE_BYTES", 40)
    made = bench.update("INSERT DATA { :d :p 1, 2, 3 }")
    assert problems(bench) == set()
    other = pack(Delta(added={f"<urn:x:z> <urn:x:p> <urn:x:z{n}>" for n in range(5)})).triples[-1]
    tamper(
        bench,
        bench.repo.log.delta_graph(made),
        lambda old: (other if t.startswith(DIRECTORY) else t for t in old),
    )
    assert problems(bench) == {("delta", made.id)}


def test_a_changed_snapshot_triple_is_named_and_a_rebuild_mends_it(bench):
    content = bench.content()
    tamper(bench, overlay(bench).values, substitute("two", "dos"))
    (problem,) = verify(bench.repo)
    assert (problem.kind, problem.commit) == ("snapshot", bench.head().id)
    assert problem.triples == {
        "extra": ['<urn:x:b> <urn:x:p> "dos" .'],
        "missing": ['<urn:x:b> <urn:x:p> "two" .'],
    }
    assert rebuild(bench.repo) == 2
    assert (verify(bench.repo), bench.content()) == ([], content)
    assert bench.update("DELETE DATA { :b :p 'two' }").removed == 1
    check_repo(bench.repo)


def test_a_value_that_only_queries_see_is_checked_too(bench):
    tamper(
        bench,
        overlay(bench).values,
        lambda old: {*old, '<urn:x:a> <urn:x:mass> "9e0"^^<http://www.w3.org/2001/XMLSchema#double>'},
    )
    assert problems(bench) == {("snapshot", bench.head().id)}


def without(text):
    return lambda triples: (triple for triple in triples if text not in triple)


def test_what_leads_a_query_to_named_graphs_is_checked_and_a_rebuild_mends_it(bench):
    def model():
        return families.model_of(bench.repo.catalog.current(), bench.head().id)

    def check_named_and_mended(words):
        (problem,) = verify(bench.repo)
        assert (problem.kind, problem.commit, words in problem.detail) == ("snapshot", bench.head().id, True)
        assert "a-mms-blank" not in str(problem)
        rebuild(bench.repo)
        assert verify(bench.repo) == []

    bench.update("INSERT DATA { GRAPH :g { :a :says <<( [] :p 1 )>> } }")
    rebuild(bench.repo)
    for change in *map(without, (GRAPH, PREDICATE, NAME, INSIDE)), with_second_graph:
        family = families.family_of(bench.repo.catalog.current(), model())
        tamper(bench, families.layer_of(bench.repo, family).graph_index, change)
        check_named_and_mended("index")
    for field, words in ({"named": 0}, "in named graphs"), ({"traits": Traits.GRAPHS}, "kinds of terms"):
        bench.repo.catalog.transact(lambda txn, field=field: txn.put(replace(model(), **field)))
        check_named_and_mended(words)


def with_second_graph(rows):
    return {*rows, *substitute(f"{GRAPH} <urn:x:g>", f"{GRAPH} <urn:x:other>")(rows)}


def test_the_graph_index_of_a_scratch_is_checked_too(bench):
    scratches.put_scratch(bench.repo, "s", Put(USER))
    scratches.write(bench.repo, "s", Conditions(), Replacement(folded_quads(":g { :a :p 1 }")))
    assert verify(bench.repo) == []
    state = bench.repo.catalog.current()
    family = families.family_of(state, scratch_snapshot(state, "s"))
    tamper(bench, families.layer_of(bench.repo, family).graph_index, without(NAME))
    (problem,) = verify(bench.repo)
    assert (problem.kind, problem.commit, "the scratch s " in problem.detail) == ("snapshot", None, True)


def test_a_commit_that_hides_its_need_of_format_2_is_named(bench):
    made = bench.update("INSERT DATA { GRAPH :g { :a :p 1 } }")
    tamper(bench, bench.repo.log.graph, without("needsFormat2"))
    assert problems(bench) == {("commit", made.id)}


def test_a_rebuild_also_mends_what_queries_see_of_a_commits_change(bench):
    def added():
        (delta,) = bench.repo.log.deltas([bench.first])
        return extract_view(bench.repo.builder, "key", lambda: delta.added, bench.repo.end_of_grace())

    content = added().content()
    tamper(bench, added().place.parts[0].values, substitute("one", "uno"))
    rebuild(bench.repo)
    assert added().content() == content


def test_a_signature_put_in_anothers_name_and_a_changed_post_are_named(bench):
    key = Ed25519PrivateKey.generate()
    signatures.register_key(
        bench.service, USER, base64.b64encode(key.public_key().public_bytes_raw()).decode()
    )
    signatures.sign(
        bench.repo, bench.first, USER, base64.b64encode(key.sign(bench.first.hash.encode())).decode()
    )
    threads.start(bench.repo, threads.Member(USER, "admin"), threads.Topic(bench.first), "Approved")
    assert problems(bench) == set()
    tamper(bench, bench.repo.signatures.graph, substitute("/users/root", "/users/other"))
    tamper(bench, bench.repo.threads.graph, substitute("Approved", "Rejected"))
    assert problems(bench) == {("signature", bench.first.id), ("post", None)}
