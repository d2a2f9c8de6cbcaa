"""Which media type a reply has."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

from flask import request
from werkzeug.datastructures import MIMEAccept
from werkzeug.http import parse_list_header

from mms.errors import NotAcceptable
from mms.rdf import results, writing

PLAIN_JSON = "application/json"

_MOST_REMEMBERED = 64
_QUOTED = re.compile(r'"[^"]*"')
_QUALITY = re.compile(r";\s*q\s*=\s*(\d+\.?\d*|\.\d+)", re.IGNORECASE)

# What is served when none of the proper types is acceptable. Generic SPARQL clients send one Accept header
# whatever the form of the query.
_GRAPH_FALLBACKS = {
    PLAIN_JSON: writing.JSON_LD,
    **dict.fromkeys(("application/xml", "text/xml"), writing.RDF_XML),
    **dict.fromkeys(("application/n-quads", "text/plain"), writing.N_TRIPLES),
    **dict.fromkeys(("application/trig", "application/x-turtle", "text/n3"), writing.TURTLE),
    **dict.fromkeys(results.MEDIA_TYPES, writing.TURTLE),
}
_RESULT_FALLBACKS = {
    PLAIN_JSON: results.JSON,
    **dict.fromkeys(("application/xml", "text/xml"), results.XML),
    **dict.fromkeys(writing.MEDIA_TYPES, results.JSON),
}


def graph_type() -> str:
    return _required(writing.MEDIA_TYPES, _GRAPH_FALLBACKS)


def dataset_type() -> str:
    return _required(
        writing.DATASET_MEDIA_TYPES, {PLAIN_JSON: writing.JSON_LD, "text/plain": writing.N_QUADS}
    )


def pretty_type(media_type: str) -> str:
    """Turtle or TriG, if the client takes it at all. No other format has a pretty form."""
    if not _chosen((media_type,), {name: to for name, to in _GRAPH_FALLBACKS.items() if to == media_type}):
        raise NotAcceptable(
            f"with `pretty`, this resource is available only as {media_type}",
            hint="Ask for that format, or leave out `pretty`.",
        )
    return media_type


def results_type() -> str:
    return _required(results.MEDIA_TYPES, _RESULT_FALLBACKS)


def one_of(*offers: str) -> str:
    return _required(offers, {})


def metadata_type() -> str:
    """The reply to a write is never refused for its type, since the write has happened."""
    offers = (*writing.MEDIA_TYPES, PLAIN_JSON)
    if request.method in ("GET", "HEAD"):
        return _required(offers, _GRAPH_FALLBACKS)
    return _chosen(offers, _GRAPH_FALLBACKS) or writing.TURTLE


def _required(offers: tuple[str, ...], fallbacks: Mapping[str, str]) -> str:
    if chosen := _chosen(offers, fallbacks):
        return chosen
    raise NotAcceptable(f"this resource is available as {', '.join(offers)}")


def _chosen(offers: tuple[str, ...], fallbacks: Mapping[str, str]) -> str | None:
    header = request.headers.get("Accept", "")
    return _best(header, offers) or fallbacks.get(_best(header, tuple(fallbacks)) or "")


@lru_cache(_MOST_REMEMBERED)
def _best(header: str, offers: tuple[str, ...]) -> str | None:
    """A client sends the same header with each request."""
    accepted = MIMEAccept(_ranges(header))
    return accepted.best_match(offers) if accepted else offers[0]


def _ranges(header: str) -> Iterator[tuple[str, float]]:
    """Also in the loose form that Java sends by default, `*; q=.2`, which Werkzeug would drop."""
    for item in parse_list_header(header):
        name, quality = item.partition(";")[0].strip(), _QUALITY.search(_QUOTED.sub("", item))
        if name:
            yield "*/*" if name == "*" else name, min(float(quality[1]), 1) if quality else 1
