"""Who may do what: grants, and the groups that they can name."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Self, TypeAlias
from urllib.parse import quote, unquote

from mms.client.repo import Repo
from mms.client.transport import Transport
from mms.client.versions import Version
from mms.model.ids import check_group_id

Scope: TypeAlias = str | Repo | Version


@dataclass(frozen=True)
class Grant:
    """The role that one policy gives to one user, or to one group."""

    user: str | None
    group: str | None
    role: str
    """A word such as `reader`, or else the roles' own names."""
    scope: str
    policy: str
    is_owner: bool
    """The user got it by creating the scope."""
    granted_by: str
    granted: datetime
    problems: list[str]
    """Why it may not do what was meant."""

    @classmethod
    def of(cls, given: dict[str, Any]) -> Self:
        plain: dict[str, Any] = {field.name: given[field.name] for field in fields(cls)}
        plain["granted"] = datetime.fromisoformat(given["granted"])
        return cls(**plain)


class Grants(list[Grant]):
    """`hidden` counts the further ones that apply, in policies that the caller may not read."""

    def __init__(self, given: dict[str, Any]) -> None:
        super().__init__(map(Grant.of, given["grants"]))
        self.hidden: int = given["hidden"]


@dataclass(frozen=True)
class AccessChange:
    granted: Grant | None
    revoked: list[Grant]
    disowned: list[str]
    """The repos, branches, locks and scratches that the user made, and that are no longer theirs."""
    remaining: list[Grant]
    """Their other grants that reach the scope or lie within it."""
    warnings: list[str]


@dataclass(frozen=True)
class Ability:
    """It is true if it is allowed."""

    is_allowed: bool
    grants: list[Grant]
    """Those that allow it."""
    hidden: int
    """How many more do, in policies that the caller may not read."""
    is_creator: bool
    """It is allowed because the user made the thing."""

    def __bool__(self) -> bool:
        return self.is_allowed


class Access:
    """A scope is `org`, `org/repo`, `org/repo:branch`, `org/repo@lock`, `org/collections/name` or `/`.

    The client's object for one of those will do too.
    With `group=True`, `who` is a group's id. With `dry_run`, nothing changes.
    """

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def grant(
        self, who: str, role: str, scope: Scope, *, group: bool = False, dry_run: bool = False
    ) -> AccessChange:
        """In place of any other role on that very scope. Warns if the group or the scope does not exist."""
        change = self._change("grant", who, group, dry_run, role=role, scope=self._name(scope))
        for problem in change.granted.problems if change.granted else ():
            warnings.warn(problem, stacklevel=2)
        return change

    def revoke(self, who: str, scope: Scope, *, group: bool = False, dry_run: bool = False) -> AccessChange:
        """Take the role on that very scope, and the ownership within it that no other role has earned."""
        return self._change("revoke", who, group, dry_run, scope=self._name(scope))

    def remove(self, who: str, *, group: bool = False, dry_run: bool = False) -> AccessChange:
        """Take every right that the caller administers, ownership included."""
        return self._change("remove", who, group, dry_run)

    def grants(self, scope: Scope | None = None, *, who: str | None = None, group: bool = False) -> Grants:
        """Those on the scope, within it, and on wider scopes that reach it."""
        subject = {"group" if group else "user": who}
        return Grants(
            self._transport.json("GET", "/access/grants", scope=scope and self._name(scope), **subject)
        )

    def abilities(
        self, scope: Scope, user: str | None = None, *, groups: Sequence[str] = ()
    ) -> dict[str, Ability]:
        """What a user in these groups may do there, and why. By default it is the caller."""
        name = self._name(scope)
        found = self._transport.json("GET", "/access/explanation", scope=name, user=user, group=groups)
        return {
            each["ability"]: Ability(
                each["is_allowed"], list(Grants(each)), each["hidden"], each["is_creator"]
            )
            for each in found["abilities"]
        }

    def whoami(self) -> dict[str, Any]:
        """The caller's `user` and `groups`, and in `has_tokens` whether the service checks tokens."""
        found = self._transport.json("GET", "/access/explanation")
        return {name: found[name] for name in ("user", "groups", "has_tokens")}

    def groups(self) -> list[dict[str, Any]]:
        """The registered ones that the caller may read, each with its `id`."""
        return list(self._transport.json("GET", "/groups"))

    def create_group(self, id_: str) -> None:
        """Register it, so that it counts in tokens. Who is in it is for the tokens to say."""
        self._transport.send("PUT", _group_path(id_), headers={"If-None-Match": "*"})

    def delete_group(self, id_: str) -> None:
        self._transport.send("DELETE", _group_path(id_))

    def _name(self, scope: Scope) -> str:
        if isinstance(scope, Version):
            return unquote(scope.path)
        return scope.name if isinstance(scope, Repo) else scope

    def _change(self, verb: str, who: str, is_group: bool, dry_run: bool, **more: str) -> AccessChange:
        body = {"group" if is_group else "user": who, **more}
        found = self._transport.json("POST", f"/access/{verb}", body, dry_run=dry_run)
        granted = found["granted"] and Grant.of(found["granted"])
        revoked, remaining = (list(map(Grant.of, found[name])) for name in ("revoked", "remaining"))
        return AccessChange(granted, revoked, found["disowned"], remaining, found["warnings"])


def _group_path(id_: str) -> str:
    return "/groups/" + quote(check_group_id(id_), safe="")
