"""HTTP to a SPARQL store: pooled connections, and failures as our own errors."""

import io
import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any
from urllib.parse import urlencode

import pyoxigraph as ox
import requests
from requests.adapters import HTTPAdapter
from urllib3 import BaseHTTPResponse, Timeout, exceptions

from mms.concurrency.reader_threads import release_frames
from mms.errors import CannotStart, QueryTimeout, QueryTooLarge, StoreUnavailable, TooLarge
from mms.rdf.results import Results
from mms.rdf.terms import MAX_TERM_BYTES
from mms.settings import Endpoints
from mms.store.fuseki import directions
from mms.store.fuseki.heedful_replies import make_heedful
from mms.store.fuseki.iri_escaping import escape, unescape_results
from mms.store.fuseki.prefixed_iris import with_prefixes

_CONNECT_SECONDS = 5
_POOL_SIZE = 64
_CHUNK_BYTES = 64 * 1024
_NEEDLESS_ESCAPE = re.compile(rb"\\(?:u(00[89].|2...)|(/)|\\)")
_CANCELLED = re.compile(rb"^(?:##  Query cancelled due to timeout|Query timed out)", re.MULTILINE)
_SHORTAGE = re.compile(rb"^##  Query (?:(over its memory limit)|held the most of a full heap)", re.MULTILINE)
_FAILURE = re.compile(rb"^ *}([^\s,\]}#].*)", re.MULTILINE)
"""If a query fails after its first row, Fuseki writes the message right after the last row."""
_LONGEST_FAILURE = 1024


