"""Conflicts over a whole element: one side deleted or renamed it, and the other still needs it as it was."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Set

from mms.meaning.edits import Edits
from mms.meaning.renames import subjects_of
from mms.meaning.units import Change, Unit
from mms.merge.blending import VERSIONS
from mms.merge.conflicts import Conflict, Kind
from mms.merge.renaming import Names, Renaming
from mms.model.partial_model import InMemory
from mms.rdf.blank_nodes import has_blank
from mms.rdf.terms import Term


def element_conflicts(ours: Edits, theirs: Edits, renaming: Renaming) -> Iterator[Conflict]:
    found: dict[Term, tuple[Change, Change]] = {}
    for version, one, other in (("ours", ours, theirs), ("theirs", theirs, ours)):
        by_one, by_other = (_renamed_only_by(name, renaming.followed) for name in (version, _OTHER[version]))
        needs = _needs(other, one)
        uses = {
            name: (Change(), _with_what_they_replace(other, units))
            for name, units in _uses(other, needs, by_one)
        }
        for element, (a, b) in (
            uses | dict(_deletions(one, other, {name: set() for name in by_other} | needs))
        ).items():
            if element not in found or element not in uses:
                found[element] = (a, b) if one is ours else (b, a)
    found |= {name: (Change(), Change()) for name, names in renaming.followed.items() if len(names.new) > 1}
    descriptions = InMemory(
        [t for t in renaming.base.about(found.keys() & renaming.followed.keys()) if not has_blank(t)]
    )
    for element, (mine, yours) in found.items():
        if not (names := renaming.followed.get(element)):
            yield Conflict("deletion", element, None, mine, yours)
            continue
        context = {}
        for version, side in zip(VERSIONS, (None, ours, theirs), strict=True):
            removed = side.change.removed if side else frozenset()
            context[version] = [
                t for t in descriptions.about([element]) if Unit(frozenset([t])) not in removed
            ]
        kind: Kind = "rename" if len(names.new) > 1 else "deletion"
        yield Conflict(kind, names.base, None, mine, yours, renamed=names, context=context)


_OTHER = {"ours": "theirs", "theirs": "ours"}


def _renamed_only_by(version: str, followed: Mapping[Term, Names]) -> set[Term]:
    return {name for name, names in followed.items() if getattr(names, _OTHER[version]) == names.base}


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


def _uses(
    user: Edits, needs: Mapping[Term, set[Unit]], elements: Set[Term]
) -> Iterator[tuple[Term, set[Unit]]]:
    """New uses of elements that the other side has renamed. An edit of what was there follows the rename."""

    def is_edit(unit: Unit, element: Term) -> bool:
        replaced = () if unit.is_structure else user.by_slot[unit.slots[0]].removed
        return any(s == element for s, _ in unit.slots) or any(element in old.links for old in replaced)

    for element in elements & needs.keys():
        if units := {unit for unit in needs[element] if not is_edit(unit, element)}:
            yield element, units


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
