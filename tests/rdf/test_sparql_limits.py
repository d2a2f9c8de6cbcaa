import subprocess
import sys
from dataclasses import replace

import pyoxigraph as ox
import pytest

from mms.errors import LimitExceeded
from mms.rdf.sparql import construct, limits, parse_query, parse_update
from mms.rdf.terms import XSD
from mms.rdf.traits import Traits
from mms.store.oxigraph.corrections import Oxigraph
from mms.store.oxigraph.queries import engine_text
from tests.support.engine_text import interruptible_text, plain_text

BASE = "urn:x:model"
PREFIX = "PREFIX : <urn:x:> "

# In a process of its own, since a stack that overflows would end the test run.
RUN_ON_A_LARGE_STACK = """
import sys, threading, pyoxigraph
threading.stack_size(256 << 20)
run = lambda: print(len(list(pyoxigraph.Store().query(sys.stdin.read()))))
threading.Thread(target=run).start()
"""


def nested(opening, core, closing, depth):
    return opening * depth + core + closing * depth


def repeated(item, count, separator=" "):
    return separator.join(item.replace("#", str(number)) for number in range(count))


def select(pattern):
    return parse_query(f"{PREFIX} SELECT * {{ {pattern} }}", BASE)


# Each makes a pattern that uses exactly `n` of its limit.
SIZED = {
    "groups": (limits.NESTING, lambda n: nested("{", "", "}", n - 1)),
    "calls": (limits.NESTING, lambda n: "FILTER " + nested("ABS(", "1", ")", n - 1)),
    "paths": (limits.NESTING, lambda n: f"?s {nested('(', ':p', ')', n - 1)} ?o"),
    "branches": (limits.PATTERNS, lambda n: repeated("{}", n - 1, " UNION ")),
    "sums": (limits.OPERATORS, lambda n: f"FILTER({repeated('1', n, '+')})"),
    "members": (limits.OPERANDS, lambda n: f"FILTER(1 IN ({repeated('#', n - 2, ',')}))"),
    "columns": (limits.VARIABLES, lambda n: f"VALUES ({repeated('?v#', n)}) {{ ({'1 ' * n}) }}"),
    "tables": (limits.JOINS, lambda n: repeated("VALUES ?v# { 1 }", n)),
}


@pytest.mark.parametrize(("limit", "pattern"), SIZED.values(), ids=SIZED)
def test_a_query_at_a_limit_is_answered_and_one_over_it_is_refused(limit, pattern):
    text = plain_text(select(pattern(limit.most)))
    engine = subprocess.run(
        [sys.executable, "-c", RUN_ON_A_LARGE_STACK], input=text, text=True, capture_output=True
    )
    assert (engine.returncode, engine.stderr) == (0, "")
    assert engine.stdout.strip().isdigit()
    with pytest.raises(LimitExceeded, match=f"{limit.most:,} {limit.what}"):
        select(pattern(limit.most + 1))


COSTLY = {
    "braces": (limits.NESTING, nested("{", "", "}", 5_000)),
    "lists": (limits.NESTING, "?s :p " + nested("(", "", ")", 5_000)),
    "blank nodes": (limits.NESTING, nested("[ :p ", "1", "]", 5_000)),
    "sums": (limits.OPERATORS, f"FILTER({repeated('1', 20_000, '+')})"),
    "alternatives": (limits.OPERATORS, f"FILTER({repeated('?a', 50_000, '||')})"),
    "triples": (limits.JOINS, repeated("?s :p ?o# .", 201)),
    "optionals": (limits.JOINS, repeated("OPTIONAL { ?s :p ?o# }", 201)),
    "groups": (limits.JOINS, repeated("{ ?s :p ?a#, ?b# }", 101)),
    "steps": (limits.JOINS, f"?s {repeated(':p', 201, '/')} ?o"),
    "in": (limits.REPEATED_TOKENS, "FILTER " + nested("(", "?a", " IN (1, 2))", 25)),
    "exists": (limits.REPEATED_TOKENS, nested("FILTER EXISTS {", "", "}", 25)),
}


@pytest.mark.parametrize(("limit", "pattern"), COSTLY.values(), ids=COSTLY)
def test_what_would_crash_or_stall_an_engine_is_refused_by_name(limit, pattern):
    with pytest.raises(LimitExceeded, match=limit.what):
        select(pattern)
    with pytest.raises(LimitExceeded, match=limit.what):
        parse_update(f"{PREFIX} INSERT {{}} WHERE {{ {pattern} }}", BASE)


