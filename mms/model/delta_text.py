"""A delta as it is stored and hashed.

Its text is a sorted line `D triple .` for each removed triple, then a sorted line `A triple .` for each
added one. That is RDF Patch. A short text is one literal. A longer one is compressed with zlib and cut
into pieces.
"""

import hashlib
import io
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mms.errors import Corrupt
from mms.model import pieces
from mms.model.delta import Delta, batches
from mms.model.mapping import OWN
from mms.rdf.terms import Triple, literal, split, text_of

_LONGEST_PLAIN = 4096
_PLAIN = f"<{OWN}patch>"


class StoredDelta(NamedTuple):
    triples: list[Triple]
    digest: str


def pack(delta: Delta) -> StoredDelta:
    digest, packer = hashlib.sha256(), zlib.compressobj(1)
    start, packed = b"", bytearray()
    for text in _text(delta):
        digest.update(text)
        packed += packer.compress(text)
        start = (start + text[: _LONGEST_PLAIN + 1])[: _LONGEST_PLAIN + 1]
    if len(start) <= _LONGEST_PLAIN:
        return StoredDelta(
            [f"{pieces.piece_subject(0)} {_PLAIN} {literal(start.decode())}"], digest.hexdigest()
        )
    packed += packer.flush()
    return StoredDelta(list(pieces.cut(io.BytesIO(packed))), digest.hexdigest())


def unpack(stored: StoredDelta, commit: str) -> Delta:
    digest = hashlib.sha256()
    sides: dict[str, set[Triple]] = {"A": set(), "D": set()}
    rest = b""
    try:
        for text in _stored_text(stored.triples):
            digest.update(text)
            lines, _, rest = (rest + text).rpartition(b"\n")
            for line in lines.decode().split("\n") if lines else ():
                sides[line[0]].add(line[2:-2])
    except (zlib.error, ValueError, LookupError) as cause:
        raise Corrupt(f"the delta of commit {commit} cannot be read: {cause}") from cause
    if digest.hexdigest() != stored.digest:
        raise Corrupt(f"the delta of commit {commit} does not match its digest")
    return Delta(sides["A"], sides["D"])


def _text(delta: Delta) -> Iterator[bytes]:
    for sign, triples in (("D", delta.removed), ("A", delta.added)):
        for batch in batches(sorted(triples), 10_000):
            yield (f"{sign} " + f" .\n{sign} ".join(batch) + " .\n").encode()


def _stored_text(triples: Iterable[Triple]) -> Iterator[bytes]:
    unpacker = zlib.decompressobj()
    for piece in sorted(triples, key=pieces.piece_number):
        _, predicate, value = split(piece)
        yield text_of(value).encode() if predicate == _PLAIN else unpacker.decompress(pieces.bytes_of(piece))
