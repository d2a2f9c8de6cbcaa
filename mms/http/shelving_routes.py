"""Finding repos among many: the list of all, tags, and archiving."""

from flask import Response

from mms.http import replies
from mms.http.context import admission, open_repo, service
from mms.http.parameters import flag
from mms.http.representations import as_json
from mms.http.routing import REPO, Routes
from mms.model.resources import Repo
from mms.operations import archiving, repos, tags
from mms.operations.service import holder_in

routes = Routes()


def _record(org: str, repo: str) -> Repo:
    return holder_in(service().cluster.current(), Repo, org, repo)


@routes.add("GET", "ReadAny", "/repos", on="/orgs/", parameters="archived")
def list_all_repos() -> Response:
    """List the repos of all orgs that the caller may read."""
    found = repos.readable_repos(service(), admission().rights, flag("archived"))
    return replies.plain([as_json(repo, service().root) for repo in found])


@routes.add("GET", "ReadAny", "/tags")
def list_all_tags() -> Response:
    """For each tag, the repos that have it."""
    return replies.plain(tags.tagged(service(), admission().rights))


@routes.add("GET", "ReadAny", "/tags/<tag>")
def list_tagged(tag: str) -> Response:
    """List the repos that have a tag."""
    return replies.plain(tags.tagged(service(), admission().rights).get(tag, []))


@routes.add("GET", "Read", f"{REPO}/tags")
def list_tags(org: str, repo: str) -> Response:
    """List a repo's tags."""
    return replies.plain(_record(org, repo).tags)


@routes.add("PUT", "Update", f"{REPO}/tags/<tag>", on=REPO)
def add_tag(org: str, repo: str, tag: str) -> Response:
    """Tag a repo."""
    record, is_new = tags.tag(service(), org, repo, tag)
    return replies.plain(record.tags, 201 if is_new else 200)


@routes.add("DELETE", "Update", f"{REPO}/tags/<tag>", on=REPO)
def remove_tag(org: str, repo: str, tag: str) -> Response:
    """Take a tag off a repo."""
    return replies.plain(tags.untag(service(), org, repo, tag).tags)


@routes.add("GET", "Read", f"{REPO}/archive")
def is_archived(org: str, repo: str) -> Response:
    """Whether a repo is archived."""
    return replies.plain({"archived": _record(org, repo).is_archived})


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
