"""Creating and deleting collections."""

from flask import Response

from mms.http import replies
from mms.http.context import service
from mms.http.parameters import conditions, new_id
from mms.http.resource_creation import TURTLE_BODY, creates, put_request
from mms.http.routing import COLLECTION, CONDITIONS, Routes
from mms.model.resources import Collection
from mms.versioning import collections, repos

routes = Routes()


@creates(routes, COLLECTION)
def put_collection(org: str, collection: str | None = None) -> Response:
    """Create or replace a collection of the branches, locks and scratches that mms:collects names."""
    return replies.written(*collections.put_collection(service(), org, collection or new_id(), put_request()))


@routes.add("PUT", "Update", f"{COLLECTION}/members", takes=TURTLE_BODY, parameters=CONDITIONS)
def choose_members(org: str, collection: str) -> Response:
    """Replace a collection's members with those that mms:collects names, and keep its description."""
    return replies.written(collections.choose_members(service(), org, collection, put_request()), False)


@routes.add("DELETE", "Delete", COLLECTION, parameters=CONDITIONS)
def delete_collection(org: str, collection: str) -> Response:
    """Delete a collection. Its members stay."""
    return replies.deleted(repos.delete_holder(service(), Collection, org, collection, conditions()))
