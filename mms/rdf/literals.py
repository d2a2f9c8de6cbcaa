"""Literals that a store may respell, and which of them it cannot tell apart.

Oxigraph turns `"01"^^xsd:int` into `1` and `1.50` into `1.5`; TDB2 makes other changes. Everything here
works on the text of a term or of a triple, since a literal can only be the last leaf of either. A triple term
counts as the literal inside it.
"""

import math
import re
import struct
from decimal import Decimal
from functools import lru_cache

import pyoxigraph as ox

from mms.rdf.datatypes import is_well_typed
from mms.rdf.terms import CLOSING, XSD, Term, map_literal, without_closings

_INTEGERS = """integer long int short byte nonNegativeInteger positiveInteger nonPositiveInteger
    negativeInteger unsignedLong unsignedInt unsignedShort unsignedByte"""
_OTHERS = """boolean decimal float double dateTime dateTimeStamp date time gYear gYearMonth gMonth gMonthDay
    gDay duration dayTimeDuration yearMonthDuration"""
VALUE_TYPES = (*_INTEGERS.split(), *_OTHERS.split())
"""The names, within XSD, of the types that stores keep by value."""

MAY_EQUAL_STABLE = (*_INTEGERS.split(), "decimal", "boolean")
"""Those whose `value_key` can be stable."""

_INTEGER_TYPES = frozenset(f"^^<{XSD}{name}>" for name in _INTEGERS.split())
_VALUE_TYPES = frozenset(f"^^<{XSD}{name}>" for name in VALUE_TYPES)
_INTEGER, _DECIMAL = f"^^<{XSD}integer>", f"^^<{XSD}decimal>"
_DOUBLE, _FLOAT, _BOOLEAN = f"^^<{XSD}double>", f"^^<{XSD}float>", f"^^<{XSD}boolean>"
_OWN_TYPE_LOST = (_INTEGER_TYPES - {_INTEGER}) | {f"^^<{XSD}dateTimeStamp>"}

STABLE_PATTERN = (
    rf'"(?:(?:0|-?[1-9][0-9]{{0,14}})"{re.escape(_INTEGER)}'
    rf'|-?(?:0|[1-9][0-9]{{0,6}})\.[0-9]{{0,6}}[1-9]"{re.escape(_DECIMAL)}'
    rf'|(?:true|false)"\^\^<{re.escape(XSD)}boolean>)'
)
_STABLE = re.compile(rf'[^"]*+{STABLE_PATTERN}(?:{re.escape(CLOSING)})*+')
_NUMBER = re.compile(r"(?=[+-]?\.?[0-9])([+-]?)0*+([0-9]*+)(?:(\.)([0-9]*+))?")
_PADDED = re.compile(r"(?: |\\[tnr])*+((?:(?: |\\[tnr])*+(?:\\.|[^ \\]))*+)")
_DATE_TYPES = frozenset(f"^^<{XSD}{name}>" for name in ("date", "dateTime", "dateTimeStamp"))
# TDB2 packs these two offsets into the same bits as UTC and as no time zone.
_MISREAD_ZONES = {"-00:15": "Z", "-00:30": ""}
# TDB2 looks up by its spelling an integer of over 56 bits, and a double beyond about 1e77 or 1e-77.
_LONG_INTEGER = re.compile(r"(?:\+|(-))?0*+([0-9]{17,19})")
_LEAST_BY_VALUE, _MOST_BY_VALUE = 1e-70, 1e70
_NO_DATA = ox.Store()


def is_value(text: str) -> bool:
    """Whether the text ends in a literal of a type that stores keep by value."""
    if text[-1] != ">":
        return False
    if text[-2] == ">":
        text = without_closings(text)
    return text[text.rfind('"') + 1 :] in _VALUE_TYPES


def is_stable(term: Term) -> bool:
    """Whether this value comes back from every store exactly as it is written. It may be a whole triple."""
    return _STABLE.fullmatch(term) is not None


def stored_constant(term: Term) -> Term:
    """The spelling to store and to match a term by. TDB2 cannot find `1.50` by the `1.5` that it returns."""
    if term.endswith(_DECIMAL) and (number := _NUMBER.fullmatch(_lexical(term))):
        return _decimal(number)
    if term.endswith(_DOUBLE) and _is_extreme(term[1 : -len(_DOUBLE) - 1]):
        return one_spelling(term)
    if term.endswith(_INTEGER) and (long := _LONG_INTEGER.fullmatch(term, 1, term.rfind('"'))):
        sign, digits = long.groups("")
        return f'"{sign}{digits}"{_INTEGER}'
    return term


def one_spelling(term: Term) -> Term:
    """The spelling of a value that a store has computed or respelt, whichever store that was."""
    if not is_value(term):
        return term
    if term[0] == "<":
        return map_literal(one_spelling, term)
    lexical, _, datatype = term[1:].rpartition('"')
    if datatype in _OWN_TYPE_LOST or is_stable(term) or not is_well_typed(lexical, datatype[3:-1]):
        return term
    if datatype in (_DOUBLE, _FLOAT):
        value = float(lexical)
        return f'"{_floating(_shortest_single(value) if datatype == _FLOAT else value)}"{datatype}'
    return stored_constant(term) if datatype == _DECIMAL else _as_in_oxigraph(term)


