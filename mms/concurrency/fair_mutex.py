"""A mutex that serves its callers in the order they came."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar
from weakref import WeakValueDictionary

from mms.errors import Busy


class FairMutex:
    """A plain lock lets a thread that works in a loop take it again before any waiter has woken."""

    def __init__(self, most_waiting: int | None = None) -> None:
        self._most_waiting = most_waiting
        self._guard = threading.Lock()
        self._waiting: deque[threading.Lock] = deque()
        self._is_held = False

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def acquire(self, *, goes_first: bool = False) -> None:
        with self._guard:
            if not self._is_held:
                self._is_held = True
                return
            if not goes_first and self._most_waiting is not None and self.waiting >= self._most_waiting:
                raise Busy(f"over the limit of {self._most_waiting} writers waiting for one branch")
            ticket = threading.Lock()
            ticket.acquire()
            (self._waiting.appendleft if goes_first else self._waiting.append)(ticket)
        ticket.acquire()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        with self._guard:
            if self._waiting:
                self._waiting.popleft().release()
            else:
                self._is_held = False


M = TypeVar("M", bound=FairMutex)


class KeyedMutexes(Generic[M]):
    """A mutex for each key, which exists for as long as somebody refers to it."""

    def __init__(self, make: Callable[[], M]) -> None:
        self._make = make
        self._guard = threading.Lock()
        self._mutexes: WeakValueDictionary[str, M] = WeakValueDictionary()

    def of(self, key: str) -> M:
        with self._guard:
            if (mutex := self._mutexes.get(key)) is None:
                mutex = self._mutexes[key] = self._make()
            return mutex
