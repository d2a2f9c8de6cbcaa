"""Two edits of one structure, combined part by part."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, count, repeat
from typing import NamedTuple, TypeAlias

from mms.meaning.pairing import Structure, compared, is_same_thing
from mms.meaning.trees import Items, Node, Tree, Value, meaning_of, term_for
from mms.meaning.vocabulary import CHAINS, KEYS, OWL
from mms.merge.rival_constraints import rivals
from mms.merge.single_values import Limit, SingleValues, language_of
from mms.merge.values import Values, disagreement
from mms.rdf.blank_nodes import label_from
from mms.rdf.named_graphs import folded
from mms.rdf.terms import RDF_TYPE, Term

VERSIONS = ("base", "ours", "theirs")

Three: TypeAlias = tuple[Sequence[Value], Sequence[Value], Sequence[Value]]
"""Values for the base, for ours and for theirs."""


class Blend(NamedTuple):
    settled: dict[str, Tree]
    """With all edits that agree, and the rest as each version has it."""
    disputed: dict[str, Tree] | None
    """Each version, cut down to the parts on which they disagree."""


def blend(base: Tree, ours: Tree, theirs: Tree, single_values: SingleValues) -> Blend:
    """The three must be versions of one thing."""
    found = _Blender(single_values, base.graph).structure(
        base.predicate, base.value, ours.value, theirs.value
    )

    def trees(three: Three) -> dict[str, Tree]:
        values = (value for (value,) in three if not isinstance(value, str))
        return {name: base._replace(value=value) for name, value in zip(VERSIONS, values, strict=True)}

    known = {tree.meaning: tree for tree in (base, theirs, ours)}
    settled = {
        name: known.get(tree.meaning) or _with_distinct_labels(tree)
        for name, tree in trees(found.settled).items()
    }
    return Blend(settled, trees(found.disputed) if found.is_disputed else None)


class _Blended(NamedTuple):
    settled: Three
    disputed: Three = ((), (), ())

    @property
    def is_disputed(self) -> bool:
        return any(self.disputed)


def _agreed(values: Sequence[Value]) -> _Blended:
    return _Blended((values, values, values))


def _disputed(three: Three) -> _Blended:
    return _Blended(three, three)


def _joined(pieces: Sequence[_Blended]) -> _Blended:
    def column(threes: Sequence[Three]) -> Three:
        base, ours, theirs = ([value for three in threes for value in three[n]] for n in range(3))
        return base, ours, theirs

    return _Blended(column([piece.settled for piece in pieces]), column([piece.disputed for piece in pieces]))


def _of_one_side(three: Three, meanings: Callable[[Iterable[str]], object]) -> _Blended | None:
    """If only one side has changed them, or both alike."""
    base, ours, theirs = (meanings(map(meaning_of, values)) for values in three)
    return _agreed(three[1]) if theirs in (base, ours) else _agreed(three[2]) if ours == base else None


class _Edit:
    """What one side did to the values of a property, or to the items of a set."""

    def __init__(self, before: Sequence[Value], after: Sequence[Value]) -> None:
        found = compared(before, after)
        self.kept, self.added = dict(found.kept), found.added
        self.edited: dict[Value, Structure] = dict(found.changed)
        self.values = Values(*(set(map(meaning_of, values)) for values in (found.removed, found.added)))
        self._before, self._new = before, [*self.added, *self.edited.values()]

    def fate(self, old: Value) -> list[Value]:
        return [self.kept[old]] if old in self.kept else [self.edited[old]] if old in self.edited else []

    def is_sure_of(self, old: Structure) -> bool:
        new = self.edited[old]
        siblings, rivals = (v for v in self._before if v is not old), (v for v in self._new if v is not new)
        return is_same_thing(old, new, siblings, rivals)


class _Blender(NamedTuple):
    single_values: SingleValues
    graph: Term | None

    def structure(self, holder: Term | None, base: Structure, ours: Structure, theirs: Structure) -> _Blended:
        whole: Three = ([base], [ours], [theirs])
        if found := _of_one_side(whole, list):
            return found
        if isinstance(base, Node) and isinstance(ours, Node) and isinstance(theirs, Node):
            return self._node(base, ours, theirs)
        assert isinstance(base, Items)
        assert isinstance(ours, Items)
        assert isinstance(theirs, Items)
        items: Three = (base.items, ours.items, theirs.items)
        found = self._set(items) if base.is_set else None if holder in CHAINS else self._list(items)
        # OWL's unions and intersections need two members, and an empty list is no list.
        if not found or min(map(len, found.settled)) < min(2, *map(len, items)):
            return _disputed(whole)
        a, b, c = ([Items(ours.cells, tuple(values), base.is_set)] for values in found.settled)
        return _Blended((a, b, c), whole) if found.is_disputed else _Blended((a, b, c))

    def _node(self, *nodes: Node) -> _Blended:
        def values(predicate: Term) -> Three:
            base, ours, theirs = (node.properties.get(predicate, ()) for node in nodes)
            return base, ours, theirs

        def limit(predicate: Term) -> Callable[[], Limit]:
            types = (value for some in values(RDF_TYPE) for value in some if isinstance(value, str))
            return lambda: self.single_values.limit(folded(predicate, self.graph), nodes[0].label, types)

        entangled = _entangled(*nodes)
        parts = {
            p: _disputed(values(p)) if p in entangled else self._values(p, values(p), limit(p))
            for p in sorted({predicate for node in nodes for predicate in node.properties})
        }
        a, b, c = (
            [
                Node(
                    nodes[1].label,
                    {p: tuple(part.settled[n]) for p, part in parts.items() if part.settled[n]},
                )
            ]
            for n in range(3)
        )
        if not any(part.is_disputed for part in parts.values()):
            return _Blended((a, b, c))
        shown = {p: values(p) if p in KEYS else part.disputed for p, part in parts.items()}
        d, e, f = (
            [Node(node.label, {p: tuple(three[n]) for p, three in shown.items() if three[n]})]
            for n, node in enumerate(nodes)
        )
        return _Blended((a, b, c), (d, e, f))

    def _set(self, items: Three) -> _Blended | None:
        if any(len(set(map(meaning_of, values))) < len(values) for values in items):
            return None
        return self._values(None, items, lambda: Limit.NONE)

    def _values(self, holder: Term | None, three: Three, limit: Callable[[], Limit]) -> _Blended:
        if found := _of_one_side(three, Counter):
            return found
        base, ours, theirs = three[0], _Edit(three[0], three[1]), _Edit(three[0], three[2])
        untouched = [meaning_of(old) for old in base if ours.fate(old) and theirs.fate(old)]
        languages = disagreement(ours.values, theirs.values, untouched, limit) or set()
        if holder is None and not (ours.added and theirs.added):
            # Both took a member out of a set, and one also put another in.
            languages = set()
        lost_edits = (
            old for old in (*ours.edited, *theirs.edited) if not (ours.fate(old) and theirs.fate(old))
        )
        if any(lost_edits) or any(rivals(ours.added, theirs.added)):
            languages = {*languages, ""}
        # Each piece is filed under our value, so that it gets that value's place in a set.
        pieces, places = dict[Value, _Blended](), dict[Value, Value]()
        disputed: tuple[list[Value], list[Value], list[Value]] = ([], [], [])
        for old in base:
            mine, yours = ours.fate(old), theirs.fate(old)
            if mine and yours:
                pieces[mine[0]], places[yours[0]] = self._edited(holder, old, ours, theirs), mine[0]
            elif language_of(meaning_of(old)) in languages:
                for values, more in zip(disputed, ([old], mine, yours), strict=True):
                    values += more
        for side, edit in ((1, ours), (2, theirs)):
            disputed[side].extend(new for new in edit.added if language_of(meaning_of(new)) in languages)
        in_dispute = {*disputed[1], *disputed[2]}
        pieces |= {new: _agreed([new]) for new in ours.added if new not in in_dispute}
        known = {meaning_of(value) for piece in pieces.values() for value in piece.settled[1]}
        place, behind = None, defaultdict[Value | None, list[Value]](list)
        for value in three[2]:
            if value in places:
                place = places[value]
            elif (
                meaning_of(value) in theirs.values.added
                and value not in in_dispute
                and meaning_of(value) not in known
            ):
                behind[place].append(value)
        ordered = [_agreed(behind[None])]
        for value in (value for value in three[1] if value in pieces):
            ordered += [pieces[value], _agreed(behind[value])]
        return _joined([*ordered, _disputed(disputed)])

    def _edited(self, holder: Term | None, old: Value, ours: _Edit, theirs: _Edit) -> _Blended:
        three: Three = ([old], ours.fate(old), theirs.fate(old))
        if found := _of_one_side(three, list):
            return found
        assert not isinstance(old, str)
        if ours.is_sure_of(old) and theirs.is_sure_of(old):
            return self.structure(holder, old, ours.edited[old], theirs.edited[old])
        return _disputed(three)

    def _list(self, items: Three) -> _Blended | None:
        """As git merges lines: edits combine if an item that neither side touched lies between them."""
        if (stretches := _stretches(items)) is None:
            return None
        return _joined(
            [_of_one_side(stretch, list) or self._stretch(stretch, items[0]) for stretch in stretches]
        )

    def _stretch(self, stretch: Three, whole: Sequence[Value]) -> _Blended:
        """Both sides have changed it, which combines only if they edited its structures in their places."""
        if len(set(map(len, stretch))) > 1:
            return _disputed(stretch)
        pieces = []
        for old, mine, yours in zip(*stretch, strict=True):
            if isinstance(old, str) or isinstance(mine, str) or isinstance(yours, str):
                return _disputed(stretch)
            if not all(
                is_same_thing(old, new, (v for v in whole if v is not old), ()) for new in (mine, yours)
            ):
                return _disputed(stretch)
            pieces.append(self.structure(None, old, mine, yours))
        return _joined(pieces)


def _stretches(items: Three) -> list[Three] | None:
    """The lists, cut before and after each item that all three have. None if its place is unclear."""
    base, ours, theirs = meanings = [list(map(meaning_of, values)) for values in items]
    if any(len(set(each)) < len(each) for each in meanings):
        # With repeated items, only a list that keeps its length shows which of them was changed.
        if not len(base) == len(ours) == len(theirs) or any(
            _is_shifted(base, side) for side in (ours, theirs)
        ):
            return None
        return [([a], [b], [c]) for a, b, c in zip(*items, strict=True)]
    places = [{meaning: n for n, meaning in enumerate(each)} for each in meanings]
    for side in places[1:]:
        if (kept := [side[meaning] for meaning in base if meaning in side]) != sorted(kept):
            return None
    stretches, starts = list[Three](), [0, 0, 0]
    for anchor in [*(meaning for meaning in base if meaning in places[1] and meaning in places[2]), ""]:
        ends = [each.get(anchor, len(each)) for each in places]
        a, b, c = (values[start:end] for values, start, end in zip(items, starts, ends, strict=True))
        stretches += [(a, b, c), *([([items[1][ends[1]]],) * 3] if anchor else [])]
        starts = [end + 1 for end in ends]
    return stretches


def _is_shifted(before: Sequence[str], after: Sequence[str]) -> bool:
    """Whether an item has left one place and turned up in another."""
    changes = [pair for pair in zip(before, after, strict=True) if pair[0] != pair[1]]
    return not {old for old, _ in changes}.isdisjoint(new for _, new in changes)


def _entangled(base: Node, ours: Node, theirs: Node) -> set[Term]:
    """Properties that one choice must settle together, because a side has put one in the place of another."""

    def differing(one: Node, other: Node) -> set[Term]:
        return {
            p
            for p in (*one.properties, *other.properties)
            if Counter(map(meaning_of, one.properties.get(p, ())))
            != Counter(map(meaning_of, other.properties.get(p, ())))
        }

    changed = [differing(base, side) for side in (ours, theirs)]
    dropped = [base.properties.keys() - side.properties.keys() for side in (ours, theirs)]
    gained = [side.properties.keys() - base.properties.keys() for side in (ours, theirs)]
    found = set[Term]()
    for one, other in ((0, 1), (1, 0)):
        if gained[one] and (contested := dropped[one] & changed[other]):
            found |= contested | gained[one] if gained[other] or contested - dropped[other] else set()
    # Which of OWL's properties an expression has decides what kind of expression it is.
    in_owl = {p for p in changed[0] | changed[1] if p.startswith(f"<{OWL}")}
    if in_owl.intersection(dropped[0] | dropped[1] | gained[0] | gained[1]) and all(
        in_owl & c for c in changed
    ):
        found |= in_owl
    apart = found & differing(ours, theirs)
    return found if apart and all(found & each for each in changed) else set()


def _with_distinct_labels(tree: Tree) -> Tree:
    """Its nodes come from three versions, which may have used one label for different ones."""
    meaning, used, numbers = tree.meaning, set[Term](), count()

    def label(wanted: Term | None) -> Term:
        if wanted is None or wanted in used:
            wanted = label_from(f"{meaning} {term_for(tree.value)} {next(numbers)}")
        used.add(wanted)
        return wanted

    def labelled(value: Structure) -> Structure:
        if isinstance(value, Node):
            own = label(value.label)
            return Node(own, {p: inner(values) for p, values in value.properties.items()})
        cells = [label(cell) for cell, _ in zip(chain(value.cells, repeat(None)), value.items, strict=False)]
        return Items(tuple(cells), inner(value.items), value.is_set)

    def inner(values: Iterable[Value]) -> tuple[Value, ...]:
        return tuple(value if isinstance(value, str) else labelled(value) for value in values)

    return tree._replace(value=labelled(tree.value))
