"""What the policies let a caller do. Whatever none permits is denied."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from mms.core.service import Service
from mms.errors import NotFound
from mms.model.access import ANONYMOUS, TYPES, Action, Caller, Group, Policy, scopes_of, type_at
from mms.model.resources import Branch, Lock, Ref, Repo, Resource, Scratch
from mms.model.rights import Rights
from mms.records.catalog import Records

_OWNED: dict[str, type[Ref | Scratch]] = {"Branch": Branch, "Lock": Lock, "Scratch": Scratch}


class Access:
    """The policies of a service, indexed anew whenever one changes."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._index: _Index | None = None

    def rights_of(self, caller: Caller | None) -> Rights:
        """As of now, whichever process last changed a policy. None is a caller without a token."""
        state, index = self._service.cluster.current(), self._index
        if index is None or not index.is_of(state):
            index = self._index = _Index(state, self._service.root)
        return _Granted(self._service, state, index, caller)


class _Index:
    def __init__(self, records: Records, root: str) -> None:
        self._policies, self._groups = records.all(Policy), records.all(Group)
        self.groups: defaultdict[str, list[str]] = defaultdict(list)
        self.policies: defaultdict[str, dict[str, list[Policy]]] = defaultdict(dict)
        """By subject, and then by the path of the scope."""
        for group in self._groups.values():
            self.groups[group.id].append(root + group.path)
        for policy in self._policies.values():
            for subject in policy.subjects:
                self.policies[subject].setdefault(policy.scope.removeprefix(root), []).append(policy)

    def is_of(self, records: Records) -> bool:
        return records.all(Policy) is self._policies and records.all(Group) is self._groups


class _Granted(Rights):
    def __init__(self, service: Service, records: Records, index: _Index, caller: Caller | None) -> None:
        self._service, self._records, self._user = service, records, caller and caller.user
        subjects = (
            [caller.user, *(iri for id_ in caller.groups for iri in index.groups.get(id_, ()))]
            if caller
            else []
        )
        self._own = [index.policies[subject] for subject in subjects if subject in index.policies]
        self._public = index.policies.get(service.user(ANONYMOUS), {})

    def allows(self, action: Action, path: str, record: Resource | None = None) -> bool:
        # A policy on what does not exist yet must not be a way to create it.
        type_, scopes = type_at(path), scopes_of(path)[: -1 if action == "Create" else None]
        if type_ == "Lock" and action == "Delete" and ":" in path.rpartition("/")[2]:
            # Applications need the same role on a repo to make locks, so that role must not reach another's.
            record = record or self._find(path)
            if record and self._user not in (record.created_by, self._creator_of_repo(path)):
                del scopes[2]
        if self._is_granted(action, type_, scopes):
            return True
        # A ref or a scratch is its creator's, for as long as they can read its repo.
        readable = (policy.permits("Read", "Repo") for policy in self._applying(action, scopes_of(path)[:3]))
        if type_ in _OWNED and action != "Create" and any(readable):
            record = record or self._find(path)
            return record is not None and record.created_by == self._user
        # Whoever may grant access to something may see and revoke what was granted.
        if type_ == "Policy" and (policy := self._records.get(Policy, path.rpartition("/")[2])):
            return action != "Create" and may_grant(self, policy.scope.removeprefix(self._service.root))
        return False

    def may_list(self, container: str) -> bool:
        if type_at(container) == "Policy":
            return self.allows("Read", container) or any(
                self.allows("Read", policy.path) for policy in self._records.all(Policy).values()
            )
        below = (
            scope for by_scope in self._by_scope("Read") for scope in by_scope if scope.startswith(container)
        )
        return self._is_granted("Read", type_at(container), [*scopes_of(container), *below])

    def permits_anywhere(self, action: Action) -> bool:
        policies = (
            policy for by_scope in self._by_scope(action) for found in by_scope.values() for policy in found
        )
        return any(policy.permits(action, type_) for policy in policies for type_ in TYPES.values())

    def _by_scope(self, action: Action) -> list[Mapping[str, list[Policy]]]:
        """What is granted to `anon` lets everybody read, and nobody write."""
        return [*self._own, self._public] if action == "Read" else [*self._own]

    def _is_granted(self, action: Action, type_: str, scopes: Iterable[str]) -> bool:
        return any(policy.permits(action, type_) for policy in self._applying(action, scopes))

    def _applying(self, action: Action, scopes: Iterable[str]) -> Iterator[Policy]:
        tables = self._by_scope(action)
        return (policy for scope in scopes for by_scope in tables for policy in by_scope.get(scope, ()))

    def _creator_of_repo(self, path: str) -> str | None:
        _, _, org, _, repo, *_ = path.split("/")
        record = self._records.get(Repo, f"{org}/{repo}")
        return record.created_by if record else None

    def _find(self, path: str) -> Resource | None:
        _, _, org, _, repo, _, id_ = path.split("/")
        with suppress(NotFound):
            return self._service.repo(org, repo).catalog.cached().get(_OWNED[type_at(path)], id_)
        return None


def may_grant(rights: Rights, scope: str) -> bool:
    """Whether the caller administers what is at this path, and so may let others in."""
    return rights.allows("Update", Policy.CONTAINER) if scope == "/" else rights.allows("Delete", scope)
