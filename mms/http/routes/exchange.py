"""History in and out of the service. It travels in bodies only: no request names a path or a URL to open."""

import os

from flask import Response, request
from werkzeug.wsgi import wrap_file

from mms.core.version_names import commit_at
from mms.errors import LimitExceeded
from mms.exchange import backups, restoring_backups
from mms.exchange.packs import receiving, sending
from mms.exchange.packs.pack_format import PACK
from mms.http import parameters, replies
from mms.http.bodies import body_file
from mms.http.context import admission, open_repo, service
from mms.http.parameters import flag, parameter
from mms.http.routing import BRANCH, CONDITIONS, REPO, Routes
from mms.merge import Resolutions
from mms.versioning.commit_request import CommitRequest

routes = Routes()

_BYTES = ("application/octet-stream",)
_MOST_IDS = 1_000
_ALL_POLICIES = "/policies/"
_ALL_ORGS = "/orgs/"


def _ids(name: str) -> list[str]:
    ids = list(filter(None, (parameter(name) or "").split(",")))
    if len(ids) > _MOST_IDS:
        raise LimitExceeded(f"{name} is over the limit of {_MOST_IDS:,} commits")
    return ids


@routes.add("GET", "Read", f"{REPO}/known", on=f"{REPO}/commits/", parameters="ids")
def get_known(org: str, repo: str) -> Response:
    """The hashes of those of some commits that the repo has."""
    return replies.plain(sending.known(open_repo(org, repo), _ids("ids")))


@routes.add("GET", "Read", f"{BRANCH}/pack", parameters="have onto")
def get_pack(org: str, repo: str, branch: str) -> Response:
    """Download a branch's commits, except those that the receiver has."""
    opened = open_repo(org, repo)
    head = commit_at(opened.catalog.cached(), opened, "branches", branch)
    chunks = sending.pack(opened, head, _ids("have"), parameter("onto"))
    return replies.of_commit(Response(replies.until_failure(chunks), mimetype=PACK.media_type), head.id)


@routes.add("POST", "Put", f"{BRANCH}/pack", takes=_BYTES, parameters=f"merge prefer message {CONDITIONS}")
def post_pack(org: str, repo: str, branch: str) -> Response:
    """Take in a pack, and create the branch at its head, move it there, or merge."""
    opened, admitted = open_repo(org, repo), admission()
    asked = CommitRequest(branch, admitted.caller.user, parameters.message(), parameters.conditions())
    resolutions = Resolutions(parameters.prefer())
    merging = resolutions if flag("merge") else None
    with body_file() as body:
        outcome, count = receiving.receive(opened, asked, admitted.rights, body, merging)
    answer = {"result": outcome.result, "commit": outcome.branch.commit, "commits": count}
    return replies.with_outcome(replies.plain(answer), outcome)


@routes.add("POST", "Create", f"{REPO}/pack", on=f"{REPO}/branches/", takes=_BYTES)
def post_commits(org: str, repo: str) -> Response:
    """Take in a pack's commits, and move no branch."""
    opened = open_repo(org, repo)
    with body_file() as body:
        return replies.plain({"commits": receiving.receive_commits(opened, admission().rights, body)})


@routes.add("GET", "Delete", "/backup", on=_ALL_ORGS)
def get_backup() -> Response:
    """Download everything but the snapshots, as of one instant."""
    admission().rights.require("Read", _ALL_POLICIES)
    file = backups.back_up(service())
    headers = {"Content-Length": str(os.fstat(file.fileno()).st_size)}
    return Response(
        wrap_file(request.environ, file), 200, headers, backups.BACKUP.media_type, direct_passthrough=True
    )


@routes.add("POST", "Delete", "/restore", on=_ALL_ORGS, takes=_BYTES)
def post_restore() -> Response:
    """Fill a new store from a backup."""
    admission().rights.require("Update", _ALL_POLICIES)
    with body_file() as body:
        return replies.plain(
            {"repos": sorted(repo.key for repo in restoring_backups.restore(service(), body))}
        )
