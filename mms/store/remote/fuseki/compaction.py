"""Fuseki's compaction, which gives back the space that its writes leave unused."""

import json
import time
from typing import Any
from urllib.parse import urlsplit, urlunsplit

from mms.errors import StoreUnavailable
from mms.store.remote.connection import Connection, Refused, Request

_REQUEST_SECONDS = 30
_POLL_SECONDS = 0.2
_NOT_OFFERED = (400, 404, 405, 501)
_NOT_PERMITTED = (401, 403)
_AS_JSON = {"Accept": "application/json"}


class CompactionFailed(Exception):
    """The store is there, so asking again will not help, and its disk will fill."""


def compact(connection: Connection, update_url: str) -> None:
    """Return once the old files are deleted. Fuseki keeps them until their last reader has ended."""
    url = urlsplit(update_url)
    root, _, dataset = url.path.rstrip("/").removesuffix("/update").rpartition("/")
    admin = urlunsplit((url.scheme, url.netloc, f"{root}/$", "", ""))
    started = _ask(connection, "POST", admin, f"/compact/{dataset}", deleteOld="true")
    if "taskId" not in started:
        raise CompactionFailed("the store does not offer compaction; MMS_COMPACT_AFTER=0 stops asking for it")
    while "finished" not in (task := _ask(connection, "GET", admin, f"/tasks/{started['taskId']}")):
        if not task:
            raise StoreUnavailable("the store has forgotten its compaction, as after a restart")
        time.sleep(_POLL_SECONDS)
    if not task.get("success"):
        raise CompactionFailed("the store could not compact itself; its own log says why")


def _ask(connection: Connection, method: str, admin: str, path: str, **parameters: str) -> dict[str, Any]:
    request = Request(admin, _REQUEST_SECONDS, None, b"", parameters, _AS_JSON, method, path)
    try:
        return dict(json.loads(connection.send(request)))
    except (StoreUnavailable, ValueError) as cause:
        if isinstance(cause, Refused) and cause.status in _NOT_OFFERED:
            return {}
        if isinstance(cause, Refused) and cause.status in _NOT_PERMITTED:
            raise CompactionFailed(f"the store refuses a request about compaction: {cause.message}") from None
        raise StoreUnavailable(f"the store did not answer about compaction: {cause}") from None
