"""Users' RDF files as canonical triples.

An upload replaces a model, so input that is not understood is an error and never an empty graph. Nothing
that a file refers to is ever loaded.
"""

import io
from collections.abc import Mapping
from typing import BinaryIO

from mms.errors import BadEncoding, BadRdf, NotAllowed, UnsupportedMediaType
from mms.rdf.decoding import EncodedText, choose_encoding
from mms.rdf.reading import formats, jsonld, not_rdf, quads, rdfxml, turtle
from mms.rdf.reading.formats import Family
from mms.rdf.reading.quads import Document, refuse_rdf_12
from mms.rdf.reading.source import Source
from mms.rdf.terms import Triple

__all__ = ["Document", "read_dataset", "read_document", "read_turtle", "refuse_rdf_12"]

_HEAD_BYTES = 1024


def read_document(body: BinaryIO, media_type: str | None, charset: str | None, base: str) -> Document:
    """Read the one graph in a seekable body, resolving relative IRIs against `base`.

    Raises BadRdf, BadEncoding, NotAllowed, LimitExceeded, TooLarge or UnsupportedMediaType.
    """
    return _read_body(body, media_type, charset, base, is_dataset=False)


def read_dataset(body: BinaryIO, media_type: str | None, charset: str | None, base: str) -> Document:
    """Like `read_document`, for any number of graphs. The triples of named graphs are folded."""
    return _read_body(body, media_type, charset, base, is_dataset=True)


def read_turtle(text: str, base: str, prefixes: Mapping[str, str]) -> set[Triple]:
    """Read Turtle that may use `prefixes` without declaring them, and has nothing of RDF 1.2."""
    return turtle.read_with_prefixes(Source.of_text(text, base), prefixes).triples


def _read_body(
    body: BinaryIO, media_type: str | None, charset: str | None, base: str, *, is_dataset: bool
) -> Document:
    media_type = (media_type or "").partition(";")[0].strip().lower()
    size = body.seek(0, io.SEEK_END)
    body.seek(0)
    head = body.read(_HEAD_BYTES)
    if binary := not_rdf.identify_binary(head):
        raise UnsupportedMediaType(f"the body is {binary.what}", hint=binary.hint)
    encoding = choose_encoding(head, charset or formats.declared_xml_encoding(head))
    source = Source(EncodedText(body, encoding), size, base, is_dataset)
    may_be_rdf = size == 0 or formats.names_rdf(media_type) or formats.is_generic(media_type)
    try:
        return _read(source, media_type) if may_be_rdf else _read_despite_label(source, media_type)
    except (BadRdf, BadEncoding, NotAllowed, UnsupportedMediaType) as error:
        body.seek(0)
        if kind := not_rdf.identify_text(body.read(not_rdf.HEAD_BYTES).decode(encoding, "replace")):
            refusal = BadRdf if may_be_rdf else UnsupportedMediaType
            raise refusal(f"this is {kind.what}", hint=kind.hint) from error
        raise


def _read(source: Source, media_type: str) -> Document:
    match formats.recognise(source):
        case Family.XML:
            return rdfxml.read(source)
        case Family.JSON:
            return jsonld.read(source, is_labelled=media_type == formats.JSON_LD)
        case Family.JSON_STRING:
            return _read_wrapped(source, media_type)
        case Family.TURTLE:
            return _read_as_turtle(source, media_type)


def _read_as_turtle(source: Source, media_type: str) -> Document:
    try:
        return turtle.read(source, formats.turtle_syntaxes(media_type))
    except BadRdf as error:
        if error.hint != BadRdf.hint or media_type in formats.TURTLE_MEDIA_TYPES:
            raise
        detail = f"{quads.without_position(error)} (read as Turtle: it does not begin like JSON-LD or XML)"
        raise BadRdf(detail, error.line, error.column, hint=formats.HINT) from error


def _read_wrapped(source: Source, media_type: str) -> Document:
    """Flexo's Python client sends the file as one JSON string. Positions are those within the string."""
    text = jsonld.load(source)
    inner = Source.of_text(text, source.base, is_dataset=source.is_dataset)
    if not text.strip() or formats.recognise(inner) is Family.JSON_STRING:
        raise BadRdf("the body is a JSON string that holds no RDF", hint=formats.HINT)
    return _read(inner, media_type)


def _read_despite_label(source: Source, media_type: str) -> Document:
    """Read a body whose media type names something other than RDF, in case the type is wrong."""
    unsupported = f"{quads.shorten(media_type)} is not an RDF format, and the body does not read as one"
    try:
        document = _read(source, media_type)
    except (BadRdf, BadEncoding) as error:
        raise UnsupportedMediaType(f"{unsupported}: {error.detail}", hint=formats.HINT) from error
    if not document.triples:
        raise UnsupportedMediaType(unsupported, hint=formats.HINT)
    return document
