"""Walks through a repo's commits. A commit's number is above its parents', so each goes down by number."""

import heapq
from collections.abc import Iterable, Iterator

from mms.model.commit import Commit
from mms.model.delta import Delta
from mms.records.commit_log import Edge, Log

_LEFT, _RIGHT, _BELOW_A_BASE = 1, 2, 4
_ALWAYS_WALKED = 32


class Frontier:
    """The commits that a walk has reached and not yet visited."""

    def __init__(self, commits: Iterable[Commit]) -> None:
        self.waiting: dict[int, Commit] = {}
        self._heap: list[int] = []
        for commit in commits:
            self.add(commit)

    def add(self, commit: Commit) -> None:
        if commit.number not in self.waiting:
            self.waiting[commit.number] = commit
            heapq.heappush(self._heap, -commit.number)

    def pop(self) -> Commit:
        """The newest."""
        return self.waiting.pop(-heapq.heappop(self._heap))


def merge_bases(log: Log, left: Iterable[Commit], right: Iterable[Commit]) -> list[Commit]:
    """The common ancestors that no other one descends from, newest first."""
    marks: dict[int, int] = {}
    frontier, bases = Frontier(()), []

    def mark(commits: Iterable[Commit], flags: int) -> None:
        for commit in commits:
            marks[commit.number] = marks.get(commit.number, 0) | flags
            frontier.add(commit)

    def is_open(side: int) -> bool:
        return any(marks[number] & (side | _BELOW_A_BASE) == side for number in frontier.waiting)

    mark(left, _LEFT)
    mark(right, _RIGHT)
    while is_open(_LEFT) and is_open(_RIGHT):
        if (flags := marks[(commit := frontier.pop()).number]) == _LEFT | _RIGHT:
            bases.append(commit)
            flags |= _BELOW_A_BASE
        mark(log.parents(commit), flags)
    return bases


def beyond(log: Log, head: Commit, others: Iterable[Commit]) -> list[Commit]:
    """The head and its ancestors, without the others and theirs. Oldest first."""
    frontier, found = Frontier(others), []
    excluded = set(frontier.waiting)
    frontier.add(head)
    while not excluded.issuperset(frontier.waiting):
        if not (is_excluded := (commit := frontier.pop()).number in excluded):
            found.append(commit)
        for parent in log.parents(commit):
            frontier.add(parent)
            if is_excluded:
                excluded.add(parent.number)
    return found[::-1]


def is_ancestor(log: Log, older: Commit, newer: Commit) -> bool:
    """A commit counts as its own ancestor."""
    return [base.id for base in merge_bases(log, [older], [newer])] == [older.id]


def first_ancestor(log: Log, commit: Commit, count: int) -> Commit:
    """`count` first parents back, which is at most its depth.

    The depth alone finds it, unless another branch has a commit there too. The walk reads many at a time.
    """
    if count > _ALWAYS_WALKED:
        possible = [c for c in log.at_depth(commit.depth - count) if c.number <= commit.number - count]
        if len(possible) == 1:
            return possible[0]
    for _ in range(count):
        commit = next(log.parents(commit))
    return commit


def newest_until(log: Log, commit: Commit, time: int) -> tuple[Commit, Commit | None]:
    """Along first parents, the newest that is no later than the time, or else the root. And its child there.

    A commit is younger than its parents, so the strides can double, and then halve.
    """
    if commit.time <= time or commit.parent is None:
        return commit, None
    stride = 1
    while (older := first_ancestor(log, commit, min(stride, commit.depth))).time > time and older.parent:
        commit, stride = older, stride * 2
    while (gap := commit.depth - older.depth) > 1:
        middle = first_ancestor(log, commit, gap // 2)
        older, commit = (older, middle) if middle.time > time else (middle, commit)
    return older, commit


def change_between(log: Log, start: Commit, end: Commit) -> Delta:
    """By way of their newest common ancestor, so that branches that merge often are never far apart."""
    frontier = Frontier([start, end])
    # For each side, the edge by which it reached each commit.
    trails: list[dict[int, Edge | None]] = [{start.number: None}, {end.number: None}]
    while len(reaching := [trail for trail in trails if max(frontier.waiting) in trail]) == 1:
        child, (trail,) = frontier.pop(), reaching
        for parent in log.parents(child):
            if (is_first := parent.id == child.parent) or child.shortcut:
                trail.setdefault(parent.number, Edge(child, not is_first))
                frontier.add(parent)
    meeting = frontier.pop().number
    undone, applied = (Delta.net(log.deltas_of(_upwards(trail, meeting))) for trail in trails)
    return Delta.net([undone.inverse(), applied]) if undone else applied


def _upwards(trail: dict[int, Edge | None], number: int) -> Iterator[Edge]:
    while edge := trail[number]:
        yield edge
        number = edge.commit.number
