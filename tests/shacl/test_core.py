"""Every part of SHACL Core is accepted and enforced, wherever it stands and whatever term it meets."""

import pyshacl
import pytest
from rdflib import SH, URIRef

from mms.errors import BadShapes, QueryTimeout, ShapesViolated
from mms.model.delta import Delta
from mms.model.partial_model import InMemory
from mms.rdf.rdflib_terms import graph_of
from mms.shacl import Shapes, Validators
from tests.support.client import triples

HEAD = """PREFIX sh: <http://www.w3.org/ns/shacl#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
    PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>\n"""

ON_ANY_SHAPE = [
    "sh:class :C",
    "sh:datatype xsd:integer",
    "sh:nodeKind sh:BlankNodeOrIRI",
    "sh:minExclusive 0",
    "sh:minInclusive 0",
    "sh:maxExclusive 5",
    "sh:maxInclusive 0",
    "sh:minLength 2",
    "sh:maxLength 1",
    "sh:pattern '^A' ; sh:flags 'i'",
    "sh:languageIn ( 'en' )",
    "sh:equals :q",
    "sh:disjoint :q",
    "sh:closed true ; sh:ignoredProperties ( rdf:type )",
    "sh:hasValue :a",
    "sh:hasValue 0",
    "sh:in ( :a 0 'ab'@en [] )",
]
ON_PROPERTY_SHAPES = [
    "sh:minCount 1",
    "sh:maxCount 1",
    "sh:uniqueLang true",
    "sh:lessThan :limit",
    "sh:lessThanOrEquals :limit",
    "sh:qualifiedValueShape [ sh:hasValue :a ] ; sh:qualifiedMinCount 1",
    "sh:qualifiedValueShape [ sh:in ( :a 0 ) ] ; sh:qualifiedMaxCount 0",
]
PLACES = [
    "{}",
    "sh:or ( [ {} ] [ sh:hasValue :other ] )",
    "sh:and ( [ {} ] [ ] )",
    "sh:xone ( [ {} ] [ ] )",
    "sh:not [ {} ]",
    "sh:node [ sh:and ( [ {} ] ) ]",
    """sh:property [ sh:path [ sh:zeroOrOnePath :none ] ;
        sh:qualifiedValueShape [ {} ] ; sh:qualifiedMinCount 1 ]""",
]


@pytest.fixture(scope="module")
def validators():
    return Validators(60)


def accepted(validators, text):
    validators.check_shapes(shapes := Shapes(triples(HEAD + text)))
    return shapes


def violations(validators, shapes, added, before=frozenset()):
    try:
        validators.check_change(shapes, InMemory(before), lambda: before, Delta(added=added))
    except ShapesViolated as refusal:
        return refusal.violations
    return []


def shown(node):
    return str(node) if isinstance(node, URIRef) else node.n3()


def assert_judged_like_pyshacl(validators, constraint, target, data):
    """Each place has a shape of its own, and the results must agree one by one."""
    text = "".join(f":S{n} {target} ; {place.format(constraint)} ." for n, place in enumerate(PLACES))
    shapes, data = accepted(validators, text), triples(data)
    report = pyshacl.validate(graph_of(data), shacl_graph=graph_of(shapes.triples))[1]
    expected = [
        tuple(shown(report.value(result, field)) for field in (SH.focusNode, SH.sourceShape))
        for result in report.objects(None, SH.result)
    ]
    assert expected
    assert sorted((v["focus"], v["shape"]) for v in violations(validators, shapes, data)) == sorted(expected)


@pytest.mark.parametrize("constraint", ON_ANY_SHAPE)
def test_a_constraint_on_a_node_shape(validators, constraint):
    data = ":s :p :a, 0, 5, 'ab'@en, _:bare, _:full . _:full a :C ; :q _:full ."
    assert_judged_like_pyshacl(validators, constraint, "sh:targetObjectsOf :p", data)


@pytest.mark.parametrize("constraint", ON_ANY_SHAPE + ON_PROPERTY_SHAPES)
def test_a_constraint_on_a_property_shape(validators, constraint):
    data = """:s :has :iri, :number, _:texts, _:blank, _:bare .
        :iri :p :a ; :q :a . :number :p 0 ; :limit 0 . _:texts :p 'ab'@en, 'ac'@en ."""
    if "lessThan" not in constraint:  # pyshacl cannot compare a blank node.
        data += "_:blank :p [ a :C ] ."
    assert_judged_like_pyshacl(validators, f"sh:path :p ; {constraint}", "sh:targetObjectsOf :has", data)


