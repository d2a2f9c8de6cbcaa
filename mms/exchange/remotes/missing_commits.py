"""Finding where two histories meet."""

from collections.abc import Container, Iterable, Sequence
from typing import Protocol


class Link(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def parents(self) -> Sequence[str]: ...


class Walk:
    """From some heads down to commits that the other side has, as the links come in, in any order."""

    def __init__(self, *heads: str) -> None:
        self.missing: set[str] = set()
        self.boundary: set[str] = set()
        self.waiting = set(heads)
        """Reached, but with no link yet."""
        self._links: dict[str, Link] = {}

    def learn(self, links: Iterable[Link], had: Container[str]) -> None:
        self._links |= {link.id: link for link in links}
        reached, self.waiting = list(self.waiting), set()
        while reached:
            if (id_ := reached.pop()) in had:
                self.boundary.add(id_)
            elif id_ not in self._links:
                self.waiting.add(id_)
            elif id_ not in self.missing:
                self.missing.add(id_)
                reached += self._links[id_].parents
