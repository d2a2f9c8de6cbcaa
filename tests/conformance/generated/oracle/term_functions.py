"""The functions on triple terms and on directions, which rdflib lacks."""

from rdflib import RDF, Literal, URIRef
from rdflib.plugins.sparql.parserutils import Expr
from rdflib.plugins.sparql.sparql import FrozenBindings, SPARQLError
from rdflib.term import Identifier

from tests.conformance.generated.oracle import terms
from tests.conformance.generated.oracle.corrections import corrects
from tests.conformance.generated.oracle.operators import evaluate
from tests.conformance.generated.oracle.terms import TripleTerm, term_of

_TRIPLE_TERMS = "SPARQL 1.2 Query 17.4.6: functions on triple terms"
_DIRECTIONS = "SPARQL 1.2 Query 17.4.2: a literal's tag, direction and datatype"


def _operands(call: Expr, row: FrozenBindings) -> list[Identifier]:
    return [evaluate(operand, row) for operand in call.expr or [call.arg]]


def _literal(call: Expr, row: FrozenBindings) -> Literal:
    (term,) = _operands(call, row)
    if not isinstance(term, Literal):
        raise SPARQLError("not a literal")
    return term


@corrects("Builtin_TRIPLE", _TRIPLE_TERMS)
def _triple(call: Expr, row: FrozenBindings) -> TripleTerm:
    return terms.triple_term(*_operands(call, row))


@corrects("Builtin_SUBJECT Builtin_PREDICATE Builtin_OBJECT", _TRIPLE_TERMS)
def _part(call: Expr, row: FrozenBindings) -> Identifier:
    (term,) = _operands(call, row)
    if not isinstance(term, TripleTerm):
        raise SPARQLError("not a triple term")
    return getattr(term, call.name.removeprefix("Builtin_").lower())


@corrects("Builtin_isTRIPLE", _TRIPLE_TERMS)
def _is_triple(call: Expr, row: FrozenBindings) -> Literal:
    return term_of(isinstance(*_operands(call, row), TripleTerm))


@corrects("Builtin_LANG Builtin_LANGDIR", _DIRECTIONS)
def _tag_or_direction(call: Expr, row: FrozenBindings) -> Literal:
    return Literal(terms.tag_and_direction(_literal(call, row))[call.name.endswith("DIR")])


@corrects("Builtin_hasLANG Builtin_hasLANGDIR", _DIRECTIONS)
def _has_tag_or_direction(call: Expr, row: FrozenBindings) -> Literal:
    return term_of(bool(terms.tag_and_direction(*_operands(call, row))[call.name.endswith("DIR")]))


@corrects("Builtin_DATATYPE", _DIRECTIONS)
def _datatype(call: Expr, row: FrozenBindings) -> URIRef:
    literal = _literal(call, row)
    tag, direction = terms.tag_and_direction(literal)
    if tag:
        return URIRef(f"{RDF}{'dirLangString' if direction else 'langString'}")
    return literal.datatype or URIRef(f"{terms.XSD}string")


@corrects("Builtin_STRLANGDIR", _DIRECTIONS)
def _directed(call: Expr, row: FrozenBindings) -> Literal:
    text, tag, direction = map(terms.string, _operands(call, row))
    if not tag or direction not in ("ltr", "rtl"):
        raise SPARQLError("no tag, or no direction")
    return Literal(text, lang=f"{tag.lower()}{terms.DIRECTION}{direction}")
