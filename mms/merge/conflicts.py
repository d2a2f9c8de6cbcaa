"""Where two sides' changes cannot both be meant."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator, Set
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from mms.meaning.edits import Edits
from mms.meaning.units import Change, Slot, Unit, triples_of
from mms.rdf.named_graphs import lines, unfolded, without_graph
from mms.rdf.terms import RDF_TYPE, Term, Triple, bare, split

Choice: TypeAlias = Literal["ours", "theirs", "both", "base"]

_FUNCTIONAL = "<http://www.w3.org/2002/07/owl#FunctionalProperty>"


@dataclass(frozen=True)
class Conflict:
    kind: Literal["value", "deletion", "structure"]
    subject: Term
    predicate: Term | None
    ours: Change
    theirs: Change
    graph: Term | None = None
    """None also for a deletion, which is of an element from all graphs."""

    @cached_property
    def states(self) -> dict[str, list[Triple]]:
        """The triples in question, as each version has them."""
        base = self.ours.removed | self.theirs.removed
        return {
            name: sorted(triples_of((base - change.removed) | change.added))
            for name, change in (("base", Change()), ("ours", self.ours), ("theirs", self.theirs))
        }

    @cached_property
    def id(self) -> str:
        """Changes with what is in conflict, so that a choice never applies to something else."""
        text = json.dumps([self.kind, self.subject, self.predicate, self.states])
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    @property
    def obvious_choice(self) -> Choice | None:
        """A side that has only given a structure new labels has no stake in it."""
        return "theirs" if self.ours.only_relabels else "ours" if self.theirs.only_relabels else None

    def described(self) -> dict[str, object]:
        """As JSON."""
        place = {"subject": bare(self.subject), "predicate": self.predicate and bare(self.predicate)}
        return {
            "id": self.id,
            "kind": self.kind,
            **place,
            **({"graph": bare(self.graph)} if self.graph else {}),
            **{name: lines(t) for name, t in self.states.items()},
        }

    def rejected_by(self, choice: Choice, agreed: Change) -> Change:
        ours, theirs = self.ours.without(agreed), self.theirs.without(agreed)
        match choice:
            case "ours":
                return theirs
            case "theirs":
                return ours
            case "both":
                return Change((ours | theirs).removed) if self.kind == "deletion" else Change()
            case "base":
                return self.ours | self.theirs


def find_conflicts(ours: Edits, theirs: Edits) -> list[Conflict]:
    deletions = [
        *(Conflict("deletion", element, None, a, b) for element, a, b in _deletions(ours, theirs)),
        *(Conflict("deletion", element, None, b, a) for element, a, b in _deletions(theirs, ours)),
    ]
    deleted = {conflict.subject for conflict in deletions}
    values = [conflict for conflict in _values(ours, theirs) if conflict.subject not in deleted]
    covered = {
        unit for conflict in deletions + values for unit in conflict.ours.removed & conflict.theirs.removed
    }
    found = [*deletions, *values, *_structures(ours, theirs, covered)]
    return sorted(found, key=lambda c: (c.subject, c.predicate or "", c.graph or "", c.id))


def _differ(ours: Change, theirs: Change) -> bool:
    """A side that made the other's replacement, and then added to it, agrees with it."""
    return ours.added != theirs.added and not any(
        less.added and less.added < more.added and less.removed <= more.removed
        for less, more in ((ours, theirs), (theirs, ours))
    )


def _values(ours: Edits, theirs: Edits) -> Iterator[Conflict]:
    """Both replaced a value, or both gave one to a property that is declared to have only one."""
    slots = [slot for slot, change in theirs.by_slot.items() if ours.by_slot.get(slot, change) != change]
    predicates = {unfolded(predicate)[0] for _, predicate in slots}
    declared = {without_graph(triple) for side in (ours, theirs) for triple in side.model.about(predicates)}
    for slot in slots:
        one, other = ours.by_slot[slot], theirs.by_slot[slot]
        predicate, graph = unfolded(slot[1])
        is_functional = f"{predicate} {RDF_TYPE} {_FUNCTIONAL}" in declared
        if _values_clash(one.without_annotations, other.without_annotations, is_functional) or (
            _annotations_clash(ours, theirs, slot)
        ):
            yield Conflict("value", slot[0], predicate, one, other, graph)


