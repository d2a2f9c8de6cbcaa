"""Updates of a set of quads that keeps each literal's spelling, and keeps no empty graph."""

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from typing import Any

from rdflib import BNode, URIRef, Variable
from rdflib.plugins.sparql import algebra
from rdflib.plugins.sparql.evaluate import evalPart
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import QueryContext, Update
from rdflib.term import Identifier

from tests.conformance.generated.oracle import graphs, terms
from tests.conformance.generated.oracle.corrections import Invalid, Undetermined, corrects
from tests.conformance.generated.oracle.reading import Quad
from tests.conformance.generated.oracle.templates import Filling

Rows = list[Mapping[Any, Any]]


@corrects("Update", "Update 3.1.3: all is matched, then all deleted, then the legal triples inserted")
def _updated(quads: frozenset[Quad], update: Update) -> tuple[set[Quad], set[Identifier]]:
    """The quads that are left, and the values whose spelling is free because a variable held them."""
    store = _Store(quads)
    for operation in update.algebra:
        store.apply(operation)
    return store.quads, store.free


def _target(name: Any) -> Identifier | None:
    if name == graphs.UNION or graphs.is_version(name):
        raise Invalid
    return None if name in ("DEFAULT", *graphs.DEFAULTS) else name


def _as_seen(quad: Quad) -> Quad:
    return (*quad[:2], terms.as_seen(quad[2]), quad[3])


def _by_value(quad: Quad) -> Quad:
    return (*quad[:2], terms.canonical(quad[2]), quad[3])


class _Store:
    def __init__(self, quads: Iterable[Quad]) -> None:
        self.quads = set(quads)
        self.free: set[Identifier] = set()

    def apply(self, operation: CompValue) -> None:
        match operation.name:
            case "InsertData":
                self._insert(_filled(operation, [{}]))
            case "DeleteData":
                self._delete(_filled(operation, [{}]))
            case "DeleteWhere":
                named = (algebra.Graph(name, algebra.BGP(one)) for name, one in operation.quads.items())
                where = reduce(algebra.Join, named, algebra.BGP(operation.triples))
                self._delete(_filled(operation, self._rows(operation, where)))
            case "Modify":
                rows = self._rows(operation, operation.where)
                self._delete(_filled(operation.delete, rows, operation.withClause))
                self._insert(_filled(operation.insert, rows, operation.withClause))
            case "Clear" | "Drop":
                self._clear(operation.graphiri)
            case "Add" | "Copy" | "Move":
                self._transfer(operation, *map(_target, operation.graph))
            case _:
                assert operation.name == "Create"

    def _rows(self, operation: CompValue, where: CompValue) -> Rows:
        dataset = graphs.of_update(frozenset(self.quads), operation.withClause, operation.using or ())
        with graphs.querying(dataset):
            return list(evalPart(QueryContext(dataset.default, initBindings={}), where))

    def _insert(self, quads: Iterable[tuple[Quad, bool]]) -> None:
        for quad, is_spelt in quads:
            self.quads.add(quad)
            if not is_spelt:
                self.free.add(terms.innermost(quad[2]))

    def _delete(self, quads: Iterable[tuple[Quad, bool]]) -> None:
        """A spelling that is not there stands for all those of its value."""
        spellings: dict[Quad, set[Quad]] = {}
        for quad in self.quads:
            spellings.setdefault(_by_value(quad), set()).add(quad)
        for quad, is_spelt in quads:
            alike = spellings.get(_by_value(quad), set())
            if not is_spelt:
                alike = {one for one in alike if _as_seen(one) == _as_seen(quad)}
            if len(alike) > 1 and (not is_spelt or terms.as_seen(terms.innermost(quad[2])) in self.free):
                raise Undetermined("which of several spellings a variable holds")
            self.quads -= {quad} if quad in alike else alike

    def _clear(self, which: Any) -> None:
        if which in ("ALL", "NAMED"):
            self.quads = {quad for quad in self.quads if quad[3] is None and which == "NAMED"}
        else:
            self.quads -= self._graph(_target(which))

    def _transfer(self, operation: CompValue, source: Identifier | None, target: Identifier | None) -> None:
        taken = self._graph(source)
        if source is not None and not taken:
            if source == target:
                raise Undetermined("whether an absent graph can be put in its own place")
            if not operation.silent:
                raise Invalid
        elif source != target:
            self.quads -= set() if operation.name == "Add" else self._graph(target)
            self.quads -= taken if operation.name == "Move" else set()
            self.quads |= {(*quad[:3], target) for quad in taken}

    def _graph(self, name: Identifier | None) -> set[Quad]:
        return {quad for quad in self.quads if quad[3] == name}


def _filled(clause: CompValue | None, rows: Rows, scope: URIRef | None = None) -> Iterator[tuple[Quad, bool]]:
    """Each quad, and whether the template spells its literal."""
    blocks = [(scope, clause.triples), *clause.quads.items()] if clause else []
    for row in rows:
        filling = Filling(row)
        for place, triples in blocks:
            name = row.get(place) if isinstance(place, Variable) else place
            if isinstance(place, Variable) and not isinstance(name, URIRef | BNode):
                continue
            if isinstance(place, Variable) and (name == graphs.UNION or graphs.is_version(name)):
                raise Undetermined("whether a computed name that cannot be written to is refused or left out")
            for triple, made in filling.legal(triples):
                is_spelt = not isinstance(terms.innermost(triple), Variable)
                held = terms.as_written(made.object) if is_spelt else terms.as_seen(made.object)
                yield (made.subject, made.predicate, held, _target(name)), is_spelt
