"""Fuseki's compaction, which is the only request to a store that is not standard SPARQL."""

import time
from typing import Any
from urllib.parse import urlsplit, urlunsplit

import requests

from mms.errors import StoreUnavailable

_REQUEST_SECONDS = 30
_POLL_SECONDS = 0.2
_NOT_OFFERED = (400, 401, 403, 404, 405, 501)


class CompactionFailed(Exception):
    """The store is there, so asking again will not help, and its disk will fill."""


def compact(update_url: str) -> None:
    """Return once the old files are deleted. Fuseki keeps them until their last reader has ended."""
    url = urlsplit(update_url)
    root, _, dataset = url.path.rstrip("/").removesuffix("/update").rpartition("/")
    admin = urlunsplit((url.scheme, url.netloc, f"{root}/$", "", ""))
    started = _ask("POST", f"{admin}/compact/{dataset}?deleteOld=true")
    if "taskId" not in started:
        raise CompactionFailed("the store does not offer compaction; MMS_COMPACT_AFTER=0 stops asking for it")
    while "finished" not in (task := _ask("GET", f"{admin}/tasks/{started['taskId']}")):
        if not task:
            raise StoreUnavailable("the store has forgotten its compaction, as after a restart")
        time.sleep(_POLL_SECONDS)
    if not task.get("success"):
        raise CompactionFailed("the store could not compact itself; its own log says why")


def _ask(method: str, url: str) -> dict[str, Any]:
    try:
        reply = requests.request(method, url, timeout=_REQUEST_SECONDS, allow_redirects=False)
        if reply.status_code in _NOT_OFFERED:
            return {}
        reply.raise_for_status()
        return dict(reply.json())
    except requests.RequestException as cause:
        raise StoreUnavailable(
            f"the store did not answer about compaction ({type(cause).__name__})"
        ) from None
