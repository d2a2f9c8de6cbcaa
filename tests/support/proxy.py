"""An HTTP proxy that injects faults between the service and a test's own store."""

import socket
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from enum import Enum, auto
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from typing import NamedTuple, Self
from urllib.parse import urlsplit

# Each side of the proxy is framed on its own. Replies stay uncompressed, so that a cut falls in the text.
_NOT_FORWARDED = {"accept-encoding", "connection", "content-length", "expect", "host", "transfer-encoding"}


class Fault(Enum):
    DROP_REQUEST = auto()
    """Close the connection; the store never sees the request."""
    DROP_REPLY = auto()
    """Let the store finish the request, then close the connection without a reply."""
    TEAR_BODY = auto()
    """Close the connection in the middle of a chunk of the reply."""
    SHORTEN_BODY = auto()
    """Send the start of the reply's body as a complete HTTP message."""
    UNAVAILABLE = auto()
    """Answer 503; the store never sees the request."""
    PARSE_ERROR = auto()
    """Answer 400; the store never sees the request."""


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    """With the query string."""
    content_type: str
    """Without parameters such as the charset; empty if none was sent."""
    body: bytes
    headers: dict[str, str]
    connection: int
    """Counts up from one connection to the next."""

    @property
    def is_query(self) -> bool:
        return self.content_type == "application/sparql-query"

    @property
    def applies_an_update(self) -> bool:
        """In a transaction of RDF4J's, that is the commit."""
        if "/transactions" in self.path:
            return "action=COMMIT" in self.path
        return self.content_type == "application/sparql-update"


class Reply(NamedTuple):
    status: int
    headers: dict[str, str]
    body: bytes


def forward(request: Request, url: str) -> Reply:
    """To that URL's host, on a connection of its own, so that none is stale after the store has restarted."""
    with closing(HTTPConnection(urlsplit(url).netloc)) as upstream:
        upstream.request(request.method, request.path, request.body, request.headers)
        reply = upstream.getresponse()
        return Reply(reply.status, _forwarded(reply.getheaders()), reply.read())


@dataclass
class _Rule:
    fault: Fault | Callable[[Request], Reply]
    when: Callable[[Request], bool]
    remaining: float
    fraction: float


class FaultProxy:
    """Use as a context manager, and give the service `url` in place of the store's.

    `injected` counts the faults so far. Replies are buffered whole, so the proxy does not suit endless ones.
    Unless it `proves_updates`, a receipt takes a query of its own, as on any store but our Fuseki.
    """

    def __init__(self, upstream_url: str, proves_updates: bool = True) -> None:
        self.proves_updates = proves_updates
        upstream = urlsplit(upstream_url)
        self.injected = 0
        self._upstream = upstream_url
        self._numbers = count()
        self._lock = threading.Lock()
        self._rules: list[_Rule] = []
        self._connections: set[socket.socket] = set()
        self._is_up = True
        self._server = _Server(self)
        self.url = f"http://127.0.0.1:{self._server.server_port}{upstream.path}"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.down()
        self._server.shutdown()
        self._server.server_close()

    def fail(
        self,
        fault: Fault | Callable[[Request], Reply],
        when: Callable[[Request], bool] = lambda request: True,
        times: float = 1,
        fraction: float = 0.5,
    ) -> None:
        """Spoil the next `times` requests that satisfy `when`; `math.inf` spoils all until `up`.

        A function answers in the store's place. A cut body keeps `fraction` of its bytes.
        Of several rules that match, the oldest applies.
        """
        if not 0 <= fraction < 1:
            raise ValueError(f"fraction must be at least 0 and less than 1, not {fraction}")
        with self._lock:
            self._rules.append(_Rule(fault, when, times, fraction))

    def heal(self) -> None:
        """Forget the faults that are still to come."""
        with self._lock:
            self._rules.clear()

    def down(self) -> None:
        """Close every connection, and each new one at once. The port is held, so nobody else can take it."""
        with self._lock:
            self._is_up = False
            for connection in self._connections:
                with suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)

    def up(self) -> None:
        """Forward faithfully again: end an outage and forget the faults not yet injected."""
        with self._lock:
            self._is_up = True
            self._rules.clear()

    def _admit(self, connection: socket.socket) -> bool:
        with self._lock:
            self._connections.add(connection)
            return self._is_up

    def _forget(self, connection: socket.socket) -> None:
        with self._lock:
            self._connections.discard(connection)

    def _take_rule(self, request: Request) -> _Rule | None:
        with self._lock:
            rules = list(self._rules)
        for rule in rules:
            # Outside the lock, so that a test may block in `when` to hold one request back.
            if rule.remaining > 0 and rule.when(request):
                with self._lock:
                    if rule.remaining > 0:
                        rule.remaining -= 1
                        self.injected += 1
                        return rule
        return None


