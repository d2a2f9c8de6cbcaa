"""A TriG or N-Quads dump, sorted by graph into a temporary database. It can be far larger than memory."""

import gzip
import io
import sqlite3
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any, BinaryIO, cast

import pyoxigraph as ox

from mms.batching import batches
from mms.core.descriptions import checked_description, is_reserved
from mms.errors import BadEncoding, BadInput, BadRdf
from mms.model.clock import from_iso_time, now
from mms.model.ids import new_uuid
from mms.model.rdf_mapping import MMS
from mms.rdf.decoding import EncodedText, choose_encoding
from mms.rdf.reading import read_document, refuse_rdf_12
from mms.rdf.reading.quads import parsing
from mms.rdf.terms import RDF_TYPE, Term, Triple, ntriples, split, text_of

_BATCH = 20_000
_BATCHES_PER_REPORT = 50


class Node:
    """One subject of a metadata graph. Flexo's defects can leave several values where one belongs."""

    def __init__(self, iri: str) -> None:
        self.iri = iri
        self.properties: defaultdict[Term, list[Term]] = defaultdict(list)

    @property
    def name(self) -> str:
        return self.iri.rpartition("/")[2]

    def is_a(self, type_: str) -> bool:
        return f"<{MMS}{type_}>" in self.properties[RDF_TYPE]

    def terms(self, name: str) -> list[Term]:
        return sorted(self.properties[f"<{MMS}{name}>"])

    def values(self, name: str) -> list[str]:
        return [text_of(term) if term[0] == '"' else term[1:-1] for term in self.terms(name)]

    def value(self, name: str) -> str | None:
        return next(iter(self.values(name)), None)

    def time(self, name: str) -> int:
        return min(map(from_iso_time, self.values(name)), default=now())

    def description(self) -> tuple[str, ...]:
        pairs = ((p, o) for p, objects in self.properties.items() for o in objects if not is_reserved(p))
        kept = [f"{predicate} {object_}" for predicate, object_ in pairs if object_[0] != "_"]
        refuse_rdf_12(f"<{self.iri}> {pair}" for pair in kept)
        return checked_description(kept)

    def fields(self, root: str, id_: str | None = None) -> dict[str, Any]:
        """Those that every resource has."""
        return {
            "id": id_ or self.name,
            "etag": self.value("etag") or new_uuid(),
            "created": self.time("created"),
            "created_by": self.value("createdBy") or f"{root}/users/root",
            "description": self.description(),
        }


class Dump:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        graphs = database.execute("SELECT DISTINCT graph FROM parts WHERE graph LIKE '%/graphs/Cluster'")
        roots = [node.iri for (graph,) in graphs.fetchall() for node in self.nodes(graph, "Cluster")]
        if len(roots) != 1:
            raise BadInput(
                f"the file must have one mms:Cluster in a graph {{root}}/graphs/Cluster, not {len(roots)}",
                hint="Dump Flexo's whole store, with its named graphs, as TriG or N-Quads.",
            )
        self.root = roots[0].removesuffix("/")

    def triples(self, graph: str | None) -> set[Triple]:
        """An empty graph is absent from a dump. Blank nodes have the same labels in every graph."""
        parts = self._database.execute("SELECT lines FROM parts WHERE graph = ?", [graph])
        text = io.BytesIO(b"".join(zlib.decompress(lines) for (lines,) in parts))
        return read_document(text, "application/n-triples", None, "urn:dump").triples

    def nodes(self, graph: str, type_: str | None = None) -> list[Node]:
        found: dict[Term, Node] = {}
        for subject, predicate, object_ in map(split, sorted(self.triples(graph))):
            found.setdefault(subject, Node(subject[1:-1])).properties[predicate].append(object_)
        return [node for node in found.values() if type_ is None or node.is_a(type_)]


@contextmanager
def open_dump(path: Path, say: Callable[[str], None]) -> Iterator[Dump]:
    # An empty name gives a database on disk that goes when it is closed.
    with closing(sqlite3.connect("")) as database:
        database.execute("CREATE TABLE parts (graph TEXT, lines BLOB)")
        database.execute("CREATE INDEX by_graph ON parts (graph)")
        syntaxes = [ox.RdfFormat.TRIG, ox.RdfFormat.N_QUADS]
        likely, other = syntaxes[:: -1 if ".nq" in path.name.lower() else 1]
        try:
            _read(path, likely, database, say)
        except BadRdf as error:
            try:
                _read(path, other, database, say)
            except BadRdf as second:
                raise max(error, second, key=lambda found: found.line or 0) from None
        yield Dump(database)


def _read(path: Path, syntax: ox.RdfFormat, database: sqlite3.Connection, say: Callable[[str], None]) -> None:
    database.execute("DELETE FROM parts")
    try:
        with path.open("rb") as raw:
            file = cast(BinaryIO, gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw)
            text = EncodedText(file, choose_encoding(file.read(1024), None))
            with parsing((piece.encode() for piece in text), syntax, path.resolve().as_uri()) as quads:
                named = ((str(quad.graph_name)[1:-1], str(quad.triple)) for quad in quads)
                for number, batch in enumerate(batches(named, _BATCH), 1):
                    for graph, members in groupby(sorted(batch), key=lambda quad: quad[0]):
                        lines = zlib.compress(ntriples(triple for _, triple in members).encode(), 1)
                        database.execute("INSERT INTO parts VALUES (?, ?)", [graph, lines])
                    if number % _BATCHES_PER_REPORT == 0:
                        say(f"Read {number * _BATCH:,} quads")
    except BadEncoding as cause:
        raise BadEncoding(cause.detail, hint="Save the dump as UTF-8.") from cause
    except (OSError, EOFError, zlib.error, sqlite3.Error) as cause:
        raise BadInput(
            f"cannot read {path}: {cause}", hint="Check the file, and the room in TMPDIR."
        ) from cause
