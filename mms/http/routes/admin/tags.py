"""Tags on repos."""

from flask import Response

from mms.admin import tags
from mms.core.service import holder_in
from mms.http import replies
from mms.http.context import admission, service
from mms.http.routing import REPO, Routes
from mms.model.resources import Repo

routes = Routes()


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
    return replies.plain(holder_in(service().cluster.current(), Repo, org, repo).tags)


@routes.add("PUT", "Update", f"{REPO}/tags/<tag>", on=REPO)
def add_tag(org: str, repo: str, tag: str) -> Response:
    """Tag a repo."""
    record, is_new = tags.tag(service(), org, repo, tag)
    return replies.plain(record.tags, 201 if is_new else 200)


@routes.add("DELETE", "Update", f"{REPO}/tags/<tag>", on=REPO)
def remove_tag(org: str, repo: str, tag: str) -> Response:
    """Take a tag off a repo."""
    return replies.plain(tags.untag(service(), org, repo, tag).tags)
