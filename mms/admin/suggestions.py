"""Names that a caller may have meant.

They follow from the name that was given and from what the caller may read. So they are the same whether that
name is hidden from the caller or names nothing.
"""

from itertools import islice
from typing import NamedTuple

from mms.core.service import OpenRepo, Service
from mms.model.access import Group
from mms.model.ids import IMPLICIT_LOCK
from mms.model.near_names import nearest
from mms.model.resources import Branch, Collection, Lock, Org, Ref, Repo
from mms.model.revisions import split_steps
from mms.model.rights import Rights
from mms.model.scopes import scope_name
from mms.versioning.locks import live_refs

_MOST_LISTED = 5


class Suggestions(NamedTuple):
    near: list[str]
    readable: list[str]
    """If none is near and the caller may read only a few, those."""


NONE = Suggestions([], [])


def for_org(service: Service, rights: Rights, org: str) -> Suggestions:
    records = service.cluster.cached()
    known = {record.id for record in records.all(Org).values() if rights.allows("Read", record.path)}
    return NONE if org in known else Suggestions(nearest(org, known), [])


def for_group(service: Service, rights: Rights, id_: str) -> Suggestions:
    groups = service.cluster.cached().all(Group).values()
    return _among(id_, {group.id: group.id for group in groups if rights.allows("Read", group.path, group)})


def for_collection(service: Service, rights: Rights, org: str, id_: str) -> Suggestions:
    collections = service.cluster.cached().all(Collection).values()
    readable = (each for each in collections if each.org == org and rights.allows("Read", each.path, each))
    return _among(id_, {each.id: scope_name(each.path) for each in readable})


def for_repo(service: Service, rights: Rights, org: str, id_: str) -> Suggestions | None:
    """None if the caller can see a repo of this very name."""
    repos = service.cluster.cached().all(Repo)
    if (named := repos.get(f"{org}/{id_}")) and _is_visible(rights, named):
        return None
    visible = [repo for repo in repos.values() if _is_visible(rights, repo)]
    # The halves are compared apart, or a long org's name would make all its repos alike.
    orgs = {repo.org for repo in visible}
    meant = [org] if org in orgs else nearest(org, orgs)
    ids = nearest(id_, (repo.id for repo in visible if repo.org in meant))
    near = [repo.key for repo in visible if repo.org in meant and repo.id in ids]
    near = near or [repo.key for repo in visible if repo.id == id_] or [each for each in meant if each != org]
    return _or_all(sorted(near)[:_MOST_LISTED], [repo.key for repo in visible])


def for_version(repo: OpenRepo, rights: Rights, name: str) -> Suggestions:
    """Of a branch or a lock, perhaps after its container and before steps. They are written as targets."""
    start, refs = split_steps(name)[0], live_refs(repo.catalog.cached())
    container, _, id_ = start.rpartition("/")
    if container not in ("", "branches", "locks") or id_.startswith(IMPLICIT_LOCK):
        return NONE

    def is_readable(ref: Ref) -> bool:
        return rights.allows("Read", repo.path + ref.path, ref)

    def target(ref: Ref) -> str:
        return f"{repo.name}{':' if isinstance(ref, Branch) else '@'}{ref.id}"

    by_id: dict[str, list[Ref]] = {}
    for ref in refs:
        by_id.setdefault(ref.id, []).append(ref)
    same = list(filter(is_readable, by_id.get(id_, ())))
    if any(ref.path == f"/{container}/{id_}" for ref in same):
        return NONE
    ids = [id_] if same else nearest(id_, by_id, lambda other: any(map(is_readable, by_id[other])))
    near = [target(ref) for other in ids for ref in by_id[other] if is_readable(ref)]
    return _or_all(near, [target(ref) for ref in islice(filter(is_readable, refs), _MOST_LISTED + 1)])


def _is_visible(rights: Rights, repo: Repo) -> bool:
    containers = (repo.path + kind.CONTAINER for kind in (Branch, Lock))
    return rights.allows("Read", repo.path, repo) or any(map(rights.may_list, containers))


def _among(id_: str, names: dict[str, str]) -> Suggestions:
    """`names` has the full name for each id."""
    return NONE if id_ in names else _or_all([names[near] for near in nearest(id_, names)], [*names.values()])


def _or_all(near: list[str], readable: list[str]) -> Suggestions:
    return Suggestions(near, [] if near or len(readable) > _MOST_LISTED else sorted(readable))
