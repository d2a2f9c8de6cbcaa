"""The locks of many repos, with what each costs. It is read from records, and never from a model."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from mms.core.collection_members import collected
from mms.core.service import OpenRepo, Service
from mms.model.ids import CommitId
from mms.model.resources import Branch, Collection, Lock, Repo, Scratch
from mms.model.rights import Rights
from mms.model.scopes import is_within
from mms.model.snapshot import Snapshot
from mms.records.catalog import CatalogGone, Records
from mms.records.commit_log import history_in
from mms.snapshots import families
from mms.versioning.locks import locks_of


class Share(NamedTuple):
    """A base or an overlay that nothing but locks keeps in the store. It goes with the last of them."""

    id: str
    triples: int
    locks: int


class CostedLock(NamedTuple):
    repo: OpenRepo
    lock: Lock
    size: int | None
    """Triples in its version. None in an archived repo, which keeps no snapshot to tell."""
    shares: list[Share] | None
    """None for a caller who may not read all of the repo's refs, since they would tell of the others."""
    may_release: bool
    collections: list[str]
    """Those that list it, and so forbid its release, as `org/id`. Only the ones that the caller may read."""

    @property
    def frees(self) -> int | None:
        """The stored triples that go if this lock alone is released."""
        return None if self.shares is None else sum(one.triples for one in self.shares if one.locks == 1)


def readable_locks(service: Service, rights: Rights, scope: str) -> Iterator[CostedLock]:
    """Those within the scope at this path, by repo and id. One that does not exist is like a hidden one."""
    cluster = service.cluster.current()
    listing: defaultdict[str, list[str]] = defaultdict(list)
    for key, collection in sorted(cluster.all(Collection).items()):
        for member in collection.members if rights.allows("Read", collection.path, collection) else ():
            listing[member].append(key)
    wanted = {
        record.uid
        for record in cluster.all(Repo).values()
        if (is_within(record.path, scope) or is_within(scope, record.path))
        and rights.may_list(record.path + Lock.CONTAINER)
    }
    for repo in sorted((repo for repo in service.repos() if repo.uid in wanted), key=lambda repo: repo.name):
        with suppress(CatalogGone):
            found = _of_repo(repo, repo.catalog.current(), rights, listing)
            yield from (each for each in found if is_within(repo.path + each.lock.path, scope))


def _of_repo(
    repo: OpenRepo, records: Records, rights: Rights, listing: Mapping[str, list[str]]
) -> Iterator[CostedLock]:
    locks = sorted(locks_of(records, None), key=lambda lock: lock.id)
    models = {found.commit: found for found in records.all(Snapshot).values() if found.kind == "model"}
    sees_all = all(rights.allows("Read", repo.path + kind.CONTAINER) for kind in (Branch, Lock, Scratch))
    shares = _shares(records, models, Counter(lock.commit for lock in locks)) if sees_all else None
    is_archived, kept = history_in(records).is_archived, collected(repo)
    for lock in locks:
        if rights.allows("Read", path := repo.path + lock.path, lock):
            yield CostedLock(
                repo,
                lock,
                models[lock.commit].size if lock.commit in models else None,
                None if shares is None else shares.get(lock.commit, []),
                not is_archived and lock.path not in kept and rights.allows("Delete", path, lock),
                listing.get(path, []),
            )


def _shares(
    records: Records, models: Mapping[CommitId | None, Snapshot], locks: Counter[CommitId]
) -> dict[CommitId, list[Share]]:
    """For each commit that only locks hold. What is in its grace period keeps nothing, as it goes anyway."""
    heads = {branch.commit for branch in records.all(Branch).values()}
    staying = {
        snapshot.family
        for snapshot in records.all(Snapshot).values()
        if snapshot.kind in ("staging", "scratch") or (snapshot.kind == "model" and snapshot.commit in heads)
    }
    held = {commit: models[commit] for commit in locks.keys() - heads if commit in models}
    of_family: Counter[str] = Counter()
    for commit, snapshot in held.items():
        of_family[snapshot.family] += locks[commit]

    def parts(commit: CommitId, snapshot: Snapshot) -> Iterator[Share]:
        yield Share(snapshot.id, families.overlay_size(records, snapshot), locks[commit])
        if (family := families.family_of(records, snapshot)).id not in staying:
            yield Share(family.id, family.size, of_family[family.id])

    return {commit: [part for part in parts(commit, held[commit]) if part.triples] for commit in held}
