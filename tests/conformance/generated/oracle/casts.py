"""XPath's casts (F&O 17.1)."""

import math
from fractions import Fraction

from rdflib import Literal, URIRef
from rdflib.plugins.sparql.sparql import SPARQLError
from rdflib.term import Identifier

from tests.conformance.generated.oracle import numbers, terms
from tests.conformance.generated.oracle.corrections import Unspecified
from tests.conformance.generated.oracle.numbers import Number
from tests.conformance.generated.oracle.terms import Value
from tests.conformance.generated.oracle.times import Duration, Moment

_MOMENT_CASTS = {("dateTime", "date"), ("dateTime", "time"), ("date", "dateTime")}


def cast(term: Identifier, type_: str) -> Literal:
    value = terms.value_of(term)
    if type_ in ("string", "anyURI") and (isinstance(term, URIRef) or terms.type_of(term) == "anyURI"):
        value = str(term)
    if value is None:
        if type_ == "string" and isinstance(term, Literal):
            raise Unspecified("a cast from a type beyond the standard's table (17.5)")
        raise SPARQLError("no such cast")
    if type_ == "anyURI" and isinstance(value, str):
        return terms.typed(value.strip(), type_)
    result = _converted(value, type_)
    if result is None:
        raise SPARQLError("no such cast")
    return terms.typed(result.as_string(), type_) if type_ in numbers.RANGES else terms.term_of(result)


def _converted(value: Value, type_: str) -> Value | None:
    match value:
        case str():
            return value if type_ == "string" else terms.parse(value.strip(" \t\n\r"), type_)
        case bool():
            return str(value).lower() if type_ == "string" else _converted(numbers.integer(value), type_)
        case _ if type_ == "string":
            return value.as_string()
        case Number() if type_ == "boolean":
            return terms.truth(terms.term_of(value))
        case Number() if type_ in numbers.TYPES:
            return _number(value, type_)
        case Moment() if type_ == value.type or (value.type, type_) in _MOMENT_CASTS:
            return value.as_type(type_)
        case Duration() if type_.lower().endswith("duration"):
            months, seconds = value.months * (type_[:3] != "day"), value.seconds * (type_[:4] != "year")
            return Duration(type_, months, seconds)
    return None


def _number(number: Number, type_: str) -> Number | None:
    if type_ in ("float", "double"):
        return number.promoted(type_)
    if not (number.is_exact or math.isfinite(number.value)):
        return None
    exact = Fraction(number.value)
    printed = exact if number.is_exact else Fraction(number.shortest())
    exact, printed = (
        Number(type_, one) if type_ == "decimal" else numbers.parse(str(math.trunc(one)), type_)
        for one in (exact, printed)
    )
    if exact != printed:
        raise Unspecified("the digits of a float or double beyond its precision (F&O 17.1.3)")
    return exact
