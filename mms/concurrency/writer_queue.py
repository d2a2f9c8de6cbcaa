"""A queue of writers, in which each may leave its work to be finished together with that of the next."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from mms.concurrency.fair_mutex import FairMutex


class Batch(Protocol):
    @property
    def has_room(self) -> bool: ...

    def finish(self) -> None:
        """Returns once all its work has succeeded or failed. Any thread may call it, and more than once."""


class WriterQueue(FairMutex):
    """Whoever enters it as a mutex finds all earlier work finished."""

    batch: Batch | None = None
    """What earlier writers have left. It belongs to whoever has the turn."""

    def __enter__(self) -> None:
        self.acquire()
        self.finish_batch()

    @contextmanager
    def turn(self, *, goes_first: bool = False) -> Iterator[None]:
        """With the batch still open. It stays open afterwards only for a writer that is already waiting."""
        self.acquire(goes_first=goes_first)
        try:
            yield
        finally:
            if self.batch and not (self.waiting and self.batch.has_room):
                self.finish_batch()
            self.__exit__()

    def finish_batch(self) -> None:
        if batch := self.batch:
            self.batch = None
            batch.finish()
