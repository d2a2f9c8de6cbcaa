import re

import pyoxigraph as ox
import pytest

from mms.errors import BadSparql, QueryTimeout
from mms.rdf.chunks import triples_of
from mms.rdf.sparql import construct, parse_query
from mms.rdf.terms import BLANK_LABEL, BLANK_SCHEME, RDF, XSD, split
from tests.support.engine_text import interruptible_text, plain_text

PREFIX = "PREFIX : <urn:x:> "
A, P = "<urn:x:a>", "<urn:x:p>"

STORE = ox.Store()
STORE.update(PREFIX + "INSERT DATA { :a :n 3 ; :p :b, :c . :b :n 1 ; :p :c . :c :n 2 ; :l 'x y'@en }")


def parse(text):
    return parse_query(f"{PREFIX} CONSTRUCT {text}", "http://example.org/repo/main")


def triples(template, solutions):
    chunks = []
    construct(template, solutions, chunks.append)
    return list(triples_of(chunks))


def graph(lines):
    """Comparable whatever the labels of its blank nodes."""
    turtle = PREFIX + "".join(f"{triple} .\n" for triple in lines)
    dataset = ox.Dataset(ox.parse(turtle, ox.RdfFormat.TURTLE))
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return sorted(map(str, dataset))


def constructed(text):
    query = parse(text)
    assert query.form == "CONSTRUCT"
    assert interruptible_text(query).endswith("} UNION { FILTER(false) } }")
    plain = graph(triples(query.template, STORE.query(plain_text(query))))
    assert graph(triples(query.template, STORE.query(interruptible_text(query)))) == plain
    return plain


def filled(template, where):
    query = parse(f"{{ {template} }} {{}}")
    return [split(triple) for triple in triples(query.template, STORE.query(f"SELECT * {{ {where} }}"))]


@pytest.mark.parametrize(
    "text",
    [
        "{} {}",
        "{} { ?s ?p ?o }",
        "WHERE {}",
        "{ :a :q 1 } {}",
        "{ :a :q 1 } { FILTER(false) }",
        "{ ?o ?p ?s . ?s ?o ?p } { ?s ?p ?o }",
        "{ ?s :q ?o, ?nowhere } { ?s :n ?n OPTIONAL { ?s :p ?o } }",
        "{ ?s :q [ :r (?n 1) ] } { ?s :n ?n }",
        "{ _:b :q 1 } { _:b :n ?n }",
        "{ [] :q ?s } { ?s :p ?o }",
        "{ ?b :q ?s, ?n } { ?s :n ?n BIND(BNODE() AS ?b) }",
        "{ :a :q ?_0, ?_1, 2 } { ?s :n 1 }",
        "{ ?s :m ?n, ?z } { ?s :n ?n } ORDER BY ?n LIMIT 1 VALUES ?z { 5 }",
        "{ ?s :q ?z } { ?s :n ?n } VALUES (?n ?z) { (1 5) (2 UNDEF) (9 6) }",
        "{ ?s :q 1 } { ?s :n ?n } ORDER BY DESC(?n) LIMIT 2",
        "{ ?s :q 1 } { ?s :n ?n } HAVING (?n > 1)",
        "{ ?s :q ?c, ?o } { SELECT ?s (COUNT(*) AS ?c) { ?s :p ?o } GROUP BY ?s }",
        "{ ?s :q 1 } { ?s :n ?n } ORDER BY (EXISTS { SELECT (COUNT(*) AS ?c) {} })",
        "WHERE { ?s :n ?n } ORDER BY ?n OFFSET 1",
        "WHERE { ?s :n ?n } VALUES ?n { 1 2 }",
        "WHERE { :a :p :b }",
        "WHERE { ?s :p [] }",
        "WHERE { _:a :p _:b . _:b :n ?n }",
    ],
)
def test_filling_the_template_gives_the_graph_of_the_engines_own_construct(text):
    assert constructed(text) == graph(map(str, STORE.query(f"{PREFIX} CONSTRUCT {text}")))


