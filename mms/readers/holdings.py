"""What a reader process answers from. Each `From…` says how to get a model, and is sent with the query."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

from mms.errors import Corrupt
from mms.model.delta import Delta
from mms.rdf.graph_index import index_rows
from mms.rdf.sparql import Query
from mms.rdf.sparql.paths import footprint
from mms.rdf.sparql.syntax import Triples, walk
from mms.rdf.traits import Traits
from mms.records.repo_metadata import Metadata
from mms.snapshots import layers
from mms.snapshots.layers import Layer
from mms.snapshots.stored_model import Layers, StoredModel
from mms.store.interface import Graph, Pattern, Quad, Write
from mms.store.oxigraph.copies import Checkpoint, MemoryStore
from mms.store.oxigraph.reads import OxigraphReads

T = TypeVar("T")

Queryable: TypeAlias = StoredModel | Metadata
Task: TypeAlias = Callable[[Queryable, Callable[[T], None]], T]
"""It emits all items of an answer but the last, which it returns. It can be pickled."""

IN_MEMORY = Layer.named("urn:rdf-mms:", "memory")


class OutOfStep(Corrupt):
    """A delta does not fit the copy that it was meant for."""


class Holdings:
    def __init__(self) -> None:
        self.copy = MemoryStore()
        self._checkpoint: Checkpoint | None = None

    def checkpoint(self, folder: Path) -> Checkpoint:
        if self._checkpoint is None or self._checkpoint.folder != folder:
            self._checkpoint = None
            self._checkpoint = Checkpoint(folder)
        return self._checkpoint

    def move(self, delta: Delta) -> None:
        """Make the copy another version."""
        if not delta:
            return
        (groups,) = layers.locate(self.copy, [IN_MEMORY], layers.grouped([*delta.added, *delta.removed]))
        before = layers.flat(groups)
        if not (before.issuperset(delta.removed) and before.isdisjoint(delta.added)):
            raise OutOfStep("a version in memory does not agree with the log")
        layers.replace(write := Write(), IN_MEMORY, before, delta.applied_to(before))
        write.insertions[IN_MEMORY.graph_index] += index_rows(delta.added)
        self.copy.apply(write)


class _Unchanging(StoredModel):
    _store: OxigraphReads

    def _queried(self, query: Query, is_one_of_several: bool) -> tuple[Sequence[Layer], Sequence[Quad]]:
        """The engine joins twice as fast within one graph, so a query gets only the layers it can match."""
        blocks = (node for node in walk(query.select) if isinstance(node, Triples))
        read = footprint(triple for block in blocks for triple in block.triples)
        predicates = {None} if read is None else {predicate for _, predicate, _ in read}
        parts = [
            part
            for part in self.place.parts
            if any(self._store.has_match(Pattern(part.values, None, each)) for each in predicates)
        ]
        return parts or self.place.parts, self.place.proof


class Records(NamedTuple):
    """Which graphs hold a repo's metadata."""

    graphs: Sequence[Graph]
    iri: str


def _model_in(store: OxigraphReads, place: Layers | Records) -> Queryable:
    return _Unchanging(store, place) if isinstance(place, Layers) else Metadata(store, *place)


class FromCheckpoint(NamedTuple):
    folder: Path
    place: Layers | Records

    def model(self, holdings: Holdings) -> Queryable:
        return _model_in(holdings.checkpoint(self.folder), self.place)


class FromText(NamedTuple):
    turtle: Mapping[Graph, bytes]
    place: Layers | Records

    def model(self, holdings: Holdings) -> Queryable:
        store = MemoryStore()
        for graph, text in self.turtle.items():
            store.add(graph, text)
        return _model_in(store, self.place)


class FromCopy(NamedTuple):
    delta: Delta
    """From the version that the runner was left with."""
    traits: Traits

    def model(self, holdings: Holdings) -> Queryable:
        holdings.move(self.delta)
        return StoredModel(holdings.copy, Layers([IN_MEMORY], self.traits))


Source: TypeAlias = FromCheckpoint | FromText | FromCopy


# These are commands, once the arguments before `holdings` are bound.


def answer(source: Source, task: Task[T], holdings: Holdings, emit: Callable[[T], None]) -> T:
    return task(source.model(holdings), emit)


def add_to_copy(graph: Graph, turtle: bytes, holdings: Holdings, emit: Any) -> None:
    holdings.copy.add(graph, turtle)


def move_copy(delta: Delta, holdings: Holdings, emit: Any) -> None:
    holdings.move(delta)


def open_checkpoint(folder: Path, holdings: Holdings, emit: Any) -> None:
    holdings.checkpoint(folder)
