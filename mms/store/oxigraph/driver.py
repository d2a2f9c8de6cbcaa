"""Oxigraph on disk, inside this process."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pyoxigraph as ox

from mms.atomic_files import sync_folder
from mms.batching import batches
from mms.concurrency.fair_mutex import FairMutex
from mms.errors import CannotStart, OutcomeUnknown, StoreUnavailable
from mms.rdf.results import Results, rows
from mms.rdf.sparql import Query
from mms.rdf.terms import Term, Triple, ntriples
from mms.store.fixed_sparql import graph_blocks, graph_terms, statement
from mms.store.interface import Graph, Pattern, Quad, Write
from mms.store.oxigraph import queries
from mms.store.oxigraph.corrections import Oxigraph
from mms.store.oxigraph.data_folder import has_room
from mms.store.oxigraph.write_ahead_log import LogSyncer, LogTrimmer

_LOAD_BATCH = 250_000
_SMALLEST_BULK_LOAD = 2_000
_DROP_BATCH = 500
_ANY = "<any:>"


class EmbeddedStore:
    is_shared = False

    def __init__(self, folder: Path) -> None:
        """The caller has claimed the folder."""
        path = folder / "oxigraph"
        try:
            self._store = ox.Store(path)
            sync_folder(folder)
        except (OSError, RuntimeError) as cause:
            raise CannotStart(f"cannot open the store in {folder}: {cause}") from cause
        self._folder, self._has_failed = folder, False
        self._logs, self._trimmer = LogSyncer(path), LogTrimmer(self._flush)
        # On disk, Oxigraph lets two transactions pass the same condition.
        self._writing = FairMutex()

    def holds(self, quads: Sequence[Quad]) -> bool:
        with self._failures():
            return all(quad in self._store for quad in _parse(f"{t} <{graph}>" for graph, t in quads))

    def find(self, patterns: Sequence[Pattern]) -> list[Quad]:
        quads = _parse(f"{s or _ANY} {p or _ANY} {o or _ANY} <{graph}>" for graph, s, p, o in patterns)
        found = []
        with self._writing, self._failures():
            for (graph, subject, predicate, object_), quad in zip(patterns, quads, strict=True):
                if not (subject and object_):
                    matches = self._store.quads_for_pattern(
                        quad.subject if subject else None,
                        quad.predicate if predicate else None,
                        quad.object if object_ else None,
                        quad.graph_name,
                    )
                    # Oxigraph 0.5 scans past a key that ends in 0xFF, so it finds 255 to 510 for 255.
                    found += [
                        (graph, str(m.triple)) for m in matches if not object_ or m.object == quad.object
                    ]
                elif quad in self._store:
                    found.append((graph, f"{subject} {predicate} {object_}"))
        return found

    @contextmanager
    def scan(self, graphs: Sequence[Graph]) -> Iterator[Iterator[Quad]]:
        text = statement("scan-embedded.rq", graphs=graph_terms(graphs))
        with self._failures():
            quads = ((g.value, f"{s} {p} {o}") for g, s, p, o in self._solutions(text))
            try:
                yield quads
            finally:
                # Oxigraph's iterator must be dropped on the thread that made it.
                quads.close()

    def select(self, text: str) -> list[dict[str, Term]]:
        with self._failures():
            return list(rows(self._solutions(text)))

    @contextmanager
    def query(self, query: Query, graphs: Sequence[Graph], timeout: float) -> Iterator[Results]:
        dataset = [*map(ox.NamedNode, graphs)]
        with (
            self._failures(),
            queries.run(self._store, query, default_graph=dataset, named_graphs=[]) as results,
        ):
            yield results

    def engine_text(self, query: Query) -> str:
        return queries.engine_text(query, Oxigraph())

    def write(self, write: Write) -> bool:
        text = statement(
            "write-embedded.ru",
            deletions=graph_blocks(write.deletions),
            insertions=graph_blocks(write.insertions),
        )
        with self._writing, self._failures():
            if not self.holds(write.requires):
                return False
            if any(map(self._has_match, write.requires_none)):
                return False
            try:
                self._store.update(text)
                self._logs.sync()
            except OSError as cause:
                self._has_failed = True
                raise OutcomeUnknown(f"the store could not write to its disk: {cause}") from cause
            self._trimmer.note(len(write), len(text))
        return True

    def load(self, graph: Graph, triples: Iterable[Triple]) -> None:
        name, syntax = ox.NamedNode(graph), ox.RdfFormat.N_TRIPLES
        for batch in batches(triples, _LOAD_BATCH):
            with self._failures():
                if len(batch) >= _SMALLEST_BULK_LOAD:
                    self._store.bulk_load(ntriples(batch), syntax, to_graph=name, lenient=True)
                else:
                    with self._writing:
                        self._store.load(text := ntriples(batch), syntax, to_graph=name, lenient=True)
                        self._logs.sync()
                        self._trimmer.note(len(batch), len(text))

    def drop(self, graphs: Sequence[Graph]) -> None:
        for graph in graphs:
            self._drop(graph)

    def _drop(self, graph: Graph) -> None:
        name = ox.NamedNode(graph)
        with self._failures():
            for batch in batches(self._store.quads_for_pattern(None, None, None, name), _DROP_BATCH):
                deletions = graph_blocks({graph: [str(quad.triple) for quad in batch]})
                with self._writing:
                    self._store.update(statement("write-embedded.ru", deletions=deletions, insertions=""))
                    self._trimmer.note(len(batch), 0)
            with self._writing:
                self._store.remove_graph(name)
                self._trimmer.note(1, 0)

    def graphs(self) -> list[Graph]:
        with self._failures():
            return [graph.value for graph in self._store.named_graphs()]

    def should_be_reopened(self) -> bool:
        """After a failed write RocksDB takes no more, but it serves reads until the disk has room again."""
        return self._has_failed and has_room(self._folder)

    def close(self) -> None:
        # Oxigraph releases its files when the last reference goes.
        with self._writing:
            self._trimmer.wait()
            vars(self).pop("_store", None)

    def _flush(self) -> None:
        with self._failures():
            self._store.flush()

    def _has_match(self, pattern: Pattern) -> bool:
        subject = ox.NamedNode(pattern.subject[1:-1]) if pattern.subject else None
        return any(
            True for _ in self._store.quads_for_pattern(subject, None, None, ox.NamedNode(pattern.graph))
        )

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except OSError as cause:
            self._has_failed = True
            raise StoreUnavailable(f"the store cannot use its disk: {cause}") from cause

    def _solutions(self, text: str) -> ox.QuerySolutions:
        solutions = self._store.query(text)
        assert isinstance(solutions, ox.QuerySolutions)
        return solutions


def _parse(quads: Iterable[str]) -> list[ox.Quad]:
    return list(ox.parse(ntriples(quads), ox.RdfFormat.N_QUADS, lenient=True))