def _values_clash(one: Change, other: Change, is_functional: bool) -> bool:
    replaced = one.removed & other.removed
    # Where only structures come and go, each is judged on its own.
    has_plain = any(not unit.form for unit in replaced | (one.added ^ other.added))
    return _differ(one, other) and bool(
        (replaced and has_plain) or (is_functional and one.added and other.added)
    )


def _annotations_clash(ours: Edits, theirs: Edits, slot: Slot) -> bool:
    """Both rewrote an annotation, and a value went with it. One choice must then settle the two together."""
    one, other = ours.by_slot[slot], theirs.by_slot[slot]
    rewrites = (
        (ours.rewrites[u], theirs.rewrites[u]) for u in one.removed & other.removed if u.is_annotation
    )
    return any(not unit.form for unit in one.removed | other.removed) and any(
        a.added != b.added and not (a.only_relabels or b.only_relabels) for a, b in rewrites
    )


def _structures(ours: Edits, theirs: Edits, covered: Set[Unit]) -> Iterator[Conflict]:
    both = (unit for unit in (ours.change.removed & theirs.change.removed) - covered if unit.form)
    for one, other in {(ours.rewrites[unit], theirs.rewrites[unit]) for unit in both}:
        if one.added != other.added:
            unit = min(one.removed & other.removed, key=lambda unit: unit.order)
            if unit.slots:
                subject, (predicate, graph) = unit.slots[0][0], unfolded(unit.slots[0][1])
                yield Conflict("structure", subject, predicate, one, other, graph)
            else:
                graph = next(iter(unit.graphs)) if len(unit.graphs) == 1 else None
                yield Conflict("structure", min(unit.nodes), None, one, other, graph)


def _deletions(deleter: Edits, keeper: Edits) -> Iterator[tuple[Term, Change, Change]]:
    """Each element that one side deleted and the other still needs, with what each did about it."""
    needs: defaultdict[Term, set[Unit]] = defaultdict(set)
    for unit in keeper.change.added - deleter.change.added:
        rewrite = keeper.rewrites.get(unit, Change())
        if not rewrite.only_relabels or not rewrite.added:
            new_links = unit.links.difference(*(old.links for old in rewrite.removed))
            for element in new_links.union(subject for subject, _ in unit.slots):
                needs[element].add(unit)
    shrunk = {subject for unit in deleter.change.removed for subject in unit.subjects}
    gone = (candidates := shrunk & needs.keys()) - _subjects(deleter, candidates)
    if not (elements := _subjects(keeper, gone)):
        return
    deleted: defaultdict[Term, set[Unit]] = defaultdict(set)
    for unit in deleter.change.removed:
        # A link that was pointed elsewhere does not come back with the element.
        is_replaced = _at(deleter, unit.slots).added if not unit.form else deleter.rewrites[unit].added
        for element in elements & {*unit.subjects, *(() if is_replaced else unit.links)}:
            deleted[element].add(unit)
    for element in elements:
        kept = Change(added=frozenset(needs[element]))
        for unit in needs[element]:
            kept |= (
                keeper.rewrites.get(unit, Change()) if unit.form else Change(_at(keeper, unit.slots).removed)
            )
        also_removed = Change(keeper.change.removed.intersection(deleted[element]))
        deletion = Change(frozenset(deleted[element]))
        for unit in (unit for unit in deleted[element] if unit.in_blank_graphs):
            # The graph that comes back with the element takes the place of what was left of it.
            deletion |= deleter.rewrites[unit]
        yield element, deletion, kept | also_removed


def _subjects(side: Edits, candidates: Set[Term]) -> set[Term]:
    return {split(triple)[0] for triple in side.model.about(candidates)}


def _at(side: Edits, slots: list[Slot]) -> Change:
    """For a plain triple, which has one slot."""
    return side.by_slot[slots[0]]
