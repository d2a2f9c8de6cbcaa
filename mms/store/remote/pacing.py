"""How bulk work gives way to commits. TDB2 has one writer, so a commit waits for the step under way."""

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


@contextmanager
def in_background() -> Iterator[None]:
    """Nobody waits for what this thread does in the block."""
    token = _is_background.set(True)
    try:
        yield
    finally:
        _is_background.reset(token)


class StepSizes(NamedTuple):
    beside_writers: int
    in_background: int
    """A commit may come at any moment, also from another process."""
    alone: int


class Pace:
    def __init__(self) -> None:
        self._busy_until: dict[int, float] = {}
        """For each thread that has written. It stays small, since new threads get the ids of old ones."""

    @contextmanager
    def writing(self) -> Iterator[None]:
        """For a write that somebody may be waiting for."""
        if _is_background.get():
            yield
            return
        self._busy_until[thread := threading.get_ident()] = float("inf")
        try:
            yield
        finally:
            self._busy_until[thread] = time.monotonic() + _BUSY_SECONDS

    def sizes(self, sizes: StepSizes) -> Iterator[int]:
        """Of one step after another."""
        while True:
            if self._others_write():
                yield sizes.beside_writers
            else:
                yield sizes.in_background if _is_background.get() else sizes.alone

    @contextmanager
    def step(self) -> Iterator[None]:
        """After one in the background, writers have the store to themselves for as long as it took."""
        started = time.monotonic()
        yield
        if _is_background.get() and self._others_write():
            time.sleep(min(time.monotonic() - started, _LONGEST_GAP_SECONDS))

    def _others_write(self) -> bool:
        own, now = threading.get_ident(), time.monotonic()
        return any(until > now for thread, until in self._busy_until.copy().items() if thread != own)
