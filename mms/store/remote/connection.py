"""HTTP to a SPARQL store: pooled connections, and failures as our own errors."""

import ipaddress
import logging
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlencode, urlsplit

import requests
from requests.adapters import HTTPAdapter
from requests.utils import select_proxy
from urllib3 import BaseHTTPResponse, Timeout, exceptions

from mms.errors import CannotStart, StoreUnavailable
from mms.settings import without_credentials
from mms.store.remote.credentials import Credentials, FromSecret, InUrl
from mms.store.remote.failures import NotApplied, NotSent, Refused, Silent
from mms.store.remote.heedful_replies import make_heedful
from mms.store.remote.neptune.signing import Signing
from mms.store.remote.tls import check_ca, report_handshakes
from mms.store_access import StoreAccess

__all__ = ["CHUNK_BYTES", "Connection", "NotApplied", "NotSent", "Refused", "Request", "twice"]

_log = logging.getLogger(__name__)

CHUNK_BYTES = 64 * 1024

_CONNECT_SECONDS = 5
_POOL_SIZE = 64

T = TypeVar("T")


class Request(NamedTuple):
    url: str
    """One of the store's few endpoints, each of which gets a pool."""
    timeout: float
    """The longest silence."""
    media_type: str | None = None
    body: bytes = b""
    parameters: Mapping[str, Any] = {}
    headers: Mapping[str, str] = {}
    method: str = "POST"
    below: str = ""
    """Follows the URL's path."""

    def __repr__(self) -> str:
        return f"Request({self.method} {without_credentials(self.url)}{self.below})"


class Connection:
    def __init__(self, urls: list[str], access: StoreAccess | None = None) -> None:
        """Raises CannotStart if one of the URLs or the settings cannot be used. It sends nothing."""
        if not all(re.match(r"https?://[^/\s]", url) for url in urls):
            raise CannotStart("a store is named by the URL of a dataset, such as http://127.0.0.1:3030/mms")
        self.access = access or StoreAccess()
        if self.access.ca:
            check_ca(self.access.ca)
        self._credentials = _credentials(self.access)
        self._targets = {url: _Target(url, self._credentials, self.access.ca) for url in urls}

    @contextmanager
    def open(self, request: Request) -> Iterator[BaseHTTPResponse]:
        """The reply, with its body unread. Raises Refused unless its status tells of success."""
        if (target := self._targets.get(request.url)) is None:
            try:
                target = self._targets[request.url] = _Target(request.url, self._credentials, self.access.ca)
            except CannotStart as cause:
                raise NotSent(cause.detail) from None
        try:
            reply, shown = target.send(request)
            try:
                if reply.status >= 300:
                    raise target.refusal(reply, shown)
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
            raise Silent(f"the store did not answer within {request.timeout:g} seconds") from cause
        except exceptions.HTTPError as cause:
            raise StoreUnavailable(f"the store's answer was lost ({type(cause).__name__})") from cause

    def send(self, request: Request) -> bytes:
        """The whole body of the reply. Reading to the end is what lets the connection be used again."""
        with self.open(request) as reply:
            return reply.read()

    def renew(self) -> None:
        """Use new connections from now on. After a fail-over, the old ones still lead to the old writer."""
        self._targets = {}

    def close(self) -> None:
        for target in list(self._targets.values()):
            target.close()


def twice(attempt: Callable[[], T]) -> T:
    """Repeat a harmless request once: a pooled connection may have been closed while it lay idle."""
    try:
        return attempt()
    except (Refused, Silent):
        raise
    except StoreUnavailable:
        return attempt()


def _credentials(access: StoreAccess) -> Credentials | None:
    if access.aws_region:
        return Signing(access.aws_region)
    secret = access.password or access.token
    return FromSecret(secret, access.user) if secret else None


@cache
def _warn_of_clear_text(host: str) -> None:
    try:
        is_loopback = host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_loopback = False
    if not is_loopback:
        _log.warning("the store's credentials go to %s in the clear, since its URL is not https", host)


class _Target:
    """`requests` reads the URL, proxies and certificates once, since that takes as long as a small query."""

    def __init__(self, url: str, credentials: Credentials | None, ca: str | None) -> None:
        try:
            parts = urlsplit(url)
            if parts.password is not None and (parts.username or parts.password):
                if credentials:
                    raise CannotStart(
                        f"the credentials in the store's URL cannot be combined with {credentials.source}",
                        hint="Take them out of the URL.",
                    )
                credentials = InUrl(url)
            url = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
            with requests.Session() as session:
                environment = session.merge_environment_settings(url, {}, None, ca, None)
            verify, proxies = environment["verify"], environment["proxies"]
            request = requests.Request("POST", url, {"Accept": "application/sparql-results+json"}).prepare()
            self._adapter = HTTPAdapter(pool_maxsize=_POOL_SIZE)
            self._pool: Any = self._adapter.get_connection_with_tls_context(request, verify, proxies)
            self._adapter.cert_verify(self._pool, url, verify, None)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as cause:
            # The cause would show the URL, which may hold a password.
            raise CannotStart(
                f"the store's URL, proxy or certificates cannot be used ({type(cause).__name__})"
            ) from None
        make_heedful(self._pool)
        if parts.scheme == "https":
            report_handshakes(self._pool, NotSent)
        elif credentials:
            for hop in filter(None, (url, select_proxy(url, proxies))):
                _warn_of_clear_text(urlsplit(hop if "//" in hop else f"//{hop}").hostname)
        self._credentials = credentials
        self._url = urlsplit(str(request.url))._replace(query="", fragment="").geturl()
        self._path, _, self._query = self._adapter.request_url(request, proxies).partition("?")
        self._headers = dict(request.headers)

    def send(self, request: Request) -> tuple[BaseHTTPResponse, Mapping[str, str]]:
        """The reply, and the headers that showed the credentials."""
        query = "&".join(filter(None, (self._query, urlencode(request.parameters, doseq=True, safe=":"))))
        headers = {**self._headers, **request.headers, "Content-Length": str(len(request.body))}
        if request.media_type:
            headers["Content-Type"] = request.media_type
        rest = request.below + (query and f"?{query}")
        shown: Mapping[str, str] = {}
        if self._credentials:
            shown = self._credentials.headers(request.method, self._url + rest, request.body)
            headers.update(shown)
        # The limit for connecting also covers sending, and a store reads a large body only as it stores it.
        sending = _CONNECT_SECONDS if len(request.body) <= CHUNK_BYTES else request.timeout
        reply: BaseHTTPResponse = self._pool.urlopen(
            request.method,
            self._path + rest,
            request.body,
            headers,
            retries=False,
            redirect=False,
            assert_same_host=False,
            timeout=Timeout(None, sending, request.timeout),
            preload_content=False,
        )
        return reply, shown

    def refusal(self, reply: BaseHTTPResponse, shown: Mapping[str, str]) -> Refused:
        """Its message reaches the service's callers, and an error page may quote the request's headers."""
        message = reply.read().decode(errors="replace")
        for name in shown.keys() - {"X-Amz-Date"}:
            secret = shown[name].rpartition(" ")[2]
            for spelling in (secret, secret.replace("/", "\\/")):
                message = message.replace(spelling, "[hidden]")
        if 300 <= reply.status < 400:
            target = without_credentials(reply.headers.get("Location", "").partition("?")[0])
            message = f"it redirects to {target or 'another URL'}, and the service follows no redirect"
        if reply.status in (401, 403):
            message = (self._credentials or Credentials()).refused(reply.status, message)
        return Refused(reply.status, message, reply.headers)

    def close(self) -> None:
        self._adapter.close()
