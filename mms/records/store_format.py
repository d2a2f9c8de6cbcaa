"""The number that tells a release whether it can read a store. See docs/internals/storage.md."""

from collections.abc import Iterable

from mms.errors import NotAllowed
from mms.model.rdf_mapping import NUMBER, OWN
from mms.rdf.terms import Triple, is_rdf_12
from mms.rdf.traits import Traits
from mms.store.interface import Store, Write

FORMAT = 2
"""The latest. A change needs a new number and a migration."""

CLUSTER_GRAPH = OWN + "cluster"


def check_holdable(store: Store, triples: Iterable[Triple]) -> None:
    """Raises NotAllowed if they have RDF 1.2 and the store does not. Only for such a store are they read."""
    try:
        store.require_rdf_12()
    except NotAllowed:
        if any(map(is_rdf_12, triples)):
            raise


class StoreFormat:
    """A store has format 1 until it holds something that a release of that format would misread."""

    def __init__(self, store: Store, root: str) -> None:
        self._store, self._is_2 = store, False
        self._one, self._two = (f"<{root}/> <{OWN}format> {NUMBER.write(n, root)}" for n in (1, 2))

    def require_2(self, write: Write) -> None:
        """Add to `write` what marks the store."""
        if not self._is_2:
            write.replace(CLUSTER_GRAPH, {self._one}, {self._two})
            write.afterwards.append(self._note_marked)

    def admit(self, write: Write, traits: Traits) -> None:
        """Before a layer gets such triples. Raises NotAllowed if the store cannot hold them."""
        if Traits.RDF_12 in traits:
            self._store.require_rdf_12()
        if traits:
            self.require_2(write)

    def _note_marked(self) -> None:
        self._is_2 = True
