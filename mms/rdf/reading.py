"""Users' RDF files as canonical triples."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import BinaryIO

import pyoxigraph as ox

from mms.errors import BadRdf
from mms.rdf.decoding import decode_text
from mms.rdf.terms import Triple


@dataclass(frozen=True)
class Document:
    triples: set[Triple]
    prefixes: dict[str, str]


def read_document(body: BinaryIO, media_type: str | None, charset: str | None, base: str) -> Document:
    syntax = ox.RdfFormat.from_media_type(media_type or "") or ox.RdfFormat.TURTLE
    return _parse(decode_text(body.read(), charset), syntax, base)


def read_turtle(text: str, base: str, prefixes: Mapping[str, str]) -> set[Triple]:
    preamble = "".join(f"PREFIX {name}: <{iri}> " for name, iri in prefixes.items())
    return _parse(preamble + text, ox.RdfFormat.TURTLE, base).triples


def _parse(text: str, syntax: ox.RdfFormat, base: str) -> Document:
    parser = ox.parse(text, syntax, base_iri=base, without_named_graphs=True)
    try:
        return Document({str(quad.triple) for quad in parser}, parser.prefixes)
    except SyntaxError as error:
        raise BadRdf(error.msg, error.lineno, error.offset) from error
