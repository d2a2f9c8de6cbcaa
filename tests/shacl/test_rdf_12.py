"""Triple terms and directional strings are judged as what they are, and are shown as they were written."""

import pytest

from mms.errors import BadShapes, ShapesViolated
from mms.shacl import Validators
from tests.shacl.test_core import accepted, violations
from tests.support.client import triples
from tests.support.quads import folded_quads

TERM, TEXT = '<<( <urn:x:a> <urn:x:p> "x" )>>', '"ab"@he--rtl'


@pytest.fixture(scope="module")
def validators():
    return Validators(60)


def sparql(condition):
    return f"sh:sparql [ sh:select 'SELECT $this {{ $this <urn:x:p> ?v FILTER(!({condition})) }}' ]"


def refused(validators, constraint, values):
    shapes = accepted(validators, f":S sh:targetSubjectsOf :p ; sh:path :p ; {constraint} .")
    return violations(validators, shapes, folded_quads(f":a :p {values} ; :q {TERM}, {TEXT} ."))


@pytest.mark.parametrize(
    ("constraint", "takes"),
    [
        ("sh:nodeKind sh:BlankNode", []),
        ("sh:nodeKind sh:BlankNodeOrIRI", []),
        ("sh:nodeKind sh:IRIOrLiteral", [TEXT]),
        ("sh:not [ sh:nodeKind sh:BlankNodeOrLiteral ]", [TERM]),
        ("sh:class :C", []),
        ("sh:datatype xsd:string", []),
        ("sh:datatype rdf:langString", []),
        ("sh:datatype rdf:dirLangString", [TEXT]),
        ("sh:languageIn ( 'he' )", [TEXT]),
        ("sh:languageIn ( 'en' )", []),
        ("sh:minLength 2", [TEXT]),
        ("sh:maxLength 99", [TEXT]),
        ("sh:pattern 'a'", [TEXT]),
        ("sh:minInclusive 0", []),
        ("sh:lessThan :q", []),
        ("sh:in ( 'ab'@he 'ab' )", []),
        ("sh:disjoint :q", []),
        ("sh:node [ sh:closed true ]", [TERM, TEXT]),
        (sparql("isBlank(?v) || isIRI(?v)"), []),
        (sparql("isLiteral(?v)"), [TEXT]),
        (sparql('COALESCE(STR(?v), "") != ""'), [TEXT]),
        (sparql('isLiteral(?v) && LANG(?v) = "he" && STRENDS(STR(DATATYPE(?v)), "#dirLangString")'), [TEXT]),
        (sparql('isLiteral(?v) && ?v = "ab"@he'), []),
    ],
)
def test_a_constraint_takes_only_what_it_should(validators, constraint, takes):
    assert [term for term in (TERM, TEXT) if not refused(validators, constraint, term)] == takes


def test_terms_that_differ_only_inside_or_in_direction_are_different_values(validators):
    values = f"{TERM}, <<( :a :p 'y' )>>, {TEXT}, 'ab'@he--ltr, 'ab'@he"
    assert not refused(validators, "sh:minCount 5 ; sh:maxCount 5", values)
    assert not refused(validators, "sh:equals :q", f"{TERM}, {TEXT}")
    assert refused(validators, "sh:uniqueLang true", f"{TEXT}, 'c'@he")


@pytest.mark.parametrize("more", ["", "; " + sparql("true")], ids=["in part", "whole"])
@pytest.mark.parametrize("term", [TERM, TEXT])
def test_a_report_shows_the_real_term(validators, term, more):
    shapes = accepted(
        validators, f":S sh:targetObjectsOf :p ; sh:in ( 1 ) ; sh:property [ sh:path :q ] {more} ."
    )
    with pytest.raises(ShapesViolated) as refusal:
        validators.check_model(shapes, folded_quads(f":g {{ :a :p {term}, [ :q {term} ] }}"))
    assert [(v["focus"], v["value"]) for v in refusal.value.violations].count((term, term)) == 1
    assert all(term in violation["message"] for violation in refusal.value.violations)
    shown = {triple.split()[1] for triple in triples(refusal.value.report) if triple.endswith(term)}
    assert shown == {
        "<urn:x:q>",
        *(f"<http://www.w3.org/ns/shacl#{name}>" for name in ("focusNode", "value")),
    }


@pytest.mark.parametrize("text", [f"sh:hasValue {TERM}", f"sh:message {TEXT}", "sh:class :C {| :by :ann |}"])
def test_shapes_that_use_rdf_12_are_refused(validators, text):
    with pytest.raises(BadShapes, match=r"RDF 1\.2"):
        accepted(validators, f":S sh:targetClass :C ; {text} .")
