"""One fetch of a provider's JSON Web Key Set, bounded in time and in size."""

import io
import json
import socket
import time
from collections.abc import Mapping
from functools import partial
from http.client import HTTPConnection, HTTPException, HTTPResponse
from typing import Any, TypeAlias
from urllib.request import HTTPHandler, HTTPSHandler, OpenerDirector, ProxyHandler, Request

import jwt

Key: TypeAlias = Mapping[str, jwt.PyJWK]
"""A public key, under each algorithm that it may be used with. Empty if it was published damaged."""

_RSA = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512")
_OF_CURVE = {"P-256": "ES256", "P-384": "ES384", "P-521": "ES512", "Ed25519": "EdDSA", "Ed448": "EdDSA"}
ALGORITHMS = (*_RSA, *_OF_CURVE.values())

_MOST_BYTES = 1024 * 1024


class ProviderFault(Exception):
    """Its text completes a sentence that begins with "the provider"."""


def fetch_keys(url: str, seconds: float) -> dict[str, Key]:
    """The signing keys by their ids, of which at least one is usable. Else raises ProviderFault."""
    try:
        document = json.loads(_download(url, seconds))
    except (ValueError, RecursionError) as cause:
        raise ProviderFault("sent something that is not JSON") from cause
    members = document.get("keys") if isinstance(document, dict) else None
    if not isinstance(members, list):
        raise ProviderFault("sent JSON that is not a key set")
    keys: dict[str, Key] = {}
    for member in members:
        if algorithms := _signing_algorithms(member):
            keys[member["kid"]] = {**keys.get(member["kid"], {}), **_key(member, algorithms)}
    if not any(keys.values()):
        raise ProviderFault("published no usable signing key")
    return keys


def _signing_algorithms(member: Any) -> list[str]:
    """Keycloak publishes keys for encryption too, and Entra's keys name no algorithm."""
    if not (isinstance(member, dict) and isinstance(member.get("kid"), str)):
        return []
    operations = member.get("key_ops")
    if member.get("use") not in (None, "sig") or (
        isinstance(operations, list) and "verify" not in operations
    ):
        return []
    fitting = _RSA if member.get("kty") == "RSA" else [_OF_CURVE.get(str(member.get("crv")))]
    return [name for name in fitting if name and member.get("alg") in (None, name)]


def _key(member: dict[str, Any], algorithms: list[str]) -> Key:
    if "d" in member:
        # With its private half published, anybody could sign with it.
        return {}
    try:
        return {name: jwt.PyJWK(member, name) for name in algorithms}
    except (jwt.PyJWTError, ValueError, TypeError):
        return {}


def _download(url: str, seconds: float) -> bytes:
    """No redirect is followed: the keys decide who gets in, so they come from the given address alone."""
    opener = OpenerDirector()
    try:
        opener.add_handler(ProxyHandler())
        opener.add_handler(_TimedHandler(time.monotonic() + seconds))
        with opener.open(Request(url, headers={"Accept": "application/json"}), timeout=seconds) as reply:
            if reply.status != 200:
                raise ProviderFault(f"answered {reply.status}")
            body: bytes = reply.read(_MOST_BYTES + 1)
    except (OSError, HTTPException, ValueError) as cause:
        reason = getattr(cause, "reason", None) or cause
        if isinstance(reason, TimeoutError):
            raise ProviderFault(f"did not answer within {seconds:g} seconds") from cause
        raise ProviderFault(f"could not be reached, or broke off: {reason!r:.200}") from cause
    if len(body) > _MOST_BYTES:
        raise ProviderFault(f"sent more than {_MOST_BYTES:,} bytes")
    return body


class _TimedHandler(HTTPHandler, HTTPSHandler):
    """A socket's time-out starts again with every byte, so a reply that trickles would never reach it."""

    def __init__(self, deadline: float) -> None:
        super().__init__()
        self._deadline = deadline

    def do_open(self, http_class: Any, req: Request, **options: Any) -> HTTPResponse:
        return super().do_open(partial(self._connection, http_class), req, **options)

    def _connection(self, kind: Any, *arguments: Any, **options: Any) -> HTTPConnection:
        connection = kind(*arguments, **options)
        connection.response_class = self._reply
        return connection  # type: ignore[no-any-return]

    def _reply(self, sock: socket.socket, *arguments: Any, **options: Any) -> HTTPResponse:
        reply = HTTPResponse(sock, *arguments, **options)
        reply.fp = io.BufferedReader(_TimedStream(reply.fp.detach(), sock, self._deadline))
        return reply


class _TimedStream(io.RawIOBase):
    def __init__(self, stream: Any, sock: socket.socket, deadline: float) -> None:
        self._stream, self._sock, self._deadline = stream, sock, deadline

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if (left := self._deadline - time.monotonic()) <= 0:
            raise TimeoutError
        self._sock.settimeout(left)
        return int(self._stream.readinto(buffer))

    def close(self) -> None:
        self._stream.close()
        super().close()
