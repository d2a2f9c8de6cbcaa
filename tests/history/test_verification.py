"""Changes to the store behind the service's back."""

import base64
from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from mms.history.verification import verify
from mms.model import base64_pieces
from mms.model.delta import Delta
from mms.model.delta_text import DIRECTORY, pack
from mms.model.rdf_mapping import triples_of
from mms.review import signatures, threads
from mms.snapshots import families
from mms.store.interface import Write
from mms.versioning.rebuilding import rebuild
from tests.support.in_process import USER, Workbench
from tests.support.invariants import check_repo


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
