"""A delta as a reply: RDF Patch, JSON, or a readable diff."""

import re
from collections.abc import Mapping
from itertools import chain

from flask import Response, request

from mms.core.service import OpenRepo
from mms.diff.forms import FORMS, Form
from mms.errors import BadInput, NotAllowed
from mms.history import readable_diffs
from mms.http import negotiation, parameters, replies
from mms.http.parameters import Fields
from mms.http.representations import delta_json
from mms.http.routing import JSON_BODY
from mms.model.commit import Commit
from mms.model.delta import Delta
from mms.model.delta_text import text_of_delta
from mms.rdf.chunks import substituted
from mms.rdf.reading import patch
from mms.rdf.terms import literal
from mms.versioning.commits import Outcome

USUAL_LIMIT = 10_000
"""Of the changes in a readable diff."""

_DRY_RUN_LIMIT = 1_000
_EXACT = (*patch.MEDIA_TYPES, *JSON_BODY, "text/plain")
_QUOTED = re.compile(rb'(".*")')
"""A row has at most one literal, however deep its triple terms are."""

_BLANK = re.compile(rb" (_:\w+)")


def of_change(repo: OpenRepo, start: Commit, end: Commit, delta: Delta) -> Response:
    """The parameter `readable` overrides Accept."""
    form, limit, markdown = readable_form(), parameters.paging().limit, FORMS["markdown"]
    media_type = form.media_type if form else negotiation.one_of(*_EXACT, markdown.media_type)
    if form := markdown if media_type == markdown.media_type else form:
        written = form.write(readable_diffs.between(repo, start, end, delta, limit or USUAL_LIMIT))
        response = (
            Response(written, mimetype=media_type) if isinstance(written, str) else replies.plain(written)
        )
    elif limit:
        raise _only_with("limit", "readable", "An exact diff is always whole.")
    else:
        response = of_delta(delta, repo.namespaces.prefixes(end))
    response.headers.update({"Vary": "Accept", **replies.counts(delta)})
    return replies.of_commit(response, end.id)


def of_delta(delta: Delta, prefixes: Mapping[str, str]) -> Response:
    """As `text/plain`, the rows are those that are stored and hashed, so each holds a line of N-Quads."""
    if (media_type := negotiation.one_of(*_EXACT)) in JSON_BODY:
        return replies.plain(delta_json(delta))
    declared = "".join(f"PA {literal(name)} {literal(iri)} .\n" for name, iri in prefixes.items())
    rows = text_of_delta(delta)
    if media_type in patch.MEDIA_TYPES:
        rows = map(_with_bracketed_labels, rows)
    return Response(
        chain([f"TX .\n{declared}".encode()], rows, [b"TC .\n"]),
        content_type=f"{media_type}; charset=utf-8" if "text/" in media_type else media_type,
    )


def readable_form(fields: Fields | None = None) -> Form | None:
    if (name := parameters.parameter("readable", fields)) is None:
        return None
    if name not in FORMS:
        raise BadInput(f"readable must be json, markdown or text, not {name[:100]!r}")
    return FORMS[name]


def dry_run_form(fields: Fields | None = None) -> Form | None:
    """Ask before the write, since it may refuse."""
    if (form := readable_form(fields)) and not parameters.flag("dry_run", fields):
        raise _only_with("readable", "dry_run", "Nothing was changed. A commit's /patch takes readable too.")
    return form


def preview(repo: OpenRepo, outcome: Outcome, form: Form | None) -> dict[str, object]:
    """The member to add to a dry run's JSON."""
    return {"readable": form.write(readable_diffs.of_dry_run(repo, outcome, _DRY_RUN_LIMIT))} if form else {}


def _only_with(name: str, other: str, hint: str) -> NotAllowed:
    error = NotAllowed(f"{request.method} {request.path} takes {name} only with {other}", hint=hint)
    error.facts = {"parameters": [name]}
    return error


def _with_bracketed_labels(rows: bytes) -> bytes:
    """RDF Patch allows `_:label` and `<_:label>`, but Jena keeps the whole label only of the second."""
    if b"_:" not in rows:
        return rows
    parts = _QUOTED.split(rows)
    unquoted = substituted(_BLANK, b" <%b>".__mod__, b'"'.join(parts[::2]))
    parts[::2] = unquoted.split(b'"')
    return b"".join(parts)
