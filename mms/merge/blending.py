"""Two edits of one structure, combined part by part."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from functools import cached_property
from itertools import chain, count, repeat
from typing import NamedTuple

from mms.meaning.pairing import Neighbours, Structure, compared
from mms.meaning.trees import Items, Node, Tree, Value, layout_of, meaning_of, term_for
from mms.meaning.vocabulary import CHAINS, KEYS, PAIRS_OR_MORE
from mms.merge.parts import Three, entangled_in, has_repeats, stretches_of
from mms.merge.rival_constraints import rivals
from mms.merge.single_values import Limit, SingleValues, language_of
from mms.merge.texts import merged_text
from mms.merge.values import Values, disagreement
from mms.rdf.blank_nodes import label_from
from mms.rdf.named_graphs import folded
from mms.rdf.terms import RDF_TYPE, Term

VERSIONS = ("base", "ours", "theirs")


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

    versions = base, ours, theirs
    place = theirs if ours.predicate == base.predicate else ours

    def trees(three: Three, places: Sequence[Tree]) -> dict[str, Tree]:
        values = (value for (value,) in three if not isinstance(value, str))
        return {name: t._replace(value=v) for name, t, v in zip(VERSIONS, places, values, strict=True)}

    def labelled(tree: Tree, own: Tree) -> Tree:
        """As one of the versions, if it is one."""
        same = (v for v in (ours, theirs, base) if v[:2] == tree[:2] and v.value.layout == tree.value.layout)
        is_own = found.is_disputed and own.meaning == tree.meaning
        return own if is_own else next(same, None) or _with_distinct_labels(tree)

    blends = trees(found.settled, [place] * 3)
    settled = {name: labelled(blends[name], own) for name, own in zip(VERSIONS, versions, strict=True)}
    return Blend(settled, trees(found.disputed, versions) if found.is_disputed else None)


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


def _for_each(values_of: Callable[[int], Sequence[Value]]) -> Three:
    return values_of(0), values_of(1), values_of(2)


def _joined(pieces: Sequence[_Blended]) -> _Blended:
    return _Blended(
        _for_each(lambda n: [value for piece in pieces for value in piece.settled[n]]),
        _for_each(lambda n: [value for piece in pieces for value in piece.disputed[n]]),
    )


def _of_one_side(
    three: Three, collect: Callable[[Iterable[str]], object], key: Callable[[Value], str] = layout_of
) -> _Blended | None:
    """If only one side has changed them, or both alike."""
    base, ours, theirs = (collect(map(key, values)) for values in three)
    return _agreed(three[1]) if theirs in (base, ours) else _agreed(three[2]) if ours == base else None


class _Edit:
    """What one side did to the values of a property, or to the items of a set."""

    def __init__(self, before: Sequence[Value], after: Sequence[Value]) -> None:
        found = compared(before, after)
        self.kept, self.added = dict(found.kept), found.added
        self.edited: dict[Value, Structure] = dict(found.changed)
        self.values = Values(*(set(map(meaning_of, values)) for values in (found.removed, found.added)))
        self._before = before

    def fate(self, old: Value) -> list[Value]:
        return [self.kept[old]] if old in self.kept else [self.edited[old]] if old in self.edited else []

    def is_sure_of(self, old: Structure) -> bool:
        return old in self.kept or self._neighbours.is_same_thing(old, self.edited[old])

    @cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self._before, [*self.added, *self.edited.values()])


class _Blender(NamedTuple):
    single_values: SingleValues
    graph: Term | None

    def structure(self, holder: Term | None, base: Structure, ours: Structure, theirs: Structure) -> _Blended:
        whole: Three = ([base], [ours], [theirs])
        if found := _of_one_side(whole, list):
            return found
        # A new order gives way to an edit of the same list.
        if isinstance(base, Items) and (found := _of_one_side(whole, list, meaning_of)):
            return found
        if isinstance(base, Node) and isinstance(ours, Node) and isinstance(theirs, Node):
            return self._node(base, ours, theirs)
        assert isinstance(base, Items)
        assert isinstance(ours, Items)
        assert isinstance(theirs, Items)
        items: Three = (base.items, ours.items, theirs.items)
        listed = self._set(items) if base.is_set else None if holder in CHAINS else self._list(items)
        fewest = min(1 + (holder in PAIRS_OR_MORE), *map(len, items))
        if not listed or min(map(len, listed.settled)) < fewest:
            return _disputed(whole)
        settled = _for_each(lambda n: [Items(ours.cells, tuple(listed.settled[n]), base.is_set)])
        return _Blended(settled, whole) if listed.is_disputed else _Blended(settled)

    def _node(self, *nodes: Node) -> _Blended:
        def values(predicate: Term) -> Three:
            return _for_each(lambda n: nodes[n].properties.get(predicate, ()))

        def limit(predicate: Term) -> Callable[[], Limit]:
            types = (value for some in values(RDF_TYPE) for value in some if isinstance(value, str))
            return lambda: self.single_values.limit(folded(predicate, self.graph), nodes[0].label, types)

        def node(label: Term, properties: Mapping[Term, Three], n: int) -> list[Value]:
            return [Node(label, {p: tuple(three[n]) for p, three in properties.items() if three[n]})]

        entangled = entangled_in(*nodes)
        parts = {
            p: _disputed(values(p)) if p in entangled else self._values(p, values(p), limit(p))
            for p in sorted({predicate for node in nodes for predicate in node.properties})
        }
        kept = {p: part.settled for p, part in parts.items()}
        settled = _for_each(lambda n: node(nodes[1].label, kept, n))
        if not any(part.is_disputed for part in parts.values()):
            return _Blended(settled)
        shown = {p: values(p) if p in KEYS else part.disputed for p, part in parts.items()}
        return _Blended(settled, _for_each(lambda n: node(nodes[n].label, shown, n)))

    def _set(self, items: Three) -> _Blended | None:
        return None if any(map(has_repeats, items)) else self._values(None, items, lambda: Limit.NONE)

    def _values(self, holder: Term | None, three: Three, limit: Callable[[], Limit]) -> _Blended:
        """Of one property or, without a holder, of a set."""
        if found := _of_one_side(three, Counter):
            return found
        if all(len(values) == 1 for values in three) and (
            text := merged_text(*(meaning_of(v[0]) for v in three))
        ):
            return _agreed([text])
        ours, theirs = _Edit(three[0], three[1]), _Edit(three[0], three[2])
        lasting = {old for old in three[0] if ours.fate(old) and theirs.fate(old)}
        languages = set(
            disagreement(ours.values, theirs.values, lambda: [*map(meaning_of, lasting)], limit) or ()
        )
        if (
            holder is None
            and not (ours.added and theirs.added)
            and not _replaces_in_place(three, ours, theirs)
        ):
            # Both took a member out of a set, and one also put another in elsewhere.
            languages.clear()
        if not lasting.issuperset([*ours.edited, *theirs.edited]) or any(rivals(ours.added, theirs.added)):
            languages.add("")

        def at_stake(values: Iterable[Value]) -> list[Value]:
            return [value for value in values if language_of(meaning_of(value)) in languages]

        lost = at_stake(old for old in three[0] if old not in lasting)
        mine, yours = (
            [*(new for old in lost for new in side.fate(old)), *at_stake(side.added)]
            for side in (ours, theirs)
        )
        pieces = {ours.fate(old)[0]: self._edited(holder, old, ours, theirs) for old in lasting}
        pieces |= {new: _agreed([new]) for new in set(ours.added).difference(mine)}
        places = {theirs.fate(old)[0]: ours.fate(old)[0] for old in lasting}
        ordered = _in_order(three, pieces, places, set(theirs.added).difference(yours))
        return _joined([*ordered, _disputed((lost, mine, yours))])

    def _edited(self, holder: Term | None, old: Value, ours: _Edit, theirs: _Edit) -> _Blended:
        three: Three = ([old], ours.fate(old), theirs.fate(old))
        if found := _of_one_side(three, list):
            return found
        assert not isinstance(old, str)
        (mine,), (yours,) = three[1:]
        if (
            isinstance(mine, str)
            or isinstance(yours, str)
            or not (ours.is_sure_of(old) and theirs.is_sure_of(old))
        ):
            return _of_one_side(three, list, meaning_of) or _disputed(three)
        return self.structure(holder, old, mine, yours)

    def _list(self, items: Three) -> _Blended | None:
        """As git merges lines: edits combine if an item that neither side touched lies between them."""
        if (stretches := stretches_of(items)) is None:
            return None
        sides = [Neighbours(items[0], side) for side in items[1:]]
        found = _joined(
            [
                _of_one_side(each, list) or _of_one_side(each, list, meaning_of) or self._stretch(each, sides)
                for each in stretches
            ]
        )
        # Both sides may have added one item, in different places.
        return None if any(map(has_repeats, found.settled)) and not any(map(has_repeats, items)) else found

    def _stretch(self, stretch: Three, sides: Sequence[Neighbours]) -> _Blended:
        """Both sides have changed it, which combines only if they edited its structures in their places."""
        if len(set(map(len, stretch))) > 1:
            return _disputed(stretch)
        pieces = []
        for old, mine, yours in zip(*stretch, strict=True):
            if isinstance(old, str) or isinstance(mine, str) or isinstance(yours, str):
                return _disputed(stretch)
            if not (sides[0].is_same_thing(old, mine) and sides[1].is_same_thing(old, yours)):
                return _disputed(stretch)
            pieces.append(self.structure(None, old, mine, yours))
        return _joined(pieces)


def _replaces_in_place(three: Three, ours: _Edit, theirs: _Edit) -> bool:
    """Whether a side has a new member where the base had one that both have removed."""

    def behind(values: Sequence[Value], wanted: Set[str], kept: Set[str]) -> set[str | None]:
        place, found = None, set[str | None]()
        for meaning in map(meaning_of, values):
            place = meaning if meaning in kept else place
            found.update([place] if meaning in wanted else [])
        return found

    removed = ours.values.removed & theirs.values.removed
    for side, values in ((ours, three[1]), (theirs, three[2])):
        kept = set(map(meaning_of, side.kept))
        if behind(three[0], removed, kept) & behind(values, side.values.added, kept):
            return True
    return False


def _in_order(
    three: Three, pieces: Mapping[Value, _Blended], places: Mapping[Value, Value], new: Set[Value]
) -> Iterator[_Blended]:
    """The pieces for our values, in our order. Each of their `new` values follows the one that it followed.

    `places` has our value for each of theirs that came from the base.
    """
    known = {meaning_of(value) for piece in pieces.values() for value in piece.settled[1]}
    ours = {meaning_of(value): value for value in pieces}
    place, behind = None, defaultdict[Value | None, list[Value]](list)
    for value in three[2]:
        place = places.get(value) or ours.get(meaning_of(value), place)
        if value in new and meaning_of(value) not in known:
            behind[place].append(value)
    yield _agreed(behind[None])
    for value in (value for value in three[1] if value in pieces):
        yield from (pieces[value], _agreed(behind[value]))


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
