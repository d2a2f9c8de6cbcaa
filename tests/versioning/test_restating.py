"""An update whose WHERE is answered by lookups must do exactly what it does if an engine answers it."""

import random
from dataclasses import replace

import pytest

from mms.concurrency.query_limits import Limits
from mms.errors import QueryTimeout, QueryTooLarge, TooLarge
from mms.rdf.blank_nodes import has_blank, labelled_like
from mms.rdf.sparql import Modify
from mms.records.repository import branch_in
from mms.snapshots.view import head_view
from mms.versioning.changes.interface import Workspace
from mms.versioning.changes.sparql_update import SparqlUpdate
from mms.versioning.changes.unpublished import Unpublished
from mms.versioning.commit_request import CommitRequest
from mms.versioning.commits import commit
from tests.support.client import PREFIXES
from tests.support.in_process import USER, Workbench

DRY_RUN = CommitRequest("master", USER, is_dry_run=True)
SUBJECTS = [":a", ":b", ":c", "<urn:x:d/../e>"]
OBJECTS = [
    *(":a", ":b", "'text'", "'text'@en-GB", "'''two\nlines'''", "true", "'1'^^xsd:boolean", "[ :p 1 ]"),
    *("1", "01", "1.5", "1.50", "1.500", "1e0", "1.0E0", "1e300", "'1'^^xsd:int", "'01'^^xsd:int"),
    *("'300'^^xsd:byte", "18446744073709551617", "'PT90M'^^xsd:duration", "'PT1H30M'^^xsd:duration"),
    *("'2024-05-01-00:15'^^xsd:date", "'2024-05-01Z'^^xsd:date", "<<( :a :p 1.50 )>>", "<<( :a :p 1.5 )>>"),
]

