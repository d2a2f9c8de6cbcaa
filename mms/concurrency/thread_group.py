"""Threads that each do one thing at a time, and that their owner can wait for."""

import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import TypeAlias

_IDLE_SECONDS = 60

_Inbox: TypeAlias = SimpleQueue[Callable[[], object] | None]


class ThreadGroup:
    """Work never waits for a thread. An idle one is used again, which is quicker than to start one."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._guard = threading.Lock()
        self._threads: dict[_Inbox, threading.Thread] = {}
        self._idle: list[_Inbox] = []

    def start(self, work: Callable[[], object]) -> None:
        with self._guard:
            (self._idle.pop() if self._idle else self._new_thread()).put(work)

    def wait(self) -> None:
        """Until all work is done, and no thread is left."""
        with self._guard:
            threads, self._threads, self._idle = self._threads, {}, []
        for inbox, thread in threads.items():
            inbox.put(None)
            if thread.is_alive():
                thread.join()

    def _new_thread(self) -> _Inbox:
        inbox: _Inbox = SimpleQueue()
        # It is listed first, since Ctrl-C may end the wait for its start.
        self._threads[inbox] = threading.Thread(
            target=self._serve, args=[inbox], name=self._name, daemon=True
        )
        self._threads[inbox].start()
        return inbox

    def _serve(self, inbox: _Inbox) -> None:
        while work := self._next_work(inbox):
            work()
            del work
            with self._guard:
                if inbox in self._threads:
                    self._idle.append(inbox)

    def _next_work(self, inbox: _Inbox) -> Callable[[], object] | None:
        while True:
            try:
                return inbox.get(timeout=_IDLE_SECONDS)
            except Empty:
                with self._guard:
                    if inbox in self._idle:
                        self._idle.remove(inbox)
                        del self._threads[inbox]
                        return None