# Oxigraph refuses to group in a CONSTRUCT of its own, so these answers are written out.
@pytest.mark.parametrize(
    ("template", "modifiers", "expected"),
    [
        ("", "GROUP BY ?s", []),
        ("?s :q 1", "GROUP BY ?s", [":a :q 1", ":b :q 1"]),
        ("?s :q 1", "GROUP BY ((?s))", [":a :q 1", ":b :q 1"]),
        ("?s :q 1, ?o", "GROUP BY ?s HAVING (COUNT(*) > 1)", [":a :q 1"]),
        ("?k :q 1, ?o", "GROUP BY (?o AS ?k)", [":b :q 1", ":c :q 1"]),
        ("?s :q 1 . :a :q 2", "GROUP BY STR(?s) (!?s)", [":a :q 2"]),
        ("?s :q 1 . :a :q 2", "HAVING (COUNT(*) > 1)", [":a :q 2"]),
        ("?s :q 1 . :a :q 2", "ORDER BY COUNT(*) (EXISTS {})", [":a :q 2"]),
        ("?s :q 1", "GROUP BY ?s VALUES ?s { :b }", [":b :q 1"]),
        ("?s :q ?z", "GROUP BY ?s VALUES ?z { 5 }", [":a :q 5", ":b :q 5"]),
    ],
)
def test_grouping_leaves_only_its_keys_bound(template, modifiers, expected):
    assert constructed(f"{{ {template} }} {{ ?s :p ?o }} {modifiers}") == graph(expected)


@pytest.mark.parametrize(
    "text", ["{ ?s :p/:p ?o } {}", "{ GRAPH :g {} } {}", "WHERE { FILTER(true) }", "{ ?s :p ?o }", "{} {} {}"]
)
def test_a_template_holds_only_triples_and_needs_one_pattern(text):
    with pytest.raises(BadSparql):
        parse(text)


def test_a_repeat_is_left_out_and_the_spelling_of_a_constant_is_kept():
    assert filled(":a :p 1.50", "{} UNION {}") == [(A, P, f'"1.50"^^<{XSD}decimal>')]


@pytest.mark.parametrize("template", ["?a :p ?b", ":a :p :a", "?unbound :p ?a", ""])
def test_a_construct_can_be_stopped_between_rows_whatever_they_give(template):
    def stop(chunk):
        raise QueryTimeout("stopped")

    numbers = " ".join(map(str, range(1000)))
    endless = STORE.query(f"SELECT * {{ {' '.join(f'VALUES ?{name} {{ {numbers} }}' for name in 'abcd')} }}")
    with pytest.raises(QueryTimeout):
        construct(parse(f"{{ {template} }} {{}}").template, endless, stop)


def test_a_blank_node_of_the_template_is_new_in_each_row():
    first, second = filled("_:x :p _:x", "{} UNION {}")
    assert first[0] == first[2] != second[0] == second[2]
    assert re.fullmatch(f"_:{BLANK_LABEL}", first[0])


def test_a_stored_blank_node_is_blank_again_and_so_no_predicate():
    label = "b" + "0" * 24
    where = f"BIND (<{BLANK_SCHEME}{label}> AS ?b)"
    assert filled("?b :p ?b . :a ?b :a", where) == [(f"_:{label}", P, f"_:{label}")]


@pytest.mark.parametrize("term", ['"a"@en--ltr', f"<<( {A} {P} {A} )>>"])
def test_a_term_of_rdf_12_can_only_be_an_object(term):
    assert filled(":a :p ?x . ?x :p :a . :a ?x :a", f"VALUES ?x {{ {term} }}") == [(A, P, term)]


@pytest.mark.parametrize("term", [f'"a"^^<{RDF}langString>', f'"a"^^<{RDF}dirLangString>'])
def test_a_computed_literal_that_lacks_its_tag_is_left_out(term):
    where = f"VALUES ?x {{ {term} }}"
    assert len(list(STORE.query(f"SELECT * {{ {where} FILTER BOUND(?x) }}"))) == 1
    assert filled(":a :p ?x, :a . ?x :p :a . :a ?x :a", where) == [(A, P, A)]
