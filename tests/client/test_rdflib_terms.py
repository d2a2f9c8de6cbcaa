"""The terms of RDF 1.2, which rdflib lacks."""

import pickle

import pytest
import rdflib
from rdflib import BNode, Literal

from mms import DirectionalText, TripleTerm, errors, quad_of

X = rdflib.Namespace("urn:x:")
HEBREW = DirectionalText('say ")>> --ltr"\n', "he", "rtl")
NESTED = TripleTerm(
    BNode("n"), X.p, TripleTerm(X.a, X.p, Literal("01", datatype=rdflib.XSD.int, normalize=False))
)


@pytest.mark.parametrize("term", [HEBREW, NESTED, TripleTerm(X.a, X.p, HEBREW)], ids=repr)
def test_a_term_survives_pickling_and_rdflibs_own_n_triples(term):
    line = rdflib.Graph().add((X.s, X.p, term)).serialize(format="nt")
    for copy in (pickle.loads(pickle.dumps(term)), quad_of(line)[2]):
        assert (copy, type(copy), hash(copy)) == (term, type(term), hash(term))


def test_terms_have_their_parts_and_differ_by_each():
    assert (NESTED.subject, NESTED.predicate, str(NESTED.object.object)) == (BNode("n"), X.p, "01")
    assert (HEBREW.direction, HEBREW.language) == ("rtl", "he--rtl")
    texts = [Literal("x", "he"), DirectionalText("x", "he", "ltr"), DirectionalText("x", "he", "rtl")]
    assert len({*texts, *(TripleTerm(X.a, X.p, text) for text in texts)}) == 6
    assert TripleTerm(X.a, X.p, Literal("x", "EN")) == TripleTerm(X.a, X.p, Literal("x", "en"))


@pytest.mark.parametrize(
    ("kind", "parts", "cause"),
    [
        (TripleTerm, (Literal("x"), X.p, X.o), "subject"),
        (TripleTerm, (X.a, X.p, rdflib.URIRef("urn:x:a> )>> }")), "not an absolute IRI"),
        (TripleTerm, (X.a, X.p, 1), "no term"),
        (DirectionalText, ("x", "he", "up"), "ltr or rtl"),
        (DirectionalText, ("x", "he }", "rtl"), "language tag"),
    ],
)
def test_what_is_no_term_is_refused(kind, parts, cause):
    with pytest.raises(ValueError, match=cause):
        kind(*parts)


def test_a_line_gives_its_graph():
    assert quad_of("<urn:x:s> <urn:x:p> <urn:x:o> _:g .") == (X.s, X.p, X.o, BNode("g"))
    assert quad_of("<urn:x:s> <urn:x:p> <urn:x:o> .")[3] is None
    with pytest.raises(errors.BadRdf, match="not one line"):
        quad_of("")
