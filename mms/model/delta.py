"""The difference between two versions of a model."""

from collections.abc import Container, Iterable, Set
from dataclasses import dataclass
from typing import Self

from mms.rdf.terms import Term, Triple


@dataclass(frozen=True)
class Delta:
    """Exact: the version before it holds every removed triple and no added one."""

    added: Set[Triple] = frozenset()
    removed: Set[Triple] = frozenset()

    def __len__(self) -> int:
        return len(self.added) + len(self.removed)

    @property
    def growth(self) -> int:
        return len(self.added) - len(self.removed)

    def applied_to(self, triples: Set[Triple]) -> Set[Triple]:
        return (triples - self.removed) | self.added

    def about(self, subjects: Container[Term]) -> "Delta":
        added, removed = (
            {triple for triple in side if triple[: triple.index(" ")] in subjects}
            for side in (self.added, self.removed)
        )
        return Delta(added, removed)

    def inverse(self) -> "Delta":
        return Delta(self.removed, self.added)

    @classmethod
    def between(cls, before: Set[Triple], after: Set[Triple]) -> Self:
        return cls(after - before if before else after, before - after)

    @classmethod
    def net(cls, deltas: Iterable["Delta"]) -> Self:
        """The effect of applying several in order."""
        added: set[Triple] = set()
        removed: set[Triple] = set()
        for delta in deltas:
            extend(added, removed, delta)
        return cls(added, removed)


def extend(added: set[Triple], removed: set[Triple], delta: Delta) -> None:
    """Follow the change in these two sets with another, at the cost of the second alone."""
    for triples, same, opposite in ((delta.added, added, removed), (delta.removed, removed, added)):
        undone = opposite.intersection(triples)
        opposite -= undone
        same.update(triples - undone if undone else triples)
