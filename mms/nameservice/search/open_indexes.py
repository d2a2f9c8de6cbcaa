"""The indexes that this process has open."""

import hashlib
import shutil
import threading
from collections import OrderedDict
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from mms.concurrency.fair_mutex import FairMutex, KeyedMutexes
from mms.nameservice.search.text_index import TextIndex

MOST_OPEN = 32

Key: TypeAlias = tuple[str, str]
"""A repo's uid and a branch's id."""


class Indexes:
    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._users = KeyedMutexes(FairMutex)
        self._guard = threading.Lock()
        self._open: OrderedDict[Key, TextIndex] = OrderedDict()

    @contextmanager
    def using(self, key: Key) -> Iterator[TextIndex]:
        """One thread at a time. The least recently used index is closed to make room."""
        with self._users.of(name := _name(key)):
            with self._guard:
                index = self._open.setdefault(key, TextIndex(self._folder and self._folder / name))
                self._open.move_to_end(key)
                if len(self._open) > MOST_OPEN:
                    self._open.popitem(last=False)
            yield index

    def open_keys(self) -> list[Key]:
        with self._guard:
            return list(self._open)

    def close(self) -> None:
        """tantivy lets go of its files and its threads when the last reference goes."""
        with self._guard:
            self._open.clear()

    def keep_only(self, keys: Callable[[], Collection[Key]]) -> None:
        """Delete the others. `keys` is asked after the indexes are listed, so that a new one is safe."""
        names = {_name(key): key for key in self.open_keys()}
        stored = [path.name for path in self._folder.glob("*")] if self._folder else []
        for name in {*names, *stored} - set(map(_name, keys() if names or stored else ())):
            with self._users.of(name):
                with self._guard:
                    self._open.pop(names.get(name, ("", "")), None)
                if self._folder:
                    shutil.rmtree(self._folder / name, ignore_errors=True)


def _name(key: Key) -> str:
    return hashlib.sha256(" ".join(key).encode()).hexdigest()[:32]
