"""A look into a running service's store, past the service."""

import shutil
import tempfile
from pathlib import Path

import pyoxigraph as ox
import requests

_SIZES = "SELECT ?g (COUNT(?s) AS ?n) { GRAPH ?g { OPTIONAL { ?s ?p ?o } } } GROUP BY ?g"


def stored_graphs(server):
    """The size of every named graph, empty ones included where the store keeps those."""
    if server.store:
        reply = requests.get(
            server.store, params={"query": _SIZES}, headers={"Accept": "text/csv"}, timeout=60
        )
        reply.raise_for_status()
        rows = (line.split(",") for line in reply.text.split()[1:])
        return {graph: int(size) for graph, size in rows if graph}
    for _ in range(20):
        try:
            return _sizes_in_copy(server.data / "oxigraph")
        except (OSError, RuntimeError):
            continue
    return _sizes_in_copy(server.data / "oxigraph")


def _sizes_in_copy(folder):
    """The service holds the folder's lock. A copy fails to open if RocksDB replaced a file meanwhile."""
    with tempfile.TemporaryDirectory() as scratch:
        store = ox.Store.read_only(str(shutil.copytree(folder, Path(scratch) / "copy")))
        graphs = list(store.named_graphs())
        return {
            graph.value: sum(1 for _ in store.quads_for_pattern(None, None, None, graph)) for graph in graphs
        }
