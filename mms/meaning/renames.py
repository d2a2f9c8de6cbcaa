"""Which elements a change has only given another IRI.

An element counts as renamed if it is no longer described, and a new one has most of its statements and links.
That may also be one part in the place of another, so a rename is **sure** only if something that marked out
the old element has come along.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from functools import cache, partial
from typing import NamedTuple, TypeAlias

from mms.meaning.units import ANY_BLANK, unlabelled
from mms.meaning.vocabulary import RDFS, is_naming
from mms.model.delta import Delta
from mms.model.partial_model import Model, Patched
from mms.rdf.named_graphs import folded, unfolded
from mms.rdf.terms import RDF_TYPE, Term, Triple, iris_in, map_leaves, split

Traits: TypeAlias = dict[Term, set[Triple]]
"""For each element, the triples that name it, with _ITSELF in its place."""

_ITSELF, _UNKNOWN = "<*>", "<?>"
_MOST_ALIKE = 20
_SAMPLE = 200
_LONG_TEXT = 40
_MANY_VALUES = 8
_DIGITS = re.compile("[0-9]+")
_CLASSIFYING = (RDF_TYPE, f"<{RDFS}subClassOf>")


class Rename(NamedTuple):
    old: Term
    new: Term
    is_sure: bool


class Turnover(NamedTuple):
    """The elements that a change has stopped describing, and those that it has begun to."""

    gone: set[Term]
    new: set[Term]


def turnover(base: Model, delta: Delta) -> Turnover:
    """Empty unless it has both kinds, since there is then no rename."""
    lost, gained = subjects_of(delta.removed), subjects_of(delta.added)
    gone, new = lost - gained, gained - lost
    gone -= subjects_of(Patched(base, delta).about(gone)) if new else gone
    return Turnover(gone, new - subjects_of(base.about(new)) if gone else set())


def find_renames(base: Model, delta: Delta, elements: Turnover | None = None) -> list[Rename]:
    gone, new = elements or turnover(base, delta)
    if not (gone and new):
        return []
    namesakes, found = _namesakes(gone, new), dict[Term, Term]()
    unknown = dict.fromkeys(gone - subjects_of(delta.added), _UNKNOWN)
    # An element's links to others that were renamed with it match only once those are known.
    for _ in range(2):
        taken = set(found.values())
        names = {old: name for old, name in namesakes.items() if name not in taken} | found
        before = _traits(delta.removed, gone, unknown | names)
        after = _traits(delta.added, new, dict.fromkeys(new.difference(names.values()), _UNKNOWN))
        found = dict(_best_matches(before, after, namesakes))
        if len(found) in (0, min(len(gone), len(new))):
            break
    moved = _moved_with_their_namespace(namesakes, found)
    taken = set(moved.values())
    found = {old: name for old, name in found.items() if name not in taken} | moved
    is_rare = partial(_is_rare, cache(lambda predicate: _sampled_values(base, predicate)))
    held = Counter(trait for traits in before.values() for trait in traits)

    intact = {old: name for old, name in moved.items() if before[old] <= after[name]}
    surely_moved = _moved_with_their_namespace(moved, intact)

    def is_sure(old: Term, name: Term) -> bool:
        kept = [trait for trait in before[old] & after[name] if held[trait] == 1]
        is_whole = before[old] <= after[name]
        if old in surely_moved or (is_whole and _is_respelt(old, name)):
            return True
        # The next of a numbered series has much of the one before.
        is_next = _DIGITS.sub("", old) == _DIGITS.sub("", name) and not is_whole
        rare = (
            is_rare(p, o) for s, p, o in map(split, kept) if s == _ITSELF and o not in (ANY_BLANK, _UNKNOWN)
        )
        is_marked_out = any(_marks_out(trait, is_whole, is_rare) for trait in kept)
        return not is_next and (is_marked_out or sum(rare) >= _MANY_VALUES)

    return [Rename(old, name, is_sure(old, name)) for old, name in sorted(found.items())]


def renamed(triples: Iterable[Triple], names: Mapping[Term, Term]) -> set[Triple]:
    """Wherever they name an element, apart from as their graph."""
    return {_renamed(triple, names) for triple in triples}


def named_in(triple: Triple) -> set[Term]:
    """The IRIs that `renamed` looks at."""
    subject, predicate, object_ = split(triple)
    return {*iris_in(subject), unfolded(predicate)[0], *iris_in(object_)}


def subjects_of(triples: Iterable[Triple]) -> set[Term]:
    return {triple[: triple.index(" ")] for triple in triples if triple[0] == "<"}


def _renamed(triple: Triple, names: Mapping[Term, Term]) -> Triple:
    def change(term: Term) -> Term:
        start = term.rfind('"') + 3 if term[0] == '"' else 0
        return term[:start] + names.get(term[start:], term[start:])

    subject, predicate, object_ = split(triple)
    real, graph = unfolded(predicate)
    return f"{change(subject)} {folded(change(real), graph)} {map_leaves(change, object_)}"


def split_name(element: Term) -> tuple[str, str]:
    """Its namespace and its local name."""
    start = max(map(element.rfind, "#/:")) + 1
    return element[:start], element[start:]


def _namesakes(gone: Set[Term], new: Set[Term]) -> dict[Term, Term]:
    by_name: defaultdict[str, tuple[list[Term], list[Term]]] = defaultdict(lambda: ([], []))
    for side, elements in enumerate((gone, new)):
        for element in elements:
            by_name[split_name(element)[1]][side].append(element)
    return {old[0]: names[0] for old, names in by_name.values() if len(old) == len(names) == 1}


def _moved_with_their_namespace(
    namesakes: Mapping[Term, Term], found: Mapping[Term, Term]
) -> dict[Term, Term]:
    """Where most elements of a namespace have moved to another, so have those that changed on the way."""
    moves: defaultdict[tuple[str, str], list[Term]] = defaultdict(list)
    for old, name in namesakes.items():
        moves[split_name(old)[0], split_name(name)[0]].append(old)
    matched = {old for old, name in found.items() if namesakes.get(old) == name}
    shown = (olds for olds in moves.values() if len(matched.intersection(olds)) > max(1, len(olds) / 2))
    return {old: namesakes[old] for olds in shown for old in olds}


def _traits(triples: Iterable[Triple], elements: Set[Term], names: dict[Term, Term]) -> Traits:
    traits: Traits = defaultdict(set)
    for triple in triples:
        named = named_in(triple)
        for element in named & elements:
            masks = {term: names.get(term, term) for term in named} | {element: _ITSELF}
            traits[element].add(" ".join(map(unlabelled, split(_renamed(triple, masks)))))
    return traits


def _best_matches(
    before: Traits, after: Traits, namesakes: Mapping[Term, Term]
) -> Iterator[tuple[Term, Term]]:
    """The pairs in which each is more like the other than like any third."""
    holders: defaultdict[object, list[Term]] = defaultdict(list)
    for name, traits in after.items():
        for trait in (frozenset(traits), *traits):
            holders[trait].append(name)
    scores: defaultdict[Term, list[tuple[float, Term]]] = defaultdict(list)
    for old, traits in before.items():
        alike = (holders.get(trait, []) for trait in (frozenset(traits), *traits))
        candidates = {name for names in alike if len(names) <= _MOST_ALIKE for name in names}
        for name in candidates.union([namesakes[old]] if old in namesakes else []):
            shared, is_namesake = traits & after[name], namesakes.get(old) == name
            score = len(shared) / max(len(traits), len(after[name]))
            if (score >= 0.5 or shared == traits) and (is_namesake or any(map(_says_something, shared))):
                scores[old].append((score + is_namesake, name))
                scores[name].append((score + is_namesake, old))
    ranked = {element: sorted(found, reverse=True) for element, found in scores.items()}
    best = {element: r[0][1] for element, r in ranked.items() if len(r) == 1 or r[0][0] > r[1][0]}
    return ((old, best[old]) for old in before if old in best and best.get(best[old]) == old)


def _is_respelt(old: Term, new: Term) -> bool:
    """Whether the names differ only in case and punctuation, or by one letter more in the middle."""
    short, long = sorted(
        ("".join(filter(str.isalnum, split_name(t)[1])).lower() for t in (old, new)), key=len
    )
    slips = (long[:n] + long[n + 1 :] for n in range(1, len(long) - 1) if long[n].isalpha())
    return split_name(old)[0] == split_name(new)[0] and short in (long, *slips)


def _says_something(trait: Triple) -> bool:
    subject, predicate, object_ = split(trait)
    return subject != _ITSELF or (unfolded(predicate)[0] != RDF_TYPE and object_ not in (ANY_BLANK, _UNKNOWN))


def _marks_out(trait: Triple, is_whole: bool, is_rare: Callable[[Term, Term], bool]) -> bool:
    """A property's values and a class's members do. So does a rare name, or any rare value if all is kept."""
    subject, predicate, object_ = split(trait)
    if subject != _ITSELF:
        real = unfolded(predicate)[0]
        return real == _ITSELF or real in _CLASSIFYING or object_.endswith(f"^^{_ITSELF}")
    is_name = object_[0] == '"' and (is_naming(unfolded(predicate)[0]) or object_.rfind('"') > _LONG_TEXT)
    return bool(is_name or (is_whole and object_[0] == '"')) and is_rare(predicate, object_)


def _sampled_values(model: Model, predicate: Term) -> Counter[Term]:
    return Counter(split(triple)[2] for triple in model.sample(predicate, _SAMPLE))


def _is_rare(sampled: Callable[[Term], Counter[Term]], predicate: Term, value: Term) -> bool:
    """No other element has the value, or none that was sampled and they hardly ever share one."""
    values = sampled(predicate)
    return values[value] < 2 and (values.total() < _SAMPLE or len(values) > 0.9 * _SAMPLE) and bool(values)
