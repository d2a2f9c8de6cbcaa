"""What two sequences have in common, at a cost that grows no faster than their length."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import groupby, pairwise
from typing import NamedTuple

_MOST_PAIRS = 300 * 300
"""What difflib is given at once. Its time can grow with the cube of the length."""


class Stretch(NamedTuple):
    is_same: bool
    old: range
    new: range


def aligned(old: Sequence[str], new: Sequence[str]) -> Iterator[Stretch]:
    """Stretches that cover both in order. One that is not the same may be empty on one side."""
    cuts = [(0, 0), *(_anchors(old, new) if len(old) * len(new) > _MOST_PAIRS else ()), (len(old), len(new))]
    pieces = (
        Stretch(is_same, range(a + gone.start, a + gone.stop), range(c + come.start, c + come.stop))
        for (a, c), (b, d) in pairwise(cuts)
        for is_same, gone, come in _between_anchors(old[a:b], new[c:d])
        if gone or come
    )
    for is_same, (first, *rest) in groupby(pieces, lambda piece: piece.is_same):
        last = rest[-1] if rest else first
        yield Stretch(is_same, range(first.old.start, last.old.stop), range(first.new.start, last.new.stop))


def common_ends(old: Sequence[str], new: Sequence[str]) -> tuple[int, int]:
    """How many items at the start are the same, and how many of the others at the end."""
    start = _common_start(old, new)
    return start, _common_start(old[start:][::-1], new[start:][::-1])


def _common_start(one: Sequence[str], other: Sequence[str]) -> int:
    pairs = enumerate(zip(one, other, strict=False))
    return next((n for n, (a, b) in pairs if a != b), min(len(one), len(other)))


def _between_anchors(old: Sequence[str], new: Sequence[str]) -> Iterator[Stretch]:
    start, end = common_ends(old, new)
    gone, come = range(start, len(old) - end), range(start, len(new) - end)
    yield Stretch(True, range(start), range(start))
    if 0 < len(gone) * len(come) <= _MOST_PAIRS:
        matcher = SequenceMatcher(None, old[start : gone.stop], new[start : come.stop], autojunk=False)
        for kind, a, b, c, d in matcher.get_opcodes():
            yield Stretch(kind == "equal", gone[a:b], come[c:d])
    else:
        yield Stretch(False, gone, come)
    yield Stretch(True, range(gone.stop, len(old)), range(come.stop, len(new)))


def _anchors(old: Sequence[str], new: Sequence[str]) -> list[tuple[int, int]]:
    """As in patience diff: the most places, in order, of three items in a row that each sequence has once."""
    here, there = _unique_runs(old), _unique_runs(new)
    places = [(n, there[run]) for run, n in here.items() if run in there]
    tips: list[int] = []
    earlier: list[int | None] = []
    for n, (_, place) in enumerate(places):
        length = bisect_left(tips, place, key=lambda tip: places[tip][1])
        earlier.append(tips[length - 1] if length else None)
        tips[length : length + 1] = [n]
    chain, link = [], tips[-1] if tips else None
    while link is not None:
        chain.append(places[link])
        link = earlier[link]
    return chain[::-1]


def _unique_runs(items: Sequence[str]) -> dict[tuple[str, str, str], int]:
    runs = list(zip(items, items[1:], items[2:], strict=False))
    counts = Counter(runs)
    return {run: n for n, run in enumerate(runs) if counts[run] == 1}
