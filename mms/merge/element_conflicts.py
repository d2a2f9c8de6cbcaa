"""Conflicts over a whole element: one side deleted or renamed it, and the other still needs it as it was."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Set

from mms.meaning.edits import Edits
from mms.meaning.renames import subjects_of
from mms.meaning.units import Change, Unit, plain_units, triples_of
from mms.merge.blending import VERSIONS
from mms.merge.conflicts import Cause, Conflict
from mms.merge.renaming import Names, Renaming
from mms.model.partial_model import InMemory
from mms.rdf.blank_nodes import has_blank
from mms.rdf.terms import Term


def element_conflicts(ours: Edits, theirs: Edits, renaming: Renaming) -> Iterator[Conflict]:
    followed = renaming.followed
    by_ours = {name: names for name, names in followed.items() if names.theirs == names.base}
    by_theirs = {name: names for name, names in followed.items() if names.ours == names.base}
    needs = _needs(theirs, ours), _needs(ours, theirs)
    nothing, used = Change(), Cause.RENAMED_AND_USED
    found = {
        name: (Cause.RENAMED_TWICE, nothing, nothing) for name in followed if len(followed[name].new) > 1
    }
    found |= {name: (used, nothing, uses) for name, uses in _uses(theirs, needs[0], by_ours.keys())}
    found |= {name: (used, uses, nothing) for name, uses in _uses(ours, needs[1], by_theirs.keys())}
    deleted = dict(_deletions(ours, theirs, _kept(by_theirs) | needs[0]))
    deleted |= {name: (b, a) for name, (a, b) in _deletions(theirs, ours, _kept(by_ours) | needs[1])}
    for name, (mine, yours) in deleted.items():
        found[name] = Cause.RENAMED_AND_DELETED if name in followed else Cause.DELETED, mine, yours
    described = InMemory([t for t in renaming.base.about(found.keys() & followed.keys()) if not has_blank(t)])
    for element, (cause, mine, yours) in found.items():
        if names := followed.get(element):
            units = set(plain_units(described.about([element])))
            left = (units, units - ours.change.removed, units - theirs.change.removed)
            context = dict(zip(VERSIONS, map(triples_of, left), strict=True))
            yield Conflict(cause, names.base, None, mine, yours, renamed=names, context=context)
        else:
            yield Conflict(cause, element, None, mine, yours)


def _kept(renamed: Mapping[Term, Names]) -> dict[Term, set[Unit]]:
    """Whoever gives an element a better name means to keep it. Moving a namespace says no such thing."""
    return {name: set() for name, names in renamed.items() if not names.has_only_moved}


def _needs(keeper: Edits, other: Edits) -> dict[Term, set[Unit]]:
    """For each element, what one side has added that describes it or newly links to it."""
    needs: defaultdict[Term, set[Unit]] = defaultdict(set)
    for unit in keeper.change.added - other.change.added:
        rewrite = keeper.rewrites.get(unit, Change())
        if not rewrite.only_relabels or not rewrite.added:
            new_links = unit.links.difference(*(old.links for old in rewrite.removed))
            for element in new_links.union(subject for subject, _ in unit.slots):
                needs[element].add(unit)
    return needs


def _uses(user: Edits, needs: Mapping[Term, set[Unit]], elements: Set[Term]) -> Iterator[tuple[Term, Change]]:
    """New uses of elements that the other side has renamed. An edit of what was there follows the rename."""

    def is_edit(unit: Unit, element: Term) -> bool:
        replaced = () if unit.is_structure else user.by_slot[unit.slots[0]].removed
        values = (old for old in replaced if not old.is_structure)
        return any(s == element for s, _ in unit.slots) or any(element in old.links for old in values)

    for element in elements & needs.keys():
        if units := {unit for unit in needs[element] if not is_edit(unit, element)}:
            yield element, _with_what_they_replace(user, units)


def _deletions(
    deleter: Edits, keeper: Edits, needs: Mapping[Term, set[Unit]]
) -> Iterator[tuple[Term, tuple[Change, Change]]]:
    """Each element that one side deleted and the other still needs, with what each did about it."""
    shrunk = {subject for unit in deleter.change.removed for subject in unit.subjects}
    gone = (candidates := shrunk & needs.keys()) - subjects_of(deleter.model.about(candidates))
    if not (elements := subjects_of(keeper.model.about(gone))):
        return
    deleted: defaultdict[Term, set[Unit]] = defaultdict(set)
    for unit in deleter.change.removed:
        # A link that was pointed elsewhere does not come back with the element.
        is_replaced = (deleter.rewrites[unit] if unit.is_structure else deleter.by_slot[unit.slots[0]]).added
        for element in elements & {*unit.subjects, *(() if is_replaced else unit.links)}:
            deleted[element].add(unit)
    for element in elements:
        also_removed = Change(keeper.change.removed.intersection(deleted[element]))
        deletion = Change(frozenset(deleted[element]))
        for unit in (unit for unit in deleted[element] if unit.in_blank_graphs):
            # The graph that comes back with the element takes the place of what was left of it.
            deletion |= deleter.rewrites[unit]
        yield element, (deletion, _with_what_they_replace(keeper, needs[element]) | also_removed)


def _with_what_they_replace(side: Edits, added: Iterable[Unit]) -> Change:
    removed, units = set[Unit](), set(added)
    for unit in list(units):
        if not unit.is_structure:
            removed |= side.by_slot[unit.slots[0]].removed
        elif rewrite := side.rewrites.get(unit):
            removed |= rewrite.removed
            units |= rewrite.added
    return Change(frozenset(removed), frozenset(units))
