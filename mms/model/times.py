"""Durations and moments, as people write them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from typing import TypeAlias

from mms.errors import BadInput
from mms.model.clock import from_iso_time, iso_time, now

Duration: TypeAlias = float | timedelta | str
"""A bare number is seconds."""

_SECONDS_IN = {
    word: seconds
    for words, seconds in (
        ("ms", 0.001),
        ("s sec second seconds", 1),
        ("m min minute minutes", 60),
        ("h hour hours", 3_600),
        ("d day days", 86_400),
        ("w week weeks", 604_800),
    )
    for word in words.split()
}
_PART = re.compile(r"([0-9]{1,15}+(?:\.[0-9]++)?) ?([a-z]++) ?")
_LOST_PLUS = re.compile(r"([T ]\d\d[\d:.,]{0,20}) (\d[\d:]{1,8})\Z")
_AGO = re.compile(r"(.{0,100}[a-z])[ .]ago")
_DOT_FOR_SPACE = re.compile(r"\.(?=[a-z])|(?<=[a-z])\.")
_WORDS = {"now": "0s ago", "yesterday": "1d ago"}
_FIRST, _LAST = map(from_iso_time, ("0001-01-01T00:00Z", "9999-12-31T23:59:59.999Z"))


def seconds_in(duration: Duration, what: str = "a duration") -> float:
    """Of a number, a timedelta, or text such as `90s` or `1h30m`."""
    if isinstance(duration, timedelta):
        return duration.total_seconds()
    with suppress(ValueError):
        return float(duration)
    text = str(duration).strip()
    parts = _PART.findall(text)
    if not parts or _PART.sub("", text) or any(unit not in _SECONDS_IN for _, unit in parts):
        raise BadInput(
            f"{what} must be a number of seconds, or have units, and {text[:100]!r} does not",
            hint="Write it like 90, 90s, 1h30m or 2d. The units are ms, s, m, h, d and w.",
        )
    return sum(float(count) * _SECONDS_IN[unit] for count, unit in parts)


def moment_in(text: str, what: str, *, is_end: bool = False) -> int:
    """In UTC unless it has an offset. A date stands for its start, or its end."""
    if ago := _AGO.fullmatch(_WORDS.get(text, text)):
        seconds = seconds_in(_DOT_FOR_SPACE.sub(" ", ago[1]), "the time before `ago`")
        if not 0 <= seconds * 1000 <= now():
            raise BadInput(f"{text} is not a time since 1970")
        return now() - round(seconds * 1000)
    if text == "today":
        text = iso_time(now()).partition("T")[0]
    try:
        moment = _parsed(text)
        if is_end and _is_date(text):
            moment += timedelta(days=1, milliseconds=-1)
        return min(max(from_iso_time(moment.replace(tzinfo=moment.tzinfo or UTC).isoformat()), _FIRST), _LAST)
    except (ValueError, OverflowError) as cause:
        raise BadInput(
            f"{what} must be a date or a time, not {text[:100]!r}",
            hint="Write 2026-01-31, 2026-01-31T12:00Z or 2 hours ago.",
        ) from cause


def lacks_zone(text: str) -> bool:
    """Whether it is a date or a time that does not say where it holds."""
    with suppress(ValueError):
        return _parsed(text).tzinfo is None
    return False


def _parsed(text: str) -> datetime:
    # In a URL's parameters, an unescaped + arrives as a space.
    return datetime.fromisoformat(_LOST_PLUS.sub(r"\1+\2", text))


def _is_date(text: str) -> bool:
    with suppress(ValueError):
        return bool(date.fromisoformat(text))
    return False
