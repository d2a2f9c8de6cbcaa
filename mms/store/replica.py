"""A copy of the store that may lag, or be down."""

import logging
import time
from collections.abc import Sequence

from mms.errors import StoreUnavailable
from mms.store.interface import Quad, Store

_log = logging.getLogger(__name__)

_REST_SECONDS = 30


class Replica:
    """It must apply transactions whole and in order, so that one quad vouches for all before it."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._resting_until = 0.0

    def holds(self, quads: Sequence[Quad]) -> bool:
        try:
            return time.monotonic() >= self._resting_until and self.store.holds(quads)
        except StoreUnavailable as error:
            _log.warning("not using the replica for %d seconds: %s", _REST_SECONDS, error.detail)
            self._resting_until = time.monotonic() + _REST_SECONDS
            return False
