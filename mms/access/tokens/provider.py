"""The last good keys of an identity provider, and the one thread that fetches them.

A request whose key is known never waits. One whose key is unknown asks for a fetch, since the provider may
have a new one. Anybody can make up such a token, so those fetches are rationed and the waiting is capped.
"""

import logging
import math
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from mms.access.tokens.key_sets import Key, ProviderFault, fetch_keys
from mms.errors import Unavailable

_log = logging.getLogger(__name__)


class Pace(NamedTuple):
    """Times are in seconds."""

    refresh: float = 300
    """From a good fetch to the next."""
    retry: float = 10
    """From a failed fetch to the next."""
    fetch: float = 10
    """The time limit of one fetch."""
    patience: float = 3
    """Requests wait for a fetch until it is this old."""
    most_waiting: int = 48
    burst: int = 3
    pause: float = 5
    """Unknown keys may cause `burst` fetches at once, and then one for each pause."""


_USUAL_PACE = Pace()


class Provider:
    def __init__(
        self, url: str, pace: Pace = _USUAL_PACE, clock: Callable[[], float] = time.monotonic
    ) -> None:
        """The first fetch begins at once, so make this after any fork."""
        self._url, self._pace, self._clock = url, pace, clock
        self._changed = threading.Condition()
        self._keys: dict[str, Key] = {}
        self._fault: str | None = None
        """Of the last fetch."""
        self._fetching_since: float | None = clock()
        self._fetches = self._waiting = 0
        self._ration_spent_until = -math.inf
        self._is_closed = False
        threading.Thread(target=self._keep_fetching, name="mms-keys", daemon=True).start()

    def key(self, id_: str) -> Key:
        """Empty if the provider has no such key. Raises Unavailable if that cannot be known."""
        if key := self._keys.get(id_):
            return key
        with self._changed:
            is_settled = bool(self._keys.get(id_)) or self._await_fetch()
            if key := self._keys.get(id_):
                return key
            if is_settled and self._fault is None and id_ not in self._keys:
                return {}
        raise Unavailable(
            "the token's key cannot be had from the identity provider",
            hint="Try again shortly. If this lasts, the service's log has the cause.",
        )

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()

    def _await_fetch(self) -> bool:
        """Begin a fetch if the ration allows. False if one is still under way when the wait is over."""
        pace, now, fetches = self._pace, self._clock(), self._fetches
        if self._fetching_since is None:
            spent_until = max(self._ration_spent_until, now) + pace.pause
            if spent_until > now + pace.burst * pace.pause:
                return True
            self._ration_spent_until, self._fetching_since = spent_until, now
            self._changed.notify_all()
        if self._waiting >= pace.most_waiting:
            return False
        self._waiting += 1
        try:
            left = self._fetching_since + pace.patience - now
            return self._changed.wait_for(lambda: self._fetches > fetches, left)
        finally:
            self._waiting -= 1

    def _keep_fetching(self) -> None:
        while not self._is_closed:
            keys, fault = self._fetch()
            with self._changed:
                self._keys, self._fault, self._fetching_since = keys, fault, None
                self._fetches += 1
                self._changed.notify_all()
                rest = self._pace.retry if fault else self._pace.refresh
                if not self._changed.wait_for(
                    lambda: self._is_closed or self._fetching_since is not None, rest
                ):
                    self._fetching_since = self._clock()

    def _fetch(self) -> tuple[dict[str, Key], str | None]:
        """The keys to use from now on, and the fault if there was one."""
        try:
            keys = fetch_keys(self._url, self._pace.fetch)
        except Exception as error:
            # Whatever went wrong, this thread must live: no other would ever withdraw a key.
            fault = str(error) if isinstance(error, ProviderFault) else f"could not be read: {error!r:.200}"
            if fault != self._fault:
                _log.warning("the identity provider at JWT_JWKS_URL %s; known keys stay in use", fault)
            return self._keys, fault
        if self._fault:
            _log.info("the identity provider answers again")
        if damaged := [id_ for id_, key in keys.items() if not key and self._keys.get(id_) != {}]:
            _log.warning("the identity provider published keys that cannot be used: %.200r", damaged)
        return keys, None
