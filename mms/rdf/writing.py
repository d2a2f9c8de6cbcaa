"""Triples as a document, written piece by piece."""

import heapq
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from itertools import islice
from typing import IO, cast

import pyoxigraph as ox

from mms import batching
from mms.errors import NotAcceptable
from mms.rdf.results import Emit, keep_carriage_returns
from mms.rdf.terms import RDF, XSD, Triple, ntriples, parse_unchecked, split, text_of

TURTLE = "text/turtle"
N_TRIPLES = "application/n-triples"
JSON_LD = "application/ld+json"
RDF_XML = "application/rdf+xml"
MEDIA_TYPES = (TURTLE, N_TRIPLES, JSON_LD, RDF_XML)

W3C_PREFIXES = {
    "rdf": RDF,
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "owl": "http://www.w3.org/2002/07/owl#",
    "xsd": XSD,
}

_SORTED_IN_MEMORY = 100_000
_BATCH = 10_000
_ENDS_IN_XML_NAME = re.compile(r"[^\W\d][\w.-]*>\Z")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_graph(
    triples: Iterable[Triple], media_type: str, emit: Emit, prefixes: Mapping[str, str] = W3C_PREFIXES
) -> None:
    batches = _sorted_batches(map(_fit_for_xml, triples) if media_type == RDF_XML else triples)
    if media_type == N_TRIPLES:
        for batch in batches:
            emit(ntriples(batch).encode())
        return
    ox.serialize(
        (quad for batch in batches for quad in parse_unchecked(batch)),
        cast(IO[bytes], _Output(emit, media_type)),
        ox.RdfFormat.from_media_type(media_type),
        prefixes=dict(prefixes) if media_type == TURTLE else None,
    )


def in_order(triples: Iterable[Triple]) -> Iterator[Triple]:
    """Sorted, by way of temporary files if there are many."""
    remaining = iter(triples)
    with ExitStack() as files:
        runs: list[Iterable[Triple]] = []
        while len(run := sorted(islice(remaining, _SORTED_IN_MEMORY))) == _SORTED_IN_MEMORY:
            file = files.enter_context(tempfile.TemporaryFile("w+", encoding="utf-8", newline="\n"))
            file.writelines(f"{triple}\n" for triple in run)
            file.seek(0)
            runs.append(line[:-1] for line in file)
        yield from heapq.merge(*runs, run)


def document(triples: Iterable[Triple], media_type: str, prefixes: Mapping[str, str]) -> bytes:
    pieces: list[bytes] = []
    write_graph(triples, media_type, pieces.append, prefixes)
    return b"".join(pieces)


def _sorted_batches(triples: Iterable[Triple]) -> Iterator[list[Triple]]:
    """Sorting brings the triples of a subject together, and gives a small model one spelling."""
    return map(sorted, batching.batches(triples, _BATCH))


def _fit_for_xml(triple: Triple) -> Triple:
    _, predicate, object_ = split(triple)
    hint = "Ask for Turtle, N-Triples or JSON-LD."
    if not _ENDS_IN_XML_NAME.search(predicate[-200:]):
        raise NotAcceptable(f"RDF/XML cannot express the predicate {predicate[:200]}", hint=hint)
    if object_[0] == '"' and "\\" in object_ and _NOT_IN_XML.search(text_of(object_)):
        raise NotAcceptable(f"XML cannot hold a control character in {object_[:200]}", hint=hint)
    return triple


class _Output:
    def __init__(self, emit: Emit, media_type: str) -> None:
        self._emit, self._is_xml = emit, media_type == RDF_XML

    def write(self, data: bytes) -> int:
        self._emit(keep_carriage_returns(data) if self._is_xml else data)
        return len(data)

    def flush(self) -> None:
        """Nothing is held."""
