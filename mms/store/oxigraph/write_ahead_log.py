"""RocksDB's write-ahead log, which Oxigraph neither syncs nor keeps short."""

import logging
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from mms.atomic_files import sync_content, sync_folder

_log = logging.getLogger(__name__)

_MOST_BYTES = 6 * 1024 * 1024
"""A start replays what has not been flushed. A lower limit would make more small tables to merge."""
_ROW_BYTES = 400
"""About what a quad takes in the log for its six indexes, apart from the text of its terms."""


class LogSyncer:
    """One thread at a time may write and then sync."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._newest = ""

    def sync(self) -> None:
        """Make all writes since the last call durable.

        They are in the log that was the newest then, or in a later one. Neither size nor time tells whether
        a log has changed, since RocksDB renames old logs and overwrites them in place.
        """
        names = os.listdir(self._folder)  # noqa: PTH208 - a Path for each table file is too slow here
        logs = [name for name in names if name.endswith(".log") and _order(name) >= _order(self._newest)]
        for name in logs:
            # RocksDB gives up a log only after it has synced its content into tables.
            with suppress(FileNotFoundError):
                sync_content(self._folder / name)
        if logs != [self._newest]:
            sync_folder(self._folder)
            self._newest = max(logs, key=_order, default=self._newest)


class LogTrimmer:
    """Has the logged writes flushed into tables once there are many, while writers go on."""

    def __init__(self, flush: Callable[[], None]) -> None:
        self._flush = flush
        self._guard = threading.Lock()
        self._bytes = 0
        self._thread: threading.Thread | None = None

    def note(self, rows: int, characters: int) -> None:
        """Count a write that has been made."""
        with self._guard:
            self._bytes += rows * _ROW_BYTES + characters
            if self._bytes >= _MOST_BYTES and self._thread is None:
                thread = threading.Thread(target=self._trim, name="mms-flush", daemon=True)
                # Where no thread can be had, the write stands, and the next one tries again.
                with suppress(RuntimeError):
                    thread.start()
                    self._thread = thread

    def wait(self) -> None:
        """Until no flush is under way."""
        if thread := self._thread:
            thread.join()

    def _trim(self) -> None:
        while self._take_due():
            try:
                self._flush()
            except Exception as error:
                _log.warning("the store's log could not be flushed: %s", error)

    def _take_due(self) -> bool:
        with self._guard:
            if is_due := self._bytes >= _MOST_BYTES:
                self._bytes = 0
            else:
                self._thread = None
            return is_due


def _order(name: str) -> tuple[int, str]:
    """A log's name is its number, in six digits or more."""
    return len(name), name
