"""Calls of the custom functions, and their place behind the engine's own operations.

Where the engine's own operation either is right or fails, it is tried first: that is the quick tier. The same
expression made of custom functions is the exact tier, which then runs only for the rows on which that failed.
"""

from typing import Any

import pyoxigraph as ox

from mms.errors import MmsError
from mms.rdf.sparql.writing import kinds
from mms.rdf.sparql.writing.code import ERROR, Code, call, has_type
from mms.rdf.terms import RDF
from mms.store.oxigraph.corrections import functions

LONGEST_QUICK = 4_000
"""A longer operand is not written a second time for the quick tier, or nesting would double the text."""


class Calls:
    """Those of one query."""

    def __init__(self) -> None:
        self.functions: dict[ox.NamedNode, Any] = {}
        self.failures: list[MmsError] = []
        """What went wrong in one. The answer is void if there is any."""

    def __call__(self, function: functions.Function, *arguments: str) -> str:
        name = ox.NamedNode(f"urn:rdf-mms:function:{function.__name__}")
        if name not in self.functions:
            self.functions[name] = functions.guarded(function, self.failures)
        return call(str(name), *arguments)

    def if_long(self, value: str, function: functions.Function, *before: str) -> str:
        """It fails, and makes no call, for anything but a long number."""
        return f"IF({is_long(value)}, {self(function, *before, value)}, {ERROR})"


def is_long(value: str) -> str:
    """To the engine, such a number is a literal of an unknown type."""
    return f"(!isNumeric({value}) && {has_type(value, 'integer', 'decimal')})"


def quick_tier(code: Code) -> str | None:
    text = code.tiers[0] if code.tiers else code.value
    return text if text and len(text) <= LONGEST_QUICK else None


def exact_tier(code: Code) -> str:
    if code.tiers:
        return code.tiers[1]
    # Custom functions see through masks.
    return code.text if code.is_variable else code.value


def exact_value(code: Code) -> str:
    """For a function that takes no string and no IRI. With one of those it fails before the call is made."""
    if not (code.is_variable and code.may_be(kinds.NODE | kinds.SIMPLE | kinds.TAGGED)):
        return exact_tier(code)
    return f"IF(DATATYPE({code.text}) IN (xsd:string, <{RDF}langString>), {ERROR}, {code.text})"


def in_tiers(quick: str | None, exact: str, some: int) -> Code:
    return Code(f"COALESCE({quick}, {exact})" if quick else exact, some, tiers=(quick, exact))
