"""The records that say which graphs hold which version."""

from dataclasses import dataclass
from functools import cache, reduce
from operator import or_
from typing import Literal, TypeAlias

from mms.model.clock import now
from mms.model.ids import CommitId, new_key
from mms.model.rdf_mapping import FLAG, NUMBER, OWN, TEXTS, TIME, Codec, Record, stored
from mms.model.resources import COMMIT_LINK
from mms.rdf.terms import literal, text_of
from mms.rdf.traits import Traits

Kind: TypeAlias = Literal["model", "staging", "scratch", "extract", "draft"]

_MARK = "m"


def new_stamp() -> str:
    """For a snapshot. Its mark tells that no release of format 1 has changed the content since."""
    return new_key() + _MARK


@cache
def _words(traits: Traits) -> str:
    return literal(" ".join(str(trait.name).lower() for trait in traits or [Traits.PLAIN]))


_TRAITS = Codec(
    lambda traits, base: _words(traits),
    lambda term, base: reduce(or_, (Traits[word] for word in text_of(term).upper().split())),
)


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
    branch's head. A `scratch` one is no cache, but a scratch's only content. An `extract` has
    a commit's change or part of a version. A `draft` is private to the operation that is building it.
    """

    TYPE = OWN + "Snapshot"
    CONTAINER = "/snapshots/"

    kind: Kind = stored(OWN + "kind")
    family: str = stored(OWN + "family")
    size: int = stored(OWN + "size", NUMBER)
    """Triples in base and overlay together."""
    stamp: str = stored(OWN + "stamp")
    """Changes whenever the content does, but not when triples only move between base and overlay."""
    traits: Traits | None = stored(OWN + "literals", _TRAITS, None)
    """It keeps a trait even once the triples that had it are gone. None until it is upgraded."""
    named: int = stored(OWN + "named", NUMBER, 0)
    """Triples in named graphs."""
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
    """Names the operation that a draft belongs to, or what an extract has."""
    pending: tuple[str, ...] = stored(OWN + "pending", TEXTS, ())
    """Further graphs that a draft is writing. They are garbage if the draft is."""

    @property
    def is_outdated(self) -> bool:
        """Its literals may lack their masks."""
        return self.traits is None or not self.stamp.endswith(_MARK)

    @property
    def present_traits(self) -> Traits:
        """With GRAPHS only while it has a named graph."""
        traits = Traits.UNUSUAL if self.traits is None else self.traits
        return traits if self.named else traits & ~Traits.GRAPHS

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
