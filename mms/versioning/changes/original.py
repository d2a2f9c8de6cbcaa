"""As much of a version as an update has needed. Nothing is read twice, and much is read all at once."""

from collections.abc import Iterable, Set
from typing import Self

from mms.model.delta import Delta
from mms.rdf.named_graphs import DEFAULT, Selection
from mms.rdf.terms import Term, Triple, property_of, subject_of
from mms.snapshots.building import is_large
from mms.snapshots.layers import flat, group_key
from mms.snapshots.view import View


class Original:
    def __init__(self, view: View | None, unpublished: Delta | None = None) -> None:
        """The version is the view after the `unpublished` change."""
        self._unpublished = unpublished or Delta()
        self._unread = view
        """None once all of it has been read."""
        self.triples: set[Triple] = set()
        """What comes from the view comes in whole groups."""
        self.batches: list[Set[Triple]] = []
        """The same, in the order of reading."""
        self._graphs: set[Selection] = set()
        self._subjects: set[Term] = set()
        self._properties: set[str] = set()
        self._groups: set[Triple] = set()
        self._note(set(self._unpublished.added))

    @classmethod
    def of(cls, triples: Set[Triple]) -> Self:
        return cls(None, Delta(added=triples))

    @property
    def is_whole(self) -> bool:
        return self._unread is None

    def expect(self, triples: int) -> None:
        """If so many are to be looked up, it may be quicker to read them all."""
        if self._unread and is_large(triples, self._unread.snapshot.size):
            self.read_all()

    def read_all(self) -> None:
        if view := self._unread:
            self._note(view.content())
            self._unread = None

    def read_graphs(self, graphs: Selection) -> None:
        if (view := self._unread) and graphs not in self._graphs:
            if graphs == DEFAULT and not view.snapshot.named:
                self.read_all()
            else:
                self._note(view.selection(graphs))
                self._graphs.add(graphs)

    def read_subjects(self, subjects: Set[Term]) -> None:
        if (view := self._unread) and (unknown := subjects - self._subjects):
            self._note(set(view.about(unknown)))
            self._subjects |= unknown

    def read_properties(self, properties: Iterable[tuple[Term, Term]]) -> None:
        if view := self._unread:
            wanted = {" ".join(pair): pair for pair in properties if pair[0] not in self._subjects}
            if unknown := set(wanted) - self._properties:
                self._note(set(view.values_of([wanted[key] for key in unknown])))
                self._properties |= unknown

    def read_groups(self, triples: Set[Triple]) -> None:
        """Those that these triples belong to, whether or not the version has them."""
        if not (view := self._unread):
            return
        unknown: Iterable[Triple] = (triples - self.triples) | (triples & self._unpublished.added)
        if self._subjects:
            unknown = [triple for triple in unknown if subject_of(triple) not in self._subjects]
        if self._properties:
            unknown = [triple for triple in unknown if property_of(triple) not in self._properties]
        if keys := set(map(group_key, unknown)) - self._groups:
            self.expect(len(keys))
            if not self.is_whole:
                self._note(flat(view.groups(keys)))
                self._groups |= keys

    def _note(self, found: Set[Triple]) -> None:
        if self._unpublished.removed:
            found = found - self._unpublished.removed
        if new := found - self.triples if self.triples else found:
            self.triples |= new
            self.batches.append(new)
