"""What a caller may do with a thing, in the words that people use for it."""

from collections.abc import Iterator
from typing import NamedTuple

from mms.access.permissions import administering
from mms.core.collection_members import collected
from mms.core.service import OpenRepo, Service
from mms.core.version_names import live_lock
from mms.errors import NotFound
from mms.model.resources import Branch, Collection, Lock, Org, Repo, Resource
from mms.model.rights import Rights
from mms.model.roles import Action
from mms.model.scopes import scope_name, scope_type
from mms.records.commit_log import history_in

SHARE = "share"

_Needs = dict[str, tuple[Action, str]]
"""For each ability its action, and the path of that action's object below the scope."""

_IN_REPO: _Needs = {
    "read-history": ("Read", "/locks/"),
    "commit": ("Update", "/branches/"),
    "create-lock": ("Create", "/locks/"),
    "create-branch": ("Create", "/branches/"),
    "create-scratch": ("Create", "/scratches/"),
}
_READ: _Needs = {"read": ("Read", "")}
_DELETE: _Needs = {"delete": ("Delete", "")}
_PLAIN: _Needs = {**_READ, "change": ("Update", ""), **_DELETE}


def _in_every(container: str, needs: _Needs) -> _Needs:
    """A member without an id is one that no policy names."""
    return {name: (action, f"/{container}/{below}") for name, (action, below) in needs.items()}


_IN_ORG: _Needs = {
    **_READ,
    **_in_every("repos", _IN_REPO),
    "create-repo": ("Create", "/repos/"),
    "create-collection": ("Create", "/collections/"),
}
_BY_TYPE: dict[str, _Needs] = {
    "Cluster": {
        **_in_every("orgs", _IN_ORG),
        "create-org": ("Create", "/orgs/"),
        "create-group": ("Create", "/groups/"),
    },
    "Org": _IN_ORG | _DELETE,
    "Repo": _READ | _IN_REPO | _DELETE,
    "Branch": {**_READ, "commit": ("Update", ""), **_DELETE},
    "Lock": {**_READ, "release": ("Delete", "")},
    **dict.fromkeys(("Collection", "Scratch", "Group"), _PLAIN),
}


class Ability(NamedTuple):
    name: str
    action: Action
    path: str


class InRepo(NamedTuple):
    may: list[str]
    branches: dict[str, list[str]]
    locks: dict[str, list[str]]
    archived: bool
    """Then it takes no change and no query, whatever the rights."""


class InService(NamedTuple):
    may: list[str]
    orgs: dict[str, list[str]]
    repos: dict[str, list[str]]
    collections: dict[str, list[str]]


def abilities_on(scope: str) -> Iterator[Ability]:
    """All that somebody could have there."""
    for name, (action, below) in _BY_TYPE[scope_type(scope)].items():
        yield Ability(name, action, scope.removesuffix("/") + below)
    yield Ability(SHARE, *administering(scope))


def allowed(rights: Rights, scope: str, record: Resource | None = None) -> list[str]:
    return [
        name
        for name, action, path in abilities_on(scope)
        if (rights.administers(scope, record) if name == SHARE else rights.allows(action, path, record))
    ]


def in_repo(service: Service, rights: Rights, org: str, id_: str) -> InRepo:
    """With the branches and locks that the caller may read. To read one of those is enough."""
    record = service.cluster.current().get(Repo, f"{org}/{id_}")
    if record and _may_look_into(rights, record):
        repo = service.repo(org, id_)
        found = (allowed(rights, repo.path), _refs(repo, rights, Branch), _refs(repo, rights, Lock))
        if any(found):
            return InRepo(*found, history_in(repo.catalog.cached()).is_archived)
    raise NotFound(f"there is no repo {org}/{id_}, or you may not read it")


def in_service(service: Service, rights: Rights) -> InService:
    """With each org, repo and collection in which the caller may do anything."""
    records = service.cluster.current()

    def of_each(kind: type[Resource]) -> dict[str, list[str]]:
        found = ((record, allowed(rights, record.path)) for _, record in sorted(records.all(kind).items()))
        return {scope_name(record.path): may for record, may in found if may or has_readable_ref(record)}

    def has_readable_ref(record: Resource) -> bool:
        if not (isinstance(record, Repo) and _may_look_into(rights, record)):
            return False
        return any(_refs(service.repo(record.org, record.id), rights, kind) for kind in (Branch, Lock))

    return InService(allowed(rights, "/"), of_each(Org), of_each(Repo), of_each(Collection))


def _may_look_into(rights: Rights, repo: Repo) -> bool:
    return any(rights.may_list(repo.path + kind.CONTAINER) for kind in (Branch, Lock))


def _refs(repo: OpenRepo, rights: Rights, kind: type[Branch | Lock]) -> dict[str, list[str]]:
    state = repo.catalog.cached()
    refs = (ref for id_, ref in sorted(state.all(kind).items()) if kind is Branch or live_lock(state, id_))
    kept = collected(repo)

    def possible(ref: Branch | Lock) -> list[str]:
        barred = ("delete", "release") if ref.path in kept else ()
        return [name for name in allowed(rights, repo.path + ref.path, ref) if name not in barred]

    return {ref.id: may for ref in refs if (may := possible(ref))}
