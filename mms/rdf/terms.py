"""Terms and triples as canonical N-Triples text.

Text is compact, hashes and sorts at C speed, and is valid SPARQL as it stands. Canonical means the
spelling of `str()` on a pyoxigraph term, so two terms are the same exactly when their texts are.
"""

import json
import re
from collections.abc import Callable, Iterable
from typing import TypeAlias

import pyoxigraph as ox

Term: TypeAlias = str
"""`<iri>`, `_:label`, `"text"`, `"text"@tag`, `"text"@tag--rtl`, `"text"^^<datatype>` or `<<( s p o )>>`.

Only the object of a triple term can be a literal or another triple term. So a triple has at most one literal,
and nothing follows it but closing brackets.
"""

Triple: TypeAlias = str
"""Three terms joined by single spaces, with no closing dot and no line break.

That of a named graph has the graph's name inside its predicate: see mms.rdf.named_graphs.
"""

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
XSD = "http://www.w3.org/2001/XMLSchema#"
RDF_TYPE = f"<{RDF}type>"
RDF_NIL = f"<{RDF}nil>"
FIRST, REST, REIFIES = f"<{RDF}first>", f"<{RDF}rest>", f"<{RDF}reifies>"

BLANK_SCHEME = "a-mms-blank:"
"""Stores hold `_:x` as the IRI `a-mms-blank:x`. It sorts before other IRIs, as a blank node must."""

MASK_PATTERN = f"{BLANK_SCHEME}(?:invalid:)?(?={re.escape(XSD)})"
"""What stands before the real datatype of a literal that mms.rdf.masks has masked."""

BLANK_LABEL = "b[0-9a-f]{24}"
"""The pattern of every blank-node label in a stored model."""

MAX_TERM_BYTES = 7 * 1024 * 1024
"""Of a term's canonical text in UTF-8. pyoxigraph cannot read a term of over 8 MiB in JSON results."""

MAX_TERM_DEPTH = 32
"""Of triple terms inside one another. Both engines recurse over them."""

OPENING, CLOSING = "<<( ", " )>>"
DIRECTIONS = ("--ltr", "--rtl")

_RDF_12_ENDINGS = (CLOSING, *DIRECTIONS)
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
    """Its text, its language with any direction, and its datatype."""
    suffix = term[term.rfind('"') + 1 :]
    if suffix.startswith("@"):
        return text_of(term), suffix[1:], None
    return text_of(term), None, suffix[3:-1] or None


def split(triple: Triple) -> tuple[Term, Term, Term]:
    subject, predicate, object_ = triple.split(" ", 2)
    return subject, predicate, object_


def subject_of(triple: Triple) -> Term:
    return triple.partition(" ")[0]


def property_of(triple: Triple) -> str:
    """Its subject and its predicate, with a space between."""
    return triple[: triple.index(" ", triple.index(" ") + 1)]


def is_triple_term(term: Term) -> bool:
    return term.startswith(OPENING)


def is_rdf_12(text: str) -> bool:
    """Whether a term, or the object of a triple, is a triple term or has a direction."""
    return text.endswith(_RDF_12_ENDINGS)


def triple_term(subject: Term, predicate: Term, object_: Term) -> Term:
    return f"{OPENING}{subject} {predicate} {object_}{CLOSING}"


def inside(term: Term) -> tuple[Term, Term, Term]:
    """The three parts of a triple term."""
    return split(term[len(OPENING) : -len(CLOSING)])


def leaves(term: Term) -> list[Term]:
    """All within a triple term that is none itself, from left to right. Any other term is its own leaf."""
    found: list[Term] = []
    while is_triple_term(term):
        *pair, term = inside(term)
        found += pair
    return [*found, term]


def iris_in(term: Term) -> list[Term]:
    """The IRIs that it is or has within it, a literal's datatype included."""
    found = (leaf[leaf.rfind('"') + 3 :] if leaf[0] == '"' else leaf for leaf in leaves(term))
    return [each for each in found if each.startswith("<")]


def map_leaves(change: Callable[[Term], Term], term: Term) -> Term:
    if not is_triple_term(term):
        return change(term)
    subject, predicate, object_ = inside(term)
    return triple_term(change(subject), change(predicate), map_leaves(change, object_))


def without_closings(text: str) -> str:
    """A term or a triple, up to the end of its last leaf."""
    while text.endswith(CLOSING):
        text = text[: -len(CLOSING)]
    return text


def map_literal(change: Callable[[Term], Term], text: str) -> str:
    """Change the literal that a term or a triple must hold."""
    start, end = text.index('"'), len(without_closings(text))
    return text[:start] + change(text[start:end]) + text[end:]


def term_of(value: object) -> Term:
    """From pyoxigraph's value, whose own text for a triple term has no brackets."""
    return f"{OPENING}{value}{CLOSING}" if type(value) is ox.Triple else str(value)


def term_to_store(term: Term) -> Term:
    if term[0] == "_":
        return f"<{BLANK_SCHEME}{term[2:]}>"
    return map_leaves(term_to_store, term) if term[1] == "<" and is_triple_term(term) else term


def term_from_store(term: Term) -> Term:
    """Give back a blank node for the IRI that stands for it, and a masked literal as it was written."""
    if BLANK_SCHEME not in term:
        return term
    if term[0] == '"':
        mask = _MASK.match(term, term.rfind('"'))
        return f'{term[: mask.start()]}"^^<{term[mask.end() :]}' if mask else term
    if is_triple_term(term):
        return map_leaves(term_from_store, term)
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


def bare(term: Term) -> str:
    """As JSON gives a term: an IRI has no brackets."""
    return term[1:-1] if term[0] == "<" and not is_triple_term(term) else term


def parse_unchecked(triples: Iterable[Triple]) -> ox.QuadParser:
    """Turn triples that are already canonical back into pyoxigraph's values."""
    return ox.parse(ntriples(triples), ox.RdfFormat.N_TRIPLES, lenient=True)