class Refused(StoreUnavailable):
    """The store answered with an error."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(f"the store answered {status}: {message[:300].strip()}")
        self.status, self.message = status, message


class NotSent(StoreUnavailable):
    """No connection was made, so the store has not seen the request."""


class Silent(StoreUnavailable):
    """The store took the request, and then said nothing."""


class OverMemoryLimit(Exception):
    """The store has ended a query at the limit that the request gave it."""


class Connection:
    def __init__(self, endpoints: Endpoints) -> None:
        if not all(re.match(r"https?://[^/\s]", url) for url in endpoints):
            raise CannotStart("a store is named by the URL of a dataset, such as http://127.0.0.1:3030/mms")
        media_types = ("application/sparql-query", "application/sparql-update", "application/n-triples")
        self._targets = dict(zip(media_types, map(_Target, endpoints), strict=True))

    def send(self, media_type: str, text: str, timeout: float, **parameters: str) -> None:
        with self._post(media_type, text, timeout, parameters, {}) as reply:
            # Reading to the end is what lets the connection be used again.
            reply.read()

    def ask(
        self, text: str, timeout: float, parameters: Mapping[str, Any], headers: Mapping[str, str]
    ) -> AbstractContextManager[BaseHTTPResponse]:
        """The reply to a query, with its body unread."""
        return self._post("application/sparql-query", text, timeout, parameters, headers)

    @contextmanager
    def query(self, text: str, timeout: float, parameters: Mapping[str, Any]) -> Iterator[Results]:
        with self.ask(text, timeout, parameters, {}) as reply, ExitStack() as stack:
            # The results get no name here, since an error would then keep them beyond this thread.
            yield stack.enter_context(results_in(reply))

    def close(self) -> None:
        for target in self._targets.values():
            target.close()

    @contextmanager
    def _post(
        self,
        media_type: str,
        text: str,
        timeout: float,
        parameters: Mapping[str, Any],
        headers: Mapping[str, str],
    ) -> Iterator[BaseHTTPResponse]:
        text = directions.marked(escape(text))
        data = (text if media_type == "application/n-triples" else with_prefixes(text)).encode()
        # The limit for connecting also covers sending, and a store reads a large body only as it stores it.
        sending = _CONNECT_SECONDS if len(data) <= _CHUNK_BYTES else timeout
        try:
            reply = self._targets[media_type].post(
                media_type, data, parameters, headers, Timeout(None, sending, timeout)
            )
            try:
                if reply.status >= 300:
                    check_not_cancelled(message := reply.read())
                    raise Refused(reply.status, message.decode(errors="replace"))
                if reply.status == 204:
                    reply.read()
                yield reply
            finally:
                # A reply that was read to its end has given its connection back already.
                reply.close()
                reply.release_conn()
        except exceptions.ConnectTimeoutError as cause:
            raise NotSent("the store does not accept connections") from cause
        except exceptions.ReadTimeoutError as cause:
            raise Silent(f"the store did not answer within {timeout:g} seconds") from cause
        except exceptions.HTTPError as cause:
            raise StoreUnavailable(f"the store's answer was lost ({type(cause).__name__})") from cause


@contextmanager
def results_in(reply: BaseHTTPResponse) -> Iterator[Results]:
    """Results come as JSON, in which a cut anywhere is a syntax error."""
    try:
        yield ox.parse_query_results(io.BufferedReader(_Lines(reply)), ox.QueryResultsFormat.JSON)
    except BaseException as cause:
        release_frames(cause)
        if isinstance(cause, SyntaxError):
            raise StoreUnavailable(f"the store's answer is incomplete: {cause}") from None
        if isinstance(cause, MemoryError):
            raise TooLarge(f"a result has a term over the limit of {MAX_TERM_BYTES:,} bytes") from None
        raise


class _Target:
    """`requests` reads the URL, proxies and certificates once, since that takes as long as a small query."""

    def __init__(self, url: str) -> None:
        with requests.Session() as session:
            environment = session.merge_environment_settings(url, {}, None, None, None)
        verify, proxies = environment["verify"], environment["proxies"]
        try:
            request = requests.Request("POST", url, {"Accept": "application/sparql-results+json"}).prepare()
            self._adapter = HTTPAdapter(pool_maxsize=_POOL_SIZE)
            self._pool: Any = self._adapter.get_connection_with_tls_context(request, verify, proxies)
            self._adapter.cert_verify(self._pool, url, verify, None)  # type: ignore[no-untyped-call]
        except OSError as cause:
            # The cause would show the URL, which may hold a password.
            raise CannotStart(
                f"the store's URL, proxy or certificates cannot be used ({type(cause).__name__})"
            ) from None
        make_heedful(self._pool)
        self._path, self._headers = self._adapter.request_url(request, proxies), dict(request.headers)

    def post(
        self,
        media_type: str,
        data: bytes,
        parameters: Mapping[str, Any],
        headers: Mapping[str, str],
        timeout: Timeout,
    ) -> BaseHTTPResponse:
        query = urlencode(parameters, doseq=True, safe=":")
        reply: BaseHTTPResponse = self._pool.urlopen(
            "POST",
            self._path + (query and ("&" if "?" in self._path else "?") + query),
            data,
            {**self._headers, **headers, "Content-Type": media_type, "Content-Length": str(len(data))},
            retries=False,
            redirect=False,
            assert_same_host=False,
            timeout=timeout,
            preload_content=False,
        )
        return reply

    def close(self) -> None:
        self._adapter.close()


class _Lines(io.RawIOBase):
    """A reply's body, checked and unescaped in whole lines."""

    def __init__(self, reply: BaseHTTPResponse) -> None:
        self._chunks = _whole_lines(reply.stream(_CHUNK_BYTES))
        self._chunk = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (size := self._chunk.readinto(buffer)):
            if (lines := next(self._chunks, None)) is None:
                return 0
            check_not_cancelled(lines)
            if failure := _FAILURE.search(lines, max(len(lines) - _LONGEST_FAILURE, 0)):
                raise Refused(500, failure[1].decode(errors="replace"))
            # Jena's escapes can make a term three times as long, and so too long to parse.
            if len(lines) > MAX_TERM_BYTES:
                lines = _NEEDLESS_ESCAPE.sub(_unescaped, lines)
            self._chunk = io.BytesIO(directions.unmarked_results(unescape_results(lines)))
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


def check_not_cancelled(lines: bytes) -> None:
    if b"Query " not in lines:
        return
    if _CANCELLED.search(lines):
        raise QueryTimeout("the store stopped the query at its time limit")
    if shortage := _SHORTAGE.search(lines):
        if shortage[1]:
            raise OverMemoryLimit
        raise QueryTooLarge(
            "the store's memory ran short before MMS_QUERY_MEMORY was reached, and this query held the most",
            hint="Narrow what the query sorts, groups or joins, or give Fuseki a larger heap.",
        )
