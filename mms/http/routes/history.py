"""Reading, merging, squashing and verifying history."""

from typing import Any

from flask import Response

from mms.core.service import OpenRepo
from mms.core.version_names import commit_at, commit_named, resolve
from mms.errors import BadInput
from mms.history import element_history, log_and_diff, merges, squash, verification
from mms.http import delta_replies, older_clients, parameters, replies
from mms.http.bodies import body_text
from mms.http.context import admission, open_repo
from mms.http.parameters import flag, json_object, paging, parameter, required
from mms.http.representations import as_json, delta_json
from mms.http.resource_creation import TURTLE_BODY, description_body
from mms.http.routing import BRANCH, COMMIT, CONDITIONS, JSON_BODY, LOCK, REPO, Routes
from mms.merge import Resolutions
from mms.model.clock import iso_time
from mms.model.commit import Commit
from mms.model.resources import Lock
from mms.versioning.changes import other_versions
from mms.versioning.commit_request import CommitRequest
from mms.versioning.commits import Outcome

routes = Routes()

_ANY_VERSION = f"{REPO}/locks/"
"""Whoever may read every lock may read every commit, through its implicit one."""
_CARRYING = f"message prefer dry_run readable {CONDITIONS}"


def _version(org: str, repo: str, branch: str = "", lock: str = "") -> tuple[OpenRepo, Commit]:
    opened = open_repo(org, repo)
    return opened, commit_at(
        opened.catalog.cached(), opened, "branches" if branch else "locks", branch or lock
    )


def _may_read_all(repo: OpenRepo) -> bool:
    return admission().rights.allows("Read", repo.path + Lock.CONTAINER)


@routes.add("GET", "Read", f"{BRANCH}/log", f"{LOCK}/log", parameters="since until author limit cursor")
def get_log(**ids: str) -> Response:
    """List a version's commit and its ancestors, newest first."""
    repo, head = _version(**ids)
    starts = [head]
    if cursor := parameter("cursor"):
        starts = log_and_diff.resumed(repo, head, cursor.split(","), may_read_all=_may_read_all(repo))
    wanted = log_and_diff.Filter(
        parameters.time("since"), parameters.time("until", is_end=True), parameter("author") or None
    )
    found = log_and_diff.log(repo, starts, wanted, paging().limit)
    response = replies.listing(
        [as_json(commit, repo.iri) for commit in found.commits], cursor=",".join(found.following)
    )
    return replies.of_commit(response, head.id)


@routes.add("GET", "Read", f"{REPO}/diff", on=_ANY_VERSION, parameters="from to readable limit")
def get_diff(org: str, repo: str) -> Response:
    """The change from one version to another, as RDF Patch or JSON, or as a readable diff."""
    opened = open_repo(org, repo)
    start, end = (resolve(opened, required(name)) for name in ("from", "to"))
    older_clients.check_diff(delta := log_and_diff.diff(opened, start, end))
    return delta_replies.of_change(opened, start, end, delta)


@routes.add("GET", "Read", f"{COMMIT}/patch", on=_ANY_VERSION, parameters="readable limit")
def get_patch(org: str, repo: str, commit: str) -> Response:
    """What a commit changed, as RDF Patch or JSON, or as a readable diff."""
    found = commit_named(opened := open_repo(org, repo), commit)
    return delta_replies.of_change(opened, *log_and_diff.patch_of(opened, found))


@routes.add("GET", "Read", f"{BRANCH}/history", f"{LOCK}/history", parameters="subject limit after readable")
def get_history(**ids: str) -> Response:
    """List the commits that touched an element, with what each did."""
    repo, head = _version(**ids)
    subject, form = f"<{parameters.subject()}>", delta_replies.readable_form()
    touches, (limit, after) = element_history.history(repo, head, subject), paging()
    if after is not None:
        last = log_and_diff.named_in_log(repo, head, after, may_read_all=_may_read_all(repo))
        touches = [touch for touch in touches if touch.commit.number < last.number]
    page = [as_json(commit, repo.iri) | {"changes": delta_json(delta)} for commit, delta in touches[:limit]]
    if form:
        commits = [touch.commit for touch in touches[:limit]]
        diffs = element_history.readable_history(repo, head, subject, commits, delta_replies.USUAL_LIMIT)
        page = [item | {"readable": form.write(diffs[c.id])} for item, c in zip(page, commits, strict=True)]
    return replies.of_commit(
        replies.listing(page, after=str(page[-1]["id"]) if len(page) < len(touches) else ""), head.id
    )


