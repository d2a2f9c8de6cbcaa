"""Fairness between the transactions of different processes.

They race for a catalog's version, and a process whose plans take longer than another's pauses would never
win. So one that keeps losing claims the catalog, by a write that needs no version. The transactions of all
others require that there is no claim. No guarantee rests on it, so any may remove one that lasts too long.
"""

from contextlib import suppress
from time import monotonic, sleep

from mms.errors import StoreUnavailable
from mms.model.ids import new_key
from mms.model.rdf_mapping import OWN
from mms.rdf.terms import Triple
from mms.store.interface import Graph, Pattern, Store, Write

GRAPH = OWN + "claims"

_LOSSES_BEFORE_CLAIMING = 3
_PATIENCE_SECONDS = 1
_POLL_SECONDS = 0.01


class Claims:
    """Those on one catalog. Only the thread that has the catalog's turn may call it."""

    def __init__(self, store: Store, catalog: Graph) -> None:
        self._store, self._any = store, Pattern(GRAPH, f"<{catalog}>")
        self._own: Triple | None = None
        self._losses = 0
        """In a row. An operation that is overtaken often starts anew, with another transaction."""

    def guard(self, write: Write) -> None:
        """A transaction ends this process's claim, and fails on another's."""
        if self._own:
            write.deletions[GRAPH].append(self._own)
            write.afterwards.append(self._forget)
        elif self._store.is_shared:
            write.requires_none.append(self._any)

    def lose(self) -> bool:
        """Returns once the catalog is worth another try. True if another process had claimed it."""
        if not self._store.is_shared:
            return False
        self._losses += 1
        had_to_wait = self._wait_for_others()
        if self._losses >= _LOSSES_BEFORE_CLAIMING:
            self._claim()
        return had_to_wait

    def end(self) -> None:
        """This process no longer needs a turn."""
        self._losses = 0
        if self._own:
            self._remove(self._own)
            self._forget()

    def _claim(self) -> None:
        write = Write(requires_none=[self._any])
        write.insertions[GRAPH].append(claim := f'{self._any.subject} <{OWN}claim> "{new_key()}"')
        # If the store fails here, that is no news about the caller's own change.
        with suppress(StoreUnavailable):
            if self._store.write(write):
                self._own, self._losses = claim, 0

    def _wait_for_others(self) -> bool:
        if (claim := self._found()) in (None, self._own):
            return False
        deadline = monotonic() + _PATIENCE_SECONDS
        while claim and self._found() == claim:
            if monotonic() >= deadline:
                self._remove(claim)
                break
            sleep(_POLL_SECONDS)
        return True

    def _found(self) -> Triple | None:
        return next((triple for _, triple in self._store.find([self._any])), None)

    def _remove(self, claim: Triple) -> None:
        write = Write(requires=[(GRAPH, claim)])
        write.deletions[GRAPH].append(claim)
        with suppress(StoreUnavailable):
            self._store.write(write)

    def _forget(self) -> None:
        self._own = None
