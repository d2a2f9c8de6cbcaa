"""The records that say which graphs hold which version."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from mms.model.clock import now
from mms.model.ids import CommitId
from mms.model.rdf_mapping import FLAG, NUMBER, OWN, TEXTS, TIME, Record, stored
from mms.model.resources import COMMIT_LINK

Kind: TypeAlias = Literal["model", "staging", "scratch", "draft"]
Literals: TypeAlias = Literal["plain", "unusual"]


@dataclass(frozen=True, kw_only=True)
class Family(Record):
    """A base, shared by snapshots. Each of them holds every triple of it."""

    TYPE = OWN + "Family"
    CONTAINER = "/families/"

    size: int = stored(OWN + "size", NUMBER)
    stamp: str = stored(OWN + "stamp")
    """Changes whenever the base does."""


@dataclass(frozen=True, kw_only=True)
class Snapshot(Record):
    """The base of a family, plus an overlay that is disjoint from it.

    A commit has at most one `model` snapshot, which readers use. A `staging` snapshot is the twin of a
    branch's head. A `scratch` one is no cache, but a scratch's only content. A `draft` is private to the
    operation that is building it.
    """

    TYPE = OWN + "Snapshot"
    CONTAINER = "/snapshots/"

    kind: Kind = stored(OWN + "kind")
    family: str = stored(OWN + "family")
    size: int = stored(OWN + "size", NUMBER)
    """Triples in base and overlay together."""
    stamp: str = stored(OWN + "stamp")
    """Changes whenever the content does, but not when triples only move between base and overlay."""
    literals: Literals | None = stored(OWN + "literals", default=None)
    """Whether any `is_unusual`. It may still say so once they are gone. Format 1 has None."""
    commit: CommitId | None = stored(OWN + "commit", COMMIT_LINK, None)
    weight: int = stored(OWN + "weight", NUMBER, 0)
    """That of the commit."""
    branch: str | None = stored(OWN + "branch", default=None)
    """Whose twin a staging snapshot is."""
    expires_at: int | None = stored(OWN + "expiresAt", TIME, None)
    """The end of the grace period, or of a draft's lease. None while a ref holds the snapshot."""
    is_wanted: bool = stored(OWN + "isWanted", FLAG, False)
    """Its grace period has another cause than a child commit, so it is not recycled."""
    holder: str | None = stored(OWN + "holder", default=None)
    """Names the operation that a draft belongs to."""
    pending: tuple[str, ...] = stored(OWN + "pending", TEXTS, ())
    """Further graphs that a draft is writing. They are garbage if the draft is."""

    @property
    def has_expired(self) -> bool:
        return self.expires_before(now() + 1)

    def expires_before(self, moment: int) -> bool:
        return self.expires_at is not None and self.expires_at < moment

    @property
    def is_free(self) -> bool:
        return self.kind == "model" and self.expires_at is not None


@dataclass(frozen=True, kw_only=True)
class Promise(Record):
    """A commit whose snapshot went before its grace period ended. It is rebuilt if somebody asks."""

    TYPE = OWN + "Promise"
    CONTAINER = "/promises/"

    expires_at: int = stored(OWN + "expiresAt", TIME)


@dataclass(frozen=True, kw_only=True)
class Garbage(Record):
    """Graphs that nothing will ever refer to again."""

    TYPE = OWN + "Garbage"
    CONTAINER = "/garbage/"

    graphs: tuple[str, ...] = stored(OWN + "graphs", TEXTS)
