"""XPath's arithmetic on dates, times and durations."""

import calendar
import re
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from mms.rdf.sparql.functions import DATE_PARTS
from mms.store.oxigraph.corrections.numbers import Number, quotient

_DAY = 86_400
_CYCLE_YEARS, _CYCLE_DAYS = 400, 146_097
"""The calendar repeats after these, which lets Python's dates serve for any year."""

_MOMENT = re.compile(r"(?:(-?\d+)-(\d\d)-(\d\d))?T?(?:(\d\d):(\d\d):([\d.]+))?(Z|[+-]\d\d:\d\d)?")
_DURATION = re.compile(r"(-?)P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")


class Duration(NamedTuple):
    type: str
    months: int
    seconds: Decimal

    @property
    def parts(self) -> dict[str, Decimal]:
        """By the function that gives each. All have the duration's sign."""
        years, months = divmod(Decimal(self.months), 12)
        days, rest = divmod(self.seconds, _DAY)
        hours, rest = divmod(rest, 3600)
        minutes, seconds = divmod(rest, 60)
        return dict(zip(DATE_PARTS, (years, months, days, hours, minutes, seconds), strict=True))

    @property
    def lexical(self) -> str:
        if self.months * self.seconds < 0:
            raise ArithmeticError
        fields = [
            f"{abs(n):f}{unit}" if n else "" for n, unit in zip(self.parts.values(), "YMDHMS", strict=True)
        ]
        days, time = "".join(fields[:3]), "".join(fields[3:])
        if not (days or time):
            return "P0M" if self.type == "yearMonthDuration" else "PT0S"
        return f"{'-' * (self.months + self.seconds < 0)}P{days}{time and 'T'}{time}"


class Moment(NamedTuple):
    type: str
    seconds: Decimal
    """On the local clock, since the first day of the calendar."""
    zone: str

    @property
    def instant(self) -> Decimal:
        hours, _, minutes = self.zone[1:].partition(":")
        offset = 3600 * int(hours or 0) + 60 * int(minutes or 0)
        return self.seconds + (offset if self.zone.startswith("-") else -offset)

    @property
    def lexical(self) -> str:
        (year, month, day), rest = _split(self.seconds)
        minutes, seconds = divmod(rest, 60)
        days = f"{'-' * (year < 0)}{abs(year):04}-{month:02}-{day:02}"
        time = f"{int(minutes) // 60:02}:{int(minutes) % 60:02}:{'0' * (seconds < 10)}{seconds:f}"
        return {"date": days, "time": time, "dateTime": f"{days}T{time}"}[self.type] + self.zone


def parse_duration(type_: str, lexical: str) -> Duration:
    match = _DURATION.fullmatch(lexical)
    assert match is not None, "it is well-typed"
    years, months, days, hours, minutes, seconds = (Decimal(part or 0) for part in match.groups()[1:])
    sign = -1 if match[1] else 1
    total = days * _DAY + hours * 3600 + minutes * 60 + seconds
    return Duration(type_, sign * int(12 * years + months), sign * total)


def parse_moment(type_: str, lexical: str) -> Moment:
    match = _MOMENT.fullmatch(lexical)
    assert match is not None, "it is well-typed"
    year, month, day = (int(part or 1) for part in match.groups()[:3])
    hours, minutes, seconds = (Decimal(part or 0) for part in match.groups()[3:6])
    return Moment(
        type_, _days(year, month, day) * _DAY + hours * 3600 + minutes * 60 + seconds, match[7] or ""
    )


def calculate(sign: str, left: object, right: object) -> Moment | Duration | Number:
    """Raises ArithmeticError for a pair that has no such operation."""
    factor = {"+": 1, "-": -1}.get(sign)
    match left, right:
        case Moment(), Duration() if factor:
            return _shifted(left, factor * right.months, factor * right.seconds)
        case Duration(), Moment() if sign == "+":
            return calculate(sign, right, left)
        case Moment(), Moment() if sign == "-" and (left.type == "time") == (right.type == "time"):
            return Duration("dayTimeDuration", 0, left.instant - right.instant)
        case Duration(), Duration() if factor:
            type_ = left.type if left.type == right.type else "duration"
            return Duration(type_, left.months + factor * right.months, left.seconds + factor * right.seconds)
        case Duration(), Duration() if sign == "/" and not (left.months or right.months):
            return Number("decimal", quotient(left.seconds, right.seconds))
        case Duration(), Duration() if sign == "/" and not (left.seconds or right.seconds):
            return Number("decimal", quotient(Decimal(left.months), Decimal(right.months)))
        case Duration(), Number() if not (factor or left.months) and right.is_exact:
            seconds = left.seconds * right.value if sign == "*" else left.seconds / right.value
            return Duration("dayTimeDuration", 0, round(seconds, 9))
    raise ArithmeticError


def _shifted(moment: Moment, months: int, seconds: Decimal) -> Moment:
    (year, month, day), rest = _split(moment.seconds)
    year, month = divmod(12 * year + month - 1 + months, 12)
    last_day = calendar.monthrange(year % _CYCLE_YEARS + _CYCLE_YEARS, month + 1)[1]
    shifted = moment._replace(seconds=_days(year, month + 1, min(day, last_day)) * _DAY + rest + seconds)
    return parse_moment(moment.type, shifted.lexical)


def _days(year: int, month: int, day: int) -> int:
    cycles, year = divmod(year - 1, _CYCLE_YEARS)
    return cycles * _CYCLE_DAYS + date(year + 1, month, day).toordinal() - 1


def _split(seconds: Decimal) -> tuple[tuple[int, int, int], Decimal]:
    days = int((seconds / _DAY).to_integral("ROUND_FLOOR"))
    cycles, rest = divmod(days, _CYCLE_DAYS)
    day = date.fromordinal(rest + 1)
    return (day.year + cycles * _CYCLE_YEARS, day.month, day.day), seconds - days * _DAY
