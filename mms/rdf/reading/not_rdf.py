"""What a file is if it is not RDF, and what its sender can do about that.

Each pattern matches only a beginning that no RDF has. Text is looked at only after it has failed to read, so
a wrong guess could hide the position of a syntax error, but cannot turn away a valid file.
"""

import json
import re
from contextlib import suppress
from typing import NamedTuple

from mms.rdf.decoding import with_line_feeds
from mms.rdf.reading import formats, quads

HEAD_BYTES = 256 * 1024
"""Enough to see past a licence or a list of entities."""


class Foreign(NamedTuple):
    what: str
    hint: str


_ROBOT = (
    "Convert it to Turtle with ROBOT, `robot convert --input FILE --output model.ttl`, "
    "or save it as Turtle from Protégé."
)
_RIOT = "Convert it with Apache Jena: `riot --syntax={} --output=turtle FILE > model.ttl`.".format
_UNPACK = "Unpack it and send the RDF file itself."
_RECOMPRESS = "Decompress it first. The only compression that the service reads is gzip."
_EXPORT = "Send the model as RDF: export it from its tool as Turtle, RDF/XML or JSON-LD."
_SEND = "Send it to the branch's `/{0}`, or give it to `mms {0}`.".format

_BINARY = {
    rb"\x1f\x8b": Foreign("compressed with gzip", "Send the header `Content-Encoding: gzip` with it."),
    rb"PK\x03\x04.{26}(?:\[Content_Types\]|_rels/|docProps/|xl/|mimetypeapplication/vnd\.oasis)": Foreign(
        "an Office document in a ZIP archive", _EXPORT
    ),
    rb"PK\x03\x04|PK\x05\x06": Foreign("a ZIP archive", _UNPACK),
    rb"7z\xbc\xaf": Foreign("a 7-Zip archive", _UNPACK),
    rb"[\w./][^\0\n]{0,98}\0{1,99}[0-7 \0]{56}.{101}ustar[\0 ]": Foreign("a tar archive", _UNPACK),
    rb"BZh\d1AY": Foreign("compressed with bzip2", _RECOMPRESS),
    rb"\xfd7zXZ": Foreign("compressed with xz", _RECOMPRESS),
    rb"\x28\xb5\x2f\xfd": Foreign("compressed with Zstandard", _RECOMPRESS),
    rb"\$HDT": Foreign("an HDT file", "Convert it with HDT's own tool: `hdt2rdf FILE model.nt`."),
    rb"%PDF-": Foreign("a PDF document", _EXPORT),
    rb"SQLite format 3": Foreign("an SQLite database", _EXPORT),
}

_OWL_XML = Foreign("an ontology in OWL/XML, not RDF/XML", _ROBOT)
_HTML = Foreign(
    "an HTML page, not RDF",
    "If you downloaded it, the link led to a page about the file or to a sign-in. Get the raw file.",
)
_XMI = Foreign("a model in XMI, not RDF/XML", _EXPORT)
_RESULTS = Foreign(
    "the results of a SPARQL SELECT or ASK query, not RDF", "Use a CONSTRUCT query, whose result is a graph."
)
_BY_XML_ROOT = {
    "ontology": _OWL_XML,
    "html": _HTML,
    "xmi": _XMI,
    "sparql": _RESULTS,
    "trix": Foreign("TriX, which the service does not read", _RIOT("trix")),
}
_XML_ROOT = re.compile(
    r"""(?: \s++ | <\?.*?\?> | <!--.*?--> | <!DOCTYPE[^\[>]*+(?:\[.*?\]\s*+)?> )*+
        <(?P<tag>(?:[\w.-]++:)?(?P<name>[\w.-]++)) (?P<attributes>\s[^>]*+|/)?>""",
    re.VERBOSE | re.DOTALL,
)
_SIGN_OF_RDF = re.compile(r"\brdf:\w++\s*+=|\A<rdf:|\A<(?:[\w.-]++:)?(?:RDF|Description)\b")

_COMMENTS = r"(?:\s++|\#[^\n]*+)*+"
_DECLARATION = r"""(?i:PREFIX|BASE)\b[^<\n]*+<[^>]*+>|(?i:VERSION)\s*+["'][\w.-]*+["']"""
_PROLOGUE = rf"{_COMMENTS}(?:(?:{_DECLARATION}){_COMMENTS})*+"
_OBO_TAGS = "format-version|data-version|ontology|date|saved-by|auto-generated-by|default-namespace"
_JSON_KEY = r'\s*+\{\s*+"'
_WITHOUT_JSON_LD = r'(?![^\0]*"@(?:context|id|type)")'
_CELL = r'(?:"[^"\n]*+"|\w[\w ()/.-]*+)'

