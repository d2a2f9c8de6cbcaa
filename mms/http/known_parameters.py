"""Every parameter that has a meaning on some route. A route that does not take one refuses it.

Names that mean nothing here are passed over, since stock clients add some of their own.
"""

import re
from collections.abc import Mapping
from typing import Any

from flask import g, request

from mms.diff.forms import FORMS
from mms.errors import NotAllowed
from mms.http.bodies import body_start
from mms.http.parameters import Fields, conditions, form_fields, is_false, url_fields
from mms.http.routing import Route

_TEXT = {"type": "string"}
_FLAG = {"type": "boolean"}
PARAMETERS: dict[str, tuple[str, dict[str, Any], str]] = {
    "query": ("query", _TEXT, "A SPARQL query."),
    "update": ("query", _TEXT, "A SPARQL Update, if the body is not one."),
    "default-graph-uri": ("query", _TEXT, "As FROM. May be repeated."),
    "named-graph-uri": ("query", _TEXT, "As FROM NAMED. May be repeated."),
    "using-graph-uri": ("query", _TEXT, "As USING. May be repeated."),
    "using-named-graph-uri": ("query", _TEXT, "As USING NAMED. May be repeated."),
    "graph": ("query", _TEXT, "The IRI of a named graph."),
    "default": ("query", _TEXT, "The default graph."),
    "pretty": ("query", _FLAG, "Turtle or TriG with blank nodes and lists nested, as people write them."),
    "message": ("query", _TEXT, "The commit's message."),
    "limit": (
        "query",
        {"type": "integer", "minimum": 1},
        "The most items on a page, or changes in a readable diff.",
    ),
    "after": ("query", _TEXT, "The last id of the page before, as the Link header gives it."),
    "namespace": ("query", _TEXT, "The part of a lock's id before the colon."),
    "ttl": ("query", _TEXT, "How long until the lock releases itself: seconds, or such as 1h30m."),
    "download": ("query", _FLAG, "A ZIP archive of all artifacts."),
    "kind": ("query", {"enum": ["ledger", "graph_source", "job"]}, "The kind of record."),
    "source_type": ("query", _TEXT, "The type of graph source."),
    "rebuild": ("query", _FLAG, "Lets an administrator replace an index at the same watermark."),
    "timeout": ("query", {"type": "number", "minimum": 0}, "The most seconds to wait."),
    "address": ("query", _TEXT, "A record to follow. May be repeated."),
    "concern": ("query", {"enum": ["head", "index", "status", "config"]}, "What to follow. May be repeated."),
    "subscriptions": ("query", _TEXT, "JSON: for each address, the watermarks that the client has."),
    "q": ("query", _TEXT, "Words to search for."),
    "min_t": ("query", {"type": "integer", "minimum": 0}, "Wait until the index covers this commit_t."),
    "base": ("query", _TEXT, "The version that the change was made against."),
    "from": ("query", _TEXT, "A branch, a lock or a commit, also as master~1."),
    "to": ("query", _TEXT, "A branch, a lock or a commit, also as master~1."),
    "commit": ("query", _TEXT, "A commit's id, or a prefix of it."),
    "subject": ("query", _TEXT, "An element's IRI."),
    "prefer": ("query", {"enum": ["ours", "theirs", "both"]}, "Settles every conflict this way."),
    "dry_run": ("query", _FLAG, "Answer as if it were done, and change nothing."),
    "readable": ("query", {"enum": [*FORMS]}, "Give the change as a readable diff, in this form."),
    "force": ("query", _FLAG, "Remove the signatures that would be void."),
    "since": ("query", _TEXT, "The earliest date or time."),
    "until": ("query", _TEXT, "The latest date or time."),
    "author": ("query", _TEXT, "A user's name or IRI."),
    "user": ("query", _TEXT, "A user's name."),
    "group": ("query", _TEXT, "A group's id."),
    "scope": ("query", _TEXT, "Such as org, org/repo, org/repo:branch, org/repo@lock, or / for the service."),
    "cursor": ("query", _TEXT, "Where a page starts, as the Link header gives it."),
    "tag": ("query", _TEXT, "Only the repos with this tag."),
    "archived": ("query", _FLAG, "The archived repos instead of the others."),
    "ids": ("query", _TEXT, "Commit ids, joined by commas."),
    "have": ("query", _TEXT, "The ids of commits that the receiver has, joined by commas."),
    "onto": ("query", _TEXT, "A commit that the head must descend from."),
    "merge": ("query", _FLAG, "Merge if the branch has diverged."),
    "Last-Event-ID": ("header", _TEXT, "Resumes after the event with this id."),
    "Slug": ("header", _TEXT, "The new resource's id. By default a UUID."),
    "If-Match": ("header", _TEXT, "ETags, quoted or bare, one of which the resource must have."),
    "If-None-Match": ("header", _TEXT, "ETags, or *, that the resource or the answer must not have."),
}
"""For each name: where it stands, its schema, and what it means."""

