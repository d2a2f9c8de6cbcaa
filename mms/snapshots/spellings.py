"""The triples of layers as they were written: the spellings, and the values that stand for none of them."""

import re
from collections.abc import Generator, Iterable, Iterator
from functools import lru_cache
from itertools import chain, filterfalse, pairwise

from mms.batching import batches
from mms.model.rdf_mapping import OWN
from mms.rdf.chunks import Chunk, lines_of, with_blank_nodes
from mms.rdf.literals import MAY_EQUAL_STABLE, STABLE_PATTERN, VALUE_TYPES, is_stable, value_key
from mms.rdf.masks import MASK
from mms.rdf.sorting import Sorter
from mms.rdf.terms import CLOSING, XSD
from mms.store.interface import Graph

SPELLINGS = ":spellings"
"""The end of the name of a layer's graph of spellings."""

SPELT = OWN + "spelling:"
"""What a spelling's datatype has in place of XSD's namespace."""

_MOST_IN_MEMORY = 100_000
_LINES_AT_ONCE = 2_000
_KEPT, _DROPPED = b".\n", b"~\n"

_CLOSINGS = f"(?:{re.escape(CLOSING)})*+"
_SPELT_TYPE = re.compile(rf'"\^\^<{re.escape(SPELT)}(?=\w+>{_CLOSINGS} \.\n)'.encode())
_REAL_TYPE = f'"^^<{XSD}'.encode()
_TYPE_OF_A_STABLE = rf'"\^\^<{re.escape(XSD)}(?:{"|".join(MAY_EQUAL_STABLE)})>'
_MAY_RESPELL = re.compile(_TYPE_OF_A_STABLE.encode())
_RESPELLING = re.compile(rf'^([^"]*+)(".*{_TYPE_OF_A_STABLE})({_CLOSINGS} \.)$'.encode(), re.MULTILINE)
_ONLY_A_VALUE = re.compile(
    rf'"(?<= ")(?!{STABLE_PATTERN[1:]})[^"\\\n]*+(?:\\.[^"\\\n]*+)*+"\^\^<'
    rf"(?:{re.escape(XSD)}(?:{'|'.join(VALUE_TYPES)})|{MASK}[^>]*+)>{_CLOSINGS} \.\n".encode()
)
"""The end of a row that is surely in the spellings too, in some form."""


def as_written(rows: Iterable[tuple[Graph, Chunk]]) -> Generator[Chunk, None, None]:
    """All the spellings must come before the first of the values."""
    with Sorter() as sorter:
        respelt = _Respelt(sorter)
        for graph, chunk in rows:
            if graph.endswith(SPELLINGS):
                respelt.note(chunk := _SPELT_TYPE.sub(_REAL_TYPE, chunk))
            else:
                chunk = respelt.removed_from(_without_mere_values(chunk))
            yield with_blank_nodes(chunk)
        yield from map(with_blank_nodes, respelt.put_aside())


def _without_mere_values(chunk: Chunk) -> Chunk:
    *cut_short, rest = _ONLY_A_VALUE.split(chunk)
    return b"".join([part[: part.rfind(b"\n") + 1] for part in cut_short]) + rest


class _Respelt:
    """The rows of values that look as if they were written so, but stand for spellings: `1.5` for `1.50`.

    If they are too many for a set, they are sorted among the values, each right after the row that it drops.
    """

    def __init__(self, sorter: Sorter) -> None:
        self._sorter, self._is_sorting = sorter, False
        self._rows: set[bytes] = set()

    def note(self, spellings: Chunk) -> None:
        if _MAY_RESPELL.search(spellings):
            found = ((start, _stable_form(term), end) for start, term, end in _RESPELLING.findall(spellings))
            self._rows.update(b"%b%b%b\n" % (start, term, end) for start, term, end in found if term)
        if self._is_sorting or len(self._rows) > _MOST_IN_MEMORY:
            self._is_sorting = True
            self._sorter.add(b"".join(self._rows).replace(_KEPT, _DROPPED))
            self._rows.clear()

    def removed_from(self, values: Chunk) -> Chunk:
        if self._is_sorting:
            self._sorter.add(values)
            return b""
        return b"".join(filterfalse(self._rows.__contains__, lines_of(values))) if self._rows else values

    def put_aside(self) -> Iterator[Chunk]:
        """The values that `removed_from` could not decide on."""
        lines = chain(chain.from_iterable(self._sorter.batches()), [b""])
        kept = (
            line
            for line, following in pairwise(lines)
            if line.endswith(_KEPT) and following != line[: -len(_KEPT)] + _DROPPED
        )
        return map(b"".join, batches(kept, _LINES_AT_ONCE))


@lru_cache(maxsize=4096)
def _stable_form(term: bytes) -> bytes | None:
    key = value_key(term.decode())
    return key.encode() if is_stable(key) else None
