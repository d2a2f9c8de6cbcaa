"""The service's side of a reader process.

The nursery does nothing but fork, since the service itself cannot once it has threads. A keeper holds a copy
of a version, and also only forks. A runner answers one query at a time, and can be killed at no loss.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from multiprocessing.reduction import send_handle
from pathlib import Path
from typing import Any

import psutil

from mms.readers import child
from mms.readers.child import Command, Fork, Message, OnFile

_START_SECONDS = 60
_FORK_SECONDS = 10
_CALL_SECONDS = 120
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
                send_handle(self._connection, command.descriptor, self._handle.pid)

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
                send_handle(self._connection, theirs.fileno(), self._handle.pid)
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


class _Nursery:
    """It holds nothing, so all services of one process share it."""

    def __init__(self) -> None:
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
            if self._process:
                with suppress(Lost):
                    return self._process.fork(is_runner=is_runner)
                self._process.end()
            self._process = None
            with _as_lost():
                self._process = self._spawn()
            return self._process.fork(is_runner=is_runner)

    def _spawn(self) -> Process:
        if self._started:
            with suppress(psutil.Error):
                self._started.kill()
                self._started.wait()
        ours, theirs = Pipe()
        with theirs:
            kept = theirs.fileno(), self._own_end_of_lifeline()
            self._started = subprocess.Popen(
                [sys.executable, "-P", "-m", child.__name__, *map(str, kept)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=kept,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(p).absolute()) for p in sys.path)},
            )
        assert self._started.stdin is not None
        # What the nursery has imported, no runner has to.
        modules = [name for name in list(sys.modules) if name.startswith("mms.") and "__" not in name]
        with self._started.stdin as names:
            names.write(" ".join(modules).encode())
        return Process(ours)

    def _own_end_of_lifeline(self) -> int:
        self._lifeline = self._lifeline or os.pipe()
        return self._lifeline[0]


def _close_all_but(*kept: int) -> None:
    """Else a reader would keep the service's port, its output and the lock on its data folder."""
    os.dup2(nothing := os.open(os.devnull, os.O_RDWR), 0)
    os.dup2(nothing, 1)
    for name in os.listdir("/dev/fd"):  # noqa: PTH208 - these are numbers
        if int(name) > 2 and int(name) not in kept:
            with suppress(OSError):
                os.close(int(name))


nursery = _Nursery()
