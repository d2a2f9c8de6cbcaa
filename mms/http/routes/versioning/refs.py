"""Branches and locks.

A deletion asks for Delete only once it has found the ref, which may be the caller's own. So one that has
gone is a 404 to its creator too.
"""

from flask import Response

from mms.errors import BadInput
from mms.http import parameters, replies
from mms.http.context import admission, open_repo, signed_in_user
from mms.http.parameters import conditions, new_id, parameter
from mms.http.resource_creation import creates, put_request
from mms.http.routing import BRANCH, CONDITIONS, LOCK, Routes, container
from mms.model.ids import IMPLICIT_LOCK
from mms.versioning import branches, locks

routes = Routes()


@creates(routes, BRANCH, replaces=False)
def create_branch(org: str, repo: str, branch: str | None = None) -> Response:
    """Create a branch from the version that mms:ref or mms:commit names."""
    opened = open_repo(org, repo)
    return replies.written(branches.create_branch(opened, branch or new_id(), put_request()), True, opened)


@routes.add("DELETE", "Read", BRANCH, parameters=CONDITIONS)
def delete_branch(org: str, repo: str, branch: str) -> Response:
    """Delete a branch. Its commits stay."""
    signed_in_user()
    opened = open_repo(org, repo)
    return replies.deleted(branches.delete_branch(opened, branch, conditions(), admission().rights), opened)


@creates(routes, LOCK, replaces=False, more="ttl")
def create_lock(org: str, repo: str, lock: str | None = None) -> Response:
    """Lock the version that mms:ref or mms:commit names, so that it stays queryable."""
    opened = open_repo(org, repo)
    return replies.written(
        locks.create_lock(opened, lock or new_id(), put_request(), parameters.ttl()), True, opened
    )


@routes.add("DELETE", "Read", LOCK, parameters=CONDITIONS)
def release_lock(org: str, repo: str, lock: str) -> Response:
    """Release a lock."""
    signed_in_user()
    opened = open_repo(org, repo)
    if lock.startswith(IMPLICIT_LOCK):
        locks.release_implicit_lock(opened, lock, conditions(), admission().rights)
        return replies.deleted([], opened)
    return replies.deleted(locks.release_lock(opened, lock, conditions(), admission().rights), opened)


@routes.add("DELETE", "Read", container(LOCK), parameters="namespace")
def release_namespace(org: str, repo: str) -> Response:
    """Release one application's locks."""
    signed_in_user()
    opened, rights = open_repo(org, repo), admission().rights
    locks.check_may_hold(opened, rights)
    if not (namespace := parameter("namespace")):
        raise BadInput(
            "no namespace was given", hint="Add ?namespace=NAME to release one application's locks."
        )
    return replies.deleted(locks.release_namespace(opened, namespace, rights), opened)
