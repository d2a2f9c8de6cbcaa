"""From a delta to its readable diff."""

from collections import Counter
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace

from mms.diff.abridging import start_of
from mms.diff.comparing import Comparison
from mms.diff.labels import is_numbered, labels_in
from mms.diff.model import Diff, Element, Rename, Status, Summary
from mms.diff.moves import also_moved, moves_among, with_earlier_prefixes
from mms.diff.repeats import gathered
from mms.diff.sifting import Sifted
from mms.diff.words import with_rewordings
from mms.meaning.annotations import annotated_by
from mms.meaning.renames import find_renames, subjects_of
from mms.model.delta import Delta
from mms.model.partial_model import InMemory, Model, Patched
from mms.model.prefixes import Prefixes, overlaid
from mms.rdf.named_graphs import unfolded
from mms.rdf.shortener import Shortener
from mms.rdf.terms import Term, Triple, iris_in, split, triple_term
from mms.rdf.writing import W3C_PREFIXES

MOST_EXAMINED = 100_000
"""Of a larger delta, a diff with a limit covers only the start."""

_EXAMINED_OF_HUGE = 10_000
_STATUSES = ("changed", "added", "removed")
"""Edits are listed first. They are the easiest to overlook, and the last that a limit should leave out."""


def readable(before: Model, delta: Delta, prefixes: Prefixes, limit: int | None = None) -> Diff:
    """It reads only what the delta touches. `limit` is the most renames and changes to list."""
    is_huge = limit is not None and len(delta) > MOST_EXAMINED
    part = start_of(delta, _EXAMINED_OF_HUGE) if is_huge else delta
    # An element may look gone or new only because the rest of it was not examined.
    found = [] if is_huge else find_renames(before, part)
    names = {rename.old: rename.new for rename in found}
    names |= {} if is_huge else also_moved(before, part, names)
    moves = moves_among(names)
    moved = {f"<{move.old}{name}>" for move in moves for name in move.names}

    sifted = Sifted(before, part, names)
    comparison = Comparison(sifted.removed, sifted.added)
    subjects = {element.subject for element in comparison.elements if element.subject}
    described = _Descriptions(before, delta, subjects | {r.new for r in found if r.old not in moved}, names)
    elements = sorted(map(described.element, comparison.elements), key=lambda e: _STATUSES.index(e.status))
    still_linked = Counter(split(t)[2] for t in Patched(before, part).pointing_at(names.keys() - moved))
    renames = [
        Rename(old, new, is_sure, described.labels.get(new), sifted.links_to[old], still_linked[old])
        for old, new, is_sure in found
        if old not in moved
    ]

    statuses = Counter({e.subject or n: e.status for n, e in enumerate(elements)}.values())
    summary = Summary(
        triples_added=len(delta.added),
        triples_removed=len(delta.removed),
        added=statuses["added"],
        removed=statuses["removed"],
        changed=statuses["changed"],
        renamed=len(renames),
        followed=sifted.followed,
        reordered=sifted.reordered + comparison.reordered,
        relabelled=sifted.relabelled,
        unexamined=len(delta) - len(part),
    )
    repeated, elements = gathered(elements)
    diff = _limited(Diff(summary, tuple(moves), tuple(renames), tuple(repeated), tuple(elements)), limit)
    numbered = set(filter(is_numbered, _iris(diff)))
    return _finished(
        diff, prefixes, _Descriptions(before, delta, numbered - subjects, {}).labels | described.labels
    )


def readable_part(
    before: Set[Triple],
    after: Set[Triple],
    renames: Sequence[Rename],
    labels: Mapping[Term, str],
    prefixes: Prefixes,
    limit: int,
) -> Diff:
    """Between two states of some triples. Those cannot tell whether an element came or went as a whole."""
    delta = Delta.between(before, after)
    sifted = Sifted(InMemory(before), delta, {rename.old: rename.new for rename in renames})
    comparison = Comparison(sifted.removed, sifted.added)
    summary = Summary(
        triples_added=len(delta.added),
        triples_removed=len(delta.removed),
        changed=len(comparison.elements),
        renamed=len(renames),
        followed=sifted.followed,
        reordered=sifted.reordered + comparison.reordered,
        relabelled=sifted.relabelled,
    )
    elements = (replace(element, label=labels.get(element.subject or "")) for element in comparison.elements)
    diff = Diff(summary, renames=tuple(renames), elements=tuple(elements))
    return _finished(_limited(diff, limit), prefixes, labels)


class _Descriptions:
    """What some subjects were and are, in all graphs."""

    def __init__(self, before: Model, delta: Delta, subjects: Set[Term], names: Mapping[Term, Term]) -> None:
        earlier = set(before.about(subjects))
        now = delta.about(subjects).applied_to(earlier) if subjects else earlier
        self._were, self._are = subjects_of(earlier).union(names.values()), subjects_of(now)
        self.labels = labels_in(earlier) | labels_in(now)
        self._annotated: dict[Term, set[Term]] = {}
        for subject, (s, predicate, o) in annotated_by(now & earlier):
            self._annotated.setdefault(subject, set()).add(triple_term(s, unfolded(predicate)[0], o))

    def element(self, element: Element) -> Element:
        if (subject := element.subject) is None:
            return element
        was, is_now = subject in self._were, subject in self._are
        status: Status = "changed" if was == is_now or subject[0] == "_" else "added" if is_now else "removed"
        annotates = tuple(sorted(self._annotated.get(subject, ())))
        return replace(element, status=status, label=self.labels.get(subject), annotates=annotates)


def _limited(diff: Diff, limit: int | None) -> Diff:
    if limit is None:
        return diff
    renames = diff.renames[:limit]
    room = limit - len(renames)
    repeated, elements = [], []
    for group in diff.repeated:
        if room > 0:
            repeated.append(replace(group, changes=group.changes[:room]))
        room -= len(group.changes)
    for element in diff.elements:
        if room > 0:
            elements.append(replace(element, changes=element.changes[:room]))
        room -= len(element.changes)
    summary = replace(diff.summary, beyond_limit=len(diff.renames) - len(renames) + max(0, -room))
    return Diff(summary, diff.moves, renames, tuple(repeated), tuple(elements))


def _finished(diff: Diff, prefixes: Prefixes, labels: Mapping[Term, str]) -> Diff:
    """With the work that is done only for what is listed."""
    known = overlaid(W3C_PREFIXES, prefixes)
    by_namespace = {iri: name for name, iri in known.items()}
    former = {by_namespace[move.new]: move.old for move in diff.moves if move.new in by_namespace}
    iris = _iris(diff)
    namespaces = [namespace for move in diff.moves for namespace in (move.old, move.new)]
    short = Shortener(with_earlier_prefixes(former, known))
    return replace(
        diff,
        repeated=tuple(replace(g, changes=with_rewordings(g.changes)) for g in diff.repeated),
        elements=tuple(replace(e, changes=with_rewordings(e.changes)) for e in diff.elements),
        prefixes=short.used_by([*namespaces, *(iri[1:-1] for iri in iris)]),
        labels={iri: labels[iri] for iri in sorted(iris) if iri in labels and is_numbered(iri)},
    )


def _iris(diff: Diff) -> set[Term]:
    return {iri for term in set(diff.terms()) for iri in iris_in(term)}