@pytest.mark.parametrize(
    ("opening", "closing"),
    [
        ("SUBSTR(", ", 1)"),
        ("!(", ")"),
        ("STR(xsd:decimal(", "))"),
        ("(?b / ", ")"),
        ("xsd:int(?b - ", ")"),
        ("IF(?b < ROUND(", "), ?a, ?b)"),
        ("STRDT(STR(", "), ?b)"),
    ],
)
def test_deep_nesting_of_what_is_corrected_does_not_multiply_the_text(opening, closing):
    def texts(depth):
        expression = nested(opening, "?a", closing, depth)
        text = f"PREFIX xsd: <{XSD}> SELECT * {{ ?s ?p ?a, ?b BIND({expression} AS ?x) }}"
        query = replace(parse_query(text, BASE), traits=Traits.UNUSUAL)
        return interruptible_text(query), engine_text(query, engine)

    engine = Oxigraph()
    assert all(len(long) < 3 * len(short) + 5000 for short, long in zip(texts(20), texts(40), strict=True))
    assert list(ox.Store().query(texts(40)[1], custom_functions=engine.calls.functions)) == []


def test_where_parts_cannot_be_named_the_growth_has_a_limit():
    query = select(f"?s ?p ?a OPTIONAL {{ FILTER({nested('(?a / ', '?a', ')', 40)}) }}")
    with pytest.raises(LimitExceeded, match=limits.REWRITING.what):
        interruptible_text(query)


def test_a_template_that_is_also_a_pattern_has_the_limits_of_one():
    triples = repeated("?s :p ?o# .", limits.JOINS.most + 1)
    with pytest.raises(LimitExceeded, match=limits.JOINS.what):
        parse_update(f"{PREFIX} DELETE WHERE {{ {triples} }}", BASE)
    with pytest.raises(LimitExceeded, match=limits.JOINS.what):
        parse_query(f"{PREFIX} CONSTRUCT WHERE {{ {triples} }}", BASE)


def test_a_construct_template_has_no_limit_because_the_engine_never_sees_it():
    query = parse_query(
        f"{PREFIX} CONSTRUCT {{ {repeated('[] :p ?o, ?v# .', 25_000)} }} {{ ?s :p ?o }}", BASE
    )
    assert plain_text(query) == plain_text(parse_query(f"{PREFIX} SELECT ?o {{ ?s :p ?o }}", BASE))
    assert len(query.template) == 50_000
    chunks = []
    construct(query.template, ox.Store().query("SELECT (<urn:x:a> AS ?o) {}"), chunks.append)
    assert len(set(b"".join(chunks).splitlines())) == 25_000


def test_a_long_prefix_cannot_multiply_a_request():
    prefix, triples = f"PREFIX : <urn:{'x' * 100_000}>", ": : : . " * 1_000
    with pytest.raises(LimitExceeded, match=limits.EXPANSION.what):
        parse_update(f"{prefix} INSERT DATA {{ {triples} }}", BASE)
    with pytest.raises(LimitExceeded, match=limits.EXPANSION.what):
        parse_query(f"{prefix} CONSTRUCT {{ {triples} }} {{}}", BASE)


def test_branches_of_a_union_are_not_joined():
    assert plain_text(select(repeated("{ ?s :p ?a#, ?b# }", 300, " UNION "))).count("UNION") == 299


def test_a_chain_of_replacements_is_allowed():
    assert plain_text(select("FILTER " + nested("REPLACE(", "?a", ", 'a', 'b')", 60))).count("REPLACE") == 60


@pytest.mark.parametrize(
    ("form", "item", "operations"),
    [
        ("INSERT DATA { @ }", ":s :p # .", 1),
        ("INSERT { @ } WHERE {}", ":s :p # .", 1),
        ("@", "INSERT DATA { :s :p # };", 50_000),
    ],
)
def test_data_has_no_limit_on_triples_or_operations(form, item, operations):
    parsed = parse_update(PREFIX + form.replace("@", repeated(item, 50_000)), BASE)
    assert len(parsed) == operations
    assert sum(len(operation.insertions) for operation in parsed) == 50_000


def test_values_has_no_limit_on_rows():
    assert plain_text(select(f"VALUES ?s {{ {repeated(':s#', 40_000)} }}")).count("<urn:x:s") == 40_000
