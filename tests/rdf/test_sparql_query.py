import pyoxigraph as ox
import pytest

from mms.errors import BadSparql, NotAllowed
from mms.rdf.sparql import parse_query, parse_update
from mms.rdf.sparql.datasets import resolved
from mms.rdf.terms import BLANK_SCHEME, XSD
from tests.support.engine_text import interruptible_text, plain_text

BASE = "http://example.org/repo/main"
PREFIX = "PREFIX : <urn:x:> "
MODEL = ":a :p :b, 1, 'x'@en, BLANK ; :n 3 . :b :p :c ; :n 1 . :c :n 2 ; :l (1 2) . :a <urn:x:\u00a0> 7 ."


def parse(text):
    def ask(query):
        pytest.fail("a model of one graph needs no further query")

    return resolved(parse_query(PREFIX + text, BASE), {}, ask)


def store_with(blank):
    store = ox.Store()
    store.update(f"{PREFIX} INSERT DATA {{ {MODEL.replace('BLANK', blank)} GRAPH :other {{ :z :p :z }} }}")
    return store


STORED = store_with(f"<{BLANK_SCHEME}b{'0' * 24}>")
ORIGINAL = store_with("[]")


def answer(text, store=STORED):
    result = store.query(text)
    if isinstance(result, ox.QueryBoolean):
        return bool(result)
    names = sorted(variable.value for variable in result.variables)
    rows = [[row[name] and row[name].value for name in names] for row in result]
    return names, rows if "ORDER" in text else sorted(rows, key=str)


def rows(text):
    return answer(plain_text(parse(text)))[1]


QUERIES = [
    "SELECT ?s ?n { ?s :n ?n } ORDER BY DESC(?n) LIMIT 2 OFFSET 1",
    "SELECT DISTINCT * { ?s :p [] }",
    "SELECT ?z ?s { ?s :n 1 } ORDER BY ?z VALUES ?z { 2 1 UNDEF }",
    "SELECT ?s (COUNT(*) AS ?c) { ?s ?p ?o } GROUP BY ?s HAVING (COUNT(*) > 2)",
    "SELECT (GROUP_CONCAT(DISTINCT 'a'; SEPARATOR = '|') AS ?c) { ?s :n ?o }",
    "SELECT ?s { ?s :n ?n OPTIONAL { ?s :p ?o } FILTER(!BOUND(?o)) }",
    "SELECT ?s { { ?s :n 1 } UNION { ?s :n 2 } MINUS { ?s :p ?o } }",
    "SELECT ?s { ?s :n ?n FILTER NOT EXISTS { ?s :p/:n 2 } FILTER(?n NOT IN (2, 9)) }",
    "SELECT ?s { :c (^:p)+ ?s . ?s !(:p|^:n) ?o }",
    "SELECT ?x { :c :l (1 ?x) { SELECT (MAX(?n) AS ?m) { ?s :n ?n } } }",
    "SELECT (10 -2 -3*2 AS ?a) (- -1 AS ?b) (1<2 AS ?c) {}",
    "SELECT (REGEX('A', 'a') AS ?a) (REPLACE('aA', 'a', 'b') AS ?b) (SUBSTR('abc', 2) AS ?c) {}",
    "SELECT ?o { :a <urn:x:\u00a0> ?o }",
    "SELECT ?p\u1680q { :b ?p\u1680q 1 }",
    "ASK { :a :p :b }",
    "ASK { :a :p :b } OFFSET 1",
    "ASK { ?s :n ?n } VALUES ?n { 9 }",
]


@pytest.mark.parametrize("text", QUERIES)
def test_the_engines_text_answers_as_the_users_does(text):
    assert answer(plain_text(parse(text))) == answer(PREFIX + text)


