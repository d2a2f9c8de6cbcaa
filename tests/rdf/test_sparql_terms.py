import pytest

from mms.errors import BadSparql, NotAllowed, TooLarge
from mms.rdf.sparql import parse_query, parse_update
from mms.rdf.terms import MAX_TERM_BYTES, RDF, XSD
from tests.support.engine_text import plain_text

BASE = "http://example.org/repo/main"


def term(text, prologue="PREFIX : <urn:x:>"):
    (operation,) = parse_update(f"{prologue} INSERT DATA {{ <urn:x:s> <urn:x:p> {text} }}", BASE)
    ((_, _, object_),) = operation.insertions
    return object_


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("01", f'"01"^^<{XSD}integer>'),
        ("+1", f'"+1"^^<{XSD}integer>'),
        ("1.", f'"1"^^<{XSD}integer>'),
        ("1.50", f'"1.50"^^<{XSD}decimal>'),
        ("-.5", f'"-.5"^^<{XSD}decimal>'),
        ("1.E0", f'"1.E0"^^<{XSD}double>'),
        ("1.23456789012e0", f'"1.23456789012e0"^^<{XSD}double>'),
        ("TRUE", f'"true"^^<{XSD}boolean>'),
        (f'"01"^^<{XSD}int>', f'"01"^^<{XSD}int>'),
        (f'"a"^^<{XSD}string>', '"a"'),
        ("'a'@EN-gb", '"a"@en-gb'),
        ("()", f"<{RDF}nil>"),
    ],
)
def test_literals_keep_their_spelling(written, expected):
    assert term(written) == expected


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("''", '""'),
        ("'a\"b'", r'"a\"b"'),
        ('"""a\r\n"b" } # c"""', r'"a\n\"b\" } # c"'),
        (r"'''a\''''", '"a\'"'),
        (r'"\u00e9cafe"', '"\u00e9cafe"'),
        (r'"C:\\u0041"', r'"C:\\u0041"'),
        (r'"\u0022"', r'"\""'),
        (r'"\uD83D\uDE00\U0001F600"', '"\U0001f600\U0001f600"'),
    ],
)
def test_strings_are_unescaped_once(written, expected):
    assert term(written) == expected


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (":", "<urn:x:>"),
        (":a.b.", "<urn:x:a.b>"),
        (":a:1", "<urn:x:a:1>"),
        (r":a\/b%20c", "<urn:x:a/b%20c>"),
        (r"<urn:x:\u00e9>", "<urn:x:\u00e9>"),
        ("<urn:x:a#b> # <urn:x:c>\n", "<urn:x:a#b>"),
        ("<a>", "<http://example.org/repo/a>"),
        ("<../a>", "<http://example.org/a>"),
        ("<>", f"<{BASE}>"),
        ("<http://a/b/../c>", "<http://a/b/../c>"),
    ],
)
def test_iris_come_out_absolute(written, expected):
    assert term(written) == expected


def test_declarations_resolve_against_the_base_before_them():
    assert term("p:c", "BASE <a/> PREFIX p: <b#> BASE <urn:y:>") == "<http://example.org/repo/a/b#c>"


def test_declarations_last_until_a_later_operation_replaces_them():
    text = """PREFIX : <urn:x:> INSERT DATA { :s :p <o> } ; INSERT DATA { :s :p <o> } ;
        PREFIX : <urn:y:> BASE <http://b/> INSERT DATA { :s :p <o> }"""
    first, second, third = (operation.insertions for operation in parse_update(text, BASE))
    assert first == second == (("<urn:x:s>", "<urn:x:p>", "<http://example.org/repo/o>"),)
    assert third == (("<urn:y:s>", "<urn:y:p>", "<http://b/o>"),)


def test_a_byte_order_mark_comments_and_case_change_nothing():
    plain = parse_query("ASK WHERE { ?s ?p ?o }", BASE)
    assert plain_text(parse_query("\ufeffask # } SERVICE\r\nwHere{$s?p?o}#", BASE)) == plain_text(plain)


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ('"a', "not closed"),
        ('"""a"', "not closed"),
        ('"a\nb"', "not closed"),
        (r'"\q"', "not a valid escape"),
        (r'"\uD800"', "not a valid escape"),
        (r'"\U00110000"', "not a valid escape"),
        ('"\ud800"', "surrogate"),
        ('"a"@en--up', "language tag"),
        (f'"a"^^<{RDF}langString>', "language tag"),
        ("<_:b0>", "not a valid IRI"),
        (r"<a\u003E>", "not a valid IRI"),
        ("<http://[>", "not a valid IRI"),
        ("q:a", "`q:` is not declared"),
        ("<<( :a :b )>>", "found `\\)>>`"),
    ],
)
def test_a_malformed_term_is_refused_with_its_cause(written, cause):
    with pytest.raises(BadSparql, match=cause):
        term(written)


