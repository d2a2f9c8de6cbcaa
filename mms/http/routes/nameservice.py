"""The nameservice, subscriptions to it, and search."""

from functools import partial
from typing import Any

from flask import Response

from mms.errors import BadInput
from mms.http import event_stream, replies
from mms.http.bodies import body_text
from mms.http.context import admission, current_rights, open_repo, service
from mms.http.parameters import flag, json_object, number, paging, parameter, repeated
from mms.http.routing import BRANCH, JSON_BODY, Routes
from mms.nameservice import Address, Concern
from mms.nameservice.client_access import ClientAccess
from mms.nameservice.records import HIGHEST_WATERMARK, LEDGER
from mms.nameservice.subscriptions import Subscription, check_readable
from mms.versioning.branch_config import push_config

routes = Routes()

_RECORD = "/nameservice/<path:name>:<branch>"
_CONCERN = f"{_RECORD}/<concern>"
_LONGEST_WAIT = 300
_USUAL_WAIT = 30
_USUAL_HITS, _MOST_HITS = 20, 1_000


def _nameservice() -> ClientAccess:
    return ClientAccess(service().nameservice, admission().rights, partial(push_config, service()))


def _address(name: str, branch: str) -> Address:
    return Address.parse(f"{name}:{branch}")


def _concern(value: Any, member: str) -> Concern:
    if not (isinstance(value, dict) and "v" in value and value.keys() <= {"v", "payload"}):
        raise BadInput(f"{member} must be an object with v and payload")
    return Concern(value["v"], value.get("payload"))


@routes.add("GET", "ReadAny", "/nameservice", parameters="kind source_type")
def list_records() -> Response:
    """List the nameservice records that the caller may read."""
    found = _nameservice().entries(parameter("kind") or None, parameter("source_type"))
    return replies.plain([entry.flat() for entry in found])


@routes.add("GET", "ReadAny", _RECORD)
def get_record(name: str, branch: str) -> Response:
    """Read a record with all its concerns."""
    return replies.plain(_nameservice().get(_address(name, branch)).flat())


@routes.add("PUT", "UpdateAny", _RECORD, takes=JSON_BODY)
def register_record(name: str, branch: str) -> Response:
    """Register a graph source: {kind, source_type, dependencies, config}."""
    nameservice, address = _nameservice(), _address(name, branch)
    nameservice.require("Update", address)
    fields = json_object(body_text(), "kind", "source_type", "dependencies", "config")
    return replies.plain(nameservice.register(address, fields).flat(), 201)


@routes.add("DELETE", "UpdateAny", _RECORD)
def retract_record(name: str, branch: str) -> Response:
    """Retract a graph source."""
    return replies.plain(_nameservice().retract(_address(name, branch)).flat())


@routes.add("GET", "ReadAny", _CONCERN)
def get_concern(name: str, branch: str, concern: str) -> Response:
    """Read one concern: head, index, status or config."""
    entry = _nameservice().get(_address(name, branch))
    return replies.plain(entry.concern(concern)._asdict())


@routes.add("PUT", "UpdateAny", _CONCERN, takes=JSON_BODY, parameters="rebuild")
def push_concern(name: str, branch: str, concern: str) -> Response:
    """Push to one concern: {expected, new}, each {v, payload}."""
    nameservice, address = _nameservice(), _address(name, branch)
    nameservice.require("Update", address)
    fields = json_object(body_text(), "expected", "new")
    expected = None if fields.get("expected") is None else _concern(fields["expected"], "expected")
    new, is_rebuild = _concern(fields.get("new"), "new"), flag("rebuild")
    return replies.plain(nameservice.push(address, concern, expected, new, is_rebuild)._asdict())


@routes.add("POST", "ReadAny", "/nameservice/watch", takes=JSON_BODY, parameters="timeout", is_read=True)
def watch() -> Response:
    """Wait until a record is ahead of the given watermarks: {subscriptions, kind, concerns}."""
    fields, seconds = (
        json_object(body_text(), "subscriptions", "kind", "concerns"),
        number("timeout", _LONGEST_WAIT),
    )
    subscription = Subscription.of(
        fields.get("subscriptions", {}), fields.get("kind"), fields.get("concerns", [])
    )
    check_readable(admission().rights, subscription)
    with service().subscriptions.watching(current_rights(), subscription) as waiting:
        changes = waiting.next_changes(_USUAL_WAIT if seconds is None else seconds)
    return replies.plain(event_stream.changes_json(changes))


@routes.add(
    "GET",
    "ReadAny",
    "/nameservice/events",
    parameters="address concern kind subscriptions timeout Last-Event-ID",
)
def follow() -> Response:
    """Follow changes as Server-Sent Events."""
    asked: dict[str, Any] = {address: {} for address in repeated("address")} | json_object(
        parameter("subscriptions") or "{}"
    )
    kind, concerns = parameter("kind") or None, repeated("concern")
    subscription = Subscription.of(
        asked | event_stream.resumed(), kind or (None if asked else LEDGER), concerns
    )
    check_readable(admission().rights, subscription)
    seconds = number("timeout", _LONGEST_WAIT)
    return event_stream.stream(
        service(), current_rights(), subscription, _LONGEST_WAIT if seconds is None else seconds
    )


@routes.add("GET", "Read", f"{BRANCH}/search", parameters="q limit min_t")
def search_branch(org: str, repo: str, branch: str) -> Response:
    """Find the subjects whose literals best match some words."""
    opened, limit = open_repo(org, repo), min(paging().limit or _USUAL_HITS, _MOST_HITS)
    if (text := parameter("q")) is None:
        raise BadInput("the request has no q", hint="Give the words to search for.")
    min_t = int(number("min_t", HIGHEST_WATERMARK) or 0)
    found = service().search.find(opened.builder, branch, text, limit, min_t)
    response = replies.plain({"index_t": found.branch.t, "hits": [hit._asdict() for hit in found.hits]})
    response.headers["MMS-Commit"] = found.branch.commit
    return response
