"""The rules of a nameservice, which are the same on every backend."""

import random
import time
from collections.abc import Callable
from typing import NamedTuple

from mms.errors import AlreadyExists, BadInput, Busy, Conflict, NotFound
from mms.nameservice.backends.interface import Backend
from mms.nameservice.records import JOB, LEDGER, Address, Concern, Entry

_ATTEMPTS = 12


class Pushed(NamedTuple):
    """A conflict is a result and not an error, since concurrent writers must expect it."""

    is_updated: bool
    actual: Concern


class Nameservice:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def lookup(self, address: Address) -> Entry | None:
        return self._backend.lookup(address)

    def get(self, address: Address) -> Entry:
        if entry := self.lookup(address):
            return entry
        raise NotFound(
            f"the nameservice has no record {address}", hint="Check the address, or list the records."
        )

    def entries(self, kind: str | None = None, source_type: str | None = None) -> list[Entry]:
        """By address. The records of jobs are listed only when that kind is asked for."""
        found = (entry for entry in self._backend.entries(kind) if kind or entry.meta["kind"] != JOB)
        matching = (entry for entry in found if source_type in (None, entry.meta["source_type"]))
        return sorted(matching, key=lambda entry: entry.address)

    def register(self, entry: Entry) -> Entry:
        """Begin a record, or revive a retracted one with watermarks that go on from where they were."""
        if self._backend.create(entry):
            return entry
        old = self.get(entry.address)
        is_revived = old.meta["retracted"] and self._backend.swap_meta(entry.address, old.meta, entry.meta)
        is_unfinished = old.says_retracted and not old.meta["retracted"] and _is_same_source(old, entry)
        if not (is_revived or is_unfinished):
            raise AlreadyExists(f"the nameservice already has a record {entry.address}")
        return self._follow(old, entry.after)

    def retract(self, address: Address) -> Entry:
        """The record stays, so that its watermarks never start again. A repeat finishes a cut-off call."""
        while not (old := self.get(address)).meta["retracted"]:
            self._backend.swap_meta(address, old.meta, old.retracted().meta)
        return old if old.says_retracted else self._follow(old, Entry.retracted)

    def push(
        self, address: Address, name: str, expected: Concern, new: Concern, *, is_rebuild: bool = False
    ) -> Pushed:
        """Compare and set. The watermark must rise, but a rebuilt index may keep its own."""
        expected.checked()
        if new.checked().v < expected.v + (not (is_rebuild and name == "index")):
            return Pushed(False, self._live(address, name))
        return self.update(address, name, lambda actual: new if actual.is_same(expected) else None)

    def advance(self, address: Address, name: str, new: Concern, *, is_rebuild: bool = False) -> Pushed:
        """Set a concern from whatever it is, if that raises its watermark or rebuilds an index."""
        highest = new.checked().v - (not (is_rebuild and name == "index"))
        return self.update(address, name, lambda actual: new if actual.v <= highest else None)

    def update(self, address: Address, name: str, change: Callable[[Concern], Concern | None]) -> Pushed:
        """Replace a concern by what `change` makes of it, unless that is None. Retries are bounded."""
        for attempt in range(_ATTEMPTS):
            if (new := change(actual := self._live(address, name))) is None:
                return Pushed(False, actual)
            if new.is_same(actual) or self._backend.swap(address, name, actual, new):
                return Pushed(True, new)
            time.sleep(random.uniform(0, 0.002 * 1.6**attempt))
        raise Busy(f"the {name} of {address} was changed by others {_ATTEMPTS} times in a row")

    def _live(self, address: Address, name: str) -> Concern:
        if (entry := self.get(address)).meta["retracted"]:
            raise Conflict(f"the record {address} is retracted", hint="Register it again first.")
        if name == "head" and entry.meta["kind"] != LEDGER:
            raise BadInput(f"{address} is no ledger, so it has no head")
        return entry.concern(name)

    def _follow(self, old: Entry, change: Callable[[Entry], Entry]) -> Entry:
        """Bring the concerns in line with meta fields that have just changed. The status is last."""
        for name in ("head", "index", "config", "status"):
            while (new := change(old).concerns[name]) != old.concerns[name]:
                if self._backend.swap(old.address, name, old.concerns[name], new):
                    break
                old = self.get(old.address)
        return self.get(old.address)


def _is_same_source(one: Entry, other: Entry) -> bool:
    return all(one.meta[name] == other.meta[name] for name in ("kind", "source_type", "dependencies"))