@pytest.mark.parametrize(
    "written", ["<a-mms-blank:b0>", "<A-MMS-Blank:b0>", r"<\u0061-mms-blank:b0>", "1, 'a'^^<a-mms-blank:t>"]
)
def test_the_iris_that_stand_for_blank_nodes_are_reserved(written):
    with pytest.raises(NotAllowed, match="reserved"):
        term(written)


def test_a_term_is_measured_in_bytes():
    letters = "\u00e9" * (MAX_TERM_BYTES // 2 - 1)
    assert len(term(f'"{letters}"').encode()) == MAX_TERM_BYTES
    with pytest.raises(TooLarge):
        term(f'"{letters}a"')


@pytest.mark.parametrize(
    ("text", "line", "column", "cause"),
    [
        ("", 1, 1, "found the end of the text"),
        ("SELECT *\r\n{ ?s ?p }", 2, 9, "found `}`"),
        ("ASK { ?s ?p '''a\nb''' ?o }", 2, 6, "found `?o`"),
        ("# \u00e9\nASK { ?\u00e9 % }", 2, 10, "unexpected '%'"),
        ("ASK {} }", 1, 8, "the end of the query"),
        ("ASK { FILTER(STRLEN(1, 2)) }", 1, 22, "expected `)`"),
        ("ASK { FILTER(COUNT(*)) }", 1, 14, "COUNT may stand only"),
        ("ASK { _:a ?p ?o {_:a ?p ?o} }", 1, 18, "another graph pattern"),
        ("ASK { VALUES (?a ?b) { (1) } }", 1, 26, "a value for each variable"),
        ("SELECT * { ?s ?p ?o } GROUP BY ?s", 1, 23, "GROUP BY"),
        ("ASK { SELECT * { ?s ?p ?o } GROUP BY ?s }", 1, 29, "GROUP BY"),
        ("SELECT ?s (COUNT(*) AS ?n) { ?s ?p ?o }", 1, 8, "`?s` is selected, but is neither in GROUP BY"),
        ("SELECT ?s\n (STR(?o) AS ?n) { ?s ?p ?o } GROUP BY ?s", 2, 7, "`?o` is selected"),
        ("ASK { SELECT (?b AS ?a) (COUNT(*) AS ?b) {} }", 1, 15, "`?b` is selected"),
        ("SELECT * { ?s ?p ?o } ORDER BY COUNT(*)", 1, 8, "cannot stand with `*`"),
        ("ASK { ?s ?p ?o BIND(1 AS ?o) }", 1, 26, "`?o` is already bound"),
        ("SELECT (1 AS ?s) { OPTIONAL { ?s ?p ?o } }", 1, 14, "`?s` is already bound"),
        ("SELECT (1 AS ?a) (2 AS ?a) {}", 1, 24, "`?a` is already a column"),
        ("SELECT COUNT(*) {}", 1, 8, "`COUNT` needs brackets and a name"),
        ("SELECT ?a, ?b {}", 1, 10, "no `,` between them"),
        ("ASK { FILTER(UPPER(?a)) }", 1, 14, "no function `UPPER`"),
        ("ASK { FILTER REGEX(?a, '(') }", 1, 14, "REGEX cannot be run: `(` is not closed"),
        ("ASK { FILTER(REPLACE(?a, 'x*', '')) }", 1, 14, "matches the empty string"),
        ("ASK { FILTER(REPLACE(?a, 'x', '$')) }", 1, 14, "REPLACE cannot be run"),
        ("SELECT * {} LIMIT -1", 1, 19, "a whole number"),
    ],
)
def test_an_error_names_its_line_and_column(text, line, column, cause):
    with pytest.raises(BadSparql) as caught:
        parse_query(text, BASE)
    assert (caught.value.line, caught.value.column) == (line, column)
    assert cause in caught.value.detail
