"""Orgs and repos, and archiving or rebuilding a repo."""

from flask import Response

from mms.core.service import holder_in
from mms.http import replies
from mms.http.context import admission, open_repo, service
from mms.http.parameters import conditions, flag, new_id
from mms.http.representations import as_json
from mms.http.resource_creation import creates, put_request
from mms.http.routing import CONDITIONS, ORG, REPO, Routes
from mms.model.resources import Repo
from mms.versioning import archiving, rebuilding, repos

routes = Routes()


@creates(routes, ORG)
def put_org(org: str | None = None) -> Response:
    """Create an org, or replace its description."""
    return replies.written(*repos.put_org(service(), org or new_id(), put_request()))


@routes.add("DELETE", "Delete", ORG, parameters=CONDITIONS)
def delete_org(org: str) -> Response:
    """Delete an empty org."""
    return replies.deleted(repos.delete_org(service(), org, conditions()))


@creates(routes, REPO)
def put_repo(org: str, repo: str | None = None) -> Response:
    """Create a repo with the branch master, or replace its description."""
    return replies.written(*repos.put_repo(service(), org, repo or new_id(), put_request()))


@routes.add("DELETE", "Delete", REPO, parameters=CONDITIONS)
def delete_repo(org: str, repo: str) -> Response:
    """Delete a repo with all its history."""
    return replies.deleted(repos.delete_holder(service(), Repo, org, repo, conditions()))


@routes.add("GET", "ReadAny", "/repos", on="/orgs/", parameters="archived")
def list_all_repos() -> Response:
    """List the repos of all orgs that the caller may read."""
    found = repos.readable_repos(service(), admission().rights, flag("archived"))
    return replies.plain([as_json(repo, service().root) for repo in found])


@routes.add("GET", "Read", f"{REPO}/archive")
def is_archived(org: str, repo: str) -> Response:
    """Whether a repo is archived."""
    return replies.plain({"archived": holder_in(service().cluster.current(), Repo, org, repo).is_archived})


@routes.add("PUT", "Delete", f"{REPO}/archive")
def archive(org: str, repo: str) -> Response:
    """Make a repo read-only and unlisted, and drop its snapshots."""
    return replies.plain(
        {"archived": archiving.archive(open_repo(org, repo, even_if_archived=True)).is_archived}
    )


@routes.add("DELETE", "Delete", f"{REPO}/archive")
def bring_back(org: str, repo: str) -> Response:
    """Bring an archived repo back."""
    return replies.plain(
        {"archived": archiving.bring_back(open_repo(org, repo, even_if_archived=True)).is_archived}
    )


@routes.add("POST", "Delete", f"{REPO}/rebuild")
def rebuild(org: str, repo: str) -> Response:
    """Build every ref's snapshot anew from the log."""
    return replies.plain({"snapshots": rebuilding.rebuild(open_repo(org, repo))})
