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
from mms.rdf.named_graphs import UNION_GRAPH, as_quad, graph_name
from mms.rdf.reading import turtle
from mms.rdf.reading.source import Source
from mms.rdf.terms import BLANK_LABEL, Triple, is_rdf_12, ntriples

_CHUNK_BYTES = 256 * 1024
_MOST_DECODER_BYTES = 128 * 1024 * 1024
_LINES_AT_ONCE = 10_000
_END = b"end "


class Kind(NamedTuple):
    name: str
    version: int
    """The latest. Every earlier one is read too."""

    @property
    def media_type(self) -> str:
        return f"application/x-mms-{self.name}"


def write_lines(kind: Kind, lines: Iterable[str]) -> Iterator[bytes]:
    yield first_line(kind)
    yield from compressed(lines)


def first_line(kind: Kind) -> bytes:
    return f"mms-{kind.name} {kind.version}\n".encode()


def compressed(lines: Iterable[str]) -> Iterator[bytes]:
    """All that follows the first line."""
    digest, packer = hashlib.sha256(), lzma.LZMACompressor(preset=2)
    for batch in batches(lines, 1_000):
        digest.update(text := "".join(f"{line}\n" for line in batch).encode())
        if packed := packer.compress(text):
            yield packed
    yield packer.compress(_END + digest.hexdigest().encode() + b"\n") + packer.flush()


def read_version(kind: Kind, file: IO[bytes]) -> int:
    """From the file's start, and up to the end of its first line."""
    file.seek(0)
    name, _, version = file.readline(40).decode("latin-1").strip().partition(" ")
    if name != f"mms-{kind.name}":
        raise BadFile(f"this is not a {kind.name}")
    if version not in (known := [str(number + 1) for number in range(kind.version)]):
        raise BadFile(
            f"the {kind.name} has the format {version!r}, not {' or '.join(known)}", hint="Upgrade mms."
        )
    return int(version)


def read_lines(kind: Kind, file: IO[bytes], most_bytes: float = math.inf) -> Iterator[str]:
    """From the file's start. Only the end proves the lines whole, so read them once before acting on any."""
    read_version(kind, file)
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
    """Like `checked_quads`, for what must be one graph of RDF 1.1: records, and everything in format 1."""
    for batch in batches(triples, _LINES_AT_ONCE):
        try:
            is_newer = any(map(is_rdf_12, _checked(batch, ox.RdfFormat.N_TRIPLES)))
        except ValueError:
            # N-Quads is slower to read, and tells a named graph from damage.
            is_newer = bool(checked_quads(batch))
        if is_newer:
            raise ValueError("it has a named graph or a term of RDF 1.2 where its format allows none")


def checked_quads(lines: Iterable[str]) -> set[Triple]:
    """Raises ValueError unless a model could hold each as it stands, which also makes it safe in SPARQL."""
    triples = {t for batch in batches(lines, _LINES_AT_ONCE) for t in _checked(batch, ox.RdfFormat.N_QUADS)}
    if UNION_GRAPH in map(graph_name, triples):
        raise ValueError(f"no graph can have the name {UNION_GRAPH}")
    return triples


def _checked(lines: list[str], syntax: ox.RdfFormat) -> set[Triple]:
    try:
        read = turtle.read(Source.of_text(ntriples(lines), "x:", is_dataset=True), [syntax]).triples
    except (BadInput, TooLarge) as error:
        raise ValueError(error.detail) from error
    if (set(map(as_quad, read)) if syntax.supports_datasets else read) != set(lines):
        raise ValueError("a triple is not in canonical form")
    if not all(re.fullmatch(BLANK_LABEL, node[2:]) for node in blank_nodes_in(read)):
        raise ValueError("a blank node has a label that no model has")
    return read


def _decompressed(file: IO[bytes]) -> Iterator[bytes]:
    unpacker = lzma.LZMADecompressor(lzma.FORMAT_XZ, _MOST_DECODER_BYTES)
    while not unpacker.eof:
        data = file.read(_CHUNK_BYTES) if unpacker.needs_input else b""
        if unpacker.needs_input and not data:
            raise ValueError("it has been cut short")
        yield unpacker.decompress(data, _CHUNK_BYTES)
    if unpacker.unused_data or file.read(1):
        raise ValueError("something follows its end")
