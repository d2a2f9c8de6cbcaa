"""Groups and policies."""

from flask import Response

from mms.access import policies
from mms.http import replies
from mms.http.context import service
from mms.http.parameters import conditions, new_id
from mms.http.resource_creation import creates, put_request
from mms.http.routing import CONDITIONS, GROUP, POLICY, Routes

routes = Routes()


@creates(routes, GROUP)
def put_group(group: str | None = None) -> Response:
    """Register a group that tokens may name, or replace its description."""
    return replies.written(*policies.put_group(service(), group or new_id(), put_request()))


@routes.add("DELETE", "Delete", GROUP, parameters=CONDITIONS)
def delete_group(group: str) -> Response:
    """Delete a group."""
    return replies.deleted(policies.delete_group(service(), group, conditions()))


@creates(routes, POLICY)
def put_policy(policy: str | None = None) -> Response:
    """Create or replace a policy, which gives mms:subject each mms:role within mms:scope."""
    return replies.written(*policies.put_policy(service(), policy or new_id(), put_request()))


@routes.add("DELETE", "Delete", POLICY, parameters=CONDITIONS)
def delete_policy(policy: str) -> Response:
    """Revoke a policy."""
    return replies.deleted(policies.delete_policy(service(), policy, conditions()))
