"""Renames that are better told together, as one namespace becoming another."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Set

from mms.diff.model import Move
from mms.meaning.renames import named_in, renamed, subjects_of
from mms.meaning.units import unlabelled
from mms.model.delta import Delta
from mms.model.partial_model import Model, Patched
from mms.model.prefixes import Prefixes
from mms.rdf.named_graphs import unfolded
from mms.rdf.terms import Term, Triple, split

_FEWEST = 3


def moves_among(names: Mapping[Term, Term]) -> list[Move]:
    moved: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for old, new in sorted(names.items()):
        (source, name), (target, new_name) = _parts(old), _parts(new)
        if name == new_name:
            moved[source, target].append(name)
    return [Move(*spaces, tuple(found)) for spaces, found in sorted(moved.items()) if len(found) >= _FEWEST]


def also_moved(before: Model, delta: Delta, names: Mapping[Term, Term]) -> dict[Term, Term]:
    """Beyond these renames: IRIs that are no longer used at all, because their namespace has become another.

    That finds a vocabulary which the model does not describe, and elements that have moved together with it.
    """
    if not (delta.added and delta.removed):
        return {}
    old, new = _iris(delta.removed), _iris(delta.added)
    namesakes: defaultdict[str, list[Term]] = defaultdict(list)
    for iri in new.difference(old, names.values()):
        namesakes[_parts(iri)[1]].append(iri)
    gone = old.difference(new, names)
    found = {iri: same[0] for iri in gone if len(same := namesakes.get(_parts(iri)[1], [])) == 1}
    if not (found := _in_moves(found, names, {*found, *names})):
        return {}
    in_use = _in_use(Patched(before, delta), {*found}, delta.removed)
    in_use |= _in_use(before, {*found.values()}, delta.added)
    found = {old: new for old, new in found.items() if in_use.isdisjoint((old, new))}
    outlines, all_names = set(map(_outline, delta.added)), {**names, **found}
    followed = (t for t in delta.removed if _outline(*renamed([t], all_names)) in outlines)
    return _in_moves(found, names, _iris(followed))


def with_earlier_prefixes(earlier: Prefixes, now: Prefixes) -> dict[str, str]:
    """A prefix that has been given to another namespace is `old-` and its name for the former one."""
    named = set(now.values())
    lost = ((name, iri) for name, iri in earlier.items() if iri not in named)
    return {f"old-{name}".rstrip("-") if name in now else name: iri for name, iri in lost} | dict(now)


def _in_moves(found: Mapping[Term, Term], names: Mapping[Term, Term], proven: Set[Term]) -> dict[Term, Term]:
    """Those that are part of a move, of which at least half of the old names are proven to have moved."""
    sources: dict[Term, Term] = {}
    for move in moves_among({**names, **found}):
        pairs = {f"<{move.new}{name}>": f"<{move.old}{name}>" for name in move.names}
        if 2 * sum(old in proven for old in pairs.values()) >= len(pairs):
            # By the new name, since two namespaces that became one may have had a name in common.
            sources |= {new: old for new, old in pairs.items() if old in found}
    return {old: new for new, old in sources.items()}


def _in_use(model: Model, iris: Set[Term], changed: Iterable[Triple]) -> set[Term]:
    linked = {split(triple)[2] for triple in model.pointing_at(iris)} | subjects_of(model.about(iris))
    predicates = {(unfolded(predicate)[0], predicate) for _, predicate, _ in map(split, changed)}
    return linked | {iri for iri, predicate in predicates if iri in iris and any(model.sample(predicate, 1))}


def _outline(triple: Triple) -> Triple:
    return " ".join(map(unlabelled, split(triple))) if "_:" in triple else triple


def _iris(triples: Iterable[Triple]) -> set[Term]:
    return set[Term]().union(*map(named_in, triples))


def _parts(iri: Term) -> tuple[str, str]:
    """Its namespace and its last part."""
    start = max(map(iri.rfind, "#/:")) + 1
    return iri[1:start], iri[start:-1]
