import re

import pyoxigraph as ox
import pytest

from mms.errors import BadSparql, NotAllowed, TooLarge
from mms.rdf.sparql import Clear, Edit, Modify, parse_update
from mms.rdf.terms import BLANK_LABEL, BLANK_SCHEME, MAX_TERM_BYTES, RDF, XSD, split
from tests.support.engine_text import plain_text

A, B, P, Q = "<urn:x:a>", "<urn:x:b>", "<urn:x:p>", "<urn:x:q>"


def parse(text):
    return parse_update("PREFIX : <urn:x:> " + text, "http://example.org/repo/main")


def operation(text):
    (only,) = parse(text)
    return only


def inserted(text, solutions):
    return [split(edit.triple) for edit in operation(text).edits(solutions)]


def test_a_request_splits_into_its_operations_in_order():
    operations = parse(
        "INSERT DATA { :a :p ';' } ; DROP SILENT DEFAULT ; DELETE DATA { :a :p :b } ; CLEAR DEFAULT ;"
    )
    assert operations == [
        Modify(insertions=((A, P, '";"'),)),
        Clear("DEFAULT"),
        Modify(deletions=((A, P, B),)),
        Clear("DEFAULT"),
    ]


def test_the_column_that_only_counts_solutions_is_no_variable_of_the_template():
    modify = operation("INSERT { :a :p ?_0, :b } WHERE {}")
    rows = ox.Store().query(plain_text(modify.where))
    solutions = [{name.value: str(row[name]) for name in rows.variables} for row in rows]
    assert [edit.triple for edit in modify.edits(solutions)] == [f"{A} {P} {B}"]


def test_a_request_may_have_no_operations():
    assert parse("# nothing") == []


def test_abbreviations_are_written_out():
    assert set(operation("INSERT DATA { :a a :b, [ :p (:b) ] ;; :q :b . }").insertions) == {
        (A, f"<{RDF}type>", B),
        (A, f"<{RDF}type>", "_:b1"),
        ("_:b1", P, "_:b2"),
        ("_:b2", f"<{RDF}first>", B),
        ("_:b2", f"<{RDF}rest>", f"<{RDF}nil>"),
        (A, Q, B),
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("INSERT DATA { :a :p 1 } ; INSERT DATA { :a :p }", "found `}`"),
        ("INSERT DATA { :a :p 1 } INSERT DATA { :a :p 2 }", "expected `;`"),
        ("INSERT DATA { :a :p 1 } ; ;", "expected INSERT"),
        ("INSERT DATA { :a :p 1 :a :p 2 }", "expected `.`"),
        ("INSERT DATA { ?s :p 1 }", "no variables"),
        ("INSERT DATA { 1 :p 1 }", "cannot be a subject"),
        ("INSERT DATA { _:b :p 1 } ; INSERT DATA { _:b :p 2 }", "earlier operation"),
        ("DELETE DATA { _:b :p 1 }", "no blank nodes"),
        ("DELETE WHERE { ?s :p (1) }", "no blank nodes"),
        ("DELETE { [] :p 1 } WHERE {}", "no blank nodes"),
        ("INSERT { :a :p/:q 1 } WHERE {}", "found `/`"),
        ("INSERT { :a :p 1 }", "expected `WHERE`"),
        ("SELECT * {}", "expected INSERT"),
    ],
)
def test_one_fault_refuses_the_whole_request(text, cause):
    with pytest.raises(BadSparql, match=cause):
        parse(text)


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("LOAD SILENT :g", "LOAD"),
        ("DROP SILENT GRAPH <urn:rdf-mms:union>", "all graphs as one"),
        ("COPY :g TO <urn:rdf-mms:union>", "all graphs as one"),
        ("INSERT {} WHERE { SERVICE :s {} }", "SERVICE"),
        ("DELETE WHERE { ?s <java:a.B> ?o }", "java:a.B"),
    ],
)
def test_an_update_may_not_reach_past_its_model(text, word):
    with pytest.raises(NotAllowed, match=word):
        parse(text)


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("DROP SILENT GRAPH r:default", "CLEAR DEFAULT"),
        ("COPY :g TO GRAPH r:default", "COPY :g TO DEFAULT"),
        ("CREATE GRAPH r:default", "INSERT DATA {}"),
        ("INSERT DATA { :a :p 1 GRAPH r:default { :a :p 2 } . :a :p 3 }", "INSERT DATA { :a :p 1, 2, 3 }"),
        ("DELETE WHERE { GRAPH r:default { ?s :p 1 } }", "DELETE WHERE { ?s :p 1 }"),
        (
            "WITH r:default DELETE { ?s :p 1 } WHERE { ?s :q 1 }",
            "DELETE { ?s :p 1 } WHERE { ?s :q 1 }",
        ),
    ],
)
def test_the_default_graph_has_rdflibs_name(text, same):
    assert parse(f"PREFIX r: <urn:x-rdflib:> {text}") == parse(same)