@pytest.mark.parametrize(
    ("shape", "good", "bad"),
    [
        (":S sh:targetClass :C", ":a a :C", "[] a [ rdfs:subClassOf :C ]"),
        (":S a rdfs:Class, sh:NodeShape", ":a a :S", "[] a :S"),
        (":S a rdfs:Class", ":a a :S", ":b a :S"),
        (":S sh:targetSubjectsOf :p", ":a :p :b", "[] :p :a"),
        (":S sh:targetObjectsOf :p", ":b :p :a", ":a :p []"),
        (":S sh:targetObjectsOf :p ; sh:sparql [ sh:select 'SELECT $this { $this a 1 }' ]", "", ":a :p []"),
    ],
)
def test_each_target_finds_its_nodes(validators, shape, good, bad):
    shapes = accepted(validators, f"{shape} ; sh:hasValue :a .")
    assert not violations(validators, shapes, triples(f"{HEAD} :x :y :z . {good and good + '.'}"))
    assert len(violations(validators, shapes, triples(f"{HEAD} {bad} ."))) == 1


def test_a_named_target_need_not_be_in_the_model(validators):
    validators.check_model(accepted(validators, ":S sh:targetNode :a, 0 ; sh:in ( :a 0 ) ."), set())
    with pytest.raises(ShapesViolated, match="urn:x:b"):
        validators.check_model(accepted(validators, ":S sh:targetNode :a, :b ; sh:in ( :a 0 ) ."), set())


def chain(length, end):
    return ":a :p " + "[ :p " * (length - 1) + end + " ]" * (length - 1)


BEYOND_PYSHACL = {
    "less than a blank node": ("sh:path :p ; sh:lessThan :q", ":a :p 1 ; :q 2", ":a :p 1 ; :q []"),
    "a blank node at most": ("sh:path :p ; sh:lessThanOrEquals :q", ":a :p []", ":a :p [] ; :q 2"),
    "empty or": ("sh:path :p ; sh:or ()", ":a :q 1", ":a :p 1"),
    "empty xone": ("sh:path :p ; sh:xone ()", ":a :q 1", ":a :p 1"),
    "empty and": ("sh:path :p ; sh:and () ; sh:maxCount 1", ":a :p 1", ":a :p 1, 2"),
    "ignored but open": ("sh:path :p ; sh:ignoredProperties ( :q ) ; sh:in ( 1 )", ":a :p 1", ":a :p 2"),
    "flags alone": ("sh:path :p ; sh:flags 'i' ; sh:in ( 1 )", ":a :p 1", ":a :p 2"),
    "count alone": ("sh:path :p ; sh:qualifiedMinCount 2 ; sh:in ( 1 )", ":a :p 1", ":a :p 2"),
    "qualified without a count": (
        """sh:property [ sh:path :p ; sh:qualifiedValueShape [ sh:in ( 1 ) ] ],
            [ sh:path :p ; sh:qualifiedValueShape [] ; sh:qualifiedMaxCount 0 ;
              sh:qualifiedValueShapesDisjoint true ]""",
        ":a :p 1",
        ":a :p 2",
    ),
    "flag s": ("sh:path :p ; sh:pattern '^a.b$' ; sh:flags 's'", r":a :p 'a\nb'", ":a :p 'ab'"),
    "flag x": ("sh:path :p ; sh:pattern '^a [ ] #$' ; sh:flags 'x'", ":a :p 'a #'", ":a :p 'a '"),
    "needless flag x": ("sh:path :p ; sh:pattern '^a( *)$' ; sh:flags 'x'", ":a :p 'a '", ":a :p 'b'"),
    "end of text": (r"sh:path :p ; sh:pattern '^[a$]\\$$'", ":a :p 'a$', '$$'", r":a :p 'a$\n'"),
    "flag m": ("sh:path :p ; sh:pattern '^a$' ; sh:flags 'm'", r":a :p 'a\nb'", ":a :p 'ab'"),
    "flag q": ("sh:path :p ; sh:pattern '(.' ; sh:flags 'qi'", ":a :p '(.'", ":a :p '(a'"),
    "inverse of a sequence": (
        "sh:path [ sh:inversePath ( :p :q ) ] ; sh:maxCount 0",
        ":c :q :b . :b :p :a",
        ":c :p :b . :b :q :a",
    ),
    "long sequence": (f"sh:path ( {':p ' * 12}) ; sh:in ( 1 )", chain(12, "1"), chain(12, "2")),
    "deep nesting": (
        "sh:property [ sh:path :p ; sh:node [ " * 10 + "sh:in ( 1 )" + " ] ]" * 10,
        chain(10, "1"),
        chain(10, "2"),
    ),
    "long list": (
        f"sh:property [ sh:path :p ; sh:in ( {' '.join(map(str, range(1200)))} ) ]",
        ":a :p 1199",
        ":a :p 1200",
    ),
    "a list in a circle": (
        "sh:path :p ; sh:property [ sh:path ( [ sh:oneOrMorePath rdf:rest ] rdf:first ) ; sh:maxCount 0 ]",
        ":a :p :b",
        ":a :p [ rdf:first 1 ; rdf:rest _:l ] . _:l rdf:first 2 ; rdf:rest _:l",
    ),
}


