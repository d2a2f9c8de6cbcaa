"""Lines of text in a file that is versioned, compressed and checksummed, and is written and read as a stream.

The first line is plain, and names the kind and the version. The rest is one xz stream, whose last line is the
SHA-256 of those before it.
"""

import hashlib
import json
import lzma
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

import pyoxigraph as ox

from mms.batching import batches
from mms.errors import BadFile, BadInput, TooLarge
from mms.rdf.blank_nodes import blank_nodes_in
from mms.rdf.reading import turtle
from mms.rdf.reading.source import Source
from mms.rdf.terms import BLANK_LABEL, Triple, ntriples

_CHUNK_BYTES = 256 * 1024
_MOST_DECODER_BYTES = 128 * 1024 * 1024
_END = b"end "


class Kind(NamedTuple):
    name: str
    version: int

    @property
    def media_type(self) -> str:
        return f"application/x-mms-{self.name}"


def write_lines(kind: Kind, lines: Iterable[str]) -> Iterator[bytes]:
    digest, packer = hashlib.sha256(), lzma.LZMACompressor(preset=2)
    yield f"mms-{kind.name} {kind.version}\n".encode()
    for batch in batches(lines, 1_000):
        digest.update(text := "".join(f"{line}\n" for line in batch).encode())
        if packed := packer.compress(text):
            yield packed
    yield packer.compress(_END + digest.hexdigest().encode() + b"\n") + packer.flush()


def read_lines(kind: Kind, file: IO[bytes], most_bytes: float = math.inf) -> Iterator[str]:
    """From the file's start. Only the end proves the lines whole, so read them once before acting on any."""
    file.seek(0)
    name, _, version = file.readline(40).decode("latin-1").strip().partition(" ")
    if name != f"mms-{kind.name}":
        raise BadFile(f"this is not a {kind.name}")
    if version != str(kind.version):
        raise BadFile(f"the {kind.name} has the format {version!r}, not {kind.version}", hint="Upgrade mms.")
    digest, held, last = hashlib.sha256(), bytearray(), None
    with decoding(kind):
        for chunk in _decompressed(file):
            if (most_bytes := most_bytes - len(chunk)) < 0:
                raise TooLarge(f"the {kind.name} is over the limit of MMS_MAX_BODY once it is unpacked")
            held += chunk
            if b"\n" in chunk:
                *lines, held = held.split(b"\n")
                for line in lines:
                    if last is not None:
                        digest.update(last + b"\n")
                        yield last.decode()
                    last = line
        if held or bytes(last or b"") != _END + digest.hexdigest().encode():
            raise ValueError("it does not match its checksum")


@contextmanager
def decoding(kind: Kind) -> Iterator[None]:
    """Around whatever takes a file's content apart."""
    try:
        yield
    except (
        lzma.LZMAError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as cause:
        raise BadFile(f"the {kind.name} is damaged: {str(cause)[:300]}") from cause


def json_line(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def check_canonical(triples: Iterable[Triple]) -> None:
    """Raises ValueError unless a model could hold each as it stands, which also makes it safe in SPARQL."""
    for batch in batches(triples, 10_000):
        try:
            read = turtle.read(Source.of_text(ntriples(batch), "x:"), [ox.RdfFormat.N_TRIPLES]).triples
        except (BadInput, TooLarge) as error:
            raise ValueError(error.detail) from error
        if read != set(batch):
            raise ValueError("a triple is not in canonical form")
        if not all(re.fullmatch(BLANK_LABEL, node[2:]) for node in blank_nodes_in(batch)):
            raise ValueError("a blank node has a label that no model has")


def _decompressed(file: IO[bytes]) -> Iterator[bytes]:
    unpacker = lzma.LZMADecompressor(lzma.FORMAT_XZ, _MOST_DECODER_BYTES)
    while not unpacker.eof:
        data = file.read(_CHUNK_BYTES) if unpacker.needs_input else b""
        if unpacker.needs_input and not data:
            raise ValueError("it has been cut short")
        yield unpacker.decompress(data, _CHUNK_BYTES)
    if unpacker.unused_data or file.read(1):
        raise ValueError("something follows its end")
