"""Which versions are worth having in memory, and bringing them there."""

import logging
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from mms.model.commit import Commit
from mms.model.snapshot import Snapshot
from mms.readers import holdings
from mms.readers.copies import PROCESS_BYTES, Copies, Copy, Holder
from mms.readers.lending import add_runner
from mms.readers.positions import Position, Wanted, is_within
from mms.readers.processes import Nursery
from mms.readers.row_text import write_rows
from mms.records.catalog import Moved
from mms.snapshots.view import View
from mms.store.interface import Graph, LocalStore

_log = logging.getLogger(__name__)

_READS = 3
_FORGET_SECONDS = 600
_BYTES_PER_TRIPLE = 350
_SCRATCH_SECONDS_PER_TRIPLE = 1e-6
"""A scratch has no log, so each change costs its copy. Its queries must first have cost a tenth of a load."""


class _NoRoom(Exception):
    pass


@dataclass
class _Heat:
    wanted: Wanted
    began: float = field(default_factory=time.monotonic)
    reads: int = 0
    seconds: float = 0

    @property
    def is_due(self) -> bool:
        is_scratch = isinstance(self.wanted.position, str)
        least = self.wanted.size * _SCRATCH_SECONDS_PER_TRIPLE if is_scratch else 0
        return self.reads >= _READS and self.seconds >= least


class _Excess(NamedTuple):
    """By how many bytes a repo's version has outgrown the estimate, in a load that had to be given up."""

    size: int
    noted_at: float


class Warming:
    """Nothing is given up for a version unless it went unused while that version was read several times.

    So versions that are read in turn, and do not all fit, do not push each other out.
    """

    def __init__(self, copies: Copies, store: LocalStore, nursery: Nursery) -> None:
        self._copies, self._store, self._nursery = copies, store, nursery
        self._guard = threading.Lock()
        self._heats: dict[tuple[str, str], _Heat] = {}
        self._excess: dict[str, _Excess] = {}

    def note(self, wanted: Wanted, key: str, seconds: float) -> bool:
        """Count a read that memory should have made quicker. Returns whether there is work to do."""
        if self._least_cost(wanted) > self._copies.budget:
            return False
        with self._guard:
            heat = self._heats.setdefault((wanted.repo.prefix, key), _Heat(wanted))
            heat.wanted, heat.reads, heat.seconds = wanted.unedited(), heat.reads + 1, heat.seconds + seconds
            return heat.is_due

    def is_due(self) -> bool:
        with self._guard:
            limit = time.monotonic() - _FORGET_SECONDS
            self._heats = {key: heat for key, heat in self._heats.items() if heat.began > limit}
            self._excess = {key: excess for key, excess in self._excess.items() if excess.noted_at > limit}
            return any(heat.is_due for heat in self._heats.values())

    def warm_one(self) -> None:
        with self._guard:
            if (key := next((key for key, heat in self._heats.items() if heat.is_due), None)) is None:
                return
            heat = self._heats[key]
        try:
            with suppress(Moved, _NoRoom):
                self._warm(heat)
        finally:
            with self._guard:
                del self._heats[key]

    def _warm(self, heat: _Heat) -> None:
        wanted, copies = heat.wanted, self._copies
        own = (copy for copy in copies.all() if copy.repo is wanted.repo)
        if not any(is_within(wanted.repo.log, c.keeper.position, wanted.position, wanted.far) for c in own):
            self._load(heat)
        add_runner(copies, heat.wanted, heat.began)

    def _load(self, heat: _Heat) -> None:
        wanted, copies, started = heat.wanted, self._copies, time.monotonic()
        if not copies.make_room(self._least_cost(wanted), 2, heat.began):
            raise _NoRoom
        keeper = Holder(self._nursery.new(is_runner=False), wanted.position)
        copies.add(copy := Copy(wanted.repo, keeper, self._likely_size(wanted)))
        try:
            view, keeper.position = _nearest_view(wanted)
            feed = _Feed(self._store, copies, copy, heat.began)
            write_rows(self._store, view.place, feed.send)
            feed.finish()
            copy.size, copy.used_at, copy.is_ready = keeper.process.growth(), time.monotonic(), True
            _log.info(
                "%s has %d triples in memory, in %.1f s and %d bytes",
                *(wanted.repo.name, view.snapshot.size, time.monotonic() - started, copy.size),
            )
        except _NoRoom:
            _log.info("a version of %s does not fit into what is free of MMS_READ_CACHE", wanted.repo.name)
            excess = copy.size * 5 // 4 - wanted.size * _BYTES_PER_TRIPLE
            self._excess[wanted.repo.prefix] = _Excess(excess, time.monotonic())
            raise
        finally:
            copies.release(copy, keeper, is_sound=copy.is_ready)

    def _likely_size(self, wanted: Wanted) -> int:
        excess = self._excess.get(wanted.repo.prefix)
        return wanted.size * _BYTES_PER_TRIPLE + (excess.size if excess else 0)

    def _least_cost(self, wanted: Wanted) -> int:
        return 2 * (self._likely_size(wanted) + PROCESS_BYTES)


class _Feed:
    """The keeper loads one piece while the store writes the next."""

    def __init__(self, store: LocalStore, copies: Copies, copy: Copy, idle_since: float) -> None:
        self._store, self._copies, self._copy, self._idle_since = store, copies, copy, idle_since
        self._is_loading = False

    def send(self, graph: Graph, turtle: bytes) -> None:
        self.finish()
        self._copy.keeper.process.send(partial(holdings.add_to_copy, graph, turtle))
        self._is_loading = True

    def finish(self) -> None:
        copy = self._copy
        if self._is_loading:
            copy.keeper.process.result()
        copy.size = max(copy.size, copy.keeper.process.growth())
        if not self._copies.make_room(0, 0, self._idle_since, copy):
            raise _NoRoom
        if copy not in self._copies.all() or not self._store.is_open:
            raise Moved


def _nearest_view(wanted: Wanted) -> tuple[View, Position]:
    """A busy branch has moved on since it was read, and its snapshot of then has been recycled."""
    repo, position, family = wanted.repo, wanted.position, wanted.family
    state = repo.catalog.cached()
    snapshots = state.all(Snapshot).values()
    if isinstance(position, Commit):
        models = [each for each in snapshots if each.kind == "model" and each.family == family]
        found = min(models, key=lambda each: abs(each.weight - position.weight), default=None)
    else:
        found = next((each for each in snapshots if each.stamp == position), None)
    if found is None:
        raise Moved
    return View(repo, state, found), repo.log.get(found.commit) if found.commit else position