# `@` stands for some subjects, `$` for one, and `%` for triples.
BY_LOOKUPS = [
    "DELETE { ?e ?p ?o } WHERE { VALUES ?e { @ } OPTIONAL { ?e ?p ?o } }",
    "DELETE { ?x ?y ?z . } WHERE { ?x ?y ?z VALUES (?x) { ($) ($) } }",
    "DELETE { ?e :p ?o } WHERE { OPTIONAL { ?e :p ?o } { VALUES ?e { @ } } }",
    "DELETE { ?e ?p ?o } WHERE { VALUES ?e { } { OPTIONAL { ?e ?p ?o } } }",
    "DELETE { ?e ?p ?o } WHERE { ?e ?p ?o FILTER (?e IN ($, $)) }",
    "DELETE { ?e ?p ?o } WHERE { FILTER (?e = $) ?e ?p ?o }",
    "DELETE { ?e ?p ?o } WHERE { BIND ($ AS ?e) ?e ?p ?o }",
    "DELETE { GRAPH :g { ?e ?p ?o } } WHERE { GRAPH :g { VALUES ?e { @ } OPTIONAL { ?e ?p ?o } } }",
    "DELETE { GRAPH :g { ?e :q ?o } } WHERE { VALUES ?e { @ } OPTIONAL { GRAPH :g { ?e :q ?o } } }",
    "DELETE { GRAPH ?g { ?e ?p ?o } } WHERE { VALUES ?e { @ } GRAPH ?g { OPTIONAL { ?e ?p ?o } } }",
    "DELETE { GRAPH :g2 { ?e ?p ?o } } USING :g2 WHERE { VALUES ?e { @ } ?e ?p ?o }",
    "DELETE { ?e ?p ?o } WHERE { VALUES ?e { @ } GRAPH <> { ?e ?p ?o } }",
    "WITH :g DELETE { ?e ?p ?o } WHERE { VALUES ?e { @ } OPTIONAL { ?e ?p ?o } }",
    "WITH :g DELETE { GRAPH :g2 { :a ?p ?o } } INSERT { % } WHERE { GRAPH :g2 { :a ?p ?o } }",
    "DELETE WHERE { $ ?p ?o }",
    "DELETE WHERE { $ :p ?o . GRAPH :g { $ ?p ?other } }",
    "DELETE WHERE { ?s ?p ?o }",
    "DELETE WHERE { GRAPH :g { ?s ?p ?o } }",
    "DELETE WHERE { GRAPH ?g { ?s ?p ?o } }",
    "DELETE { :a :p ?x ; :q ?y } INSERT { % } WHERE { :a :p ?x ; :q ?y }",
    "DELETE { :a :p ?x . :b :q ?y } INSERT { % GRAPH :g { % } } WHERE { OPTIONAL { :a :p ?x } :b :q ?y }",
    "DELETE { :c ?p ?o } INSERT { 1 :p 2 . % } WHERE { OPTIONAL { :c ?p ?o } }",
]
BY_ENGINE = [
    "DELETE { ?e ?p ?o } WHERE { VALUES ?e { $ UNDEF } ?e ?p ?o }",
    "DELETE { ?e ?p ?o } WHERE { ?e ?p ?o OPTIONAL { VALUES ?e { @ } } }",
    "DELETE { ?e ?p ?o } WHERE { ?e ?p ?o { FILTER (?e = $) } }",
    "DELETE { ?e ?p ?o } WHERE { ?e ?p ?o FILTER (?e NOT IN ($)) }",
    "DELETE { ?e ?p ?o } WHERE { VALUES ?o { @ } ?e ?p ?o }",
    "DELETE { ?e ?p ?o } WHERE { VALUES ?e { @ } VALUES ?e { @ } ?e ?p ?o }",
    "DELETE { ?e ?p ?e } WHERE { VALUES ?e { @ } ?e ?p ?e }",
    "DELETE { ?o ?p ?e } WHERE { VALUES ?e { @ } ?e ?p ?o }",
    "DELETE { ?e ?p ?o } WHERE { GRAPH :nowhere { VALUES ?e { @ } } ?e ?p ?o }",
    "DELETE { ?e ?p ?o } WHERE { VALUES ?e { @ } GRAPH :g { ?e ?p ?o } }",
    "DELETE { ?e ?p ?o } USING :g WHERE { VALUES ?e { @ } ?e ?p ?o }",
    "DELETE { GRAPH :g { :a ?p ?o } } USING :g2 WHERE { GRAPH :g { :a ?p ?o } }",
    "DELETE { ?e ?p ?o } INSERT { % } WHERE { OPTIONAL { ?e ?p ?o } VALUES ?e { @ } }",
    "DELETE { GRAPH :g { :a ?p ?o } } INSERT { % } WHERE { GRAPH :g { OPTIONAL { :a ?p ?o } } }",
    "DELETE { :a :p ?x ; :q ?y } WHERE { OPTIONAL { :a :p ?x ; :q ?y } }",
    "DELETE { :a :p ?o } INSERT { :b :q ?o } WHERE { :a :p ?o }",
    "DELETE { :a :p ?o } INSERT { :b :q [] } WHERE { :a :p ?o }",
    "DELETE WHERE { :a :p ?o . :b :p ?o }",
    "DELETE WHERE { $ ?p 1.5 }",
]
OTHERS = [
    "INSERT DATA { % _:node :p 1 }",
    "DELETE DATA { % }",
    "INSERT DATA { GRAPH :g { % } }",
    "CLEAR DEFAULT",
]


def statements(choice, count, objects):
    def values():
        return ", ".join(choice.sample(objects, choice.randint(1, 3)))

    return " ".join(f"{choice.choice(SUBJECTS)} :p {values()} ; :q {values()} ." for _ in range(count))


def filled(form, choice):
    ground = [term for term in OBJECTS if term[0] not in "[<"]
    parts = {
        "@": lambda: " ".join(choice.choices([*SUBJECTS, ":new"], k=3)),
        "$": lambda: choice.choice([*SUBJECTS, ":new"]),
        "%": lambda: statements(choice, 2, ground),
    }
    text = "".join(parts[each]() if each in parts else each for each in form)
    return text.replace("_:node", f"_:n{choice.getrandbits(32)}")


def parsed(bench, text, limits=None):
    return SparqlUpdate.parse(PREFIXES + text, bench.repo.iri, limits)


def by_engine(update):
    """Data too goes the long way, as a template with one solution."""
    (once,) = SparqlUpdate.parse("INSERT {} WHERE {}", "urn:x:base").operations
    operations = [
        replace(each, where=each.where or once.where, lookups=()) if isinstance(each, Modify) else each
        for each in update.operations
    ]
    return replace(update, operations=operations)


def delta_of(bench, update):
    delta = commit(bench.repo, DRY_RUN, update).delta
    return set(delta.removed), set(delta.added)


@pytest.fixture
def bench(store):
    bench = Workbench.on(store)
    yield bench
    bench.service.readers.close()


