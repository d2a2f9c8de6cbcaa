"""Oxigraph on disk, inside this process."""

import shutil
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import pyoxigraph as ox

from mms.atomic_files import sync_folder
from mms.batching import batches
from mms.concurrency import interruption, pacing
from mms.concurrency.fair_mutex import FairMutex
from mms.errors import CannotStart, OutcomeUnknown, StoreUnavailable
from mms.model.ids import new_key
from mms.rdf.results import rows
from mms.rdf.sparql import Query
from mms.rdf.terms import Term, Triple, ntriples, parse_unchecked
from mms.store.fixed_sparql import plain_graph_blocks, statement
from mms.store.interface import Graph, Write
from mms.store.oxigraph import queries
from mms.store.oxigraph.corrections import Oxigraph
from mms.store.oxigraph.data_folder import has_room
from mms.store.oxigraph.reads import OxigraphReads
from mms.store.oxigraph.write_ahead_log import LogSyncer, LogTrimmer

_N_TRIPLES = ox.RdfFormat.N_TRIPLES
_LOAD_BATCH = 125_000
_LOADS_AT_ONCE = 2
_SMALLEST_BULK_LOAD = 2_000
_DROP_BATCH = 250
_CHARACTERS_IN_A_ROW = 1_000
_INFO_LOGS_KEPT = 2


