"""Oxigraph's corrections. Each names the fault, and the upstream report if there is one."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import pyoxigraph as ox

from mms.rdf.regex import Pattern, parse_replacement, spell_replacement
from mms.rdf.sparql.functions import COMMON, DATE_PARTS, MATH
from mms.rdf.sparql.path_translation import translated
from mms.rdf.sparql.query import Query
from mms.rdf.sparql.row_order import is_sliced
from mms.rdf.sparql.scopes import always_bound
from mms.rdf.sparql.syntax import Aggregate, Element, Group, Optional, Select, Triples, Union, Variable
from mms.rdf.sparql.writing import Engine, GroupParts, kinds, stored_terms
from mms.rdf.sparql.writing.code import ERROR, Code, call, has_type, kinds_of
from mms.rdf.sparql.writing.engine import applied, chained
from mms.rdf.terms import Term, literal, text_of
from mms.store.oxigraph.corrections import functions, many_rows, triple_terms
from mms.store.oxigraph.corrections.calls import (
    LONGEST_QUICK,
    Calls,
    exact_tier,
    exact_value,
    in_tiers,
    is_long,
    quick_tier,
)

_TO_THE_END = str(2**31)
_MISREAD_WORD = literal(r"^(?:[+-]?(?i:infinity|nan|inf))$")
_NO_DATA = ox.Store()


class Oxigraph(Engine):
    """For one query."""

    def __init__(self) -> None:
        self.calls = Calls()
        self._may_meet_rdf_12, self._doubtful = False, set[Variable]()

    def begin(self, query: Query) -> None:
        self._may_meet_rdf_12 = query.may_meet_rdf_12
        self._doubtful = triple_terms.may_hold_literals(query.select) if query.may_meet_rdf_12 else set()

    @staticmethod
    @lru_cache(maxsize=256)
    def has_function(function: Term) -> bool:
        try:
            _NO_DATA.query(f"ASK {{ FILTER({function}(0)) }}")
        except RuntimeError:
            return False
        return True

    def tie_breakers(self, select: Select) -> list[str]:
        """Rows come in another order from memory than from the disk, and both must give the same page."""
        if not (select.order and is_sliced(select)):
            return []
        terms, parts, keys = list(select.columns), ["STR", "DATATYPE", "LANG"], []
        if self._may_meet_rdf_12:
            terms, parts = list(map(stored_terms.innermost, terms)), [*parts, "LANGDIR"]
            keys = list(map(stored_terms.opening, select.columns))
        return [*keys, *(f"{part}({term})" for term in terms for part in parts)]

    def star(self, columns: Sequence[Variable]) -> Sequence[Variable]:
        return sorted(columns)

    def elements(
        self, elements: Sequence[Element], new_variable: Callable[[], Variable]
    ) -> Sequence[Element]:
        """It gives a pair once however many alternatives lead to it, and misses some paths of length zero.

        https://github.com/oxigraph/oxigraph/pull/351, https://github.com/oxigraph/oxigraph/pull/1815
        """
        parts = (translated(e, new_variable) if isinstance(e, Triples) else [e] for e in elements)
        return triple_terms.guarded([element for part in parts for element in part], self._doubtful)

    def joined(self, text: str, elements: Sequence[Element], place: int) -> str:
        """It evaluates a path, or a pattern with an EXISTS, on its own, and so scans the whole model."""
        element = elements[place]
        pattern = element.group if isinstance(element, Optional) else element
        if _has_only_lookups(pattern) and always_bound(pattern) & always_bound(
            Group(tuple(elements[:place]))
        ):
            return f"LATERAL {{ {text} }}"
        return text

    def truth(self, code: Code) -> str:
        """A string with a language tag has no effective boolean value, nor has a long number."""
        others = []
        if code.may_be(kinds.TAGGED):
            others.append(f"STRLEN({code.text}) > 0")
        if code.may_be(kinds.LONG):
            others.append(self.calls.if_long(code.value, functions.cast, '"boolean"'))
        return call("COALESCE", f"IF({code.value}, true, false)", *others) if others else code.value

    def compare(self, operator: str, left: Code, right: Code) -> str:
        """Long numbers fail, and so does ordering booleans or NaN. But NaN <= NaN is true."""
        sides, text = (left, right), super().compare(operator, left, right)
        if operator in ("<=", ">=") and all(side.may_be(kinds.FLOATING) for side in sides):
            text = f"IF({text}, {left.value} = {left.value}, false)"
        if not (types := _failing_types(operator, left, right)):
            return text
        exact = self.calls(functions.compare, literal(operator), *map(exact_tier, sides))
        if all(side.is_variable or (side.constant and not side.may_be(kinds.LONG)) for side in sides):
            tests = " || ".join(has_type(side.value, *types) for side in sides if side.is_variable)
            exact = f"IF({tests}, {exact}, {ERROR})" if tests else exact
        # The exact tier can compare only numbers and booleans.
        suffices = any(side.is_only(kinds.NUMBER | kinds.BOOLEAN) for side in sides)
        return exact if suffices and len(text) > LONGEST_QUICK else f"COALESCE({text}, {exact})"

    def compare_moments(self, operator: str, left: Code, right: Code, plain: str) -> str:
        """Its own order is right or fails, so most rows need no zone. But its `=` is just false."""
        if operator != "=":
            return f"COALESCE({plain}, {self.with_zone(left)} {operator} {self.with_zone(right)})"
        zoned = super().compare_moments(operator, left, right, plain)
        variable = next((text for text in (left.value, left.text) if text[0] == "?"), None)
        return f"IF(isNumeric({variable}), {plain}, {zoned})" if variable else zoned

    def arithmetic(self, operators: str, operands: list[Code], some: int) -> Code:
        """It fails beyond 64 bits or 18 places, and cuts a quotient short. Some sums of dates fail too.

        https://github.com/oxigraph/oxigraph/pull/1949, https://github.com/oxigraph/oxigraph/issues/463
        """
        if not (some & (kinds.EXACT | kinds.TEMPORAL) or kinds_of(operands) & kinds.LONG):
            return super().arithmetic(operators, operands, some)
        texts = [text for text in map(quick_tier, operands) if text]
        quick = chained(operators, texts) if len(texts) == len(operands) else None
        if quick and operators[-1] == "/":
            is_whole = f"{quick} * {texts[-1]} = {chained(operators[:-1], texts[:-1])}"
            quick = f"IF(DATATYPE({quick}) != xsd:decimal || {is_whole}, {quick}, {ERROR})"
        exact = self.calls(functions.arithmetic, literal(operators), *map(exact_value, operands))
        return in_tiers(quick, exact, some)

    def function(self, name: str, arguments: list[Code], some: int) -> Code:
        match name, arguments:
            case "POSITIVE" | "NEGATIVE", [number] if number.may_be(kinds.DURATION):
                # It takes a duration too, which neither the standard nor Jena does.
                factor = Code("1" if name == "POSITIVE" else "-1", kinds.INTEGER)
                return self.arithmetic("*", [factor, number], some)
            case "ABS" | "CEIL" | "FLOOR" | "ROUND" | "POSITIVE" | "NEGATIVE", [number] if some & kinds.LONG:
                quick = quick_tier(number)
                exact = self.calls(functions.unary, literal(name), exact_value(number))
                return in_tiers(quick and applied(name, [quick]), exact, some)
            case "ISNUMERIC", [term] if term.may_be(kinds.LONG):
                slow = self.calls.if_long(term.value, functions.is_numeric)
                return Code(f"IF(isNumeric({term.value}), true, COALESCE({slow}, false))", some)
            case "SUBSTR", [text, *places]:
                # Its parser reads the form with two arguments twice, and it takes no decimals as XPath does.
                start, length, *_ = *map(self._whole, places), _TO_THE_END
                return Code(call(name, text.value, start, length), some)
            case _, [value] if name in DATE_PARTS and value.may_be(kinds.DURATION):
                # As in Jena, and as XPath's days-from-duration and its like do.
                exact = self.calls(functions.part, literal(name), exact_value(value))
                return Code(f"COALESCE({name}({value.value}), {exact})", some)
            case _ if name in COMMON:
                local = literal(name[1:-1].removeprefix(MATH))
                return Code(self.calls(functions.mathematical, local, *(a.value for a in arguments)), some)
        return super().function(name, arguments, some)

    def text_of(self, code: Code, is_cast: bool) -> str:
        """It never writes an exponent, nor `.0`."""
        term = code.value if is_cast else code.text
        plain, has_point = f"STR({term})", code.may_be(kinds.WRITTEN) and not is_cast
        if code.may_be(kinds.LONG) and code.may_be(kinds.DECIMAL) and not has_point:
            # A long decimal is held as text, which has its `.0`.
            plain = f'IF(COALESCE({is_long(term)}, false), REPLACE({plain}, "[.]0$", "", ""), {plain})'
        number = plain
        if has_point:
            is_whole = f'{has_type(term, "decimal")} && !CONTAINS({plain}, ".")'
            number = f'IF({is_whole}, CONCAT({plain}, ".0"), {plain})'
        if code.may_be(kinds.FLOATING):
            is_far = f"{term} != 0 && (ABS({term}) < 1e-6 || ABS({term}) >= 1e6)"
            needs_exponent = f"COALESCE({has_type(term, 'float', 'double')} && {is_far}, false)"
            number = f"IF({needs_exponent}, {self.calls(functions.text, term)}, {number})"
        if number == plain or code.is_only(kinds.NUMBER):
            return number
        return f"IF(isNumeric({term}), {number}, {plain})"

    def cast(self, name: str, source: Code, some: int) -> Code:
        """From a double it is off in the last digits. It fails for long numbers, and reads `nan`."""
        if some & kinds.MOMENT or not source.may_be(kinds.SIMPLE | kinds.NUMBER | kinds.DURATION):
            return super().cast(name, source, some)
        quick = value = quick_tier(source)
        if value and some & kinds.EXACT and source.may_be(kinds.FLOATING):
            by_its_text = f"xsd:decimal(STR(xsd:double({value})))"
            quick = f"IF({has_type(value, 'float', 'double')}, {by_its_text}, {value})"
        elif value and some & kinds.FLOATING and source.may_be(kinds.SIMPLE):
            quick = f'IF(COALESCE(REGEX({value}, {_MISREAD_WORD}, ""), false), {ERROR}, {value})'
        exact = self.calls(functions.cast, literal(name), exact_tier(source))
        return in_tiers(quick and f"xsd:{name}({quick})", exact, some)

    def typed(self, lexical: str, datatype: Code) -> str:
        """The engine's own would turn a subtype into xsd:integer: https://github.com/oxigraph/oxigraph/issues/526"""
        return self.calls(functions.typed, lexical, datatype.text)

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
                    replacement = literal(spell_replacement(parts, "rust"))
                    return call(name, text.text, literal(spelt), replacement, '""')
        flags = rest[0].text if rest else '""'
        return self.calls(functions.regex, text.text, written.text, flags, *(r.text for r in replacements))

    def aggregate(self, aggregate: Aggregate, argument: Code, parts: GroupParts) -> str:
        name = aggregate.name
        if name == "GROUP_CONCAT":
            # It keeps a tag that all its strings have: https://github.com/oxigraph/oxigraph/pull/1717
            return f"STR({super().aggregate(aggregate, argument, parts)})"
        if name in ("MIN", "MAX"):
            return many_rows.extreme(self.calls, name, argument, parts)
        # With DISTINCT, a masked number must stay apart from the plain one of the same value.
        number = parts.row(argument.text if aggregate.is_distinct else argument.value)
        total, some = (
            many_rows.total(self.calls, number, aggregate.is_distinct, parts),
            kinds.NUMBER | kinds.LONG,
        )
        if name == "SUM":
            return total
        count = parts.group("COUNT", number, aggregate.is_distinct)
        mean = self.arithmetic("/", [Code(total, some), Code(count, kinds.INTEGER)], some)
        return f"IF({parts.group('COUNT', '*')} = 0, 0, {mean.text})"

    def sort_keys(self, key: Code) -> list[str]:
        return many_rows.sort_keys(self.calls, key, self.with_zone(key))

    def _whole(self, number: Code) -> str:
        if number.kinds == kinds.INTEGER:
            return number.value
        return f"xsd:integer({self.function('ROUND', [number], number.kinds & ~kinds.MASKED).value})"


def _has_only_lookups(element: Element) -> bool:
    """If so, to hand it the values of earlier patterns gives the same as to join it with them."""
    if isinstance(element, Group):
        return all(map(_has_only_lookups, element.elements))
    return isinstance(element, Union) and element.is_lookup


def _failing_types(operator: str, left: Code, right: Code) -> list[str]:
    """The datatypes for which the engine's comparison of these may fail, though it has a result."""
    either, types = left.kinds | right.kinds, []
    if either & kinds.LONG:
        types += ["integer", "decimal"]
    if (
        operator != "="
        and either & kinds.FLOATING
        and left.may_be(kinds.NUMBER)
        and right.may_be(kinds.NUMBER)
    ):
        types += ["float", "double"]
    if operator != "=" and left.kinds & right.kinds & kinds.BOOLEAN:
        types.append("boolean")
    return types


@lru_cache(maxsize=256)
def _compiles(pattern: Term) -> bool:
    return bool(_NO_DATA.query(f'ASK {{ BIND(REGEX("", {pattern}, "") AS ?found) FILTER(BOUND(?found)) }}'))
