"""XSD numbers: their values, their spellings and their arithmetic."""

import math
import operator
import re
import struct
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from rdflib.plugins.sparql.sparql import SPARQLError

PLAIN = ("integer", "decimal", "float", "double")
"""In the order of promotion."""
RANGES = {
    "long": (-(2**63), 2**63 - 1),
    "int": (-(2**31), 2**31 - 1),
    "short": (-(2**15), 2**15 - 1),
    "byte": (-128, 127),
    "unsignedLong": (0, 2**64 - 1),
    "unsignedInt": (0, 2**32 - 1),
    "unsignedByte": (0, 255),
    "nonNegativeInteger": (0, math.inf),
    "positiveInteger": (1, math.inf),
    "negativeInteger": (-math.inf, -1),
    "integer": (-math.inf, math.inf),
}
TYPES = {*PLAIN, *RANGES}
_QUOTIENT_PLACES = 24
_DECIMAL = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)"
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class Number(NamedTuple):
    type: str
    """One of `PLAIN`."""
    value: Fraction | float

    @property
    def is_exact(self) -> bool:
        return isinstance(self.value, Fraction)

    def promoted(self, type_: str) -> "Number":
        if type_ in ("integer", "decimal"):
            return Number(type_, self.value)
        return Number(type_, _single(float(self.value)) if type_ == "float" else float(self.value))

    def as_string(self) -> str:
        """XPath's cast to xs:string."""
        if self.is_exact:
            return _digits(self.value)
        if not math.isfinite(self.value):
            return {"inf": "INF", "-inf": "-INF", "nan": "NaN"}[str(self.value)]
        if self.value == 0:
            return "-0" if math.copysign(1, self.value) < 0 else "0"
        shortest = self.shortest()
        if Decimal("0.000001") <= abs(shortest) < 1_000_000:
            return _digits(Fraction(shortest))
        first, *rest = "".join(map(str, shortest.as_tuple().digits)).rstrip("0")
        return f"{'-' * (self.value < 0)}{first}.{''.join(rest) or 0}E{shortest.adjusted()}"

    def spelling(self) -> str:
        return self.as_string() + ".0" * (self.type == "decimal" and self.value.denominator == 1)

    def shortest(self) -> Decimal:
        """The fewest digits that name this float or double."""
        if self.type == "double":
            return Decimal(repr(self.value))
        texts = (f"{self.value:.{digits}e}" for digits in range(9))
        return Decimal(next(text for text in texts if _single(float(text)) == self.value))


def parse(text: str, type_: str) -> Number | None:
    if type_ in RANGES:
        least, most = RANGES[type_]
        is_valid = re.fullmatch("[+-]?[0-9]+", text) and least <= int(text) <= most
        return Number("integer", Fraction(int(text))) if is_valid else None
    if type_ == "decimal":
        return Number(type_, Fraction(Decimal(text))) if re.fullmatch(_DECIMAL, text) else None
    is_valid = re.fullmatch(f"{_DECIMAL}([eE][+-]?[0-9]+)?|[+-]?INF|NaN", text)
    return Number("double", float(text)).promoted(type_) if is_valid else None


def integer(value: int) -> Number:
    return Number("integer", Fraction(value))


def alike(left: Number, right: Number) -> tuple[Number, Number]:
    type_ = max(left.type, right.type, key=PLAIN.index)
    return left.promoted(type_), right.promoted(type_)


def calculate(sign: str, left: Number, right: Number) -> Number:
    left, right = alike(left, right)
    if sign == "/" and right.value == 0:
        if left.is_exact:
            raise SPARQLError("division by zero")
        return Number(left.type, left.value * math.copysign(math.inf, right.value))
    result = _OPERATORS[sign](left.value, right.value)
    if sign == "/" and left.is_exact:
        places = _QUOTIENT_PLACES * (1 + sum(abs(result) < Fraction(1, 10**zeros) for zeros in (6, 30)))
        return Number("decimal", result if _places(result) is not None else round(result, places))
    return Number(left.type, result).promoted(left.type)


def rounded(name: str, number: Number) -> Number:
    if not (number.is_exact or math.isfinite(number.value)):
        return number
    exact = Fraction(number.value)
    whole = {
        "CEIL": math.ceil(exact),
        "FLOOR": math.floor(exact),
        "ROUND": math.floor(exact + Fraction(1, 2)),
    }
    return Number(
        number.type, Fraction(whole[name]) if number.is_exact else math.copysign(whole[name], number.value)
    )


def _single(value: float) -> float:
    try:
        return struct.unpack("f", struct.pack("f", value))[0]
    except OverflowError:
        return math.copysign(math.inf, value)


def _places(value: Fraction) -> int | None:
    """How many decimal places it has, if they end."""
    most = value.denominator.bit_length()
    if 10**most % value.denominator:
        return None
    return next(places for places in range(most + 1) if 10**places % value.denominator == 0)


def _digits(value: Fraction) -> str:
    places = _places(value)
    digits = str(int(abs(value) * 10**places)).rjust(places + 1, "0")
    return "-" * (value < 0) + (f"{digits[:-places]}.{digits[-places:]}" if places else digits)
