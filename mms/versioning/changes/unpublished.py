"""A branch's head with the commits that wait for their transaction. No store has this version."""

from collections.abc import Collection

from mms.model.delta import Delta, extend
from mms.rdf.terms import Triple
from mms.snapshots.layers import Groups, grouped
from mms.snapshots.view import View
from mms.versioning.changes.pending_edits import Touched


class Unpublished:
    def __init__(self, head: View) -> None:
        self._head = head
        self._added: set[Triple] = set()
        self._removed: set[Triple] = set()
        self._added_groups: Groups = {}
        """With all that was ever added, also if it has been removed again."""
        self.touched = Touched()
        """A WHERE that cannot see these has the same solutions in the head."""

    @property
    def delta(self) -> Delta:
        """From the head. It changes with the next call of `extend`."""
        return Delta(self._added, self._removed)

    def extend(self, delta: Delta) -> None:
        extend(self._added, self._removed, delta)
        for key, members in grouped(delta.added).items():
            self._added_groups.setdefault(key, set()).update(members)
        for triple in (*delta.added, *delta.removed):
            self.touched.add(triple)

    def groups(self, keys: Collection[Triple]) -> Groups:
        """As a view gives them."""
        found = {key: members - self._removed for key, members in self._head.groups(keys).items()}
        for key in self._added_groups.keys() & keys:
            found[key] = found.get(key, set()) | (self._added_groups[key] & self._added)
        return {key: members for key, members in found.items() if members}
