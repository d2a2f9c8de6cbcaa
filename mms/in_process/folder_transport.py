"""The client's side of an open folder."""

import io
import os
import sys
import time
import weakref
from collections.abc import Iterator, Sized
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlencode
from wsgiref.types import WSGIEnvironment

import requests
from requests.structures import CaseInsensitiveDict
from requests.utils import get_encoding_from_headers
from urllib3.exceptions import ProtocolError

from mms.client import Client
from mms.client.transport import Body, Request, Transport
from mms.errors import BadInput, NotAllowed, StoreUnavailable
from mms.in_process.exchanges import Chunks, Exchange, Head
from mms.in_process.open_folders import OpenFolder

_ORIGIN = "http://localhost"
"""What a reply and the application take for the address. Nothing connects to it."""
_ALWAYS = {
    "SCRIPT_NAME": "",
    "SERVER_NAME": "localhost",
    "SERVER_PORT": "80",
    "SERVER_PROTOCOL": "HTTP/1.1",
    "wsgi.version": (1, 0),
    "wsgi.url_scheme": "http",
    "wsgi.input_terminated": True,
    "wsgi.multithread": True,
    "wsgi.multiprocess": False,
    "wsgi.run_once": False,
}
_CHUNK_BYTES = 256 * 1024


def open(folder: str | os.PathLike[str], *, create: bool = True) -> Client:
    """A client of a data folder, which this process then holds until the client is closed.

    With `create`, a folder that is missing or empty becomes a new store. The caller is the user `root`.
    """
    if not (name := os.fspath(folder)) or "://" in name:
        raise BadInput(
            f"{name!r} is not the name of a folder", hint="For a service, use `mms.connect` or `--url`."
        )
    opened = OpenFolder(Path(os.path.realpath(Path(name).expanduser())))
    transport = FolderTransport(opened)
    opened.open(may_be_new=create)
    return Client(transport)


class FolderTransport(Transport):
    """It hands each request straight to the application. To prepare it for HTTP would take half a commit."""

    def __init__(self, folder: OpenFolder) -> None:
        super().__init__(_ORIGIN, None, None)
        self.url, self._folder = folder.url, folder
        # Every client, repo, version and reply refers to it, and no thread of the folder does.
        weakref.finalize(self, folder.begin_closing).atexit = False

    def send(self, *arguments: Any, **options: Any) -> requests.Response:
        """After a failed write RocksDB takes no more, and only a service starts it afresh by itself."""
        try:
            return super().send(*arguments, **options)
        except StoreUnavailable as error:
            error.hint += " If the disk was full, make room, and then open the folder again."
            raise

    def http_url(self, path: str) -> str:
        raise NotAllowed(
            "a folder that is open in this process has no address that another HTTP client could reach",
            hint="Use select, ask, construct and update. Or close it, run `mms serve` on it, and connect.",
        )

    def close(self) -> None:
        self._folder.close()

    def _exchange(self, request: Request, body: Body) -> requests.Response:
        exchange, environ, started = Exchange(), _environ(request, body), time.perf_counter()
        try:
            self._folder.start(exchange, environ)
            head = exchange.send(iter(() if body is None or isinstance(body, bytes) else body))
            reply = _reply(head, _ReplyBody(exchange, self))
            reply.elapsed = timedelta(seconds=time.perf_counter() - started)
            reply.request = _sent(request, environ, body)
            reply.url = reply.request.url or ""
            # Only a close interrupts a request that its caller still waits for.
            if reply.status_code == 400 and exchange.interruption.is_requested:
                self._folder.check_open()
            if not request.is_streamed:
                _ = reply.content
            return reply
        except BaseException as error:
            exchange.abandon()
            if isinstance(error, ProtocolError):
                raise requests.ConnectionError(error) from error
            raise


def _sent(request: Request, environ: WSGIEnvironment, body: Any) -> requests.PreparedRequest:
    sent, query = requests.PreparedRequest(), environ["QUERY_STRING"]
    sent.method, sent.body = request.method, body
    sent.url = _ORIGIN + request.path.partition("?")[0] + (query and f"?{query}")
    sent.headers = CaseInsensitiveDict({name: v for name, v in request.headers.items() if v is not None})
    return sent


def _reply(head: Head, body: "_ReplyBody") -> requests.Response:
    reply, (code, _, reason) = requests.Response(), head.status.partition(" ")
    reply.status_code, reply.reason, reply.raw = int(code), reason, body
    joined: dict[str, str] = {}
    for name, value in head.headers:
        reply.headers[name] = joined[name] = f"{joined[name]}, {value}" if name in joined else value
    reply.encoding = get_encoding_from_headers(reply.headers)
    return reply


class _ReplyBody(Chunks):
    """Like any file, it is closed when it is dropped."""

    def __init__(self, exchange: Exchange, kept_open: FolderTransport) -> None:
        super().__init__(exchange.next_chunk)
        self._exchange, self._kept_open = exchange, kept_open

    def stream(self, size: int | None, decode_content: bool = True) -> Iterator[bytes]:
        """What requests calls, as on a reply of urllib3."""
        return iter(partial(self.read, size or _CHUNK_BYTES), b"")

    def close(self) -> None:
        self._exchange.abandon()
        super().close()


def _environ(request: Request, body: Body) -> WSGIEnvironment:
    path, _, query = request.path.partition("?")
    if given := {name: value for name, value in request.params.items() if value is not None}:
        query = "&".join(filter(None, [query, urlencode(given, doseq=True)]))
    environ: WSGIEnvironment = {
        **_ALWAYS,
        "REQUEST_METHOD": request.method,
        "PATH_INFO": unquote(path, "latin-1"),
        "QUERY_STRING": query,
        "wsgi.errors": sys.stderr,
    }
    for name, value in request.headers.items():
        if value is not None:
            key = name.upper().replace("-", "_")
            environ[key if key == "CONTENT_TYPE" else f"HTTP_{key}"] = value
    if isinstance(body, Sized):
        environ["CONTENT_LENGTH"] = str(len(body))
    elif body is not None:
        environ["HTTP_TRANSFER_ENCODING"] = "chunked"
    if body is None or isinstance(body, bytes):
        environ["wsgi.input"] = io.BytesIO(body or b"")
    return environ