_NEVER_TAKEN = {"url": "The service never fetches a URL. Send the file as the body."}
# Many clients send `pretty` to every route, and it asks for nothing but a layout.
_IN_QUERY = {name for name, (place, _, _) in PARAMETERS.items() if place == "query" and name != "pretty"}
_IN_QUERY |= _NEVER_TAKEN.keys()
_DRY_RUN = re.compile(r"dry[-_. ]?run", re.IGNORECASE)
_QUOTED_DRY_RUN = re.compile(f'"({_DRY_RUN.pattern})"', re.IGNORECASE)
"""As JSON and multipart forms give a name."""


def check_request(routes: Mapping[str, Route]) -> None:
    if request.endpoint is None or request.method == "OPTIONS":
        return
    g.route = route = routes[request.endpoint]
    check_fields(url_fields())
    (wanted := conditions()).check_possible()
    # Browsers and caches add If-None-Match to a read by themselves, and the whole answer is always right.
    unwanted = wanted.if_none_match and request.method not in ("GET", "HEAD")
    given = {"If-Match": wanted.if_match, "If-None-Match": unwanted}
    _refuse([name for name, tags in given.items() if tags and name not in route.parameters])
    # A client may set this header once for all its requests, and a read has no use for it.
    if "X-Commit-Message" in request.headers and not (route.is_read or "message" in route.parameters):
        _refuse(["X-Commit-Message"])
    if not route.takes and (request.content_length or "Transfer-Encoding" in request.headers):
        _check_unread_body(body_start())


def check_fields(fields: Fields) -> None:
    """Of the URL, or of a form."""
    _refuse([name for name, values in fields.items() if _would_be_ignored(name, values)])


def _check_unread_body(body: bytes) -> None:
    """`curl -X DELETE -d dry_run=true` must not delete."""
    names = {name for name, values in form_fields(body).items() if _says_something(name, values)}
    names.update(_QUOTED_DRY_RUN.findall(body.decode("latin-1")))
    _refuse(list(names), " in its body")


def _would_be_ignored(name: str, values: list[bytes]) -> bool:
    return name not in g.route.parameters and _says_something(name, values)


def _says_something(name: str, values: list[bytes]) -> bool:
    if name not in _IN_QUERY:
        # Of all misspellings, only this one would turn a trial into a change.
        return bool(_DRY_RUN.fullmatch(name))
    is_flag = name in PARAMETERS and PARAMETERS[name][1] is _FLAG
    return not (is_flag and all(is_false(value.decode("latin-1")) for value in values))


def _refuse(names: list[str], where: str = "") -> None:
    if not names:
        return
    taken = ", ".join(g.route.parameters) or "no parameters"
    error = NotAllowed(
        f"{request.method} {request.path} does not take {', '.join(sorted(names))}{where}",
        hint=_NEVER_TAKEN.get(
            names[0], f"Nothing was changed. It takes {taken}{' in the URL' if where else ''}."
        ),
    )
    error.facts = {"parameters": sorted(names)}
    raise error
