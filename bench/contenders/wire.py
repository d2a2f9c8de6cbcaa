"""HTTP with little of its own cost: `requests` takes longer than the quickest replies do."""

import http.client
import select
import shutil
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from bench.contenders.interface import first_column

N_TRIPLES = "application/n-triples"
N_QUADS = "application/n-quads"
UPDATE = "application/sparql-update"


class Failed(Exception):
    def __init__(self, status: int, body: bytes) -> None:
        super().__init__(f"{status}: {body[:500].decode(errors='replace')}")
        self.status = status

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return RuntimeError, (str(self),)


class Reply(NamedTuple):
    headers: http.client.HTTPMessage
    body: bytes


class Wire:
    """Requests below one URL. Each thread keeps a connection."""

    def __init__(self, url: str, headers: Mapping[str, str] | None = None) -> None:
        self._url, self._headers, self._local = urlsplit(url), dict(headers or {}), threading.local()

    def send(self, method: str, path: str, text: str = "", media_type: str = "text/turtle") -> Reply:
        reply = self._request(method, path, text.encode(), {"Content-Type": media_type})
        return Reply(reply.headers, reply.read())

    def update(self, path: str, text: str) -> Reply:
        return self.send("POST", path, text, UPDATE)

    def select(self, path: str, text: str) -> list[str]:
        return first_column(self.results(path, text))

    def results(self, path: str, text: str, accept: str = "application/sparql-results+json") -> bytes:
        headers = {"Content-Type": "application/sparql-query", "Accept": accept}
        return self._request("POST", path, text.encode(), headers).read()

    def upload(self, path: str, file: Path, media_type: str = N_TRIPLES, method: str = "PUT") -> Reply:
        with file.open("rb") as body:
            headers = {"Content-Type": media_type, "Content-Length": str(file.stat().st_size)}
            reply = self._request(method, path, body, headers)
        return Reply(reply.headers, reply.read())

    def download(self, path: str, file: Path, media_type: str = N_TRIPLES) -> None:
        with file.open("wb") as target:
            shutil.copyfileobj(self._request("GET", path, None, {"Accept": media_type}), target)

    def _request(
        self, method: str, path: str, body: object, headers: dict[str, str]
    ) -> http.client.HTTPResponse:
        connection = self._connection()
        connection.request(method, self._url.path + path, body, self._headers | headers)
        if (reply := connection.getresponse()).status >= 300:
            raise Failed(reply.status, reply.read())
        return reply

    def _connection(self) -> http.client.HTTPConnection:
        if not (connection := getattr(self._local, "connection", None)):
            kind = http.client.HTTPSConnection if self._url.scheme == "https" else http.client.HTTPConnection
            connection = self._local.connection = kind(self._url.netloc, timeout=3600, blocksize=1 << 18)
        # An idle connection that can be read from has been closed by the server.
        if connection.sock and select.select([connection.sock], [], [], 0)[0]:
            connection.close()
        return connection
