"""A repo's commits and their deltas. Both are written once and never change, so they are cached freely."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mms.errors import Corrupt
from mms.model.commit import Commit
from mms.model.delta import Delta, batches
from mms.model.delta_text import StoredDelta, unpack
from mms.model.ids import SHORTEST_PREFIX, CommitId, is_commit_prefix
from mms.model.mapping import MMS, NUMBER, OWN, records_in, triples_of
from mms.rdf.terms import Term, Triple, split
from mms.store.cache import Cache
from mms.store.interface import Graph, Pattern, Store, Write

_READ_AHEAD = 64
_DELTAS_AT_ONCE = 100


class LogCache:
    """Shared by the logs of all repos. Weights are roughly bytes."""

    def __init__(self) -> None:
        self.commits: Cache[tuple[Graph, CommitId], Commit] = Cache(16 * 1024 * 1024)
        self.deltas: Cache[Graph, Delta] = Cache(32 * 1024 * 1024)


class Route(NamedTuple):
    """The commits to undo, and then those to apply, to get from one version to another."""

    undone: list[Commit]
    applied: list[Commit]

    @property
    def cost(self) -> int:
        return sum(commit.added + commit.removed for commit in self.undone + self.applied)


class Log:
    def __init__(self, store: Store, prefix: str, base: str, cache: LogCache) -> None:
        self.graph = prefix + "commits"
        self._store, self._prefix, self._base, self._cache = store, prefix, base, cache

    def delta_graph(self, commit: CommitId) -> Graph:
        return f"{self._prefix}delta:{commit}"

    def append(self, write: Write, commit: Commit) -> None:
        write.insertions[self.graph] += triples_of(commit, self._base)

    def remember(self, commit: Commit, delta: Delta | None = None) -> None:
        """Cache a commit that is known to be in the store."""
        self._cache.commits.put((self.graph, commit.id), commit, 800 + len(commit.message))
        if delta is not None and len(delta) < 10_000:
            weight = 500 + 100 * len(delta) + sum(map(len, delta.added)) + sum(map(len, delta.removed))
            self._cache.deltas.put(self.delta_graph(commit.id), delta, weight)

    def find(self, id_: str) -> Commit | None:
        if commit := self._cache.commits.get((self.graph, CommitId(id_))):
            return commit
        return next(iter(self._described([self._iri(id_)])), None) if is_commit_prefix(id_) else None

    def get(self, id_: CommitId) -> Commit:
        """A commit that some record refers to."""
        if commit := self.find(id_):
            return commit
        raise Corrupt(f"commit {id_} is missing from the log of {self._base}")

    def starting_with(self, prefix: str) -> list[Commit]:
        if not is_commit_prefix(prefix):
            return []
        similar = self._having(OWN + "prefix", [f'"{prefix[:SHORTEST_PREFIX]}"'])
        return [commit for commit in similar if commit.id.startswith(prefix)]

    def numbered(self, numbers: Iterable[int]) -> list[Commit]:
        commits = self._having(OWN + "number", [NUMBER.write(number, "") for number in numbers])
        return sorted(commits, key=lambda commit: commit.number)

    def children(self, commit: Commit) -> list[Commit]:
        return self._having(MMS + "parent", [self._iri(commit.id)])

    def route(self, start: Commit | None, end: Commit, most: float) -> Route | None:
        """From `start`, or from nothing, by the last common ancestor. None if that costs over `most`."""
        route = Route([], [])
        left: Commit | None = start
        right: Commit | None = end
        while left != right:
            if left and (right is None or left.depth >= right.depth):
                route.undone.append(step := left)
                left = self._parent(left)
            elif right:
                route.applied.append(step := right)
                right = self._parent(right)
            if (most := most - step.added - step.removed) < 0:
                return None
        route.applied.reverse()
        return route

    def change_along(self, route: Route) -> Delta:
        def steps() -> Iterator[Delta]:
            yield from map(Delta.inverse, self.deltas(route.undone))
            yield from self.deltas(route.applied)

        return Delta.net(steps())

    def deltas(self, commits: Sequence[Commit]) -> Iterator[Delta]:
        for batch in batches(commits, _DELTAS_AT_ONCE):
            graphs = [self.delta_graph(commit.id) for commit in batch]
            cached = {graph: self._cache.deltas.get(graph) for graph in graphs}
            stored: defaultdict[Graph, list[Triple]] = defaultdict(list)
            if missing := [graph for graph, delta in cached.items() if delta is None]:
                with self._store.scan(missing) as quads:
                    for graph, triple in quads:
                        stored[graph].append(triple)
            for commit, graph in zip(batch, graphs, strict=True):
                if (delta := cached[graph]) is None:
                    delta = unpack(StoredDelta(stored.pop(graph, []), commit.digest), commit.id)
                    self.remember(commit, delta)
                yield delta

    def _parent(self, commit: Commit) -> Commit | None:
        if commit.parent is None:
            return None
        if self._cache.commits.get((self.graph, commit.parent)) is None:
            self.numbered(range(max(commit.number - _READ_AHEAD, 0), commit.number))
        return self.get(commit.parent)

    def _iri(self, id_: str) -> Term:
        return f"<{self._base}{Commit.CONTAINER}{id_}>"

    def _having(self, predicate: str, objects: Iterable[Term]) -> list[Commit]:
        found = self._store.find([Pattern(self.graph, None, f"<{predicate}>", term) for term in objects])
        return self._described([split(triple)[0] for _, triple in found]) if found else []

    def _described(self, subjects: Iterable[Term]) -> list[Commit]:
        found = self._store.find([Pattern(self.graph, subject) for subject in subjects])
        commits = list(records_in((triple for _, triple in found), [Commit], self._base))
        for commit in commits:
            self.remember(commit)
        return commits
