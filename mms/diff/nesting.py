"""Structures that are no trees, nested as far as they can be.

A blank node keeps its label, and is shown as an element of its own, wherever nesting it would hide something:
if several triples lead to it, if it closes a cycle, spans graphs, names a graph or is inside a triple term.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Set
from typing import NamedTuple

from mms.meaning.pairing import likeness, most_alike
from mms.meaning.trees import Items, Node, Value
from mms.meaning.units import unlabelled
from mms.meaning.vocabulary import FIRST, QUOTING, REST, SETS
from mms.rdf.blank_nodes import blank_nodes_in, relabel
from mms.rdf.named_graphs import unfolded
from mms.rdf.terms import RDF_NIL, Term, Triple, is_triple_term, leaves, split

_DEEPEST = 40
_MOST_ROUNDS = 10
_QUOTING = frozenset[Term]().union(*QUOTING)


class Statement(NamedTuple):
    """The subject and the predicate are None for a structure that hangs from nothing."""

    subject: Term | None
    predicate: Term | None
    value: Value
    graph: Term | None


class _Quad(NamedTuple):
    subject: Term
    predicate: Term
    object: Term
    graph: Term | None


def nested_alike(
    before: Set[Triple], after: Set[Triple], labelled: Set[Term]
) -> tuple[list[Statement], list[Statement]]:
    """Both as statements. A node that keeps its label has that of the node which it seems to have become."""
    old, new = (_Nesting(triples, labelled).labelled for triples in (before, after))
    gone, fresh = old - blank_nodes_in(after), new - blank_nodes_in(before)
    labels = {node: node for node in blank_nodes_in(before)} | _successors(before, after, gone, fresh)
    labelled = new.union(labels.get(node, node) for node in old)
    relabelled = {relabel(triple, labels) for triple in before}
    return [*_Nesting(relabelled, labelled).statements()], [*_Nesting(after, labelled).statements()]


def _successors(
    before: Set[Triple], after: Set[Triple], gone: Set[Term], fresh: Set[Term]
) -> dict[Term, Term]:
    """Nodes that have only one look-alike are paired first, and then help to tell their neighbours apart."""
    found: dict[Term, Term] = {}
    for _ in range(_MOST_ROUNDS):
        old = _features(before, gone - found.keys(), found)
        new = _features(after, fresh - {*found.values()}, {node: node for node in found.values()})
        ones, others = _by_unique_look(old), _by_unique_look(new)
        if not (sure := {node: others[look] for look, node in ones.items() if look in others}):
            break
        found |= sure
    features = old | new
    return found | dict(
        most_alike(
            sorted(old.keys() - found.keys()),
            sorted(new.keys() - {*found.values()}),
            lambda node: sorted(features[node]),
            lambda a, b: likeness(features[a], features[b]),
        )
    )


def _features(triples: Set[Triple], nodes: Set[Term], known: Mapping[Term, Term]) -> dict[Term, Counter[str]]:
    found: dict[Term, Counter[str]] = {node: Counter() for node in nodes}
    for triple in triples if nodes else ():
        for node in nodes & blank_nodes_in([triple]):
            terms = ("*" if term == node else known.get(term) or unlabelled(term) for term in split(triple))
            found[node][" ".join(terms)] += 1
    return found


def _by_unique_look(features: Mapping[Term, Counter[str]]) -> dict[Hashable, Term]:
    looks = {node: frozenset(found.items()) for node, found in features.items()}
    counts = Counter(looks.values())
    return {look: node for node, look in looks.items() if counts[look] == 1}


class _Nesting:
    def __init__(self, triples: Collection[Triple], labelled: Set[Term]) -> None:
        self.labelled = set(labelled)
        self._about: defaultdict[Term, list[_Quad]] = defaultdict(list)
        links: defaultdict[Term, list[_Quad]] = defaultdict(list)
        for subject, predicate, object_ in map(split, sorted(triples)):
            real, graph = unfolded(predicate)
            self._about[subject].append(quad := _Quad(subject, real, object_, graph))
            inner = leaves(object_) if is_triple_term(object_) else []
            self.labelled.update(term for term in (graph, *inner) if term and term[0] == "_")
            if object_[0] == "_":
                links[object_].append(quad)
        self._link_to: dict[Term, _Quad] = {}
        for node in [node for node in {*self._about, *links} if node[0] == "_"]:
            self._place(node, links)
        self._cells = self._list_cells()
        self._label_what_no_root_reaches()

    def statements(self) -> Iterator[Statement]:
        for subject, quads in self._about.items():
            if subject[0] != "_" or subject in self.labelled:
                for _, predicate, object_, graph in quads:
                    yield Statement(subject, predicate, self._value(predicate, object_), graph)
            elif subject not in self._link_to:
                yield Statement(None, None, self._value(None, subject), quads[0].graph)

    def _place(self, node: Term, links: defaultdict[Term, list[_Quad]]) -> None:
        """An annotation may share the structure that it is about, and then gets a copy of it."""
        incoming = links.get(node, [])
        held = [
            link
            for link in incoming
            if not (link.predicate in _QUOTING and link.subject[0] == "_" and link.subject not in links)
        ] or incoming
        if len(held) > 1 or len({quad.graph for quad in (*incoming, *self._about.get(node, ()))}) > 1:
            self.labelled.add(node)
        elif held and node not in self.labelled:
            self._link_to[node] = held[0]

    def _list_cells(self) -> set[Term]:
        """The nodes at which a well-formed list starts."""
        cells: set[Term] = set()
        pending = [q.subject for quads in self._about.values() for q in quads if q[1:3] == (REST, RDF_NIL)]
        for node in pending:
            predicates = [quad.predicate for quad in self._about[node]]
            if node[0] == "_" and node not in self.labelled and predicates == [FIRST, REST]:
                cells.add(node)
                if (link := self._link_to.get(node)) and link.predicate == REST:
                    pending.append(link.subject)
        return cells

    def _is_later_cell(self, node: Term) -> bool:
        return (link := self._link_to[node]).predicate == REST and link.subject in self._cells

    def _label_what_no_root_reaches(self) -> None:
        unreached = set(self._link_to)
        for root in [subject for subject in self._about if subject not in unreached]:
            self._reach_from(root, unreached)
        for node in sorted(unreached):
            if node in unreached:
                self._label(start := self._start_of_cycle(node))
                unreached.remove(start)
                self._reach_from(start, unreached)

    def _reach_from(self, root: Term, unreached: set[Term]) -> None:
        pending = [(root, 0)]
        for subject, depth in pending:
            for quad in self._about.get(subject, ()):
                if (node := quad.object) in unreached and self._link_to[node] is quad:
                    unreached.remove(node)
                    if (below := depth + (not self._is_later_cell(node))) > _DEEPEST:
                        self._label(node)
                    pending.append((node, below % (_DEEPEST + 1)))

    def _start_of_cycle(self, node: Term) -> Term:
        """Of the cycle that leads to the node."""
        seen = set()
        while node not in seen or self._is_later_cell(node):
            seen.add(node)
            node = self._link_to[node].subject
        return node

    def _label(self, node: Term) -> None:
        self.labelled.add(node)
        self._cells.discard(node)

    def _value(self, holder: Term | None, term: Term) -> Value:
        if term[0] != "_" or term in self.labelled:
            return term
        if term not in self._cells:
            values: defaultdict[Term, list[Value]] = defaultdict(list)
            for _, predicate, object_, _ in self._about.get(term, ()):
                values[predicate].append(self._value(predicate, object_))
            return Node(term, {predicate: tuple(found) for predicate, found in values.items()})
        cells, items = [], []
        while term != RDF_NIL:
            first, rest = self._about[term]
            cells.append(term)
            items.append(self._value(FIRST, first.object))
            term = rest.object
        return Items(tuple(cells), tuple(items), holder in SETS)
