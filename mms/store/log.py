"""A repo's commits and their deltas.

They are cached freely. The few operations that change a stored commit begin a new epoch, which is part of
each cache key.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from mms.errors import Corrupt, NotFound
from mms.model.commit import Commit, History
from mms.model.delta import Delta, batches
from mms.model.delta_text import StoredDelta, pack, unpack
from mms.model.ids import SHORTEST_PREFIX, CommitId, is_commit_prefix, new_key
from mms.model.mapping import MMS, NUMBER, OWN, records_in, triples_of
from mms.rdf.terms import Term, Triple, split
from mms.store.cache import Cache
from mms.store.catalog import Catalog, Moved, Records, Transaction
from mms.store.interface import Graph, Pattern, Store, Write

_READ_AHEAD = 64
_DELTAS_AT_ONCE = 100


class LogCache:
    """Shared by the logs of all repos. Weights are roughly bytes."""

    def __init__(self) -> None:
        self.commits: Cache[tuple[Graph, str, str], Commit] = Cache(16 * 1024 * 1024)
        self.deltas: Cache[Graph, Delta] = Cache(32 * 1024 * 1024)


class Route(NamedTuple):
    """The commits to undo, and then those to apply, to get from one version to another."""

    undone: list[Commit]
    applied: list[Commit]

    @property
    def cost(self) -> int:
        return sum(commit.added + commit.removed for commit in self.undone + self.applied)


def history_in(records: Records) -> History:
    (history,) = records.all(History).values()
    return history


class Log:
    def __init__(self, store: Store, catalog: Catalog, prefix: str, base: str, cache: LogCache) -> None:
        self.graph = prefix + "commits"
        self._store, self._catalog, self._prefix, self._base, self._cache = (
            store,
            catalog,
            prefix,
            base,
            cache,
        )

    def delta_graph(self, commit: Commit) -> Graph:
        return f"{self._prefix}delta:{commit.id}" + (commit.packing and f":{commit.packing}")

    def begin(self, write: Write, root: Commit) -> History:
        write.insertions[self.graph] += triples_of(root, self._base)
        write.insertions[self.delta_graph(root)] += pack(Delta()).triples
        return History(length=1)

    def append(self, txn: Transaction, commit: Commit, parent: CommitId) -> Commit:
        """Give a commit its number and its parent, and write its record. Its delta is the caller's task."""
        history = history_in(txn)
        txn.put(replace(history, length=history.length + 1))
        commit = replace(commit, number=history.length).placed_on(self.get(parent))
        txn.write.insertions[self.graph] += triples_of(commit, self._base)
        return commit

    def rewrite(self, txn: Transaction, changes: Iterable[tuple[Commit, Commit | None]]) -> None:
        """Replace or erase records that were read within this transaction."""
        txn.put(replace(history_in(txn), epoch=new_key()))
        for old, new in changes:
            txn.write.replace(
                self.graph, triples_of(old, self._base), triples_of(new, self._base) if new else set()
            )

    def remember(self, commit: Commit, epoch: str) -> None:
        """Cache a commit that was in the store during that epoch, or since."""
        weight = 800 + len(commit.message) + sum(map(len, commit.description))
        self._cache.commits.put((self.graph, epoch, commit.id), commit, weight)

    def remember_delta(self, commit: Commit, delta: Delta) -> None:
        if len(delta) < 10_000:
            weight = 500 + 100 * len(delta) + sum(map(len, delta.added)) + sum(map(len, delta.removed))
            self._cache.deltas.put(self.delta_graph(commit), delta, weight)

    def find(self, id_: str) -> Commit | None:
        if commit := self._cached(id_):
            return commit
        return next(iter(self._described([self._iri(id_)])), None) if is_commit_prefix(id_) else None

    def get(self, id_: CommitId) -> Commit:
        """A commit that is known to have existed."""
        if commit := self.find(id_):
            return commit
        raise NotFound(f"commit {id_} is no longer in the log of {self._base}")

    def everything(self) -> list[Commit]:
        """In one read, past the cache."""
        with self._store.scan([self.graph]) as quads:
            return list(records_in((triple for _, triple in quads), [Commit], self._base))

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
        left: Commit | None = start and self.get(start.id)
        right: Commit | None = self.get(end.id)
        while (left and left.id) != (right and right.id):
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
            graphs = [self.delta_graph(commit) for commit in batch]
            cached = {graph: self._cache.deltas.get(graph) for graph in graphs}
            stored: defaultdict[Graph, list[Triple]] = defaultdict(list)
            if missing := [graph for graph, delta in cached.items() if delta is None]:
                with self._store.scan(missing) as quads:
                    for graph, triple in quads:
                        stored[graph].append(triple)
            for commit, graph in zip(batch, graphs, strict=True):
                if (delta := cached[graph]) is None:
                    with self._unless_rewritten(commit):
                        delta = unpack(StoredDelta(stored.pop(graph, []), commit.digest), commit.id)
                    self.remember_delta(commit, delta)
                yield delta

    def _parent(self, commit: Commit) -> Commit | None:
        if commit.parent is None:
            return None
        if self._cached(commit.parent) is None:
            self.numbered(range(max(commit.number - _READ_AHEAD, 0), commit.number))
        with self._unless_rewritten(commit):
            if parent := self.find(commit.parent):
                return parent
            raise Corrupt(f"commit {commit.parent} is missing from the log of {self._base}")

    @contextmanager
    def _unless_rewritten(self, commit: Commit) -> Iterator[None]:
        """What looks like damage may be a squash that this process has not yet seen."""
        try:
            yield
        except Corrupt:
            self._catalog.current()
            if self.find(commit.id) != commit:
                raise Moved from None
            raise

    def _epoch(self) -> str:
        return history_in(self._catalog.cached()).epoch

    def _cached(self, id_: str) -> Commit | None:
        return self._cache.commits.get((self.graph, self._epoch(), id_))

    def _iri(self, id_: str) -> Term:
        return f"<{self._base}{Commit.CONTAINER}{id_}>"

    def _having(self, predicate: str, objects: Iterable[Term]) -> list[Commit]:
        found = self._store.find([Pattern(self.graph, None, f"<{predicate}>", term) for term in objects])
        return self._described([split(triple)[0] for _, triple in found]) if found else []

    def _described(self, subjects: Iterable[Term]) -> list[Commit]:
        epoch = self._epoch()
        found = self._store.find([Pattern(self.graph, subject) for subject in subjects])
        commits = list(records_in((triple for _, triple in found), [Commit], self._base))
        for commit in commits:
            self.remember(commit, epoch)
        return commits
