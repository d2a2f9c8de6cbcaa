"""Creating and deleting scratches. Their content is written by the routes in `commits`."""

from flask import Response

from mms.http import replies
from mms.http.context import open_repo
from mms.http.parameters import conditions, new_id
from mms.http.resource_creation import creates, put_request
from mms.http.routing import CONDITIONS, SCRATCH, Routes
from mms.versioning import scratches

routes = Routes()


@creates(routes, SCRATCH)
def put_scratch(org: str, repo: str, scratch: str | None = None) -> Response:
    """Create an empty scratch, or replace its description."""
    opened = open_repo(org, repo)
    return replies.written(*scratches.put_scratch(opened, scratch or new_id(), put_request()), opened)


@routes.add("DELETE", "Delete", SCRATCH, parameters=CONDITIONS)
def delete_scratch(org: str, repo: str, scratch: str) -> Response:
    """Delete a scratch with its content."""
    opened = open_repo(org, repo)
    return replies.deleted(scratches.delete_scratch(opened, scratch, conditions()), opened)
