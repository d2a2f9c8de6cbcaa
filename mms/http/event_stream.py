"""Changes to nameservice records as Server-Sent Events.

An event's id holds the watermarks that the client has with it, so any process can resume any stream.
"""

import base64
import json
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from typing import Any

from flask import Response, request

from mms.core.service import Service
from mms.errors import BadInput, MmsError
from mms.http.parameters import json_object
from mms.model.rights import Rights
from mms.nameservice import Entry
from mms.nameservice.subscriptions import Subscription, Watch

_QUIET_SECONDS = 10
"""A comment this often keeps proxies from closing the stream, and finds out a client that has gone."""
_LONGEST_ID = 6_000
_MOST_UNPACKED = 1024 * 1024


def changes_json(changes: list[Entry]) -> dict[str, Any]:
    return {"changes": {str(entry.address): entry.flat() for entry in changes}}


def resumed() -> dict[str, Any]:
    """The watermarks in the request's Last-Event-ID."""
    if not (id_ := request.headers.get("Last-Event-ID")):
        return {}
    try:
        return json_object(
            zlib.decompressobj().decompress(base64.urlsafe_b64decode(id_), _MOST_UNPACKED).decode()
        )
    except (ValueError, zlib.error, BadInput) as cause:
        raise BadInput("Last-Event-ID is not the id of one of our events") from cause


def stream(
    service: Service, rights: Callable[[], Rights], subscription: Subscription, seconds: float
) -> Response:
    """It ends after these seconds, so that a client has to show its token again."""
    stack = ExitStack()
    watch = stack.enter_context(service.subscriptions.watching(rights, subscription))
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    response = Response(_events(watch, subscription, seconds), headers=headers, mimetype="text/event-stream")
    response.call_on_close(stack.close)
    return response


def _events(watch: Watch, subscription: Subscription, seconds: float) -> Iterator[str]:
    deadline = time.monotonic() + seconds
    yield "retry: 1000\n\n"
    # After a failure of the store the client reconnects, and misses nothing.
    with suppress(MmsError):
        while not watch.is_over and (remaining := deadline - time.monotonic()) > 0:
            changes = watch.next_changes(min(remaining, _QUIET_SECONDS))
            yield (
                f"id: {_id(subscription)}\ndata: {json.dumps(changes_json(changes))}\n\n"
                if changes
                else ":\n\n"
            )


def _id(subscription: Subscription) -> str:
    """Empty if it would not fit in a header. The client then gets every record again when it resumes."""
    id_ = base64.urlsafe_b64encode(zlib.compress(json.dumps(subscription.watermarks()).encode())).decode()
    return id_ if len(id_) <= _LONGEST_ID else ""
