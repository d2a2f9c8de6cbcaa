"""Orgs, repos, branches, locks and commits."""

from flask import Blueprint, Response, request

from mms.errors import BadInput
from mms.http import parameters, replies
from mms.http.bodies import body_text
from mms.http.context import ORG, REPO, caller, open_repo, service
from mms.http.parameters import conditions, new_id, paging, parameter
from mms.model.conditions import UNCONDITIONAL
from mms.operations import listings, refs, repos
from mms.operations.descriptions import Body
from mms.operations.revisions import branch_in, commit_named, lock_in
from mms.operations.service import org_in, repo_in

routes = Blueprint("resources", __name__)


def _put() -> repos.Put:
    """The body is Turtle whatever its Content-Type says, as Flexo's clients expect."""
    is_put = request.method == "PUT"
    body = Body(body_text(), request.root_url.removesuffix("/"))
    return repos.Put(caller(), body, conditions() if is_put else UNCONDITIONAL, may_replace=is_put)


@routes.get("/orgs")
def list_orgs() -> Response:
    return replies.page(listings.orgs(service(), paging()))


@routes.post("/orgs")
@routes.put(ORG)
def put_org(org: str | None = None) -> Response:
    return replies.written(*repos.put_org(service(), org or new_id(), _put()))


@routes.get(ORG)
def get_org(org: str) -> Response:
    return replies.item(org_in(service().cluster.current(), org))


@routes.delete(ORG)
def delete_org(org: str) -> Response:
    return replies.deleted(repos.delete_org(service(), org, conditions()))


@routes.get(f"{ORG}/repos")
def list_repos(org: str) -> Response:
    return replies.page(listings.repos(service(), org, paging()))


@routes.post(f"{ORG}/repos")
@routes.put(REPO)
def put_repo(org: str, repo: str | None = None) -> Response:
    return replies.written(*repos.put_repo(service(), org, repo or new_id(), _put()))


@routes.get(REPO)
def get_repo(org: str, repo: str) -> Response:
    return replies.item(repo_in(service().cluster.current(), org, repo))


@routes.delete(REPO)
def delete_repo(org: str, repo: str) -> Response:
    return replies.deleted(repos.delete_repo(service(), org, repo, conditions()))


@routes.get(f"{REPO}/branches")
def list_branches(org: str, repo: str) -> Response:
    opened = open_repo(org, repo)
    return replies.page(listings.branches(opened, paging()), opened)


@routes.post(f"{REPO}/branches")
@routes.put(f"{REPO}/branches/<branch>")
def create_branch(org: str, repo: str, branch: str | None = None) -> Response:
    opened = open_repo(org, repo)
    return replies.written(refs.create_branch(opened, branch or new_id(), _put()), True, opened)


@routes.get(f"{REPO}/branches/<branch>")
def get_branch(org: str, repo: str, branch: str) -> Response:
    opened = open_repo(org, repo)
    return replies.item(branch_in(opened.catalog.cached(), opened, branch), opened)


@routes.delete(f"{REPO}/branches/<branch>")
def delete_branch(org: str, repo: str, branch: str) -> Response:
    opened = open_repo(org, repo)
    return replies.deleted(refs.delete_branch(opened, branch, conditions()), opened)


@routes.get(f"{REPO}/locks")
def list_locks(org: str, repo: str) -> Response:
    opened = open_repo(org, repo)
    return replies.page(listings.locks(opened, parameter("namespace"), paging()), opened)


@routes.delete(f"{REPO}/locks")
def release_namespace(org: str, repo: str) -> Response:
    opened = open_repo(org, repo)
    if not (namespace := parameter("namespace")):
        raise BadInput(
            "no namespace was given", hint="Add ?namespace=NAME to release one application's locks."
        )
    return replies.deleted(refs.release_namespace(opened, namespace), opened)


@routes.post(f"{REPO}/locks")
@routes.put(f"{REPO}/locks/<lock>")
def create_lock(org: str, repo: str, lock: str | None = None) -> Response:
    opened = open_repo(org, repo)
    return replies.written(refs.create_lock(opened, lock or new_id(), _put(), parameters.ttl()), True, opened)


@routes.get(f"{REPO}/locks/<lock>")
def get_lock(org: str, repo: str, lock: str) -> Response:
    opened = open_repo(org, repo)
    return replies.item(lock_in(opened.catalog.cached(), opened, lock), opened)


@routes.delete(f"{REPO}/locks/<lock>")
def release_lock(org: str, repo: str, lock: str) -> Response:
    opened = open_repo(org, repo)
    return replies.deleted(refs.release_lock(opened, lock, conditions()), opened)


@routes.get(f"{REPO}/commits")
def list_commits(org: str, repo: str) -> Response:
    opened = open_repo(org, repo)
    found = listings.commits(opened, paging())
    return replies.page(found, opened, listings.refs_on(opened, found.items))


@routes.get(f"{REPO}/commits/<commit>")
def get_commit(org: str, repo: str, commit: str) -> Response:
    opened = open_repo(org, repo)
    found = commit_named(opened, commit)
    return replies.item(found, opened, listings.refs_on(opened, [found]))
