"""The rows of a model as Turtle, which the engine writes and a reader process loads.

They are written as a query's results, since a dump holds Python's lock and so slows down requests.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import IO, cast

import pyoxigraph as ox

from mms.concurrency.query_limits import Limits
from mms.concurrency.reader_threads import release_frames
from mms.rdf.masks import layer_term
from mms.rdf.sparql import parse_query
from mms.rdf.terms import Triple, ntriples, split, to_store
from mms.rdf.traits import Traits, traits_in
from mms.readers.holdings import IN_MEMORY, FromText, Records
from mms.records.catalog import Moved
from mms.snapshots.stored_model import Layers
from mms.store.interface import Graph, Readable

_EVERY_ROW = parse_query("SELECT ?s ?p ?o { ?s ?p ?o }", IN_MEMORY.values)
_NO_LIMITS = Limits(float("inf"), 0)
_PIECE_BYTES = 1024 * 1024


def write_rows(store: Readable, place: Layers | Records, emit: Callable[[Graph, bytes], None]) -> None:
    """As one layer, in pieces of whole lines. Raises Moved unless the proof holds.

    Values and spellings are read at two instants, so the proof must be that the content has not changed.
    """
    groups: list[Sequence[Graph]]
    if isinstance(place, Records):
        groups = [place.graphs]
    else:
        groups = [*zip(*place.parts, strict=True), *[[place.graph_index]] * (Traits.GRAPHS in place.traits)]
    try:
        with ExitStack() as stack:
            started = [stack.enter_context(store.query(_EVERY_ROW, each, _NO_LIMITS)) for each in groups]
            if isinstance(place, Layers) and not store.holds(place.proof):
                raise Moved
            for graph in (*IN_MEMORY, IN_MEMORY.graph_index)[: len(started)]:
                pieces = _Pieces(partial(emit, graph))
                started.pop(0).serialize(cast(IO[bytes], pieces), ox.QueryResultsFormat.TSV)
                pieces.end()
    except BaseException as error:
        started = []
        release_frames(error)
        raise


def whole_text(store: Readable, place: Layers | Records, most_bytes: int) -> FromText | None:
    """None if it is longer. It is sorted, so that a query gives its rows in the same order every time."""
    lines: dict[Graph, list[bytes]] = {}

    def keep(graph: Graph, text: bytes) -> None:
        nonlocal most_bytes
        if (most_bytes := most_bytes - len(text)) < 0:
            raise OverflowError
        lines.setdefault(graph, []).extend(text.split(b"\n"))

    try:
        write_rows(store, place, keep)
    except OverflowError:
        return None
    # The engine gives last what it was given first.
    turtle = {graph: b"\n".join(sorted(rows, reverse=True)) for graph, rows in lines.items()}
    if isinstance(place, Records):
        return FromText(turtle, Records([IN_MEMORY.values], place.iri))
    return FromText(turtle, Layers([IN_MEMORY], place.traits))


def text_of_triples(triples: Iterable[Triple]) -> FromText:
    """For a query, of a handful of triples in model form."""
    rows = [to_store(triple) for triple in triples]
    text = ntriples(f"{s} {p} {layer_term(o)}" for s, p, o in map(split, rows))
    return FromText({IN_MEMORY.values: text.encode()}, Layers([IN_MEMORY], traits_in(rows)))


class _Pieces:
    """A row of TSV results is a Turtle statement without its dot."""

    def __init__(self, emit: Callable[[bytes], None]) -> None:
        self._emit, self._held, self._has_header = emit, bytearray(), True

    def write(self, data: bytes) -> int:
        self._held += data
        if len(self._held) >= _PIECE_BYTES and b"\n" in data:
            self.end()
        return len(data)

    def flush(self) -> None:
        """Only `end` tells that the last line is whole."""

    def end(self) -> None:
        start, end = self._held.find(b"\n") + 1 if self._has_header else 0, self._held.rfind(b"\n") + 1
        self._emit(bytes(self._held[start:end]).replace(b"\n", b" .\n"))
        del self._held[:end]
        self._has_header = False
