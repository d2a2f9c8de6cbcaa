"""Reading resources: one at a time, or a page of a list."""

from collections.abc import Iterable, Sequence
from typing import Any, Generic, NamedTuple

from mms.errors import BadInput, NotFound
from mms.model.commit import Commit, History
from mms.model.delta import batches
from mms.model.ids import iso_time
from mms.model.mapping import R
from mms.model.resources import Branch, Lock, Org, Ref, Repo
from mms.model.snapshot import Snapshot
from mms.nameservice import Address, Entry
from mms.operations.refs import locks_of
from mms.operations.service import OpenRepo, Service, org_in
from mms.snapshots import moves
from mms.store.catalog import Records

_COMMITS_AT_ONCE = 500


class Paging(NamedTuple):
    limit: int | None = None
    after: str | None = None
    """The id of the last item of the page before."""


class Page(NamedTuple, Generic[R]):
    items: Sequence[R]
    has_more: bool


def orgs(service: Service, paging: Paging) -> Page[Org]:
    return _by_id(service.cluster.current().all(Org).values(), paging)


def repos(service: Service, org: str, paging: Paging) -> Page[Repo]:
    org_in(state := service.cluster.current(), org)
    return _by_id((repo for repo in state.all(Repo).values() if repo.org == org), paging)


def branches(repo: OpenRepo, paging: Paging) -> Page[Branch]:
    return _by_id(repo.catalog.cached().all(Branch).values(), paging)


def locks(repo: OpenRepo, namespace: str | None, paging: Paging) -> Page[Lock]:
    return _by_id(locks_of(repo.catalog.cached(), namespace), paging)


def commits(repo: OpenRepo, paging: Paging) -> Page[Commit]:
    """Those of all branches, newest first."""
    (history,) = repo.catalog.cached().all(History).values()
    end = history.length
    if paging.after is not None:
        if (last := repo.log.find(paging.after)) is None:
            raise BadInput(f"after={paging.after} names no commit of {repo.name}")
        end = last.number
    start = max(end - paging.limit, 0) if paging.limit else 0
    found = [
        c for numbers in batches(range(start, end), _COMMITS_AT_ONCE) for c in repo.log.numbered(numbers)
    ]
    return Page(found[::-1], start > 0)


def refs_on(repo: OpenRepo, found: Iterable[Commit]) -> list[Ref]:
    ids = {commit.id for commit in found}
    return [ref for ref in _live_refs(repo.catalog.cached()) if ref.commit in ids]


def snapshots(repo: OpenRepo) -> list[dict[str, Any]]:
    state = repo.catalog.cached()
    names: dict[str | None, list[str]] = {}
    for ref in _live_refs(state):
        is_clashing = state.get(Branch, ref.id) and state.get(Lock, ref.id)
        names.setdefault(ref.commit, []).append(ref.path[1:] if is_clashing else ref.id)
    listed = [snapshot for snapshot in state.all(Snapshot).values() if snapshot.kind != "draft"]
    return [
        {
            "kind": snapshot.kind,
            "commit": snapshot.commit,
            "refs": [snapshot.branch] if snapshot.branch else sorted(names.get(snapshot.commit, [])),
            "graphs": [
                moves.layer_of(repo, owner).values for owner in (moves.family_of(state, snapshot), snapshot)
            ],
            "expires_at": snapshot.expires_at and iso_time(snapshot.expires_at),
        }
        for snapshot in sorted(listed, key=lambda snapshot: (snapshot.weight, snapshot.kind, snapshot.id))
    ]


def nameservice_entry(service: Service, address: str) -> Entry:
    name, _, branch = address.rpartition(":")
    if entry := service.nameservice.lookup(Address(name, branch)):
        return entry
    raise NotFound(f"the nameservice has no record {address!r}", hint="An address is org/repo:branch.")


def _live_refs(records: Records) -> list[Ref]:
    return [*records.all(Branch).values(), *locks_of(records, None)]


def _by_id(records: Iterable[R], paging: Paging) -> Page[R]:
    later = sorted((r for r in records if paging.after is None or r.id > paging.after), key=lambda r: r.id)
    return Page(later[: paging.limit], paging.limit is not None and len(later) > paging.limit)
