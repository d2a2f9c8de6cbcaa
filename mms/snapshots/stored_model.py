"""A model as some layers of a store hold it. This is all that a query or an export needs."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

from mms.batching import batches
from mms.concurrency.query_limits import Limits
from mms.rdf.chunks import Chunk, chunks_of, in_default_graph
from mms.rdf.graph_index import GRAPH
from mms.rdf.named_graphs import ALL, DEFAULT, UNION_GRAPH, Selection, graph_name, selected, without_graph
from mms.rdf.results import Results, rows
from mms.rdf.sparql import Query, parse_query
from mms.rdf.sparql.datasets import Default
from mms.rdf.terms import Term, Triple, split, term_from_store, term_to_store
from mms.rdf.traits import Traits
from mms.records.catalog import Moved
from mms.snapshots import layers
from mms.snapshots.layers import Layer
from mms.snapshots.spellings import as_written
from mms.store.dataset_queries import query_dataset
from mms.store.interface import Graph, Pattern, Quad, Readable, Unproven

LOOKUPS_AT_ONCE = 2_000

PatternsIn: TypeAlias = Callable[[Sequence[Layer]], Iterable[Pattern]]

_GRAPH_NAMES = parse_query("SELECT ?name { GRAPH ?name {} }", "urn:rdf-mms:graphs")


class Layers(NamedTuple):
    """Which graphs hold a version. A store that nobody changes needs no proof of that."""

    parts: Sequence[Layer]
    """The base first."""
    traits: Traits
    proof: Sequence[Quad] = ()
    others: "Mapping[Term, Layers] | None" = None
    """The other versions that a query names."""

    @property
    def graph_index(self) -> Graph:
        return self.parts[0].graph_index


class StoredModel:
    """Every method raises Moved unless the proof holds once its read has started."""

    def __init__(self, store: Readable, place: Layers) -> None:
        self._store, self.place = store, place

    @property
    def _others(self) -> Mapping[Term, Layers]:
        return self.place.others or {}

    def query(self, query: Query, limits: Limits) -> AbstractContextManager[Results]:
        traits, others = self.place.traits, {}
        if not (query.names_graphs or Traits.GRAPHS in traits):
            return self._run(replace(query, traits=traits), limits, False)
        for name, other in self._others.items():
            traits |= other.traits & ~Traits.GRAPHS
            others[name] = Default(Traits.GRAPHS in other.traits, tuple(part.values for part in other.parts))
        return query_dataset(self._run, replace(query, traits=traits), limits, others)

    @contextmanager
    def chunks(self, graphs: Selection = ALL) -> Iterator[Iterator[Chunk]]:
        """The triples as they were written: all, those of the default graph, or those of one named graph."""
        if graphs not in (ALL, DEFAULT):
            yield chunks_of(self.named_graph(graphs))
            return
        dump = partial(self._store.dump, layers.graphs_of(self.place.parts))
        with (
            layers.proven_stream(self._store, self.place.proof, dump) as found,
            closing(as_written(found)) as chunks,
        ):
            yield chunks if graphs == ALL else map(in_default_graph, chunks)

    def named_graph(self, name: Term) -> Iterator[Triple]:
        """It costs the graph's size."""
        entries, known, found = (
            Pattern(self.place.graph_index, None, GRAPH, term_to_store(name)),
            None,
            list[Quad](),
        )
        # The index is read with the triples, since a scratch may gain a predicate between two reads.
        while (predicates := {split(row)[0] for graph, row in found if graph == entries.graph}) != known:
            known, graphs = predicates, layers.graphs_of(self.place.parts)
            found = self._find([entries, *(Pattern(graph, None, p) for graph in graphs for p in predicates)])
        return layers.triples_in(quad for quad in found if quad[0] != entries.graph)

    def graph_names(self, limits: Limits) -> list[Term]:
        with self.query(replace(_GRAPH_NAMES, names_its_graph=False), limits) as results:
            return [term_from_store(row["name"]) for row in rows(results)]

    def about(self, subjects: Collection[Term], predicate: Term | None = None) -> Iterator[Triple]:
        """The triples of these subjects, as they were written."""
        return self.values_of([(subject, predicate) for subject in subjects])

    def values_of(self, properties: Collection[tuple[Term, Term | None]]) -> Iterator[Triple]:
        """As `about`, with a predicate for each subject."""
        for batch in batches(properties, LOOKUPS_AT_ONCE):
            covered = [f"{subject} {predicate}" if predicate else subject for subject, predicate in batch]
            yield from layers.triples_in(self._look_up(partial(_patterns_about, batch), covered))

    def describing(self, query: Query, subjects: Collection[Term]) -> set[Triple]:
        """The triples of these subjects in all graphs of the query's dataset, as one graph."""
        names = query.dataset.names if query.dataset else {UNION_GRAPH}
        own = self.about(subjects)
        if UNION_GRAPH not in names:
            own = (triple for triple in own if (graph_name(triple) or query.names.own) in names)
        others = (StoredModel(self._store, place) for name, place in self._others.items() if name in names)
        return set(map(without_graph, own)).union(
            *(selected(other.about(subjects), DEFAULT) for other in others)
        )

    def rows(self) -> AbstractContextManager[Iterator[Quad]]:
        """What is stored, unchecked."""
        scan = partial(self._store.scan, [graph for layer in self.place.parts for graph in layer])
        return layers.proven_stream(self._store, self.place.proof, scan)

    @contextmanager
    def _run(self, query: Query, limits: Limits, is_one_of_several: bool) -> Iterator[Results]:
        parts, proof = self._queried(query, is_one_of_several)
        graphs = [part.values for part in parts]
        if query.reads_index and Traits.GRAPHS in self.place.traits:
            graphs.append(self.place.graph_index)
        proof = [*proof, *(quad for other in self._others.values() for quad in other.proof)]
        try:
            with self._store.query(query, graphs, limits, proof) as results:
                yield results
        except Unproven:
            raise Moved from None

    def _queried(self, query: Query, is_one_of_several: bool) -> tuple[Sequence[Layer], Sequence[Quad]]:
        """The layers for a query, and the proof that they are the right ones."""
        return self.place.parts, self.place.proof

    def _look_up(self, patterns: PatternsIn, covered: Collection[str]) -> list[Quad]:
        """All rows of the groups, properties or subjects that are `covered`."""
        return self._find(patterns(self.place.parts))

    def _find(self, patterns: Iterable[Pattern], more_proof: Sequence[Quad] = ()) -> list[Quad]:
        proof = [*self.place.proof, *more_proof]
        found = self._store.find([*(Pattern(graph, *split(row)) for graph, row in proof), *patterns])
        if any(quad not in found for quad in proof):
            raise Moved
        return [quad for quad in found if quad not in proof]


def _patterns_about(properties: Iterable[tuple[Term, Term | None]], parts: Sequence[Layer]) -> list[Pattern]:
    stored = [(term_to_store(subject), predicate) for subject, predicate in properties]
    return [Pattern(graph, *property_) for layer in parts for graph in layer for property_ in stored]