def test_where_selects_only_what_the_templates_use():
    where = operation("DELETE { ?s :p ?unbound } INSERT { ?s :q ?o } WHERE { ?s ?p ?o }").where
    assert [variable.value for variable in ox.Store().query(plain_text(where)).variables] == ["s", "o"]


def test_where_gives_a_row_for_each_solution_even_if_no_variable_is_used():
    where = operation("INSERT { [] :p 1 } WHERE { VALUES ?_0 { 1 1 2 } }").where
    assert len(list(ox.Store().query(plain_text(where)))) == 3


def test_all_deletions_come_before_all_insertions_and_each_comes_once():
    swap = operation("DELETE { :a :p ?o } INSERT { ?o :q 01 } WHERE { :a :p ?o }")
    assert swap.edits([{"o": A}, {"o": B}, {"o": A}]) == [
        Edit(insert=False, triple=f"{A} {P} {A}", from_store=True),
        Edit(insert=False, triple=f"{A} {P} {B}", from_store=True),
        Edit(insert=True, triple=f'{A} {Q} "01"^^<{XSD}integer>', from_store=False),
        Edit(insert=True, triple=f'{B} {Q} "01"^^<{XSD}integer>', from_store=False),
    ]


def test_unbound_and_ill_formed_triples_are_left_out():
    solutions = [
        {"s": A},
        {"s": '"x"', "p": P},
        {"s": A, "p": '"x"'},
        {"s": A, "p": f"<{BLANK_SCHEME}b{'0' * 24}>"},
        {"s": B, "p": P},
    ]
    assert inserted("INSERT { ?s ?p :b } WHERE { ?s ?p ?o }", solutions) == [(B, P, B)]


def test_a_templates_blank_node_is_fresh_for_each_solution():
    first, same, second, _ = (s for s, _, _ in inserted("INSERT { _:b :p 1, 2 } WHERE {}", [{}, {}]))
    assert first == same != second
    assert re.fullmatch(f"_:{BLANK_LABEL}", first)


def test_the_same_data_makes_new_blank_nodes_each_time():
    assert inserted("INSERT DATA { _:b :p 1 }", [{}]) != inserted("INSERT DATA { _:b :p 1 }", [{}])


def test_a_stored_blank_node_keeps_its_label():
    label = "b" + "0" * 24
    solutions = [{"s": f"<{BLANK_SCHEME}{label}>"}]
    assert inserted("DELETE WHERE { ?s :p :b }", solutions) == [(f"_:{label}", P, B)]


@pytest.mark.parametrize(
    "term",
    [
        f"<{BLANK_SCHEME}x>",
        f'"a"^^<{BLANK_SCHEME}x>',
        f'<<( {A} {P} "a"^^<{RDF}dirLangString> )>>',
        f'"a"^^<{RDF}langString>',
        f"<<( {A} <{BLANK_SCHEME}x> {B} )>>",
    ],
)
def test_a_computed_term_that_no_model_may_hold_is_refused(term):
    with pytest.raises(NotAllowed):
        inserted("INSERT { :a :p ?o } WHERE { ?s ?p ?o }", [{"o": term}])


def test_a_computed_term_may_not_be_too_large():
    with pytest.raises(TooLarge):
        inserted("INSERT { :a :p ?o } WHERE { ?s ?p ?o }", [{"o": f'"{"a" * MAX_TERM_BYTES}"'}])


@pytest.mark.parametrize(
    ("where", "patterns"),
    [
        ("BIND(1 AS ?x)", ()),
        (":a :p ?o . [] ?p 'x'", ((A, P, None), (None, None, '"x"'))),
        (":a :p 01", ((A, P, None),)),
        ("FILTER NOT EXISTS { SELECT * { ?s :q :b } } MINUS { ?s :p :b }", ((None, Q, B), (None, P, B))),
        (":a ^:p/:q+ :b", ((None, P, None), (None, Q, None))),
        (":a <urn:x:\u00a0> :b", ((A, "<urn:x:\u00a0>", B),)),
        ("?s :p* ?o", None),
        ("?s :p? ?o", None),
        ("?s !:p ?o", None),
    ],
)
def test_patterns_cover_all_that_where_can_read(where, patterns):
    assert operation(f"INSERT {{}} WHERE {{ {where} }}").patterns == patterns
