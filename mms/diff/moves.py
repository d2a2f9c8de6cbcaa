"""Renames that are better told together, as one namespace becoming another."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Set

from mms.diff.model import Move
from mms.meaning.renames import Rename, find_renames, named_in, subjects_of, turnover
from mms.model.delta import Delta
from mms.model.partial_model import Model, Patched
from mms.model.prefixes import Prefixes
from mms.rdf.terms import Term, Triple, split

_FEWEST = 3


def moves_among(names: Mapping[Term, Term]) -> list[Move]:
    moved: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for old, new in sorted(names.items()):
        (source, name), (target, new_name) = _parts(old), _parts(new)
        if name == new_name:
            moved[source, target].append(name)
    return [Move(*spaces, tuple(found)) for spaces, found in sorted(moved.items()) if len(found) >= _FEWEST]


def renames_in(before: Model, delta: Delta) -> list[Rename]:
    """An element whose namespace has moved went with it, unless another name for it is beyond doubt."""
    found = find_renames(before, delta, elements := turnover(before, delta))
    sure = {old: new for old, new, is_sure in found if is_sure}
    targets, free = {move.old: move.new for move in moves_among(sure)}, elements.new - {*sure.values()}
    for old in sorted(elements.gone - sure.keys()):
        namespace, name = _parts(old)
        if namespace in targets and (new := f"<{targets[namespace]}{name}>") in free:
            sure[old] = new
            free.remove(new)
    doubtful = (rename for rename in found if rename.old not in sure and rename.new in free)
    return sorted([*(Rename(old, new, True) for old, new in sure.items()), *doubtful])


def moved_vocabulary(before: Model, delta: Delta, names: Mapping[Term, Term]) -> dict[Term, Term]:
    """IRIs that the model uses without describing them, and that have all gone to another namespace.

    `names` are the renames of those that it describes.
    """
    if not (delta.added and delta.removed):
        return {}
    old, new = _iris(delta.removed), _iris(delta.added)
    gone = old - new - subjects_of(delta.removed)
    namesakes: defaultdict[str, list[Term]] = defaultdict(list)
    for iri in new - old - subjects_of(delta.added):
        namesakes[_parts(iri)[1]].append(iri)
    found = {iri: same[0] for iri in gone if len(same := namesakes.get(_parts(iri)[1], [])) == 1}
    found = _in_moves(found, names)
    in_use = _in_use(Patched(before, delta), found.keys()) | _in_use(before, {*found.values()})
    return _in_moves({old: new for old, new in found.items() if in_use.isdisjoint((old, new))}, names)


def with_earlier_prefixes(earlier: Prefixes, now: Prefixes) -> dict[str, str]:
    """A prefix that has been given to another namespace is `old-` and its name for the former one."""
    named = set(now.values())
    lost = ((name, iri) for name, iri in earlier.items() if iri not in named)
    return {f"old-{name}".rstrip("-") if name in now else name: iri for name, iri in lost} | dict(now)


def _in_moves(found: Mapping[Term, Term], names: Mapping[Term, Term]) -> dict[Term, Term]:
    moves = moves_among({**names, **found})
    pairs = ((f"<{move.old}{name}>", f"<{move.new}{name}>") for move in moves for name in move.names)
    # Two namespaces that became one may have had a name in common.
    return {old: new for new, old in {new: old for old, new in pairs if old in found}.items()}


def _in_use(model: Model, iris: Set[Term]) -> set[Term]:
    linked = {split(triple)[2] for triple in model.pointing_at(iris)} | subjects_of(model.about(iris))
    return linked | {iri for iri in iris - linked if any(model.sample(iri, 1))}


def _iris(triples: Iterable[Triple]) -> set[Term]:
    return set[Term]().union(*map(named_in, triples))


def _parts(iri: Term) -> tuple[str, str]:
    """Its namespace and its last part."""
    start = max(map(iri.rfind, "#/:")) + 1
    return iri[1:start], iri[start:-1]
