"""Oxigraph's corrections. Each names the fault, and the upstream report if there is one."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import pyoxigraph as ox

from mms.errors import MmsError
from mms.rdf.masks import MASK
from mms.rdf.regex import Pattern, parse_replacement, spell_replacement
from mms.rdf.sparql.functions import COMMON, MATH
from mms.rdf.sparql.syntax import Aggregate, Element, Triples, Variable
from mms.rdf.sparql.writing import Engine, GroupParts, kinds
from mms.rdf.sparql.writing.code import ERROR, Code, call, has_type
from mms.rdf.sparql.writing.comparisons import with_zone
from mms.rdf.sparql.writing.engine import applied, chained
from mms.rdf.terms import XSD, Term, literal, text_of
from mms.store.oxigraph.corrections import functions, paths

_LONGEST_QUICK = 4_000
"""A longer operand is not written a second time for the quick tier, or nesting would double the text."""

_SMALL = 10**12
"""The engine's 64 bits hold the sum of nine million numbers below this."""

_PARTS = ("YEAR", "MONTH", "DAY", "HOURS", "MINUTES", "SECONDS")
_TO_THE_END = str(2**31)
_MISREAD_WORD = literal(r"^(?:[+-]?(?i:infinity|nan|inf))$")
_RANKS = (
    " string=a integer=c decimal=c boolean=e dateTime=f date=g time=h"
    " duration=i dayTimeDuration=i yearMonthDuration=i"
)
_NO_DATA = ox.Store()


