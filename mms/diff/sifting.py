"""From a delta to the statements that really differ. What only looks different is counted, and set aside."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Set

from mms.diff.nesting import Statement, nested_alike
from mms.meaning.pairing import compared
from mms.meaning.renames import named_in, renamed, subjects_of
from mms.meaning.trees import Items, Node, Value, meaning_of
from mms.meaning.units import Unit, structures_in, triples_of
from mms.model.delta import Delta
from mms.model.partial_model import Model
from mms.rdf.blank_nodes import blank_nodes_in, has_blank
from mms.rdf.named_graphs import unfolded
from mms.rdf.terms import Term, Triple, iris_in, split

_FURTHEST = 500
"""Of links from a changed blank node. Each costs a request to the store."""
_MOST_READ = 100_000


class Sifted:
    """`removed` and `added` have whole structures, and whatever was renamed has its new name in both."""

    def __init__(self, before: Model, delta: Delta, names: Mapping[Term, Term]) -> None:
        self.removed: list[Statement] = []
        self.added: list[Statement] = []
        self.followed = self.reordered = self.relabelled = 0
        self.links_to: Counter[Term] = Counter()
        """For each old name, how many of the links that followed had it."""
        self._before, self._names = before, names
        blank = Delta(*(set(filter(has_blank, side)) for side in (delta.added, delta.removed)))
        self._sift_plain(delta.removed - blank.removed, {*delta.added} - blank.added)
        self._sift_structures(blank)

    def _sift_plain(self, removed: Set[Triple], added: set[Triple]) -> None:
        left: dict[Triple, Triple] = {}
        for triple in sorted(removed):
            (new,) = renamed([triple], self._names) if self._names else [triple]
            if new in added:
                added.remove(new)
                self._note_links([triple])
            else:
                left[triple] = new
        # A link to the old name may have been dropped in favour of one that already had the new name.
        there = set(self._before.about(subjects_of(new for old, new in left.items() if old != new)))
        self.removed += (_plain(old if new in there else new) for old, new in left.items())
        self.added += map(_plain, sorted(added))

    def _sift_structures(self, delta: Delta) -> None:
        around, frontier = _surroundings(self._before, blank_nodes_in([*delta.added, *delta.removed]))
        old, new = (set(structures_in(triples)) for triples in (around, delta.applied_to(around)))
        waiting: defaultdict[str, list[Unit]] = defaultdict(list)
        removed, added = list[Unit](), list[Unit]()
        for unit in sorted(new - old, key=_first_triple):
            (waiting[unit.form] if frontier.isdisjoint(unit.nodes) else added).append(unit)
        for unit in sorted(old - new, key=_first_triple):
            guesses = (
                (_with_names(unit, self._names, self._names), unit) if frontier.isdisjoint(unit.nodes) else ()
            )
            if now := next((guess for guess in guesses if waiting.get(guess.form)), None):
                self._note_kept(unit, now, waiting[now.form].pop())
            else:
                removed.append(unit)
        added += (unit for units in waiting.values() for unit in units)
        # A link that has kept an old name must not seem to have gone back to it.
        kept = set[Term]().union(*map(named_in, triples_of(added))) if self._names else ()
        followed = {old: new for old, new in self._names.items() if old not in kept}
        self._nest([_with_names(unit, self._names, followed) for unit in removed], added, frontier)

    def _nest(self, removed: list[Unit], added: list[Unit], frontier: Set[Term]) -> None:
        knotted = frontier | {node for unit in (*removed, *added) if not unit.tree for node in unit.nodes}
        loose: tuple[list[Unit], list[Unit]] = [], []
        for units, statements, others in zip(
            (removed, added), (self.removed, self.added), loose, strict=True
        ):
            for unit in units:
                if unit.tree and knotted.isdisjoint(unit.nodes):
                    statements.append(Statement(*unit.tree))
                else:
                    others.append(unit)
        old, new = nested_alike(triples_of(loose[0]), triples_of(loose[1]), frontier)
        self.removed += old
        self.added += new

    def _note_kept(self, old: Unit, now: Unit, new: Unit) -> None:
        reordered = reorderings(now.tree.value, new.tree.value) if now.tree and new.tree else 0
        self.reordered += reordered
        if now != old:
            self._note_links(old.triples)
        elif not reordered:
            self.relabelled += 1

    def _note_links(self, triples: Iterable[Triple]) -> None:
        """An element's own statements are no links to it."""
        for _, predicate, object_ in map(split, triples):
            linked = self._names.keys() & {unfolded(predicate)[0], *iris_in(object_)}
            self.followed += bool(linked)
            self.links_to.update(linked)


def _with_names(unit: Unit, subjects: Mapping[Term, Term], links: Mapping[Term, Term]) -> Unit:
    if not subjects or all(subjects.keys().isdisjoint(named_in(triple)) for triple in unit.triples):
        return unit
    triples = {f"{subjects.get(s, s)} {p} {o}" for s, p, o in map(split, renamed(unit.triples, links))}
    # One that had both an old name and its new one has lost a triple, which must show.
    return Unit(frozenset(triples)) if len(triples) == len(unit.triples) else unit


def reorderings(old: Value, new: Value) -> int:
    """How many sets have another order, in two values that mean the same."""
    pairs: Iterable[tuple[Value, Value]]
    if isinstance(old, Node) and isinstance(new, Node):
        pairs = (
            pair for p, values in old.properties.items() for pair in compared(values, new.properties[p]).kept
        )
        return sum(reorderings(*pair) for pair in pairs)
    if isinstance(old, Items) and isinstance(new, Items):
        is_reordered = [*map(meaning_of, old.items)] != [*map(meaning_of, new.items)]
        return is_reordered + sum(reorderings(*pair) for pair in compared(old.items, new.items).kept)
    return 0


def _surroundings(model: Model, nodes: set[Term]) -> tuple[set[Triple], set[Term]]:
    """The structures that have these nodes, and the nodes at which a vast one was not followed further."""
    triples, seen, most = set[Triple](), set(nodes), _MOST_READ + 10 * len(nodes)
    for _ in range(_FURTHEST):
        if not nodes or len(triples) > most:
            break
        triples.update(found := [*model.about(nodes), *model.pointing_at(nodes), *model.holding(nodes)])
        seen |= (nodes := blank_nodes_in(found) - seen)
    return triples, nodes


def _first_triple(unit: Unit) -> Triple:
    return min(unit.triples)


def _plain(triple: Triple) -> Statement:
    subject, predicate, object_ = split(triple)
    real, graph = unfolded(predicate)
    return Statement(subject, real, object_, graph)
