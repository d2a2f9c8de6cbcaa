"""Commits, and the hash that chains them."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

from mms.errors import TooLarge
from mms.model.clock import iso_time
from mms.model.copying import replace
from mms.model.delta import Delta
from mms.model.ids import SHORTEST_PREFIX, CommitId
from mms.model.rdf_mapping import FLAG, IRI, MMS, MMS_DATATYPE, NUMBER, OWN, TIME, Record, stored, text
from mms.model.resources import COMMIT_LINK, Described
from mms.rdf.named_graphs import beyond_one_graph

LONGEST_MESSAGE = 65_536
EMPTY_DIGEST = hashlib.sha256().hexdigest()

_as_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


@dataclass(frozen=True, kw_only=True)
class Commit(Described):
    TYPE = MMS + "Commit"
    CONTAINER = "/commits/"

    id: CommitId = stored(MMS + "id")
    parent: CommitId | None = stored(MMS + "parent", COMMIT_LINK)
    """The commit that the delta applies to."""
    merged: CommitId | None = stored(OWN + "merged", COMMIT_LINK, None)
    """The second parent of a merge."""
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
    """Like the weight, it counts first parents only."""
    weight: int = stored(OWN + "weight", NUMBER)
    """The summed size of the deltas from the root to here."""
    revision: str | None = stored(OWN + "revision", default=None)
    """Its ETag, once its description has been changed."""
    packing: str = stored(OWN + "packing", default="")
    """Ends the name of the delta's graph, where the commit's id may have named another."""
    shortcut: str | None = stored(OWN + "shortcut", default=None)
    """The digest of a second delta, from the merged commit. It is kept if it is small."""
    bindings: int | None = stored(OWN + "bindings", NUMBER, None)
    """The id of the record of its prefixes, or 0 for none. By default, the last one up to its own number."""
    needs_format_2: bool = stored(OWN + "needsFormat2", FLAG, False)
    """Its delta has a named graph or a term of RDF 1.2."""

    @property
    def parents(self) -> tuple[CommitId, ...]:
        return tuple(parent for parent in (self.parent, self.merged) if parent)

    @property
    def size(self) -> int:
        return self.added + self.removed

    @property
    def etag(self) -> str:
        return self.revision or self.id

    def placed_on(self, parent: "Commit | None" = None, merged: "Commit | None" = None) -> "Commit":
        """With everything that follows from its parents worked out anew."""
        counts, hashes = (self.added, self.removed), [found.hash for found in (parent, merged) if found]
        return replace(
            self,
            parent=parent.id if parent else None,
            merged=merged.id if merged else None,
            hash=commit_hash(hashes, self.author, self.time, self.message, counts, self.digest),
            depth=parent.depth + 1 if parent else 0,
            weight=(parent.weight if parent else 0) + sum(counts),
        )

    def with_delta(self, delta: Delta, digest: str) -> "Commit":
        is_new = any(beyond_one_graph(chain(delta.added, delta.removed)))
        added, removed = len(delta.added), len(delta.removed)
        return replace(self, added=added, removed=removed, digest=digest, needs_format_2=is_new)

    def derived(self, base: str) -> Iterable[str]:
        return (
            *super().derived(base),
            f'<{MMS}etag> "{self.etag}"',
            f"<{MMS}data> <{base}{self.path}/data/>",
            f'<{OWN}prefix> "{self.id[:SHORTEST_PREFIX]}"',
        )


@dataclass(frozen=True, kw_only=True)
class History(Record):
    """The state of a repo's log. There is one such record."""

    TYPE = OWN + "History"
    CONTAINER = "/history/"

    id: str = stored(MMS + "id", default="all")
    length: int = stored(OWN + "length", NUMBER)
    """The next commit's number. A squash leaves gaps below it."""
    epoch: str = stored(OWN + "epoch", default="")
    """Changes whenever a stored commit does, by a squash or a new description."""
    indexed: int = stored(OWN + "indexed", NUMBER, 0)
    """The index of elements covers the commits with lower numbers."""
    is_archived: bool = stored(OWN + "isArchived", FLAG, False)


def new_commit(id_: CommitId, author: str, time: int, message: str = "") -> Commit:
    """An empty root commit, until it is given a delta, a number and a parent."""
    return unplaced_commit(id_, author, time, message).placed_on()


def unplaced_commit(id_: CommitId, author: str, time: int, message: str) -> Commit:
    """It has no hash yet."""
    return Commit(
        id=id_,
        parent=None,
        author=author,
        time=time,
        message=message,
        digest=EMPTY_DIGEST,
        hash="",
        number=0,
        depth=0,
        weight=0,
    )


def checked_message(message: str) -> str:
    if len(message) > LONGEST_MESSAGE:
        raise TooLarge(f"the message is over the limit of {LONGEST_MESSAGE:,} characters")
    return message


def user_name(user: str) -> str:
    return user.partition("://")[2].partition("/users/")[2]


def commit_hash(
    parents: Sequence[str], author: str, time: int, message: str, counts: tuple[int, int], digest: str
) -> str:
    """Covers the author's name and not their IRI, so that it holds under any root."""
    fields = ["mms-commit-1", list(parents), user_name(author), iso_time(time), message, *counts, digest]
    return hashlib.sha256(_as_json(fields).encode()).hexdigest()
