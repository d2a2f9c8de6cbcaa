"""Oxigraph's corrections for what takes many rows at once: sums, extremes and sorting.

A custom aggregate would be called for every row. Instead the engine lists as text the values that it cannot
handle, and a custom function reads that list once for each group.
"""

from mms.rdf.masks import MASK
from mms.rdf.sparql.syntax import Variable
from mms.rdf.sparql.writing import GroupParts, kinds
from mms.rdf.sparql.writing.code import Code
from mms.rdf.terms import XSD, literal
from mms.store.oxigraph.corrections import functions
from mms.store.oxigraph.corrections.calls import Calls, is_long

_SMALL = 10**12
"""The engine's 64 bits hold the sum of nine million numbers below this."""

_RANKS = (
    " string=a integer=c decimal=c boolean=e dateTime=f date=g time=h"
    " duration=i dayTimeDuration=i yearMonthDuration=i"
)
"""A letter for each datatype, in Jena's order. Tagged strings have b, NaN has d, and other literals j."""


def total(calls: Calls, number: Variable, is_distinct: bool, parts: GroupParts) -> str:
    """Its sum fails at 64 bits, and for a long number."""
    is_small = f"COALESCE(ABS({number}) < {_SMALL}, false)"
    small = parts.group("SUM", f"IF({is_small}, {number}, 0)", is_distinct)
    others = f'IF({is_small}, "", {functions.listing(number)})'
    listed = parts.group("GROUP_CONCAT", others, is_distinct, '""')
    return f'IF({listed} = "", {small}, {calls(functions.total, small, listed)})'


def extreme(calls: Calls, name: str, argument: Code, parts: GroupParts) -> str:
    """Its MIN and MAX would compare masked literals and long numbers by their text."""
    if not argument.may_be(kinds.UNUSUAL):
        return parts.group(name, argument.text)
    term = parts.row(argument.text)
    is_unusual = f'COALESCE(STRSTARTS(STR(DATATYPE({term})), "{MASK}") || {is_long(term)}, false)'
    found, unusual = parts.group(name, term), parts.group("SUM", f"IF({is_unusual}, 1, 0)")
    listing = functions.listing(term)
    if argument.may_be(kinds.TRIPLE):
        # It has no text, so it is listed as a string, which has no value either.
        listing = functions.listing(parts.row(f'IF(isTRIPLE({term}), "", {term})'))
    listed = parts.group("GROUP_CONCAT", listing, True, '""')
    return f"IF({unusual} = 0, {found}, {calls(functions.extreme, literal(name), found, listed)})"


def sort_keys(calls: Calls, key: Code, zoned: str) -> list[str]:
    """It sorts values of different kinds by their text, which is no order at all: 9 < 10 < "5x" < 9.

    `zoned` gives the key with a time zone, and fails if it is no date or time.
    """
    value, keys = key.value, []
    if key.may_be(kinds.LONG):
        near, rest = (calls.if_long(value, functions.sort_key, is_rest) for is_rest in ("false", "true"))
        value, keys = f"COALESCE({near}, {value})", [f"COALESCE({rest}, 0)"]
    if key.may_be(kinds.MOMENT):
        value = f"COALESCE({zoned}, {value})"
    is_one_kind = key.is_only(kinds.NODE | kinds.SIMPLE) or key.is_only(kinds.NODE | kinds.EXACT)
    return [value, *keys] if is_one_kind else [_rank(key.value), value, *keys]


def _rank(value: str) -> str:
    """A string that sorts the kinds. It fails for what is no literal, which puts that first."""
    name = f'CONCAT(" ", STRAFTER(STR(DATATYPE({value})), "{XSD}"), "=")'
    by_datatype = f'SUBSTR(CONCAT(STRAFTER("{_RANKS}", {name}), "j"), 1, 1)'
    other = f'IF(LANG({value}) = "", {by_datatype}, CONCAT("b", LANG({value})))'
    return f'IF(isNumeric({value}), IF({value} = {value}, "c", "d"), {other})'
