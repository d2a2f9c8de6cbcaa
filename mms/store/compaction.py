"""Fuseki's compaction, which is the only request to a store that is not standard SPARQL."""

import time
from typing import Any
from urllib.parse import urlsplit, urlunsplit

import requests

from mms.errors import StoreUnavailable

_REQUEST_SECONDS = 30
_POLL_SECONDS = 0.2
_NOT_OFFERED = (400, 401, 403, 404, 405, 501)


def compact(update_url: str) -> bool:
    """Return once the old files are deleted. False if the store does not offer compaction."""
    url = urlsplit(update_url)
    root, _, dataset = url.path.rstrip("/").removesuffix("/update").rpartition("/")
    admin = urlunsplit((url.scheme, url.netloc, f"{root}/$", "", ""))
    started = _ask("POST", f"{admin}/compact/{dataset}?deleteOld=true")
    if "taskId" not in started:
        return False
    while "finished" not in (task := _ask("GET", f"{admin}/tasks/{started['taskId']}")):
        if not task:
            raise StoreUnavailable("the store has forgotten its compaction, as after a restart")
        time.sleep(_POLL_SECONDS)
    if not task.get("success"):
        raise StoreUnavailable("the store could not compact itself; its own log says why")
    return True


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
