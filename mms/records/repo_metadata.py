"""A repo's own records, read as a model."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

from mms.concurrency.query_limits import Limits
from mms.model.commit import Commit
from mms.model.rdf_mapping import is_public
from mms.model.resources import Branch, Lock, Scratch
from mms.rdf.chunks import Chunk, chunks_of
from mms.rdf.named_graphs import ALL, DEFAULT, Selection
from mms.rdf.results import Results
from mms.rdf.sparql import Query
from mms.rdf.terms import Term, Triple
from mms.records.repository import Repository
from mms.store.dataset_queries import query_dataset
from mms.store.interface import Graph, Pattern, Readable


class Metadata:
    def __init__(self, store: Readable, graphs: Sequence[Graph], iri: str) -> None:
        self._store, self._graphs = store, graphs
        self._subjects = tuple(f"<{iri}{kind.CONTAINER}" for kind in (Branch, Lock, Commit, Scratch))

    @classmethod
    def of(cls, repo: Repository) -> "Metadata":
        return cls(repo.store, [repo.catalog.graph, repo.log.graph], repo.iri)

    def query(self, query: Query, limits: Limits) -> AbstractContextManager[Results]:
        """A query runs on the stored records, so it sees our bookkeeping too."""
        return query_dataset(
            lambda ready, left, _: self._store.query(ready, self._graphs, left), query, limits, {}
        )

    @contextmanager
    def chunks(self, graphs: Selection = ALL) -> Iterator[Iterator[Chunk]]:
        with self._store.scan(self._graphs if graphs in (DEFAULT, ALL) else ()) as quads:
            yield chunks_of(row for _, row in quads if row.startswith(self._subjects) and is_public(row))

    def graph_names(self, limits: Limits) -> list[Term]:
        return []

    def describing(self, query: Query, subjects: Collection[Term]) -> Iterator[Triple]:
        found = self._store.find([Pattern(graph, subject) for graph in self._graphs for subject in subjects])
        return (triple for _, triple in found if is_public(triple))
