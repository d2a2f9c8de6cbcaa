"""What the policies let a caller do. Whatever none permits is denied."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from mms.core.service import Service
from mms.errors import NotFound
from mms.model.access import ANONYMOUS, TYPES, Caller, Disowning, Group, Policy, scopes_of, type_at
from mms.model.resources import Branch, Collection, Lock, Ref, Repo, Resource, Scratch
from mms.model.rights import Rights
from mms.model.roles import RELEASE_ANY_LOCK, ROLE, Action
from mms.model.scopes import SERVICE
from mms.records.catalog import Records

OWNED: dict[str, type[Ref | Scratch]] = {"Branch": Branch, "Lock": Lock, "Scratch": Scratch}
"""What belongs to its creator without a policy."""


class Access:
    """The policies of a service, indexed anew whenever one changes."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._index: _Index | None = None

    def rights_of(self, caller: Caller | None, records: Records | None = None) -> "Granted":
        """As of now, whichever process last changed a policy. None is a caller without a token."""
        state, index = records or self._service.cluster.current(), self._index
        if index is None or not index.is_of(state):
            index = self._index = _Index(state, self._service.root)
        return Granted(self._service, state, index, caller)

    def chooser_of(self, collection: Collection, records: Records | None = None) -> "Granted":
        """The rights of the user who chose its members, with the groups that they had then."""
        return self.rights_of(Caller(collection.voucher[0], collection.voucher[1:]), records)


class _Index:
    def __init__(self, records: Records, root: str) -> None:
        self._tables = {kind: records.all(kind) for kind in (Policy, Group, Disowning)}
        self.groups: defaultdict[str, list[str]] = defaultdict(list)
        self.policies: defaultdict[str, dict[str, list[Policy]]] = defaultdict(dict)
        """By subject, and then by the path of the scope."""
        self.disowned = {(each.user, each.place): each.until for each in records.all(Disowning).values()}
        for group in records.all(Group).values():
            self.groups[group.id].append(root + group.path)
        for policy in records.all(Policy).values():
            for subject in policy.subjects:
                self.policies[subject].setdefault(policy.scope.removeprefix(root), []).append(policy)

    def is_of(self, records: Records) -> bool:
        return all(records.all(kind) is table for kind, table in self._tables.items())


class Granted(Rights):
    def __init__(self, service: Service, records: Records, index: _Index, caller: Caller | None) -> None:
        self._service, self._records, self._user = service, records, caller.user if caller else ""
        self._disowned = index.disowned
        self.subjects = (
            [caller.user, *(iri for id_ in caller.groups for iri in index.groups.get(id_, ()))]
            if caller
            else []
        )
        """The IRIs of the caller, and of the caller's groups that are registered."""
        self._own = [index.policies[subject] for subject in self.subjects if subject in index.policies]
        self._public = index.policies.get(service.user(ANONYMOUS), {})

    def allows(self, action: Action, path: str, record: Resource | None = None) -> bool:
        if any(self.policies_for(action, path, record)) or self.allows_as_creator(action, path, record):
            return True
        # Whoever may grant access to something may see and revoke what was granted.
        if type_at(path) == "Policy" and (policy := self._records.get(Policy, path.rpartition("/")[2])):
            return action != "Create" and self.administers(policy.scope.removeprefix(self._service.root))
        return False

    def policies_for(self, action: Action, path: str, record: Resource | None = None) -> Iterator[Policy]:
        """Those that permit it."""
        # A policy on what does not exist yet must not be a way to create it.
        type_, scopes = type_at(path), scopes_of(path)[: -1 if action == "Create" else None]
        if type_ == "Lock" and action == "Delete" and self._is_anothers(path, record):
            # Applications may hold AdminRepo just to make locks, so that role must not reach another's.
            on_repo = self._applying(action, [scopes.pop(2)])
            yield from (policy for policy in on_repo if ROLE + RELEASE_ANY_LOCK in policy.roles)
        yield from (policy for policy in self._applying(action, scopes) if policy.permits(action, type_))

    def allows_as_creator(self, action: Action, path: str, record: Resource | None = None) -> bool:
        """A ref or a scratch is its creator's, for as long as they can read its repo."""
        if action == "Create" or path.endswith("/") or type_at(path) not in OWNED:
            return False
        readable = (policy.permits("Read", "Repo") for policy in self._applying(action, scopes_of(path)[:3]))
        return any(readable) and self.owns(path, record or self._find(path))

    def owns(self, path: str, record: Resource | None) -> bool:
        """Whether the caller created it, and has not been disowned since."""
        if record is None or record.created_by != self._user:
            return False
        ends = (self._disowned.get((self._user, place)) for place in (path, path.removesuffix(record.id)))
        return all(until is None or until < record.created for until in ends)

    def administers(self, scope: str, record: Resource | None = None) -> bool:
        """To have created a lock is not enough, or whoever may lock a model could publish it."""
        return any(self.policies_for(*administering(scope), record))

    def may_list(self, container: str) -> bool:
        if (type_ := type_at(container)) == "Policy":
            return self.allows("Read", container) or any(
                self.allows("Read", policy.path) for policy in self._records.all(Policy).values()
            )
        below = (
            scope for by_scope in self._by_scope("Read") for scope in by_scope if scope.startswith(container)
        )
        applying = self._applying("Read", [*scopes_of(container), *below])
        return any(policy.permits("Read", type_) for policy in applying)

    def permits_anywhere(self, action: Action) -> bool:
        policies = (
            policy for by_scope in self._by_scope(action) for found in by_scope.values() for policy in found
        )
        return any(policy.permits(action, type_) for policy in policies for type_ in TYPES.values())

    def _by_scope(self, action: Action) -> list[Mapping[str, list[Policy]]]:
        """What is granted to `anon` lets everybody read, and nobody write."""
        return [*self._own, self._public] if action == "Read" else [*self._own]

    def _applying(self, action: Action, scopes: Iterable[str]) -> Iterator[Policy]:
        tables = self._by_scope(action)
        return (policy for scope in scopes for by_scope in tables for policy in by_scope.get(scope, ()))

    def _is_anothers(self, path: str, lock: Resource | None) -> bool:
        """Whether it is in a namespace, and the caller owns neither it nor its repo."""
        _, _, org, _, repo, _, id_ = path.split("/")
        if ":" not in id_ or (lock := lock or self._find(path)) is None:
            return False
        return not (
            self.owns(path, lock) or self.owns(scopes_of(path)[2], self._records.get(Repo, f"{org}/{repo}"))
        )

    def _find(self, path: str) -> Resource | None:
        _, _, org, _, repo, _, id_ = path.split("/")
        with suppress(NotFound):
            return self._service.repo(org, repo).catalog.cached().get(OWNED[type_at(path)], id_)
        return None


def administering(scope: str) -> tuple[Action, str]:
    """The permission that makes an administrator of a scope."""
    return ("Update", Policy.CONTAINER) if scope == SERVICE else ("Delete", scope)