@pytest.mark.parametrize(
    "text", [*QUERIES, "DESCRIBE :a", "DESCRIBE ?s { ?s :n 1 }", "DESCRIBE * { ?s :n 1 }"]
)
def test_the_interruptible_text_is_a_union_with_the_same_answer(text):
    query = parse(text)
    assert interruptible_text(query).endswith("} UNION { FILTER(false) } }")
    assert answer(interruptible_text(query)) == answer(plain_text(query))


@pytest.mark.parametrize("text", QUERIES)
def test_a_named_graph_can_stand_in_for_the_default_graph(text):
    store, graph = ox.Store(), ox.NamedNode("urn:model")
    store.extend(ox.Quad(*quad.triple, graph) for quad in STORED if quad.graph_name == ox.DefaultGraph())
    assert answer(interruptible_text(parse(text), graph.value), store) == answer(plain_text(parse(text)))


@pytest.mark.parametrize("text", ["DELETE WHERE { ?s :n ?n }", "INSERT { :a :q 1 } WHERE { ?s :n ?_0 }"])
def test_the_where_of_an_update_is_interruptible(text):
    where = parse_update(PREFIX + text, BASE)[0].where
    assert "UNION" in interruptible_text(where)
    assert answer(interruptible_text(where)) == answer(plain_text(where))


@pytest.mark.parametrize("key", ["?s", "(?s)"])
def test_a_variable_that_is_a_group_key_can_get_a_new_name(key):
    text = f"SELECT ?k (COUNT(*) AS ?n) {{ ?s :p ?o }} GROUP BY ({key} AS ?k)"
    assert rows(text) == [["urn:x:a", "4"], ["urn:x:b", "1"]]


def test_relative_iris_resolve_against_the_base_in_functions_too():
    assert rows("SELECT (<a> AS ?a) (IRI('b') AS ?b) {}") == [
        ["http://example.org/repo/a", "http://example.org/repo/b"]
    ]


@pytest.mark.parametrize(
    "expression",
    [
        "isBlank(?o)",
        "isIRI(?o)",
        "!isURI((?o))",
        "STR(?o)",
        "STR(?unbound)",
        "isBlank(?unbound)",
        "isBlank(BNODE())",
        "isIRI(COALESCE(?unbound, ?o))",
        "STR(COALESCE(?o, 'other'))",
        "COALESCE(STR(?o), 'other')",
        "STR(IF(isLiteral(?o), 1 + 1, ?o))",
        "isBlank(STR(?o))",
        "isBlank(SAMPLE(?o))",
    ],
)
def test_functions_take_a_stored_blank_node_for_a_real_one(expression):
    text = f"SELECT (isLiteral(?o) AS ?l) ({expression} AS ?x) {{ :a :p ?o }} GROUP BY ?o ?unbound"
    assert answer(plain_text(parse(text))) == answer(PREFIX + text, ORIGINAL)


def test_nested_blank_node_tests_grow_linearly():
    def size(depth):
        return len(plain_text(parse(f"ASK {{ FILTER({'STR(COALESCE(?a, ' * depth}1{'))' * depth}) }}")))

    assert size(40) < 2 * size(20) + 100


def test_a_graph_variable_binds_the_base_and_sees_only_the_model():
    assert rows("SELECT DISTINCT ?g ?s { GRAPH ?g { ?s :p ?o } }") == [[BASE, "urn:x:a"], [BASE, "urn:x:b"]]


@pytest.mark.parametrize(("graph", "count"), [("<>", "5"), (":other", "0"), ("<urn:x-arq:UnionGraph>", "0")])
def test_only_the_base_names_a_graph(graph, count):
    query = parse(f"SELECT (COUNT(*) AS ?n) {{ GRAPH {graph} {{ ?s :p ?o }} }}")
    assert "GRAPH" not in plain_text(query)
    assert answer(plain_text(query))[1] == [[count]]


def test_from_the_base_is_dropped():
    assert plain_text(parse("ASK FROM <> FROM NAMED <main> {}")) == plain_text(parse("ASK {}"))


