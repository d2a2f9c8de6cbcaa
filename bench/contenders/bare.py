"""The floor: a store that holds the model in one named graph, with no versions."""

import os
import secrets
import threading
from pathlib import Path

import pyoxigraph as ox

from bench.contenders.interface import Contender, NotOffered, braces, first_column
from bench.contenders.wire import N_QUADS, Wire
from bench.workloads import Sparql
from mms.store.oxigraph.write_ahead_log import LogSyncer

_ALL_QUADS = "SELECT (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } }"


def quads_at(url: str) -> int:
    return int(Wire(url).select("", _ALL_QUADS)[0])


class Bare(Contender):
    graph = ""

    def select(self, sparql: Sparql, commit: str | None = None) -> list[str]:
        if commit is not None:
            raise NotOffered
        return first_column(self.results_by_graph(sparql))

    def results_by_graph(self, sparql: Sparql) -> bytes:
        return self.run(sparql(self._in_graph), None)

    def results_by_dataset(self, sparql: Sparql) -> bytes:
        """The other way to ask, which is the quicker for some queries."""
        return self.run(sparql(braces), self.graph)

    def run(self, query: str, default_graph: str | None) -> bytes:
        raise NotImplementedError

    def load_quads(self, file: Path) -> None:
        """Into an empty store, each in the graph that the file names."""
        raise NotImplementedError

    def _new_graph(self) -> str:
        self.graph = f"urn:model:{secrets.token_hex(4)}"
        return self.graph

    def _in_graph(self, text: str) -> str:
        return f"{{ GRAPH <{self.graph}> {{ {text} }} }}"


class BareOxigraph(Bare):
    """In this process. Its log is synced after each write, as the service does."""

    def __init__(self, folder: Path) -> None:
        self.processes = [os.getpid()]
        self._store, self._logs, self._writing = ox.Store(folder), LogSyncer(folder), threading.Lock()

    def load(self, file: Path) -> None:
        self._store.bulk_load(path=file, to_graph=ox.NamedNode(self._new_graph()))

    def load_quads(self, file: Path) -> None:
        self._store.bulk_load(path=file)

    def update(self, sparql: Sparql, branch: str | None = None) -> str:
        with self._writing:
            self._store.update(sparql(self._in_graph))
            self._logs.sync()
        return ""

    def run(self, query: str, default_graph: str | None) -> bytes:
        results = self._store.query(query, default_graph=default_graph and ox.NamedNode(default_graph))
        return results.serialize(format=ox.QueryResultsFormat.JSON)

    def export(self, file: Path) -> None:
        self._store.dump(file, ox.RdfFormat.N_TRIPLES, from_graph=ox.NamedNode(self.graph))


class BareFuseki(Bare):
    def __init__(self, url: str, processes: list[int]) -> None:
        self._url, self._wire, self.processes = url, Wire(url), processes

    def load(self, file: Path) -> None:
        self._wire.upload(f"?graph={self._new_graph()}", file)

    def load_quads(self, file: Path) -> None:
        self._wire.upload("", file, N_QUADS)

    def update(self, sparql: Sparql, branch: str | None = None) -> str:
        self._wire.update("", sparql(self._in_graph))
        return ""

    def run(self, query: str, default_graph: str | None) -> bytes:
        return self._wire.results(f"?default-graph-uri={default_graph}" if default_graph else "", query)

    def export(self, file: Path) -> None:
        self._wire.download(f"?graph={self.graph}", file)

    def quads(self) -> int:
        return quads_at(self._url)
