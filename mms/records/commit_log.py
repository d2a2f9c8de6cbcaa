"""A repo's commits and their deltas.

They are cached freely. The few operations that change a stored commit begin a new epoch, which is part of
each cache key.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from mms.batching import batches
from mms.errors import Corrupt, NotFound
from mms.model.base64_pieces import piece_number, piece_subject
from mms.model.commit import Commit, History
from mms.model.copying import replace
from mms.model.delta import Delta
from mms.model.delta_text import DIRECTORY, Directory, StoredDelta, pack, unpack
from mms.model.ids import SHORTEST_PREFIX, CommitId, is_commit_prefix, new_key
from mms.model.rdf_mapping import MMS, NUMBER, OWN, triples_of
from mms.rdf.terms import Term, Triple
from mms.records.cache import Cache
from mms.records.catalog import Catalog, Moved, Records, Transaction
from mms.records.head_moves import HeadMoves
from mms.records.record_reads import RecordReads
from mms.records.store_format import StoreFormat
from mms.records.table import Table
from mms.store.interface import Graph, Pattern, Write

_READ_AHEAD = 64
_DELTAS_AT_ONCE = 100
_ALWAYS_READ_WHOLE = 1_000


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
        return sum(commit.size for commit in self.undone + self.applied)


class Edge(NamedTuple):
    """From one of a commit's parents to the commit."""

    commit: Commit
    is_shortcut: bool = False


def history_in(records: Records) -> History:
    (history,) = records.all(History).values()
    return history


