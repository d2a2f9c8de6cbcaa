"""HTTP to a SPARQL store: pooled connections, and failures as our own errors."""

import io
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pyoxigraph as ox
import requests
from requests.adapters import HTTPAdapter

from mms.errors import CannotStart, QueryTimeout, StoreUnavailable, TooLarge
from mms.rdf.results import Results
from mms.rdf.terms import MAX_TERM_BYTES
from mms.settings import Endpoints
from mms.store.escaping import escape, unescape_results
from mms.store.readers import release_frames

_CONNECT_SECONDS = 5
_POOL_SIZE = 64
_CHUNK_BYTES = 64 * 1024
_NEEDLESS_ESCAPE = re.compile(rb"\\(?:u(00[89].|2...)|(/)|\\)")
_CANCELLED = re.compile(rb"^(?:##  Query cancelled due to timeout|Query timed out)", re.MULTILINE)


class Refused(StoreUnavailable):
    """The store answered with an error."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(f"the store answered {status}: {message[:300].strip()}")
        self.status, self.message = status, message


class NotSent(StoreUnavailable):
    """No connection was made, so the store has not seen the request."""


class Silent(StoreUnavailable):
    """The store took the request, and then said nothing."""


class Connection:
    def __init__(self, endpoints: Endpoints) -> None:
        if not all(re.match(r"https?://[^/\s]", url) for url in endpoints):
            raise CannotStart("a store is named by the URL of a dataset, such as http://127.0.0.1:3030/mms")
        media_types = ("application/sparql-query", "application/sparql-update", "application/n-triples")
        self._urls = dict(zip(media_types, endpoints, strict=True))
        self._session = requests.Session()
        # Reading proxy settings costs more than a small query does, so it is done once.
        environment = self._session.merge_environment_settings(endpoints.query, {}, None, None, None)
        self._session.proxies.update(environment["proxies"])
        self._session.verify = environment["verify"]
        self._session.trust_env = False
        self._session.headers["Accept-Encoding"] = "identity"
        for scheme in ("http://", "https://"):
            self._session.mount(scheme, HTTPAdapter(pool_maxsize=_POOL_SIZE))

    def send(self, media_type: str, text: str, timeout: float, **parameters: str) -> None:
        with self._post(media_type, text, timeout, parameters) as reply:
            # Reading to the end is what lets the connection be used again.
            reply.content  # noqa: B018

    @contextmanager
    def query(self, text: str, timeout: float, parameters: Mapping[str, Any]) -> Iterator[Results]:
        """Results come as JSON, in which a cut anywhere is a syntax error."""
        with self._post("application/sparql-query", text, timeout, parameters) as reply:
            try:
                yield ox.parse_query_results(io.BufferedReader(_Lines(reply)), ox.QueryResultsFormat.JSON)
            except BaseException as cause:
                release_frames(cause)
                if isinstance(cause, SyntaxError):
                    raise StoreUnavailable(f"the store's answer is incomplete: {cause}") from None
                if isinstance(cause, MemoryError):
                    raise TooLarge(
                        f"a result has a term over the limit of {MAX_TERM_BYTES:,} bytes"
                    ) from None
                raise

    def close(self) -> None:
        self._session.close()

    @contextmanager
    def _post(
        self, media_type: str, text: str, timeout: float, parameters: Mapping[str, Any]
    ) -> Iterator[requests.Response]:
        data = escape(text).encode()
        # The limit for connecting also covers sending, and a store reads a large body only as it stores it.
        sending = _CONNECT_SECONDS if len(data) <= _CHUNK_BYTES else timeout
        try:
            with self._session.post(
                self._urls[media_type],
                params=parameters,
                data=data,
                headers={"Content-Type": media_type, "Accept": "application/sparql-results+json"},
                timeout=(sending, timeout),
                allow_redirects=False,
                stream=True,
            ) as reply:
                if reply.status_code >= 300:
                    _check_not_cancelled(reply.content)
                    raise Refused(reply.status_code, reply.content.decode(errors="replace"))
                yield reply
        except requests.RequestException as cause:
            # The cause would show the store's URL, which may hold a password.
            if isinstance(cause, requests.ConnectTimeout) or "NewConnectionError" in repr(cause):
                raise NotSent("the store does not accept connections") from cause
            if isinstance(cause, requests.ReadTimeout):
                raise Silent(f"the store did not answer within {timeout:g} seconds") from cause
            raise StoreUnavailable(f"the store's answer was lost ({type(cause).__name__})") from cause


class _Lines(io.RawIOBase):
    """A reply's body, checked and unescaped in whole lines."""

    def __init__(self, reply: requests.Response) -> None:
        self._chunks = _whole_lines(reply.iter_content(_CHUNK_BYTES))
        self._chunk = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (size := self._chunk.readinto(buffer)):
            if (lines := next(self._chunks, None)) is None:
                return 0
            _check_not_cancelled(lines)
            # Jena's escapes can make a term three times as long, and so too long to parse.
            if len(lines) > MAX_TERM_BYTES:
                lines = _NEEDLESS_ESCAPE.sub(_unescaped, lines)
            self._chunk = io.BytesIO(unescape_results(lines))
        return size


def _unescaped(escape: re.Match[bytes]) -> bytes:
    return chr(int(escape[1], 16)).encode() if escape[1] else escape[2] or escape[0]


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    held: list[bytes] = []
    for chunk in chunks:
        lines, newline, rest = chunk.rpartition(b"\n")
        if newline:
            yield b"".join([*held, lines, newline])
            held = []
        held.append(rest)
    yield b"".join(held)


def _check_not_cancelled(lines: bytes) -> None:
    if b"Query " in lines and _CANCELLED.search(lines):
        raise QueryTimeout("the store stopped the query at its time limit")
