"""How the threads of a worker take turns at Python's one interpreter."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SWITCH_SECONDS = 0.001
"""Beside a busy thread, a request waits this long after each call to the store. A commit makes about 16."""
_BESIDE_A_JOB_SECONDS = 0.0002
"""Requests that all compete would lose more by so many switches than they gain."""

_guard = threading.Lock()
_jobs = 0


def take_short_turns() -> None:
    sys.setswitchinterval(_BESIDE_A_JOB_SECONDS if _jobs else _SWITCH_SECONDS)


@contextmanager
def giving_way() -> Iterator[None]:
    """For a background job."""
    _count_jobs(1)
    try:
        yield
    finally:
        _count_jobs(-1)


def _count_jobs(change: int) -> None:
    global _jobs
    with _guard:
        _jobs += change
        take_short_turns()
