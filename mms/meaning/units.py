"""The pieces of a change that mean something.

A blank node has no identity of its own: an upload that changes one axiom gives all its nodes new labels,
while an update changes it in place. So the unit is a whole structure, or a triple without blank nodes. An
annotation with a blank reifier is such a structure, and so is a whole graph whose name is a blank node.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from mms.meaning.annotations import Statement, annotated_by
from mms.meaning.trees import Tree, tree_of
from mms.model.partial_model import Model
from mms.rdf.blank_nodes import blank_nodes_in, connected, groups_by_form, has_blank
from mms.rdf.named_graphs import DEFAULT, FOLDED, folded, graph_name, selected, unfolded, without_graph
from mms.rdf.terms import Term, Triple, iris_in, map_leaves, split

Slot: TypeAlias = tuple[Term, Term]
"""A named subject and a folded predicate. So one property in two graphs is two slots."""

ANY_BLANK = "_:"
_IN_BLANK_GRAPH = FOLDED + ANY_BLANK


@dataclass(frozen=True)
class Unit:
    triples: frozenset[Triple]

    @cached_property
    def is_structure(self) -> bool:
        return has_blank(next(iter(self.triples)))

    @cached_property
    def tree(self) -> Tree | None:
        return tree_of(self.triples) if self.is_structure else None

    @cached_property
    def form(self) -> str:
        """Equal for structures that differ only in labels and the order of sets. Empty for a plain triple."""
        if not self.is_structure:
            return ""
        return self.tree.meaning if self.tree else " ".join(sorted(groups_by_form(self.triples)))

    @cached_property
    def slots(self) -> list[Slot]:
        """Those that it is a value of. An annotation has those of the statements that it is about."""
        return sorted(_held_in(self.triples) or {(s, p) for s, p, _ in self.annotates if s[0] == "<"})

    @cached_property
    def annotates(self) -> set[Statement]:
        """The statements that a structure is about."""
        found = annotated_by(self.triples) if self.is_structure else ()
        return {statement for _, statement in found if not statement[1].startswith(_IN_BLANK_GRAPH)}

    @cached_property
    def is_annotation(self) -> bool:
        return bool(self.is_structure and self.slots) and not _held_in(self.triples)

    @property
    def subjects(self) -> list[Term]:
        return [triple[: triple.index(" ")] for triple in self.triples if triple[0] == "<"]

    @cached_property
    def links(self) -> set[Term]:
        """The elements that it names, even as a predicate or a datatype, but not as a slot's subject."""
        named = {term for _, p, o in map(split, self.triples) for term in (unfolded(p)[0], *iris_in(o))}
        if self.is_structure:
            named.update(subject for subject, _ in self.in_blank_graphs if subject[0] == "<")
        return named

    @cached_property
    def in_blank_graphs(self) -> set[tuple[Term, Term]]:
        """Each subject and predicate there, without labels. They are no slots, which every version shares."""
        triples = (split(triple) for triple in self.triples if _IN_BLANK_GRAPH in triple)
        return {(unlabelled(s), unlabelled(p)) for s, p, _ in triples if p.startswith(_IN_BLANK_GRAPH)}

    @cached_property
    def graphs(self) -> set[Term | None]:
        return set(map(graph_name, self.triples))

    @cached_property
    def nodes(self) -> set[Term]:
        return blank_nodes_in(self.triples)

    @cached_property
    def features(self) -> Counter[tuple[Term, Term]]:
        return Counter((unlabelled(p), unlabelled(o)) for _, p, o in map(split, self.triples))

    @cached_property
    def order(self) -> tuple[str, Triple]:
        return self.form, min(self.triples)


class Change(NamedTuple):
    """Some of a side's units."""

    removed: frozenset[Unit] = frozenset()
    added: frozenset[Unit] = frozenset()

    def __or__(self, other: "Change") -> "Change":
        return Change(self.removed | other.removed, self.added | other.added)

    def without(self, other: "Change") -> "Change":
        return Change(self.removed - other.removed, self.added - other.added)

    @property
    def without_annotations(self) -> "Change":
        found = frozenset(unit for units in self for unit in units if unit.is_annotation)
        return self.without(Change(found, found)) if found else self

    @property
    def only_relabels(self) -> bool:
        before, after = (sorted(unit.form for unit in units) for units in self)
        return before == after and all(before)


def joined(changes: Iterable[Change]) -> Change:
    removed, added = set[Unit](), set[Unit]()
    for change in changes:
        removed |= change.removed
        added |= change.added
    return Change(frozenset(removed), frozenset(added))


def triples_of(units: Iterable[Unit]) -> set[Triple]:
    return {triple for unit in units for triple in unit.triples}


def plain_units(triples: Iterable[Triple]) -> Iterator[Unit]:
    return (Unit(frozenset([triple])) for triple in triples if not has_blank(triple))


def structures_in(triples: Iterable[Triple]) -> Iterator[Unit]:
    """The triples must each have a blank node."""
    for unit in (Unit(frozenset(group)) for group in connected(triples)):
        yield from _copies(unit) or [unit]


def reached_from(model: Model, nodes: set[Term]) -> set[Triple]:
    """The whole structures that these blank nodes are a part of."""
    triples, seen = set[Triple](), set(nodes)
    while nodes:
        triples.update(found := [*model.about(nodes), *model.pointing_at(nodes), *model.holding(nodes)])
        seen |= (nodes := blank_nodes_in(found) - seen)
    return triples


def unlabelled(term: Term) -> Term:
    """With one label for every blank node, also in a triple term or a folded predicate."""
    if ANY_BLANK not in term:
        return term
    if term.startswith(_IN_BLANK_GRAPH):
        return folded(unfolded(term)[0], ANY_BLANK)
    return map_leaves(lambda leaf: ANY_BLANK if leaf[0] == "_" else leaf, term)


def _held_in(triples: Iterable[Triple]) -> set[Slot]:
    return {(s, p) for s, p, _ in map(split, triples) if s[0] == "<" and not p.startswith(_IN_BLANK_GRAPH)}


def _copies(unit: Unit) -> list[Unit]:
    """COPY gives a second graph the very same blank nodes, and yet each graph can change them alone."""
    if len(unit.graphs) < 2 or any(name and name[0] == "_" for name in unit.graphs):
        return []
    if len(set(map(without_graph, unit.triples))) * len(unit.graphs) != len(unit.triples):
        return []
    return [copy for name in unit.graphs for copy in structures_in(selected(unit.triples, name or DEFAULT))]
