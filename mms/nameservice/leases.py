"""Leases, kept in a record's status, that let one holder at a time do some work."""

from collections.abc import Callable
from typing import Any

from mms.model.clock import now
from mms.model.ids import new_key
from mms.nameservice.records import Address, Concern
from mms.nameservice.rules import Nameservice


class Lease:
    """The member `name` of the status is `{holder, acquired_at, refreshed_at, expires_at}`, in seconds."""

    def __init__(self, nameservice: Nameservice, address: Address, name: str, seconds: float) -> None:
        self._nameservice, self._address, self._name, self._seconds = nameservice, address, name, seconds
        self.holder = new_key()

    def is_held_in(self, status: Concern) -> bool:
        """One that has run out is still its holder's until another takes it over."""
        return bool(self._lease_in(status).get("holder") == self.holder)

    def acquire(self) -> bool:
        """False if another holder's lease has not run out."""

        def is_free(status: Concern) -> bool:
            expires_at = self._lease_in(status).get("expires_at")
            return (
                self.is_held_in(status)
                or not isinstance(expires_at, int | float)
                or expires_at <= now() / 1000
            )

        return self._set(
            is_free, lambda _: {"holder": self.holder, "acquired_at": now() / 1000, **self._term()}
        )

    def refresh(self) -> bool:
        """False if it has been taken over."""
        return self._set(self.is_held_in, lambda lease: lease | self._term())

    def release(self) -> bool:
        return self._set(self.is_held_in, lambda _: None)

    def _term(self) -> dict[str, float]:
        moment = now() / 1000
        return {"refreshed_at": moment, "expires_at": moment + self._seconds}

    def _lease_in(self, status: Concern) -> dict[str, Any]:
        lease = (status.payload or {}).get(self._name)
        return lease if isinstance(lease, dict) else {}

    def _set(self, may: Callable[[Concern], bool], make: Callable[[dict[str, Any]], Any]) -> bool:
        def change(status: Concern) -> Concern | None:
            if not may(status):
                return None
            payload = {name: value for name, value in (status.payload or {}).items() if name != self._name}
            lease = make(self._lease_in(status))
            return Concern(status.v + 1, payload | ({self._name: lease} if lease else {}))

        return self._nameservice.update(self._address, "status", change).is_updated