_TEXT = {
    r"\s*+(?i:<!doctype\s++html)": _HTML,
    r"version https://git-lfs\.": Foreign(
        "a Git LFS pointer, not the file that it stands for", "Run `git lfs pull`, and send the file again."
    ),
    r"--[^\n]*+\n(?i:content-disposition: *form-data)": Foreign(
        "a multipart form, not a file", "Send the file as the whole body: with curl, `--data-binary @FILE`."
    ),
    r"[\w ./\\:~-]{1,250}\.(?:ttl|nt|nq|trig|rdf|owl|xml|json|jsonld|gz)\s*+\Z": Foreign(
        "the name of a file, not its content", "With curl, put @ before the name: `--data-binary @FILE`."
    ),
    rf"{_COMMENTS}(?:Prefix|Ontology)\s*+\(": Foreign("an ontology in OWL's functional syntax", _ROBOT),
    rf"{_COMMENTS}(?:Prefix:\s*+[\w.-]*+:\s*+<|Ontology:(?:\s|<|\Z)|Class:\s|ObjectProperty:\s)": Foreign(
        "an ontology in OWL's Manchester syntax", _ROBOT
    ),
    rf"(?:\s++|[!#][^\n]*+|(?!(?:{_OBO_TAGS}): )[\w-]++: [^\n]*+)*+"
    rf"(?:(?:{_OBO_TAGS}): |format-version:|\[(?:Term|Typedef|Instance)\])": Foreign(
        "an ontology in the OBO format", _ROBOT
    ),
    rf'{_JSON_KEY}graphs"\s*+:\s*+\[\s*+\{{{_WITHOUT_JSON_LD}': Foreign(
        "an ontology in OBO Graphs JSON, not JSON-LD", _ROBOT
    ),
    rf'{_JSON_KEY}(?:head|results)"\s*+:\s*+\{{\s*+(?:\}}|"(?:vars|link|bindings)")'
    + _WITHOUT_JSON_LD: _RESULTS,
    r"\?\w++(?:\t\?\w++)*+\n": _RESULTS,
    rf'{_JSON_KEY}[^"@]++"\s*+:\s*+\{{\s*+"\w++:[^"]++"\s*+:\s*+\[\s*+\{{\s*+"(?:type|value)"'
    + _WITHOUT_JSON_LD: Foreign("RDF/JSON, not JSON-LD", _RIOT("rdfjson")),
    rf"{_PROLOGUE}(?i:SELECT|CONSTRUCT|ASK|DESCRIBE)[\s{{*]": Foreign("a SPARQL query", _SEND("query")),
    rf"{_PROLOGUE}(?i:INSERT|DELETE|CLEAR|DROP|WITH)[\s{{]": Foreign("a SPARQL Update", _SEND("update")),
    rf'{_COMMENTS}(?:TX\s*+\.|H \w++ |PA "|[AD] [<_])': Foreign(
        "an RDF Patch", f"{_SEND('update')} Its media type is application/rdf-patch."
    ),
    r"(?:\s++|//[^\n]*+|(?s:/\*.*?\*/))*+(?:(?:standard )?library )?package\s[^\n{]++\s*+\{": Foreign(
        "a model in a textual notation such as SysML v2's, not RDF", _EXPORT
    ),
    rf"(?:sep=.\n)?{_CELL}?([,;\t]){_CELL}(?:\1{_CELL}?)*+\n": Foreign(
        "a table such as CSV, not RDF",
        f"Map its rows to triples, with a tool such as Tarql, and send those as Turtle. {formats.HINT}",
    ),
}


def identify_binary(head: bytes) -> Foreign | None:
    return next((kind for start, kind in _BINARY.items() if re.match(start, head, re.DOTALL)), None)


def identify_text(head: str) -> Foreign | None:
    head = with_line_feeds(_unwrapped(head.lstrip("\ufeff")).lstrip("\ufeff"))
    return _of_xml(head) or next((kind for start, kind in _TEXT.items() if re.match(start, head)), None)


def _unwrapped(head: str) -> str:
    """Flexo's Python client sends a file as one JSON string, of which this may be only the beginning."""
    if string := re.fullmatch(r'("(?:[^"\\]++|\\u....|\\[^u])*+)(?:"\s*+|\\.{0,4}|)', head):
        with suppress(ValueError):
            return str(json.loads(f'{string[1]}"'))
    return head


def _of_xml(head: str) -> Foreign | None:
    if not (root := _XML_ROOT.match(head)) or _SIGN_OF_RDF.search(head[root.start("tag") - 1 : root.end()]):
        return None
    attributes = root["attributes"] or ""
    # Without any of these, the tag could be the IRI that a Turtle file begins with.
    is_page = root["name"].lower() == "html" and re.search(r"(?i)<(?:head|body|title)\b", head)
    if not (is_page or "=" in attributes or attributes == "/" or f"</{root['tag']}>" in head):
        return None
    if "xmi:version" in attributes:
        return _XMI
    return _BY_XML_ROOT.get(root["name"].lower()) or Foreign(
        f"XML, not RDF/XML: its root is <{quads.shorten(root['tag'])}>, not <rdf:RDF>", _EXPORT
    )
