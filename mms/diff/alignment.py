"""What two sequences have in common, at a bounded cost."""

from collections import Counter
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

_MOST_MATCHES = 200_000
"""Of equal pairs among which difflib may search. It can take as many steps for each stretch that it finds."""


class Stretch(NamedTuple):
    is_same: bool
    old: range
    new: range


def aligned(old: Sequence[str], new: Sequence[str]) -> Iterator[Stretch]:
    """Stretches that cover both in order. One that is not the same may be empty on one side."""
    start = common_start(old, new)
    end = common_start(old[start:][::-1], new[start:][::-1])
    old_end, new_end = len(old) - end, len(new) - end
    if start:
        yield Stretch(True, range(start), range(start))
    middles = old[start:old_end], new[start:new_end]
    counts = Counter(middles[1])
    is_vast = sum(counts[item] for item in middles[0]) > _MOST_MATCHES
    # Of a vast pair, only what is rare is searched for.
    matcher = SequenceMatcher((lambda item: counts[item] > 1) if is_vast else None, *middles, autojunk=False)
    for kind, a, b, c, d in matcher.get_opcodes():
        yield Stretch(kind == "equal", range(start + a, start + b), range(start + c, start + d))
    if end:
        yield Stretch(True, range(old_end, len(old)), range(new_end, len(new)))


def common_start(one: Sequence[str], other: Sequence[str]) -> int:
    pairs = enumerate(zip(one, other, strict=False))
    return next((n for n, (a, b) in pairs if a != b), min(len(one), len(other)))
