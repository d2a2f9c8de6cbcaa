"""A bounded cache of values that never change."""

import threading
from collections import OrderedDict
from typing import Generic, TypeVar

K = TypeVar("K")
V = TypeVar("V")


class Cache(Generic[K, V]):
    """Keeps the most recently used values whose weights add up to `capacity`."""

    def __init__(self, capacity: int, heaviest: int | None = None) -> None:
        self._room = capacity
        self._heaviest = heaviest or capacity // 16
        self._guard = threading.Lock()
        self._entries: OrderedDict[K, tuple[V, int]] = OrderedDict()

    def get(self, key: K) -> V | None:
        with self._guard:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: K, value: V, weight: int) -> None:
        with self._guard:
            if weight > self._heaviest or key in self._entries:
                return
            self._entries[key] = value, weight
            self._room -= weight
            while self._room < 0:
                self._room += self._entries.popitem(last=False)[1][1]
