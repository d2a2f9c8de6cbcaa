"""Which item of one version is which of another, and in what order the merged items stand."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, Literal, NamedTuple, TypeAlias, TypeVar

Item = TypeVar("Item")
Side: TypeAlias = Literal["ours", "theirs"]

_WORD = re.compile(r"\w+")
_MOST_COMPARED = 50


@dataclass(eq=False)
class Versions(Generic[Item]):
    """One item, as each version has it."""

    base: Item | None = None
    ours: Item | None = None
    theirs: Item | None = None

    def __iter__(self) -> Iterator[Item | None]:
        return iter((self.base, self.ours, self.theirs))

    @property
    def any(self) -> Item:
        for item in (self.ours, self.theirs, self.base):
            if item is not None:
                return item
        raise LookupError("no version has the item")


class Rule(NamedTuple, Generic[Item]):
    """Two items may be the same if they have one key, which is not None."""

    key: Callable[[Item], Hashable]
    text: Callable[[Item], str] | None = None
    """If given, the most alike are paired. Otherwise the first with the first, and so on."""
    least_likeness: float = 0.0


def three_way(base: Item, ours: Item, theirs: Item) -> Item:
    """Ours, if both changed it."""
    return theirs if ours == base else ours


def aligned(
    base: Sequence[Item],
    ours: Sequence[Item],
    theirs: Sequence[Item],
    rules: Sequence[Rule[Item]],
    rules_for_new: Sequence[Rule[Item]],
    precedes: Callable[[Item, Item], bool] = lambda theirs, ours: False,
) -> list[Versions[Item]]:
    """Every item of the three, also those that were deleted, with the moves of both sides.

    Where both sides put something at one place ours comes first, unless theirs `precedes` it.
    """
    old = [Versions(item) for item in base]
    our_origins, their_origins = paired(base, ours, rules), paired(base, theirs, rules)
    our_order = [old[our_origins[i]] if i in our_origins else Versions() for i in range(len(ours))]
    our_new = [i for i in range(len(ours)) if i not in our_origins]
    their_new = [i for i in range(len(theirs)) if i not in their_origins]
    twins = paired([ours[i] for i in our_new], [theirs[i] for i in their_new], rules_for_new)
    known = {i: old[origin] for i, origin in their_origins.items()}
    known |= {their_new[i]: our_order[our_new[twin]] for i, twin in twins.items()}
    their_order = [known.get(i) or Versions() for i in range(len(theirs))]
    for versions, item in zip(our_order, ours, strict=True):
        versions.ours = item
    for versions, item in zip(their_order, theirs, strict=True):
        versions.theirs = item
    return _merged_order(old, our_order, their_order, precedes)


def united(base: Sequence[str], ours: Sequence[str], theirs: Sequence[str]) -> list[str]:
    """The lines that neither side has removed. Where both have added some, there is no conflict."""
    rules = [Rule[str](str.strip)]
    rows = aligned(base, ours, theirs, rules, rules)
    return [row.any for row in rows if row.base is None or None not in (row.ours, row.theirs)]


def paired(before: Sequence[Item], after: Sequence[Item], rules: Sequence[Rule[Item]]) -> dict[int, int]:
    """For the index of each later item, that of the earlier one. A rule pairs what those before it left."""
    origins: dict[int, int] = {}
    for rule in rules:
        taken = set(origins.values())
        if len(taken) in (len(before), len(after)):
            break
        groups: defaultdict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for side, (items, done) in enumerate(((before, taken), (after, origins))):
            for index, item in enumerate(items):
                if index not in done and (key := rule.key(item)) is not None:
                    groups[key][side].append(index)
        for earlier, later in groups.values():
            if rule.text is None or (len(earlier) == len(later) == 1 and not rule.least_likeness):
                origins.update(zip(later, earlier, strict=False))
            elif earlier and later:
                texts = {i: rule.text(before[i]) for i in earlier}, {i: rule.text(after[i]) for i in later}
                origins.update(_most_alike(*texts, rule.least_likeness))
    return origins


def _most_alike(before: dict[int, str], after: dict[int, str], least: float) -> Iterator[tuple[int, int]]:
    words = {index: set(_WORD.findall(text)) for index, text in before.items()}
    holders = defaultdict(list)
    for index, found in words.items():
        for word in found:
            holders[word].append(index)
    scores = []
    for later, text in after.items():
        own = set(_WORD.findall(text))
        telling = (holders[word] for word in own if len(holders[word]) <= _MOST_COMPARED)
        for earlier in before if len(before) <= _MOST_COMPARED else set().union(*telling):
            likeness = len(own & words[earlier]) / (len(own | words[earlier]) or 1)
            if likeness >= least:
                scores.append((-likeness, later, earlier))
    free_before, free_after = set(before), set(after)
    for _, later, earlier in sorted(scores):
        if later in free_after and earlier in free_before:
            free_after.remove(later)
            free_before.remove(earlier)
            yield later, earlier


def _merged_order(
    base: list[Versions[Item]],
    ours: list[Versions[Item]],
    theirs: list[Versions[Item]],
    precedes: Callable[[Item, Item], bool],
) -> list[Versions[Item]]:
    """The order of the side that moved more. What the other added or moved keeps its predecessor."""
    our_moves, their_moves = _moved(base, ours), _moved(base, theirs)
    leads_ours = len(our_moves) >= len(their_moves)
    leading, other = (ours, theirs) if leads_ours else (theirs, ours)
    moves = their_moves - our_moves if leads_ours else our_moves - their_moves
    chain = _Chain(leading)
    previous = None
    for item in base:
        if item not in chain:
            chain.insert(item, after=previous)
        if item not in (our_moves if leads_ours else their_moves):
            previous = item
    in_other, previous = set(other), None
    for item in other:
        if item in moves:
            chain.remove(item)
        if item not in chain:
            while (rival := chain.after(previous)) and rival not in in_other:
                if rival.base is None and (
                    precedes(item.any, rival.any) if leads_ours else not precedes(rival.any, item.any)
                ):
                    break
                previous = rival
            chain.insert(item, after=previous)
        previous = item
    return list(chain)


def _moved(base: Sequence[Versions[Item]], side: Sequence[Versions[Item]]) -> set[Versions[Item]]:
    """All but a longest sequence of items that have kept their order."""
    places = {item: place for place, item in enumerate(base)}
    kept = [places[item] for item in side if item in places]
    ends: list[int] = []
    before: dict[int, int | None] = {}
    for place in kept:
        length = bisect_left(ends, place)
        before[place] = ends[length - 1] if length else None
        ends[length : length + 1] = [place]
    moved, last = set(kept), ends[-1] if ends else None
    while last is not None:
        moved.remove(last)
        last = before[last]
    return {base[place] for place in moved}


class _Chain(Generic[Item]):
    """A linked list, with None for both its ends."""

    def __init__(self, items: Sequence[Item]) -> None:
        self._next: dict[Item | None, Item | None] = dict(pairwise([None, *items, None]))
        self._previous = {later: earlier for earlier, later in self._next.items()}

    def __contains__(self, item: Item) -> bool:
        return item in self._next

    def __iter__(self) -> Iterator[Item]:
        item = None
        while (item := self._next[item]) is not None:
            yield item

    def after(self, item: Item | None) -> Item | None:
        return self._next[item]

    def insert(self, item: Item, *, after: Item | None) -> None:
        self._link(item, self._next[after])
        self._link(after, item)

    def remove(self, item: Item) -> None:
        self._link(self._previous.pop(item), self._next.pop(item))

    def _link(self, earlier: Item | None, later: Item | None) -> None:
        self._next[earlier], self._previous[later] = later, earlier