@routes.add("GET", "Read", f"{BRANCH}/blame", f"{LOCK}/blame", parameters="subject")
def get_blame(**ids: str) -> Response:
    """List an element's triples, each with the commit behind it."""
    repo, head = _version(**ids)
    blamed = [
        {
            "triple": f"{triple} .",
            "commit": c.id,
            "author": c.author,
            "time": iso_time(c.time),
            "message": c.message,
        }
        for triple, c in element_history.blame(repo, head, f"<{parameters.subject()}>")
    ]
    return replies.of_commit(replies.plain(blamed), head.id)


@routes.add("POST", "Update", f"{BRANCH}/merge", takes=JSON_BODY, parameters=f"from {_CARRYING}")
def merge(org: str, repo: str, branch: str) -> Response:
    """Merge another version into a branch. The body may settle conflicts: {resolutions: {id: side}}."""
    opened = open_repo(org, repo)
    other = other_versions.source(opened, admission().rights, branch, required("from"))
    return _carried(opened, merges.merge(opened, _commit_request(branch), other, _resolutions()))


@routes.add("POST", "Update", f"{BRANCH}/revert", takes=JSON_BODY, parameters=f"commit {_CARRYING}")
def revert(org: str, repo: str, branch: str) -> Response:
    """Commit the opposite of a commit's change."""
    opened = open_repo(org, repo)
    other = other_versions.source(opened, admission().rights, branch, required("commit"))
    return _carried(opened, merges.revert(opened, _commit_request(branch), other.commit, _resolutions()))


@routes.add("POST", "Update", f"{BRANCH}/cherry-pick", takes=JSON_BODY, parameters=f"commit {_CARRYING}")
def cherry_pick(org: str, repo: str, branch: str) -> Response:
    """Commit another commit's change here too."""
    opened = open_repo(org, repo)
    other = other_versions.source(opened, admission().rights, branch, required("commit"))
    return _carried(opened, merges.cherry_pick(opened, _commit_request(branch), other.commit, _resolutions()))


def _commit_request(branch: str) -> CommitRequest:
    delta_replies.dry_run_form()
    user, message = admission().caller.user, parameters.message()
    return CommitRequest(branch, user, message, parameters.conditions(), is_dry_run=flag("dry_run"))


def _resolutions() -> Resolutions:
    by_id: Any = json_object(body_text().strip() or "{}", "resolutions").get("resolutions", {})
    if not isinstance(by_id, dict):
        raise BadInput("resolutions must be an object", hint='Send {"resolutions": {ID: "ours"}}.')
    sides = {id_: parameters.side(side, f"the resolution of {id_[:100]!r}") for id_, side in by_id.items()}
    return Resolutions(parameters.prefer(), sides)


def _carried(repo: OpenRepo, outcome: Outcome) -> Response:
    made = as_json(outcome.commit, repo.iri) if outcome.commit else {"id": None}
    counts = {"added": len(outcome.delta.added), "removed": len(outcome.delta.removed)}
    body: dict[str, Any] = made | counts | {"result": outcome.result, "commit": outcome.branch.commit}
    if flag("dry_run"):
        form = delta_replies.dry_run_form()
        body |= delta_replies.preview(repo, outcome, form) or {"changes": delta_json(outcome.delta)}
    response = replies.with_outcome(replies.plain(body, 201 if outcome.commit else 200), outcome)
    if outcome.commit:
        response.headers["Location"] = repo.iri + outcome.commit.path
    return response


@routes.add("POST", "Update", f"{REPO}/squash", on=f"{REPO}/commits/", takes=TURTLE_BODY, parameters="force")
def squash_commits(org: str, repo: str) -> Response:
    """Erase the commits between the locks that mms:srcRef and mms:dstRef name."""
    opened = open_repo(org, repo)
    return replies.written(squash.squash(opened, description_body(), force=flag("force")), False, opened)


@routes.add("GET", "Read", f"{REPO}/verify")
def verify(org: str, repo: str) -> Response:
    """Check every hash and signature, and each snapshot against the log."""
    problems = verification.verify(open_repo(org, repo))
    return replies.plain({"ok": not problems, "problems": [problem._asdict() for problem in problems]})
