"""History and blame of one element: its triples in all graphs, and those of the blank nodes they lead to."""

from collections.abc import Callable, Collection, Iterable, Iterator, Set
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

from mms.batching import batches
from mms.core.service import OpenRepo
from mms.diff import Diff, readable, with_earlier_prefixes
from mms.errors import Conflict
from mms.model.commit import Commit
from mms.model.delta import Delta, extend
from mms.model.ids import CommitId
from mms.model.partial_model import InMemory
from mms.model.resources import Branch
from mms.nameservice import Concern
from mms.rdf.named_graphs import as_quad
from mms.rdf.terms import Term, Triple, leaves, split
from mms.records.catalog import Moved, Transaction
from mms.records.commit_log import history_in
from mms.snapshots.applying_deltas import ROWS_OF_A_JOB

T = TypeVar("T")

_COMMITS_AT_ONCE = 64


class Touch(NamedTuple):
    commit: Commit
    delta: Delta
    """What it did to the element."""


def history(repo: OpenRepo, head: Commit, subject: Term) -> list[Touch]:
    """Newest first. A merge is listed only if it left the element unlike the merged commit had it."""
    return _read(repo, subject, lambda element: element.history(head.id))


def readable_history(
    repo: OpenRepo, head: Commit, subject: Term, commits: Collection[Commit], limit: int
) -> dict[CommitId, Diff]:
    """For these commits of its history. Nothing but the element's own triples is read."""
    wanted, prefixes = {commit.id for commit in commits}, repo.namespaces.prefixes

    def read(element: _Element) -> dict[CommitId, Diff]:
        element.history(head.id)
        return {
            commit.id: readable(
                InMemory(before), delta, with_earlier_prefixes(prefixes(commit), prefixes(head)), limit
            )
            for (commit, delta), before in element.replayed(wanted)
        }

    return _read(repo, subject, read)


def blame(repo: OpenRepo, head: Commit, subject: Term) -> list[tuple[str, Commit]]:
    """Each quad with the commit that brought it in, on whichever branch that was."""
    return _read(repo, subject, lambda element: element.blame(head.id))


def _read(repo: OpenRepo, subject: Term, read: Callable[["_Element"], T]) -> T:
    while True:
        state = history_in(repo.catalog.cached())
        with suppress(Moved):
            result = read(_Element(repo, subject, state.indexed))
            if history_in(repo.catalog.current()).epoch == state.epoch:
                return result


