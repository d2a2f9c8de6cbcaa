"""What a nameservice needs from the place that keeps its records."""

from collections.abc import Iterable
from typing import Any, Protocol

from mms.nameservice.records import Address, Concern, Entry


class Backend(Protocol):
    """Any number of threads and processes may use one at once. A failure raises StoreUnavailable.

    Each change is atomic and durable. Changes to different concerns, or to a concern and the meta fields,
    never make one another fail. The rules for watermarks are not a backend's business.
    """

    def lookup(self, address: Address) -> Entry | None:
        """With every change that was acknowledged before the call."""

    def entries(self, kind: str | None) -> Iterable[Entry]:
        """All records, or those of one kind, retracted ones too. A very new one may be missing."""

    def create(self, entry: Entry) -> bool:
        """Store a whole record. False, with nothing changed, if the address has one."""

    def swap(self, address: Address, name: str, expected: Concern, new: Concern) -> bool:
        """Replace a concern if watermark and payload are as expected. `new` differs from `expected`."""

    def swap_meta(self, address: Address, expected: dict[str, Any], new: dict[str, Any]) -> bool:
        """Replace the meta fields if they are as expected. `new` differs from `expected`."""
