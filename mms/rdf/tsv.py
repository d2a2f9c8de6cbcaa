"""SPARQL results as TSV, which both engines write fastest, and whose terms are nearly those of N-Triples."""

import re
from functools import lru_cache

from mms.rdf.chunks import substituted
from mms.rdf.terms import CLOSING, OPENING, XSD, literal

_BARE = re.compile(rb"\t([^<\"_\t\n][^\t\n]*+)")
_TRIPLE_TERM = re.compile(rb"(\t<<\( [^\t\n]*+)")
_BEFORE_LAST_LEAF = re.compile(rb"\t((?:<<\( [^ ]++ [^ ]++ )++)")
_NUMBER = re.compile(rb"[+-]?[0-9]*+(?:(\.)[0-9]*+)?([eE][+-]?[0-9]++)?")
_INTEGER, _DECIMAL, _DOUBLE, _BOOLEAN = (
    f'\t"%b"^^<{XSD}{name}>'.encode() for name in ("integer", "decimal", "double", "boolean")
)
_TAG_WITH_CAPITALS = re.compile(rb'("@[a-z0-9-]*+[A-Z][A-Za-z0-9-]*+)(?=[\t\n]|\Z)')
_NOT_PLAIN = bytes([*range(0x09), *range(0x0B, 0x20), 0x7F, 0xEF, *b"\\"])
"""0xEF is the first byte of U+FFFE and U+FFFF."""
_PLAIN = bytes(range(256)).translate(None, _NOT_PLAIN)
_UNUSUAL_ESCAPE = re.compile(rb"\\[uU']")
_CHARACTER = re.compile(rb"(\\(?:u.{4}|U.{8}|.)|[\x00-\x08\x0b-\x1f\x7f]|\xef\xbf[\xbe\xbf])")


def canonical(text: bytes) -> bytes:
    """Spell each term as mms.rdf.terms does. The text has whole cells, and a tab before each literal.

    Raises ValueError for a cell that is no term.
    """
    if OPENING.encode() in text:
        text = substituted(_TRIPLE_TERM, _with_canonical_object, text)
    text = substituted(_TAG_WITH_CAPITALS, bytes.lower, substituted(_BARE, _typed, text))
    if (found := text.translate(None, _PLAIN)) and (
        found.translate(None, b"\\\xef")
        or _UNUSUAL_ESCAPE.search(text)
        or b"\xef\xbf\xbe" in text
        or b"\xef\xbf\xbf" in text
    ):
        return substituted(_CHARACTER, _as_in_a_literal, text)
    return text


def _with_canonical_object(cell: bytes) -> bytes:
    if not (start := _BEFORE_LAST_LEAF.match(cell)):
        raise ValueError(f"{cell[:100]!r} is not a term")
    end = len(cell) - len(CLOSING) * start[1].count(OPENING.encode())
    return start[0] + canonical(b"\t" + cell[start.end() : end])[1:] + cell[end:]


def _typed(bare: bytes) -> bytes:
    if bare.isdigit():
        return _INTEGER % bare
    if number := _NUMBER.fullmatch(bare):
        return (_DOUBLE if number[2] else _DECIMAL if number[1] else _INTEGER) % bare
    if bare in (b"true", b"false"):
        return _BOOLEAN % bare
    raise ValueError(f"{bare[:100]!r} is not a term")


@lru_cache(maxsize=256)
def _as_in_a_literal(character: bytes) -> bytes:
    return literal(character.decode("unicode_escape" if character[:1] == b"\\" else "utf-8"))[1:-1].encode()
