"""Commits of queued writers that share one transaction, and so one sync."""

import threading
import time

from mms.errors import MmsError, OutcomeUnknown
from mms.model.copying import replace
from mms.model.delta import Delta
from mms.records.catalog import Moved
from mms.versioning.changes.unpublished import Unpublished
from mms.versioning.publishing import Prepared, Published, Publisher

_MOST_COMMITS = 32
_MOST_CHARACTERS = 500_000
_PATIENCE_SECONDS = 0.1
"""The longest that a commit waits for the writers after it."""


class Spoilt(Exception):
    """Nothing of the batch was published. The fault may be another writer's, so each must try alone."""


class CommitBatch:
    """Each commit was worked out on top of those before it. None shows until all are on disk."""

    def __init__(self, publisher: Publisher) -> None:
        self.publisher = publisher
        self.branch, self.edits = publisher.seen, Unpublished()
        """Both are as the last commit leaves them."""
        self._commits: list[Prepared] = []
        self._room, self._deadline = _MOST_CHARACTERS, time.monotonic() + _PATIENCE_SECONDS
        self._guard, self._is_open, self._is_over = threading.Lock(), True, threading.Event()
        self._result: list[Published] | BaseException = []

    @property
    def has_room(self) -> bool:
        return self._is_open and len(self._commits) < _MOST_COMMITS

    def join(self, prepared: Prepared) -> int | None:
        """The commit's place, or None if it is too large or too late."""
        delta = prepared.effect.delta
        if len(delta) > self._room or not prepared.is_inline:
            return None
        characters = _characters(delta) + len(prepared.commit.message)
        with self._guard:
            if not self.has_room or characters > self._room:
                return None
            self._room -= characters
            self._commits.append(prepared)
            self.edits.extend(delta)
            self.branch = replace(self.branch, commit=prepared.commit.id, etag=prepared.commit.id)
            return len(self._commits) - 1

    def finish(self) -> None:
        with self._guard:
            was_open, self._is_open = self._is_open, False
        if not was_open:
            self._is_over.wait()
            return
        try:
            with self.publisher.head.draft:
                self._result = self.publisher.new_commits(self._commits, self.edits.delta)
        # A panic of the engine is no Exception, and must not leave the others waiting.
        except BaseException as error:
            self._result = error
        self._is_over.set()

    def wait_for(self, place: int) -> Published:
        """Raises Moved or Spoilt if nothing was published, and OutcomeUnknown if that cannot be told."""
        if not self._is_over.wait(self._deadline - time.monotonic()):
            self.finish()
        if isinstance(result := self._result, list):
            return result[place]
        if isinstance(result, Moved):
            raise Moved
        if isinstance(result, OutcomeUnknown):
            raise OutcomeUnknown(result.detail) from result
        if isinstance(result, MmsError) or not self.publisher.has_sent:
            raise Spoilt from result
        raise OutcomeUnknown("the transaction that had this commit failed unexpectedly") from result


def _characters(delta: Delta) -> int:
    return sum(map(len, delta.added)) + sum(map(len, delta.removed))