class _Server(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, proxy: FaultProxy) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.proxy = proxy


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: _Server

    def handle(self) -> None:
        self._number = next(self.server.proxy._numbers)
        try:
            # When either peer goes away, the client sees its connection close, as it would without a proxy.
            with suppress(OSError, HTTPException):
                if self.server.proxy._admit(self.connection):
                    super().handle()
        finally:
            self.server.proxy._forget(self.connection)

    def _relay(self) -> None:
        content_type = self.headers.get("Content-Type", "").partition(";")[0].strip()
        headers = _forwarded(self.headers.items())
        request = Request(self.command, self.path, content_type, self._read_body(), headers, self._number)
        if not (request.is_query or self.server.proxy.proves_updates):
            headers.pop("MMS-Proof", None)
        rule = self.server.proxy._take_rule(request)
        if rule is None:
            self._reply(*self._forward(request))
        else:
            self._spoil(request, rule)

    do_GET = do_POST = do_PUT = do_DELETE = _relay

    def _spoil(self, request: Request, rule: _Rule) -> None:
        match rule.fault:
            case Fault.DROP_REQUEST:
                self.close_connection = True
            case Fault.DROP_REPLY:
                self._forward(request)
                self.close_connection = True
            case Fault.TEAR_BODY:
                status, headers, body = self._forward(request)
                self._send_head(status, headers | {"Transfer-Encoding": "chunked"})
                self.wfile.write(b"%x\r\n%b" % (len(body) or 1, body[: int(len(body) * rule.fraction)]))
                self.close_connection = True
            case Fault.SHORTEN_BODY:
                status, headers, body = self._forward(request)
                self._reply(status, headers, body[: int(len(body) * rule.fraction)])
            case Fault.UNAVAILABLE:
                self._reply(503, {"Content-Type": "text/plain"}, b"Service Unavailable\n")
            case Fault.PARSE_ERROR:
                self._reply(400, {"Content-Type": "text/plain"}, b"Parse error\n")
            case answer:
                self._reply(*answer(request))

    def _read_body(self) -> bytes:
        if self.headers.get("Transfer-Encoding") != "chunked":
            return self._read_exactly(int(self.headers.get("Content-Length", 0)))
        chunks = []
        while line := self.rfile.readline():
            size = int(line, 16)
            chunks.append(self._read_exactly(size + 2)[:size])
            if size == 0:
                return b"".join(chunks)
        raise ConnectionError("the request ended before its last chunk")

    def _read_exactly(self, size: int) -> bytes:
        data = self.rfile.read(size)
        if len(data) < size:
            raise ConnectionError("the request ended inside its body")
        return data

    def _forward(self, request: Request) -> Reply:
        return forward(request, self.server.proxy._upstream)

    def _reply(self, status: int, headers: dict[str, str], body: bytes) -> None:
        self._send_head(status, headers | {"Content-Length": str(len(body))})
        self.wfile.write(body)

    def _send_head(self, status: int, headers: dict[str, str]) -> None:
        self.send_response_only(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()


def _forwarded(headers: list[tuple[str, str]]) -> dict[str, str]:
    return {name: value for name, value in headers if name.lower() not in _NOT_FORWARDED}