@pytest.mark.parametrize(
    "text",
    [
        "SELECT * FROM :other { ?s ?p ?o }",
        "SELECT * FROM NAMED :other { GRAPH ?g { ?s ?p ?o } }",
        "CONSTRUCT { ?s ?p ?o } FROM :other { ?s ?p ?o }",
        "CONSTRUCT FROM :other WHERE { ?s :p ?o }",
        "DESCRIBE ?s FROM :other { ?s ?p ?o }",
        "BASE <urn:x:other> SELECT * FROM <> { ?s ?p ?o }",
    ],
)
def test_from_does_not_reach_a_graph_of_the_store(text):
    assert "FROM" not in plain_text(parse(text))
    assert rows(text) == []


def test_describe_gives_its_iris_and_selects_its_variables():
    query = parse("DESCRIBE :a ?s :a ?s { ?s :n 1 }")
    assert (query.form, query.described) == ("DESCRIBE", ("<urn:x:a>",))
    assert answer(plain_text(query)) == (["s"], [["urn:x:b"]])
    assert rows("DESCRIBE :a { ?s ?p ?o }") == []


@pytest.mark.parametrize(
    "text",
    [
        "ASK { SERVICE :s {} }",
        "ASK { FILTER EXISTS { service silent ?s {} } }",
        "SELECT * {} ORDER BY (EXISTS { SERVICE :s {} })",
        "ASK { FILTER(<java:a.B>(1)) }",
        "PREFIX j: <JAVA:a.> ASK { FILTER j:B() }",
        "ASK { FILTER(<http://jena.apache.org/ARQ/function#eval>(1)) }",
        "ASK { FILTER(<http://www.w3.org/2005/xpath-functions#apply>(1)) }",
        "ASK { FILTER(<http://www.w3.org/x/../2005/xpath-functions#apply>(1)) }",
        "ASK { ?s :p/<java:a.B> ?o }",
        "CONSTRUCT WHERE { ?s <java:a.B> ?o }",
    ],
)
def test_a_query_may_not_reach_past_the_data(text):
    with pytest.raises(NotAllowed):
        parse(text)


@pytest.mark.parametrize(
    "text",
    [
        "PREFIX m: <urn:x:> ASK { SERVICEm:x { ?s ?p ?o } }",
        "ASK { FILTER(true || 1 <'a> ' ) SERVICE :s { ?s ?p ?o } #'\n}",
        r"ASK { \u0053ERVICE :s {} }",
    ],
)
def test_a_service_clause_that_tokens_hide_is_a_syntax_error(text):
    with pytest.raises(BadSparql):
        parse(text)


def test_the_word_service_is_harmless_as_data():
    assert rows("SELECT * { # SERVICE :s {}\n VALUES ?SERVICE { 'SERVICE :s {}' :SERVICE } }") == [
        ["SERVICE :s {}"],
        ["urn:x:SERVICE"],
    ]


def test_white_space_of_unicode_does_not_split_a_name_into_keywords():
    assert "?p\u1680SERVICE" in plain_text(parse("ASK { ?s ?p\u1680SERVICE :s }")).split(" ")


def test_constants_get_the_stores_spelling_everywhere_but_in_templates():
    written, stored = f'"1.50"^^<{XSD}decimal>', f'"1.5"^^<{XSD}decimal>'
    query = parse("CONSTRUCT { ?s :q 1.50 } { ?s :p 1.50 FILTER(1.50) VALUES ?v { 1.50 } }")
    assert (plain_text(query).count(stored), plain_text(query).count(written)) == (3, 0)
    assert query.template == (("?s", "<urn:x:q>", written),)
    (delete,) = parse_update(PREFIX + "DELETE WHERE { ?s :p 1.50 }", BASE)
    assert stored in plain_text(delete.where)
    assert delete.deletions == (("?s", "<urn:x:p>", written),)
