"""Terms and triples as canonical N-Triples text.

Text is compact, hashes and sorts at C speed, and is valid SPARQL as it stands. Canonical means the
spelling of `str()` on a pyoxigraph term, so two terms are the same exactly when their texts are.
"""

import json
import re
from collections.abc import Iterable
from typing import TypeAlias

import pyoxigraph as ox

Term: TypeAlias = str
"""`<iri>`, `_:label`, `"text"`, `"text"@tag` or `"text"^^<datatype>`."""

Triple: TypeAlias = str
"""Three terms joined by single spaces, with no closing dot and no line break."""

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
XSD = "http://www.w3.org/2001/XMLSchema#"
RDF_TYPE = f"<{RDF}type>"
RDF_NIL = f"<{RDF}nil>"

BLANK_SCHEME = "a-mms-blank:"
"""Stores hold `_:x` as the IRI `a-mms-blank:x`. It sorts before other IRIs, as a blank node must."""

MASK_PATTERN = f"{BLANK_SCHEME}(?:invalid:)?(?={re.escape(XSD)})"
"""What stands before the real datatype of a literal that mms.rdf.masks has masked."""

BLANK_LABEL = "b[0-9a-f]{24}"
"""The pattern of every blank-node label in a stored model."""

MAX_TERM_BYTES = 7 * 1024 * 1024
"""Of a term's canonical text in UTF-8. pyoxigraph cannot read a term of over 8 MiB in JSON results."""

_STORED_BLANK = re.compile(f"<{BLANK_SCHEME}({BLANK_LABEL})>")
_MASK = re.compile(rf'"\^\^<{MASK_PATTERN}')


def iri(value: str) -> Term:
    """Raise ValueError unless the value is an absolute IRI."""
    return str(ox.NamedNode(value))


def is_iri(value: str) -> bool:
    try:
        return bool(iri(value))
    except ValueError:
        return False


def literal(text: str, datatype: str | None = None) -> Term:
    quoted = str(ox.Literal(text))
    return quoted if datatype is None else f"{quoted}^^<{datatype}>"


def text_of(term: Term) -> str:
    """The lexical form of a literal. Canonical N-Triples uses only escapes that JSON has too."""
    return str(json.loads(term[: term.rfind('"') + 1], strict=False))


def literal_parts(term: Term) -> tuple[str, str | None, str | None]:
    """Its text, language and datatype."""
    suffix = term[term.rfind('"') + 1 :]
    if suffix.startswith("@"):
        return text_of(term), suffix[1:], None
    return text_of(term), None, suffix[3:-1] or None


def split(triple: Triple) -> tuple[Term, Term, Term]:
    subject, predicate, object_ = triple.split(" ", 2)
    return subject, predicate, object_


def has_blank(triple: Triple) -> bool:
    return "_:" in triple and (triple[0] == "_" or split(triple)[2][0] == "_")


def term_to_store(term: Term) -> Term:
    return f"<{BLANK_SCHEME}{term[2:]}>" if term[0] == "_" else term


def term_from_store(term: Term) -> Term:
    """Give back a blank node for the IRI that stands for it, and a masked literal as it was written."""
    if BLANK_SCHEME not in term:
        return term
    if term[0] == '"':
        mask = _MASK.match(term, term.rfind('"'))
        return f'{term[: mask.start()]}"^^<{term[mask.end() :]}' if mask else term
    blank = _STORED_BLANK.fullmatch(term)
    return f"_:{blank[1]}" if blank else term


def to_store(triple: Triple) -> Triple:
    """Turn blank nodes into the IRIs that stand for them."""
    return " ".join(map(term_to_store, split(triple))) if "_:" in triple else triple


def from_store(triple: Triple) -> Triple:
    return " ".join(map(term_from_store, split(triple))) if BLANK_SCHEME in triple else triple


def ntriples(triples: Iterable[Triple]) -> str:
    text = " .\n".join(triples)
    return text and text + " .\n"


def lines(triples: Iterable[Triple]) -> list[str]:
    """As JSON gives triples: sorted lines of N-Triples."""
    return [f"{triple} ." for triple in sorted(triples)]


def bare(term: Term) -> str:
    """As JSON gives a term: an IRI has no brackets."""
    return term[1:-1] if term[0] == "<" else term


def parse_unchecked(triples: Iterable[Triple]) -> ox.QuadParser:
    """Turn triples that are already canonical back into pyoxigraph's values."""
    return ox.parse(ntriples(triples), ox.RdfFormat.N_TRIPLES, lenient=True)
