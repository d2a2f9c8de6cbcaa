"""Review threads. Reading the repo gets a caller here, and the repo's own rights decide the rest."""

import json
from typing import Any

from flask import Response

from mms.core.service import OpenRepo
from mms.core.version_names import resolve
from mms.errors import BadInput
from mms.http import parameters, replies
from mms.http.bodies import body_text
from mms.http.context import admission, open_repo, signed_in_user
from mms.http.parameters import json_object, paging, parameter
from mms.http.routing import JSON_BODY, REPO, Routes
from mms.model.clock import iso_time
from mms.model.threads import ROLES, Entry, Forum
from mms.review import threads
from mms.review.posts import Post
from mms.review.threads import Member, Topic

routes = Routes()

_THREADS = f"{REPO}/threads"
_POST = f"{_THREADS}/<path:index>"


@routes.add("GET", "Read", _THREADS, parameters="commit subject limit after")
def list_threads(org: str, repo: str) -> Response:
    """List threads with their replies, newest first."""
    opened = open_repo(org, repo)
    topic = _topic(opened, parameter("commit"), parameter("subject"))
    found, has_more = threads.threads(opened, topic, paging().limit, _before())
    return replies.listing(list(map(_post_json, found)), after=found[-1].added.index if has_more else "")


@routes.add("POST", "Read", _THREADS, takes=JSON_BODY)
def start_thread(org: str, repo: str) -> Response:
    """Start a thread on a commit, an element or both: {commit, subject, contents}."""
    opened, member = _member(org, repo, "add")
    fields = json_object(body_text(), "commit", "subject", "contents")
    topic = _topic(opened, fields.get("commit"), fields.get("subject"))
    return _made(opened, threads.start(opened, member, topic, fields.get("contents")))


@routes.add("GET", "Read", f"{_THREADS}/log", parameters="limit after")
def get_thread_log(org: str, repo: str) -> Response:
    """List all that was ever done in the threads, newest first. Only administrators see the contents."""
    opened = open_repo(org, repo)
    found, has_more = threads.entries(opened, paging().limit, _before())
    is_admin = admission().rights.allows("Delete", opened.path)
    return replies.listing(
        [_entry_json(entry, is_admin) for entry in found], after=found[-1].id if has_more else ""
    )


@routes.add("GET", "Read", f"{_THREADS}/rights")
def get_thread_rights(org: str, repo: str) -> Response:
    """Who may add and remove posts."""
    return _rights(threads.forum_in(open_repo(org, repo).catalog.cached()))


@routes.add("PUT", "Delete", f"{_THREADS}/rights", takes=JSON_BODY)
def set_thread_rights(org: str, repo: str) -> Response:
    """Set who may add and remove posts: {add, remove}, each no, self or yes for admin, writer and reader."""
    return _rights(threads.set_rights(open_repo(org, repo), json_object(body_text(), "add", "remove")))


@routes.add("GET", "Read", _POST, on=REPO)
def get_post(org: str, repo: str, index: str) -> Response:
    """Read a post with its replies."""
    return replies.plain(_post_json(threads.post(open_repo(org, repo), index)))


@routes.add("POST", "Read", _POST, on=REPO, takes=JSON_BODY)
def reply_to_post(org: str, repo: str, index: str) -> Response:
    """Reply to a post: {contents}."""
    opened, member = _member(org, repo, "add")
    return _made(
        opened, threads.reply(opened, member, index, json_object(body_text(), "contents").get("contents"))
    )


@routes.add("DELETE", "Read", _POST, on=REPO)
def remove_post(org: str, repo: str, index: str) -> Response:
    """Remove a post's contents. Its replies stay."""
    return replies.plain(_post_json(threads.remove(*_member(org, repo, "remove"), index)))


@routes.add("POST", "Read", f"{_POST}/signatures", on=REPO, takes=JSON_BODY)
def sign_post(org: str, repo: str, index: str) -> Response:
    """Add a signature over the post's hash: {signature}."""
    opened, member = _member(org, repo, "add")
    return _made(
        opened, threads.sign(opened, member, index, json_object(body_text(), "signature").get("signature"))
    )


@routes.add("DELETE", "Read", f"{_POST}/signatures/<key>", on=REPO)
def unsign_post(org: str, repo: str, index: str, key: str) -> Response:
    """Remove the signature that a key made."""
    return replies.plain(_post_json(threads.unsign(*_member(org, repo, "remove"), index, key)))


def _member(org: str, repo: str, action: str) -> tuple[OpenRepo, Member]:
    user, opened = signed_in_user(), open_repo(org, repo)
    threads.level(opened, member := Member.of(opened, user, admission().rights), action)
    return opened, member


def _topic(repo: OpenRepo, commit: object, subject: object) -> Topic:
    if not (isinstance(commit, str | None) and isinstance(subject, str | None)):
        raise BadInput("commit and subject must be strings")
    return Topic(
        resolve(repo, commit) if commit else None, parameters.checked_iri(subject) if subject else None
    )


def _before() -> int | None:
    return None if (after := parameters.number("after", 10**15)) is None else int(after)


def _made(repo: OpenRepo, post: Post) -> Response:
    return replies.made(_post_json(post), True, f"{repo.iri}/threads/{post.added.index}")


def _rights(forum: Forum) -> Response:
    return replies.plain(
        {name: dict(zip(ROLES, getattr(forum, name), strict=True)) for name in ("add", "remove")}
    )


def _post_json(post: Post) -> dict[str, Any]:
    added = post.added
    return {
        "index": added.index,
        **({} if post.parent else {"commit": added.commit, "subject": added.subject}),
        "author": added.user,
        "time": iso_time(added.time),
        "contents": [] if post.is_removed else json.loads(added.contents or "[]"),
        "removed": post.is_removed,
        "hash": added.hash,
        "signatures": [
            {"key": id_, "signer": entry.user, "public_key": entry.public_key, "signature": entry.signature}
            for id_, entry in post.signatures.items()
        ],
        "replies": [_post_json(reply) for reply in reversed(post.replies)],
    }


def _entry_json(entry: Entry, with_contents: bool) -> dict[str, Any]:
    fields = {"number": int(entry.id), "action": entry.action, "index": entry.index, "user": entry.user}
    contents = json.loads(entry.contents) if entry.contents and with_contents else None
    particulars = {"hash": entry.hash, "key": entry.key_id, "contents": contents}
    return (
        fields
        | {"time": iso_time(entry.time)}
        | {name: value for name, value in particulars.items() if value}
    )
