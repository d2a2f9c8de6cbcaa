"""Bytes of any length as numbered base64 literals, each short enough for any store's parser."""

import base64
from collections.abc import Iterator
from typing import IO

from mms.model.rdf_mapping import OWN
from mms.rdf.terms import Term, Triple, split, text_of

PIECE_BYTES = 384 * 1024

_PIECE = f"<{OWN}piece:"


def piece_subject(number: int) -> Term:
    return f"{_PIECE}{number}>"


def piece_number(triple: Triple) -> int:
    return int(triple[len(_PIECE) : triple.index(">")])


def piece(number: int, data: bytes) -> Triple:
    return f'{piece_subject(number)} <{OWN}bytes> "{base64.b64encode(data).decode()}"'


def cut(data: IO[bytes]) -> Iterator[Triple]:
    for number, part in enumerate(iter(lambda: data.read(PIECE_BYTES), b"")):
        yield piece(number, part)


def bytes_of(piece: Triple) -> bytes:
    return base64.b64decode(text_of(split(piece)[2]))
