"""The custom functions that the engine calls where its own fail. Each gives None for an error.

A call takes Python's global lock, so the corrections call them only for the rows that need them.
"""

import operator
from collections.abc import Callable
from decimal import Decimal
from functools import reduce
from typing import Any, TypeAlias
from urllib.parse import unquote

import pyoxigraph as ox

from mms.errors import LimitExceeded, MmsError, QueryTimeout
from mms.rdf.datatypes import INTEGER_RANGES, KNOWN, NUMBER_TYPES, is_well_typed
from mms.rdf.literals import one_spelling
from mms.rdf.masks import MASK, layer_term
from mms.rdf.regex import BadPattern, parse_pattern, parse_replacement
from mms.rdf.sparql.writing.kinds import DURATION_TYPES
from mms.rdf.terms import XSD, literal_parts, text_of
from mms.store.oxigraph.corrections import numbers, temporal
from mms.store.oxigraph.corrections.numbers import Number
from mms.store.oxigraph.corrections.temporal import Duration, Moment

Value: TypeAlias = Number | Moment | Duration | bool
Function: TypeAlias = Callable[..., Any]

_COMPARISONS = {"=": operator.eq, "<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_NAMES = {mask + datatype: datatype.removeprefix(XSD) for datatype in KNOWN for mask in ("", MASK)}
_DATATYPES = {name: ox.NamedNode(XSD + name) for name in _NAMES.values()}
_STRING = XSD + "string"
_REGEX_SECONDS = 5
_LONGEST_DATE = 1_000


def guarded(function: Function, failures: list[MmsError]) -> Function:
    """The engine takes any exception for an error of the expression, so ours are kept for the caller."""

    def call(*arguments: Any) -> Any:
        try:
            return None if failures else _term(function(*arguments))
        except (ArithmeticError, BadPattern):
            return None
        except MmsError as error:
            failures.append(error.with_traceback(None))
        except Exception as error:
            failures.append(MmsError(f"{function.__name__} failed in the embedded store: {error!r}"))
        return None

    return call


def arithmetic(signs: ox.Literal, first: Any, *others: Any) -> Value | None:
    result = _value(first)
    for sign, other in zip(signs.value, others, strict=True):
        result = _calculate(sign, result, _value(other))
    return result


def unary(name: ox.Literal, term: Any) -> Value | None:
    return numbers.unary(name.value, number) if isinstance(number := _value(term), Number) else None


def compare(sign: ox.Literal, *terms: Any) -> bool | None:
    left, right = map(_value, terms)
    if isinstance(left, Number) and isinstance(right, Number):
        return bool(_COMPARISONS[sign.value](*(number.value for number in numbers.promoted(left, right))))
    if isinstance(left, bool) and isinstance(right, bool):
        return bool(_COMPARISONS[sign.value](left, right))
    are_known = all(map(_is_known, terms))
    return False if sign.value == "=" and are_known else None


def is_numeric(term: Any) -> bool:
    return isinstance(_value(term), Number)


def part(name: ox.Literal, term: Any) -> Number | None:
    """Of a duration."""
    if not isinstance(duration := _value(term), Duration):
        return None
    return Number("decimal" if name.value == "SECONDS" else "integer", duration.parts[name.value])


def cast(name: ox.Literal, term: Any) -> Value | None:
    """To a number, a boolean or a duration."""
    type_ = name.value
    match _parsed(type_, term.value) if _is_simple(term) else _value(term):
        case bool(truth) if type_ in NUMBER_TYPES:
            return numbers.parse(type_, str(int(truth)))
        case bool(truth) if type_ == "boolean":
            return truth
        case Number() as number if type_ in NUMBER_TYPES:
            return numbers.converted(type_, number)
        case Number(_, value) if type_ == "boolean":
            return bool(value != 0 and value == value)
        case Duration(_, months, seconds) if type_ in DURATION_TYPES:
            return Duration(
                type_, months * (type_ != "dayTimeDuration"), seconds * (type_ != "yearMonthDuration")
            )
    return None


def text(term: ox.Literal) -> ox.Literal:
    return ox.Literal(text_of(one_spelling(str(term))))


def typed(lexical: Any, datatype: Any) -> ox.Literal | None:
    if not (_is_simple(lexical) and isinstance(datatype, ox.NamedNode)):
        return None
    stored, _, stored_type = literal_parts(layer_term(str(ox.Literal(lexical.value, datatype=datatype))))
    return ox.Literal(stored, datatype=ox.NamedNode(stored_type or _STRING))


def mathematical(name: ox.Literal, *terms: Any) -> Number | None:
    values = [float(value.value) for value in map(_value, terms) if isinstance(value, Number)]
    return Number("double", numbers.mathematical(name.value, *values)) if len(values) == len(terms) else None


def regex(subject: Any, *strings: Any) -> ox.Literal | bool | None:
    """The strings are the pattern, the flags, and for REPLACE the replacement."""
    if not (all(map(_is_simple, strings)) and (_is_simple(subject) or getattr(subject, "language", None))):
        return None
    written, flags, *replacement = (string.value for string in strings)
    pattern = parse_pattern(written, flags)
    try:
        if not replacement:
            return pattern.search(subject.value, _REGEX_SECONDS)
        if pattern.matches_empty:
            return None
        parts = parse_replacement(replacement[0], pattern)
        replaced = pattern.replace(subject.value, parts, _REGEX_SECONDS)
        return ox.Literal(replaced, language=subject.language, direction=subject.direction)
    except TimeoutError:
        raise QueryTimeout(
            f"a regular expression took over {_REGEX_SECONDS} seconds for one string", hint="Simplify it."
        ) from None


def sort_key(is_rest: ox.Literal, term: Any) -> Number | None:
    """A long number as two that the engine can compare."""
    if not isinstance(number := _value(term), Number):
        return None
    near, rest = numbers.split(number)
    return Number("double", rest) if is_rest.value == "true" else near


def total(start: Any, listed: ox.Literal) -> Value | None:
    values = map(_value, _terms_in(listed))
    is_number = isinstance(
        result := reduce(lambda a, b: _calculate("+", a, b), values, _value(start)), Number
    )
    return result if is_number else None


def extreme(name: ox.Literal, found: Any, listed: ox.Literal) -> Any:
    """MIN or MAX of the listed terms. `found` is the engine's, for when they are not all of one kind."""
    terms = _terms_in(listed)
    keys = [key for key in map(_order_of, terms) if key]
    if len(keys) < len(terms) or len({kind for kind, _ in keys}) > 1:
        return found
    return terms[keys.index(min(keys) if name.value == "MIN" else max(keys))]


def listing(variable: str) -> str:
    """An expression for GROUP_CONCAT, from whose result `_terms_in` reads the terms. It has no tags."""
    return f'CONCAT(COALESCE(STR(DATATYPE({variable})), ""), " ", ENCODE_FOR_URI(STR({variable})), " ")'


def _terms_in(listed: ox.Literal) -> list[ox.Literal | None]:
    fields = listed.value.split(" ")
    return [
        ox.Literal(unquote(lexical), datatype=ox.NamedNode(datatype)) if XSD in datatype else None
        for datatype, lexical in zip(fields[::2], fields[1::2], strict=False)
    ]


def _order_of(term: Any) -> tuple[str, Decimal] | None:
    match _value(term):
        case Number(_, value):
            return "number", Decimal(value if value == value else "Infinity")
        case Moment() as moment:
            return moment.type, moment.instant
        case Duration(_, months, seconds):
            # The mean length of a month keeps the order of all durations that have one.
            return "duration", months * 2_629_746 + seconds
    return None


def _calculate(sign: str, left: Value | None, right: Value | None) -> Value:
    if isinstance(left, Number) and isinstance(right, Number):
        return numbers.calculate(sign, left, right)
    return temporal.calculate(sign, left, right)


def _is_known(term: Any) -> bool:
    """Whether it certainly is no other kind of value."""
    if not isinstance(term, ox.Literal) or term.language or _is_simple(term):
        return True
    datatype = term.datatype.value.removeprefix(MASK)
    return datatype in KNOWN and is_well_typed(term.value, datatype)


def _is_simple(term: Any) -> bool:
    return isinstance(term, ox.Literal) and term.datatype.value == _STRING


def _value(term: Any) -> Value | None:
    if not isinstance(term, ox.Literal):
        return None
    name = _NAMES.get(term.datatype.value)
    return _parsed(name, term.value) if name else None


def _parsed(name: str, lexical: str) -> Value | None:
    if not is_well_typed(lexical, XSD + name):
        return None
    if name in NUMBER_TYPES or name in INTEGER_RANGES:
        return numbers.parse("integer" if name in INTEGER_RANGES else name, lexical)
    if len(lexical) > _LONGEST_DATE:
        raise LimitExceeded(f"a date or duration is over the limit of {_LONGEST_DATE} characters")
    if name in ("dateTime", "dateTimeStamp", "date", "time"):
        return temporal.parse_moment(name.removesuffix("Stamp"), lexical)
    if name in DURATION_TYPES:
        return temporal.parse_duration(name, lexical)
    return lexical in ("true", "1") if name == "boolean" else None


def _term(result: Any) -> Any:
    if isinstance(result, Number | Moment | Duration):
        return ox.Literal(result.lexical, datatype=_DATATYPES[result.type])
    return ox.Literal(result) if isinstance(result, bool) else result
