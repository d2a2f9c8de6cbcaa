"""A mutex that serves its callers in the order they came."""

import threading
from collections import deque
from weakref import WeakValueDictionary

from mms.errors import Busy


class FairMutex:
    """A plain lock lets a thread that works in a loop take it again before any waiter has woken."""

    def __init__(self, most_waiting: int | None = None) -> None:
        self._most_waiting = most_waiting
        self._guard = threading.Lock()
        self._waiting: deque[threading.Lock] = deque()
        self._is_held = False

    def __enter__(self) -> None:
        with self._guard:
            if not self._is_held:
                self._is_held = True
                return
            if self._most_waiting is not None and len(self._waiting) >= self._most_waiting:
                raise Busy(f"over the limit of {self._most_waiting} writers waiting for one branch")
            ticket = threading.Lock()
            ticket.acquire()
            self._waiting.append(ticket)
        ticket.acquire()

    def __exit__(self, *_: object) -> None:
        with self._guard:
            if self._waiting:
                self._waiting.popleft().release()
            else:
                self._is_held = False


class KeyedMutexes:
    """A fair lock for each key, which exists for as long as somebody holds it or waits for it."""

    def __init__(self, most_waiting: int | None = None) -> None:
        self._most_waiting = most_waiting
        self._guard = threading.Lock()
        self._locks: WeakValueDictionary[str, FairMutex] = WeakValueDictionary()

    def of(self, key: str) -> FairMutex:
        with self._guard:
            return self._locks.setdefault(key, FairMutex(self._most_waiting))
