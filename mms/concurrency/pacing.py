"""How bulk work gives way to commits. A store has one writer, so a commit waits for the step under way."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

_BUSY_SECONDS = 0.5
"""After a write, the next is expected for this long."""
_LONGEST_GAP_SECONDS = 0.2

_is_background: ContextVar[bool] = ContextVar("is_background", default=False)
_busy_until: dict[int, float] = {}
"""For each thread that has written. It stays small, since new threads get the ids of old ones."""


class StepSizes(NamedTuple):
    beside_writers: int
    in_background: int
    """A commit may come at any moment, also from another process."""
    alone: int

    def one_by_one(self) -> Iterator[int]:
        while True:
            if others_write():
                yield self.beside_writers
            else:
                yield self.in_background if _is_background.get() else self.alone


@contextmanager
def in_background() -> Iterator[None]:
    """Nobody waits for what this thread does in the block."""
    token = _is_background.set(True)
    try:
        yield
    finally:
        _is_background.reset(token)


@contextmanager
def transaction() -> Iterator[None]:
    """With the wait for its turn. In the background it is a step, and otherwise what steps give way to."""
    if _is_background.get():
        with step():
            yield
        return
    _busy_until[thread := threading.get_ident()] = float("inf")
    try:
        yield
    finally:
        _busy_until[thread] = time.monotonic() + _BUSY_SECONDS


@contextmanager
def step() -> Iterator[None]:
    """After one in the background, writers have the store to themselves for as long as it took."""
    started = time.monotonic()
    yield
    if _is_background.get() and others_write():
        time.sleep(min(time.monotonic() - started, _LONGEST_GAP_SECONDS))


def others_write() -> bool:
    own, now = threading.get_ident(), time.monotonic()
    return any(until > now for thread, until in _busy_until.copy().items() if thread != own)
