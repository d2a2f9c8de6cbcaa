"""Wakes the requests that wait for a record to change.

A change in this process wakes only those who watch its address. Changes in other processes are found by one
thread that polls for everybody, and only while somebody waits.
"""

import logging
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from mms.errors import Busy, MmsError
from mms.nameservice.records import Address

MOST_WATCHERS = 256

Part: TypeAlias = tuple[Address, str]
Poll: TypeAlias = Callable[[Collection[Part] | None], dict[str, Address]]

_log = logging.getLogger(__name__)

_POLL_SECONDS = 0.25


class Watcher:
    def __init__(self, parts: Collection[Part] | None) -> None:
        self.parts = parts
        """None for everything."""
        self._addresses = {address for address, _ in parts or ()}
        self._changed = threading.Condition()
        self._woken_for: set[Address] = set()
        self.is_closed = False

    def wait(self, seconds: float) -> set[Address]:
        """The addresses that may have changed since the last call. Empty at the time-out."""
        with self._changed:
            self._changed.wait_for(lambda: self._woken_for or self.is_closed, seconds)
            woken_for, self._woken_for = self._woken_for, set()
        return woken_for

    def wake(self, address: Address) -> None:
        if self.parts is None or address in self._addresses:
            with self._changed:
                self._woken_for.add(address)
                self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self.is_closed = True
            self._changed.notify()


class ChangeNotifier:
    def __init__(self, poll: Poll | None) -> None:
        self._poll = poll
        self.most_watchers = MOST_WATCHERS
        """A process that may open few files lowers it."""
        self._guard = threading.Lock()
        self._watchers: frozenset[Watcher] = frozenset()
        self._is_polling = self._is_closed = False

    @contextmanager
    def watching(self, parts: Collection[Part] | None) -> Iterator[Watcher]:
        """Read the records inside the block, so that no change falls between the reading and the waiting."""
        watcher = Watcher(parts)
        with self._guard:
            if len(self._watchers) >= self.most_watchers:
                raise Busy(f"over the limit of {self.most_watchers} watchers in one process")
            self._watchers |= {watcher}
            watcher.is_closed = self._is_closed
            if self._poll and not self._is_polling:
                self._is_polling = True
                threading.Thread(
                    target=self._keep_polling, args=[self._poll], name="mms-poll", daemon=True
                ).start()
        try:
            yield watcher
        finally:
            with self._guard:
                self._watchers -= {watcher}

    def notify(self, address: Address) -> None:
        for watcher in self._watchers:
            watcher.wake(address)

    def close(self) -> None:
        """End every wait, now and from now on, so that the process can drain."""
        with self._guard:
            self._is_closed = True
        for watcher in self._watchers:
            watcher.close()

    def _keep_polling(self, poll: Poll) -> None:
        seen: dict[str, Address] = {}
        while True:
            time.sleep(_POLL_SECONDS)
            with self._guard:
                if not (watchers := self._watchers):
                    self._is_polling = False
                    return
            is_everything = any(watcher.parts is None for watcher in watchers)
            try:
                found = poll(None if is_everything else {part for w in watchers for part in w.parts or ()})
            except MmsError as error:
                _log.warning("could not look for changes: %s", error.detail)
                continue
            # What is polled for the first time counts as changed, since it may have changed meanwhile.
            for address in {found[fingerprint] for fingerprint in found.keys() - seen.keys()}:
                self.notify(address)
            seen = found
