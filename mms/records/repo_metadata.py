"""A repo's own records, read as a model."""

from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager

from mms.model.commit import Commit
from mms.model.rdf_mapping import is_public
from mms.model.resources import Branch, Lock, Scratch
from mms.rdf.results import Results
from mms.rdf.sparql import Query
from mms.rdf.terms import Term, Triple
from mms.records.repository import Repository
from mms.store.interface import Pattern


class Metadata:
    def __init__(self, repo: Repository) -> None:
        self._store, self._graphs = repo.store, [repo.catalog.graph, repo.log.graph]
        self._subjects = tuple(f"<{repo.iri}{kind.CONTAINER}" for kind in (Branch, Lock, Commit, Scratch))

    def query(self, query: Query, timeout: float) -> AbstractContextManager[Results]:
        """A query runs on the stored records, so it sees our bookkeeping too."""
        return self._store.query(query, self._graphs, timeout)

    @contextmanager
    def triples(self) -> Iterator[Iterator[Triple]]:
        with self._store.scan(self._graphs) as quads:
            yield (triple for _, triple in quads if triple.startswith(self._subjects) and is_public(triple))

    def about(self, subjects: Collection[Term]) -> Iterator[Triple]:
        found = self._store.find([Pattern(graph, subject) for graph in self._graphs for subject in subjects])
        return (triple for _, triple in found if is_public(triple))
