"""One label for one blank node in all three versions. A label means something only within its own file."""

from collections.abc import Iterator, Sequence, Set
from itertools import count

from mms.exchange.local_files.rdf_file import RdfFile
from mms.exchange.local_files.syntaxes.interface import Nesting
from mms.rdf.blank_nodes import Group, connected_to, groups_by_form
from mms.rdf.terms import Term

_Node = tuple[int, Term]
"""The first version that has it, and its label there."""

_BASE, _OURS, _THEIRS = range(3)


def with_common_labels(files: Sequence[RdfFile], syntax: Nesting) -> list[str]:
    """The texts of base, ours and theirs. Ours keeps its labels, and the others keep those that are free."""
    labels = [syntax.labels(file.text) for file in files]
    if sum(map(bool, labels)) < 2:
        return [file.text for file in files]
    forms = [groups_by_form(connected_to(own, file.triples)) for own, file in zip(labels, files, strict=True)]
    nodes = [{label: (_BASE, label) for label in labels[_BASE]}]
    for side in (_OURS, _THEIRS):
        found = {new: (_BASE, old) for old, new in _unchanged(forms[_BASE], forms[side], labels[side])}
        # A label that no unchanged structure accounts for is that of one which was edited in place.
        edited = labels[_BASE] - {label for _, label in found.values()}
        nodes.append({label: (_BASE if label in edited else side, label) for label in labels[side]} | found)
    for ours, theirs in _unchanged(forms[_OURS], forms[_THEIRS], labels[_THEIRS]):
        if ours in nodes[_OURS] and nodes[_OURS][ours][0] == _OURS and nodes[_THEIRS][theirs][0] == _THEIRS:
            nodes[_THEIRS][theirs] = nodes[_OURS][ours]
    names = _names([nodes[_OURS], nodes[_THEIRS], nodes[_BASE]])
    changes = ({label: names[node] for label, node in own.items() if names[node] != label} for own in nodes)
    return [syntax.relabelled(f.text, new) if new else f.text for f, new in zip(files, changes, strict=True)]


def _unchanged(
    before: dict[str, list[Group]], after: dict[str, list[Group]], labels: Set[Term]
) -> Iterator[tuple[Term, Term]]:
    """The two labels of each node of a structure that both have."""
    for form in before.keys() & after.keys():
        same = {frozenset(group.nodes) & labels for group in before[form]}
        same &= {frozenset(group.nodes) & labels for group in after[form]} - {frozenset()}
        yield from ((node, node) for nodes in same for node in nodes)
        old, new = (
            [g for g in side[form] if frozenset(g.nodes) & labels not in same] for side in (before, after)
        )
        for one, other in zip(old, new, strict=False):
            yield from (pair for pair in zip(one.nodes, other.nodes, strict=True) if pair[1] in labels)


def _names(versions: Sequence[dict[Term, _Node]]) -> dict[_Node, Term]:
    names: dict[_Node, Term] = {}
    taken: set[Term] = set()
    used = {label for version in versions for label in version}
    for version in versions:
        for label, node in sorted(version.items()):
            if node not in names:
                numbered = (
                    name for n in count(2) if (name := f"{label}_{n}") not in used and name not in taken
                )
                names[node] = next(numbered) if label in taken else label
                taken.add(names[node])
    return names
