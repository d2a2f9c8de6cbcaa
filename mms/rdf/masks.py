"""Literals that queries see under a datatype that no store knows, so that no store changes them.

Oxigraph turns every subtype of xsd:integer into xsd:integer, and respells dates and durations. TDB2 wraps
integers at 64 bits, misreads two time zones and pads fractions of seconds. Both take some ill-typed literals
for values. A masked literal has its lexical form as written, and a prefix before the IRI of its datatype.
The same literals are masked on every store. Other numbers, and booleans, are kept by value.
"""

import re

from mms.rdf.datatypes import INTEGER_RANGES, is_well_typed
from mms.rdf.literals import as_in_tdb2, is_value, stored_constant
from mms.rdf.terms import BLANK_SCHEME, CLOSING, XSD, Term, map_literal, without_closings

__all__ = [
    "INVALID_MASK",
    "MASK",
    "MERE_WORDS",
    "UNMASKED_SPELLINGS",
    "is_long_decimal",
    "is_masked",
    "is_unusual",
    "layer_term",
    "masked",
    "needs_mask",
]

MASK = BLANK_SCHEME
INVALID_MASK = BLANK_SCHEME + "invalid:"
"""For an ill-typed literal, which has no value."""


def _some_of(first: str, *others: str) -> str:
    """One or more of these, in their order."""
    if not others:
        return first
    rest = _some_of(*others)
    return f"(?:{first}(?:{rest})?|{rest})"


_YEAR = "(?:[1-9][0-9]{3}|0[1-9][0-9]{2})"
_FOURTH = "(?:0[48]|[2468][048]|[13579][26])"
_LEAP_YEAR = f"(?:(?:0[1-9]|[1-9][0-9]){_FOURTH}|{_FOURTH}00)"
_MONTH = "(?:0[1-9]|1[0-2])"
_MONTH_DAY = f"(?:{_MONTH}-(?:0[1-9]|1[0-9]|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)"
_DATE = f"(?:{_YEAR}-{_MONTH_DAY}|{_LEAP_YEAR}-02-29)"
# TDB2 pads a shorter fraction to three digits, and Oxigraph drops the zeros at its end.
_TIME = r"(?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](?:\.[0-9]{2,8}[1-9])?"
_ZONE = r"(?:Z|[+-](?:(?:0[1-9]|1[0-3]):(?:00|15|30|45)|14:00))?"
_COUNT = "[1-9][0-9]{0,8}"
_UNDER_60 = "(?:[1-9]|[1-5][0-9])"
_FRACTION = r"\.[0-9]{0,8}[1-9]"
_MONTHS = _some_of(f"{_COUNT}Y", "(?:[1-9]|1[01])M")
_HOURS = _some_of(
    "(?:[1-9]|1[0-9]|2[0-3])H", f"{_UNDER_60}M", f"(?:{_UNDER_60}(?:{_FRACTION})?|0{_FRACTION})S"
)
_DAYS = _some_of(f"{_COUNT}D", f"T{_HOURS}")

UNMASKED_SPELLINGS: dict[str, str] = {
    "dateTime": f"{_DATE}T{_TIME}{_ZONE}",
    "date": _DATE + _ZONE,
    "time": _TIME + _ZONE,
    "gYear": _YEAR + _ZONE,
    "gYearMonth": f"{_YEAR}-{_MONTH}{_ZONE}",
    "gMonth": f"--{_MONTH}{_ZONE}",
    "gMonthDay": f"--{_MONTH_DAY}{_ZONE}",
    "gDay": f"---(?:0[1-9]|[12][0-9]|3[01]){_ZONE}",
    "duration": f"(?:-?P{_some_of(_MONTHS, _DAYS)}|PT0S)",
    "yearMonthDuration": f"(?:-?P{_MONTHS}|P0M)",
    "dayTimeDuration": f"(?:-?P{_DAYS}|PT0S)",
}
"""What both stores give back as it is written. All of it is well-typed. Python, Java and Rust read these."""