SPELLINGS = {
    "dateTime": (
        "2024-02-29T10:00:00.123456789Z|2024-01-01T24:00:00|-0044-03-15T12:00:00|2024-01-01T00:00:00+14:00",
        "2024-01-01|2024-01-01 10:00:00|2024-01-01T10:00|20240101T100000|2024-01-01T24:00:01",
    ),
    "dateTimeStamp": ("2024-01-01T10:00:00-05:00", "2024-01-01T10:00:00|2024-01-01T10:00:00+14:30"),
    "date": ("12024-01-01|2000-02-29Z|0000-02-29", "2024-01-01T10:00:00|2024-W01-1|1900-02-29|2024-04-31"),
    "time": ("24:00:00|10:00:00.5Z", "10:00|10:00:60"),
    "gYear": ("2024|-0001Z", "abc|24|02024"),
    "gYearMonth": ("2024-12", "2024-13"),
    "gMonthDay": ("--02-29", "--02-30"),
    "gMonth": ("--12", "12"),
    "gDay": ("---31", "---32"),
    "duration": ("P1Y2M3DT4H5M6.7S|-PT0S", "P|P1YT|P1W|P1.5Y|PT1S1M"),
    "dayTimeDuration": ("P1DT1M", "P1M"),
    "yearMonthDuration": ("P1Y1M", "P1D|PT1M"),
    "decimal": ("1.|.5|-01.50", "1e3|NaN|.|1,5"),
    "double": ("1E-3|INF|-INF|NaN|1e999", "inf|Infinity|nan|1e|1_0"),
    "float": ("+INF|.5e1", "-NaN|1f"),
    "boolean": ("true|0", "True|yes"),
    "integer": (f"+01|-0|{'9' * 5000}", "1_000|1.0| 1|\u0661|"),
    "long": ("9223372036854775807|-9223372036854775808", f"9223372036854775808|{'9' * 5000}"),
    "int": ("-2147483648", "2147483648"),
    "unsignedByte": ("255|-0", "256|-1"),
    "positiveInteger": ("1", "0"),
    "nonPositiveInteger": ("0|-1", "1"),
    "hexBinary": ("0aFF|", "0|xy"),
    "string": ("any|", None),
}


@pytest.mark.parametrize("datatype", SPELLINGS)
def test_a_datatype_takes_exactly_the_spellings_of_xml_schema(validators, datatype):
    shapes = accepted(validators, f":S sh:targetObjectsOf :p ; sh:datatype xsd:{datatype} .")
    for texts, is_ill_typed in zip(SPELLINGS[datatype], (False, True), strict=True):
        for text in texts.split("|") if texts else ():
            found = violations(validators, shapes, triples(f":a :p '{text}'^^xsd:{datatype} ."))
            assert bool(found) == is_ill_typed, text[:30]


@pytest.mark.parametrize(("shape", "good", "bad"), BEYOND_PYSHACL.values(), ids=BEYOND_PYSHACL)
def test_the_standard_holds_where_pyshacl_fails_or_differs(validators, shape, good, bad):
    shapes = accepted(validators, f":S sh:targetNode :a ; {shape} .")
    assert not violations(validators, shapes, triples(f"{HEAD} {good} ."))
    with pytest.raises(ShapesViolated) as refusal:
        validators.check_model(shapes, triples(f"{HEAD} {bad} ."))
    assert any("ValidationResult" in triple for triple in triples(refusal.value.report))


