"""What one side of a merge did, in units that mean something.

A blank node has no identity of its own: an upload that changes one axiom gives all its nodes new labels,
while an update changes it in place. So the unit is a whole structure, or a triple without blank nodes. An
annotation with a blank reifier is such a structure, and so is a whole graph whose name is a blank node.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple, TypeAlias

from mms.model.delta import Delta
from mms.model.partial_model import Model, Patched
from mms.rdf.blank_nodes import blank_nodes_in, groups_by_form, has_blank
from mms.rdf.named_graphs import DEFAULT, FOLDED, folded, graph_name, selected, unfolded, without_graph
from mms.rdf.terms import (
    RDF,
    RDF_NIL,
    RDF_TYPE,
    Term,
    Triple,
    inside,
    is_triple_term,
    leaves,
    map_leaves,
    split,
)

Slot: TypeAlias = tuple[Term, Term]
"""A named subject and a folded predicate. So one property in two graphs is two slots."""

_MOST_COMPARED = 200
_REIFIES = f"<{RDF}reifies>"
_ANY_BLANK = "_:"
_IN_BLANK_GRAPH = FOLDED + _ANY_BLANK


@dataclass(frozen=True)
class Unit:
    triples: frozenset[Triple]
    form: str = ""
    """Equal for isomorphic structures. Empty for a plain triple."""

    @cached_property
    def slots(self) -> list[Slot]:
        """Those that it is a value of. An annotation has those of the statements that it is about."""
        return sorted(_held_in(self.triples) or {slot for t in self.triples for slot in _annotated(t)})

    @cached_property
    def is_annotation(self) -> bool:
        return bool(self.form and self.slots) and not _held_in(self.triples)

    @property
    def subjects(self) -> list[Term]:
        return [triple[: triple.index(" ")] for triple in self.triples if triple[0] == "<"]

    @cached_property
    def links(self) -> set[Term]:
        """The elements that it names, other than as the subject of a slot."""
        named = {leaf for _, _, o in map(split, self.triples) if o[0] == "<" for leaf in leaves(o)}
        if self.form:
            named.update(subject for subject, _ in self.in_blank_graphs)
        return {term for term in named if term[0] == "<"}

    @cached_property
    def in_blank_graphs(self) -> set[tuple[Term, Term]]:
        """Each subject and predicate there, without labels. They are no slots, which every version shares."""
        triples = (split(triple) for triple in self.triples if _IN_BLANK_GRAPH in triple)
        return {(_unlabelled(s), _unlabelled(p)) for s, p, _ in triples if p.startswith(_IN_BLANK_GRAPH)}

    @cached_property
    def graphs(self) -> set[Term | None]:
        return set(map(graph_name, self.triples))

    @cached_property
    def nodes(self) -> set[Term]:
        return blank_nodes_in(self.triples)

    @cached_property
    def features(self) -> Counter[tuple[Term, Term]]:
        return Counter((_unlabelled(p), _unlabelled(o)) for _, p, o in map(split, self.triples))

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
        found = frozenset(unit for units in self for unit in units if unit.form and unit.is_annotation)
        return self.without(Change(found, found)) if found else self

    @property
    def only_relabels(self) -> bool:
        before, after = (sorted(unit.form for unit in units) for units in self)
        return before == after and all(before)


class Side:
    def __init__(self, base: Model, delta: Delta, other: "Side | None" = None) -> None:
        """A structure that the other side has added too becomes the very same unit."""
        self.model = Patched(base, delta)
        before, after = _whole_structures(base, delta)
        removed, added = list(_structures(before)), list(_structures(after))
        if unchanged := set(removed).intersection(added):
            removed, added = ([unit for unit in units if unit not in unchanged] for units in (removed, added))
        rewrites = _rewrites(removed, added)
        twins = _twins(added, other.change.added if other else ())

        def shared(units: Iterable[Unit]) -> frozenset[Unit]:
            return frozenset(twins.get(unit, unit) for unit in units)

        self.change: Change = Change(
            frozenset([*removed, *_plain(delta.removed)]), shared([*added, *_plain(delta.added)])
        )
        self.rewrites: dict[Unit, Change] = {}
        """For each structure that it removed or added, the whole rewrite that this was a part of."""
        for rewrite in rewrites:
            rewrite = rewrite._replace(added=shared(rewrite.added))
            self.rewrites |= dict.fromkeys(rewrite.removed | rewrite.added, rewrite)

    @cached_property
    def by_slot(self) -> dict[Slot, Change]:
        found: defaultdict[Slot, tuple[set[Unit], set[Unit]]] = defaultdict(lambda: (set(), set()))
        for sign, units in enumerate(self.change):
            for unit in units:
                for slot in unit.slots:
                    found[slot][sign].add(unit)
        return {
            slot: Change(frozenset(removed), frozenset(added)) for slot, (removed, added) in found.items()
        }


def triples_of(units: Iterable[Unit]) -> set[Triple]:
    return {triple for unit in units for triple in unit.triples}


def _held_in(triples: Iterable[Triple]) -> set[Slot]:
    return {(s, p) for s, p, _ in map(split, triples) if s[0] == "<" and not p.startswith(_IN_BLANK_GRAPH)}


def _annotated(triple: Triple) -> Iterator[Slot]:
    _, predicate, object_ = split(triple)
    if is_triple_term(object_) and not predicate.startswith(_IN_BLANK_GRAPH):
        (real, graph), (subject, property_, _) = unfolded(predicate), inside(object_)
        if real == _REIFIES and subject[0] == "<":
            yield subject, folded(property_, graph)


def _unlabelled(term: Term) -> Term:
    """With one label for every blank node, also in a triple term or a folded predicate."""
    if _ANY_BLANK not in term:
        return term
    if term.startswith(_IN_BLANK_GRAPH):
        return folded(unfolded(term)[0], _ANY_BLANK)
    return map_leaves(lambda leaf: _ANY_BLANK if leaf[0] == "_" else leaf, term)


def _plain(triples: Iterable[Triple]) -> Iterator[Unit]:
    return (Unit(frozenset([triple])) for triple in triples if not has_blank(triple))


def _structures(triples: Iterable[Triple]) -> Iterator[Unit]:
    for form, groups in groups_by_form(triples).items():
        for unit in (Unit(frozenset(group.triples), form) for group in groups):
            yield from _copies(unit) or [unit]


def _copies(unit: Unit) -> list[Unit]:
    """COPY gives a second graph the very same blank nodes, and yet each graph can change them alone."""
    if len(unit.graphs) < 2 or any(name and name[0] == "_" for name in unit.graphs):
        return []
    if len(set(map(without_graph, unit.triples))) * len(unit.graphs) != len(unit.triples):
        return []
    return [copy for name in unit.graphs for copy in _structures(selected(unit.triples, name or DEFAULT))]


def _whole_structures(base: Model, delta: Delta) -> tuple[Set[Triple], Set[Triple]]:
    """Every structure that the delta touches, before it and after."""
    added = set(filter(has_blank, delta.added))
    nodes = blank_nodes_in([*added, *filter(has_blank, delta.removed)])
    before, seen = set[Triple](), set(nodes)
    while nodes:
        before.update(found := [*base.about(nodes), *base.pointing_at(nodes), *base.holding(nodes)])
        seen |= (nodes := blank_nodes_in(found) - seen)
    return before, (before - delta.removed) | added


def _twins(added: Iterable[Unit], others: Iterable[Unit]) -> dict[Unit, Unit]:
    free: defaultdict[str, list[Unit]] = defaultdict(list)
    for unit in sorted((unit for unit in others if unit.form), key=lambda unit: unit.order, reverse=True):
        free[unit.form].append(unit)
    ordered = sorted(added, key=lambda unit: unit.order)
    return {unit: free[unit.form].pop() for unit in ordered if free[unit.form]}


def _rewrites(removed: list[Unit], added: list[Unit]) -> Iterator[Change]:
    """What became of each removed structure: those that kept a node of it, or else the one most like it."""
    owners = {node: unit for unit in removed for node in unit.nodes}
    rewrites = {unit: Change(frozenset([unit])) for unit in removed}
    new = []
    for unit in added:
        if not (sources := {owners[node] for node in unit.nodes if node in owners}):
            new.append(unit)
        joined = Change(added=frozenset([unit]))
        for source in sources:
            joined |= rewrites[source]
        rewrites |= dict.fromkeys(joined.removed, joined)
    for old, successor in _most_alike([unit for unit in removed if not rewrites[unit].added], new):
        rewrites[old] = Change(frozenset([old]), frozenset([successor]))
    yield from set(rewrites.values())


def _most_alike(removed: list[Unit], added: list[Unit]) -> Iterator[tuple[Unit, Unit]]:
    """Pairs that hang from one property or, if they hang from none, name one thing."""
    candidates: defaultdict[object, list[Unit]] = defaultdict(list)
    for unit in sorted(added, key=lambda unit: unit.order):
        for place in _places(unit):
            candidates[place].append(unit)
    pairs = set()
    for old in removed:
        rarest_first = sorted((candidates[place] for place in _places(old)), key=len)
        pairs |= {(old, new) for new in islice((n for found in rarest_first for n in found), _MOST_COMPARED)}
    taken: set[Unit] = set()
    for old, new in sorted(pairs, key=lambda pair: (-_likeness(*pair), pair[0].order, pair[1].order)):
        if old not in taken and new not in taken:
            taken |= {old, new}
            yield old, new


def _places(unit: Unit) -> list[object]:
    telling = sorted(
        f for f in unit.features if unfolded(f[0])[0] != RDF_TYPE and f[1] not in (_ANY_BLANK, RDF_NIL)
    )
    described = sorted(pair for pair in unit.in_blank_graphs if pair[0] != _ANY_BLANK)
    return [*unit.slots] or [*described] or [*telling] or [*sorted(unit.features)]


def _likeness(one: Unit, other: Unit) -> float:
    shared = (one.features & other.features).total() / (one.features | other.features).total()
    return shared + (one.form == other.form)
