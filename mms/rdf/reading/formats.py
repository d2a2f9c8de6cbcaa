"""Which format a body has. Content decides, because clients so often send a wrong media type."""

import re
from enum import Enum, auto

import pyoxigraph as ox

from mms.rdf.reading.source import Source


class Family(Enum):
    TURTLE = auto()
    XML = auto()
    JSON = auto()
    JSON_STRING = auto()


JSON_LD = "application/ld+json"
TURTLE_MEDIA_TYPES = ("text/turtle", "application/n-triples", "application/trig", "application/n-quads")
MEDIA_TYPES = (*TURTLE_MEDIA_TYPES, "application/rdf+xml", JSON_LD)
HINT = f"Use one of these formats, which over HTTP goes in Content-Type: {', '.join(MEDIA_TYPES)}."

_HEAD_CHARACTERS = 4096

# No valid file of Turtle's family begins in one of these ways.
_XML = re.compile(r"""<\?[\w-]+\s|<!--|<!DOCTYPE\s|<html>\s*<(?:head|body)|<[\w:.-]+\s+[\w:.-]+\s*=""", re.I)
_JSON = re.compile(r"""/[/*]|\{\s*(?:["'/]|\}\s*\Z)|\[\s*(?:[\[{"\d-]|\]\s*\Z)""")

# A file whose declaration can be read this way has one byte for each ASCII character.
_XML_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*?encoding\s*=\s*["']([A-Za-z][\w.-]*)["']""")
_WIDE = re.compile(r"utf-?(?:16|32)|ucs|unicode|iso-10646", re.I)


def recognise(source: Source) -> Family:
    head = ""
    for chunk in source.chunks:
        head = (head + chunk).lstrip()
        if len(head) > _HEAD_CHARACTERS:
            break
    if head.startswith('"'):
        return Family.JSON_STRING
    if _JSON.match(head):
        return Family.JSON
    return Family.XML if _XML.match(head) else Family.TURTLE


def turtle_syntaxes(media_type: str) -> list[ox.RdfFormat]:
    """Between them these read the whole family. The likeliest is first, since a late failure costs a pass."""
    formats = ox.RdfFormat
    first = {
        "application/n-triples": [formats.N_TRIPLES],
        "application/n-quads": [formats.N_QUADS],
        "application/trig": [],
    }.get(media_type, [formats.TURTLE])
    return [*first, *(syntax for syntax in (formats.TRIG, formats.N_QUADS) if syntax not in first)]


def names_rdf(media_type: str) -> bool:
    return media_type != "text/plain" and ox.RdfFormat.from_media_type(media_type) is not None


def is_generic(media_type: str) -> bool:
    """Whether a client may have sent this type without being told to."""
    return media_type in (
        "",
        "*/*",
        "text/plain",
        "application/octet-stream",
        "application/x-www-form-urlencoded",
    )


def declared_xml_encoding(head: bytes) -> str | None:
    declaration = _XML_ENCODING.match(head)
    name = declaration[1].decode() if declaration else None
    # .NET declares UTF-16 for whatever it writes to a string, however that is saved later.
    return None if name is None or _WIDE.match(name) else name
