"""Reading one snapshot.

A store answers as of the moment that a read starts, but another process may have recycled the snapshot by
then. So every read checks, once it has started, that the snapshot's stamp is still the one that was looked
up. Stamps never come back, so the content was the right one all along.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial

from mms.batching import batches
from mms.errors import Corrupt
from mms.model.rdf_mapping import OWN
from mms.model.resources import Branch
from mms.model.snapshot import Snapshot
from mms.rdf.graph_index import INSIDE, NAME
from mms.rdf.literals import is_value
from mms.rdf.masks import layer_term
from mms.rdf.named_graphs import ALL, DEFAULT, NAMED, Selection, selected
from mms.rdf.sparql import Query
from mms.rdf.terms import Term, Triple, from_store, is_triple_term, leaves, split, term_to_store
from mms.rdf.traits import INDEXED
from mms.records.catalog import Moved, Records, State
from mms.records.repository import Repository
from mms.snapshots import families, layers, lifetime
from mms.snapshots.families import family_of, layer_of
from mms.snapshots.layers import Groups, Layer
from mms.snapshots.located import Located
from mms.snapshots.stored_model import LOOKUPS_AT_ONCE, Layers, PatternsIn, StoredModel
from mms.store.interface import Pattern, Quad
from mms.store.replica import Replica


class View(StoredModel):
    """Every method raises Moved rather than give content of another version."""

    def __init__(
        self,
        repo: Repository,
        records: Records,
        snapshot: Snapshot,
        *,
        is_exact: bool = True,
        is_contested: bool = False,
    ) -> None:
        """A view that is not exact takes whatever the snapshot holds when the read starts."""
        self.records, self.snapshot = records, snapshot
        self.is_contested = is_contested
        """A read has had to start again. Fuseki may answer so late that a busy base has always changed."""
        self._repo = repo
        self._family = family_of(records, snapshot)
        # GRAPH ?g means something else without named graphs, and only the stamp says they are still gone.
        self.is_exact = is_exact or snapshot.traits != snapshot.present_traits
        self._latest: list[Quad] = []
        self.located: Located | None = None
        """If it is set, it is told what lookups find."""
        # A scratch never loses a trait, so one that it lacks after a query has begun, it lacked before.
        proof = self._quads("stamp") if self.is_exact else self._quads("kind", "literals")
        parts = [layer_of(repo, self._family), layer_of(repo, snapshot)]
        super().__init__(repo.store, Layers(parts, snapshot.present_traits, proof))

    def prefer(self, replica: Replica) -> None:
        """Read from a replica if it has this very snapshot. The later checks then go there too."""
        if not self.place.others and replica.holds(self.exact_place.proof):
            self._store, self.place = replica.store, self.exact_place

    @property
    def exact_place(self) -> Layers:
        return self.place._replace(proof=self._quads("stamp"))

    def meet(self, others: Mapping[Term, "View"]) -> None:
        """Let a query read these versions too."""
        places = {name: other._narrowest() or other.exact_place for name, other in others.items()}
        self.place = self.place._replace(others=places)

    def require_latest(self) -> None:
        """A query then also raises Moved if the catalog has changed since the view's records were read."""
        assert isinstance(self.records, State)
        self._latest = [(self._repo.catalog.graph, self.records.version)]

    @property
    def is_one_graph(self) -> bool:
        return self._family.size in (0, self.snapshot.size)

    def content(self) -> set[Triple]:
        return layers.read(self._store, self.place.parts, self.place.proof) if self.snapshot.size else set()

    def overlay(self) -> StoredModel:
        return StoredModel(self._store, self.place._replace(parts=self.place.parts[1:]))

    def groups(self, keys: Collection[Triple]) -> Groups:
        found: Groups = {}
        for batch in batches(keys if self.snapshot.size else (), LOOKUPS_AT_ONCE):
            rows = self._look_up(partial(layers.patterns_for, batch), batch)
            for groups in layers.groups_in(rows, self.place.parts, set(batch)):
                found |= groups
        return found

    def pointing_at(self, objects: Collection[Term], predicate: Term | None = None) -> Iterator[Triple]:
        """The triples with these objects, as they were written."""
        for batch in batches(objects, LOOKUPS_AT_ONCE):
            terms = {layer_term(term_to_store(term)) for term in batch}
            patterns = (
                Pattern(layer.values, None, predicate, t) for layer in self.place.parts for t in terms
            )
            found = [from_store(row) for _, row in self._find(patterns)]
            yield from (triple for triple in found if not is_value(triple))
            spelt = layers.flat(self.groups(layers.grouped(filter(is_value, found))))
            yield from (triple for triple in spelt if split(triple)[2] in batch)

    def holding(self, blank_nodes: Collection[Term]) -> set[Triple]:
        """The triples that have one of these inside a triple term, or as their graph's name."""
        found: set[Triple] = set()
        for batch in batches(blank_nodes if self.place.traits & INDEXED else (), LOOKUPS_AT_ONCE):
            patterns = (
                Pattern(self.place.graph_index, term_to_store(n), p) for n in batch for p in (NAME, INSIDE)
            )
            entries, nodes = [split(from_store(row)) for _, row in self._find(patterns)], set(batch)
            for triple in self.about({subject for _, kind, subject in entries if kind == INSIDE}):
                if is_triple_term(object_ := split(triple)[2]) and not nodes.isdisjoint(leaves(object_)):
                    found.add(triple)
            found.update(*(self.named_graph(name) for name, kind, _ in entries if kind == NAME))
        return found

    def sample(self, predicate: Term, most: int) -> list[Triple]:
        def read() -> list[Triple]:
            parts = (self._store.sample(layer.values, predicate, most) for layer in self.place.parts)
            return [from_store(row) for part in parts for row in part]

        return layers.proven(self._store, self.place.proof, read)

    def selection(self, graphs: Selection) -> set[Triple]:
        named, size = self.snapshot.named, self.snapshot.size
        if graphs != ALL and (named == size if graphs == DEFAULT else not named):
            return set()
        if graphs == ALL or (graphs == DEFAULT and not named):
            return self.content()
        return (
            selected(self.content(), graphs) if graphs in (DEFAULT, NAMED) else set(self.named_graph(graphs))
        )

    def _look_up(self, patterns: PatternsIn, covered: Collection[str]) -> list[Quad]:
        if (located := self.located) and len(covered) < LOOKUPS_AT_ONCE:
            parts = self.place.parts[: 1 if self._family.size == self.snapshot.size else 2]
            with suppress(Moved):
                rows = self._find(patterns(parts), [self._repo.catalog.quad(self._family, OWN + "stamp")])
                located.note(rows, covered)
                return rows
            # If only the base has changed, the content is still the same.
            self.located = None
        return super()._look_up(patterns, covered)

    def _queried(self, query: Query, is_one_of_several: bool) -> tuple[Sequence[Layer], Sequence[Quad]]:
        place = self._narrowest() or (self.exact_place if is_one_of_several else self.place)
        return place.parts, [*place.proof, *self._latest]

    def _narrowest(self) -> Layers | None:
        """Both stores join much faster within one graph, which is right while neither layer changes."""
        if not (self.is_one_graph and self.snapshot.size) or self.is_contested:
            return None
        parts = self.place.parts[:1] if self._family.size else self.place.parts[1:]
        proof = [*self._quads("stamp"), self._repo.catalog.quad(self._family, OWN + "stamp")]
        return Layers(parts, self.place.traits, proof)

    def _quads(self, *fields: str) -> list[Quad]:
        return [self._repo.catalog.quad(self.snapshot, OWN + field) for field in fields]


def head_view(repo: Repository, records: Records, branch: Branch) -> View:
    lifetime.check_not_archived(records, repo)
    if (snapshot := families.model_of(records, branch.commit)) is None:
        raise Corrupt(
            f"the branch {branch.id} of {repo.name} has no snapshot",
            hint=f"Rebuild the repo, as `mms verify --rebuild {repo.name}` does.",
        )
    view = View(repo, records, snapshot)
    view.located = Located(snapshot, family_of(records, snapshot))
    return view
