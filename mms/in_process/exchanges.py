"""One request to a WSGI application, and its reply, passed between two threads a chunk at a time.

The application has a thread of its own, so Ctrl-C never lands in the middle of a transaction, and the
engine's iterators stay on the thread that made them. The two sides share only queues, which Ctrl-C cannot
leave locked.
"""

import io
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum, auto
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple
from wsgiref.types import WSGIApplication, WSGIEnvironment

from urllib3.exceptions import ProtocolError

from mms.concurrency.interruption import Interruption
from mms.concurrency.reader_threads import release_frames

_log = logging.getLogger(__name__)

_LOOK_SECONDS = 0.1
"""A wait without end would miss a Ctrl-C that the system gave to another thread."""


class Head(NamedTuple):
    status: str
    headers: list[tuple[str, str]]


class _Sign(Enum):
    WANTS_BODY = auto()
    WHOLE = auto()
    CUT_SHORT = auto()


class Exchange:
    def __init__(self) -> None:
        self.interruption = Interruption()
        self._to_caller: SimpleQueue[Head | bytes | _Sign] = SimpleQueue()
        self._to_application: SimpleQueue[bytes | None] = SimpleQueue()
        """A chunk of the body, or an empty one for its end or for leave to go on. None after `abandon`."""
        self._head: Head | None = None
        self._end: _Sign | None = None

    def abandon(self) -> None:
        """The application stops as soon as it safely can. Any thread or finaliser may call this."""
        self.interruption.request()
        self._to_application.put(None)

    def send(self, body: Iterator[bytes]) -> Head:
        """On the caller's thread. The body is read only as far as the application wants it."""
        while (message := self._receive()) is _Sign.WANTS_BODY:
            self._to_application.put(next(filter(None, body), b""))
        if not isinstance(message, Head):
            raise ProtocolError("there was no reply")
        return message

    def next_chunk(self) -> bytes:
        """On the caller's thread. Empty at the end of a whole reply."""
        if self._end is None:
            if isinstance(message := self._receive(), bytes):
                self._to_application.put(b"")
                return message
            self._end = _Sign.WHOLE if message is _Sign.WHOLE else _Sign.CUT_SHORT
        if self._end is _Sign.CUT_SHORT:
            raise ProtocolError("the reply was cut short")
        return b""

    def serve(self, application: WSGIApplication, environ: WSGIEnvironment) -> None:
        """On the application's thread. Unless `environ` has the whole body, the caller is asked for it."""
        end = _Sign.CUT_SHORT
        try:
            with self.interruption.heeded():
                self._answer(application, {"wsgi.input": Chunks(self._next_of_body)} | environ)
            end = _Sign.WHOLE
        # A panic of the engine is no Exception.
        except BaseException as error:
            if not isinstance(error, ConnectionResetError):
                _log.exception("a reply failed")
            release_frames(error)
        finally:
            self._to_caller.put(end)

    def _answer(self, application: WSGIApplication, environ: WSGIEnvironment) -> None:
        chunks = application(environ, self._start_response)
        try:
            for number, chunk in enumerate(filter(None, chunks)):
                if number:
                    self._wait_for_caller()
                self._to_caller.put(chunk)
        finally:
            if hasattr(chunks, "close"):
                chunks.close()

    def _start_response(self, status: str, headers: list[tuple[str, str]], _: Any = None, /) -> Any:
        self._head = Head(status, headers)
        self._to_caller.put(self._head)

    def _next_of_body(self) -> bytes:
        if self._head:
            return b""
        self._to_caller.put(_Sign.WANTS_BODY)
        return self._wait_for_caller()

    def _wait_for_caller(self) -> bytes:
        if self.interruption.is_requested or (answer := self._to_application.get()) is None:
            raise ConnectionResetError("the caller has gone")
        return answer

    def _receive(self) -> Head | bytes | _Sign:
        while True:
            with suppress(Empty):
                return self._to_caller.get(timeout=_LOOK_SECONDS)


class Chunks(io.RawIOBase):
    """A file of what a function gives, up to its first empty chunk."""

    def __init__(self, next_chunk: Callable[[], bytes]) -> None:
        self._chunks, self._held = iter(next_chunk, b""), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self.closed:
            raise ValueError("it is closed")
        held = self._held or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(held))
        buffer[:size], self._held = held[:size], held[size:]
        return size
