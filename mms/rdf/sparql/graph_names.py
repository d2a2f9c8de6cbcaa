"""What the name of a graph means in a request. Most are mere data, and a few are the service's own."""

import re
from collections.abc import Iterable, Set
from functools import cached_property
from typing import NamedTuple

from mms.errors import NotAllowed
from mms.rdf.named_graphs import (
    DEFAULT,
    DEFAULT_GRAPH_NAMES,
    FOLDED,
    RDFLIB_DEFAULT,
    UNION_GRAPH,
    Selection,
    graph_name,
    unfolded,
    without_graph,
)
from mms.rdf.sparql.lexer import shown
from mms.rdf.sparql.term_reader import Reader
from mms.rdf.terms import Term, Triple

_VERSION = re.compile(
    r"/((?:branches|locks|commits|scratches)/[^/?#]+(?:/graph\?graph=[^>]+)?|commits/[^/?#]+/(?:added|removed))>"
)


class Dataset(NamedTuple):
    """What FROM, USING, WITH or the protocol's parameters name."""

    default: tuple[Term, ...]
    named: tuple[Term, ...] | None
    """None for all the model's named graphs."""

    @property
    def names(self) -> set[Term]:
        return {*self.default, *(self.named or ())}


class GraphNames(NamedTuple):
    version: str
    """The IRI of what the request is sent to, which also names its default graph."""
    repo: tuple[str, ...] = ()
    """What the names of other versions begin with: the repo's IRI, and its URLs."""

    @property
    def own(self) -> Term:
        return f"<{self.version}>"

    def other_version(self, name: Term) -> str | None:
        """Its path within the repo, such as `locks/x`, `locks/x/graph?graph=IRI` or `commits/x/added`."""
        paths = (
            _VERSION.fullmatch(name, len(each) + 1) for each in self.repo if name.startswith(f"<{each}/")
        )
        return None if name == self.own else next((found[1] for found in paths if found), None)

    def writable(self, name: Term) -> Selection:
        """Raises NotAllowed for a name that a query would take for something else."""
        if name == self.own or name in DEFAULT_GRAPH_NAMES:
            return DEFAULT
        if name == UNION_GRAPH or self.other_version(name):
            what = "all graphs as one" if name == UNION_GRAPH else "a version of this repo"
            raise NotAllowed(
                f"{shown(name)} stands for {what}. Only a query can read it, and no graph has that name",
                hint="Nothing was changed. A relative IRI is resolved against a branch's,"
                " so <a> names a branch and <#a> does not.",
            )
        return name

    def as_stored(self, triples: Set[Triple]) -> Set[Triple]:
        """Those of a file, whose graphs may have any name."""
        predicates = {triple.split(" ", 2)[1] for triple in triples if FOLDED in triple}
        graphs = {unfolded(predicate)[1] for predicate in predicates}
        if not (aliases := {name for name in graphs if name and self.writable(name) == DEFAULT}):
            return triples
        return {without_graph(triple) if graph_name(triple) in aliases else triple for triple in triples}

    def dataset(self, default: Iterable[Term], named: Iterable[Term]) -> Dataset | None:
        """From the protocol's parameters. Some clients always send their name for the default graph."""
        given = Dataset(tuple(default), tuple(named))
        if given.names.issubset(DEFAULT_GRAPH_NAMES):
            return None
        renamed = (
            tuple(dict.fromkeys(self.own if name in DEFAULT_GRAPH_NAMES else name for name in names or ()))
            for names in given
        )
        return Dataset(*renamed)


class NameReader:
    def __init__(self, reader: Reader, names: GraphNames) -> None:
        self._reader, self.names = reader, names

    def name(self) -> Term:
        """Read an IRI where a graph's name stands. There `<>` is the version, whatever the default BASE."""
        token, name = self._reader.token, self._reader.iri()
        if name in (self.names.own, RDFLIB_DEFAULT):
            return self.names.own
        if name != f"<{self._reader.base}>":
            return name
        again = Reader(token, self._prologue.base)
        again.prefixes = self._reader.prefixes | self._prologue.prefixes
        return self.names.own if again.iri() == self.names.own else name

    def clauses(self, keyword: str) -> Dataset | None:
        """Read any FROM or USING."""
        default, named = dict[Term, None](), dict[Term, None]()
        while self._reader.accept(keyword):
            names = named if self._reader.accept("NAMED") else default
            names[self.name()] = None
        return Dataset(tuple(default), tuple(named)) if default or named else None

    @cached_property
    def _prologue(self) -> Reader:
        """As it reads with the version's IRI for the default BASE."""
        (reader := Reader(self._reader.text, self.names.version)).prologue()
        return reader
