"""A delta as it is stored and hashed.

Its text is a sorted line `D triple .` for each removed triple, then a sorted line `A triple .` for each
added one, with a fourth term for a named graph. That is RDF Patch. A short text is one literal. A longer one
is cut into pieces, each compressed on its own, and a directory says how each begins. So the lines of one
subject can be read without the rest.
"""

import base64
import hashlib
import json
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from mms.batching import batches
from mms.errors import Corrupt
from mms.model import base64_pieces
from mms.model.delta import Delta
from mms.model.rdf_mapping import OWN
from mms.rdf.named_graphs import FOLDED, as_quad, from_quad
from mms.rdf.terms import Term, Triple, literal, split, text_of

DIRECTORY = f"<{OWN}directory>"
"""The subject of the directory, which a delta has if it has more than two pieces."""

_LONGEST_PLAIN = 4096
_MOST_WITHOUT_DIRECTORY = 2
_KEY_BYTES = 200
_PLAIN = f"<{OWN}patch>"


class StoredDelta(NamedTuple):
    triples: list[Triple]
    digest: str


def pack(delta: Delta) -> StoredDelta:
    digest, triples, keys = hashlib.sha256(), list[Triple](), list[str]()
    for number, (key, text) in enumerate(_pieces(text_of_delta(delta))):
        digest.update(text)
        keys.append(key.decode("latin-1"))
        if number == 0 and len(text) <= _LONGEST_PLAIN and len(text) < base64_pieces.PIECE_BYTES:
            triples.append(f"{base64_pieces.piece_subject(0)} {_PLAIN} {literal(text.decode())}")
        else:
            triples.append(base64_pieces.piece(number, zlib.compress(text, 1)))
    if len(keys) > _MOST_WITHOUT_DIRECTORY:
        packed = base64.b64encode(zlib.compress(json.dumps(keys).encode())).decode()
        triples.append(f'{DIRECTORY} <{OWN}bytes> "{packed}"')
    return StoredDelta(triples, digest.hexdigest())


def unpack(stored: StoredDelta, name: str) -> Delta:
    """Raises Corrupt, with the `name` of what is damaged."""
    digest = hashlib.sha256()
    sides: dict[str, set[Triple]] = {"A": set(), "D": set()}
    rest = b""
    with _reading(name):
        in_order = sorted(
            (t for t in stored.triples if not t.startswith(DIRECTORY)), key=base64_pieces.piece_number
        )
        for text in map(_text_in, in_order):
            digest.update(text)
            lines, _, rest = (rest + text).rpartition(b"\n")
            for line in lines.decode().split("\n") if lines else ():
                sides[line[0]].add(from_quad(line[2:-2]) if line.count(" ") > 4 else line[2:-2])
    if digest.hexdigest() != stored.digest:
        raise Corrupt(f"{name} does not match its digest")
    return Delta(sides["A"], sides["D"])


def text_of_delta(delta: Delta) -> Iterator[bytes]:
    for sign, triples in (("D", delta.removed), ("A", delta.added)):
        for batch in batches(sorted([as_quad(t) if FOLDED in t else t for t in triples]), 10_000):
            yield (f"{sign} " + f" .\n{sign} ".join(batch) + " .\n").encode()


class Directory:
    def __init__(self, triple: Triple, name: str) -> None:
        self._name = name
        with _reading(name):
            keys = json.loads(zlib.decompress(base64_pieces.bytes_of(triple)))
            self.keys = [_ordered(key.encode("latin-1")) for key in keys]

    def spans(self, subject: Term) -> Iterator[tuple[bytes, range]]:
        """For each sign, how the subject's lines start, and the pieces that hold all of them."""
        for sign in "DA":
            start = f"{sign} {subject} ".encode()
            key = _ordered(start[:_KEY_BYTES])
            end = bisect_right(self.keys, key + b"\xff")
            yield start, range(max(bisect_left(self.keys, key) - 1, 0), end)

    def triples(self, start: bytes, stored: Sequence[Triple]) -> set[Triple]:
        """From the pieces of one span. No digest covers so small a part."""
        with _reading(self._name):
            # A piece may begin within a line, and what is left of that could look like any other.
            is_first = not stored or base64_pieces.piece_number(stored[0]) == 0
            lines = b"".join(map(_text_in, stored)).split(b"\n")[0 if is_first else 1 : -1]
            return {from_quad(line[2:-2].decode()) for line in lines if line.startswith(start)}


def directory_fits(stored: Iterable[Triple], delta: Delta, name: str) -> bool:
    """Whether the delta's directory, if it has one, tells the truth. No digest covers it."""
    directories = (Directory(triple, name) for triple in stored if triple.startswith(DIRECTORY))
    return all(d.keys == [_ordered(key) for key, _ in _pieces(text_of_delta(delta))] for d in directories)


def _ordered(line: bytes) -> bytes:
    """Removals come first in the text, though D sorts after A."""
    return b"0" + line[1:] if line.startswith(b"D") else line


def _pieces(texts: Iterable[bytes]) -> Iterator[tuple[bytes, bytes]]:
    """At least one, each with the start of the line in which it begins."""
    held, at, is_empty = b"", 0, True

    def cut() -> tuple[bytes, bytes]:
        line = held.rfind(b"\n", 0, at) + 1
        return held[line : line + _KEY_BYTES].partition(b"\n")[0], held[at : at + base64_pieces.PIECE_BYTES]

    for text in texts:
        line = held.rfind(b"\n", 0, at) + 1
        held, at = held[line:] + text, at - line
        while len(held) - at >= base64_pieces.PIECE_BYTES:
            yield cut()
            at, is_empty = at + base64_pieces.PIECE_BYTES, False
    if is_empty or at < len(held):
        yield cut()


def _text_in(piece: Triple) -> bytes:
    _, predicate, value = split(piece)
    return text_of(value).encode() if predicate == _PLAIN else zlib.decompress(base64_pieces.bytes_of(piece))


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (zlib.error, ValueError, LookupError) as cause:
        raise Corrupt(f"{name} cannot be read: {cause}") from cause
