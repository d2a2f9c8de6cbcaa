"""Which words of a text have changed."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from mms.diff.alignment import aligned, common_ends
from mms.diff.model import Annotation, Block, Change, Fate, Words
from mms.meaning.pairing import likeness, most_alike
from mms.rdf.terms import literal_parts, text_of

_UNSPACED = "\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff"
"""Scripts that put no spaces between words, and so are compared by the character."""
_NUMBER = r"[0-9]+(?:[.,:-][0-9]+)+"
"""Such as 14.1.0, 1,000 or a date, which are hard to read in pieces."""
_WORD = rf"{_NUMBER}|[{_UNSPACED}]|(?:[^\W{_UNSPACED}]|[\u0300-\u036f\u0900-\u0dff])+|\S"
_TOKEN = re.compile(rf"{_WORD}|\s")
_SPACED_TOKEN = re.compile(rf"(?:{_WORD})\s*|\s+")

_LONG = 40
"""Shorter texts are easier to compare when one stands above the other."""
_LONGEST_BRIDGED = 4
_MOST_HOLDERS = 8
"""A word that more of a property's new texts have does not tell which of them an old one became."""


def with_rewordings(changes: Iterable[Change]) -> tuple[Change, ...]:
    """A removed text and an added one that is much like it become one change, also across properties."""
    by_property = groupby(changes, lambda change: (change.path, change.predicate))
    found = [change for _, neighbours in by_property for change in _reworded([*neighbours])]
    return tuple(_reworded(found, lambda change: not (change.path or change.words)))


def _reworded(
    changes: list[Change], is_eligible: Callable[[Change], bool] = lambda _: True
) -> Iterator[Change]:
    # In a list, the places of the items matter more than their words.
    eligible = {n: change for n, change in enumerate(changes) if is_eligible(change) and not change.position}
    old = {
        n: text for n, change in eligible.items() if isinstance(text := change.old, str) and text[0] == '"'
    }
    new = {
        n: text for n, change in eligible.items() if isinstance(text := change.new, str) and text[0] == '"'
    }
    pairs = dict(_pairs(old, new)) if old and new else {}
    taken = set(pairs.values())
    for n, change in enumerate(changes):
        if n in pairs:
            successor = changes[pairs[n]]
            yield replace(
                successor,
                old=change.old,
                words=words_between(text_of(old[n]), text_of(new[pairs[n]])),
                annotations=_joined(change.annotations, successor.annotations),
                old_predicate=None if change.predicate == successor.predicate else change.predicate,
            )
        elif n not in taken:
            yield change


def words_between(old: str, new: str) -> tuple[Words, ...]:
    before, after = _SPACED_TOKEN.findall(old), _SPACED_TOKEN.findall(new)
    stretches: list[tuple[bool, str, str]] = []
    for is_same, gone, come in aligned(before, after):
        texts = "".join(before[gone.start : gone.stop]), "".join(after[come.start : come.stop])
        if not is_same and len(stretches) > 1 and _is_bridged(stretches[-2][1:], stretches[-1][1], texts):
            (_, bridge, _), (_, removed, added) = stretches.pop(), stretches.pop()
            texts = removed + bridge + texts[0], added + bridge + texts[1]
        stretches.append((is_same, *texts))
    pieces = (
        piece
        for is_same, removed, added in stretches
        for piece in ([Words("kept", added)] if is_same else _narrowed(removed, added))
        if piece.text
    )
    return tuple(
        Words(fate, "".join(text for _, text in run)) for fate, run in groupby(pieces, lambda w: w.fate)
    )


def _is_bridged(first: tuple[str, str], between: str, second: tuple[str, str]) -> bool:
    """A short word that happens to be in both would cut a rewritten phrase into confetti."""
    is_short = len(between) <= min(_LONGEST_BRIDGED, *(max(map(len, texts)) for texts in (first, second)))
    return is_short and all(_skeleton(old) != _skeleton(new) for old, new in (first, second))


def _narrowed(removed: str, added: str) -> list[Words]:
    """Without the words and spaces at either end that both have."""
    old, new = _TOKEN.findall(removed), _TOKEN.findall(added)
    if _skeleton(removed) == _skeleton(added):
        found = [
            (is_same, old[a.start : a.stop], new[b.start : b.stop]) for is_same, a, b in aligned(old, new)
        ]
    else:
        start, end = common_ends(old, new)
        middles = old[start : len(old) - end], new[start : len(new) - end]
        found = [(True, [], new[:start]), (False, *middles), (True, [], new[len(new) - end :])]
    pieces: list[tuple[Fate, list[str]]] = []
    for is_same, gone, come in found:
        pieces += [("kept", come)] if is_same else [("removed", gone), ("added", come)]
    return [Words(fate, "".join(tokens)) for fate, tokens in pieces]


def _pairs(old: dict[int, str], new: dict[int, str]) -> Iterator[tuple[int, int]]:
    parts = {n: literal_parts(term) for n, term in (old | new).items()}
    skeletons = {n: _skeleton(text) for n, (text, _, _) in parts.items()}
    words = {n: re.findall(_WORD, text.lower()) for n, (text, _, _) in parts.items()}
    bags = {n: Counter(found) for n, found in words.items()}
    clues = {n: dict.fromkeys([skeletons[n], *found, *pairwise(found)]) for n, found in words.items()}
    holders = Counter(clue for n in new for clue in clues[n])

    def rare_clues(n: int) -> list[Hashable]:
        return [clue for clue in clues[n] if holders[clue] <= _MOST_HOLDERS]

    def score(a: int, b: int) -> float:
        return likeness(bags[a], bags[b]) + (parts[a][1:] == parts[b][1:]) / 10

    for a, b in most_alike([*old], [*new], rare_clues, score):
        texts = parts[a][0], parts[b][0]
        looks_the_same = skeletons[a] == skeletons[b]
        is_long = max(map(len, texts)) >= _LONG
        if (is_long or texts[0] != texts[1]) if looks_the_same else is_long and _is_related(bags[a], bags[b]):
            yield a, b


def _is_related(old: Counter[str], new: Counter[str]) -> bool:
    """They share half of their letters, or one has nearly all of the other."""
    shared, *sizes = (sum(len(word) * n for word, n in bag.items()) for bag in (old & new, old, new))
    return 4 * shared >= sum(sizes) or shared >= max(0.8 * min(sizes), _LONG / 2)


def _skeleton(text: str) -> str:
    """What the eye takes in of it."""
    inked = "".join(text.split())
    return unicodedata.normalize(
        "NFC", inked if inked.isprintable() else "".join(filter(str.isprintable, inked))
    )


def _joined(old: Sequence[Annotation], new: Sequence[Annotation]) -> tuple[Annotation, ...]:
    before, after = (Counter(block for _, block in annotations) for annotations in (old, new))
    fates: dict[Fate, Counter[Block]] = {
        "kept": before & after,
        "removed": before - after,
        "added": after - before,
    }
    return tuple(Annotation(fate, block) for fate, blocks in fates.items() for block in blocks.elements())
