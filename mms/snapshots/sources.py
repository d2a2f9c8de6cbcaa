"""Which snapshot a new one is made from, and whether that one is copied or used up."""

from collections.abc import Iterable
from typing import NamedTuple

from mms.model.commit import Commit
from mms.model.snapshot import Snapshot
from mms.records.catalog import Records
from mms.records.commit_log import Log, Route
from mms.snapshots import families, lifetime
from mms.snapshots.usage import Usage

_CHEAP_FORK = 200
"""To copy an overlay of so many triples takes about as long as a small commit."""
_WORTH_A_SPARE = 1_000
_FURTHEST_RECYCLED = 1_000
_BURST = 16
"""Commits in a row. The snapshot of each would only be recycled by the next but one."""


class Source(NamedTuple):
    snapshot: Snapshot
    route: Route
    """From its commit to the one that is wanted."""
    is_used_up: bool


class Sources:
    def __init__(self, log: Log, usage: Usage) -> None:
        self._log, self._usage = log, usage

    def for_commits(self, records: Records, branch: str, model: Snapshot, head: Commit, count: int) -> Source:
        """For so many commits on a head, in one transaction. Only then can the head's own snapshot move."""
        is_unwatched = self._is_unwatched(records, model) and families.staging_of(records, branch) is None
        streak = self._usage.streaks[branch] = self._usage.streaks[branch] + count if is_unwatched else 0
        in_place = Source(model, Route([], []), is_used_up=True)
        if streak > _BURST and not self._must_catch_up(records, model):
            return in_place
        overlay = families.overlay_size(records, model)
        if overlay > _WORTH_A_SPARE and _holders(records, model) > 1:
            self._usage.is_short_of_spares = True
        spare = self.spare(records, branch, model, head)
        return spare or in_place._replace(is_used_up=is_unwatched and overlay > _CHEAP_FORK)

    def spare(self, records: Records, branch: str, model: Snapshot, head: Commit) -> Source | None:
        """A near one is used even where a fork would write fewer rows, since a fork leaves the family larger.

        To save a dear fork, it may be another branch's twin, or one that somebody has asked for.
        """
        if (twin := families.staging_of(records, branch)) and twin.commit == head.id:
            return Source(twin, Route([], []), is_used_up=True)
        members = families.members(records, model.family)
        near = self._nearest(((m, 0) for m in members if self._is_unneeded(m)), head, _FURTHEST_RECYCLED)
        if near or (fork := families.overlay_size(records, model)) <= _CHEAP_FORK:
            return near and near._replace(is_used_up=True)
        others = (m for m in members if m.kind == "staging" or (m.is_free and not self._is_pinned(m)))
        found = self._nearest(((other, 0) for other in others), head, fork)
        return found and found._replace(is_used_up=True)

    def lacks_spare(self, records: Records, branch: str, model: Snapshot, head: Commit) -> bool:
        """Whether a new branch from this head would have a large overlay to copy."""
        is_large = families.overlay_size(records, model) > _WORTH_A_SPARE
        return is_large and self.spare(records, branch, model, head) is None

    def to_fork(self, records: Records, commit: Commit, most: int) -> Source | None:
        """None if that takes over so many rows, or the commit is cheaper to build from the log alone."""
        models = (found for found in records.all(Snapshot).values() if found.kind == "model")
        return self._nearest(
            ((m, families.overlay_size(records, m)) for m in models), commit, min(most, commit.weight)
        )

    def in_the_way(self, records: Records, model: Snapshot) -> list[Snapshot]:
        """The other members of its family, if nobody needs any of them and its overlay is soon folded."""
        others = [other for other in families.members(records, model.family) if other.id != model.id]
        is_small = families.overlay_size(records, model) <= _FURTHEST_RECYCLED
        return others if is_small and all(map(self._is_unneeded, others)) else []

    def _must_catch_up(self, records: Records, model: Snapshot) -> bool:
        """A spare is kept near the head, so that it can be used at once, and does not hold back a fold."""
        spares = filter(self._is_unneeded, families.members(records, model.family))
        lag = min((abs(model.weight - spare.weight) for spare in spares), default=0)
        return lag > _CHEAP_FORK and not self.in_the_way(records, model) and lag <= _FURTHEST_RECYCLED

    def _is_unwatched(self, records: Records, model: Snapshot) -> bool:
        """Whether it matters to nobody but its one branch."""
        if model.is_wanted or self._is_pinned(model) or self._usage.is_building:
            return False
        return _holders(records, model) == 1

    def _is_unneeded(self, snapshot: Snapshot) -> bool:
        return snapshot.is_free and not snapshot.is_wanted and not self._is_pinned(snapshot)

    def _is_pinned(self, snapshot: Snapshot) -> bool:
        return self._usage.is_pinned(snapshot.commit)

    def _nearest(self, sources: Iterable[tuple[Snapshot, int]], commit: Commit, most: int) -> Source | None:
        """Of sources and the rows that it costs to use each, the cheapest way to a commit within `most`."""
        best = None
        # No route is shorter than the difference of two weights, so few sources need a walk through the log.
        bounded = [(cost + abs(source.weight - commit.weight), cost, source) for source, cost in sources]
        for least, cost, source in sorted(bounded, key=lambda entry: (entry[0], entry[2].kind != "staging")):
            if least > most:
                break
            assert source.commit is not None, "only a draft has no commit"
            route = self._log.route(self._log.get(source.commit), commit, most - cost)
            if route is not None:
                best, most = Source(source, route, is_used_up=False), cost + route.cost - 1
        return best


def _holders(records: Records, model: Snapshot) -> int:
    return sum(ref.commit == model.commit for ref in lifetime.refs(records))