def as_in_tdb2(term: Term) -> Term:
    """The spelling in which TDB2 gives back a number or a boolean, and by which Jena joins it."""
    if term.endswith((_INTEGER, _BOOLEAN)):
        return one_spelling(term)
    if not term.endswith((_DOUBLE, _FLOAT)):
        return term
    lexical, _, datatype = one_spelling(term)[1:].rpartition('"')
    if not is_well_typed(lexical, datatype[3:-1]):
        return term
    size = abs(float(lexical))
    if size == 0 or 1e-3 <= size < 1e7:
        plain = f"{Decimal(lexical):f}"
        lexical = plain + ".0" * ("." not in plain) + "e0" * (datatype == _DOUBLE)
    elif math.isfinite(size):
        digits, _, exponent = f"{Decimal(lexical).normalize():E}".partition("E")
        lexical = f"{digits}{'.0' * ('.' not in digits)}E{int(exponent)}"
    return f'"{lexical}"{datatype}'


def value_key(term: Term) -> Term:
    """One spelling for all values that either store could take for the same term.

    It is for comparing, never for storing: TDB2 confuses some values that are not equal.
    """
    if is_stable(term):
        return term
    return _value_key(term) if term[0] == '"' else map_literal(_value_key, term)


@lru_cache(maxsize=4096)
def _value_key(term: Term) -> Term:
    lexical, datatype = _lexical(term), term[term.rfind('"') + 1 :]
    number = _NUMBER.fullmatch(lexical)
    if number and datatype == _DECIMAL:
        return _decimal(number)
    if number and datatype in _INTEGER_TYPES and not number[3]:
        return _wrapped_integer(number)
    if datatype in _DATE_TYPES and lexical[-6:] in _MISREAD_ZONES:
        lexical = lexical[:-6] + _MISREAD_ZONES[lexical[-6:]]
    return stored_constant(_as_in_oxigraph(f'"{lexical}"{datatype}'))


def is_same_value(one: Term, other: Term) -> bool:
    """Whether they are spellings of one value of one datatype."""
    if one[0] == other[0] == "<" and is_value(one) and is_value(other):
        (start, first), (other_start, second) = (without_closings(t).split('"', 1) for t in (one, other))
        return start == other_start and is_same_value(f'"{first}', f'"{second}')
    return _exact_value(stored_constant(one)) == _exact_value(stored_constant(other))


def _exact_value(term: Term) -> object:
    lexical, _, datatype = term[1:].rpartition('"')
    if not is_value(term) or not is_well_typed(lexical, datatype[3:-1]):
        return term
    return datatype, Decimal(lexical) if datatype in _INTEGER_TYPES else _as_in_oxigraph(term)


@lru_cache(maxsize=16)
def _as_in_oxigraph(term: Term) -> Term:
    solutions = _NO_DATA.query(f"SELECT ?value {{ VALUES ?value {{ {term} }} }}")
    assert isinstance(solutions, ox.QuerySolutions)
    return str(next(solutions)[0])


def _is_extreme(double: str) -> bool:
    try:
        size = abs(float(double))
    except ValueError:
        return False
    return 0 < size < _LEAST_BY_VALUE or _MOST_BY_VALUE < size < math.inf


def _floating(value: float) -> str:
    """As XPath casts it to a string."""
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else "INF" if value > 0 else "-INF"
    if value == 0 or 1e-6 <= abs(value) < 1e6:
        return f"{Decimal(repr(value)):f}".removesuffix(".0")
    digits, _, exponent = f"{Decimal(repr(value)):.16E}".partition("E")
    whole, _, fraction = digits.partition(".")
    return f"{whole}.{fraction.rstrip('0') or 0}E{int(exponent)}"


def _shortest_single(value: float) -> float:
    """The number with the fewest digits that is the same in 32 bits."""
    single = in_32_bits(value)
    candidates = (float(f"{single:.{places}e}") for places in range(9))
    return next((candidate for candidate in candidates if in_32_bits(candidate) == single), single)


def in_32_bits(value: float) -> float:
    """The nearest value that an xsd:float has."""
    try:
        return float(struct.unpack("<f", struct.pack("<f", value))[0])
    except OverflowError:
        return math.copysign(math.inf, value)


def _lexical(term: Term) -> str:
    """Without the white space around it, which TDB2 trims."""
    padded = _PADDED.match(term, 1, term.rfind('"'))
    assert padded is not None, "the pattern matches the empty text"
    return padded[1]


def _wrapped_integer(number: re.Match[str]) -> Term:
    """TDB2 returns only the low 64 bits of an integer, and those depend on its last 64 digits alone."""
    value = int(number[1] + (number[2][-64:] or "0"))
    return f'"{(value + 2**63) % 2**64 - 2**63}"{_INTEGER}'


def _decimal(number: re.Match[str]) -> Term:
    whole, fraction = number[2], (number[4] or "").rstrip("0")
    sign = "-" if number[1] == "-" and (whole or fraction) else ""
    return f'"{sign}{whole or 0}.{fraction or 0}"{_DECIMAL}'
