"""The copies of versions that are in memory, and the budget that they share.

A copy is loaded once, by a keeper. The runners that it forks answer the queries. A runner begins by sharing
its keeper's pages, but the engine writes to whatever it reads, so the budget counts every process in full.
"""

import math
import resource
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from mms.model.delta import Delta
from mms.readers.positions import Position
from mms.readers.processes import Process
from mms.records.repository import Repository

PROCESS_BYTES = 12 * 1024 * 1024
"""What an interpreter comes to own of the pages that it was forked with."""

_MOST_PROCESSES = 32
_FILES_FOR_EACH_PROCESS = 32
_RUNNER_IDLE_SECONDS = 120
_COPY_IDLE_SECONDS = 3600


@dataclass(eq=False)
class Holder:
    """A keeper or a runner. Whoever has made it busy may talk to it, and must end it if it was dropped."""

    process: Process
    position: Position
    edits: Delta = field(default_factory=Delta)
    is_busy: bool = True
    used_at: float = field(default_factory=time.monotonic)
    moves: int = 0
    growth: int = 0


@dataclass(eq=False)
class Copy:
    repo: Repository
    keeper: Holder
    size: int
    """In bytes. An estimate until it is ready."""
    is_ready: bool = False
    runners: list[Holder] = field(default_factory=list)
    forking: int = 0
    lost_at: Position | None = None
    """Where a runner was when it had to go, until the keeper has had its chance to follow."""
    used_at: float = field(default_factory=time.monotonic)

    @property
    def processes(self) -> int:
        """With room for a first runner, without which it would be of no use."""
        return 1 + max(len(self.runners) + self.forking, 1)

    @property
    def cost(self) -> int:
        return self.processes * (self.size + PROCESS_BYTES) + sum(runner.growth for runner in self.runners)


class Copies:
    def __init__(self, budget: int) -> None:
        self.budget = budget
        files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        self._most_processes = _MOST_PROCESSES
        if files != resource.RLIM_INFINITY:
            self._most_processes = min(_MOST_PROCESSES, files // _FILES_FOR_EACH_PROCESS)
        self._guard = threading.RLock()
        self._all: list[Copy] = []

    def all(self) -> list[Copy]:
        with self._guard:
            return list(self._all)

    def cost(self) -> int:
        with self._guard:
            return sum(copy.cost for copy in self._all)

    def add(self, copy: Copy) -> None:
        """Its keeper is busy, and room has been made."""
        with self._guard:
            self._all.append(copy)

    def claim(self, copy: Copy, holder: Holder) -> bool:
        """Make it busy, if it is idle and still there. It must then be released."""
        with self._guard:
            if holder.is_busy or copy not in self._all or holder not in (copy.keeper, *copy.runners):
                return False
            holder.is_busy = True
            return True

    def release(self, copy: Copy, holder: Holder, *, is_sound: bool = True) -> None:
        with self._guard:
            holder.is_busy = False
            if holder is copy.keeper and not is_sound:
                self.drop(lambda each: each is copy)
            if not is_sound or copy not in self._all:
                self._end(copy, holder)
            if not self._fits(0, 0):
                self.make_room(0, 0, math.inf)

    def make_room(self, size: int, processes: int, idle_since: float, spared: Copy | None = None) -> bool:
        """By giving up what nobody has used since then: spare runners first, and the longest unused first."""
        with self._guard:
            if size > self.budget:
                return False
            spare = [(copy, runner) for copy in self._all for runner in copy.runners if not runner.is_busy]
            for copy, runner in sorted(spare, key=lambda pair: pair[1].used_at):
                if runner.used_at < idle_since and not self._fits(size, processes):
                    self._end(copy, runner)
            for copy in sorted(self._all, key=lambda copy: copy.used_at):
                if copy is not spared and copy.used_at < idle_since and not self._fits(size, processes):
                    self._drop(copy)
            return self._fits(size, processes)

    def drop(self, is_unwanted: Callable[[Copy], bool]) -> None:
        """A query that is using one of them goes on."""
        with self._guard:
            for copy in list(filter(is_unwanted, self._all)):
                self._drop(copy)

    def end_unused(self) -> None:
        now = time.monotonic()
        with self._guard:
            self.drop(
                lambda copy: now - copy.used_at > _COPY_IDLE_SECONDS or not copy.keeper.process.is_alive()
            )
            for copy in self._all:
                for runner in sorted(copy.runners, key=lambda runner: runner.used_at)[:-1]:
                    if not runner.is_busy and now - runner.used_at > _RUNNER_IDLE_SECONDS:
                        self._end(copy, runner)

    @contextmanager
    def place_for_runner(self, copy: Copy, idle_since: float) -> Iterator[bool]:
        with self._guard:
            has_place = not copy.runners or self.make_room(copy.size + PROCESS_BYTES, 1, idle_since, copy)
            copy.forking += has_place
        try:
            yield has_place
        finally:
            with self._guard:
                copy.forking -= has_place

    def _fits(self, size: int, processes: int) -> bool:
        processes += sum(copy.processes for copy in self._all)
        return self.cost() + size <= self.budget and processes <= self._most_processes

    def _drop(self, copy: Copy) -> None:
        self._all.remove(copy)
        for holder in [*copy.runners, copy.keeper]:
            if not holder.is_busy:
                self._end(copy, holder)

    def _end(self, copy: Copy, holder: Holder) -> None:
        holder.process.end()
        with suppress(ValueError):
            copy.runners.remove(holder)
