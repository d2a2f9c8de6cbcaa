"""A delta as it is stored and hashed.

Its text is a sorted line `D triple .` for each removed triple, then a sorted line `A triple .` for each
added one. That is RDF Patch. A short text is one literal. A longer one is compressed with zlib and cut
into numbered base64 literals, so that no literal is too long for a store's parser.
"""

import base64
import hashlib
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mms.errors import Corrupt
from mms.model.delta import Delta, batches
from mms.model.mapping import OWN
from mms.rdf.terms import Triple, literal, split, text_of

_LONGEST_PLAIN = 4096
_PIECE_BYTES = 384 * 1024
_PLAIN = f"<{OWN}patch>"
_PACKED = f"<{OWN}packedPatch>"
_PIECE = f"<{OWN}piece:"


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
        return StoredDelta([f"{_PIECE}0> {_PLAIN} {literal(start.decode())}"], digest.hexdigest())
    packed += packer.flush()
    pieces = (packed[offset : offset + _PIECE_BYTES] for offset in range(0, len(packed), _PIECE_BYTES))
    triples = [
        f'{_PIECE}{n}> {_PACKED} "{base64.b64encode(piece).decode()}"' for n, piece in enumerate(pieces)
    ]
    return StoredDelta(triples, digest.hexdigest())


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
    for _, predicate, piece in sorted(map(split, triples), key=lambda terms: int(terms[0][len(_PIECE) : -1])):
        text = text_of(piece)
        yield text.encode() if predicate == _PLAIN else unpacker.decompress(base64.b64decode(text))
