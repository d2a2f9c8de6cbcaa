"""The graph of a CONSTRUCT. The engine writes the rows' terms, and the template is filled a column at a time.

An engine's own CONSTRUCT will not do. It would respell the template's constants, take a stored blank node for
a predicate, and hold the whole graph in memory.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, filterfalse, repeat

import pyoxigraph as ox

from mms.rdf.blank_nodes import fresh_labels
from mms.rdf.chunks import Chunk
from mms.rdf.results import Results, in_cells
from mms.rdf.sparql.term_reader import TAGGED_DATATYPES
from mms.rdf.sparql.triples import TriplePattern
from mms.rdf.terms import CLOSING, OPENING, inside, is_triple_term, leaves

_TEMPLATE_BYTES_AT_ONCE = 512 * 1024
_MOST_REMEMBERED = 200_000
_MOST_REMEMBERED_BYTES = 64 * 1024 * 1024

_WELL_FORMED = re.compile(rb"(?:<(?!<)|_)[^ ]*+ <(?!<)[^ ]*+ [^ ]")
"""An unbound variable leaves an empty term, and `<<` begins a triple term, which can only be an object."""
_LACKS_ITS_TAG = re.compile(
    rf'"\^\^(?:{"|".join(map(re.escape, TAGGED_DATATYPES))})(?:{re.escape(CLOSING)})* \.\n'.encode()
)
_TRIPLE_TERM = f"{OPENING}%b{CLOSING}".encode()


def construct(template: Sequence[TriplePattern], solutions: Results, take: Callable[[Chunk], None]) -> None:
    """Pass on the triples in model form as the rows arrive. Those that are ill-formed are left out.

    `take` is also called, with no triples, for rows that give no new ones.
    """
    assert isinstance(solutions, ox.QuerySolutions)
    names = [f"?{variable.value}" for variable in solutions.variables]
    blanks = {leaf for part in chain(*template) for leaf in leaves(part) if leaf[0] == "_"}
    width, seen = len(names) or 1, _Seen()
    rows_at_once = _TEMPLATE_BYTES_AT_ONCE // (sum(map(len, chain(*template))) + 1) + 1

    def fill(cells: list[bytes]) -> None:
        for start in range(0, len(cells), rows_at_once * width):
            some = cells[start : start + rows_at_once * width]
            count = len(some) // width
            columns = {name: some[place::width] for place, name in enumerate(names)}
            columns |= {blank: fresh_labels(count) for blank in blanks}
            for pattern in template:
                terms = (_column(part, columns, count) for part in pattern)
                lines = map(b" ".join, zip(*terms, repeat(b".\n"), strict=False))
                take(_with_proper_literals(seen.new_among(filter(_WELL_FORMED.match, lines))))
        take(b"")

    in_cells(solutions, fill)


def _column(part: str, columns: Mapping[str, list[bytes]], count: int) -> Iterable[bytes]:
    if not is_triple_term(part):
        return columns.get(part) or repeat(b"" if part[0] == "?" else part.encode(), count)
    triples = map(b" ".join, zip(*(_column(each, columns, count) for each in inside(part)), strict=True))
    return (_TRIPLE_TERM % triple if _WELL_FORMED.match(triple) else b"" for triple in triples)


def _with_proper_literals(lines: list[bytes]) -> Chunk:
    """An engine can compute literals that no query could write."""
    chunk = b"".join(lines)
    return b"".join(filterfalse(_LACKS_ITS_TAG.search, lines)) if b"angString>" in chunk else chunk


class _Seen:
    """A repeat does not change a graph, so bounded memory matters more than catching every one."""

    def __init__(self) -> None:
        self._lines: set[bytes] = set()
        self._bytes = 0

    def new_among(self, lines: Iterable[bytes]) -> list[bytes]:
        if len(self._lines) > _MOST_REMEMBERED or self._bytes > _MOST_REMEMBERED_BYTES:
            self._lines, self._bytes = set(), 0
        new = list(filterfalse(self._lines.__contains__, dict.fromkeys(lines)))
        self._lines.update(new)
        self._bytes += sum(map(len, new))
        return new
