"""Changes that a file makes: in place of the model, in addition to it, or as an RDF Patch."""

import re
from collections.abc import Set
from dataclasses import dataclass, field
from itertools import chain
from typing import Self

from mms.errors import BadRdf
from mms.model.delta import Delta
from mms.model.prefixes import NOTHING_DECLARED, Declared, Prefixes
from mms.rdf.blank_nodes import (
    blank_nodes_in,
    connected_to,
    fresh_label,
    has_blank,
    labelled_like,
    relabel,
    with_fresh_labels,
)
from mms.rdf.named_graphs import ALL, Selection, no_such_graph
from mms.rdf.reading.patch import read_patch
from mms.rdf.sparql.graph_names import GraphNames
from mms.rdf.terms import BLANK_LABEL, Term, Triple
from mms.snapshots.building import SMALLEST_BASE, is_large
from mms.snapshots.view import View
from mms.versioning.changes.interface import Effect, Workspace
from mms.versioning.changes.original import Original
from mms.versioning.changes.unpublished import Unpublished


@dataclass(frozen=True)
class Replacement:
    """Makes the model, or one of its graphs, exactly these triples.

    A group of blank nodes that it has already keeps its labels.
    """

    triples: Set[Triple]
    prefixes: Prefixes = field(default_factory=dict)
    graphs: Selection = ALL
    must_exist: bool = False

    def effect_on(self, version: Workspace) -> Effect:
        view, declared = version.view, Declared(self.prefixes, {})
        if not (before := view.selection(self.graphs)) and self.must_exist:
            raise no_such_graph(self.graphs)
        if len(before) < view.snapshot.size:
            return Effect(
                Delta.between(before, _labelled_beside_others(self.triples, before, view)), None, declared
            )
        content = labelled_like(self.triples, before)
        return Effect(Delta.between(before, content), content, declared)


def _labelled_beside_others(triples: Set[Triple], before: Set[Triple], view: View) -> Set[Triple]:
    """For one graph of several. A node that another graph has too is kept if the file has its label."""
    own = blank_nodes_in(before)
    linked = connected_to(_used_outside(before, view, own & blank_nodes_in(triples)), triples)
    labels = {node: node if node in own else fresh_label() for node in blank_nodes_in(linked)}
    kept, taken = {relabel(triple, labels) for triple in linked}, set(own)
    triples, spare = triples - linked, before - connected_to(own & labels.keys(), before)
    # A label follows from its group's form, and another graph may have had that group moved to it.
    while clashes := _used_outside(
        before, view, blank_nodes_in(rest := labelled_like(triples, spare, taken)) - own
    ):
        taken |= clashes
    return kept | rest


def _used_outside(graph: Set[Triple], view: View, nodes: set[Term]) -> set[Term]:
    found = chain(view.about(nodes), view.pointing_at(nodes), view.holding(nodes))
    return nodes & blank_nodes_in(triple for triple in found if triple not in graph)


@dataclass(frozen=True)
class Patch:
    """Adds and removes given triples. What is there already, or is not there to be removed, is left out."""

    wanted: Delta
    prefixes: Declared = NOTHING_DECLARED

    @classmethod
    def adding(cls, triples: Set[Triple], prefixes: Prefixes) -> Self:
        """As in any merge of RDF graphs, the file's blank nodes are new ones."""
        return cls(Delta(added=with_fresh_labels(triples)), Declared(prefixes, {}))

    @classmethod
    def parse(cls, text: str, base: str, names: GraphNames | None = None) -> Self:
        """A label that a diff or an export gave names that very blank node. Any other names a new one."""
        labels: dict[Term, Term] = {}
        added, removed = set[Triple](), set[Triple]()
        for is_addition, triples, line in read_patch(text, base):
            for node in blank_nodes_in(triples) - labels.keys():
                if not (is_stored := re.fullmatch(BLANK_LABEL, node[2:])) and not is_addition:
                    raise BadRdf(
                        f"{node[:100]} is no blank node of a model",
                        line,
                        hint="Use the labels that an export gives.",
                    )
                labels[node] = node if is_stored else fresh_label()
            rows: Set[Triple] = {
                relabel(triple, labels) if has_blank(triple) else triple for triple in triples
            }
            rows = names.as_stored(rows) if names else rows
            (added if is_addition else removed).update(rows)
            (removed if is_addition else added).difference_update(rows)
        return cls(Delta(added, removed))

    def effect_on(self, version: Workspace) -> Effect:
        if is_large(len(self.wanted), version.view.snapshot.size):
            return self._effect(present := version.view.content(), self.wanted.applied_to(present))
        return self._looked_up(Original(version.view))

    def effect_after(self, head: Workspace, earlier: Unpublished) -> Effect | None:
        is_small = len(self.wanted) < SMALLEST_BASE
        return self._looked_up(Original(head.view, earlier.delta)) if is_small else None

    def _looked_up(self, original: Original) -> Effect:
        original.read_groups({*self.wanted.added, *self.wanted.removed})
        return self._effect(original.triples)

    def _effect(self, present: Set[Triple], content: Set[Triple] | None = None) -> Effect:
        return Effect(
            Delta(self.wanted.added - present, self.wanted.removed & present), content, self.prefixes
        )