def test_only_a_where_without_joins_or_conditions_is_looked_up():
    for form in BY_LOOKUPS + BY_ENGINE:
        (operation,) = SparqlUpdate.parse(PREFIXES + filled(form, random.Random(0)), "urn:x:base").operations
        assert bool(operation.lookups) == (form in BY_LOOKUPS), form


def test_lookups_give_the_delta_that_an_engine_gives(bench, effort, monkeypatch):
    choice = random.Random(20)
    for _ in range(effort):
        for graph in ("<>", ":g", ":g2", "<>"):
            bench.update(f"INSERT DATA {{ GRAPH {graph} {{ {statements(choice, 6, OBJECTS)} }} }}")
        for first in BY_LOOKUPS:
            forms = [first, *choice.choices(BY_LOOKUPS + OTHERS * 6 + BY_ENGINE[-4:], k=choice.randrange(3))]
            text = " ; ".join(filled(form, choice) for form in choice.sample(forms, len(forms)))
            update = parsed(bench, text)
            removed, added = delta_of(bench, by_engine(update))
            with monkeypatch.context() as patch:
                if choice.random() < 0.3:
                    patch.setattr("mms.versioning.changes.original.is_large", lambda *_: True)
                quickly_removed, quickly_added = delta_of(bench, update)
            assert quickly_removed == removed, text
            assert labelled_like(quickly_added, filter(has_blank, added)) == added, text
        bench.update("CLEAR ALL")


def test_lookups_see_the_commits_that_wait_for_their_transaction(bench, effort):
    choice = random.Random(21)
    for _ in range(2 * effort):
        bench.update(f"INSERT DATA {{ {statements(choice, 6, OBJECTS)} }}")
        state = bench.repo.catalog.current()
        view = head_view(bench.repo, state, branch_in(state, bench.repo, "master"))
        head, earlier = Workspace(bench.repo, view, bench.repo.builder.draft()), Unpublished()
        texts, deltas = [], []
        for form in choice.choices(BY_LOOKUPS + OTHERS[1:3] * 15, k=12):
            texts.append(filled(form, choice))
            deltas.append(parsed(bench, texts[-1]).effect_after(head, earlier).delta)
            earlier.extend(deltas[-1])
        for text, delta in zip(texts, deltas, strict=True):
            assert commit(bench.repo, CommitRequest("master", USER), parsed(bench, text)).delta == delta, text


def test_restating_reads_only_its_elements_and_each_of_them_once(bench, store, monkeypatch):
    def element(n, mass="1.50"):
        return f":e{n} a :Part ; :mass {mass} ; :name 'Part {n}' ."

    bench.update(f"INSERT DATA {{ {' '.join(map(element, range(1_000)))} }}")
    pairs = (
        f"DELETE {{ ?e ?p ?o }} WHERE {{ VALUES ?e {{ :e{n} }} OPTIONAL {{ ?e ?p ?o }} }} ;"
        f"INSERT DATA {{ {element(n, '1.5' if n == 990 else '1.50')} }}"
        for n in range(980, 1_001)
    )
    update, found, find = parsed(bench, " ; ".join(pairs)), [], store.find
    monkeypatch.setattr(store, "find", lambda patterns: found.append(find(patterns)) or found[-1])
    for method in ("query", "dump"):
        monkeypatch.setattr(store, method, None)
    monkeypatch.setattr(bench.service.readers, "answer", None)
    removed, added = delta_of(bench, update)
    assert (len(removed), len(added)) == (1, 4)
    (rows,) = [rows for rows in found if any("urn:x:e" in row for _, row in rows)]
    assert sum(row.startswith("<urn:x:e") for _, row in rows) == 20 * 4


def test_lookups_are_held_to_the_limits_of_a_where(store):
    bench = Workbench.on(store, max_body=20_000)
    bench.update(f"INSERT DATA {{ :a :p {', '.join(map(str, range(100)))} }}")
    for text, limits, error in [
        ("DELETE WHERE { :a :p ?x, ?y }", None, TooLarge),
        ("DELETE WHERE { :a ?p ?o }", Limits(60, 20_000), QueryTooLarge),
        ("DELETE WHERE { :a ?p ?o }", Limits(1e-9, 10**9), QueryTimeout),
    ]:
        with pytest.raises(error):
            delta_of(bench, parsed(bench, text, limits))
    bench.update("DELETE WHERE { :a ?p ?o }")
    assert not bench.content()
