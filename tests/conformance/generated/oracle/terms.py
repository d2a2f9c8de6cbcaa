"""Between rdflib's terms and the values that they stand for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from rdflib import BNode, Literal, URIRef
from rdflib.plugins.sparql.sparql import SPARQLError
from rdflib.term import Identifier, Node

from tests.conformance.generated.oracle import numbers, times
from tests.conformance.generated.oracle.corrections import Unspecified
from tests.conformance.generated.oracle.numbers import Number
from tests.conformance.generated.oracle.times import Duration, Moment

XSD = "http://www.w3.org/2001/XMLSchema#"
Value = Number | Moment | Duration | bool | str
DIRECTION = "-0"
"""Stands for `--` in a language tag, where rdflib allows only one hyphen."""


@dataclass(frozen=True)
class TripleTerm(Node):
    subject: Identifier
    predicate: Identifier
    object: Any

    def __iter__(self) -> Iterator[Any]:
        return iter((self.subject, self.predicate, self.object))

    def __getnewargs__(self) -> tuple[()]:
        return ()

    def n3(self, namespace_manager: Any = None) -> str:
        return f"<<( {' '.join(part.n3() for part in self)} )>>"


class _Constant(Literal):
    """A literal of a request, by value."""

    written: Literal


class _WholeResult(Literal):
    """A decimal without a fraction, from a calculation."""


def triple_term(subject: Any, predicate: Any, held: Any) -> TripleTerm:
    if not (isinstance(subject, URIRef | BNode) and isinstance(predicate, URIRef)):
        raise SPARQLError("not a legal triple")
    return TripleTerm(subject, predicate, held)


def innermost(term: Any) -> Any:
    """The one place where a triple term, or a pattern for one, can have a literal."""
    return innermost(tuple(term)[2]) if isinstance(term, TripleTerm | tuple) else term


def tag_and_direction(term: Identifier) -> tuple[str, str]:
    tag, _, direction = (term.language if is_label(term) else "").partition(DIRECTION)
    return tag, direction


def spelling(term: Identifier) -> str:
    if isinstance(term, BNode | TripleTerm):
        raise SPARQLError("it has no text")
    if isinstance(term, _WholeResult):
        raise Unspecified("whether a computed decimal is spelt 3 or 3.0 (17.4.2.5)")
    return str(term)


def type_of(term: Identifier) -> str:
    """An XSD datatype's local name, or another's IRI. Empty for a label, an IRI or a blank node."""
    if not isinstance(term, Literal) or term.language:
        return ""
    return str(term.datatype).removeprefix(XSD) if term.datatype else "string"


@lru_cache(maxsize=10_000)
def parse(text: str, type_: str) -> Value | None:
    if type_ in numbers.TYPES:
        return numbers.parse(text, type_)
    if type_ in times.TYPES:
        return times.parse(text, type_)
    if type_ == "boolean":
        return {"true": True, "1": True, "false": False, "0": False}.get(text)
    return text if type_ == "string" else None


def value_of(term: Identifier) -> Value | None:
    """None for what is ill-typed, of an unknown datatype, a label or no literal."""
    return parse(str(term), type_of(term))


def typed(text: str, type_: str) -> Literal:
    return Literal(text, datatype=URIRef(XSD + type_), normalize=False)


def term_of(value: Value) -> Literal:
    if isinstance(value, bool):
        return typed(str(value).lower(), "boolean")
    if isinstance(value, str):
        return Literal(value)
    if isinstance(value, Number) and value.type == "decimal" and value.value.denominator == 1:
        return _WholeResult(value.spelling(), datatype=URIRef(XSD + "decimal"), normalize=False)
    return typed(value.spelling() if isinstance(value, Number) else value.as_string(), value.type)


def as_seen(term: Identifier) -> Identifier:
    """The service sees plain numbers and booleans by value, and all else as written."""
    if isinstance(term, TripleTerm):
        return replace(term, object=as_seen(term.object))
    if isinstance(term, Literal) and term.language:
        return Literal(str(term), lang=term.language.lower())
    if type_of(term) in (*numbers.PLAIN, "boolean", "string") and (value := value_of(term)) is not None:
        return Literal(value) if isinstance(value, str) else typed(str(term_of(value)), type_of(term))
    return term


def canonical(term: Identifier) -> Identifier:
    """With one spelling for each value of each datatype."""
    if isinstance(term, TripleTerm):
        return replace(term, object=canonical(term.object))
    value = None if type_of(term) == "string" else value_of(term)
    return as_seen(term) if value is None else typed(str(term_of(value)), type_of(term))


def constant(literal: Literal) -> Literal:
    """As it is seen, but able to say how it was written."""
    seen = as_seen(literal)
    if str(seen) == str(literal):
        return seen
    remembering = _Constant(str(seen), datatype=seen.datatype, normalize=False)
    remembering.written = literal
    return remembering


def as_written(term: Identifier) -> Identifier:
    if isinstance(term, TripleTerm):
        return replace(term, object=as_written(term.object))
    return term.written if isinstance(term, _Constant) else term


def number(term: Identifier) -> Number:
    if isinstance(value := value_of(term), Number):
        return value
    raise SPARQLError("not a number")


def string(term: Identifier) -> str:
    if type_of(term) == "string":
        return str(term)
    raise SPARQLError("not a simple literal")


def is_label(term: Identifier) -> bool:
    return isinstance(term, Literal) and bool(term.language)


def text(term: Identifier) -> str:
    return str(term) if is_label(term) else string(term)


def truth(term: Identifier) -> bool:
    """The effective boolean value (17.2.2)."""
    value = value_of(term)
    if isinstance(value, Number):
        return value.value != 0 and value.value == value.value
    if type_of(term) in (*numbers.TYPES, "boolean"):
        return bool(value)
    if tag_and_direction(term)[1]:
        raise Unspecified("whether text with a direction has an effective boolean value (17.2.2)")
    return bool(text(term))


def comparable(left: Identifier, right: Identifier) -> tuple[object, object]:
    """Two things that Python orders as `<` orders these."""
    match value_of(left), value_of(right):
        case Number() as one, Number() as other:
            one, other = numbers.alike(one, other)
            return one.value, other.value
        case (str() as one, str() as other) | (bool() as one, bool() as other):
            return one, other
        case Moment() as one, Moment() as other if one.type == other.type:
            return times.distance(one, other, for_order=True), 0
        case Duration() as one, Duration() as other if one.type == other.type != "duration":
            return one[1:], other[1:]
        case Duration(), Duration():
            raise Unspecified("an operator beyond the standard's table (17.3.1)")
    if left == right or (is_label(left) and is_label(right)) or type(left) is type(right) is TripleTerm:
        raise Unspecified("an operator beyond the standard's table (17.3.1)")
    raise SPARQLError("not comparable")


def equal(left: Identifier, right: Identifier) -> bool:
    if isinstance(left, TripleTerm) and isinstance(right, TripleTerm):
        return _equal_triples(left, right)
    if not all(isinstance(term, Literal) and not term.language for term in (left, right)):
        return left == right
    one, other = value_of(left), value_of(right)
    if one is None or other is None:
        if left == right:
            return True
        raise SPARQLError("the values are not known")
    if isinstance(one, Duration) and isinstance(other, Duration):
        return one[1:] == other[1:]
    try:
        one, other = comparable(left, right)
    except SPARQLError:
        return False
    return one == other


def _equal_triples(left: TripleTerm, right: TripleTerm) -> bool:
    """Part by part (SPARQL 1.2 Query 17.4.2.2)."""
    is_alike = (left.subject, left.predicate) == (right.subject, right.predicate)
    try:
        is_equal = equal(left.object, right.object)
    except SPARQLError as error:
        if is_alike:
            raise
        raise Unspecified(
            "whether triple terms differ if some parts do, and others cannot be compared"
        ) from error
    if is_alike and str(left.object) == str(right.object) == "NaN":
        raise Unspecified("whether NaN equals itself inside a triple term")
    return is_alike and is_equal
