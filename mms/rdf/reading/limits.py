"""How large a file's parts may be.

pyoxigraph recurses over some input and copies other input many times, and neither can be interrupted, so
each format is checked before the parser sees it.
"""

from typing import NamedTuple

from mms.errors import LimitExceeded, TooLarge
from mms.rdf.terms import MAX_TERM_BYTES, MAX_TERM_DEPTH

_MIB = 1024 * 1024


class Limit(NamedTuple):
    most: int
    what: str

    def check(self, count: int) -> None:
        if count > self.most:
            raise self.exceeded()

    def exceeded(self, where: str = "") -> LimitExceeded:
        return LimitExceeded(f"{where}the file has more than {self.most:,} {self.what}")


TURTLE_NESTING = Limit(2_000, "levels of nested brackets")
TERM_NESTING = Limit(MAX_TERM_DEPTH, "levels of triples inside triples")
XML_NESTING = Limit(2_000, "levels of nested XML elements")
JSON_NESTING = Limit(200, "levels of nested JSON objects and arrays")
NAMESPACE_LENGTH = Limit(8_192, "characters in a namespace or base IRI")
XML_ATTRIBUTES = Limit(1_000, "attributes on one XML element")
XML_DECLARED_ATTRIBUTES = Limit(1_000, "attributes declared in its DTD")
XML_ADDED_NODES = Limit(100_000, "XML elements and attributes that come from entities or defaults")
XML_NAMESPACES = Limit(1_000, "XML namespaces in scope")
XML_ENTITIES = Limit(1_000, "XML entities")
ENTITY_LENGTH = Limit(65_536, "characters in the expansion of one XML entity")
CONTEXT_PREFIXES = Limit(500, "terms in one JSON-LD context that other terms build on")

MAX_TOKEN_CHARACTERS = 2 * MAX_TERM_BYTES
"""Of a term, tag or comment as it is written. pyoxigraph's buffer holds no more."""

FREE_EXPANSION = 256 * _MIB
EXPANSION_PER_BYTE = 32


class Budget:
    """The characters that one pass over a file may produce, since a short name can stand for long text."""

    def __init__(self, file_size: int) -> None:
        self.left = FREE_EXPANSION + EXPANSION_PER_BYTE * file_size

    def spend(self, characters: int) -> None:
        self.left -= characters
        if self.left < 0:
            raise expands_too_far()


def expands_too_far() -> LimitExceeded:
    return LimitExceeded(
        "prefixes, entities, contexts or nesting expand the file to more than "
        f"{FREE_EXPANSION // _MIB} MiB plus {EXPANSION_PER_BYTE} times its size"
    )


def term_too_large(which: str = "a literal, IRI or comment") -> TooLarge:
    return TooLarge(
        f"{which} is larger than the limit of {MAX_TERM_BYTES // _MIB} MiB for one term",
        hint="Keep large content outside the model and refer to it by an IRI.",
    )