@pytest.mark.parametrize(
    ("path", "reached"),
    [
        ("( :p :q )", "d"),
        ("[ sh:inversePath :q ]", "d"),
        ("[ sh:alternativePath ( :p [ sh:inversePath :q ] ) ]", "bd"),
        ("[ sh:zeroOrOnePath :p ]", "ab"),
        ("[ sh:oneOrMorePath :p ]", "bc"),
        ("[ sh:zeroOrMorePath :p ]", "abc"),
        ("[ sh:inversePath [ sh:oneOrMorePath ( :p :q :q ) ] ]", "ac"),
    ],
)
def test_a_path_reaches_its_values(validators, path, reached):
    shapes = accepted(validators, f":S sh:targetNode :a ; sh:path {path} ; sh:in () .")
    data = triples(":a :p :b . :b :p :c ; :q :d . :c :p :b . :d :q :a .")
    assert sorted(v["value"][-1] for v in violations(validators, shapes, data)) == list(reached)


def test_the_check_after_a_stopped_one_runs(validators, monkeypatch):
    shapes = accepted(validators, ":S sh:targetObjectsOf :p ; sh:pattern '^(a+)+$' .")
    with monkeypatch.context() as patch:
        patch.setattr(validators, "_timeout", 0.1)
        with pytest.raises(QueryTimeout):
            violations(validators, shapes, triples(f":a :p '{'a' * 60}!' ."))
    assert [v["focus"] for v in violations(validators, shapes, triples(":a :p 'aaa', 'b' ."))] == ['"b"']


def test_a_message_describes_the_blank_node_of_this_commit(validators):
    shapes = accepted(validators, ":S sh:targetSubjectsOf :p ; sh:closed true .")
    for n in range(30):
        (violation,) = violations(validators, shapes, triples(f"_:b :p 'text {n}' ."))
        assert violation["message"].count(f'"text {n}"') == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sh:targetNode []", "targetNode"),
        ("sh:class 'C'", "class"),
        ("sh:datatype xsd:int, xsd:long", "datatype"),
        ("sh:nodeKind :Thing", "nodeKind"),
        ("sh:minLength 1.0", "minLength"),
        ("sh:maxLength 'x'^^xsd:integer", "maxLength"),
        ("sh:minLength -1", "minLength"),
        ("sh:minInclusive :a", "minInclusive"),
        ("sh:closed 'yes'", "closed"),
        ("sh:deactivated 1", "deactivated"),
        ("sh:message 1", "message"),
        ("sh:in :a", "in"),
        ("sh:in _:l . _:l rdf:first 1 ; rdf:rest _:l", "in"),
        ("sh:in [ rdf:first 1, 2 ; rdf:rest () ]", "in"),
        ("sh:languageIn ( :en )", "languageIn"),
        ("sh:closed true ; sh:ignoredProperties ( 1 )", "ignoredProperties"),
        ("sh:minCount 1", "minCount"),
        ("sh:or [ sh:class :C ]", "or"),
        ("sh:or ( [ sh:not [ sh:class 1 ] ] )", "class"),
        ("sh:property [ sh:class :C ]", "property"),
        ("sh:node [ sh:path :p ]", "node"),
        ("sh:path :p, :q", "path"),
        ("sh:path 'p'", "path"),
        ("sh:path ( :p )", "path"),
        ("sh:path ( :p [ sh:alternativePath ( :q ) ] )", "path"),
        ("sh:path [ sh:inversePath :p ; sh:zeroOrMorePath :p ]", "path"),
        ("sh:path _:p . _:p sh:inversePath _:p", "path"),
        ("sh:or ( :S )", "too deep"),
        ("sh:or ( [] [ sh:path :p ; sh:node [ sh:pattern '(' ] ] )", "unterminated"),
    ],
)
def test_broken_shapes_are_refused_with_the_cause(validators, text, cause):
    with pytest.raises(BadShapes, match=rf"(?i)\b{cause}\b"):
        accepted(validators, f":S sh:targetClass :C ; {text} .")