class EmbeddedStore(OxigraphReads):
    is_shared = False

    def __init__(self, folder: Path) -> None:
        """The caller has claimed the folder."""
        path = folder / "oxigraph"
        try:
            store = ox.Store(path)
            sync_folder(folder)
        except (OSError, RuntimeError) as cause:
            raise CannotStart(f"cannot open the store in {folder}: {cause}") from cause
        super().__init__(store)
        _remove_old_info_logs(path)
        self._folder, self._checkpoints = folder, folder / "checkpoints"
        self.remove_checkpoints()
        self.writes, self.is_open, self.kept_open = 0, True, threading.Lock()
        self._flushing, self._bulk_loads = FairMutex(), 0
        self._logs, self._trimmer = LogSyncer(path), LogTrimmer(self._flush)

    def select(self, text: str) -> list[dict[str, Term]]:
        with self._failures():
            return list(rows(self._solutions(text)))

    def require_rdf_12(self) -> None:
        """It has all of it."""

    def engine_text(self, query: Query) -> str:
        return queries.engine_text(query, Oxigraph())

    def write(self, write: Write) -> bool:
        text = statement(
            "write-embedded.ru",
            deletions=plain_graph_blocks(write.deletions),
            insertions=plain_graph_blocks(write.insertions),
        )
        with self._writing, self._failures():
            interruption.check_once()
            if not self.holds(write.requires):
                return False
            if any(map(self.has_match, write.requires_none)):
                return False
            try:
                self._store.update(text)
                self.writes += 1
                self._logs.sync()
            except OSError as cause:
                self._has_failed = True
                raise OutcomeUnknown(f"the store could not write to its disk: {cause}") from cause
            self._trimmer.note(len(write), len(text))
        return True

    def load(self, graph: Graph, triples: Iterable[Triple]) -> None:
        name, running = ox.NamedNode(graph), deque[Future[None]]()
        # Oxigraph gives a batch only one core. Writers that come meanwhile are left the other.
        with self._failures(), ThreadPoolExecutor(_LOADS_AT_ONCE, "mms-load") as loaders:
            for batch in batches(triples, _LOAD_BATCH):
                while len(running) >= (1 if pacing.others_write() else _LOADS_AT_ONCE):
                    running.popleft().result()
                interruption.check()
                if len(batch) >= _SMALLEST_BULK_LOAD:
                    running.append(loaders.submit(self._bulk_load, name, ntriples(batch).encode()))
                    continue
                with self._writing:
                    self._store.load(text := ntriples(batch), _N_TRIPLES, to_graph=name, lenient=True)
                    self._logs.sync()
                    self._trimmer.note(len(batch), len(text))
            for each in running:
                each.result()
        with self._writing:
            self.writes += 1

    def _bulk_load(self, graph: ox.NamedNode, text: bytes) -> None:
        with self._bulk_loading():
            self._store.bulk_load(text, _N_TRIPLES, to_graph=graph, lenient=True)

    def drop(self, graphs: Sequence[Graph]) -> None:
        for graph in graphs:
            interruption.check()
            self._drop(graph)

    def _drop(self, graph: Graph) -> None:
        name = ox.NamedNode(graph)
        with self._failures():
            for batch in batches(self._store.quads_for_pattern(None, None, None, name), _DROP_BATCH):
                interruption.check()
                deletions = plain_graph_blocks({graph: [str(quad.triple) for quad in batch]})
                with pacing.step(), self._writing:
                    self._store.update(statement("write-embedded.ru", deletions=deletions, insertions=""))
                    self._trimmer.note(len(batch), 0)
            with self._writing:
                self._store.remove_graph(name)
                self._trimmer.note(1, 0)

    def graphs(self) -> list[Graph]:
        with self._failures():
            return [graph.value for graph in self._store.named_graphs()]

    def checkpoint(self) -> Path:
        path = self._checkpoints / new_key()
        try:
            with self._only_flush(), self._failures():
                self._checkpoints.mkdir(exist_ok=True)
                self._store.backup(path)
        except StoreUnavailable:
            for part in self._checkpoints.glob(f"{path.name}*"):
                shutil.rmtree(part, ignore_errors=True)
            raise
        return path

    def remove_checkpoints(self) -> None:
        """Only when no query is running. Whoever copied the data folder would copy them too."""
        shutil.rmtree(self._checkpoints, ignore_errors=True)

    def weight_of_matches(
        self, graphs: Sequence[Graph], terms: Sequence[Term | None], first: int | None, most: int
    ) -> int:
        (given,) = parse_unchecked([" ".join(term or "<any:>" for term in terms)])
        parts: list[Any] = [given.subject, given.predicate, given.object]
        s, p, o = (part if term else None for term, part in zip(terms, parts, strict=True))
        matches = (
            quad for graph in graphs for quad in self._store.quads_for_pattern(s, p, o, ox.NamedNode(graph))
        )
        weight = 0
        with self._failures():
            for quad in islice(matches, first):
                if (weight := weight + 1 + len(str(quad)) // _CHARACTERS_IN_A_ROW) > most:
                    break
        return weight

    def should_be_reopened(self) -> bool:
        """After a failed write RocksDB takes no more, but it serves reads until the disk has room again."""
        return self._has_failed and has_room(self._folder)

    def caught_up(self) -> AbstractContextManager[None]:
        return nullcontext()

    def close(self) -> None:
        # Oxigraph releases its files when the last reference goes.
        self.is_open = False
        with self.kept_open, self._flushing, self._writing:
            self.remove_checkpoints()
            vars(self).pop("_store", None)
        self._trimmer.wait()

    def _flush(self) -> None:
        with self._only_flush(), self._failures():
            if self.is_open:
                self._store.flush()

    @contextmanager
    def _only_flush(self) -> Iterator[None]:
        """RocksDB drops a request to flush while another is queued, and after a write that means a hang.

        A bulk load flushes at a moment of its own and is too long to wait for, so then no write may come.
        """
        with self._flushing, self._writing if self._bulk_loads else nullcontext():
            yield

    @contextmanager
    def _bulk_loading(self) -> Iterator[None]:
        with self._flushing:
            self._bulk_loads += 1
        try:
            yield
        finally:
            with self._flushing:
                self._bulk_loads -= 1


def _remove_old_info_logs(path: Path) -> None:
    """RocksDB writes 130 KB about itself at each start, and would keep that for a thousand commands."""
    with suppress(OSError):
        for info_log in sorted(path.glob("LOG.old.*"))[:-_INFO_LOGS_KEPT]:
            info_log.unlink()
