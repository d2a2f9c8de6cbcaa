"""The resources that users create: orgs, repos and refs."""

from collections.abc import Iterable
from dataclasses import dataclass

from mms.model.ids import CommitId, now
from mms.model.mapping import IRI, MMS, NUMBER, OWN, TEXTS, TIME, Record, link, stored
from mms.rdf.terms import term_to_store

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
class Resource(Record):
    etag: str = stored(MMS + "etag")
    created: int = stored(MMS + "created", TIME)
    created_by: str = stored(MMS + "createdBy", IRI)
    description: tuple[str, ...] = stored(OWN + "description", TEXTS, ())
    """The client's own predicates and objects, as written."""

    def derived(self, base: str) -> Iterable[str]:
        return (" ".join(map(term_to_store, pair.split(" ", 1))) for pair in self.description)


@dataclass(frozen=True, kw_only=True)
class Org(Resource):
    TYPE = MMS + "Org"
    CONTAINER = "/orgs/"


@dataclass(frozen=True, kw_only=True)
class Repo(Resource):
    TYPE = MMS + "Repo"

    org: str = stored(MMS + "org", link("/orgs/"))
    uid: str = stored(OWN + "uid")
    """Names the repo's graphs, so that a later repo with the same id shares nothing with this one."""

    @property
    def key(self) -> str:
        return f"{self.org}/{self.id}"

    @property
    def path(self) -> str:
        return f"/orgs/{self.org}/repos/{self.id}"


@dataclass(frozen=True, kw_only=True)
class DeletedRepo(Record):
    """The uid of a repo whose graphs are still to be dropped."""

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
class Turn(Record):
    """A branch, promised to a writer that other processes keep overtaking."""

    TYPE = OWN + "Turn"
    CONTAINER = "/turns/"

    holder: str = stored(OWN + "holder")
    expires_at: int = stored(OWN + "expiresAt", TIME)
