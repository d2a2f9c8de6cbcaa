"""The resources that users create: orgs, repos and what is in them."""

from collections.abc import Iterable
from dataclasses import dataclass

from mms.model.clock import now
from mms.model.ids import CommitId
from mms.model.rdf_mapping import FLAG, IRI, MMS, NUMBER, OWN, TEXTS, TIME, Record, link, stored
from mms.rdf.terms import literal

DEFAULT_BRANCH = "master"
COMMIT_LINK = link("/commits/")


@dataclass(frozen=True, kw_only=True)
class Cluster(Record):
    """What is fixed when a store is set up. Its id is the root IRI."""

    TYPE = MMS + "Cluster"
    CONTAINER = "/"

    format: int = stored(OWN + "format", NUMBER)

    @property
    def path(self) -> str:
        return self.CONTAINER


@dataclass(frozen=True, kw_only=True)
class Described(Record):
    description: tuple[str, ...] = stored(OWN + "description", TEXTS, ())
    """The client's own predicates and objects, as written."""

    def derived(self, base: str) -> Iterable[str]:
        return self.description


@dataclass(frozen=True, kw_only=True)
class Resource(Described):
    etag: str = stored(MMS + "etag")
    created: int = stored(MMS + "created", TIME)
    created_by: str = stored(MMS + "createdBy", IRI)


@dataclass(frozen=True, kw_only=True)
class Org(Resource):
    TYPE = MMS + "Org"
    CONTAINER = "/orgs/"


@dataclass(frozen=True, kw_only=True)
class Holder(Resource):
    """A resource of an org that has graphs of its own."""

    org: str = stored(MMS + "org", link("/orgs/"))
    uid: str = stored(OWN + "uid")
    """Names its graphs, so that a later one with the same id shares nothing with this one."""

    @property
    def key(self) -> str:
        return f"{self.org}/{self.id}"

    @property
    def path(self) -> str:
        return f"{Org.CONTAINER}{self.org}{self.CONTAINER}{self.id}"


@dataclass(frozen=True, kw_only=True)
class Repo(Holder):
    TYPE = MMS + "Repo"
    CONTAINER = "/repos/"

    tags: tuple[str, ...] = stored(OWN + "tags", TEXTS, ())
    is_archived: bool = stored(OWN + "isArchived", FLAG, False)
    """A copy, for listings, of what the repo's own catalog says."""
    has_one_base: bool = stored(OWN + "hasOneBase", FLAG, False)
    """Relative IRIs are resolved against master's IRI. In an older repo, against each version's own."""

    def derived(self, base: str) -> Iterable[str]:
        return (*super().derived(base), *(f"<{OWN}tag> {literal(tag)}" for tag in self.tags))


@dataclass(frozen=True, kw_only=True)
class Collection(Holder):
    TYPE = MMS + "Collection"
    CONTAINER = "/collections/"

    members: tuple[str, ...] = stored(OWN + "members", TEXTS)
    """The paths of branches, locks and scratches."""
    voucher: tuple[str, ...] = stored(OWN + "voucher", TEXTS)
    """The user who chose the members, and then the groups that the user was in."""

    def derived(self, base: str) -> Iterable[str]:
        return (*super().derived(base), *(f"<{MMS}collects> <{base}{path}>" for path in self.members))


@dataclass(frozen=True, kw_only=True)
class DeletedRepo(Record):
    """The uid of a repo or a collection whose graphs are still to be dropped."""

    TYPE = OWN + "DeletedRepo"
    CONTAINER = "/deleted/"


@dataclass(frozen=True, kw_only=True)
class Ref(Resource):
    commit: CommitId = stored(MMS + "commit", COMMIT_LINK)


@dataclass(frozen=True, kw_only=True)
class Branch(Ref):
    TYPE = MMS + "Branch"
    CONTAINER = "/branches/"

    t: int = stored(OWN + "t", NUMBER)
    """The head watermark of the branch's nameservice record."""
    is_protected: bool = stored(OWN + "isProtected", FLAG, False)
    shapes: str | None = stored(OWN + "shapes", default=None)
    """Names the graph of the SHACL shapes that its head meets."""


@dataclass(frozen=True, kw_only=True)
class Lock(Ref):
    TYPE = MMS + "Lock"
    CONTAINER = "/locks/"

    expires_at: int | None = stored(OWN + "expiresAt", TIME, None)

    @property
    def namespace(self) -> str | None:
        namespace, colon, _ = self.id.partition(":")
        return namespace if colon else None

    @property
    def has_expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= now()


@dataclass(frozen=True, kw_only=True)
class Scratch(Resource):
    """A model without history. Its snapshot is all there is of it."""

    TYPE = MMS + "Scratch"
    CONTAINER = "/scratches/"

    snapshot: str = stored(OWN + "snapshot")
    sources: tuple[str, ...] = stored(OWN + "sources", TEXTS, ())
    """For the merge of a collection, the version of each member that it holds."""


@dataclass(frozen=True, kw_only=True)
class Artifact(Resource):
    TYPE = MMS + "Artifact"
    CONTAINER = "/artifacts/"

    content_type: str = stored(MMS + "contentType")
    size: int = stored(OWN + "size", NUMBER)
    digest: str = stored(OWN + "digest")


@dataclass(frozen=True, kw_only=True)
class Turn(Record):
    """A branch, promised to a writer that other processes keep overtaking. Or a store, to a restore."""

    TYPE = OWN + "Turn"
    CONTAINER = "/turns/"

    holder: str = stored(OWN + "holder")
    expires_at: int = stored(OWN + "expiresAt", TIME)
