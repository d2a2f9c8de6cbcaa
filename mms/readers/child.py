"""The inside of a reader process: it obeys one command at a time, until the service has gone."""

import gc
import importlib
import os
import resource
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.reduction import recv_handle
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, NoReturn, TypeAlias, TypeVar

from mms.errors import MmsError
from mms.readers.holdings import Holdings
from mms.records.catalog import Moved

T = TypeVar("T")

Command: TypeAlias = Callable[[Holdings, Callable[[Any], None]], Any]
"""It may emit items before it returns. It is pickled, and so are they."""

_STACK_BYTES = 256 * 1024 * 1024
"""The engine recurses deeper than an ordinary stack allows."""


class Fork(NamedTuple):
    """It is followed by the descriptor of the new process's connection, on which that sends its id."""

    is_runner: bool
    """A runner has threads, so it cannot fork in its turn."""


FileTask: TypeAlias = Callable[[BinaryIO, Callable[[T], None]], T]
"""It emits all items of an answer but the last, which it returns. It can be pickled."""


class OnFile(NamedTuple):
    """It is followed by the descriptor itself. So the file needs no name, and no crash leaves it behind."""

    descriptor: int
    """As the service knows it."""
    task: FileTask[Any]


class Message(NamedTuple):
    value: Any
    is_last: bool = True
    error: Exception | None = None


def serve_as_nursery(channel: int, lifeline: int) -> NoReturn:
    """`lifeline` is a pipe that only the service holds open."""
    signal.set_wakeup_fd(-1)
    # A signal to the whole group is meant for the service, which may have queries to finish first.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGCHLD):
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGABRT, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # A collection would write to every object, and so copy the pages that the processes share.
    gc.freeze()
    _serve(Connection(channel), lifeline, Holdings())


def _serve(connection: Connection, lifeline: int, holdings: Holdings) -> NoReturn:
    try:
        connection.send(Message(os.getpid()))
        while True:
            if isinstance(command := connection.recv(), Fork):
                _fork(command, connection, lifeline, holdings)
            elif isinstance(command, OnFile):
                with os.fdopen(recv_handle(connection), "rb") as file:
                    connection.send(_outcome(partial(command.task, file), connection))
            else:
                connection.send(_outcome(partial(command, holdings), connection))
    except (EOFError, OSError):
        pass
    except BaseException:
        traceback.print_exc()
    os._exit(0)


def _outcome(work: Callable[[Callable[[Any], None]], Any], connection: Connection) -> Message:
    try:
        return Message(work(lambda item: connection.send(Message(item, is_last=False))))
    except (MmsError, Moved) as error:
        return Message(None, error=error)
    # A panic of the engine is no Exception.
    except BaseException:
        return Message(None, error=RuntimeError(f"a reader process failed:\n{traceback.format_exc()}"))


def _fork(order: Fork, connection: Connection, lifeline: int, holdings: Holdings) -> None:
    with Connection(recv_handle(connection)) as own:
        try:
            if os.fork():
                return
        except OSError:
            # The service sees the new connection end.
            return
        connection.close()
        # When the machine runs out of memory, Linux then ends a reader, and not the service.
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000" if order.is_runner else "500")
        if not order.is_runner:
            _serve(own, lifeline, holdings)
        threading.stack_size(_STACK_BYTES)
        threading.Thread(target=_serve, args=[own, lifeline, holdings]).start()
        os.read(lifeline, 1)
        os._exit(0)


if __name__ == "__main__":
    # Under its own name, since commands are told apart by their class.
    from mms.readers import child

    for module in sys.stdin.read().split():
        importlib.import_module(module)
    child.serve_as_nursery(*map(int, sys.argv[1:]))
