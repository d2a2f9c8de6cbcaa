"""A structure of blank nodes as Turtle would nest it."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from mms.meaning.vocabulary import FIRST, KEYS, REST, SETS
from mms.rdf.named_graphs import folded, unfolded
from mms.rdf.terms import RDF_NIL, Term, Triple, is_triple_term, leaves, split

_DEEPEST = 50


@dataclass(frozen=True, eq=False)
class Node:
    label: Term
    properties: "Mapping[Term, tuple[Value, ...]]"

    @cached_property
    def meaning(self) -> str:
        return _digest("[", sorted(f"{p} {meaning_of(v)}" for p, vs in self.properties.items() for v in vs))

    @cached_property
    def layout(self) -> str:
        return _digest("[", sorted(f"{p} {layout_of(v)}" for p, vs in self.properties.items() for v in vs))

    @cached_property
    def keys(self) -> frozenset[tuple[Term, str]]:
        """What it is about, where a standard says how to tell."""
        return frozenset(
            (p, meaning_of(v)) for p in KEYS & self.properties.keys() for v in self.properties[p]
        )


@dataclass(frozen=True, eq=False)
class Items:
    """An RDF list that is not empty."""

    cells: tuple[Term, ...]
    """The blank node that holds each item."""
    items: "tuple[Value, ...]"
    is_set: bool

    @cached_property
    def meaning(self) -> str:
        meanings = map(meaning_of, self.items)
        return _digest("(", sorted(meanings) if self.is_set else meanings)

    @cached_property
    def layout(self) -> str:
        return _digest("(", map(layout_of, self.items))


Value: TypeAlias = Term | Node | Items


class Tree(NamedTuple):
    """The subject and the predicate are None if it hangs from nothing. No predicate in it is folded."""

    subject: Term | None
    predicate: Term | None
    value: Node | Items
    graph: Term | None = None

    @property
    def meaning(self) -> str:
        return _digest("", [f"{self.subject} {self.predicate} {self.graph}", self.value.meaning])

    def triples(self) -> set[Triple]:
        found = list(statements_of(self.value))
        if self.subject and self.predicate:
            found.append((self.subject, self.predicate, term_for(self.value)))
        return {f"{s} {folded(p, self.graph)} {o}" for s, p, o in found}


def meaning_of(value: Value) -> str:
    """Equal for two values that differ only in their labels and in the order of sets."""
    return value if isinstance(value, str) else value.meaning


def layout_of(value: Value) -> str:
    """As `meaning_of`, but the order of sets counts."""
    return value if isinstance(value, str) else value.layout


def term_for(value: Value) -> Term:
    return value if isinstance(value, str) else value.label if isinstance(value, Node) else value.cells[0]


def statements_of(value: Value) -> Iterator[tuple[Term, Term, Term]]:
    if isinstance(value, Node):
        for predicate, values in value.properties.items():
            for inner in values:
                yield value.label, predicate, term_for(inner)
                yield from statements_of(inner)
    elif isinstance(value, Items):
        for cell, item, rest in zip(value.cells, value.items, (*value.cells[1:], RDF_NIL), strict=True):
            yield from ((cell, FIRST, term_for(item)), (cell, REST, rest), *statements_of(item))


def tree_of(triples: Collection[Triple]) -> Tree | None:
    """Of one whole structure. None if it shares a node, has a cycle or a broken list, or spans graphs."""
    described: defaultdict[Term, defaultdict[Term, list[Term]]] = defaultdict(lambda: defaultdict(list))
    links, graphs = Counter[Term](), set[Term | None]()
    for subject, predicate, object_ in map(split, sorted(triples)):
        predicate, graph = unfolded(predicate)
        if is_triple_term(object_) and any(leaf[0] == "_" for leaf in leaves(object_)):
            return None
        described[subject][predicate].append(object_)
        links[object_] += object_[0] == "_"
        graphs.add(graph)
    roots = [subject for subject in described if subject[0] != "_" or not links[subject]]
    if len(roots) != 1 or max(links.values()) > 1 or len(graphs) > 1 or (graph and graph[0] == "_"):
        return None
    root, holder = roots[0], None
    if root[0] != "_":
        if len(hanging := [(p, o) for p, objects in described[root].items() for o in objects]) > 1:
            return None
        holder, root = hanging[0]
    try:
        value = _value(described, holder, root, 0)
    except _NoTree:
        return None
    return None if isinstance(value, str) else Tree(holder and roots[0], holder, value, graph)


class _NoTree(Exception):
    pass


def _value(
    described: Mapping[Term, Mapping[Term, list[Term]]], holder: Term | None, term: Term, depth: int
) -> Value:
    if term[0] != "_":
        return term
    if depth > _DEEPEST:
        raise _NoTree
    properties = described.get(term, {})
    if FIRST not in properties and REST not in properties:
        values = {p: tuple(_value(described, p, o, depth + 1) for o in os) for p, os in properties.items()}
        return Node(term, values)
    cells, items = [], []
    while term != RDF_NIL:
        cell = described.get(term, {}) if term[0] == "_" else {}
        if cell.keys() != {FIRST, REST} or len(cell[FIRST]) + len(cell[REST]) > 2:
            raise _NoTree
        cells.append(term)
        items.append(_value(described, FIRST, cell[FIRST][0], depth + 1))
        term = cell[REST][0]
    return Items(tuple(cells), tuple(items), holder in SETS)


def _digest(kind: str, parts: Iterable[str]) -> str:
    return kind + hashlib.sha256("\n".join(parts).encode()).hexdigest()
