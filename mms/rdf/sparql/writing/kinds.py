"""The kinds of term that an expression may give, as sets of bits. They tell which corrections it needs."""

from mms.rdf.datatypes import INTEGER_RANGES
from mms.rdf.terms import XSD, Term

IRI = 1 << 0
BLANK = 1 << 1
STRING = 1 << 2
TAG = 1 << 3
"""A string that is a language tag, and so has no case."""
TAGGED = 1 << 4
BOOLEAN = 1 << 5
INTEGER = 1 << 6
DECIMAL = 1 << 7
FLOATING = 1 << 8
MOMENT = 1 << 9
"""A date, a time, or a part of one."""
DURATION = 1 << 10
OTHER = 1 << 11

MASKED = 1 << 12
"""Beside the kind of its value."""
LONG = 1 << 13
"""Beside INTEGER or DECIMAL: it may need over 64 bits, or over 18 places."""
WRITTEN = 1 << 14
"""Beside DECIMAL: it may stem from the model or the query's text, and not from a calculation."""
TRIPLE = 1 << 15

NODE = IRI | BLANK
SIMPLE = STRING | TAG
EXACT = INTEGER | DECIMAL
NUMBER = EXACT | FLOATING
TEMPORAL = MOMENT | DURATION
TYPED = BOOLEAN | NUMBER | TEMPORAL | OTHER
PLAIN = NODE | STRING | TAGGED | TYPED | WRITTEN
UNUSUAL = MASKED | LONG

MOMENT_TYPES = ("dateTime", "date", "time", "gYear", "gYearMonth", "gMonth", "gMonthDay", "gDay")
DURATION_TYPES = ("duration", "dayTimeDuration", "yearMonthDuration")

_BY_NAME = {
    "string": STRING,
    "boolean": BOOLEAN,
    "decimal": DECIMAL,
    **dict.fromkeys(("float", "double"), FLOATING),
    **dict.fromkeys(("integer", *INTEGER_RANGES), INTEGER),
    **dict.fromkeys(("dateTimeStamp", *MOMENT_TYPES), MOMENT),
    **dict.fromkeys(DURATION_TYPES, DURATION),
}
_BY_DATATYPE = {f"<{XSD}{name}>": kind for name, kind in _BY_NAME.items()}


def of_datatype(datatype: Term) -> int:
    return _BY_DATATYPE.get(datatype, OTHER)


def of_term(term: Term) -> int:
    """By its form alone."""
    if term[0] == "<":
        return TRIPLE if term[1] == "<" else IRI
    if term[-1] == ">":
        return of_datatype(term[term.rfind("<") :])
    return STRING if term[-1] == '"' else TAGGED
