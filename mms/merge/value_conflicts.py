"""Conflicts over the values of one property of a named element, and over their annotations."""

from collections import defaultdict
from collections.abc import Iterator, Set
from functools import cache, partial

from mms.meaning.annotations import Statement, annotated_by
from mms.meaning.edits import Edits
from mms.meaning.trees import Node, meaning_of
from mms.meaning.units import Change, Slot, Unit, triples_of
from mms.meaning.vocabulary import QUOTING
from mms.merge.conflicts import Cause, Conflict
from mms.merge.single_values import Limit, SingleValues, language_of
from mms.merge.texts import merged_text
from mms.merge.values import Values, disagreement
from mms.model.partial_model import InMemory
from mms.rdf.named_graphs import unfolded
from mms.rdf.terms import RDF_TYPE, Term, split


def value_conflicts(
    ours: Edits, theirs: Edits, single_values: SingleValues, claimed: Set[Term]
) -> Iterator[Conflict]:
    """Each property of a `claimed` element takes one value, since the sides mean different elements by it."""
    stale = [_stale_annotations(ours, theirs), _stale_annotations(theirs, ours)]
    slots = {
        slot
        for slot in ours.by_slot.keys() & theirs.by_slot.keys()
        if ours.by_slot[slot] != theirs.by_slot[slot]
        or _moved(ours, theirs, slot) != _moved(theirs, ours, slot)
    }
    elements = _Elements(ours, theirs, slots)

    def limit(slot: Slot) -> Limit:
        return (
            Limit.ONE if slot[0] in claimed else single_values.limit(slot[1], slot[0], elements.types(slot))
        )

    for slot in slots.union(*stale):
        one, other = (
            side.by_slot.get(slot, Change()) | found.get(slot, Change())
            for side, found in zip((ours, theirs), stale, strict=True)
        )
        cause = Cause.ANNOTATED if slot in stale[0] or slot in stale[1] else Cause.REPLACED
        text = None
        if cause is Cause.REPLACED and not _annotations_clash(ours, theirs, one, other):
            edited = _edited_structures(ours, theirs, one, other)
            one, other = one.without(edited), other.without(edited)
            one, other = one | _moved(ours, theirs, slot), other | _moved(theirs, ours, slot)
            values = [_values(change.without_annotations, slot) for change in (one, other)]
            kept = partial(elements.kept, slot, edited)
            languages = disagreement(values[0], values[1], kept, partial(limit, slot))
            if languages is None or _is_about_structures(one, other):
                continue
            one, other = _in_languages(one, languages), _in_languages(other, languages)
            cause, text = cause if one.removed or other.removed else Cause.ADDED, _merged_text(one, other)
        predicate, graph = unfolded(slot[1])
        yield Conflict(cause, slot[0], predicate, one, other, graph, text=text)


class _Elements:
    """Reads the elements of these slots only on demand, and then all with that predicate at once."""

    def __init__(self, ours: Edits, theirs: Edits, slots: Set[Slot]) -> None:
        self._versions = ours.model, theirs.model
        self._subjects: defaultdict[Term, set[Term]] = defaultdict(set)
        for subject, predicate in slots:
            self._subjects[predicate].add(subject)
        self._described = cache(self._read)

    def kept(self, slot: Slot, edited: Change) -> list[str]:
        mine, yours = (set(version.about([slot[0]], slot[1])) for version in self._described(slot[1]))
        return [*(split(triple)[2] for triple in mine & yours), *(unit.form for unit in edited.added)]

    def types(self, slot: Slot) -> Iterator[Term]:
        for version in self._described(slot[1]):
            yield from (o for _, p, o in map(split, version.about([slot[0]])) if unfolded(p)[0] == RDF_TYPE)

    def _read(self, predicate: Term) -> list[InMemory]:
        return [InMemory(list(version.about(self._subjects[predicate]))) for version in self._versions]


def _value(unit: Unit) -> str:
    return unit.form or split(next(iter(unit.triples)))[2]


def _values(change: Change, slot: Slot) -> Values:
    """A value that has moved to another property counts as replaced by that."""
    added = {_value(unit) if slot in unit.slots else unit.slots[0][1] for unit in change.added}
    return Values(set(map(_value, change.removed)), added)


