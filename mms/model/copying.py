"""Changed copies of records. A commit makes twenty, and `dataclasses.replace` takes five times as long."""

from typing import TYPE_CHECKING, TypeVar

__all__ = ["replace"]

T = TypeVar("T")

if TYPE_CHECKING:
    # Only this one has its arguments checked against the fields.
    from dataclasses import replace
else:

    def replace(record: T, /, **changes: object) -> T:
        """For a dataclass that keeps nothing but its fields, and has no `__post_init__`."""
        copy = object.__new__(type(record))
        copy.__dict__.update(record.__dict__, **changes)
        return copy
