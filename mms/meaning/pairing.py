"""Which structure became which, when nothing but their content can tell."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias, TypeVar

from mms.meaning.trees import Items, Node, Value, meaning_of, statements_of, term_for
from mms.meaning.vocabulary import FIRST, REST, is_naming
from mms.rdf.terms import RDF_TYPE, Term

Structure: TypeAlias = Node | Items
T = TypeVar("T")

_FEWEST_COMPARED, _MOST_COMPARED, _COMPARISONS = 10, 200, 40_000
"""Each is compared with the fewer candidates, the more there are to pair."""


class Compared(NamedTuple):
    kept: list[tuple[Value, Value]]
    """Each as it was and as it is, which means the same."""
    changed: list[tuple[Structure, Structure]]
    """Each structure with the one most like it. `Neighbours` says whether that is beyond doubt."""
    removed: list[Value]
    added: list[Value]


def compared(before: Sequence[Value], after: Sequence[Value]) -> Compared:
    """The values of one property, or the items of a set. Terms are never `changed`."""
    waiting: defaultdict[str, list[Value]] = defaultdict(list)
    for value in reversed(after):
        waiting[meaning_of(value)].append(value)
    kept, removed = [], []
    for value in before:
        if same := waiting[meaning_of(value)]:
            kept.append((value, same.pop()))
        else:
            removed.append(value)
    added = [value for values in waiting.values() for value in values][::-1]
    old, new = ([v for v in values if not isinstance(v, str)] for values in (removed, added))
    features = {value: features_of(value) for value in (*old, *new)}
    changed = list(
        most_alike(
            sorted(old, key=meaning_of),
            sorted(new, key=meaning_of),
            lambda value: [(isinstance(value, Node), place) for place in (*sorted(features[value]), None)],
            lambda a, b: likeness(features[a], features[b]) + _is_marked_alike(a, b),
        )
    )
    paired = {value for pair in changed for value in pair}
    return Compared(kept, changed, *([v for v in values if v not in paired] for values in (removed, added)))


def most_alike(
    removed: Sequence[T],
    added: Sequence[T],
    places: Callable[[T], Iterable[Hashable]],
    score: Callable[[T, T], float],
) -> Iterator[tuple[T, T]]:
    """Pairs that share a place, the best first. Their order in the two lists settles a tie."""
    candidates: defaultdict[Hashable, list[int]] = defaultdict(list)
    for n, new in enumerate(added):
        for place in places(new):
            candidates[place].append(n)
    pairs, most = set(), min(_MOST_COMPARED, _FEWEST_COMPARED + _COMPARISONS // (len(removed) or 1))
    for o, old in enumerate(removed):
        rarest_first = sorted((candidates[place] for place in places(old)), key=len)
        pairs |= {(o, n) for n in islice((n for found in rarest_first for n in found), most)}
    taken_old, taken_new = set[int](), set[int]()
    for o, n in sorted(pairs, key=lambda pair: (-score(removed[pair[0]], added[pair[1]]), pair)):
        if o not in taken_old and n not in taken_new:
            taken_old.add(o)
            taken_new.add(n)
            yield removed[o], added[n]


def likeness(one: Counter[T], other: Counter[T]) -> float:
    return (one & other).total() / ((one | other).total() or 1)


def features_of(value: Value) -> Counter[tuple[Term, Term]]:
    """Each predicate with a named object, at any depth. Types are left out: most neighbours share them."""
    return Counter((p, o) for _, p, o in statements_of(value) if o[0] != "_" and p not in (RDF_TYPE, REST))


def keys_of(value: Value) -> frozenset[tuple[Term, str]]:
    return value.keys if isinstance(value, Node) else frozenset()


class Neighbours:
    """The values that stood in one place, and those that a change has added there."""

    def __init__(self, before: Iterable[Value], added: Iterable[Value]) -> None:
        self._before = Counter(mark for value in before for mark in _marks(value))
        self._added: defaultdict[Hashable, list[Term]] = defaultdict(list)
        for value in added:
            for mark in _marks(value):
                self._added[mark].append(term_for(value))

    def is_same_thing(self, old: Structure, new: Structure) -> bool:
        """Whether `new` is an edit of `old`, and not another thing in its place.

        Unless it was edited in place, it must have kept something that only `old` had, and more of that than
        any other new value.
        """
        if type(old) is not type(new) or keys_of(old) != keys_of(new):
            return False
        if term_for(old) == term_for(new) or old.meaning == new.meaning:
            return True
        own = [mark for mark in _marks(old) if self._before[mark] == 1]
        if not keys_of(old) and _names(old) and _names(old).isdisjoint(_names(new)):
            # Another name beside the same links is more likely another person, say, than a correction.
            own = [mark for mark in own if mark[2][0] != "<"]
        shares = Counter(value for mark in own for value in self._added.get(mark, ()))
        members = (mark for mark in own if mark[1] == FIRST)
        is_split = any(term_for(new) not in self._added[mark] for mark in members if mark in self._added)
        return not is_split and shares.pop(term_for(new), 0) > max(shares.values(), default=0)


def _names(value: Structure) -> set[tuple[Term, Term]]:
    return {(p, o) for p, o in features_of(value) if o[0] == '"' and is_naming(p)}


def _marks(value: Value) -> list[tuple[Hashable, Term, Term]]:
    """Values with different keys are never mistaken for each other."""
    # A text of several lines is known by those that stay.
    pieces = ((p, piece) for p, o in features_of(value) for piece in o.split("\\n") if piece.strip())
    return [(keys_of(value), p, piece) for p, piece in dict.fromkeys(pieces)]


def _is_marked_alike(one: Structure, other: Structure) -> bool:
    return term_for(one) == term_for(other) or bool(keys_of(one) and keys_of(one) == keys_of(other))
