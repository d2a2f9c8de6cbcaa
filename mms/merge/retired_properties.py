"""A property that one side has given up for a new one, while the other side goes on using it.

The model need not describe such a property, so this finds what is no element's deletion or rename.
"""

from collections import defaultdict
from collections.abc import Iterator, Set
from typing import TypeAlias

from mms.meaning.edits import Edits
from mms.meaning.units import Change, Unit
from mms.meaning.vocabulary import is_standard
from mms.merge.conflicts import Cause, Conflict
from mms.model.delta import Delta
from mms.model.partial_model import Model
from mms.rdf.named_graphs import unfolded
from mms.rdf.terms import Term, split

ByPredicate: TypeAlias = dict[Term, dict[tuple[Term, Term], Unit]]
"""Plain triples, by their folded predicate, and then by their subject and object."""


def retired_properties(base: Model, ours: Edits, theirs: Edits, settled: Set[Term]) -> Iterator[Conflict]:
    """Other conflicts are about the `settled` properties already."""
    for one, other in ((ours, theirs), (theirs, ours)):
        removed, added = map(_by_predicate, one.change)
        uses = _by_predicate(other.change.added - one.change.added)
        for predicate in (removed.keys() - added.keys()) & uses.keys():
            real, graph = unfolded(predicate)
            old = removed[predicate]
            moved = {
                new[pair]
                for p, new in added.items()
                if unfolded(p)[1] == graph
                for pair in new.keys() & old.keys()
            }
            # An edit of a value that has moved is a conflict over that value.
            new_uses = frozenset(u for u in uses[predicate].values() if not other.by_slot[u.slots[0]].removed)
            if real in settled or is_standard(real) or not new_uses or 2 * len(moved) <= len(old):
                continue
            successors = {unit.slots[0][1] for unit in moved}
            if not _is_used(one.model, predicate) and not any(_is_used(base, new) for new in successors):
                changes = Change(frozenset(old.values()), frozenset(moved)), Change(added=new_uses)
                yield Conflict(Cause.RETIRED, real, None, changes[one is theirs], changes[one is ours], graph)


def predicates_given_up(delta: Delta) -> set[Term]:
    """Those that it may have retired."""
    removed, added = ({split(triple)[1] for triple in triples} for triples in (delta.removed, delta.added))
    return {unfolded(predicate)[0] for predicate in removed - added} if added else set()


def _is_used(model: Model, predicate: Term) -> bool:
    return any(model.sample(predicate, 1))


def _by_predicate(units: Set[Unit]) -> ByPredicate:
    found: ByPredicate = defaultdict(dict)
    for unit in (unit for unit in units if not unit.is_structure):
        subject, predicate, object_ = split(next(iter(unit.triples)))
        found[predicate][subject, object_] = unit
    return found
