"""Why a grant may not do what its author meant."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import unquote

from mms.access.grants import Grant, grants_in
from mms.access.permissions import OWNED
from mms.access.subjects import registered
from mms.core.service import Service
from mms.errors import NotFound
from mms.model.access import Group, Policy
from mms.model.near_names import nearest
from mms.model.resources import Collection, Org, Repo, Resource
from mms.model.rights import Rights
from mms.model.roles import has_effect
from mms.model.scopes import SERVICE, scope_name, scope_type

_KINDS: dict[str, type[Resource]] = {kind.__name__: kind for kind in (Org, Repo, Collection, Group)}


class _Lookup(NamedTuple):
    table: Mapping[str, Resource]
    """Where the record of a scope would be."""
    key: str
    base: str = ""
    """What the records' paths are relative to."""


def problems(service: Service, grant: Grant, rights: Rights | None = None) -> Iterator[str]:
    """With the author's rights, it also suggests names."""
    records, (subject, iri, scope, policy) = service.cluster.cached(), grant
    if subject.kind == "group" and not registered(records, subject.name):
        meant = _meant(service, iri.removeprefix(service.root), rights)
        yield f"the group {subject.name} is not registered{meant}, so this counts only once it is created"
    elif iri != subject.iri(records, service.root):
        yield f"no token names {iri}, so nobody gets anything through it"
    if scope != SERVICE and (lookup := _lookup(service, scope)).key not in lookup.table:
        meant = _meant(service, scope, rights)
        yield f"there is no {scope_type(scope).lower()} {scope_name(scope)} yet{meant}"
    if not any(has_effect(role, scope_type(scope)) for role in policy.roles):
        yield f"{grant.role} permits nothing on {scope_name(scope)}"


def problems_of(service: Service, policy: Policy, rights: Rights) -> list[str]:
    grants = grants_in(service.cluster.cached(), service.root, [policy])
    return list(dict.fromkeys(problem for grant in grants for problem in problems(service, grant, rights)))


def _lookup(service: Service, path: str) -> _Lookup:
    _, *segments = path.split("/")
    if kind := _KINDS.get(scope_type(path)):
        return _Lookup(service.cluster.cached().all(kind), "/".join(segments[1::2]))
    with suppress(NotFound):
        repo = service.repo(segments[1], segments[3])
        return _Lookup(repo.catalog.cached().all(OWNED[scope_type(path)]), segments[5], repo.path)
    return _Lookup({}, "")


def _meant(service: Service, path: str, rights: Rights | None) -> str:
    """The nearest in the same container that the author may read."""
    if rights is None:
        return ""
    (table, _, base), (container, _, id_) = _lookup(service, path), path.rpartition("/")
    beside = (each for each in table.values() if (base + each.path).startswith(f"{container}/"))
    near = nearest(
        unquote(id_), (each.id for each in beside if rights.allows("Read", base + each.path, each))
    )
    return f" (did you mean {' or '.join(near)}?)" if near else ""
