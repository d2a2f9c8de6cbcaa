"""Commits, and the hash that chains them."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mms.model.delta import Delta
from mms.model.ids import SHORTEST_PREFIX, CommitId, iso_time, now
from mms.model.mapping import IRI, MMS, MMS_DATATYPE, NUMBER, OWN, TIME, Record, stored, text
from mms.model.resources import COMMIT_LINK

EMPTY_DIGEST = hashlib.sha256().hexdigest()


@dataclass(frozen=True, kw_only=True)
class Commit(Record):
    TYPE = MMS + "Commit"
    CONTAINER = "/commits/"

    id: CommitId = stored(MMS + "id")
    parent: CommitId | None = stored(MMS + "parent", COMMIT_LINK)
    author: str = stored(MMS + "createdBy", IRI)
    time: int = stored(MMS + "submitted", TIME)
    message: str = stored(MMS + "message", text(MMS_DATATYPE + "commitMessage"))
    added: int = stored(OWN + "added", NUMBER, 0)
    removed: int = stored(OWN + "removed", NUMBER, 0)
    digest: str = stored(OWN + "digest")
    """SHA-256 of the delta's text."""
    hash: str = stored(OWN + "hash")
    number: int = stored(OWN + "number", NUMBER)
    """Its place among all commits of the repo, from 0."""
    depth: int = stored(OWN + "depth", NUMBER)
    weight: int = stored(OWN + "weight", NUMBER)
    """The summed size of the deltas from the root to here."""

    @property
    def parents(self) -> tuple[CommitId, ...]:
        return () if self.parent is None else (self.parent,)

    @property
    def etag(self) -> str:
        return self.id

    def derived(self, base: str) -> Iterable[str]:
        return (
            f'<{MMS}etag> "{self.etag}"',
            f"<{MMS}data> <{base}{self.path}/data/>",
            f'<{OWN}prefix> "{self.id[:SHORTEST_PREFIX]}"',
        )


@dataclass(frozen=True, kw_only=True)
class History(Record):
    """How many commits a repo has. There is one such record."""

    TYPE = OWN + "History"
    CONTAINER = "/history/"

    id: str = stored(MMS + "id", default="all")
    length: int = stored(OWN + "length", NUMBER)


def new_commit(
    id_: CommitId, parent: Commit | None, number: int, author: str, message: str, delta: Delta, digest: str
) -> Commit:
    time = now() if parent is None else max(now(), parent.time + 1)
    counts = len(delta.added), len(delta.removed)
    return Commit(
        id=id_,
        parent=parent.id if parent else None,
        author=author,
        time=time,
        message=message,
        added=counts[0],
        removed=counts[1],
        digest=digest,
        hash=commit_hash([parent.hash] if parent else [], author, time, message, counts, digest),
        number=number,
        depth=parent.depth + 1 if parent else 0,
        weight=(parent.weight if parent else 0) + len(delta),
    )


def user_name(user: str) -> str:
    return user.partition("://")[2].partition("/users/")[2]


def commit_hash(
    parents: Sequence[str], author: str, time: int, message: str, counts: tuple[int, int], digest: str
) -> str:
    """Covers the author's name and not their IRI, so that it holds under any root."""
    fields = ["mms-commit-1", list(parents), user_name(author), iso_time(time), message, *counts, digest]
    return hashlib.sha256(json.dumps(fields, ensure_ascii=False, separators=(",", ":")).encode()).hexdigest()
