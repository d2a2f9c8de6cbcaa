"""Many triples as the bytes of N-Triples, which are searched and changed a whole chunk at a time.

A literal holds no bare quote and no line break. So a pattern that reaches from a term to the start or the end
of its line cannot match inside one.
"""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import IO, TypeAlias

from mms.batching import batches
from mms.rdf.named_graphs import FOLDED
from mms.rdf.terms import BLANK_LABEL, BLANK_SCHEME, CLOSING, OPENING, Triple, ntriples

Chunk: TypeAlias = bytes
"""Whole lines of canonical N-Triples, each with its closing dot and line feed."""

CHUNK_BYTES = 256 * 1024
"""Enough to make Python's share small, and little enough to stay in the processor's cache."""

_TRIPLES_AT_ONCE = 2_000
_RESERVED = f"<{BLANK_SCHEME}"
# It begins with fixed text, which `re` finds far faster than the start of a line.
_STORED_BLANK = re.compile(
    rf"{_RESERVED}(?:(?<![^\n]{_RESERVED})|(?<= {_RESERVED})(?=\w+> \.\n))({BLANK_LABEL})>".encode()
)
_ENDS_IN_TRIPLE_TERM = f"{CLOSING} .\n".encode()
_WITH_TRIPLE_TERM = re.compile(rf'^([^ ]++ [^ ]++ {re.escape(OPENING)}[^"\n]*+)'.encode(), re.MULTILINE)
"""Such a line, up to its literal."""
_INNER_BLANK = re.compile(f"{_RESERVED}({BLANK_LABEL})>".encode())
_NAMED_LINE = re.compile(rf"^[^ ]++ {FOLDED}.*\n".encode(), re.MULTILINE)


class TriplesInFile:
    """A seekable file of chunks. Each iteration starts from the top."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def __iter__(self) -> Iterator[Triple]:
        self._file.seek(0)
        return triples_of(iter(lambda: self._file.read(CHUNK_BYTES) + self._file.readline(), b""))


def chunks_of(triples: Iterable[Triple]) -> Iterator[Chunk]:
    return (ntriples(batch).encode() for batch in batches(triples, _TRIPLES_AT_ONCE))


def triples_of(chunks: Iterable[Chunk]) -> Iterator[Triple]:
    for chunk in chunks:
        yield from chunk.decode().split(" .\n")[:-1]


def lines_of(chunk: Chunk) -> list[bytes]:
    return io.BytesIO(chunk).readlines()


def with_blank_nodes(chunk: Chunk) -> Chunk:
    """Give back blank nodes for the IRIs that stand for them in a store."""
    if _RESERVED.encode() not in chunk:
        return chunk
    if _ENDS_IN_TRIPLE_TERM in chunk:
        chunk = substituted(_WITH_TRIPLE_TERM, partial(substituted, _INNER_BLANK, b"_:".__add__), chunk)
    return substituted(_STORED_BLANK, b"_:".__add__, chunk)


def in_default_graph(chunk: Chunk) -> Chunk:
    return _NAMED_LINE.sub(b"", chunk) if FOLDED.encode() in chunk else chunk


def substituted(pattern: re.Pattern[bytes], replacement: Callable[[bytes], bytes], text: bytes) -> bytes:
    """Replace each match by what is made of its one group. `sub` takes several times as long for that."""
    parts = pattern.split(text)
    parts[1::2] = map(replacement, parts[1::2])
    return b"".join(parts)
