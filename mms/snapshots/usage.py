"""What this process knows of its own use of a repo's snapshots. No guarantee rests on any of it."""

import threading
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from mms.model.snapshot import Snapshot

_ALL_HEADS = "heads"


class Usage:
    def __init__(self) -> None:
        self.drafts: set[str] = set()
        """The holders of the drafts that are being worked on."""
        self.copied: Counter[str] = Counter()
        """For each family, the rows that were written only to keep snapshots apart."""
        self.queried: defaultdict[str, float] = defaultdict(float)
        """For each stamp, the seconds spent on queries over two graphs."""
        self.unfoldable: dict[str, frozenset[str]] = {}
        """For each family, the stamps of its members when it was last folded."""
        self.streaks: Counter[str] = Counter()
        """For each branch, the commits in a row whose parents nobody else was using."""
        self.is_short_of_spares = False
        """A commit has used up a spare snapshot, which is dear to replace, and has left none."""
        self._guard = threading.Lock()
        self._pins: Counter[str | None] = Counter()

    @contextmanager
    def pinned(self, commit: str | None) -> Iterator[None]:
        """Spare readers a retry, by not recycling or expiring this commit's snapshot meanwhile."""
        with self._guard:
            self._pins[commit] += 1
        try:
            yield
        finally:
            with self._guard:
                self._pins[commit] -= 1
                if not self._pins[commit]:
                    del self._pins[commit]

    def building(self) -> AbstractContextManager[None]:
        """Keep every head's snapshot from being moved in place, while one is chosen as a source."""
        return self.pinned(_ALL_HEADS)

    @property
    def is_building(self) -> bool:
        return self.is_pinned(_ALL_HEADS)

    def has_paid_for_a_base(self, snapshot: Snapshot) -> bool:
        """Whether sharing has cost as many rows as a base of its own would."""
        return self.copied[snapshot.family] > snapshot.size

    def is_pinned(self, commit: str | None) -> bool:
        return commit in self._pins
