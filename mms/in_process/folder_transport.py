"""The client's side of an open folder."""

import os
import sys
import weakref
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, cast
from urllib.parse import unquote, urlsplit
from wsgiref.types import WSGIEnvironment

import requests
from requests.adapters import BaseAdapter
from requests.structures import CaseInsensitiveDict
from requests.utils import get_encoding_from_headers
from urllib3.exceptions import ProtocolError

from mms.client import Client
from mms.client.transport import Transport
from mms.errors import BadInput, NotAllowed, StoreUnavailable
from mms.in_process.exchanges import Chunks, Exchange, Head
from mms.in_process.open_folders import OpenFolder

_ORIGIN = "http://localhost"
"""What requests and the application take for the address. Nothing connects to it."""
_CHUNK_BYTES = 256 * 1024


def open(folder: str | os.PathLike[str], *, create: bool = True) -> Client:
    """A client of a data folder, which this process then holds until the client is closed.

    With `create`, a folder that is missing or empty becomes a new store. The caller is the user `root`.
    """
    if not (name := os.fspath(folder)) or "://" in name:
        raise BadInput(
            f"{name!r} is not the name of a folder", hint="For a service, use `mms.connect` or `--url`."
        )
    adapter = _Adapter(OpenFolder(Path(os.path.realpath(Path(name).expanduser()))))
    adapter.folder.open(may_be_new=create)
    return Client(FolderTransport(adapter))


class FolderTransport(Transport):
    def __init__(self, adapter: "_Adapter") -> None:
        super().__init__(_ORIGIN, None, None)
        self.url = adapter.folder.url
        self._session.trust_env = False
        self._session.headers["Accept-Encoding"] = "identity"
        self._session.mount("http://", adapter)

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


class _Adapter(BaseAdapter):
    def __init__(self, folder: OpenFolder) -> None:
        super().__init__()
        self.folder = folder
        # Every client, repo, version and reply refers to it, and no thread of the folder does.
        weakref.finalize(self, folder.begin_closing).atexit = False

    def send(
        self, request: requests.PreparedRequest, stream: bool = False, *unused: Any, **options: Any
    ) -> Any:
        exchange = Exchange()
        try:
            self.folder.start(exchange, _environ(request))
            reply = self._reply(request, exchange.send(_chunks_of(request.body)), exchange)
            # Only a close interrupts a request that its caller still waits for.
            if reply.status_code == 400 and exchange.interruption.is_requested:
                self.folder.check_open()
            if not stream:
                _ = reply.content
            return reply
        except BaseException as error:
            exchange.abandon()
            if isinstance(error, ProtocolError):
                raise requests.ConnectionError(error) from error
            raise

    def close(self) -> None:
        self.folder.close()

    def _reply(self, request: requests.PreparedRequest, head: Head, exchange: Exchange) -> requests.Response:
        reply, (code, _, reason) = requests.Response(), head.status.partition(" ")
        reply.status_code, reply.reason, reply.raw = int(code), reason, _ReplyBody(exchange, self)
        reply.request, reply.url, reply.headers = request, request.url or "", CaseInsensitiveDict()
        for name, value in head.headers:
            reply.headers[name] = f"{reply.headers[name]}, {value}" if name in reply.headers else value
        reply.encoding = get_encoding_from_headers(reply.headers)
        return reply


class _ReplyBody(Chunks):
    """Like any file, it is closed when it is dropped."""

    def __init__(self, exchange: Exchange, kept_open: _Adapter) -> None:
        super().__init__(exchange.next_chunk)
        self._exchange, self._kept_open = exchange, kept_open

    def stream(self, size: int | None, decode_content: bool = True) -> Iterator[bytes]:
        """What requests calls, as on a reply of urllib3."""
        return iter(partial(self.read, size or _CHUNK_BYTES), b"")

    def close(self) -> None:
        self._exchange.abandon()
        super().close()


def _chunks_of(body: Any) -> Iterator[bytes]:
    return iter([body or b""] if body is None or isinstance(body, bytes) else cast(Iterable[bytes], body))


def _environ(request: requests.PreparedRequest) -> WSGIEnvironment:
    url = urlsplit(request.url or "")
    headers = {name.upper().replace("-", "_"): value for name, value in request.headers.items()}
    return {
        **{name: headers.pop(name) for name in ("CONTENT_TYPE", "CONTENT_LENGTH") if name in headers},
        **{f"HTTP_{name}": value for name, value in headers.items()},
        "REQUEST_METHOD": request.method,
        "SCRIPT_NAME": "",
        "PATH_INFO": unquote(url.path, "latin-1"),
        "QUERY_STRING": url.query,
        "SERVER_NAME": url.hostname,
        "SERVER_PORT": "80",
        "SERVER_PROTOCOL": "HTTP/1.1",
        "wsgi.version": (1, 0),
        "wsgi.url_scheme": url.scheme,
        "wsgi.input_terminated": True,
        "wsgi.errors": sys.stderr,
        "wsgi.multithread": True,
        "wsgi.multiprocess": False,
        "wsgi.run_once": False,
    }
