"""A base or an overlay: a set of triples, kept exactly in a store that respells literals.

Triples that differ only in the spelling of one value form a group, and a group lies wholly in one layer of
a snapshot. A layer is two graphs. Queries read `values`, which has one row for each member of a group that
is masked, and one for all the others. `spellings` has each member under a datatype that no store knows,
unless the group is one literal that no store changes.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence, Set
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

from mms.rdf.chunks import chunks_of, triples_of
from mms.rdf.graph_index import index_rows
from mms.rdf.literals import is_stable, is_value, value_key
from mms.rdf.masks import is_masked, layer_term, masked, needs_mask
from mms.rdf.terms import XSD, Triple, from_store, split, to_store
from mms.rdf.traits import INDEXED, Traits
from mms.records.catalog import Moved
from mms.snapshots.spellings import SPELLINGS, SPELT, as_written
from mms.store.interface import Graph, Pattern, Quad, Readable, Store, Unproven, Write
from mms.store.premises import assuming

T = TypeVar("T")

Groups: TypeAlias = dict[Triple, set[Triple]]
"""The members of groups, by their key."""

OnStart: TypeAlias = Callable[[], object]
"""It is called when a load begins to wait for the store, which leaves Python free for another thread."""


class Layer(NamedTuple):
    values: Graph
    spellings: Graph

    @classmethod
    def named(cls, prefix: str, id_: str) -> "Layer":
        return cls(f"{prefix}layer:{id_}", f"{prefix}layer:{id_}{SPELLINGS}")

    @property
    def graph_index(self) -> Graph:
        """Only a base has one, for all its family. It has the rows of mms.rdf.graph_index."""
        return f"{self.values}:index"


def group_key(triple: Triple) -> Triple:
    if not is_value(triple):
        return triple
    subject, predicate, object_ = split(triple)
    return f"{subject} {predicate} {value_key(object_)}"


def grouped(triples: Iterable[Triple]) -> Groups:
    groups: Groups = {}
    for triple in triples:
        groups.setdefault(group_key(triple), set()).add(triple)
    return groups


def flat(groups: Groups) -> set[Triple]:
    return {triple for members in groups.values() for triple in members}


def locate(store: Readable, layers: Sequence[Layer], keys: Collection[Triple]) -> list[Groups]:
    """What each layer holds of these groups, at one instant."""
    return groups_in(store.find(patterns_for(keys, layers)) if keys else (), layers, keys)


def patterns_for(keys: Iterable[Triple], layers: Sequence[Layer]) -> list[Pattern]:
    """They match all rows of these groups."""
    rows, properties, patterns = [], set(), []
    for key in keys:
        subject, predicate, object_ = row = split(to_store(key))
        if has_spellings := is_value(object_):
            properties.add((subject, predicate))
        if not has_spellings or is_stable(object_):
            rows.append(row)
    for layer in layers:
        patterns += [Pattern(layer.values, *row) for row in rows]
        patterns += [Pattern(layer.spellings, *property_) for property_ in properties]
    return patterns


def groups_in(quads: Iterable[Quad], layers: Sequence[Layer], keys: Collection[Triple]) -> list[Groups]:
    """For each layer. The quads may have other rows too."""
    found: defaultdict[Graph, list[Triple]] = defaultdict(list)
    for graph, row in quads:
        found[graph].append(row)
    return [_groups(found[layer.values], found[layer.spellings], keys) if found else {} for layer in layers]


def _groups(values: list[Triple], spellings: list[Triple], keys: Collection[Triple]) -> Groups:
    groups = {triple: {triple} for triple in map(from_store, values)} | grouped(map(_as_written, spellings))
    return {key: members for key, members in groups.items() if key in keys}


def graphs_of(layers: Iterable[Layer]) -> list[Graph]:
    """In the order that `as_written` needs."""
    return _spellings_first(graph for layer in layers for graph in layer)


def triples_in(quads: Iterable[Quad]) -> Iterator[Triple]:
    """The triples as written, from the rows of whole groups in any order. It holds them all in memory."""
    rows: defaultdict[Graph, list[Triple]] = defaultdict(list)
    for graph, row in quads:
        rows[graph].append(row)
    return triples_of(
        as_written((graph, chunk) for graph in _spellings_first(rows) for chunk in chunks_of(rows.pop(graph)))
    )


def audit(quads: Iterable[Quad]) -> tuple[list[Triple], set[Triple]]:
    """The triples as written, and the rows of values that are missing or stand for none of them."""
    queried: set[Triple] = set()

    def noting() -> Iterator[Quad]:
        for graph, row in quads:
            if (is_value(row) or is_masked(row)) and not graph.endswith(SPELLINGS):
                queried.add(row if needs_mask(row) else group_key(row))
            yield graph, row

    triples = list(triples_in(noting()))
    expected = (group_key(masked(to_store(triple))) for triple in triples if is_value(triple))
    return triples, set(map(from_store, queried.symmetric_difference(expected)))


def read(store: Readable, layers: Iterable[Layer], proof: Sequence[Quad] = ()) -> set[Triple]:
    with proven_stream(store, proof, partial(store.dump, graphs_of(layers))) as rows:
        return set(triples_of(as_written(rows)))


def proven(store: Readable, proof: Sequence[Quad], read: Callable[[], T]) -> T:
    """Make a read, or start one. Raises Moved unless `proof` held at its instant."""
    try:
        with assuming(proof):
            found = read()
    except Unproven:
        raise Moved from None
    # A store that ignores premises never goes back, and a proof that has gone never returns.
    if proof and not store.heeds_premises and not store.holds(proof):
        raise Moved
    return found


@contextmanager
def proven_stream(
    store: Readable, proof: Sequence[Quad], read: Callable[[], AbstractContextManager[T]]
) -> Iterator[T]:
    with ExitStack() as stack:
        yield proven(store, proof, lambda: stack.enter_context(read()))


def load(store: Store, layer: Layer, triples: Iterable[Triple], on_start: OnStart | None = None) -> None:
    spellings: list[Triple] = []
    # In order, a batch rewrites few pages of a B-tree. Oxigraph sorts for itself.
    values = sorted(_values(triples, spellings)) if store.is_shared else _values(triples, spellings)
    if on_start:
        on_start()
    store.load(layer.values, values)
    store.load(layer.spellings, sorted(spellings))


def load_base(
    store: Store, layer: Layer, triples: Collection[Triple], traits: Traits, on_start: OnStart | None = None
) -> None:
    load(store, layer, triples, on_start)
    if traits & INDEXED and (rows := index_rows(triples)):
        store.load(layer.graph_index, rows)


def replace(write: Write, layer: Layer, old: Set[Triple], new: Set[Triple]) -> None:
    """Both sets hold whole groups."""
    for graph, old_rows, new_rows in zip(layer, _rows(old), _rows(new), strict=True):
        write.replace(graph, set(old_rows), set(new_rows))


def add(write: Write, layers: Iterable[Layer], triples: Set[Triple]) -> None:
    """Give each layer whole groups, of which it has no member yet."""
    rows = _rows(triples)
    for layer in layers:
        for graph, new_rows in zip(layer, rows, strict=True):
            write.insertions[graph] += new_rows


def value_rows(members: Iterable[Triple]) -> list[Triple]:
    """Those that stand for one whole group of literals, whose members are in store form."""
    rows, by_value = [], []
    for member in members:
        if (row := masked(member)) == member:
            by_value.append(member)
        else:
            rows.append(row)
    if by_value:
        subject, predicate, object_ = split(min(by_value))
        rows.append(f"{subject} {predicate} {layer_term(object_)}")
    return rows


def _rows(triples: Iterable[Triple]) -> tuple[list[Triple], list[Triple]]:
    spellings: list[Triple] = []
    return list(_values(triples, spellings)), spellings


def _values(triples: Iterable[Triple], spellings: list[Triple]) -> Iterator[Triple]:
    """Most rows come at once, so that a store can begin. After the last, `spellings` has its rows too."""
    stable: list[Triple] = []
    by_property: defaultdict[str, list[Triple]] = defaultdict(list)
    # Every triple of a load comes here, so most leave without a call.
    for triple in triples:
        row = to_store(triple) if "_:" in triple else triple
        if "^" not in row:
            yield row
        elif is_stable(row):
            stable.append(row)
        elif is_value(row):
            by_property[row[: row.index('"')]].append(row)
        else:
            yield row
    for row in stable:
        if rivals := by_property.get(row[: row.index('"')]):
            rivals.append(row)
        else:
            yield row
    while by_property:
        _, rows = by_property.popitem()
        # Most properties have one value, which spares computing its key.
        for members in grouped(rows).values() if len(rows) > 1 else [rows]:
            if len(members) == 1 and is_stable(only := min(members)):
                yield only
            else:
                yield from value_rows(members)
                spellings += [SPELT.join(member.rsplit(XSD, 1)) for member in members]


def _spellings_first(graphs: Iterable[Graph]) -> list[Graph]:
    return sorted(graphs, key=lambda graph: not graph.endswith(SPELLINGS))


def _as_written(row: Triple) -> Triple:
    return from_store(XSD.join(row.rsplit(SPELT, 1)))
