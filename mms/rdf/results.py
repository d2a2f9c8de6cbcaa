"""SPARQL results: read as rows, or written with blank nodes and masked literals as they were committed."""

import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, TypeAlias, cast

import pyoxigraph as ox

from mms.errors import NotAcceptable
from mms.rdf import tsv
from mms.rdf.chunks import substituted
from mms.rdf.masks import INVALID_MASK, MASK
from mms.rdf.terms import (
    BLANK_LABEL,
    BLANK_SCHEME,
    MASK_PATTERN,
    OPENING,
    XSD,
    Term,
    term_from_store,
    term_of,
)

Results: TypeAlias = ox.QuerySolutions | ox.QueryBoolean
Emit: TypeAlias = Callable[[bytes], None]

JSON = "application/sparql-results+json"
XML = "application/sparql-results+xml"
CSV = "text/csv"
TSV = "text/tab-separated-values"
MEDIA_TYPES = (JSON, XML, CSV, TSV)

# Each pattern holds a character that its format escapes, so it cannot match inside a literal.
_STORED = f"{BLANK_SCHEME}({BLANK_LABEL})"
_BLANKS = {
    JSON: (f'"type":"uri","value":"{_STORED}"', '"type":"bnode","value":"%b"'),
    XML: (f"<uri>{_STORED}</uri>", "<bnode>%b</bnode>"),
    TSV: (f"<{BLANK_SCHEME}(?<=[\t\n]<{BLANK_SCHEME})({BLANK_LABEL})>", "_:%b"),
}
_MASKS = {
    JSON: (f'"datatype":"{MASK_PATTERN}', '"datatype":"'),
    XML: (f'<literal datatype="{MASK_PATTERN}', '<literal datatype="'),
    TSV: (rf"\^\^<{MASK_PATTERN}(?={XSD}\w+>[\t\n])", "^^<"),
}
_TRIPLE_TERM_CELL = re.compile(rb"(<<\( (?<=[\t\n]<<\( )[^\t\n]*+)")
_RESERVED = BLANK_SCHEME.encode()
_MASK_STARTS = ((MASK + XSD).encode(), INVALID_MASK.encode())
_LONGER_THAN_A_MATCH = 100
_PIECE_BYTES = 64 * 1024
_NOT_IN_XML = bytes([*range(0x09), 0x0B, 0x0C, *range(0x0E, 0x20)])
_NEEDS_QUOTES = re.compile(rb'[,"\r\n]')


def rows(solutions: Results) -> Iterator[dict[str, Term]]:
    """The bound variables of each solution, by their names without `?`."""
    assert isinstance(solutions, ox.QuerySolutions)
    names = [variable.value for variable in solutions.variables]
    for solution in solutions:
        yield {name: term_of(term) for name, term in zip(names, solution, strict=True) if term is not None}


def write_results(results: Results, media_type: str, emit: Emit) -> None:
    if media_type == CSV and isinstance(results, ox.QuerySolutions):
        _write_csv(results, emit)
        return
    if media_type == XML:
        emit = partial(_emit_xml, emit)
    restorer = _AsCommitted(media_type, emit) if media_type in (JSON, XML) else _RowsAsCommitted(emit)
    output = Output(restorer.write)
    results.serialize(cast(IO[bytes], output), ox.QueryResultsFormat.from_media_type(media_type))
    output.finish()
    emit(bytes(restorer.held))


def in_cells(solutions: ox.QuerySolutions, take: Callable[[list[bytes]], None]) -> None:
    """Pass on many rows at a time, as one list of terms, row after row. The engine writes them.

    Each term is canonical, and as it was committed. That of an unbound variable is empty, and so is the
    one cell of a row that has no variables.
    """
    held, has_header = bytearray(), True

    def take_whole_rows(data: bytes) -> None:
        nonlocal has_header
        held.extend(data)
        if b"\n" not in data:
            return
        start, end = held.index(b"\n") + 1 if has_header else 0, held.rindex(b"\n") + 1
        text = (b"\t" + held[start:end]).replace(b"\n", b"\t")
        del held[:end]
        has_header = False
        take(tsv.canonical(text).split(b"\t")[1:-1])

    write_results(solutions, TSV, take_whole_rows)