class Oxigraph(Engine):
    """For one query.

    Where the engine's own operation either is right or fails, it is tried first. The same expression made of
    custom functions then runs only for the rows on which it failed.
    """

    def __init__(self) -> None:
        self.custom_functions: dict[ox.NamedNode, Any] = {}
        self.failures: list[MmsError] = []
        """What went wrong in a custom function. The answer is void if there is any."""

    @staticmethod
    @lru_cache(maxsize=256)
    def has_function(function: Term) -> bool:
        try:
            _NO_DATA.query(f"ASK {{ FILTER({function}(0)) }}")
        except RuntimeError:
            return False
        return True

    def star(self, columns: Sequence[Variable]) -> Sequence[Variable]:
        return sorted(columns)

    def elements(
        self, elements: Sequence[Element], new_variable: Callable[[], Variable]
    ) -> Sequence[Element]:
        parts = (paths.translated(e, new_variable) if isinstance(e, Triples) else [e] for e in elements)
        return [element for part in parts for element in part]

    def truth(self, code: Code) -> str:
        """A string with a language tag has no effective boolean value, nor has a long number."""
        others = [f"STRLEN({code.text}) > 0"] * code.may_be(kinds.TAGGED)
        others += [self._if_long(code, self._custom(functions.cast, '"boolean"', code.value))] * code.may_be(
            kinds.LONG
        )
        return call("COALESCE", f"IF({code.value}, true, false)", *others) if others else code.value

    def compare(self, operator: str, left: Code, right: Code) -> str:
        """Long numbers fail, and so does ordering booleans or NaN. But NaN <= NaN is true."""
        sides, text = (left, right), super().compare(operator, left, right)
        are_numbers = all(side.may_be(kinds.NUMBER) for side in sides)
        if operator in ("<=", ">=") and all(side.may_be(kinds.FLOATING) for side in sides):
            text = f"IF({text}, {left.value} = {left.value}, false)"
        types = ["integer", "decimal"] * any(side.may_be(kinds.LONG) for side in sides)
        if operator != "=":
            types += ["float", "double"] * (
                are_numbers and any(side.may_be(kinds.FLOATING) for side in sides)
            )
            types += ["boolean"] * all(side.may_be(kinds.BOOLEAN) for side in sides)
        if not types:
            return text
        exact = self._custom(functions.compare, literal(operator), *map(_exact, sides))
        if all(side.is_variable or (side.constant and not side.may_be(kinds.LONG)) for side in sides):
            tests = " || ".join(has_type(side.value, *types) for side in sides if side.is_variable)
            exact = f"IF({tests}, {exact}, {ERROR})" if tests else exact
        return exact if len(text) > _LONGEST_QUICK else f"COALESCE({text}, {exact})"

    def arithmetic(self, operators: str, operands: list[Code], some: int) -> Code:
        """It fails beyond 64 bits or 18 places, and cuts a quotient short. Some sums of dates fail too.

        https://github.com/oxigraph/oxigraph/pull/1949, https://github.com/oxigraph/oxigraph/issues/463
        """
        if not some & (kinds.EXACT | kinds.TEMPORAL) and not any(
            each.may_be(kinds.LONG) for each in operands
        ):
            return super().arithmetic(operators, operands, some)
        quick = _quick(operands[0])
        for operator, operand in zip(operators, map(_quick, operands[1:]), strict=True):
            if quick is None or operand is None or len(quick) > _LONGEST_QUICK:
                quick = None
                break
            dividend, quick = quick, chained(operator, [quick, operand])
            if operator == "/":
                is_whole = f"DATATYPE({quick}) != xsd:decimal || {quick} * {operand} = {dividend}"
                quick = f"IF({is_whole}, {quick}, {ERROR})"
        exact = self._custom(functions.arithmetic, literal(operators), *map(_exact, operands))
        return _in_tiers(quick, exact, some)

    def function(self, name: str, arguments: list[Code], some: int) -> Code:
        is_long = any(argument.may_be(kinds.LONG) for argument in arguments)
        match name, arguments:
            case "POSITIVE" | "NEGATIVE", [number] if number.may_be(kinds.DURATION):
                # It takes a duration too, which neither the standard nor Jena does.
                factor = Code("1" if name == "POSITIVE" else "-1", kinds.INTEGER)
                return self.arithmetic("*", [factor, number], some)
            case "ABS" | "CEIL" | "FLOOR" | "ROUND" | "POSITIVE" | "NEGATIVE", [number] if is_long:
                quick = _quick(number)
                exact = self._custom(functions.unary, literal(name), _exact(number))
                return _in_tiers(quick and applied(name, [quick]), exact, some)
            case "ISNUMERIC", [term] if is_long:
                slow = self._if_long(term, self._custom(functions.is_numeric, term.value))
                return Code(f"IF(isNumeric({term.value}), true, COALESCE({slow}, false))", some)
            case "SUBSTR", [text, *places]:
                # Its parser reads the form with two arguments twice, and it takes no decimals as XPath does.
                whole = [
                    place.value if place.kinds == kinds.INTEGER else self._rounded(place) for place in places
                ]
                return Code(call(name, text.value, *[*whole, _TO_THE_END][:2]), some)
            case _, [value] if name in _PARTS and value.may_be(kinds.DURATION):
                # As in Jena, and as XPath's days-from-duration and its like do.
                exact = self._custom(functions.part, literal(name), _exact(value))
                return Code(f"COALESCE({name}({value.value}), {exact})", some)
            case _ if name in COMMON:
                local = literal(name[1:-1].removeprefix(MATH))
                return Code(self._custom(functions.mathematical, local, *(a.value for a in arguments)), some)
        return super().function(name, arguments, some)

    def text_of(self, code: Code, is_cast: bool) -> str:
        """It never writes an exponent, nor `.0`."""
        term = code.value if is_cast else code.text
        number = plain = f"STR({term})"
        if code.may_be(kinds.DECIMAL) and not is_cast:
            is_whole = f'{has_type(term, "decimal")} && !CONTAINS({plain}, ".")'
            number = f'IF({is_whole}, CONCAT({plain}, ".0"), {plain})'
        if code.may_be(kinds.FLOATING):
            is_far = f"{term} != 0 && (ABS({term}) < 1e-6 || ABS({term}) >= 1e6)"
            needs_exponent = f"COALESCE({has_type(term, 'float', 'double')} && {is_far}, false)"
            number = f"IF({needs_exponent}, {self._custom(functions.text, term)}, {number})"
        return (
            number
            if number is plain or code.is_only(kinds.NUMBER)
            else f"IF(isNumeric({term}), {number}, {plain})"
        )

    def cast(self, name: str, source: Code, some: int) -> Code:
        """From a double it is off in the last digits. It fails for long numbers, and reads `nan`."""
        if some & kinds.MOMENT or not source.may_be(kinds.SIMPLE | kinds.NUMBER | kinds.DURATION):
            return super().cast(name, source, some)
        quick = value = _quick(source)
        if value and some & kinds.EXACT and source.may_be(kinds.FLOATING):
            quick = (
                f"IF({has_type(value, 'float', 'double')}, xsd:decimal(STR(xsd:double({value}))), {value})"
            )
        elif value and some & kinds.FLOATING and source.may_be(kinds.SIMPLE):
            quick = f'IF(COALESCE(REGEX({value}, {_MISREAD_WORD}, ""), false), {ERROR}, {value})'
        exact = self._custom(functions.cast, literal(name), _exact(source))
        return _in_tiers(quick and f"xsd:{name}({quick})", exact, some)

    def typed(self, lexical: str, datatype: Code) -> str:
        """The engine's own would turn a subtype into xsd:integer: https://github.com/oxigraph/oxigraph/issues/526"""
        return self._custom(functions.typed, lexical, datatype.text)

    def regex(self, name: str, arguments: list[Code], pattern: Pattern | None) -> str:
        """Its patterns and replacements are Rust's. One that it cannot compile fails in every row.

        https://github.com/oxigraph/oxigraph/issues/1471
        """
        text, written, *rest = arguments
        replacements = [rest.pop(0)] if name == "REPLACE" else []
        spelt = pattern.spelt("rust") if pattern else None
        if pattern and spelt is not None and _compiles(literal(spelt)):
            if not replacements:
                return call(name, text.text, literal(spelt), '""')
            if (constant := replacements[0].constant) and replacements[0].kinds == kinds.STRING:
                parts = parse_replacement(text_of(constant), pattern)
                if pattern.can_replace_on("rust", parts):
                    return call(
                        name, text.text, literal(spelt), literal(spell_replacement(parts, "rust")), '""'
                    )
        flags = rest[0].text if rest else '""'
        return self._custom(functions.regex, text.text, written.text, flags, *(r.text for r in replacements))

    def aggregate(self, aggregate: Aggregate, argument: Code, parts: GroupParts) -> str:
        name = aggregate.name
        if name == "GROUP_CONCAT":
            # It keeps a tag that all its strings have: https://github.com/oxigraph/oxigraph/pull/1717
            return f"STR({super().aggregate(aggregate, argument, parts)})"
        if name in ("MIN", "MAX"):
            return self._extreme(name, argument, parts)
        # With DISTINCT, a masked number must stay apart from the plain one of the same value.
        number = parts.row(argument.text if aggregate.is_distinct else argument.value)
        total = Code(self._sum(number, aggregate.is_distinct, parts), kinds.NUMBER | kinds.LONG)
        if name == "SUM":
            return total.text
        count = parts.group("COUNT", number, aggregate.is_distinct)
        mean = self.arithmetic("/", [total, Code(count, kinds.INTEGER)], total.kinds)
        return f"IF({parts.group('COUNT', '*')} = 0, 0, {mean.text})"

    def sort_keys(self, key: Code) -> list[str]:
        """It orders values of different kinds by their text, which is no order at all: 9 < 10 < "5x" < 9.

        The kinds come in Jena's order instead.
        """
        value, keys = key.value, []
        if key.may_be(kinds.LONG):
            near, rest = (
                self._if_long(key, self._custom(functions.sort_key, n, value)) for n in ("false", "true")
            )
            value, keys = f"COALESCE({near}, {value})", [f"COALESCE({rest}, 0)"]
        if key.may_be(kinds.MOMENT):
            value = f"COALESCE({with_zone(self, key)}, {value})"
        if not any(key.is_only(some) for some in (kinds.NODE | kinds.SIMPLE, kinds.NODE | kinds.EXACT)):
            return [_rank(key.value), value, *keys]
        return [value, *keys]

    def _sum(self, number: Variable, is_distinct: bool, parts: GroupParts) -> str:
        """It fails at 64 bits. So it adds only the small numbers, and lists any others as text."""
        is_small = f"COALESCE(ABS({number}) < {_SMALL}, false)"
        small = parts.group("SUM", f"IF({is_small}, {number}, 0)", is_distinct)
        listed = parts.group(
            "GROUP_CONCAT", f'IF({is_small}, "", {functions.listing(number)})', is_distinct, '""'
        )
        return f'IF({listed} = "", {small}, {self._custom(functions.total, small, listed)})'

    def _extreme(self, name: str, argument: Code, parts: GroupParts) -> str:
        """It would compare masked literals and long numbers by their text."""
        if not argument.may_be(kinds.UNUSUAL):
            return parts.group(name, argument.text)
        term = parts.row(argument.text)
        is_masked = f'STRSTARTS(STR(DATATYPE({term})), "{MASK}")'
        is_unusual = f"COALESCE({is_masked} || {_is_long(term)}, false)"
        found, has_unusual = parts.group(name, term), parts.group("SUM", f"IF({is_unusual}, 1, 0)")
        listed = parts.group("GROUP_CONCAT", functions.listing(term), True, '""')
        return (
            f"IF({has_unusual} = 0, {found}, {self._custom(functions.extreme, literal(name), found, listed)})"
        )

    def _rounded(self, number: Code) -> str:
        rounded = self.function("ROUND", [number], number.kinds & ~kinds.MASKED)
        return f"xsd:integer({rounded.value})"

    def _if_long(self, code: Code, then: str) -> str:
        return f"IF({_is_long(code.value)}, {then}, {ERROR})"

    def _custom(self, function: functions.Function, *arguments: str) -> str:
        name = ox.NamedNode(f"urn:rdf-mms:function:{function.__name__}")
        if name not in self.custom_functions:
            self.custom_functions[name] = functions.guarded(function, self.failures)
        return call(str(name), *arguments)


