"""The background work for the readers of the embedded store."""

import logging
import math
import threading
import time
import weakref
from collections.abc import Callable, Sequence

from mms.errors import MmsError
from mms.model.snapshot import Snapshot
from mms.readers.checkpoints import Checkpoints
from mms.readers.copies import Copies
from mms.readers.lending import let_keepers_follow
from mms.readers.plain_runners import PlainRunners
from mms.readers.processes import Lost
from mms.readers.warming import Warming
from mms.records.catalog import CatalogGone, State
from mms.records.repository import Repository
from mms.store.interface import LocalStore

_log = logging.getLogger(__name__)

SMALL_TRIPLES = 300
"""A smaller version is sent to a runner with its query, which is quicker than to make a checkpoint."""

_TICK_SECONDS = 0.5
_REST_SECONDS = 5
"""Between checkpoints that nobody has asked for. Each makes the store write a few small tables."""
_REST_FOR_EACH_SECOND = 50
_RENEW_SECONDS = 300


class Upkeep:
    def __init__(
        self, store: LocalStore, repos: Callable[[], Sequence[Repository]], runners: PlainRunners, budget: int
    ) -> None:
        self.copies = Copies(budget)
        self.warming = Warming(self.copies, store, runners.nursery)
        self.checkpoints = Checkpoints(store, self._stamps)
        self.wake, self._closing = threading.Event(), threading.Event()
        self._store, self._repos, self._runners = store, repos, runners
        self._writes, self._prepared_for = store.writes, -1
        # The thread must not keep a service alive that nobody else refers to.
        arguments = weakref.ref(self), self.wake, self._closing
        self._thread = threading.Thread(target=_keep_ticking, args=arguments, name="mms-readers", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """The nursery is closed too, which cuts short a load that is under way."""
        self._closing.set()
        self.wake.set()
        self._runners.nursery.close()
        self._thread.join()
        self.copies.drop(lambda copy: True)

    def tick(self) -> bool:
        """Returns whether the store is still open."""
        with self._store.kept_open:
            if is_open := self._store.is_open:
                self._work()
        if not is_open:
            self.copies.drop(lambda copy: True)
            self._runners.end_unneeded(None)
        return is_open

    def _work(self) -> None:
        repos = self._repos()
        self.copies.drop(lambda copy: copy.repo not in repos)
        self.copies.end_unused()
        let_keepers_follow(self.copies)
        self._runners.end_unneeded(self.checkpoints.newest)
        self.checkpoints.remove_outdated()
        if self.warming.is_due():
            self.wake.set()
            self.warming.warm_one()
        else:
            self._prepare_for_cold_queries()

    def _prepare_for_cold_queries(self) -> None:
        """Once writers pause, so that the first query of a version finds a checkpoint open."""
        was_quiet, self._writes = self._writes == self._store.writes, self._store.writes
        newest = self.checkpoints.newest
        age = time.monotonic() - newest.made_at if newest else math.inf
        if newest and age > _RENEW_SECONDS:
            self.checkpoints.give_up(newest)
            newest, self._prepared_for = None, -1
        rest = max(_REST_SECONDS, _REST_FOR_EACH_SECOND * newest.seconds) if newest else 0
        if not was_quiet or self._prepared_for == self._writes or age < rest:
            return
        self._prepared_for = self._writes
        large = {each.stamp for each in _finished(self._states()) if each.size > SMALL_TRIPLES}
        if large and not (newest and large <= newest.stamps):
            checkpoint = self.checkpoints.acquire(None)
            try:
                self._runners.prepare(checkpoint)
            finally:
                self.checkpoints.release(checkpoint)

    def _stamps(self) -> set[str]:
        states = self._states()
        return {snapshot.stamp for snapshot in _finished(states)} | {state.version for state in states}

    def _states(self) -> list[State]:
        states = []
        for repo in self._repos():
            try:
                states.append(repo.catalog.cached())
            except CatalogGone:
                continue
        return states


def _finished(states: list[State]) -> list[Snapshot]:
    """A draft has its stamp before it has its content."""
    snapshots = (snapshot for state in states for snapshot in state.all(Snapshot).values())
    return [each for each in snapshots if each.kind in ("model", "scratch")]


def _keep_ticking(reference: "weakref.ref[Upkeep]", wake: threading.Event, closing: threading.Event) -> None:
    while not closing.is_set():
        wake.wait(_TICK_SECONDS)
        wake.clear()
        try:
            if closing.is_set() or (upkeep := reference()) is None or not upkeep.tick():
                return
        except (Lost, MmsError) as error:
            if not closing.is_set():
                _log.warning("the readers' upkeep is put off: %s", error)
        except Exception:
            _log.exception("the readers' upkeep failed")
        upkeep = None
