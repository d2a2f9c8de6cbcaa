"""What a revision of a file says, apart from how it is written."""

import gzip
import io
import zlib
from collections.abc import Mapping, Set
from typing import NamedTuple, TypeAlias

from mms.client.local_contexts import ContextFile, with_contexts
from mms.errors import BadInput, NotAllowed, TooLarge, UnsupportedMediaType
from mms.exchange.git import Entry, Repository
from mms.model.prefixes import Prefixes
from mms.rdf.blank_nodes import Group, groups_by_form, has_blank
from mms.rdf.named_graphs import UNION_GRAPH, graph_name, in_graph, is_named
from mms.rdf.reading import Document, read_dataset
from mms.rdf.terms import Term, Triple
from mms.records.cache import Cache

_MOST_CACHED_TRIPLES = 500_000
_GZIP_MAGIC = b"\x1f\x8b"


class Joined(NamedTuple):
    """Stands in for a merge's file that cannot be read: the changes of both sides. Each field is a blob."""

    base: str | None
    ours: str
    theirs: str


Content: TypeAlias = str | Joined
"""Mostly the id of a blob."""


class Unreadable(BadInput):
    hint = "Run the import from a complete clone."


class Statements(NamedTuple):
    plain: Set[Triple]
    """The triples without a blank node."""
    structures: Mapping[str, list[Group]]
    """The groups of blank nodes, by their form."""
    prefixes: Prefixes

    @property
    def size(self) -> int:
        return len(self.plain) + sum(len(g.triples) for groups in self.structures.values() for g in groups)


NO_STATEMENTS = Statements(frozenset(), {}, {})


class Reader:
    def __init__(self, git: Repository, base: str, contexts: Mapping[str, ContextFile]) -> None:
        self.git, self._base, self._contexts = git, base, contexts
        self._cache: Cache[tuple[str, Term | None], Statements] = Cache(
            _MOST_CACHED_TRIPLES, heaviest=_MOST_CACHED_TRIPLES
        )

    def fault_in(self, entry: Entry, graph: Term | None) -> str | None:
        """Why it cannot be read, if so."""
        if not entry.is_file:
            return f"it is a {'submodule' if entry.is_submodule else 'symbolic link'}"
        try:
            self.statements(entry.id, graph)
        except Unreadable as error:
            return error.detail
        return None

    def statements(self, content: Content, graph: Term | None) -> Statements:
        """What the file has in its default graph goes into `graph`. Raises Unreadable."""
        if isinstance(content, Joined):
            return _joined(*(self.statements(blob, graph) if blob else NO_STATEMENTS for blob in content))
        if (found := self._cache.get((content, graph))) is None:
            found = self._read(content, graph)
            self._cache.put((content, graph), found, found.size + 1)
        return found

    def _read(self, blob: str, graph: Term | None) -> Statements:
        if (data := self.git.blob(blob)) is None:
            raise Unreadable(f"the git repository lacks the blob {blob[:8]}")
        try:
            document = self._parse(gzip.decompress(data) if data.startswith(_GZIP_MAGIC) else data)
        except (BadInput, TooLarge, UnsupportedMediaType) as error:
            raise Unreadable(error.detail) from error
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise Unreadable(f"it is not valid gzip: {error}") from error
        triples = document.triples
        if UNION_GRAPH in map(graph_name, triples):
            raise Unreadable(f"no graph can have the name {UNION_GRAPH}")
        if graph:
            triples = {triple if is_named(triple) else in_graph(triple, graph) for triple in triples}
        blank = set(filter(has_blank, triples))
        return Statements(triples - blank, groups_by_form(blank), document.prefixes)

    def _parse(self, data: bytes) -> Document:
        """The content decides the format, whatever the media type says."""
        try:
            return read_dataset(io.BytesIO(data), "text/turtle", None, self._base)
        except NotAllowed as refusal:
            if not (self._contexts and "context" in refusal.detail):
                raise
        return read_dataset(io.BytesIO(with_contexts(data, None, self._contexts)), None, "utf-8", self._base)


def _joined(base: Statements, ours: Statements, theirs: Statements) -> Statements:
    plain = (ours.plain & theirs.plain) | ((ours.plain | theirs.plain) - base.plain)
    structures = {}
    for form in ours.structures.keys() | theirs.structures.keys():
        before, own, other = (side.structures.get(form, []) for side in (base, ours, theirs))
        if groups := other if len(own) == len(before) else own:
            structures[form] = groups
    return Statements(plain, structures, {**theirs.prefixes, **ours.prefixes})