class Log:
    def __init__(
        self,
        reads: RecordReads,
        catalog: Catalog,
        format_: StoreFormat,
        prefix: str,
        base: str,
        cache: LogCache,
    ) -> None:
        self.graph = prefix + "commits"
        self._reads, self._catalog, self._cache = reads, catalog, cache
        self._format, self._prefix, self._base = format_, prefix, base
        self.table = Table(reads, self.graph, base, Commit)
        self.moves = HeadMoves(reads, self.graph, base)

    def delta_graph(self, commit: Commit) -> Graph:
        return f"{self._prefix}delta:{commit.id}" + (commit.packing and f":{commit.packing}")

    def shortcut_graph(self, commit: Commit) -> Graph:
        return f"{self._prefix}shortcut:{commit.id}"

    def graphs_of(self, commit: Commit) -> list[Graph]:
        return [self.delta_graph(commit), *([self.shortcut_graph(commit)] if commit.shortcut else [])]

    def begin(self, write: Write, root: Commit) -> History:
        write.insertions[self.graph] += triples_of(root, self._base)
        write.insertions[self.delta_graph(root)] += pack(Delta()).triples
        return History(length=1)

    def append(
        self, txn: Transaction, commit: Commit, earlier: Mapping[CommitId, Commit] | None = None
    ) -> Commit:
        """Number a commit, place it on the parents that it names, and write its record but not its delta.

        `earlier` are those that the same transaction has appended.
        """
        history = history_in(txn)
        txn.put(replace(history, length=history.length + 1))
        parents = ((earlier or {}).get(id_) or self.get(id_) for id_ in commit.parents)
        commit = replace(commit, number=history.length).placed_on(*parents)
        txn.write.insertions[self.graph] += triples_of(commit, self._base)
        if commit.needs_format_2:
            self._format.require_2(txn.write)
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

    def remember_delta(self, graph: Graph, delta: Delta) -> None:
        if len(delta) < 10_000:
            weight = 500 + 100 * len(delta) + sum(map(len, delta.added)) + sum(map(len, delta.removed))
            self._cache.deltas.put(graph, delta, weight)

    def find(self, id_: str) -> Commit | None:
        if commit := self._cached(id_):
            return commit
        subjects = [self._iri(id_)] if is_commit_prefix(id_) else []
        return next(iter(self._remembered(partial(self.table.named, subjects))), None)

    def get(self, id_: CommitId) -> Commit:
        """A commit that is known to have existed."""
        if commit := self.find(id_):
            return commit
        raise NotFound(f"commit {id_} is no longer in the log of {self._base}")

    def everything(self) -> list[Commit]:
        """In one read, past the cache."""
        return self.table.everything()

    def among(self, ids: Iterable[str]) -> list[Commit]:
        """Those that exist."""
        return self._remembered(partial(self.table.named, map(self._iri, filter(is_commit_prefix, ids))))

    def starting_with(self, prefix: str) -> list[Commit]:
        if not is_commit_prefix(prefix):
            return []
        similar = self._having(OWN + "prefix", [f'"{prefix[:SHORTEST_PREFIX]}"'])
        return [commit for commit in similar if commit.id.startswith(prefix)]

    def numbered(self, numbers: Iterable[int]) -> list[Commit]:
        commits = self._having(OWN + "number", [NUMBER.write(number, "") for number in numbers])
        return sorted(commits, key=lambda commit: commit.number)

    def at_depth(self, depth: int) -> list[Commit]:
        """Of all branches."""
        return self._having(OWN + "depth", [NUMBER.write(depth, "")])

    def children(self, commit: Commit) -> list[Commit]:
        return self._having(MMS + "parent", [self._iri(commit.id)])

    def route(self, start: Commit | None, end: Commit, most: float) -> Route | None:
        """From `start`, or from nothing, along first parents. None if that costs over `most`."""
        route = Route([], [])
        left: Commit | None = start and self.get(start.id)
        right: Commit | None = self.get(end.id)
        while (left and left.id) != (right and right.id):
            if left and (right is None or left.depth >= right.depth):
                route.undone.append(step := left)
                left = next(self.parents(left), None)
            elif right:
                route.applied.append(step := right)
                right = next(self.parents(right), None)
            if (most := most - step.size) < 0:
                return None
        route.applied.reverse()
        return route

    def content(self, commit: Commit) -> Set[Triple]:
        """From the deltas alone."""
        route = self.route(None, commit, math.inf)
        assert route is not None, "no route costs more than infinity"
        return self.change_along(route).added

    def change_along(self, route: Route) -> Delta:
        def steps() -> Iterator[Delta]:
            yield from map(Delta.inverse, self.deltas(route.undone))
            yield from self.deltas(route.applied)

        return Delta.net(steps())

    def deltas(self, commits: Iterable[Commit]) -> Iterator[Delta]:
        return self.deltas_of(map(Edge, commits))

    def deltas_of(self, edges: Iterable[Edge]) -> Iterator[Delta]:
        for batch in batches(edges, _DELTAS_AT_ONCE):
            graphs = [(self.shortcut_graph if short else self.delta_graph)(commit) for commit, short in batch]
            cached = {graph: self._cache.deltas.get(graph) for graph in graphs}
            stored = self.stored([graph for graph, delta in cached.items() if delta is None])
            for (commit, is_shortcut), graph in zip(batch, graphs, strict=True):
                if (delta := cached[graph]) is None:
                    digest = (commit.shortcut or "") if is_shortcut else commit.digest
                    with self._unless_rewritten(commit):
                        delta = unpack(
                            StoredDelta(stored.pop(graph, []), digest), f"the delta of commit {commit.id}"
                        )
                    self.remember_delta(graph, delta)
                yield delta

    def stored(self, graphs: Sequence[Graph]) -> defaultdict[Graph, list[Triple]]:
        stored: defaultdict[Graph, list[Triple]] = defaultdict(list)
        if graphs:
            with self._reads.scan(graphs) as quads:
                for graph, triple in quads:
                    stored[graph].append(triple)
        return stored

    def deltas_about(self, commits: Sequence[Commit], subjects: Collection[Term]) -> Iterator[Delta]:
        """The part of each commit's delta that has these subjects. Of a long delta, little more is read."""
        short = self.deltas(commit for commit in commits if commit.size <= _ALWAYS_READ_WHOLE)
        for commit in commits:
            is_short = commit.size <= _ALWAYS_READ_WHOLE
            yield next(short).about(subjects) if is_short else self._part_of_delta(commit, subjects)

    def _part_of_delta(self, commit: Commit, subjects: Collection[Term]) -> Delta:
        graph = self.delta_graph(commit)
        if not (found := self._reads.find([Pattern(graph, DIRECTORY)])):
            return next(self.deltas([commit])).about(subjects)
        directory = Directory(found[0][1], f"the delta of commit {commit.id}")
        sides = {b"A": set[Triple](), b"D": set[Triple]()}
        spans = [span for subject in subjects for span in directory.spans(subject)]
        numbers = {number for _, span in spans for number in span}
        found = self._reads.find([Pattern(graph, piece_subject(number)) for number in numbers])
        if len(pieces := {piece_number(triple): triple for _, triple in found}) < len(numbers):
            with self._unless_rewritten(commit):
                raise Corrupt(f"a piece of the delta of commit {commit.id} is missing")
        for start, span in spans:
            sides[start[:1]] |= directory.triples(start, [pieces[number] for number in span])
        return Delta(sides[b"A"], sides[b"D"])

    def parents(self, commit: Commit) -> Iterator[Commit]:
        for id_ in commit.parents:
            if self._cached(id_) is None:
                self.numbered(range(max(commit.number - _READ_AHEAD, 0), commit.number))
            with self._unless_rewritten(commit):
                if (parent := self.find(id_)) is None:
                    raise Corrupt(f"commit {id_} is missing from the log of {self._base}")
            yield parent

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
        return self._remembered(partial(self.table.having, predicate, objects))

    def _remembered(self, read: Callable[[], list[Commit]]) -> list[Commit]:
        epoch = self._epoch()
        for commit in (commits := read()):
            self.remember(commit, epoch)
        return commits
