"""What the commits that wait for their transaction have changed. No store has that yet."""

from mms.model.delta import Delta, extend
from mms.rdf.terms import Triple
from mms.versioning.changes.pending_edits import Touched


class Unpublished:
    def __init__(self) -> None:
        self._added: set[Triple] = set()
        self._removed: set[Triple] = set()
        self.touched = Touched()
        """A WHERE that cannot see these has the same solutions in the head."""

    @property
    def delta(self) -> Delta:
        """From the head. It changes with the next call of `extend`."""
        return Delta(self._added, self._removed)

    def extend(self, delta: Delta) -> None:
        extend(self._added, self._removed, delta)
        for triple in (*delta.added, *delta.removed):
            self.touched.add(triple)
