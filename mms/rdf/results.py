"""SPARQL results: read as rows, or written with blank nodes and masked literals as they were committed."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, TypeAlias, cast

import pyoxigraph as ox

from mms.errors import NotAcceptable
from mms.rdf.masks import INVALID_MASK, MASK
from mms.rdf.terms import BLANK_LABEL, BLANK_SCHEME, MASK_PATTERN, XSD, Term, term_from_store, text_of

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
    JSON: (f'"type":"uri","value":"{_STORED}"', r'"type":"bnode","value":"\1"'),
    XML: (f"<uri>{_STORED}</uri>", r"<bnode>\1</bnode>"),
    TSV: (f"(?<=[\t\n])<{_STORED}>", r"_:\1"),
}
_MASKS = {
    JSON: (f'"datatype":"{MASK_PATTERN}', '"datatype":"'),
    XML: (f'<literal datatype="{MASK_PATTERN}', '<literal datatype="'),
    TSV: (rf"\^\^<{MASK_PATTERN}(?={XSD}\w+>[\t\n])", "^^<"),
}
_RESERVED = BLANK_SCHEME.encode()
_MASK_STARTS = ((MASK + XSD).encode(), INVALID_MASK.encode())
_LONGER_THAN_A_MATCH = 100
_NOT_IN_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_CSV_PIECE = 8192


def rows(solutions: Results) -> Iterator[dict[str, Term]]:
    """The bound variables of each solution, by their names without `?`."""
    assert isinstance(solutions, ox.QuerySolutions)
    names = [variable.value for variable in solutions.variables]
    for solution in solutions:
        yield {name: str(term) for name, term in zip(names, solution, strict=True) if term is not None}


def write_results(results: Results, media_type: str, emit: Emit) -> None:
    if media_type == CSV and isinstance(results, ox.QuerySolutions):
        _write_csv(results, emit)
        return
    if media_type == XML:
        emit = partial(_emit_xml, emit)
    output = _AsCommitted(media_type if media_type in _BLANKS else TSV, emit)
    results.serialize(cast(IO[bytes], output), ox.QueryResultsFormat.from_media_type(media_type))
    emit(output.held)


def _emit_xml(emit: Emit, data: bytes) -> None:
    if _NOT_IN_XML.search(data):
        raise NotAcceptable("XML cannot hold a control character in the results", hint="Ask for JSON.")
    emit(keep_carriage_returns(data))


def keep_carriage_returns(xml: bytes) -> bytes:
    """An XML parser reads a bare one as a line feed."""
    return xml.replace(b"\r", b"&#13;")


def _substitution(pattern: str, replacement: str) -> Callable[[bytes], bytes]:
    return partial(re.compile(pattern.encode()).sub, replacement.encode())


class _AsCommitted:
    def __init__(self, media_type: str, emit: Emit) -> None:
        self._with_blanks = _substitution(*_BLANKS[media_type])
        self._without_masks = _substitution(*_MASKS[media_type])
        self._emit = emit
        self.held = b""

    def write(self, data: bytes) -> int:
        text = self.held + data
        if _RESERVED in text:
            text = self._with_blanks(text)
            if any(start in text for start in _MASK_STARTS):
                text = self._without_masks(text)
        self.held = text[-_LONGER_THAN_A_MATCH:]
        self._emit(text[:-_LONGER_THAN_A_MATCH])
        return len(data)

    def flush(self) -> None:
        """The held tail stays: it may be the start of a match."""


def _write_csv(solutions: ox.QuerySolutions, emit: Emit) -> None:
    """Written CSV does not tell an IRI from a literal, so the blank nodes cannot be put in afterwards."""
    names = [variable.value for variable in solutions.variables]
    text = io.StringIO()
    writer = csv.DictWriter(text, names)
    writer.writeheader()
    for row in rows(solutions):
        writer.writerow({name: _cell(term_from_store(term)) for name, term in row.items()})
        if text.tell() > _CSV_PIECE:
            emit(text.getvalue().encode())
            text.seek(0)
            text.truncate()
    emit(text.getvalue().encode())


def _cell(term: Term) -> str:
    return text_of(term) if term[0] == '"' else term[1:-1] if term[0] == "<" else term
