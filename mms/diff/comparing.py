"""The changes to each element, down to the part of a structure that differs."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from mms.diff.alignment import aligned
from mms.diff.labels import LABELS
from mms.diff.model import Annotation, Block, Change, Element, Fate, Listing, Step
from mms.diff.model import Value as Shown
from mms.diff.nesting import Statement
from mms.diff.sifting import reorderings
from mms.meaning.pairing import Compared, Structure, compared, features_of, keys_of, likeness
from mms.meaning.trees import Items, Node, Value, meaning_of, term_for
from mms.meaning.vocabulary import KEYS, OWL, QUOTING, REIFIES
from mms.rdf.terms import RDF, RDF_TYPE, Term, inside, is_triple_term

Path: TypeAlias = tuple[Step, ...]
Sides: TypeAlias = tuple[list[Value], list[Value]]
"""Before and after."""

_MOST_CONTEXT = 2
_LEAST_ALIKE = 0.25
_QUOTING_BY_TYPE = dict(zip((f"<{OWL}Axiom>", f"<{RDF}Statement>"), QUOTING, strict=True))


@dataclass
class _Slot:
    """One property of one subject in one graph."""

    values: Sides = field(default_factory=lambda: ([], []))
    annotations: dict[str, tuple[Value, Sides]] = field(default_factory=dict)
    """By the meaning of the value that they are about."""

    def annotations_of(self, value: Value) -> Sides:
        return self.annotations.setdefault(meaning_of(value), (value, ([], [])))[1]


class Comparison:
    def __init__(self, removed: Iterable[Statement], added: Iterable[Statement]) -> None:
        self.reordered = 0
        """Sets with another order, inside structures that have changed in other ways too."""
        places: defaultdict[tuple[Term | None, Term], defaultdict[Term, _Slot]]
        places = defaultdict(lambda: defaultdict(_Slot))
        unattached: defaultdict[Term | None, Sides] = defaultdict(lambda: ([], []))
        for side, statements in enumerate((removed, added)):
            for subject, predicate, value, graph in statements:
                if subject and predicate:
                    places[graph, subject][predicate].values[side].append(value)
                elif found := _as_annotation(value):
                    subject, predicate, annotated, said = found
                    places[graph, subject][predicate].annotations_of(annotated)[side].append(said)
                else:
                    unattached[graph][side].append(value)
        elements = [
            Element(subject, graph, changes)
            for (graph, subject), slots in places.items()
            if (changes := tuple(c for p in sorted(slots, key=_rank) for c in self._in_slot(p, slots[p])))
        ]
        elements += (found for graph, sides in unattached.items() for found in self._unattached(graph, sides))
        self.elements = sorted(elements, key=lambda e: (e.subject is None, e.subject or "", e.graph or ""))

    def _unattached(self, graph: Term | None, sides: Sides) -> Iterator[Element]:
        found = self._compared(*sides, has_one_place=False)
        for old, new in found.changed:
            yield Element(None, graph, tuple(self._inside((), Step(None), old, new)))
        yield from (Element(None, graph, (Change((), None, shown(old)),), "removed") for old in found.removed)
        yield from (Element(None, graph, (Change((), None, new=shown(n)),), "added") for n in found.added)

    def _in_slot(self, predicate: Term, slot: _Slot) -> Iterator[Change]:
        found = self._compared(*slot.values)
        for old, new in found.changed:
            yield from self._inside((), Step(predicate), old, new)
            # An axiom that was rewritten with the structure is still about the same statement.
            if (earlier := slot.annotations_of(old)[0]) and (now := slot.annotations_of(new))[1]:
                now[0].extend(earlier)
                earlier.clear()
        for old_value in found.removed:
            notes = _taken(slot.annotations_of(old_value)[0], "removed") if slot.annotations else ()
            yield Change((), predicate, old=shown(old_value), annotations=notes)
        for new_value in found.added:
            notes = _taken(slot.annotations_of(new_value)[1], "added") if slot.annotations else ()
            yield Change((), predicate, new=shown(new_value), annotations=notes)
        for _, (value, sides) in sorted(slot.annotations.items()):
            step = Step(predicate, annotated=shown(value))
            notes_found = self._compared(*sides)
            for old, new in notes_found.changed:
                yield from self._inside((), step, old, new)
            yield from _whole((step,), None, notes_found)

    def _inside(self, path: Path, step: Step, old: Structure, new: Structure) -> Iterator[Change]:
        if isinstance(old, Node) and isinstance(new, Node):
            predicates = sorted({*old.properties, *new.properties}, key=_rank)
            by_predicate = {
                p: self._compared(old.properties.get(p, ()), new.properties.get(p, ())) for p in predicates
            }
            kept = [(p, value) for p, found in by_predicate.items() for _, value in found.kept]
            path = (*path, replace(step, context=_telling(kept, has_type=not (path or step.predicate))))
            yield from self._among(path, by_predicate.items())
        elif isinstance(old, Items) and isinstance(new, Items):
            if not new.is_set:
                yield from self._in_order((*path, replace(step, context=Listing())), old.items, new.items)
                return
            found = self._compared(old.items, new.items)
            members = sorted(item for _, item in found.kept if isinstance(item, str))[:_MOST_CONTEXT]
            yield from self._among((*path, replace(step, context=Listing(tuple(members)))), [(None, found)])

    def _among(self, path: Path, parts: Collection[tuple[Term | None, Compared]]) -> Iterator[Change]:
        """Those with this very path come first, so that they stand together."""
        for predicate, found in parts:
            yield from _whole(path, predicate, found)
        for predicate, found in parts:
            for old, new in found.changed:
                yield from self._inside(path, Step(predicate), old, new)

    def _in_order(self, path: Path, old: Sequence[Value], new: Sequence[Value]) -> Iterator[Change]:
        for is_same, gone, come in aligned([*map(meaning_of, old)], [*map(meaning_of, new)]):
            if is_same:
                self.reordered += sum(reorderings(old[o], new[n]) for o, n in zip(gone, come, strict=True))
                continue
            pairs = zip(gone, come, strict=True) if len(gone) == len(come) else ()
            edited = {o: n for o, n in pairs if _is_edit(old[o], new[n], has_one_place=True)}
            yield from (
                Change(path, None, old=shown(old[o]), position=o + 1) for o in gone if o not in edited
            )
            rewritten = set(edited.values())
            yield from (
                Change(path, None, new=shown(new[n]), position=n + 1) for n in come if n not in rewritten
            )
            for o, n in edited.items():
                if not isinstance(before := old[o], str) and not isinstance(after := new[n], str):
                    yield from self._inside(path, Step(None, position=n + 1), before, after)

    def _compared(self, old: Sequence[Value], new: Sequence[Value], has_one_place: bool = True) -> Compared:
        """Two structures that have too little in common are each shown whole."""
        found = compared(old, new) if old and new else Compared([], [], [*old], [*new])
        self.reordered += sum(reorderings(*pair) for pair in found.kept)
        is_alone = has_one_place and len(found.changed) == 1 and not (found.removed or found.added)
        edits, removed, added = [], found.removed, found.added
        for before, after in found.changed:
            if _is_edit(before, after, is_alone):
                edits.append((before, after))
            else:
                removed.append(before)
                added.append(after)
        return Compared(found.kept, edits, sorted(removed, key=meaning_of), sorted(added, key=meaning_of))


def shown(value: Value) -> Shown:
    if isinstance(value, Items):
        return Listing(tuple(map(shown, value.items)))
    return value if isinstance(value, str) else _block(value)


def _block(node: Node) -> Block:
    predicates = sorted(node.properties, key=_rank)
    return Block(tuple((p, shown(v)) for p in predicates for v in sorted(node.properties[p], key=meaning_of)))


def _whole(path: Path, predicate: Term | None, found: Compared) -> Iterator[Change]:
    yield from (Change(path, predicate, old=shown(value)) for value in found.removed)
    yield from (Change(path, predicate, new=shown(value)) for value in found.added)


def _taken(annotations: list[Value], fate: Fate) -> tuple[Annotation, ...]:
    """It empties the list."""
    nodes = sorted((node for node in annotations if isinstance(node, Node)), key=meaning_of)
    annotations.clear()
    return tuple(Annotation(fate, _block(node)) for node in nodes)


def _is_edit(old: Value, new: Value, has_one_place: bool) -> bool:
    """`has_one_place` says that the one stands just where the other stood."""
    if isinstance(old, str) or type(old) is not type(new):
        return False
    if term_for(old) == term_for(new) or (keys_of(old) and keys_of(old) == keys_of(new)):
        return True
    is_built_alike = False
    if isinstance(old, Node) and isinstance(new, Node):
        if (old.properties.keys() & new.properties.keys()) <= {RDF_TYPE}:
            return False
        is_built_alike = old.properties.keys() == new.properties.keys()
    alike = likeness(features_of(old), features_of(new))
    if not has_one_place or keys_of(old) != keys_of(new):
        return alike >= _LEAST_ALIKE
    return alike > 0 or is_built_alike


def _telling(kept: list[tuple[Term, Value]], has_type: bool) -> Block:
    """What says most about which node this is. Its type seldom does, unless nothing leads to it."""
    keys = [(p, shown(v)) for p, v in kept if p in KEYS or (has_type and p == RDF_TYPE)]
    others = [(p, v) for p, v in kept if isinstance(v, str) and p not in KEYS and p != RDF_TYPE]
    others.sort(key=lambda pair: (pair[0] not in LABELS, pair[1][0] == '"', len(pair[1]), pair))
    return Block((*keys, *others[: max(0, _MOST_CONTEXT - len(keys))]))


def _rank(predicate: Term) -> tuple[bool, bool, bool, Term]:
    """The order in which people write properties."""
    return predicate != RDF_TYPE, predicate not in KEYS, predicate not in LABELS, predicate


def _as_annotation(value: Value) -> tuple[Term, Term, Value, Node] | None:
    """The one statement that a node is about, and what the node says besides."""
    if not isinstance(value, Node):
        return None
    types = value.properties.get(RDF_TYPE, ())
    naming = next((way for type_, way in _QUOTING_BY_TYPE.items() if type_ in types), (REIFIES,))
    if any(len(value.properties.get(predicate, ())) != 1 for predicate in naming):
        return None
    parts = [value.properties[predicate][0] for predicate in naming]
    if len(parts) == 1 and isinstance(parts[0], str) and is_triple_term(parts[0]):
        parts = [*inside(parts[0])]
    match parts:
        case [str(subject), str(predicate), annotated] if _is_name(subject) and _is_name(predicate):
            rest = {p: values for p, values in value.properties.items() if p not in naming}
            return subject, predicate, annotated, Node(value.label, rest)
    return None


def _is_name(term: Term) -> bool:
    return term[0] != '"' and not is_triple_term(term)