def _emit_xml(emit: Emit, data: bytes) -> None:
    if len(data.translate(None, _NOT_IN_XML)) < len(data):
        raise NotAcceptable("XML cannot hold a control character in the results", hint="Ask for JSON.")
    emit(keep_carriage_returns(data))


def keep_carriage_returns(xml: bytes) -> bytes:
    """An XML parser reads a bare one as a line feed."""
    return xml.replace(b"\r", b"&#13;")


class Output:
    """A file for Oxigraph to write to. It gathers small writes, since large pieces are searched faster."""

    def __init__(self, emit: Emit) -> None:
        self._emit, self._held = emit, bytearray()

    def write(self, data: bytes) -> int:
        self._held += data
        if len(self._held) >= _PIECE_BYTES:
            self.finish()
        return len(data)

    def flush(self) -> None:
        """What is held waits for `finish`."""

    def finish(self) -> None:
        piece = bytes(self._held)
        self._held.clear()
        self._emit(piece)


class _AsCommitted:
    def __init__(self, media_type: str, emit: Emit) -> None:
        stored, blank = map(str.encode, _BLANKS[media_type])
        mask, no_mask = map(str.encode, _MASKS[media_type])
        self._with_blanks = partial(substituted, re.compile(stored), blank.__mod__)
        self._without_masks = partial(re.compile(mask).sub, no_mask)
        self._emit = emit
        self.held = bytearray()
        """The end of what was written, which may be the start of a match."""

    def write(self, data: bytes) -> None:
        text = self._restored(bytes(self.held) + data)
        self.held[:] = text[-_LONGER_THAN_A_MATCH:]
        self._emit(text[:-_LONGER_THAN_A_MATCH])

    def _restored(self, text: bytes) -> bytes:
        if _RESERVED in text:
            text = self._with_blanks(text)
            if any(start in text for start in _MASK_STARTS):
                text = self._without_masks(text)
        return text


class _RowsAsCommitted(_AsCommitted):
    """In TSV, only a whole cell tells the leaves of a triple term from the text of a literal."""

    def __init__(self, emit: Emit) -> None:
        super().__init__(TSV, emit)

    def write(self, data: bytes) -> None:
        if not (end := data.rfind(b"\n") + 1):
            self.held += data
            return
        text = self._restored(b"".join([self.held, data[:end]]))
        if _RESERVED in text and OPENING.encode() in text:
            text = substituted(_TRIPLE_TERM_CELL, lambda cell: term_from_store(cell.decode()).encode(), text)
        self.held[:] = data[end - 1 :]
        self._emit(text[:-1])


def _write_csv(solutions: ox.QuerySolutions, emit: Emit) -> None:
    """Written CSV does not tell an IRI from a literal, so the blank nodes cannot be put in afterwards."""
    names = [variable.value for variable in solutions.variables]
    # An empty line would be read as no row at all.
    empty_row = b'""' if len(names) == 1 else b""

    def write_rows(cells: list[bytes]) -> None:
        fields = iter(
            [
                cell[1:-1] if cell[:1] == b"<" != cell[1:2] and b"," not in cell else _field(cell)
                for cell in cells
            ]
        )
        lines = map(b",".join, zip(*[fields] * (len(names) or 1), strict=True))
        emit(b"".join([(line or empty_row) + b"\r\n" for line in lines]))

    emit(",".join(names).encode() + b"\r\n")
    in_cells(solutions, write_rows)


def _field(term: bytes) -> bytes:
    is_iri = term[:1] == b"<" != term[1:2]
    text = term[1 : term.rfind(b'"')] if term[:1] == b'"' else term[1:-1] if is_iri else term
    if term[:1] == b'"' and b"\\" in text:
        text = json.loads(f'"{text.decode()}"').encode()
    return b'"%b"' % text.replace(b'"', b'""') if _NEEDS_QUOTES.search(text) else text
