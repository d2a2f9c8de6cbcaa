"""A delta as a reply: RDF Patch, or JSON."""

import re
from collections.abc import Mapping
from itertools import chain

from flask import Response

from mms.http import negotiation, replies
from mms.http.representations import delta_json
from mms.http.routing import JSON_BODY
from mms.model.delta import Delta
from mms.model.delta_text import text_of_delta
from mms.rdf.chunks import substituted
from mms.rdf.reading import patch
from mms.rdf.terms import literal

_QUOTED = re.compile(rb'(".*")')
"""A row has at most one literal, however deep its triple terms are."""

_BLANK = re.compile(rb" (_:\w+)")


def of_delta(delta: Delta, prefixes: Mapping[str, str]) -> Response:
    """As `text/plain`, the rows are those that are stored and hashed, so each holds a line of N-Quads."""
    if (media_type := negotiation.one_of(*patch.MEDIA_TYPES, *JSON_BODY, "text/plain")) in JSON_BODY:
        response = replies.plain(delta_json(delta))
    else:
        declared = "".join(f"PA {literal(name)} {literal(iri)} .\n" for name, iri in prefixes.items())
        rows = text_of_delta(delta)
        if media_type in patch.MEDIA_TYPES:
            rows = map(_with_bracketed_labels, rows)
        response = Response(
            chain([f"TX .\n{declared}".encode()], rows, [b"TC .\n"]),
            content_type=f"{media_type}; charset=utf-8" if "text/" in media_type else media_type,
        )
    response.headers.update({"Vary": "Accept", **replies.counts(delta)})
    return response


def _with_bracketed_labels(rows: bytes) -> bytes:
    """RDF Patch allows `_:label` and `<_:label>`, but Jena keeps the whole label only of the second."""
    if b"_:" not in rows:
        return rows
    parts = _QUOTED.split(rows)
    unquoted = substituted(_BLANK, b" <%b>".__mod__, b'"'.join(parts[::2]))
    parts[::2] = unquoted.split(b'"')
    return b"".join(parts)