def _moved(side: Edits, other: Edits, slot: Slot) -> Change:
    """Where one side has put the plain values that both have taken from this property."""
    taken = {
        _value(u) for u in side.by_slot[slot].removed & other.by_slot[slot].removed if not u.is_structure
    }
    new = (u for u in side.by_subject.get(slot[0], ()) if u not in other.change.added) if taken else ()
    return Change(
        added=frozenset(u for u in new if _value(u) in taken and _graph(u.slots[0]) == _graph(slot))
    )


def _graph(slot: Slot) -> Term | None:
    return unfolded(slot[1])[1]


def _merged_text(one: Change, other: Change) -> Unit | None:
    units = [*one.removed | other.removed, *one.added, *other.added]
    if len(units) != 3 or not all(map(all, (one, other))) or len({unit.slots[0] for unit in units}) > 1:
        return None
    text = merged_text(*map(_value, units))
    return Unit(frozenset([" ".join((*units[0].slots[0], text))])) if text else None


def _in_languages(change: Change, languages: Set[str]) -> Change:
    def is_in(unit: Unit) -> bool:
        values = [object_ for *_, object_ in unit.annotates] if unit.is_annotation else [_value(unit)]
        return not languages.isdisjoint(map(language_of, values))

    return Change(frozenset(filter(is_in, change.removed)), frozenset(filter(is_in, change.added)))


def _is_about_structures(one: Change, other: Change) -> bool:
    """One side removed a structure that the other edited, and no plain value is involved."""
    one, other = one.without_annotations, other.without_annotations
    replaced = one.removed & other.removed
    return bool(replaced) and all(unit.is_structure for unit in replaced | (one.added ^ other.added))


def _edited_structures(ours: Edits, theirs: Edits, one: Change, other: Change) -> Change:
    """Those that neither side has removed for good. Each is judged on its own."""
    edited = Change()
    for unit in one.removed | other.removed:
        if unit.is_structure and not unit.is_annotation:
            rewrites = [side.rewrites[unit] for side in (ours, theirs) if unit in side.change.removed]
            if all(rewrite.added for rewrite in rewrites):
                edited |= rewrites[0] | rewrites[-1]
    return edited


def _annotations_clash(ours: Edits, theirs: Edits, one: Change, other: Change) -> bool:
    """Both rewrote an annotation, and a value went with it. One choice must then settle the two together."""
    gone = triples_of(unit for unit in one.removed | other.removed if not unit.is_structure)
    rewrites = (
        (ours.rewrites[unit], theirs.rewrites[unit])
        for unit in one.removed & other.removed
        if unit.is_annotation and not gone.isdisjoint(map(" ".join, unit.annotates))
    )
    return any(
        _annotated(a) != _annotated(b) and not (a.only_relabels or b.only_relabels) for a, b in rewrites
    )


def _annotated(change: Change) -> set[Statement]:
    return {statement for unit in change.added for statement in unit.annotates}


def _stale_annotations(annotator: Edits, remover: Edits) -> dict[Slot, Change]:
    """What one side has newly said about statements that only the other has removed, by their slot."""
    gone, back = (
        _statements(units)
        for units in (remover.change.removed - annotator.change.removed, remover.change.added)
    )
    if not (gone := gone - back):
        return {}
    found: defaultdict[Slot, Change] = defaultdict(Change)
    new = annotator.change.added - remover.change.added
    for unit in (unit for unit in new if unit.is_annotation):
        if not (rewrite := annotator.rewrites.get(unit, Change(added=frozenset([unit])))).only_relabels:
            for subject, predicate, _ in gone.intersection(_by_meaning(unit)):
                found[subject, predicate] |= rewrite
    for annotation, statement in annotated_by(annotator.model.about(annotator.by_subject)):
        if statement in gone and (units := new.intersection(annotator.by_subject[annotation])):
            found[statement[:2]] |= Change(added=units)
    return found


def _statements(units: Set[Unit]) -> set[Statement]:
    """With a structure's meaning in the place of its first node."""
    plain = (split(triple) for unit in units if not unit.is_structure for triple in unit.triples)
    hanging = ((unit, unit.tree) for unit in units if unit.tree and unit.tree.subject)
    return {*plain, *((*unit.slots[0], tree.value.meaning) for unit, tree in hanging)}


def _by_meaning(annotation: Unit) -> set[Statement]:
    """Its statements, in the same form. OWL's tools give an annotation a copy of its structure."""
    root = annotation.tree and annotation.tree.value
    copies = [v for way in QUOTING for v in root.properties.get(way[2], ())] if isinstance(root, Node) else []
    return annotation.annotates | {
        (s, p, meaning_of(copy)) for s, p, _ in annotation.annotates for copy in copies
    }
