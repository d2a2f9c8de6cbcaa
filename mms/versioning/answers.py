"""The kinds of answer that a read can give, and how each is written from a model's triples."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

from mms.concurrency.reader_threads import while_wanted
from mms.core.service import OpenRepo
from mms.core.version_names import prefixes_of
from mms.model.commit import Commit
from mms.model.ids import CommitId
from mms.model.prefixes import Prefixes, overlaid
from mms.rdf.reading.quads import is_declarable
from mms.rdf.results import Emit, rows, write_results
from mms.rdf.sparql import Query, construct
from mms.rdf.terms import Term, Triple, split, term_to_store
from mms.rdf.writing import TURTLE, in_order, write_graph
from mms.records.repo_metadata import Metadata
from mms.snapshots.view import View

Queryable: TypeAlias = View | Metadata

_MOST_REMEMBERED = 200_000


class FromLog(NamedTuple):
    """A commit's model as the log gives it, which takes no snapshot but cannot be queried."""

    repo: OpenRepo
    commit: Commit

    @contextmanager
    def triples(self) -> Iterator[Iterable[Triple]]:
        yield self.repo.log.content(self.commit)


def commit_of(source: Queryable | FromLog) -> CommitId | None:
    if isinstance(source, FromLog):
        return source.commit.id
    return source.snapshot.commit if isinstance(source, View) else None


class Head:
    """Nothing but the commit that a read would reflect."""

    def write(self, repo: OpenRepo, source: Queryable | FromLog, emit: Emit) -> None:
        pass


class Export(NamedTuple):
    """Turtle is sorted and has the version's prefixes, so one version always gives the same bytes."""

    media_type: str

    def write(self, repo: OpenRepo, source: Queryable | FromLog, emit: Emit) -> None:
        with source.triples() as triples:
            ordered = in_order(triples) if self.media_type == TURTLE else triples
            write_graph(ordered, self.media_type, emit, prefixes_of(repo, commit_of(source)))


class QueryResults(NamedTuple):
    query: Query
    media_type: str
    timeout: float

    def write(self, repo: OpenRepo, source: Queryable, emit: Emit) -> None:
        """The time that two graphs cost is noted, so that a much-read snapshot can be given one."""
        clock = time.monotonic if repo.store.is_shared else time.thread_time
        started = clock()

        def emit_untimed(data: bytes) -> None:
            """The wait for a slow client says nothing about the snapshot."""
            nonlocal started
            before = clock()
            emit(data)
            started += clock() - before

        self._answer(repo, source, emit_untimed)
        if isinstance(source, View) and not source.is_one_graph:
            repo.builder.usage.queried[source.snapshot.stamp] += clock() - started

    def _answer(self, repo: OpenRepo, source: Queryable, emit: Emit) -> None:
        query, media_type, timeout = self
        with source.query(query, timeout) as results:
            if query.form == "CONSTRUCT":
                triples = construct(query.template, while_wanted(rows(results)))
                write_graph(_distinct(triples), media_type, emit, self._prefixes(repo, source))
            elif query.form == "DESCRIBE":
                found = {term for row in while_wanted(rows(results)) for term in row.values()}
                described = _description(source, {*query.described, *found})
                write_graph(described, media_type, emit, self._prefixes(repo, source))
            else:
                write_results(results, media_type, emit)

    def _prefixes(self, repo: OpenRepo, source: Queryable) -> Prefixes:
        own = {name: iri for name, iri in self.query.prefixes.items() if is_declarable(name, iri)}
        return overlaid(prefixes_of(repo, commit_of(source)), own)


Answer: TypeAlias = Head | Export | QueryResults


def _distinct(triples: Iterable[Triple]) -> Iterator[Triple]:
    """A repeat does not change a graph, so bounded memory matters more than catching every one."""
    seen: set[Triple] = set()
    for triple in triples:
        if triple not in seen:
            if len(seen) >= _MOST_REMEMBERED:
                seen.clear()
            seen.add(triple)
            yield triple


def _description(view: Queryable, terms: Iterable[Term]) -> list[Triple]:
    """The triples of each resource, and of every blank node that those lead to."""
    triples: list[Triple] = []
    subjects = {term for term in terms if term[0] == "<"}
    seen = set(subjects)
    while subjects:
        found = list(view.about(subjects))
        triples += found
        objects = (split(triple)[2] for triple in found)
        subjects = {term_to_store(term) for term in objects if term[0] == "_"} - seen
        seen |= subjects
    return triples
