"""Following renames: both changes are rewritten as if each element had always had its new name."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import NamedTuple

from mms.meaning.edits import in_whole_structures
from mms.meaning.renames import (
    Rename,
    Turnover,
    find_renames,
    named_in,
    renamed,
    split_name,
    subjects_of,
)
from mms.meaning.vocabulary import is_retiring
from mms.model.delta import Delta
from mms.model.partial_model import InMemory, Model, Patched
from mms.rdf.blank_nodes import blank_nodes_in, connected, connected_to, has_blank, relabelled_apart
from mms.rdf.named_graphs import unfolded
from mms.rdf.terms import RDF_TYPE, Term, Triple, split


class Names(NamedTuple):
    """Of one element, in each version."""

    base: Term
    ours: Term
    theirs: Term

    @property
    def new(self) -> list[Term]:
        return sorted({self.ours, self.theirs} - {self.base})

    @property
    def has_only_moved(self) -> bool:
        """To another namespace."""
        return split_name(self.base)[1] == split_name(self.merged)[1]

    @property
    def merged(self) -> Term:
        """The one that it has while the two changes are compared."""
        return self.new[0]


class Renaming:
    def __init__(self, base: Model, ours: Delta, theirs: Delta) -> None:
        self.base, self.ours, self.theirs = base, ours, theirs
        """With the new names."""
        self.followed: dict[Term, Names] = {}
        self.claimed: set[Term] = set()
        """New names that both sides have given, though not to one element."""
        self._real = Patched(base, ours)
        self._ours_before: Set[Triple] = set()
        self._ours_renamed: Set[Triple] = set()
        if not (ours and theirs and (_may_rename(ours) or _may_rename(theirs))):
            return
        wholes = [in_whole_structures(base, delta) for delta in (ours, theirs)]
        if not (_bears_on(ours, wholes[1]) or _bears_on(theirs, wholes[0])):
            return
        sides = _side(base, ours, theirs), _side(base, theirs, ours)
        self.followed = {names.merged: names for names in _followed(*sides)}
        given = {rename.new for side in sides for rename in side.renames.values()}
        self.claimed = (given & sides[0].elements.new & sides[1].elements.new) - self.followed.keys()
        if self.followed:
            self._rewrite(base, *wholes)

    def own_names(self, version: str) -> dict[Term, Term]:
        return {name: getattr(names, version) for name, names in self.followed.items()}

    def onto_ours(self, merged: Delta, chosen: Mapping[Term, list[Term]]) -> Delta:
        """From our real version. `merged` starts from the renamed one; `chosen` has the winning names."""
        if not self.followed:
            return merged
        result = set(merged.applied_to(self._ours_renamed))
        # An element that gets its old name back has no use for the note that was left on that name.
        notes = set(InMemory(result).about({c[0] for n, c in chosen.items() if c == [self.followed[n].base]}))
        result -= notes | connected_to(blank_nodes_in(notes), result)
        result = renamed(result, {name: names[0] for name, names in chosen.items()})
        for first, second in (names for names in chosen.values() if len(names) > 1):
            result |= _copy(result, first, second)
        delta = Delta.between(self._ours_before, result)
        # The model may have had a link to a new name all along.
        return Delta(delta.added - set(self._real.about(subjects_of(delta.added))), delta.removed)

    def _rewrite(self, base: Model, ours: Delta, theirs: Delta) -> None:
        touched = ours.removed | theirs.removed
        names = {each.base: name for name, each in self.followed.items()}
        before = renamed(touched, names)

        def after(whole: Delta, version: str) -> set[Triple]:
            # A side that renamed an element means it if it still writes the old name, as in owl:sameAs.
            own = {name: merged for merged, name in self.own_names(version).items()}
            return renamed(touched - whole.removed, names) | renamed(whole.added, own)

        self._ours_before, self._ours_renamed = (touched - ours.removed) | ours.added, after(ours, "ours")
        self.base = Patched(base, Delta.between(touched, before))
        self.ours = Delta.between(before, self._ours_renamed)
        self.theirs = Delta.between(before, after(theirs, "theirs"))


class _Side(NamedTuple):
    delta: Delta
    elements: Turnover
    renames: Mapping[Term, Rename]


def _side(base: Model, delta: Delta, other: Delta) -> _Side:
    lost, gained = subjects_of(delta.removed), subjects_of(delta.added)
    new = (gained - lost) - subjects_of(base.about(gained - lost))
    before, after = InMemory(set(base.about(lost))), InMemory(delta.added)

    def is_gone(element: Term) -> bool:
        """Or so nearly that little is left but a note to its users."""
        old, notes = set(before.about([element])), list(after.about([element]))
        if not (kept := old - delta.removed) and not notes:
            return True
        is_retired = any(is_retiring(unfolded(split(triple)[1])[0]) for triple in notes)
        return is_retired and 2 * len(kept) <= len(old) and kept.isdisjoint(other.removed)

    elements = Turnover(set(filter(is_gone, lost)), new)
    remaining = subjects_of(Patched(before, delta).about(elements.gone))
    # An element that is still described has been renamed only if that is sure.
    found = (r for r in find_renames(base, delta, elements) if r.is_sure or r.old not in remaining)
    return _Side(delta, Turnover(elements.gone - remaining, new), {rename.old: rename for rename in found})


def _may_rename(delta: Delta) -> bool:
    lost = subjects_of(delta.removed)
    return bool(lost and subjects_of(delta.added) - lost)


def _bears_on(delta: Delta, other: Delta) -> bool:
    """Whether the other change names an element that this one may have renamed, or may have made."""
    names = subjects_of(delta.removed) | subjects_of(delta.added)
    return any(not names.isdisjoint(named_in(triple)) for triple in (*other.removed, *other.added))


def _followed(ours: _Side, theirs: _Side) -> Iterator[Names]:
    """A doubtful rename counts only if the other side has given up the old name too."""
    taken = [{rename.new for rename in side.renames.values()} for side in (ours, theirs)]
    for old in sorted(ours.renames.keys() | theirs.renames.keys()):
        mine, yours = ours.renames.get(old), theirs.renames.get(old)
        if mine and yours:
            if mine.new == yours.new or not (
                mine.new in theirs.elements.new or yours.new in ours.elements.new
            ):
                yield Names(old, mine.new, yours.new)
            continue
        rename, other = (mine, theirs) if mine else (yours, ours)
        assert rename
        if rename.new not in other.elements.new:
            if rename.is_sure or old in other.elements.gone:
                yield Names(old, rename.new, old) if mine else Names(old, old, rename.new)
        elif old in other.elements.gone and rename.new not in taken[bool(mine)]:
            yield Names(old, rename.new, rename.new)
    gone = (ours.elements.gone & theirs.elements.gone) - ours.renames.keys() - theirs.renames.keys()
    new = (ours.elements.new & theirs.elements.new).difference(*taken)
    before = _by_outline(ours.delta.removed, gone)
    after = _by_outline(ours.delta.added | theirs.delta.added, new)
    for outline, olds in before.items():
        if len(olds) == len(after[outline]) == 1:
            yield Names(olds[0], after[outline][0], after[outline][0])


def _by_outline(triples: Set[Triple], elements: Set[Term]) -> defaultdict[frozenset[Term], list[Term]]:
    """By types and properties, which are all that is left to go by if each side has changed every value."""
    found, model = defaultdict[frozenset[Term], list[Term]](list), InMemory(triples)
    for element in elements:
        found[frozenset(o if p == RDF_TYPE else p for _, p, o in map(split, model.about([element])))].append(
            element
        )
    return found


def _copy(triples: Iterable[Triple], name: Term, other: Term) -> set[Triple]:
    """All that names an element, again with another name."""
    triples, copy = list(triples), set[Triple]()
    for group in (*connected(filter(has_blank, triples)), *([t] for t in triples if not has_blank(t))):
        if any(name in named_in(triple) for triple in group):
            again = renamed(group, {name: other})
            copy |= relabelled_apart(again) if has_blank(group[0]) else again
    return copy
