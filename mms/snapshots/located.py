"""What a commit has read of its head's layers, so that its transaction need not ask the store again."""

from collections.abc import Collection, Iterable, Sequence

from mms.model.snapshot import Family, Snapshot
from mms.rdf.terms import Triple, property_of, subject_of, to_store
from mms.snapshots.layers import Groups, Layer, groups_in
from mms.store.interface import Quad


class Located:
    """It holds for as long as the snapshot and its family keep their stamps."""

    def __init__(self, snapshot: Snapshot, family: Family) -> None:
        self._stamps = snapshot.stamp, family.stamp
        self._rows: list[Quad] = []
        self._covered: set[str] = set()

    def note(self, rows: Iterable[Quad], covered: Iterable[str]) -> None:
        """These are all the rows of some groups, properties or subjects."""
        self._rows += rows
        # Last, since another thread may be publishing a batch.
        self._covered.update(covered)

    def of(
        self, snapshot: Snapshot, family: Family, layers: Sequence[Layer], keys: Collection[Triple]
    ) -> list[Groups] | None:
        """As `layers.locate` would give them, or None if that is not known."""
        known = self._covered
        if (snapshot.stamp, family.stamp) != self._stamps or not all(
            key in known or property_of(key) in known or subject_of(key) in known for key in keys
        ):
            return None
        properties = {property_of(to_store(key)) for key in keys} if self._rows else set()
        return groups_in([quad for quad in self._rows if property_of(quad[1]) in properties], layers, keys)
