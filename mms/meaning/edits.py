"""What one change did, unit by unit."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property

from mms.meaning.pairing import keys_of, likeness, most_alike
from mms.meaning.units import ANY_BLANK, Change, Slot, Unit, plain_units, reached_from, structures_in
from mms.model.delta import Delta
from mms.model.partial_model import Model, Patched
from mms.rdf.blank_nodes import blank_nodes_in, has_blank
from mms.rdf.named_graphs import unfolded
from mms.rdf.terms import RDF_NIL, RDF_TYPE, Term


class Edits:
    def __init__(self, base: Model, delta: Delta, other: "Edits | None" = None) -> None:
        """A structure that the `other` change to this base has added too becomes the very same unit."""
        self.model = Patched(base, delta)
        whole = in_whole_structures(base, delta)
        removed, added = (list(structures_in(filter(has_blank, t))) for t in (whole.removed, whole.added))
        if unchanged := set(removed).intersection(added):
            removed, added = ([unit for unit in units if unit not in unchanged] for units in (removed, added))
        rewrites = _rewrites(removed, added)
        twins = _twins(added, other.change.added if other else ())

        def shared(units: Iterable[Unit]) -> frozenset[Unit]:
            return frozenset(twins.get(unit, unit) for unit in units)

        self.change: Change = Change(
            frozenset([*removed, *plain_units(delta.removed)]), shared([*added, *plain_units(delta.added)])
        )
        self.rewrites: dict[Unit, Change] = {}
        """For each structure that it removed or added, the whole rewrite that this was a part of."""
        for rewrite in rewrites:
            rewrite = rewrite._replace(added=shared(rewrite.added))
            self.rewrites |= dict.fromkeys(rewrite.removed | rewrite.added, rewrite)

    @cached_property
    def loose(self) -> Change:
        """The structures that hang from nothing, and annotate nothing."""
        return Change(*(frozenset(unit for unit in units if not unit.slots) for units in self.change))

    @cached_property
    def by_subject(self) -> dict[Term, list[Unit]]:
        """What it has added about each element."""
        found: dict[Term, list[Unit]] = {}
        for unit in self.change.added:
            for subject in set(unit.subjects):
                found.setdefault(subject, []).append(unit)
        return found

    @cached_property
    def by_slot(self) -> dict[Slot, Change]:
        found: defaultdict[Slot, tuple[set[Unit], set[Unit]]] = defaultdict(lambda: (set(), set()))
        for sign, units in enumerate(self.change):
            for unit in units:
                for slot in unit.slots:
                    found[slot][sign].add(unit)
        return {
            slot: Change(frozenset(removed), frozenset(added)) for slot, (removed, added) in found.items()
        }


def in_whole_structures(base: Model, delta: Delta) -> Delta:
    """As if each structure that it touches were removed and then added anew. So it is not exact."""
    before = reached_from(base, blank_nodes_in([*delta.added, *delta.removed]))
    return Delta((before - delta.removed) | delta.added, before | delta.removed)


def _twins(added: Iterable[Unit], others: Iterable[Unit]) -> dict[Unit, Unit]:
    free: defaultdict[str, list[Unit]] = defaultdict(list)
    for unit in sorted((unit for unit in others if unit.form), key=lambda unit: unit.order, reverse=True):
        free[unit.form].append(unit)
    ordered = _in_order(added)
    return {unit: free[unit.form].pop() for unit in ordered if free[unit.form]}


def _rewrites(removed: list[Unit], added: list[Unit]) -> Iterator[Change]:
    """What became of each removed structure: those that kept a node of it, or else the one most like it."""
    owners = {node: unit for unit in removed for node in unit.nodes}
    rewrites = {unit: Change(frozenset([unit])) for unit in removed}
    new = []
    for unit in added:
        if not (sources := {owners[node] for node in unit.nodes if node in owners}):
            new.append(unit)
        joined = Change(added=frozenset([unit]))
        for source in sources:
            joined |= rewrites[source]
        rewrites |= dict.fromkeys(joined.removed, joined)
    gone = [unit for unit in removed if not rewrites[unit].added]
    for old, successor in most_alike(_in_order(gone), _in_order(new), _places, _likeness):
        rewrites[old] = Change(frozenset([old]), frozenset([successor]))
    yield from set(rewrites.values())


def _in_order(units: Iterable[Unit]) -> list[Unit]:
    return sorted(units, key=lambda unit: unit.order)


def _places(unit: Unit) -> list[Hashable]:
    """Two are compared if they hang from one property or, if they hang from none, name one thing."""
    telling = sorted(
        f for f in unit.features if unfolded(f[0])[0] != RDF_TYPE and f[1] not in (ANY_BLANK, RDF_NIL)
    )
    if unit.slots:
        # A property may have too many structures to compare each with each.
        places = [(slot, unit.is_annotation, f) for slot in unit.slots for f in (unit.form, *telling, None)]
        return [*filter(None, [_apart_from_its_property(unit)]), *places]
    described = sorted(pair for pair in unit.in_blank_graphs if pair[0] != ANY_BLANK)
    return [unit.form, *(described or telling or sorted(unit.features))]


def _likeness(one: Unit, other: Unit) -> float:
    keys = [keys_of(unit.tree.value) if unit.tree else None for unit in (one, other)]
    has_same_keys = bool(keys[0]) and keys[0] == keys[1]
    is_moved = _apart_from_its_property(one) == _apart_from_its_property(other) is not None
    return likeness(one.features, other.features) + has_same_keys + is_moved + (one.form == other.form)


def _apart_from_its_property(unit: Unit) -> Hashable:
    """Equal for a structure that has only been moved to another property of its element."""
    return (tree.subject, tree.graph, tree.value.meaning) if (tree := unit.tree) and tree.subject else None
