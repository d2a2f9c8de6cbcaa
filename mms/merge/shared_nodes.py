"""Blank nodes that several structures share, and that neither side has changed.

One such node joins all that use it into a single structure, in which any two edits would conflict. So it gets
an IRI for the time of the merge.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Set

from mms.meaning.edits import in_whole_structures
from mms.meaning.renames import renamed
from mms.meaning.units import Unit
from mms.model.delta import Delta
from mms.model.partial_model import Model, Patched
from mms.rdf.blank_nodes import blank_nodes_in, label_from
from mms.rdf.named_graphs import graph_name
from mms.rdf.terms import Term, Triple, split

_DEEPEST = 200


class SharedNodes:
    def __init__(self, base: Model, ours: Delta, theirs: Delta) -> None:
        mine, yours = in_whole_structures(base, ours), in_whole_structures(base, theirs)
        touched = mine.removed | yours.removed
        versions = [touched, mine.applied_to(touched), yours.applied_to(touched)]
        found = list(map(_by_content, versions))
        names = {name for each in found for name, (_, is_shared) in each.items() if is_shared}.intersection(
            *found
        )
        self.labels = [{name: each[name][0] for name in names} for each in found]
        """For the base, ours and theirs: the label of the node that each IRI stands for."""
        before, self._ours_named, after = (
            renamed(triples, {label: name for name, label in labels.items()})
            for triples, labels in zip(versions, self.labels, strict=True)
        )
        self._ours_before = versions[1]
        self.base = Patched(base, Delta.between(touched, before))
        self.ours, self.theirs = Delta.between(before, self._ours_named), Delta.between(before, after)

    def onto_ours(self, merged: Delta) -> Delta:
        """From our real version. `merged` starts from the one with the IRIs."""
        result = merged.applied_to(self._ours_named)
        taken = blank_nodes_in(result)
        labels = {
            name: label_from(name + own) if own in taken else own for name, own in self.labels[1].items()
        }
        return Delta.between(self._ours_before, renamed(result, labels))


def shares_a_node(unit: Unit) -> bool:
    return len(unit.triples) > 1 and not unit.tree and max(_uses(unit.triples).values(), default=0) > 1


def _uses(triples: Iterable[Triple]) -> Counter[Term]:
    return Counter(object_ for *_, object_ in map(split, triples) if object_[0] == "_")


def _by_content(triples: Set[Triple]) -> dict[Term, tuple[Term, bool]]:
    """For each node that its content tells from the others: an IRI, its label, and whether it is shared."""
    described: defaultdict[Term, list[tuple[Term, Term]]] = defaultdict(list)
    for subject, predicate, object_ in map(split, triples):
        described[subject].append((predicate, object_))
    contents: dict[Term, Term | None] = {}

    def content(term: Term, depth: int) -> Term | None:
        if term[0] == "_" and term not in contents:
            # A cycle comes back to this None.
            contents[term] = None
            parts = [(p, depth < _DEEPEST and content(o, depth + 1)) for p, o in described[term]]
            if parts and all(inner for _, inner in parts):
                contents[term] = f"<urn:rdf-mms:shared:{label_from(repr(sorted(parts)))[2:]}>"
        return contents.get(term, term)

    uses, graphs = _uses(triples), set(map(graph_name, triples))
    alike: defaultdict[Term | None, list[Term]] = defaultdict(list)
    for node in sorted(uses.keys() - graphs):
        alike[content(node, 0)].append(node)
    candidates = {name: [node for node in nodes if uses[node] > 1] or nodes for name, nodes in alike.items()}
    return {
        name: (nodes[0], uses[nodes[0]] > 1) for name, nodes in candidates.items() if name and len(nodes) == 1
    }
