"""Triples as a document, written piece by piece."""

import re
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import IO, NamedTuple, cast

import pyoxigraph as ox

from mms.errors import NotAcceptable
from mms.rdf.chunks import Chunk, chunks_of, lines_of, triples_of
from mms.rdf.results import Emit, Output, keep_carriage_returns
from mms.rdf.sorting import Sorter
from mms.rdf.terms import CLOSING, RDF, XSD, Triple, leaves, split, text_of

TURTLE = "text/turtle"
N_TRIPLES = "application/n-triples"
JSON_LD = "application/ld+json"
RDF_XML = "application/rdf+xml"
MEDIA_TYPES = (TURTLE, N_TRIPLES, JSON_LD, RDF_XML)
TRIG = "application/trig"
N_QUADS = "application/n-quads"
DATASET_MEDIA_TYPES = (TRIG, N_QUADS, JSON_LD)

W3C_PREFIXES = {
    "rdf": RDF,
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "owl": "http://www.w3.org/2002/07/owl#",
    "xsd": XSD,
}

_BATCH_LINES = 10_000
_BATCH_BYTES = 16 * 1024 * 1024
_END_OF_TRIPLE_TERM = f"{CLOSING} .\n".encode()
_TRIPLE_TERM_HINT = "Ask for Turtle or N-Triples."
_XML_SYNTAX = {
    f"<{RDF}{name}>"
    for name in (
        *("RDF", "Description", "ID", "about", "parseType", "resource", "nodeID", "datatype", "li"),
        *("aboutEach", "aboutEachPrefix", "bagID"),
    )
}
_PREDICATE = re.compile(rb"\n[^ ]*+ ([^ ]*+)")
_ENDS_IN_XML_NAME = re.compile(r"[^\W\d][\w.-]*>\Z")
_MAY_ESCAPE_A_CONTROL = re.compile(rb"\\[ubf]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class _Frame(NamedTuple):
    """What Oxigraph writes around the triples, and what joins the insides of two documents."""

    head: re.Pattern[bytes]
    joint: bytes
    tail: bytes


_FRAMES = {
    TURTLE: _Frame(re.compile(rb"(?:@prefix .*\n)*"), b"", b""),
    JSON_LD: _Frame(re.compile(rb"\["), b",", b"]"),
    RDF_XML: _Frame(re.compile(rb"<\?xml.*\n<rdf:RDF[^>]*>"), b"", b"\n</rdf:RDF>"),
}


class GraphWriter:
    """Sorts in batches, which brings a subject's triples together and gives a small graph one spelling.

    An engine pushes its results, and Oxigraph's writers pull. So each batch is written as a document, and
    those are joined.
    """

    def __init__(self, media_type: str, prefixes: Mapping[str, str], emit: Emit) -> None:
        self._media_type, self._emit = media_type, emit
        self._prefixes = dict(prefixes) if media_type == TURTLE else None
        self._held: list[bytes] = []
        self._held_bytes, self._has_begun = 0, False

    def write(self, chunk: Chunk) -> None:
        if self._has_begun and self._media_type == N_TRIPLES:
            self._emit(chunk)
            return
        self._held += lines_of(chunk)
        self._held_bytes += len(chunk)
        if len(self._held) > _BATCH_LINES or self._held_bytes > _BATCH_BYTES:
            self._write_batch()

    def finish(self) -> None:
        if self._held or not self._has_begun:
            self._write_batch()
        if frame := _FRAMES.get(self._media_type):
            self._emit(frame.tail)

    def _write_batch(self) -> None:
        batch = b"".join(sorted(self._held))
        self._emit(batch if self._media_type == N_TRIPLES else self._part_of_document(batch))
        self._held, self._held_bytes, self._has_begun = [], 0, True

    def _part_of_document(self, batch: Chunk) -> bytes:
        frame, syntax = _FRAMES[self._media_type], ox.RdfFormat.from_media_type(self._media_type)
        if is_xml := self._media_type == RDF_XML:
            _check_fit_for_xml(batch)
        elif self._media_type == JSON_LD:
            check_fit_for_json_ld(batch, _TRIPLE_TERM_HINT)
        text = ox.serialize(_parse(batch), format=syntax, prefixes=self._prefixes) or b""
        head = frame.head.match(text)
        if not head or not text.endswith(frame.tail):
            raise AssertionError(f"Oxigraph frames {self._media_type} in an unknown way")
        part = (frame.joint + text[head.end() :] if self._has_begun else text).removesuffix(frame.tail)
        return keep_carriage_returns(part) if is_xml else part


def write_graph(chunks: Iterable[Chunk], media_type: str, prefixes: Mapping[str, str], emit: Emit) -> None:
    writer = GraphWriter(media_type, prefixes, emit)
    for chunk in chunks:
        writer.write(chunk)
    writer.finish()


def write_sorted_turtle(chunks: Iterable[Chunk], prefixes: Mapping[str, str], emit: Emit) -> None:
    """The same triples always give the same bytes."""
    with Sorter() as sorter:
        for chunk in chunks:
            sorter.add(chunk)
        quads, output = chain.from_iterable(map(_parse, map(b"".join, sorter.batches()))), Output(emit)
        ox.serialize(quads, cast(IO[bytes], output), ox.RdfFormat.TURTLE, prefixes=dict(prefixes))
        output.finish()


def document(triples: Iterable[Triple], media_type: str, prefixes: Mapping[str, str]) -> bytes:
    pieces: list[bytes] = []
    write_graph(chunks_of(triples), media_type, prefixes, pieces.append)
    return b"".join(pieces)


def check_fit_for_json_ld(chunk: Chunk, hint: str) -> None:
    if (end := chunk.find(_END_OF_TRIPLE_TERM)) >= 0:
        term = split(chunk[chunk.rfind(b"\n", 0, end) + 1 : end].decode())[2] + CLOSING
        raise NotAcceptable(f"JSON-LD cannot express the triple term {term[:200]}", hint=hint)


def _parse(chunk: Chunk) -> ox.QuadParser:
    return ox.parse(chunk, ox.RdfFormat.N_TRIPLES, lenient=True)


def _check_fit_for_xml(chunk: Chunk) -> None:
    hint = "Ask for Turtle, N-Triples or JSON-LD."
    predicates = dict.fromkeys(map(bytes.decode, dict.fromkeys(_PREDICATE.findall(b"\n" + chunk))))
    if _END_OF_TRIPLE_TERM in chunk:
        hint = _TRIPLE_TERM_HINT
        for triple in triples_of([chunk]):
            predicates.update(dict.fromkeys(leaves(split(triple)[2])[1::2]))
    for predicate in predicates:
        if predicate in _XML_SYNTAX or not _ENDS_IN_XML_NAME.search(predicate[-200:]):
            raise NotAcceptable(f"RDF/XML cannot express the predicate {predicate[:200]}", hint=hint)
    if _MAY_ESCAPE_A_CONTROL.search(chunk):
        for triple in triples_of(filter(_MAY_ESCAPE_A_CONTROL.search, lines_of(chunk))):
            if _NOT_IN_XML.search(text_of(literal := leaves(split(triple)[2])[-1])):
                raise NotAcceptable(f"XML cannot hold a control character in {literal[:200]}", hint=hint)
