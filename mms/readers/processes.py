"""The service's side of a reader process.

The nursery does nothing but fork, since the service itself cannot once it has threads. A keeper holds a copy
of a version, and also only forks. A runner answers one query at a time, and can be killed at no loss.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from multiprocessing.reduction import send_handle
from typing import Any

import psutil

from mms.concurrency.child_python import start_python
from mms.readers import child
from mms.readers.child import Command, Fork, Message, OnFile

_START_SECONDS = 60
_FORK_SECONDS = 10
_CALL_SECONDS = 120
_END_SECONDS = 5
_NICER = 6
"""About a quarter of the usual share of a core. The lowest priority would starve it on a busy machine."""


class Lost(Exception):
    """The process has ended, or could not be started."""


class Process:
    """One thread at a time talks to it. Any thread may measure it, slow it down or kill it."""

    def __init__(self, connection: Connection, inherited: int = 0) -> None:
        """`inherited` is its parent's memory, which macOS counts only as the child comes to touch it."""
        self._connection = connection
        self._usual_priority: int | None = None
        with _as_lost():
            self._handle = psutil.Process(self._reply(_FORK_SECONDS if inherited else _START_SECONDS))
        self._first_memory = max(self._memory(), inherited)

    def send(self, command: Command | OnFile | Fork) -> None:
        with _as_lost():
            self._connection.send(command)
            if isinstance(command, OnFile):
                self._send_descriptor(command.descriptor)

    def receive(self) -> Message:
        with _as_lost():
            message: Message = self._connection.recv()
        return message

    def call(self, command: Command) -> Any:
        """For a command that emits nothing."""
        self.send(command)
        return self.result()

    def result(self) -> Any:
        """That of the earliest such command that was sent and has not been asked about."""
        with _as_lost():
            return self._reply(_CALL_SECONDS)

    def fork(self, *, is_runner: bool) -> "Process":
        with _as_lost():
            ours, theirs = Pipe()
            with theirs:
                self.send(Fork(is_runner))
                self._send_descriptor(theirs.fileno())
        return Process(ours, self._memory())

    def growth(self) -> int:
        """The bytes that it has taken since it began."""
        return max(self._memory() - self._first_memory, 0)

    def slow_down(self) -> None:
        """Let quick work run before it."""
        if self._usual_priority is None:
            self._usual_priority = os.getpriority(os.PRIO_PROCESS, 0)
            self._set_priority(self._usual_priority + _NICER)

    def regains_speed(self) -> bool:
        """Undoes `slow_down`, which takes a privilege."""
        usual, self._usual_priority = self._usual_priority, None
        return usual is None or self._set_priority(usual)

    def is_alive(self) -> bool:
        return self._memory() > 0

    def kill(self) -> None:
        with suppress(psutil.Error, OSError):
            self._handle.kill()

    def end(self) -> None:
        self.kill()
        self._connection.close()

    def _send_descriptor(self, descriptor: int) -> None:
        send_handle(self._connection, descriptor, self._handle.pid)
        # That has undone it, if the program has called `socket.setdefaulttimeout`.
        os.set_blocking(self._connection.fileno(), True)

    def _reply(self, seconds: float) -> Any:
        if not self._connection.poll(seconds):
            raise Lost(f"no answer for {seconds} seconds")
        if (message := self.receive()).error:
            raise message.error
        return message.value

    def _memory(self) -> int:
        """Without mapped files, where the system tells them apart."""
        try:
            memory = self._handle.memory_info()
        except (psutil.Error, OSError):
            return 0
        return int(memory.rss - getattr(memory, "shared", 0))

    def _set_priority(self, priority: int) -> bool:
        try:
            # On Linux a priority belongs to a thread.
            threads = self._handle.threads() if sys.platform == "linux" else []
            for id_ in [thread.id for thread in threads] or [self._handle.pid]:
                os.setpriority(os.PRIO_PROCESS, id_, priority)
        except (psutil.Error, OSError):
            return False
        return True


@contextmanager
def _as_lost() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError, psutil.Error) as cause:
        raise Lost(str(cause) or "it has ended") from None


class Nursery:
    def __init__(self, modules: Sequence[str] = ()) -> None:
        """What it imports, no runner has to. By default, that is all of ours that this process has."""
        self._modules, self._is_closed = modules, False
        self._guard = threading.Lock()
        self._process: Process | None = None
        self._started: subprocess.Popen[bytes] | psutil.Process | None = None
        self._lifeline: tuple[int, int] | None = None

    def fork_from_here(self) -> None:
        """Spares the first query a start of Python. Only for a process that has no threads yet."""
        (ours, theirs), lifeline = Pipe(), self._own_end_of_lifeline()
        if not (pid := os.fork()):
            try:
                _close_all_but(theirs.fileno(), lifeline)
                child.serve_as_nursery(theirs.fileno(), lifeline)
            finally:
                os._exit(1)
        theirs.close()
        self._started, self._process = psutil.Process(pid), Process(ours)

    def new(self, *, is_runner: bool) -> Process:
        with self._guard:
            self._check_open()
            if self._process:
                with suppress(Lost):
                    return self._process.fork(is_runner=is_runner)
                self._process.end()
            self._process = None
            with _as_lost():
                self._process = self._spawn()
            return self._process.fork(is_runner=is_runner)

    def close(self) -> None:
        """Ends it and all that came from it, for good."""
        self._is_closed = True
        # A thread that waits for its start holds the guard.
        if self._process is None and (started := self._started):
            started.kill()
        with self._guard:
            if self._process and self._started:
                _end_descendants(self._started.pid)
                self._process.end()
            self._end_started()
            self.disown()
            self._process = self._started = None

    def disown(self) -> None:
        """Its processes no longer stay for this one, which may be a fork of the one that started them."""
        lifeline, self._lifeline = self._lifeline, None
        for end in lifeline or ():
            os.close(end)

    def _check_open(self) -> None:
        if self._is_closed:
            raise Lost("the readers are closed")

    def _end_started(self) -> None:
        if self._started:
            with suppress(psutil.Error):
                self._started.kill()
                self._started.wait()

    def _spawn(self) -> Process:
        self._end_started()
        ours, theirs = Pipe()
        with theirs:
            kept = theirs.fileno(), self._own_end_of_lifeline()
            self._started = start_python(
                child.__name__, os.environ, output=subprocess.DEVNULL, descriptors=kept
            )
        assert self._started.stdin is not None
        loaded = (name for name in list(sys.modules) if name.startswith("mms.") and "__" not in name)
        with self._started.stdin as names:
            names.write(" ".join(self._modules or loaded).encode())
        self._check_open()
        return Process(ours)

    def _own_end_of_lifeline(self) -> int:
        self._lifeline = self._lifeline or os.pipe()
        return self._lifeline[0]


def _end_descendants(pid: int) -> None:
    """The youngest first, so that each has a parent to reap it."""
    deadline = time.monotonic() + _END_SECONDS
    with suppress(psutil.Error):
        for process in reversed(psutil.Process(pid).children(recursive=True)):
            with suppress(psutil.Error):
                process.kill()
                while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                    time.sleep(0.001)


def _close_all_but(*kept: int) -> None:
    """Else a reader would keep the service's port, its output and the lock on its data folder."""
    os.dup2(nothing := os.open(os.devnull, os.O_RDWR), 0)
    os.dup2(nothing, 1)
    for name in os.listdir("/dev/fd"):  # noqa: PTH208 - these are numbers
        if int(name) > 2 and int(name) not in kept:
            with suppress(OSError):
                os.close(int(name))


shared_nursery = Nursery()
"""A nursery holds nothing, so the services that last as long as their process can share one."""
