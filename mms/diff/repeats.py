"""Changes that were made to many elements alike, and so are shown once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from mms.diff.model import Change, Element, Repeated
from mms.rdf.terms import Term

_FEWEST = 10


def gathered(elements: Sequence[Element]) -> tuple[list[Repeated], list[Element]]:
    """Also returns what is left of the elements. One that was added or removed stays whole."""
    slots: defaultdict[tuple[Term | None, tuple[Change, ...]], list[Term]] = defaultdict(list)
    for element in elements:
        if element.subject and element.status == "changed":
            for changes in _by_property(element):
                slots[element.graph, changes].append(element.subject)
    groups: defaultdict[tuple[Term | None, tuple[Term, ...]], list[Change]] = defaultdict(list)
    told: defaultdict[tuple[Term | None, Term | None], set[Change]] = defaultdict(set)
    for (graph, changes), subjects in slots.items():
        if len(subjects) >= _FEWEST:
            groups[graph, tuple(subjects)] += changes
            for subject in subjects:
                told[graph, subject].update(changes)
    left = (
        replace(element, changes=tuple(change for change in element.changes if change not in known))
        if (known := told.get((element.graph, element.subject)))
        else element
        for element in elements
    )
    repeated = [Repeated(subjects, graph, tuple(changes)) for (graph, subjects), changes in groups.items()]
    return repeated, [element for element in left if element.changes]


def _by_property(element: Element) -> list[tuple[Change, ...]]:
    """What happened to one property stays together, so that an old value is never far from the new one."""
    found: defaultdict[Term | None, list[Change]] = defaultdict(list)
    for change in element.changes:
        found[change.path[0].predicate if change.path else change.predicate].append(change)
    return [*map(tuple, found.values())]
