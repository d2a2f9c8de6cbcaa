"""Two changes to one base, combined."""

from collections.abc import Mapping, Set
from dataclasses import replace
from itertools import product

from mms.meaning.edits import Edits, in_whole_structures
from mms.meaning.renames import named_in, subjects_of
from mms.meaning.units import Change, joined, triples_of
from mms.merge.blending import VERSIONS
from mms.merge.conflicts import Choice, Conflict
from mms.merge.element_conflicts import element_conflicts
from mms.merge.renaming import Renaming
from mms.merge.retired_properties import predicates_given_up, retired_properties
from mms.merge.shared_nodes import SharedNodes, shares_a_node
from mms.merge.single_values import SingleValues
from mms.merge.structure_conflicts import rival_conflicts, structure_conflicts
from mms.merge.value_conflicts import value_conflicts
from mms.model.delta import Delta
from mms.model.partial_model import Model, Patched
from mms.rdf.blank_nodes import has_blank, relabelled_apart
from mms.rdf.terms import Term, split


class ThreeWay:
    def __init__(self, base: Model, ours: Delta, theirs: Delta, shapes: Model | None = None) -> None:
        """It reads what the deltas touch, and a sample of the properties that both have given a value."""
        self._shapes = shapes
        self._shared: SharedNodes | None = None
        self._compare(base, ours, theirs)
        if any(
            shares_a_node(unit) for c in self.conflicts for units in (*c.ours, *c.theirs) for unit in units
        ):
            self._shared = shared = SharedNodes(base, ours, theirs)
            self._compare(shared.base, shared.ours, shared.theirs)

    @property
    def conflicts(self) -> list[Conflict]:
        return [found for found in self._all if not found.obvious_choice]

    @property
    def new_names(self) -> dict[Term, Term]:
        """For each renamed element that is followed, by its old name."""
        return {names.base: name for name, names in self._renaming.followed.items()}

    def onto_ours(self, choices: Mapping[str, Choice]) -> Delta:
        """From our version to the merged one, given a choice for the id of each conflict."""
        chosen = {found: found.obvious_choice or choices[found.id] for found in self._all}
        names = {found.renamed.merged: found.names_for(c) for found, c in chosen.items() if found.renamed}
        merged = self._renaming.onto_ours(self._settled(chosen), names)
        return self._shared.onto_ours(merged) if self._shared else merged

    def _compare(self, base: Model, ours: Delta, theirs: Delta) -> None:
        self._renaming = renaming = Renaming(base, ours, theirs)
        base, ours, theirs = renaming.base, renaming.ours, renaming.theirs
        self._ours = Edits(base, _near(base, ours, theirs, renaming.followed.keys()))
        self._theirs = Edits(base, theirs, self._ours)
        self._all = self._find_conflicts(
            SingleValues([Patched(base, ours), Patched(base, theirs)], self._shapes)
        )

    def _find_conflicts(self, single_values: SingleValues) -> list[Conflict]:
        ours, theirs, renaming = self._ours, self._theirs, self._renaming
        found = list(element_conflicts(ours, theirs, renaming))
        deleted = {c.renamed.merged if c.renamed else c.subject for c in found if c.deletes}
        found += retired_properties(renaming.base, ours, theirs, deleted)
        values = value_conflicts(ours, theirs, single_values, renaming.claimed)
        found += (conflict for conflict in values if conflict.subject not in deleted)
        covered = {unit for conflict in found for unit in conflict.ours.removed & conflict.theirs.removed}
        found += structure_conflicts(renaming.base, ours, theirs, covered, single_values)
        found += rival_conflicts(
            ours, theirs, {unit for c in found for unit in c.ours.added | c.theirs.added}
        )
        own_names = {version: renaming.own_names(version) for version in VERSIONS}
        for version, labels in zip(VERSIONS, self._shared.labels if self._shared else (), strict=False):
            own_names[version] |= labels
        found = [replace(conflict, own_names=own_names) for conflict in found]
        return sorted(found, key=lambda c: (c.subject, c.predicate or "", c.graph or "", c.id))

    def _settled(self, chosen: Mapping[Conflict, Choice]) -> Delta:
        """A choice only ever rejects changes, so two choices about one triple cannot contradict."""
        ours, theirs = self._ours.change, self._theirs.change
        agreed = Change(ours.removed & theirs.removed, ours.added & theirs.added)
        decided = {found: choice for found, choice in chosen.items() if not found.obvious_choice}
        rejected = joined(found.rejected_by(choice, agreed) for found, choice in decided.items())
        lost = joined(found.rejected_by(choice, Change()) for found, choice in decided.items()).without(
            rejected
        )
        # New labels give way to an edit of the structure, unless that edit has lost another conflict.
        rejected |= joined(
            found.rejected_by(choice, agreed)
            for found, choice in chosen.items()
            if found not in decided and found.ours.removed.isdisjoint(lost.removed)
        )
        accepted, touched = (ours | theirs).without(rejected), (ours | theirs).removed
        before = (touched - ours.removed) | ours.added
        after = {*touched - accepted.removed, *accepted.added}
        for found, choice in chosen.items():
            versions = found.ours.added | found.theirs.added
            if (found.blend or found.text) and versions <= after:
                after -= versions
                after |= found.blended(choice)
        result = triples_of(unit for unit in after if not unit.is_structure)
        taken: set[tuple[Term | None, Term]] = set()
        # Two versions of one structure may both be kept, and must not grow together.
        for unit in sorted(
            (u for u in after if u.is_structure), key=lambda unit: (unit not in before, unit.order)
        ):
            places = set(product(unit.graphs, unit.nodes))
            result |= unit.triples if taken.isdisjoint(places) else relabelled_apart(unit.triples)
            taken |= places
        return Delta.between(triples_of(before), result)


def _near(base: Model, ours: Delta, theirs: Delta, renamed: Set[Term]) -> Delta:
    """Of our changes, all that could bear on theirs. A long-lived branch has many that cannot."""
    if len(ours) <= len(theirs):
        return ours
    triples, whole = [*ours.added, *ours.removed], in_whole_structures(base, theirs)
    named = {term for triple in (*whole.added, *whole.removed) for term in named_in(triple)}.union(renamed)
    subjects = named.union(split(triple)[0] for triple in triples if has_blank(triple))
    described = subjects_of(whole.removed) | renamed | (subjects_of(ours.removed) & named)
    described |= predicates_given_up(theirs) | (predicates_given_up(ours) & named)
    subjects.update(split(triple)[0] for triple in triples if not described.isdisjoint(named_in(triple)))
    return ours.about(subjects)
