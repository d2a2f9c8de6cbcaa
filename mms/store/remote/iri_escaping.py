"""Keeps IRIs intact on their way through a remote store's parsers.

Jena removes dot segments from any IRI in SPARQL text, and fails on ill-formed literals of the composite
datatypes. Such IRIs travel and are stored with a mark that hides what Jena would react to. One that
already has marks gets one more, so the escape can always be undone.
"""

import re
from collections.abc import Callable

from mms.rdf.terms import Term

MARK = ";rdf-mms"
_COMPOSITE = "/SPARQL-CDTs"
DELICATE = rf"[/:]\.{{1,2}}|{_COMPOSITE}"
# It begins with fixed text, which `re` finds many times faster than one of several characters.
_DOT_SEGMENT = re.compile(r"\.(?<=[/:]\.)\.?[;/?#>]")
_TERM = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"|(<[^<>"\s]*+>)', re.ASCII)
_UNMARKED = re.compile(f"((?:{DELICATE})(?:{MARK})*)(?=[/?#>])")
_MARKED = re.compile(f'((?:{DELICATE})(?:{MARK})*){MARK}(?=[/?#">])'.encode())
_JSON_IRI = re.compile(rb'(?:"type"\s*:\s*"uri"\s*,\s*"value"|"datatype")\s*:\s*"[^"]*"')


def escape(text: str) -> str:
    """The text is SPARQL or N-Triples whose terms are canonical."""
    if _COMPOSITE not in text and not _DOT_SEGMENT.search(text):
        return text
    return replace_iris(text, lambda iri: _UNMARKED.sub(rf"\1{MARK}", iri))


def replace_iris(text: str, replacement: Callable[[Term], str]) -> str:
    """Passes over what only looks like an IRI, inside a literal."""
    return _TERM.sub(lambda term: replacement(term[1]) if term[1] else term[0], text)


def unescape(ntriples: bytes) -> bytes:
    if MARK.encode() not in ntriples:
        return ntriples
    return replace_iris(ntriples.decode(), lambda iri: _MARKED.sub(rb"\1", iri.encode()).decode()).encode()


def unescape_results(lines: bytes) -> bytes:
    """Undo the escape in whole lines of SPARQL JSON results."""
    if MARK.encode() not in lines:
        return lines
    return _JSON_IRI.sub(lambda iri: _MARKED.sub(rb"\1", iri[0]), lines)
