"""Any resource by its path: one, or a page of a container's members."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mms.core.service import OpenRepo, Service, holder_in, record_in
from mms.core.version_names import commit_named, lock_in
from mms.errors import BadInput, PreconditionFailed
from mms.model.access import Group, Policy
from mms.model.commit import Commit
from mms.model.conditions import ANY_TAG, Conditions
from mms.model.resources import Artifact, Branch, Collection, Holder, Lock, Org, Ref, Repo, Resource, Scratch
from mms.model.rights import Rights
from mms.records.catalog import Catalog, Records
from mms.records.commit_log import history_in
from mms.versioning.locks import live_refs, locks_of

_KINDS: dict[str, type[Resource]] = {
    kind.CONTAINER.strip("/"): kind
    for kind in (Org, Repo, Collection, Group, Policy, Branch, Lock, Scratch, Artifact)
}
_COMMITS_AT_ONCE = 500


class Place:
    """Where the resource at a path is kept. A container's path ends in a slash."""

    def __init__(self, service: Service, path: str) -> None:
        _, *segments = path.split("/")
        self.path, (self.container, self.id) = path, segments[-2:]
        self.org = segments[1] if len(segments) > 2 else None
        self.repo: OpenRepo | None = service.repo(segments[1], segments[3]) if len(segments) > 4 else None
        self.catalog: Catalog = self.repo.catalog if self.repo else service.cluster
        self.base = self.repo.iri if self.repo else service.root
        self.records: Records = self.catalog.cached() if self.repo else self.catalog.current()

    def find(self, records: Records | None = None) -> Resource | Commit:
        records = records or self.records
        if self.repo and self.container == "commits":
            return commit_named(self.repo, self.id)
        if self.repo and self.container == "locks":
            return lock_in(records, self.repo, self.id)
        kind = _KINDS[self.container]
        if self.org and issubclass(kind, Holder):
            return holder_in(records, kind, self.org, self.id)
        return record_in(records, kind, self.id)

    def path_of(self, record: Resource | Commit) -> str:
        return (self.repo.path if self.repo else "") + record.path


class Paging(NamedTuple):
    limit: int | None = None
    after: str | None = None
    """The id of the last item of the page before."""


class Narrowing(NamedTuple):
    namespace: str | None = None
    tag: str | None = None
    is_archived: bool = False

    def admits(self, record: Resource) -> bool:
        if not isinstance(record, Repo):
            return True
        return record.is_archived == self.is_archived and self.tag in (None, *record.tags)


class Page(NamedTuple):
    items: Sequence[Resource | Commit]
    has_more: bool


def members(place: Place, rights: Rights, paging: Paging, narrowing: Narrowing = Narrowing()) -> Page:
    """Those that the caller may read: commits newest first, and the rest by id."""
    if place.repo and place.container == "commits":
        rights.require("Read", place.path)
        return _commits(place.repo, paging)
    found: Iterable[Resource] = place.records.all(_KINDS[place.container]).values()
    if place.container == "locks":
        found = locks_of(place.records, narrowing.namespace)
    elif place.org and not place.repo:
        record_in(place.records, Org, place.org)
        found = (
            record for record in found if record.path.startswith(place.path) and narrowing.admits(record)
        )
    later = (record for record in found if paging.after is None or record.id > paging.after)
    readable = sorted((r for r in later if rights.allows("Read", place.path_of(r), r)), key=lambda r: r.id)
    return Page(readable[: paging.limit], paging.limit is not None and len(readable) > paging.limit)


def check_parent(service: Service, container: str, conditions: Conditions) -> None:
    """The conditions of a POST are on the resource that has the container."""
    parent = container.rsplit("/", 2)[0]
    if ANY_TAG in conditions.if_none_match:
        raise PreconditionFailed("If-None-Match: * rules out a container, which always exists")
    if not parent:
        raise BadInput(f"a POST to {container[:-1]} takes no If-Match or If-None-Match")
    conditions.check(Place(service, parent).find().etag)


def refs_on(place: Place, rights: Rights, found: Iterable[Resource | Commit]) -> list[Ref]:
    ids = {record.id for record in found if isinstance(record, Commit)}
    refs = live_refs(place.records) if ids else []
    return [ref for ref in refs if ref.commit in ids and rights.allows("Read", place.path_of(ref), ref)]


def _commits(repo: OpenRepo, paging: Paging) -> Page:
    end, found = history_in(repo.catalog.cached()).length, list[Commit]()
    if paging.after is not None:
        if (last := repo.log.find(paging.after)) is None:
            raise BadInput(f"after={paging.after} names no commit of {repo.name}")
        end = last.number
    most = paging.limit or end
    while end > 0 and len(found) <= most:
        start = max(end - min(most + 1, _COMMITS_AT_ONCE), 0)
        found += reversed(repo.log.numbered(range(start, end)))
        end = start
    return Page(found[:most], len(found) > most)