def _quick(code: Code) -> str | None:
    text = code.tiers[0] if code.tiers else code.value
    return text if text and len(text) <= _LONGEST_QUICK else None


def _exact(code: Code) -> str:
    """Custom functions see through masks."""
    return code.tiers[1] if code.tiers else code.text if code.is_variable else code.value


def _in_tiers(quick: str | None, exact: str, some: int) -> Code:
    return Code(f"COALESCE({quick}, {exact})" if quick else exact, some, tiers=(quick, exact))


def _is_long(value: str) -> str:
    return f"(!isNumeric({value}) && {has_type(value, 'integer', 'decimal')})"


def _rank(value: str) -> str:
    """A string that sorts the kinds. It fails for what is no literal, which puts that first."""
    name = f'CONCAT(" ", STRAFTER(STR(DATATYPE({value})), "{XSD}"), "=")'
    by_datatype = f'STRAFTER("{_RANKS}", {name})'
    other = f'IF(LANG({value}) = "", SUBSTR(CONCAT({by_datatype}, "j"), 1, 1), CONCAT("b", LANG({value})))'
    return f'IF(isNumeric({value}), IF({value} = {value}, "c", "d"), {other})'


@lru_cache(maxsize=256)
def _compiles(pattern: Term) -> bool:
    return bool(_NO_DATA.query(f'ASK {{ BIND(REGEX("", {pattern}, "") AS ?found) FILTER(BOUND(?found)) }}'))
