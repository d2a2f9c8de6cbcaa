"""Two changes to one base, combined."""

from collections.abc import Mapping
from itertools import product

from mms.meaning.edits import Edits
from mms.meaning.units import Change, triples_of
from mms.merge.conflicts import Choice, Conflict, find_conflicts
from mms.model.delta import Delta
from mms.model.partial_model import Model
from mms.rdf.blank_nodes import has_blank, relabelled_apart
from mms.rdf.named_graphs import unfolded
from mms.rdf.terms import Term, is_triple_term, leaves, split


class ThreeWay:
    def __init__(self, base: Model, ours: Delta, theirs: Delta) -> None:
        """It reads only what the deltas touch."""
        self._ours = Edits(base, _near(ours, theirs))
        self._theirs = Edits(base, theirs, self._ours)
        self._all = find_conflicts(self._ours, self._theirs)
        self.conflicts: list[Conflict] = [found for found in self._all if not found.obvious_choice]

    def onto_ours(self, choices: Mapping[str, Choice]) -> Delta:
        """From our version to the merged one, given a choice for the id of each conflict.

        A choice only ever rejects changes, so two choices about one triple cannot contradict each other.
        """
        ours, theirs = self._ours.change, self._theirs.change
        agreed = Change(ours.removed & theirs.removed, ours.added & theirs.added)
        rejections = [
            found.rejected_by(found.obvious_choice or choices[found.id], agreed) for found in self._all
        ]
        rejected = Change(*(frozenset().union(*(each[sign] for each in rejections)) for sign in (0, 1)))
        accepted, touched = (ours | theirs).without(rejected), (ours | theirs).removed
        before = (touched - ours.removed) | ours.added
        after = (touched - accepted.removed) | accepted.added
        result = triples_of(unit for unit in after if not unit.form)
        taken: set[tuple[Term | None, Term]] = set()
        # Two versions of one structure may both be kept, and must not grow together.
        for unit in sorted((u for u in after if u.form), key=lambda unit: (unit not in before, unit.order)):
            places = set(product(unit.graphs, unit.nodes))
            result |= unit.triples if taken.isdisjoint(places) else relabelled_apart(unit.triples)
            taken |= places
        return Delta.between(triples_of(before), result)


def _near(ours: Delta, theirs: Delta) -> Delta:
    """Of our changes, all that could bear on theirs. A long-lived branch has many that cannot."""
    if len(ours) <= len(theirs):
        return ours
    triples = [*ours.added, *ours.removed]
    changed = list(map(split, triples))
    terms = {
        term
        for subject, predicate, object_ in map(split, (*theirs.added, *theirs.removed))
        for term in (subject, unfolded(predicate)[0], *leaves(object_))
    }
    terms.update(split(triple)[0] for triple in triples if has_blank(triple))
    subjects = {subject for subject, _, object_ in changed if subject in terms or object_ in terms}
    subjects.update(s for s, _, o in changed if is_triple_term(o) and not terms.isdisjoint(leaves(o)))
    return ours.about(subjects)
