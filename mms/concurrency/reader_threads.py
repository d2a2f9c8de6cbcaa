"""The threads that read from a store on behalf of requests.

A request's own thread will do only for a short answer, since the engine pushes what it writes, whereas a
reply is pulled.
"""

import math
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, TypeVar

from mms.concurrency.query_limits import Asker, Limits, client_gone

_ITEMS_AHEAD = 4
_LOOK_SECONDS = 0.1

T = TypeVar("T")


class _Abandoned(Exception):
    """Unwinds a producer whose consumer has gone."""


class _Here(threading.local):
    stream: "Stream[Any] | None" = None
    check: Callable[[], None] | None = None


_here = _Here()


def check_wanted() -> None:
    """Lets a producer that waits for something stop once its consumer has gone."""
    if _here.stream and _here.stream.abandoned_at:
        raise _Abandoned
    if _here.check:
        _here.check()


def in_this_thread(produce: Callable[[Callable[[T], None]], None], limits: Limits, asker: Asker) -> list[T]:
    """The only item of a producer that does little but wait for a store. Empty if it has more to give."""
    deadline = time.monotonic() + limits.seconds
    items: list[T] = []

    def check() -> None:
        if time.monotonic() >= deadline:
            raise limits.out_of_time()
        if asker.is_gone():
            raise client_gone()

    def emit(item: T) -> None:
        if items:
            raise _Abandoned
        items.append(item)

    _here.check = check
    try:
        produce(emit)
    except BaseException as error:
        release_frames(error)
        if not isinstance(error, _Abandoned):
            raise
        return []
    finally:
        _here.check = None
    return items


def while_wanted(items: Iterable[T]) -> Iterator[T]:
    """Lets a producer that consumes much before it emits anything stop once its consumer has gone."""
    stream = _here.stream
    for item in items:
        if stream and stream.abandoned_at:
            raise _Abandoned
        yield item


class Stream(Generic[T]):
    """What a producer emits, in order, and then its error if it raises one."""

    def __init__(
        self, produce: Callable[[Callable[[T], None]], None], limits: Limits | None, asker: Asker
    ) -> None:
        self._produce, self._limits, self._asker = produce, limits, asker
        self._deadline = time.monotonic() + (limits.seconds if limits else math.inf)
        self._changed = threading.Condition()
        self._items: list[T] = []
        self._error: BaseException | None = None
        self.is_done = False
        self.abandoned_at: float | None = None

    def __iter__(self) -> Iterator[T]:
        return self

    def __next__(self) -> T:
        with self._changed:
            while not self.is_done:
                remaining = self._deadline - time.monotonic()
                if self._limits and remaining <= 0:
                    self.close()
                    raise self._limits.out_of_time()
                if self._items:
                    break
                if not self._changed.wait(min(remaining, _LOOK_SECONDS)) and self._asker.is_gone():
                    self.close()
                    raise client_gone()
            if not self._items:
                raise self._error or StopIteration
            self._changed.notify_all()
            return self._items.pop(0)

    def close(self) -> None:
        """The producer is stopped when it next emits."""
        with self._changed:
            self.abandoned_at = self.abandoned_at or time.monotonic()
            self._changed.notify_all()

    def run(self) -> None:
        _here.stream = self
        try:
            self._produce(self._emit)
        except BaseException as error:
            release_frames(error)
            self._error = error
        _here.stream = None
        with self._changed:
            self.is_done = True
            self._changed.notify_all()

    def _emit(self, item: T) -> None:
        with self._changed:
            self._changed.wait_for(lambda: len(self._items) < _ITEMS_AHEAD or self.abandoned_at)
            if self.abandoned_at:
                raise _Abandoned
            self._items.append(item)
            self._changed.notify_all()


def release_frames(error: BaseException | None) -> None:
    """An error's frames hold Oxigraph's iterators, which must be dropped on the thread that made them."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__
