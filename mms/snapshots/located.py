"""What a commit has looked up in its head's layers, so that its transaction need not ask the store again."""

from collections.abc import Collection

from mms.model.snapshot import Family, Snapshot
from mms.rdf.terms import Triple
from mms.snapshots.layers import Groups


class Located:
    """It holds for as long as the snapshot and its family keep their stamps."""

    def __init__(self, snapshot: Snapshot, family: Family) -> None:
        self._stamps = snapshot.stamp, family.stamp
        self._keys: set[Triple] = set()
        self._layers: tuple[Groups, Groups] = {}, {}

    def note(self, keys: Collection[Triple], in_base: Groups, in_overlay: Groups) -> Groups:
        """Returns the groups of both."""
        self._layers[0].update(in_base)
        self._layers[1].update(in_overlay)
        # Last, since another thread may be publishing a batch.
        self._keys.update(keys)
        return in_base | in_overlay

    def of(self, snapshot: Snapshot, family: Family, keys: Collection[Triple]) -> list[Groups] | None:
        """As `layers.locate` would give them, or None if that is not known."""
        if (snapshot.stamp, family.stamp) != self._stamps or not self._keys.issuperset(keys):
            return None
        return [{key: layer[key] for key in keys if key in layer} for layer in self._layers]
