"""Requests, and failures as the errors that the service raised."""

import io
import json
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import IO, Any, NamedTuple, TypeAlias
from urllib.parse import quote, urlsplit

import requests
from urllib3.exceptions import ConnectTimeoutError, NewConnectionError

from mms import __version__, errors
from mms.errors import BadId, BadInput, MmsError, OutcomeUnknown, Unavailable

Progress: TypeAlias = Callable[[str, int | None], AbstractContextManager[Callable[[int], object]]]
"""Given what is done and how many bytes it has, it gives a function to call with each further count."""
Body: TypeAlias = bytes | Iterable[bytes] | None

_ATTEMPTS = 3
_CUT_SHORT_HINT = (
    "Try again. If it was a query, it may have passed MMS_QUERY_TIMEOUT or MMS_QUERY_MEMORY after its reply"
    " began; the service's log says so."
)
_CHUNK_BYTES = 256 * 1024
_JSON = "application/json"
_HEADER_VALUE = re.compile(r"(?!\s)[\t -~\x80-\xff]*")
_BY_CODE = {
    kind.code: kind
    for kind in vars(errors).values()
    if isinstance(kind, type) and issubclass(kind, MmsError) and "code" in vars(kind)
}


class Request(NamedTuple):
    """A parameter or a header that is None is left out."""

    method: str
    path: str
    params: dict[str, Any]
    headers: dict[str, Any]
    is_streamed: bool


@contextmanager
def _silently(_: str, __: int | None) -> Iterator[Callable[[int], object]]:
    yield int


