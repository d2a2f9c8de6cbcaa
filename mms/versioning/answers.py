"""The kinds of answer that a read can give, and how each is written from a model's triples.

An answer may be written in a reader process, so it can be pickled, and gets all that it needs as arguments.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import BinaryIO, NamedTuple, TypeAlias

from mms.concurrency.query_limits import Limits
from mms.concurrency.reader_threads import check_wanted, while_wanted
from mms.core.service import OpenRepo
from mms.model.commit import Commit
from mms.model.prefixes import Prefixes, overlaid
from mms.rdf.chunks import Chunk, TriplesInFile, chunks_of, triples_of
from mms.rdf.dataset_writing import write_dataset
from mms.rdf.named_graphs import ALL, DEFAULT, Selection, graph_name, no_such_graph, selected, without_graph
from mms.rdf.pretty import pretty
from mms.rdf.reading.quads import is_declarable
from mms.rdf.results import Emit, Results, rows, write_results
from mms.rdf.sparql import Query, construct
from mms.rdf.terms import Term, Triple, bare, is_triple_term, leaves, split, term_to_store
from mms.rdf.writing import TURTLE, GraphWriter, write_graph, write_sorted_turtle
from mms.readers.holdings import Queryable


class FromLog(NamedTuple):
    """A commit's model as the log gives it, which takes no snapshot but cannot be queried."""

    repo: OpenRepo
    commit: Commit

    @contextmanager
    def chunks(self, graphs: Selection) -> Iterator[Iterator[Chunk]]:
        yield chunks_of(selected(self.repo.log.content(self.commit), graphs))

    def graph_names(self, limits: Limits) -> set[Term]:
        return set(filter(None, map(graph_name, self.repo.log.content(self.commit))))


class Head:
    """Nothing but the commit that a read would reflect."""

    def write(self, source: Queryable | FromLog, prefixes: Prefixes, emit: Emit) -> None:
        pass


class Export(NamedTuple):
    """Turtle is sorted and has the version's prefixes, so one version always gives the same bytes."""

    media_type: str
    graphs: Selection = DEFAULT
    """One graph, or ALL for a dataset."""
    is_pretty: bool = False
    """Then `write` gives only the triples, of which `write_pretty` makes the answer."""

    def write(self, source: Queryable | FromLog, prefixes: Prefixes, emit: Emit) -> None:
        with source.chunks(self.graphs) as found:
            chunks = while_wanted(found if self.graphs in (DEFAULT, ALL) else self._unfolded(found))
            if self.is_pretty:
                for chunk in chunks:
                    emit(chunk)
            elif self.graphs == ALL:
                write_dataset(chunks, self.media_type, prefixes, emit)
            elif self.media_type == TURTLE:
                write_sorted_turtle(chunks, prefixes, emit)
            else:
                write_graph(chunks, self.media_type, prefixes, emit)

    def _unfolded(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        if (first := next(chunks, None)) is None:
            raise no_such_graph(self.graphs)
        return chunks_of(map(without_graph, triples_of(chain([first], chunks))))


def write_pretty(file: BinaryIO, prefixes: Prefixes, emit: Emit) -> None:
    for text in pretty(TriplesInFile(file), prefixes):
        emit(text.encode())


class GraphList(NamedTuple):
    limits: Limits
    media_type: str = "application/json"

    def write(self, source: Queryable | FromLog, prefixes: Prefixes, emit: Emit) -> None:
        names = sorted(map(bare, source.graph_names(self.limits)))
        emit(json.dumps({"graphs": names}, ensure_ascii=False).encode())


class QueryResults(NamedTuple):
    query: Query
    media_type: str
    limits: Limits

    def write(self, source: Queryable, prefixes: Prefixes, emit: Emit) -> None:
        query, media_type, limits = self
        with source.query(query, limits) as results:
            if query.form == "CONSTRUCT":
                self._construct(results, GraphWriter(media_type, self._with_own(prefixes), emit))
            elif query.form == "DESCRIBE":
                found = {term for row in while_wanted(rows(results)) for term in row.values()}
                described = _description(source, query, {*query.described, *found})
                write_graph(chunks_of(described), media_type, self._with_own(prefixes), emit)
            else:
                write_results(results, media_type, emit)

    def _construct(self, solutions: Results, writer: GraphWriter) -> None:
        def write(chunk: Chunk) -> None:
            check_wanted()
            writer.write(chunk)

        construct(self.query.template, solutions, write)
        writer.finish()

    def _with_own(self, prefixes: Prefixes) -> Prefixes:
        own = {name: iri for name, iri in self.query.prefixes.items() if is_declarable(name, iri)}
        return overlaid(prefixes, own)


Answer: TypeAlias = Head | Export | GraphList | QueryResults


def _description(view: Queryable, query: Query, terms: Iterable[Term]) -> list[Triple]:
    """The triples of each resource, and of every blank node that those lead to."""
    triples: list[Triple] = []
    subjects = {term for term in terms if term[0] == "<" and not is_triple_term(term)}
    seen = set(subjects)
    while subjects:
        found = list(view.describing(query, subjects))
        triples += found
        objects = (leaf for triple in found for leaf in leaves(split(triple)[2]))
        subjects = {term_to_store(term) for term in objects if term[0] == "_"} - seen
        seen |= subjects
    return triples
