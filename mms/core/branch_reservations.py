"""Fairness between the writers of different processes.

Within a process, a branch's writers queue. Across processes they race, and a slow one would always lose to a
stream of quick ones. So a writer that keeps being overtaken reserves the branch, under a short lease.
"""

import random
import time
from contextlib import ExitStack, suppress
from typing import Self

from mms.concurrency.heartbeat import heartbeat
from mms.errors import MmsError
from mms.model.clock import after, now
from mms.model.ids import new_key
from mms.model.resources import Turn
from mms.records.catalog import Catalog, Moved, Records, State, Transaction

_LEASE_SECONDS = 2
_LOSSES_BEFORE_RESERVING = 2
_POLL_SECONDS = 0.01


class Reservation:
    def __init__(self, catalog: Catalog, branch: str) -> None:
        self._catalog, self._branch = catalog, branch
        self._name = new_key()
        self._losses = 0
        self._reservation = ExitStack()
        self._has_reserved = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.give_up()

    @property
    def is_due(self) -> bool:
        return self._losses >= _LOSSES_BEFORE_RESERVING

    def lose(self) -> None:
        self._losses += 1

    def give_up(self) -> None:
        """Before the writer waits for others of its own process, who would else wait for it."""
        if self._has_reserved:
            self._has_reserved = False
            self._reservation.close()

    def wait_for_turn(self) -> State:
        state = self._catalog.current() if self._losses else self._catalog.cached()
        while self._is_reserved_by_other(state) or not self._reserve_if_due():
            self._losses = _LOSSES_BEFORE_RESERVING
            time.sleep(random.uniform(0, 2 * _POLL_SECONDS))
            state = self._catalog.current()
        return self._catalog.cached()

    def finish(self, txn: Transaction) -> None:
        """Part of the commit's transaction."""
        if self._is_reserved_by_other(txn):
            raise Moved
        if turn := txn.get(Turn, self._branch):
            txn.delete(turn)

    def _is_reserved_by_other(self, records: Records) -> bool:
        turn = records.get(Turn, self._branch)
        return turn is not None and turn.holder != self._name and turn.expires_at > now()

    def _reserve_if_due(self) -> bool:
        """False if another writer was quicker."""
        if not self.is_due:
            return True
        if not self._has_reserved:
            self._has_reserved = True
            self._reservation.callback(self._delete_turn)
            self._reservation.enter_context(heartbeat(_LEASE_SECONDS, self._renew))
        return self._catalog.transact(lambda txn: not self._is_reserved_by_other(txn) and self._put(txn))

    def _put(self, txn: Transaction) -> bool:
        return bool(txn.put(Turn(id=self._branch, holder=self._name, expires_at=after(_LEASE_SECONDS))))

    def _own(self, records: Records) -> Turn | None:
        turn = records.get(Turn, self._branch)
        return turn if turn and turn.holder == self._name else None

    def _renew(self) -> None:
        self._catalog.transact(lambda txn: self._own(txn) and self._put(txn))

    def _delete_turn(self) -> None:
        def plan(txn: Transaction) -> None:
            if turn := self._own(txn):
                txn.delete(turn)

        # If the store fails here, the lease runs out instead.
        with suppress(MmsError):
            if self._own(self._catalog.cached()):
                self._catalog.transact(plan)