class Transport:
    def __init__(self, url: str, token: str | None, timeout: float | None) -> None:
        if not _is_http(url):
            raise BadInput(
                f"{url!r} is not the URL of a service", hint="Write it like http://127.0.0.1:8080."
            )
        if token and not (token.strip().isascii() and token.strip().isprintable()):
            raise BadInput("the token has characters that no token has", hint="Copy it again.")
        self.url, self.token = url.rstrip("/"), token and token.strip()
        self.progress: Progress = _silently
        self._timeout, self._session = timeout, requests.Session()
        self._session.headers["User-Agent"] = f"mms/{__version__}"

    def send(
        self,
        method: str,
        path: str,
        body: bytes | IO[bytes] | None = None,
        *,
        params: Mapping[str, Any] | None = None,
        headers: Mapping[str, str | None] | None = None,
        is_read: bool = False,
        stream: bool = False,
    ) -> requests.Response:
        """Only a read is ever sent again. A write whose answer is lost raises OutcomeUnknown."""
        is_read |= method == "GET"
        given = {name: str(v).lower() if isinstance(v, bool) else v for name, v in (params or {}).items()}
        request = Request(method, path, given, {"Accept": _JSON, **(headers or {})}, stream)
        _check_headers(request)
        for attempt in range(_ATTEMPTS - 1 if is_read else 0):
            with suppress(Unavailable):
                return self._once(request, body, is_read)
            time.sleep(0.1 * 3**attempt)
        return self._once(request, body, is_read)

    def json(self, method: str, path: str, value: Any = None, **params: Any) -> Any:
        body = None if value is None else json.dumps(value).encode()
        return self.send(
            method, path, body, params=params, headers={"Content-Type": _JSON if body else None}
        ).json()

    def pages(self, path: str, **params: Any) -> Iterator[list[Any]]:
        while True:
            reply = self.send("GET", path, params=params)
            yield reply.json()
            if "next" not in reply.links:
                return
            # Only the query is taken, so that the token never follows a link to another host.
            path, params = f"{path.partition('?')[0]}?{urlsplit(reply.links['next']['url']).query}", {}

    def download(self, reply: requests.Response, file: IO[bytes]) -> None:
        size = None if "Content-Encoding" in reply.headers else reply.headers.get("Content-Length")
        try:
            with reply, self.progress("Receiving", int(size) if size else None) as advance:
                for chunk in reply.iter_content(_CHUNK_BYTES):
                    advance(file.write(chunk))
        except requests.RequestException as cause:
            raise Unavailable("the answer was cut short", hint=_CUT_SHORT_HINT) from cause

    def http_url(self, path: str) -> str:
        """For another HTTP client."""
        return self.url + path

    def close(self) -> None:
        self._session.close()

    def _exchange(self, request: Request, body: Body) -> requests.Response:
        return self._session.request(
            request.method,
            self.url + request.path,
            request.params,
            body,
            request.headers,
            auth=self._authorise,
            timeout=(10, self._timeout),
            allow_redirects=False,
            stream=request.is_streamed,
        )

    def _once(self, request: Request, body: bytes | IO[bytes] | None, is_read: bool) -> requests.Response:
        try:
            with self._counted(body) as data:
                reply = self._exchange(request, data)
        except requests.RequestException as cause:
            if _never_connected(cause):
                raise Unavailable(
                    f"cannot reach {self.url}",
                    hint="Start it with `mms serve`, or set MMS_URL to another. "
                    "A data folder needs no service: use `mms --data DIR` or `mms.open`.",
                ) from cause
            detail = f"{self.url} gave no whole answer"
            raise (
                Unavailable(detail, hint=_CUT_SHORT_HINT) if is_read else OutcomeUnknown(detail)
            ) from cause
        if reply.status_code >= 300:
            raise _error(request.method, reply, is_read)
        return reply

    @contextmanager
    def _counted(self, body: bytes | IO[bytes] | None) -> Iterator[Body]:
        if body is None or isinstance(body, bytes):
            yield body
        elif not body.seekable():
            yield iter(lambda: body.read(_CHUNK_BYTES), b"")
        else:
            start = body.tell()
            size = body.seek(0, io.SEEK_END) - body.seek(start)
            with self.progress("Sending", size) as advance:
                yield _Counting(body, size, advance) if size else b""

    def _authorise(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        """As a hook, it also keeps requests from using a password out of .netrc."""
        if self.token:
            request.headers["Authorization"] = f"Bearer {self.token}"
        return request


class _Counting:
    def __init__(self, file: IO[bytes], size: int, advance: Callable[[int], object]) -> None:
        self._file, self._size, self._advance = file, size, advance

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[bytes]:
        while chunk := self._file.read(_CHUNK_BYTES):
            yield chunk
            self._advance(len(chunk))


def segment(id_: str) -> str:
    """An id as one part of a path, whatever it holds."""
    if id_ in ("", ".", "..") or "/" in id_:
        raise BadId(f"{id_!r} is not an id")
    return quote(id_, safe=":", errors="replace")


def _check_headers(request: Request) -> None:
    for name, value in request.headers.items():
        if value is not None and not (isinstance(value, str) and _HEADER_VALUE.fullmatch(value)):
            raise BadInput(
                f"{repr(value)[:200]} cannot be sent as the header {name}",
                hint="Give one line of plain text, with no space before it. For a commit, give its id.",
            )


def _is_http(url: str) -> bool:
    with suppress(ValueError):
        return urlsplit(url).scheme in ("http", "https") and bool(urlsplit(url).hostname)
    return False


def _never_connected(error: requests.RequestException) -> bool:
    reason = getattr(error.args[0], "reason", None) if error.args else None
    return isinstance(reason, NewConnectionError | ConnectTimeoutError) or isinstance(error, ValueError)


def _error(method: str, reply: requests.Response, is_read: bool) -> MmsError:
    try:
        facts = dict(reply.json())
        code, detail, hint = facts.pop("code"), facts.pop("detail"), facts.pop("hint")
    except (ValueError, KeyError, TypeError):
        # A proxy has answered, and cannot say whether the service did the work.
        kind = MmsError if reply.status_code < 500 else Unavailable if is_read else OutcomeUnknown
        answer = f"{method} was answered {reply.status_code} {reply.reason}"
        return kind(f"{answer}, and not by an mms service", hint="Check the URL.")
    kind = _BY_CODE.get(code, MmsError)
    error = kind.__new__(kind)
    MmsError.__init__(error, detail, hint=hint)
    error.code, error.facts = code, {name: facts[name] for name in facts.keys() - {"title", "status"}}
    vars(error).update(error.facts)
    return error