class _Element:
    def __init__(self, repo: OpenRepo, subject: Term, indexed: int) -> None:
        self._repo, self._subject, self._indexed = repo, subject, indexed
        self._numbered: dict[int, Commit] = {}
        self._lines: dict[CommitId, list[Touch]] = {}

    def history(self, head: CommitId) -> list[Touch]:
        found: dict[int, Touch | None] = {}
        heads = [head]
        while heads:
            triples: set[Triple] = set()
            for touch in self._touches(heads.pop()):
                extend(triples, set(), touch.delta)
                if touch.commit.number not in found:
                    merged = touch.commit.merged
                    found[touch.commit.number] = (
                        None if merged and triples == self._triples(merged) else touch
                    )
                    heads += [merged] if merged else []
        return [touch for _, touch in sorted(found.items(), reverse=True) if touch]

    def replayed(self, wanted: Set[CommitId]) -> Iterator[tuple[Touch, Set[Triple]]]:
        """After `history`: each with the triples before it, which hold only until the next is asked for."""
        waiting = set(wanted)
        for line in self._lines.values():
            triples: set[Triple] = set()
            for touch in line if waiting else ():
                if touch.commit.id in waiting:
                    waiting.remove(touch.commit.id)
                    yield touch, triples
                extend(triples, set(), touch.delta)

    def blame(self, head: CommitId) -> list[tuple[str, Commit]]:
        origins: dict[CommitId, dict[Triple, Commit]] = {}

        def on_line(tip: CommitId) -> dict[Triple, Commit]:
            if tip not in origins:
                adders = {triple: commit for commit, delta in self._touches(tip) for triple in delta.added}
                origins[tip] = {triple: adders[triple] for triple in self._triples(tip)}
            return origins[tip]

        def origin(triple: Triple) -> Commit:
            commit = on_line(head)[triple]
            while commit.merged and triple in on_line(commit.merged):
                commit = on_line(commit.merged)[triple]
            return commit

        return [(as_quad(t), origin(t)) for t in sorted(self._attached(on_line(head).keys()), key=as_quad)]

    def _triples(self, head: CommitId) -> Set[Triple]:
        return Delta.net(touch.delta for touch in self._touches(head)).added

    def _attached(self, triples: Set[Triple]) -> set[Triple]:
        """Without the blank nodes that it once led to and no longer does."""
        model, found, nodes, seen = InMemory(triples), set[Triple](), {self._subject}, set[Term]()
        while nodes:
            found.update(about := list(model.about(nodes)))
            seen |= (nodes := _led_to(about) - seen)
        return found

    def _touches(self, head: CommitId) -> list[Touch]:
        """Along first parents, oldest first."""
        if head not in self._lines:
            log, index = self._repo.log, self._repo.elements
            line = index.line(log.get(head), self._indexed)
            parts: dict[Commit, list[Delta]] = {}
            nodes, seen = {self._subject}, set[Term]()
            while nodes:
                numbers = (n for n in index.touching(nodes) if n < self._indexed and line.has(n))
                commits = [*self._commits(numbers), *line.unindexed]
                found = [
                    pair for pair in zip(commits, log.deltas_about(commits, nodes), strict=True) if pair[1]
                ]
                for commit, delta in found:
                    parts.setdefault(commit, []).append(delta)
                seen |= (nodes := _led_to(t for _, delta in found for t in delta.added) - seen)
            touches = (Touch(commit, Delta.net(deltas)) for commit, deltas in parts.items())
            self._lines[head] = sorted(touches, key=lambda touch: touch.commit.number)
        return self._lines[head]

    def _commits(self, numbers: Iterable[int]) -> list[Commit]:
        """The index still has the numbers of commits that a squash has erased."""
        wanted = set(numbers)
        for batch in batches(wanted - self._numbered.keys(), _COMMITS_AT_ONCE):
            self._numbered |= {commit.number: commit for commit in self._repo.log.numbered(batch)}
        return [self._numbered[number] for number in wanted if number in self._numbered]


def _led_to(triples: Iterable[Triple]) -> set[Term]:
    """The blank nodes in their objects. One that only names their graph is no part of the element."""
    return {leaf for t in triples if "_:" in t for leaf in leaves(split(t)[2]) if leaf[0] == "_"}


def update_index(repo: OpenRepo) -> None:
    """Cover every commit there is now, and say so in each branch's nameservice record."""
    state = repo.catalog.current()
    start = history_in(state)

    def add(rows: list[Triple], txn: Transaction) -> None:
        txn.write.insertions[repo.elements.graph] += rows

    def advance(numbers: list[int], txn: Transaction) -> None:
        if ((history := history_in(txn)).epoch, history.indexed) != (start.epoch, numbers[0]):
            raise Moved
        txn.put(replace(history, indexed=numbers[-1] + 1))

    with suppress(Moved):
        for numbers in batches(range(start.indexed, start.length), _COMMITS_AT_ONCE):
            for rows in batches(repo.elements.rows(repo.log.numbered(numbers), numbers[0]), ROWS_OF_A_JOB):
                repo.catalog.transact(partial(add, rows))
            repo.catalog.transact(partial(advance, numbers))
        _publish(repo, state.all(Branch).values())


def _publish(repo: OpenRepo, branches: Iterable[Branch]) -> None:
    def change(branch: Branch, actual: Concern) -> Concern | None:
        """Other indexers' members of the payload stay."""
        covered = {"history": {"id": branch.commit, "t": branch.t}}
        return Concern(branch.t, (actual.payload or {}) | covered) if actual.v < branch.t else None

    for branch in branches:
        if repo.announced.get(branch.id) != branch.t:
            # It may have been deleted meanwhile.
            with suppress(Conflict):
                repo.service.nameservice.update(repo.address(branch.id), "index", partial(change, branch))
            repo.announced[branch.id] = branch.t
