"""XSD dates, times and durations: their values, their spellings and their arithmetic."""

import calendar
import re
from datetime import datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from rdflib.plugins.sparql.sparql import SPARQLError

from tests.conformance.generated.oracle.corrections import Unspecified
from tests.conformance.generated.oracle.numbers import Number

_DATE, _TIME = r"[0-9]{4}-[0-9]{2}-[0-9]{2}", r"[0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]+)?"
_MOMENTS = {"dateTime": f"{_DATE}T{_TIME}", "date": _DATE, "time": _TIME}
_DURATIONS = ("duration", "dayTimeDuration", "yearMonthDuration")
_DURATION = re.compile(
    r"(-?)P(?=.)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?"
)
_DAY_OF_TIMES = "1972-12-31"
_WIDEST_ZONE = timedelta(hours=14)
TYPES = {*_MOMENTS, *_DURATIONS}


class Duration(NamedTuple):
    type: str
    months: int
    seconds: Fraction

    def as_string(self) -> str:
        years, months = divmod(abs(self.months), 12)
        minutes, seconds = divmod(abs(self.seconds), 60)
        hours, minutes = divmod(minutes, 60)
        days, hours = divmod(hours, 24)
        date, time = _fields((years, months, days), "YMD"), _fields((hours, minutes, seconds), "HMS")
        if not (date or time):
            return "P0M" if self.type == "yearMonthDuration" else "PT0S"
        return f"{'-' * (self.months < 0 or self.seconds < 0)}P{date}{'T' * bool(time)}{time}"


class Moment(NamedTuple):
    type: str
    local: datetime
    zone: timedelta | None

    @property
    def seconds(self) -> Fraction:
        return self.local.second + Fraction(self.local.microsecond, 10**6)

    def as_type(self, type_: str) -> "Moment":
        local = self.local
        if type_ == "date":
            local = datetime.combine(local.date(), datetime.min.time())
        if type_ == "time":
            local = datetime.combine(datetime.fromisoformat(_DAY_OF_TIMES), local.time())
        return Moment(type_, local, self.zone)

    def as_string(self) -> str:
        date, time = self.local.isoformat(timespec="microseconds").rstrip("0").rstrip(".").split("T")
        text = {"dateTime": f"{date}T{time}", "date": date, "time": time}[self.type]
        if not self.zone:
            return text if self.zone is None else f"{text}Z"
        hours, minutes = divmod(abs(self.zone).seconds // 60, 60)
        return f"{text}{'-' if self.zone < timedelta() else '+'}{hours:02}:{minutes:02}"


def parse(text: str, type_: str) -> Moment | Duration | None:
    if type_ in _DURATIONS:
        return _parse_duration(text, type_)
    found = re.fullmatch(f"({_MOMENTS[type_]})(Z|([+-])([0-9]{{2}}):([0-9]{{2}}))?", text)
    if not found:
        return None
    local, zone, sign, hours, minutes = found.groups()
    offset = timedelta(hours=int(sign + hours), minutes=int(sign + minutes)) if sign else timedelta()
    try:
        moment = datetime.fromisoformat(f"{_DAY_OF_TIMES}T{local}" if type_ == "time" else local)
    except ValueError:
        return None
    return Moment(type_, moment, offset if zone else None)


def distance(left: Moment, right: Moment, *, for_order: bool = False) -> Fraction:
    """In seconds."""
    apart = (left.local - (left.zone or timedelta())) - (right.local - (right.zone or timedelta()))
    if (left.zone is None) != (right.zone is None) and not (for_order and abs(apart) > _WIDEST_ZONE):
        raise Unspecified("the implicit time zone (F&O 10.4)")
    return Fraction(apart // timedelta(microseconds=1), 10**6)


def calculate(sign: str, left: object, right: object) -> Moment | Duration:
    direction = {"+": 1, "-": -1}.get(sign)
    match left, right:
        case Moment(), Moment() if sign == "-" and left.type == right.type:
            return Duration("dayTimeDuration", 0, distance(left, right))
        case Moment(), Duration() if direction and (left.type != "time" or right.type == "dayTimeDuration"):
            return _moved(left, direction * right.months, direction * right.seconds)
        case Duration(), Duration() if direction and left.type == right.type != "duration":
            months, seconds = left.months + direction * right.months, left.seconds + direction * right.seconds
            return Duration(left.type, months, seconds)
        case (Duration(), Duration() | Moment() | Number()) | (Moment() | Number(), Duration()):
            raise Unspecified("an operator beyond the standard's table (17.3.1)")
        case Moment(), Moment() if sign == "-":
            raise Unspecified("an operator beyond the standard's table (17.3.1)")
    raise SPARQLError("no such operator")


def _moved(moment: Moment, months: int, seconds: Fraction) -> Moment:
    year, month = divmod(moment.local.year * 12 + moment.local.month - 1 + months, 12)
    day = min(moment.local.day, calendar.monthrange(year, month + 1)[1])
    local = moment.local.replace(year, month + 1, day) + timedelta(microseconds=int(seconds * 10**6))
    return moment._replace(local=local).as_type(moment.type)


def _parse_duration(text: str, type_: str) -> Duration | None:
    found = _DURATION.fullmatch(text)
    if not found:
        return None
    fields = found.groups()[1:]
    if any({"dayTimeDuration": fields[:2], "yearMonthDuration": fields[2:]}.get(type_, ())):
        return None
    years, months, days, hours, minutes, seconds = (Fraction(found[1] + (field or "0")) for field in fields)
    return Duration(type_, int(years * 12 + months), ((days * 24 + hours) * 60 + minutes) * 60 + seconds)


def _fields(amounts: tuple[int | Fraction, ...], units: str) -> str:
    pairs = zip(amounts, units, strict=True)
    return "".join(Number("decimal", Fraction(amount)).as_string() + unit for amount, unit in pairs if amount)
