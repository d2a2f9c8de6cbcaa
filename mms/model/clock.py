"""The clock that records are stamped by."""

import time
from datetime import UTC, datetime, timedelta
from functools import lru_cache

_EPOCH = datetime.fromtimestamp(0, UTC)
_MILLISECOND = timedelta(milliseconds=1)


def now() -> int:
    """Milliseconds since 1970, the finest time that every store keeps."""
    return time.time_ns() // 1_000_000


def after(seconds: float) -> int:
    return now() + round(seconds * 1000)


@lru_cache(maxsize=64)
def iso_time(moment: int) -> str:
    return (_EPOCH + moment * _MILLISECOND).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def from_iso_time(text: str) -> int:
    return (datetime.fromisoformat(text) - _EPOCH) // _MILLISECOND
