"""Conflicts over structures of blank nodes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from functools import cache, partial

from mms.meaning.edits import Edits
from mms.meaning.pairing import Neighbours, keys_of
from mms.meaning.trees import Tree, Value
from mms.meaning.units import Change, Slot, Unit, reached_from, structures_in
from mms.merge.blending import Blend, blend
from mms.merge.conflicts import Cause, Conflict
from mms.merge.rival_constraints import rivals
from mms.merge.single_values import SingleValues
from mms.model.partial_model import Model
from mms.rdf.named_graphs import unfolded
from mms.rdf.terms import split

_MOST_SIBLINGS = 200


def structure_conflicts(
    base: Model, ours: Edits, theirs: Edits, covered: Set[Unit], single_values: SingleValues
) -> Iterator[Conflict]:
    """Also where the edits combine, with an obvious choice. Other conflicts settle the `covered` units."""
    both = (unit for unit in (ours.change.removed & theirs.change.removed) - covered if unit.is_structure)
    rewrites = {(ours.rewrites[unit], theirs.rewrites[unit]) for unit in both}
    differing = [(one, other) for one, other in rewrites if one.added != other.added]
    edited = {pair: units for pair in differing if (units := _versions_of_one_tree(*pair))}
    siblings = _siblings(base, {units[0].slots[0] for units in edited.values() if _tree(units[0]).subject})
    neighbours = cache(partial(_neighbours, siblings))

    def is_edit(side: Edits, old: Unit, new: Unit) -> bool:
        before, slot = _tree(old), next(iter(old.slots), None)
        is_lost_in_a_crowd = before.subject and slot not in siblings and not keys_of(before.value)
        if is_lost_in_a_crowd and old.nodes.isdisjoint(new.nodes):
            return False
        return neighbours(side, slot).is_same_thing(before.value, _tree(new).value)

    for one, other in differing:
        blended: Blend | None = None
        if (one, other) in edited:
            old, mine, yours = edited[one, other]
            keys = [keys_of(_tree(unit).value) for unit in (old, mine, yours)]
            agree_on_new_keys = keys[0] != keys[1] == keys[2] and bool(keys[1])
            if agree_on_new_keys or (is_edit(ours, old, mine) and is_edit(theirs, old, yours)):
                blended = blend(_tree(old), _tree(mine), _tree(yours), single_values)
        unit = min(one.removed & other.removed, key=lambda unit: unit.order)
        if unit.slots:
            subject, (predicate, graph) = unit.slots[0][0], unfolded(unit.slots[0][1])
            yield Conflict(Cause.EDITED, subject, predicate, one, other, graph, blended)
        else:
            graph = next(iter(unit.graphs)) if len(unit.graphs) == 1 else None
            yield Conflict(Cause.EDITED, min(unit.nodes), None, one, other, graph, blended)


def rival_conflicts(ours: Edits, theirs: Edits, covered: Set[Unit]) -> Iterator[Conflict]:
    """Other conflicts settle the `covered` units."""
    for slot in ours.by_slot.keys() & theirs.by_slot.keys():
        new: list[dict[Value, Unit]] = [
            {u.tree.value: u for u in side.by_slot[slot].added - covered if u.tree and u not in side.rewrites}
            for side in (ours, theirs)
        ]
        if pairs := list(rivals(new[0], new[1])):
            one, other = (Change(added=frozenset(new[n][pair[n]] for pair in pairs)) for n in (0, 1))
            predicate, graph = unfolded(slot[1])
            yield Conflict(Cause.RIVALS, slot[0], predicate, one, other, graph)


def _tree(unit: Unit) -> Tree:
    assert unit.tree
    return unit.tree


def _versions_of_one_tree(one: Change, other: Change) -> Sequence[Unit]:
    """The base's, ours and theirs, if each is a tree of one element, and at most one side has moved it."""
    units = [*one.removed | other.removed, *one.added, *other.added]
    if len(units) != 3 or not (one.added and other.added and all(unit.tree for unit in units)):
        return ()
    base, ours, theirs = map(_tree, units)
    is_in_place = len({(tree.subject, tree.graph) for tree in (base, ours, theirs)}) == 1
    is_untouched = any(
        side.value.layout == base.value.layout and side[:2] == base[:2] for side in (ours, theirs)
    )
    has_one_place = len({ours.predicate, theirs.predicate} - {base.predicate}) < 2
    return units if is_in_place and has_one_place and not is_untouched else ()


def _siblings(base: Model, slots: Set[Slot]) -> Mapping[Slot, list[Unit]]:
    """The structures of each slot, unless there are too many to read."""
    nodes = defaultdict[Slot, set[str]](set)
    for subject, predicate, object_ in map(split, base.about({subject for subject, _ in slots})):
        if object_[0] == "_" and (subject, predicate) in slots:
            nodes[subject, predicate].add(object_)
    few = {slot: some for slot, some in nodes.items() if len(some) <= _MOST_SIBLINGS}
    found: dict[Slot, list[Unit]] = {slot: [] for slot in few}
    for unit in structures_in(reached_from(base, set().union(*few.values()))):
        for slot in found.keys() & unit.slots:
            found[slot].append(unit)
    return found


def _neighbours(siblings: Mapping[Slot, list[Unit]], side: Edits, slot: Slot | None) -> Neighbours:
    def values(units: Set[Unit]) -> Iterator[Value]:
        return (unit.tree.value for unit in units if unit.tree)

    removed, added = side.by_slot[slot] if slot else side.loose
    return Neighbours(values(removed.union(siblings.get(slot, ()) if slot else ())), values(added))
