"""XPath's numbers, without Oxigraph's limits of 64 bits and 18 places."""

import math
import operator
from decimal import (
    MAX_EMAX,
    MAX_PREC,
    MIN_EMIN,
    ROUND_05UP,
    ROUND_CEILING,
    ROUND_FLOOR,
    Context,
    Decimal,
    Inexact,
)
from typing import Any, NamedTuple

from mms.errors import LimitExceeded
from mms.rdf.datatypes import NUMBER_TYPES
from mms.rdf.literals import in_32_bits
from mms.rdf.sparql import limits
from mms.rdf.sparql.writing.engine import QUOTIENT_PLACES, SMALL_QUOTIENT

_EXACT = Context(MAX_PREC, Emin=MIN_EMIN, Emax=MAX_EMAX)
_EXACTLY = {"+": _EXACT.add, "-": _EXACT.subtract, "*": _EXACT.multiply}
_FLOATING = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_HALF = Decimal("0.5")


class Number(NamedTuple):
    type: str
    value: Any
    """A Decimal for the first two types, and a float for the others."""

    @property
    def is_exact(self) -> bool:
        return self.type in NUMBER_TYPES[:2]

    @property
    def lexical(self) -> str:
        if not self.is_exact:
            return repr(self.value).replace("inf", "INF").replace("nan", "NaN")
        whole, _, fraction = f"{self.value or Decimal(0):f}".partition(".")
        return whole if self.type == "integer" else f"{whole}.{fraction.rstrip('0') or 0}"


def parse(type_: str, lexical: str) -> Number:
    """The text is well-typed."""
    if type_ in NUMBER_TYPES[2:]:
        return _floating(type_, float(lexical))
    if len(lexical) > limits.DIGITS.most:
        raise LimitExceeded(f"over the limit of {limits.DIGITS.most:,} {limits.DIGITS.what}")
    return Number(type_, Decimal(lexical))


def promoted(left: Number, right: Number) -> tuple[Number, Number]:
    if left.type == right.type:
        return left, right
    type_ = max(left.type, right.type, key=NUMBER_TYPES.index)
    return converted(type_, left), converted(type_, right)


def converted(type_: str, number: Number) -> Number:
    """Raises ArithmeticError if the type has no such value."""
    if type_ in NUMBER_TYPES[2:]:
        return _floating(type_, float(number.value))
    if not (number.is_exact or math.isfinite(number.value)):
        raise ArithmeticError
    value = number.value if number.is_exact else Decimal(repr(number.value))
    return Number(type_, value.to_integral("ROUND_DOWN") if type_ == "integer" else value)


def calculate(sign: str, left: Number, right: Number) -> Number:
    """Raises ArithmeticError where XPath has an error."""
    left, right = promoted(left, right)
    if left.is_exact:
        if sign == "/":
            return Number("decimal", quotient(left.value, right.value))
        result = Number(left.type, _EXACTLY[sign](left.value, right.value))
        return parse(result.type, result.lexical) if sign == "*" else result
    if sign == "/" and not right.value:
        return Number(left.type, left.value * math.copysign(math.inf, right.value))
    return _floating(left.type, _FLOATING[sign](left.value, right.value))


def quotient(dividend: Decimal, divisor: Decimal) -> Decimal:
    # A divisor of n digits has under 4n prime factors, and each adds at most a digit to a quotient that ends.
    digits = len(str(dividend)) + 4 * len(str(divisor))
    places = QUOTIENT_PLACES
    digits += max(dividend.adjusted() - divisor.adjusted(), 0) + 4 * places
    # This rounding leaves a last digit that shows whether more followed, so that rounding again is right.
    context = Context(digits, ROUND_05UP, MIN_EMIN, MAX_EMAX)
    result = context.divide(dividend, divisor)
    if not context.flags[Inexact]:
        return result
    for zeros in (SMALL_QUOTIENT, SMALL_QUOTIENT + QUOTIENT_PLACES):
        if result.adjusted() < -zeros:
            places += QUOTIENT_PLACES
    return result.quantize(Decimal((0, (1,), -places)), context=_EXACT)


def unary(name: str, number: Number) -> Number:
    value = number.value
    if name == "POSITIVE":
        return number
    if name in ("ABS", "NEGATIVE"):
        is_flipped = name == "NEGATIVE" or math.copysign(1, value) < 0
        return Number(
            number.type, (value.copy_negate() if number.is_exact else -value) if is_flipped else value
        )
    if not (number.is_exact or math.isfinite(value)):
        return number
    exact = _EXACT.add(Decimal(value), _HALF) if name == "ROUND" else Decimal(value)
    whole = exact.to_integral(ROUND_CEILING if name == "CEIL" else ROUND_FLOOR)
    return Number(number.type, whole if number.is_exact else math.copysign(float(whole), value))


def split(number: Number) -> tuple[Number, float]:
    """The nearest number below it that Oxigraph can hold, and the rest."""
    if abs(float(number.value)) >= 1e20:
        near = Number("double", float(number.value))
    else:
        near = Number("decimal", number.value.quantize(Decimal("1e-18"), ROUND_FLOOR, _EXACT))
    return near, float(_EXACT.subtract(number.value, Decimal(near.value)))


def mathematical(name: str, *values: float) -> float:
    """A function of XPath's `math:`, which gives NaN or an infinity where Python raises an error."""
    try:
        if name == "pi":
            return math.pi
        return math.pow(10, *values) if name == "exp10" else float(getattr(math, name)(*values))
    except (OverflowError, ValueError) as error:
        first, last = values[0], values[-1]
        if name == "pow" and (first == 0 or isinstance(error, OverflowError)):
            return math.copysign(math.inf, first if last % 2 == 1 else 1)
        if isinstance(error, OverflowError):
            return math.inf
        return -math.inf if name.startswith("log") and first == 0 else math.nan


def _floating(type_: str, value: float) -> Number:
    return Number(type_, in_32_bits(value) if type_ == "float" else value)
