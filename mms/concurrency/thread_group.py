"""Threads that each do one thing, and that their owner can wait for."""

import threading
from collections.abc import Callable


class ThreadGroup:
    def __init__(self, name: str) -> None:
        self._name = name
        self._guard = threading.Lock()
        self._threads: list[threading.Thread] = []

    def start(self, work: Callable[[], object]) -> None:
        with self._guard:
            # One that has no id yet is still starting, since Ctrl-C may have ended the wait for that.
            self._threads = [each for each in self._threads if each.ident is None or each.is_alive()]
            self._threads.append(thread := threading.Thread(target=work, name=self._name, daemon=True))
            thread.start()

    def wait(self) -> None:
        with self._guard:
            threads = [thread for thread in self._threads if thread.is_alive()]
        for thread in threads:
            thread.join()
