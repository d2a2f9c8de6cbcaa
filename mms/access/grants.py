"""Policies as people read them: one grant for each user or group that a policy names."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mms.access.abilities import SHARE, abilities_on
from mms.access.permissions import Access
from mms.access.subjects import Subject
from mms.core.service import Service
from mms.errors import Forbidden
from mms.model.access import ANONYMOUS, Caller, Policy
from mms.model.rights import Rights
from mms.model.roles import names_of, word_for
from mms.model.scopes import SERVICE, is_within, scope_name, scope_type
from mms.records.catalog import Records


class Grant(NamedTuple):
    subject: Subject
    iri: str
    """The subject's, as the policy spells it."""
    scope: str
    """A path."""
    policy: Policy

    @property
    def role(self) -> str:
        return "admin" if self.is_owner else word_for(self.policy.roles, scope_type(self.scope))

    @property
    def is_owner(self) -> bool:
        names = names_of(self.policy.roles)
        return self.policy.is_ownership and f"Admin{scope_type(self.scope)}" in names

    def bears_on(self, scope: str) -> bool:
        return is_within(self.scope, scope) or is_within(scope, self.scope)


class Visible(NamedTuple):
    grants: list[Grant]
    hidden: int
    """How many more there are, in policies that the caller may not read."""


class Verdict(NamedTuple):
    ability: str
    by: Visible
    is_creator: bool

    @property
    def is_allowed(self) -> bool:
        return any(self.by) or self.is_creator


def grants_in(records: Records, root: str, policies: Iterable[Policy] | None = None) -> list[Grant]:
    """Those of all policies, unless some are given. Wider scopes come first."""
    found = (
        Grant(Subject.of(records, root, iri), iri, policy.scope.removeprefix(root), policy)
        for policy in (records.all(Policy).values() if policies is None else policies)
        for iri in policy.subjects
    )
    return sorted(found, key=lambda grant: (grant.scope.split("/"), grant.subject.name, grant.policy.id))


def listed(
    service: Service, rights: Rights, caller: Caller | None, scope: str | None, subject: Subject | None
) -> Visible:
    """Those that bear on the scope. Whoever asks about themselves needs to administer nothing."""
    records = service.cluster.current()
    found = [grant for grant in grants_in(records, service.root) if grant.bears_on(scope or SERVICE)]
    if subject and subject.iri(records, service.root) == (caller.user if caller else service.user(ANONYMOUS)):
        own = {*Access(service).rights_of(caller, records).subjects, service.user(ANONYMOUS)}
        return Visible([grant for grant in found if grant.iri in own], 0)
    _check_may_see(rights, scope)
    return visible([grant for grant in found if subject in (None, grant.subject)], rights, scope)


def visible(grants: list[Grant], rights: Rights, scope: str | None) -> Visible:
    """The hidden ones count only if they bear on a scope that the caller has asked about."""
    readable = [grant for grant in grants if rights.allows("Read", grant.policy.path)]
    return Visible(readable, len(grants) - len(readable) if scope else 0)


def person(service: Service, caller: Caller | None, user: str | None, groups: Sequence[str]) -> Caller | None:
    """Only a token tells a user's groups, so those of anybody but the caller have to be given."""
    iri = "" if user is None else service.user(Subject.named(user, None).name)
    if not groups and iri in ("", caller and caller.user):
        return caller
    return None if user == ANONYMOUS else Caller(iri, tuple(groups))


def explained(
    service: Service, rights: Rights, caller: Caller | None, scope: str, about: Caller | None
) -> Iterator[Verdict]:
    """What somebody may do there, and why. None is somebody without a token."""
    is_own = about == caller
    if not is_own:
        _check_may_see(rights, scope)
    records = service.cluster.current()
    theirs = Access(service).rights_of(about, records)
    for name, action, path in abilities_on(scope):
        policies = {policy.id: policy for policy in theirs.policies_for(action, path)}.values()
        subjects = {*theirs.subjects, *[service.user(ANONYMOUS)][: action == "Read"]}
        found = [grant for grant in grants_in(records, service.root, policies) if grant.iri in subjects]
        is_creator = name != SHARE and theirs.allows_as_creator(action, path)
        yield Verdict(name, Visible(found, 0) if is_own else visible(found, rights, scope), is_creator)


def _check_may_see(rights: Rights, scope: str | None) -> None:
    if rights.allows("Read", Policy.CONTAINER):
        return
    if not (rights.administers(scope) if scope else rights.permits_anywhere("Delete")):
        raise Forbidden(
            f"only an administrator may see what others may do{f' on {scope_name(scope)}' if scope else ''}",
            hint="You can always see your own rights, as with `mms access whoami`.",
        )
