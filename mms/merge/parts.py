"""How a structure that both sides have edited divides into parts that can be settled one by one."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

from mms.meaning.trees import Node, Value, meaning_of
from mms.meaning.vocabulary import OWL
from mms.rdf.terms import Term

Three: TypeAlias = tuple[Sequence[Value], Sequence[Value], Sequence[Value]]
"""Values for the base, for ours and for theirs."""


def stretches_of(items: Three) -> list[Three] | None:
    """The lists, cut before and after each item that all three have. None if its place is unclear."""
    base, ours, theirs = meanings = [list(map(meaning_of, values)) for values in items]
    if any(map(has_repeats, items)):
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


def has_repeats(values: Sequence[Value]) -> bool:
    return len(set(map(meaning_of, values))) < len(values)


def _is_shifted(before: Sequence[str], after: Sequence[str]) -> bool:
    """Whether an item has left one place and turned up in another."""
    changes = [pair for pair in zip(before, after, strict=True) if pair[0] != pair[1]]
    return not {old for old, _ in changes}.isdisjoint(new for _, new in changes)


def entangled_in(base: Node, ours: Node, theirs: Node) -> set[Term]:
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
