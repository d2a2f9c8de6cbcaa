"""The routes' declarations as an OpenAPI document."""

import inspect
from collections.abc import Iterable
from typing import Any

from mms import __version__
from mms.http.routing import VARIABLE, Route
from mms.model.access import TYPES, type_at

_TEXT = {"type": "string"}
_FLAG = {"type": "boolean"}
_PARAMETERS: dict[str, tuple[str, dict[str, Any], str]] = {
    "query": ("query", _TEXT, "A SPARQL query."),
    "message": ("query", _TEXT, "The commit's message."),
    "limit": ("query", {"type": "integer", "minimum": 1}, "The most items on a page."),
    "after": ("query", _TEXT, "The last id of the page before, as the Link header gives it."),
    "namespace": ("query", _TEXT, "The part of a lock's id before the colon."),
    "ttl": ("query", {"type": "number", "exclusiveMinimum": 0}, "Seconds until the lock releases itself."),
    "download": ("query", _TEXT, "Present for a ZIP archive of all artifacts."),
    "kind": ("query", {"enum": ["ledger", "graph_source", "job"]}, "The kind of record."),
    "source_type": ("query", _TEXT, "The type of graph source."),
    "rebuild": ("query", _FLAG, "Lets an administrator replace an index at the same watermark."),
    "timeout": ("query", {"type": "number", "minimum": 0, "maximum": 300}, "The most seconds to wait."),
    "address": ("query", _TEXT, "A record to follow. May be repeated."),
    "concern": ("query", {"enum": ["head", "index", "status", "config"]}, "What to follow. May be repeated."),
    "subscriptions": ("query", _TEXT, "JSON: for each address, the watermarks that the client has."),
    "q": ("query", _TEXT, "Words to search for."),
    "min_t": ("query", {"type": "integer", "minimum": 0}, "Wait until the index covers this commit_t."),
    "base": ("query", _TEXT, "The version that the change was made against."),
    "from": ("query", _TEXT, "A branch, a lock or a commit."),
    "to": ("query", _TEXT, "A branch, a lock or a commit."),
    "commit": ("query", _TEXT, "A commit's id, or a prefix of it."),
    "subject": ("query", _TEXT, "An element's IRI."),
    "prefer": ("query", {"enum": ["ours", "theirs", "both"]}, "Settles every conflict this way."),
    "dry_run": ("query", _FLAG, "Answer as if it were done, and change nothing."),
    "force": ("query", _FLAG, "Remove the signatures that would be void."),
    "since": ("query", _TEXT, "The earliest date or time."),
    "until": ("query", _TEXT, "The latest date or time."),
    "author": ("query", _TEXT, "A user's name or IRI."),
    "user": ("query", _TEXT, "A user's name."),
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
    "If-None-Match": ("header", _TEXT, "ETags, or *, that the resource must not have."),
}
_PROBLEM = {
    "type": "object",
    "required": ["status", "code", "detail", "hint"],
    "properties": {
        **dict.fromkeys(("title", "code", "detail", "hint"), _TEXT),
        **{name: {"type": "integer"} for name in ("status", "line", "column")},
    },
}
_RESPONSES = {
    "2XX": {"description": "Done. The body's type follows Accept."},
    "304": {"description": "If-None-Match names the current ETag."},
    "default": {"description": "An error.", "content": {"application/problem+json": {"schema": _PROBLEM}}},
}


def document(routes: Iterable[Route]) -> dict[str, Any]:
    paths: dict[str, dict[str, Any]] = {}
    for route in routes:
        paths.setdefault(VARIABLE.sub(r"{\1}", route.rule), {})[route.method.lower()] = _operation(route)
    return {
        "openapi": "3.1.0",
        "info": {"title": "mms", "version": __version__, "summary": "Version control for RDF models"},
        "security": [{"bearer": []}],
        "paths": paths,
        "components": {
            "securitySchemes": {"bearer": {"type": "http", "scheme": "bearer", "bearerFormat": "JWT"}}
        },
    }


def _operation(route: Route) -> dict[str, Any]:
    parameters = [
        {"name": name, "in": "path", "required": True, "schema": _TEXT | {"minLength": 1, "maxLength": 256}}
        for name in VARIABLE.findall(route.rule)
    ]
    for name in route.parameters:
        where, schema, description = _PARAMETERS[name]
        parameters.append({"name": name, "in": where, "schema": schema, "description": description})
    operation = {"summary": inspect.getdoc(route.view), "parameters": parameters, "responses": _RESPONSES}
    first = route.rule.split("/")[1]
    tag = type_at(route.target) if route.target and first in TYPES else first.title()
    if route.takes:
        operation["requestBody"] = {"content": {media_type: {"schema": _TEXT} for media_type in route.takes}}
    return operation | ({"security": []} if route.need == "Nothing" else {"tags": [tag]})