_DECIMAL = r"[+-]?(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)"
_PADDING = r"(?: |\\[tnr])*+"
_FLOATING = f"{_DECIMAL}(?:[eE][+-]?[0-9]++)?|[+-]?INF|NaN"
MERE_WORDS = "(?!.*(?i:inf|nan|true|false))[A-Za-z][A-Za-z /]*+"
"""An ill-typed number or boolean that no store takes for a value, and that so needs no mask."""
_BY_VALUE = {
    "integer": "[+-]?[0-9]{1,18}",
    "decimal": _PADDING + _DECIMAL + _PADDING,
    "double": _FLOATING,
    "float": _FLOATING,
    "boolean": "true|false|1|0",
}
_NEEDS_NO_MASK = {
    f'"^^<{XSD}{name}>': re.compile(pattern)
    for name, pattern in {
        **dict.fromkeys(("dateTimeStamp", *INTEGER_RANGES), "(?!)"),
        **{name: f"{pattern}|{MERE_WORDS}" for name, pattern in _BY_VALUE.items()},
        **UNMASKED_SPELLINGS,
    }.items()
}
_DECIMAL_END = f'"^^<{XSD}decimal>'
_SURELY_USUAL = _NEEDS_NO_MASK | {
    _DECIMAL_END: re.compile(r"-?[0-9]{1,18}+\.[0-9]{1,18}"),
    f'"^^<{XSD}integer>': re.compile("[+-]?[0-9]{1,16}"),
    f'"^^<{XSD}double>': re.compile(r"[+-]?[0-9]{1,20}+(?:\.[0-9]{0,20}+)?(?:[eE][+-]?[0-3]?[0-9])?"),
}
_OXIGRAPH_PLACES = 18


def masked(term: Term) -> Term:
    """The term itself if it needs no mask. It may also be a whole triple."""
    mask = _mask_for(term)
    if not mask:
        return term
    start = term.rfind("<") + 1
    return term[:start] + mask + term[start:]


def needs_mask(term: Term) -> bool:
    """It may also be a whole triple."""
    return bool(_mask_for(term))


def is_masked(term: Term) -> bool:
    """It may also be a whole triple."""
    return MASK in term and term.startswith(f'"^^<{MASK}', term.rfind('"'))


def layer_term(term: Term) -> Term:
    """What the graph that queries read holds for a term."""
    if needs_mask(term):
        return masked(term)
    if term.endswith(CLOSING) and is_value(term):
        # TDB2 respells nothing inside a triple term, where a value would then not join with its twin outside.
        return map_literal(lambda inner: as_in_tdb2(stored_constant(inner)), term)
    return stored_constant(term)


def is_unusual(text: str) -> bool:
    """Whether the literal of a term or a triple needs a mask, or a spelling that format 1 did not give it.

    A decimal that is no number to Oxigraph is unusual too.
    """
    # Every triple of a load comes here, so the common ones leave without another call.
    if (usual := _SURELY_USUAL.get(text[(end := text.rfind('"')) :])) is None:
        return text.endswith(CLOSING) and is_unusual(without_closings(text))
    if usual.fullmatch(text, (start := text.index('"')) + 1, end):
        return False
    if needs_mask(text):
        return True
    term = text[start:]
    return is_long_decimal(term) if text.endswith(_DECIMAL_END) else stored_constant(term) != term


def _mask_for(text: str) -> str:
    end = text.rfind('"')
    if (usual := _NEEDS_NO_MASK.get(text[end:])) is None:
        return _mask_for(without_closings(text)) if text.endswith(CLOSING) else ""
    start = text.index('"') + 1
    if usual.fullmatch(text, start, end):
        return ""
    # No well-typed literal has an escape, so its text can be judged as it stands.
    lexical, datatype = text[start:end], text[end + len('"^^<') : -1]
    if not is_well_typed(lexical, datatype):
        return INVALID_MASK
    return "" if datatype == XSD + "integer" and _fits(lexical, 64) else MASK


def is_long_decimal(term: Term) -> bool:
    """Oxigraph holds a decimal as a 128-bit multiple of 1e-18."""
    whole, point, fraction = stored_constant(term)[1 : -len(_DECIMAL_END)].partition(".")
    if not (point and term.endswith(_DECIMAL_END)):
        return False
    return len(fraction) > _OXIGRAPH_PLACES or not _fits(whole + fraction.ljust(_OXIGRAPH_PLACES, "0"), 128)


def _fits(integer: str, bits: int) -> bool:
    # Python refuses to make an int of very many digits.
    digits = integer.lstrip("+-0") or "0"
    return len(digits) < bits and int(digits) < 2 ** (bits - 1) + integer.startswith("-")
