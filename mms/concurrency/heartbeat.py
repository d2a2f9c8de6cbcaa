"""Keeps a lease alive for as long as this process is at work under it."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mms.errors import MmsError

_log = logging.getLogger(__name__)


@contextmanager
def heartbeat(lease: float, renew: Callable[[], object]) -> Iterator[None]:
    stopped = threading.Event()

    def beat() -> None:
        while not stopped.wait(lease / 4):
            try:
                renew()
            except MmsError as error:
                _log.warning("could not renew a lease: %s", error.detail)

    threading.Thread(target=beat, name="mms-heartbeat", daemon=True).start()
    try:
        yield
    finally:
        stopped.set()
