"""The limit on open files, and how a worker divides it between its store and its clients."""

import logging
import resource
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from mms.errors import CannotStart
from mms.nameservice.change_notifier import MOST_WATCHERS

_log = logging.getLogger(__name__)

_LIMITS_TO_TRY = (65_536, 10_240, 4_096, 1_024)
"""macOS calls its hard limit unlimited, yet refuses a soft one above a ceiling that is 10,240 or more."""
_LEAST = 96
"""Oxigraph opens no store with fewer."""
_AMPLE = 4_096
_OWN = 32
"""For the log, the listener, the store's locks and logs, search indexes and the validators' pipes."""
_LEFT_BY_OXIGRAPH = 48
_PER_CONNECTION = 3
"""Its socket, a temporary file for a body, and another file or a connection to the store."""
_MOST_CONNECTIONS = 1_000


class Shares(NamedTuple):
    """Of one worker. Connections beyond their share wait to be accepted, and watchers get 503."""

    store_files: int
    connections: int
    watchers: int


def raise_limit() -> int:
    """Returns the soft limit, which is now as high as is useful and allowed."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return _LIMITS_TO_TRY[0]
    for wanted in _LIMITS_TO_TRY:
        if (wanted := wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)) > soft:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                return wanted
    return soft


def divide(limit: int) -> Shares:
    hint = f"Raise the hard limit to {_AMPLE} or more, with `ulimit -n` or systemd's LimitNOFILE."
    if limit < _LEAST:
        raise CannotStart(f"the service needs {_LEAST} open files, but may have only {limit}", hint=hint)
    store_files = max(limit // 8, _LEAST - _LEFT_BY_OXIGRAPH)
    connections = min((limit - _OWN - store_files) // _PER_CONNECTION, _MOST_CONNECTIONS)
    # Watchers stay for minutes, so they must leave room for the requests that they are waiting to hear of.
    watchers = min(connections // 2, MOST_WATCHERS)
    if connections < _MOST_CONNECTIONS:
        text = "with only %d open files, a worker takes %d connections and %d watchers. %s"
        _log.warning(text, limit, connections, watchers, hint)
    return Shares(max(store_files, limit - _OWN - connections * _PER_CONNECTION), connections, watchers)


@contextmanager
def keeping_oxigraph_to(files: int) -> Iterator[None]:
    """Oxigraph has no option for this: a store takes nearly all of the limit that it finds when it opens."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (files + _LEFT_BY_OXIGRAPH, hard))
    try:
        yield
    finally:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
