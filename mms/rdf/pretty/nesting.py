"""Which blank nodes can be written in place, without a label. That follows from the graph's shape alone."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Set
from sys import intern
from typing import TypeAlias

from mms.rdf.blank_nodes import connected_to, groups_by_form
from mms.rdf.named_graphs import unfolded
from mms.rdf.terms import (
    FIRST,
    RDF_NIL,
    REIFIES,
    REST,
    Term,
    Triple,
    inside,
    is_triple_term,
    leaves,
    split,
)

MAX_DEPTH = 64
"""A node that would stand deeper begins a new statement. rdflib's parser fails at about twice this."""

_FORM_DIGITS = 6

GraphName: TypeAlias = Term | None
Property: TypeAlias = tuple[Term, Term]
"""A predicate and an object."""
Statement: TypeAlias = tuple[GraphName, Term, Term, Term]


def statement_of(triple: Triple) -> Statement:
    subject, predicate, object_ = split(triple)
    predicate, graph = unfolded(predicate)
    return graph, subject, predicate, object_


def reified_by(statement: Statement) -> Statement | None:
    """What an `rdf:reifies` statement would annotate, if its graph has that too."""
    graph, _, predicate, object_ = statement
    if predicate != REIFIES or not is_triple_term(object_):
        return None
    reified = (graph, *inside(object_))
    # That one may become an annotation itself, and then has no place to which another could be attached.
    return None if reified[2] == REIFIES else reified


class Nesting:
    def __init__(self, triples: Iterable[Triple], asserted: Set[Statement], labelled: Iterable[Term]) -> None:
        """Takes at least the triples that have a blank node or a triple term.

        Of the statements that those reify, `asserted` has the ones that the dataset holds.
        """
        self.properties: dict[GraphName, dict[Term, list[Property]]] = defaultdict(dict)
        """Of each blank subject, without those that became annotations."""
        self.reifiers: dict[Statement, list[Term]] = {}
        """Of each annotated statement."""
        self.labelled = set(labelled)
        self.cells: set[Term] = set()
        """The nodes of well-formed lists. All from such a one to the list's end are nested."""
        self._graphs: dict[Term, GraphName] = {}
        self._parents: dict[Term, Term] = {}
        """The subject under which a node would be written."""
        self._asserted = asserted

        for statement in map(statement_of, triples):
            self._add(statement)
        for node in self.labelled:
            self._parents.pop(node, None)
        self._label_cycles()
        self._find_lists()
        self._label_deep_nodes()

    def is_annotation(self, statement: Statement) -> bool:
        """Whether it is written after the statement that it reifies."""
        return reified_by(statement) in self._asserted

    def is_nested(self, term: Term) -> bool:
        return term in self._parents

    def roots(self, graph: GraphName) -> Iterator[Term]:
        """The blank nodes that begin a statement."""
        return (node for node in self.properties[graph] if node not in self._parents)

    def _add(self, statement: Statement) -> None:
        graph, subject, predicate, object_ = statement
        if graph and graph[0] == "_":
            self.labelled.add(graph)
        if (reified := reified_by(statement)) and reified in self._asserted:
            self.reifiers.setdefault(reified, []).append(subject)
            self._place(subject, graph, under=reified[1])
            return
        if subject[0] == "_":
            self._place(subject := intern(subject), graph)
            self.properties[graph].setdefault(subject, []).append((intern(predicate), intern(object_)))
        if is_triple_term(object_):
            self.labelled.update(leaf for leaf in leaves(object_) if leaf[0] == "_")
        else:
            self._place(object_, graph, under=subject)

    def _place(self, term: Term, graph: GraphName, under: Term | None = None) -> None:
        if term[0] != "_":
            return
        node = intern(term)
        if self._graphs.setdefault(node, graph) != graph or (under and node in self._parents):
            self.labelled.add(node)
        if under:
            self._parents[node] = under

    def _label(self, node: Term) -> None:
        self.labelled.add(node)
        self.cells.discard(node)
        del self._parents[node]

    def _label_cycles(self) -> None:
        """All nodes of a cycle that nothing leads into, since none of them is its first."""
        reached_from: dict[Term, Term] = {}
        for start in list(self._parents):
            node = start
            while node in self._parents and node not in reached_from:
                reached_from[node], node = start, self._parents[node]
            if reached_from.get(node) == start:
                while parent := self._parents.get(node):
                    self._label(node)
                    node = parent

    def _find_lists(self) -> None:
        reifiers = {reifier for each in self.reifiers.values() for reifier in each}
        annotated = {subject for _, subject, _, _ in self.reifiers}
        rests = {
            node: pairs[REST]
            for nodes in self.properties.values()
            for node, properties in nodes.items()
            if len(properties) == 2 and (pairs := dict(properties)).keys() == {FIRST, REST}
            if node in self._parents and node not in reifiers and node not in annotated
        }
        for node in [node for node, rest in rests.items() if rest == RDF_NIL]:
            self.cells.add(node)
            while rests.get(parent := self._parents[node]) == node:
                self.cells.add(node := parent)

    def _label_deep_nodes(self) -> None:
        depths: dict[Term, int] = {}
        for node in list(self._parents):
            path = []
            while node in self._parents and node not in depths:
                path.append(node)
                node = self._parents[node]
            for child in reversed(path):
                depths[child] = depths.get(node, 0) + (not self._continues_list(node, child))
                if depths[child] > MAX_DEPTH:
                    self._label(child)
                    depths[child] = 0
                node = child

    def _continues_list(self, parent: Term, child: Term) -> bool:
        return parent in self.cells and (REST, child) in self.properties[self._graphs[parent]][parent]


def labels_by_form(nodes: Set[Term], triples: Iterable[Triple]) -> dict[Term, Term]:
    """Labels that follow from the group that a node is in, so that an edit elsewhere changes none."""
    labels: dict[Term, Term] = {}
    counts: Counter[str] = Counter()
    for form, groups in sorted(groups_by_form(connected_to(nodes, triples)).items()):
        stem = f"_:n{form[:_FORM_DIGITS]}"
        for node in (node for group in groups for node in group.nodes if node in nodes):
            counts[stem] += 1
            labels[node] = stem if counts[stem] == 1 else f"{stem}_{counts[stem]}"
    return labels
