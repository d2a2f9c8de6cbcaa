"""Giving a user or a group a role, and taking it away. Each change is one transaction."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from mms.access.grants import Grant, grants_in, visible
from mms.access.ownership import Owned, disown, owned_within
from mms.access.permissions import Access, administering
from mms.access.policies import check_scope_exists
from mms.access.problems import problems
from mms.access.subjects import Subject, registered
from mms.core.service import Service
from mms.errors import Conflict, Forbidden, NotFound
from mms.model.access import ANONYMOUS, Caller, Policy
from mms.model.clock import now
from mms.model.ids import new_uuid
from mms.model.near_names import nearest, suggest
from mms.model.resources import Collection, Repo
from mms.model.rights import Rights
from mms.model.roles import roles_named
from mms.model.scopes import SERVICE, is_within, scope_name, scope_type
from mms.records.catalog import Records, Transaction

_EVERYBODY = Subject("user", ANONYMOUS)


class Request(NamedTuple):
    user: str
    """The IRI of the user who asks."""
    rights: Rights
    subject: Subject
    is_dry_run: bool = False


class Change(NamedTuple):
    granted: Grant | None
    revoked: list[Grant]
    disowned: list[Owned]
    remaining: list[Grant]
    """The subject's other grants that bear on the scope."""
    warnings: list[str]


def grant(service: Service, request: Request, role: str, scope: str) -> Change:
    """The role takes the place of any other on that very scope.

    The user stops owning what the old role let them create, unless the new one does too.
    """
    roles = roles_named(role, scope_type(scope))
    _check_administers(request, scope)
    check_scope_exists(service, scope, request.rights)
    owned = _owned(service, request, scope)

    def plan(txn: Transaction) -> Change:
        iri = request.subject.iri(txn, service.root)
        before = Access(service).rights_of(Caller(iri), txn)
        theirs = [each for each in _grants_of(txn, service, request) if each.scope == scope]
        same = next((each for each in theirs if (each.iri, each.policy.roles) == (iri, roles)), None)
        revoked = _take(txn, [each for each in theirs if each != same])
        made = same or Grant(
            request.subject, iri, scope, txn.put(_policy(service, request, iri, scope, roles))
        )
        after = Access(service).rights_of(Caller(iri), txn)
        lost = [each for each in owned if each.could_be_had_by(before) and not each.could_be_had_by(after)]
        return _finished(txn, service, request, scope, made, revoked, lost)

    change = _carried_out(service, request, plan)
    assert change.granted is not None
    change.warnings.extend(problems(service, change.granted, request.rights))
    group = request.subject.kind == "user" and registered(service.cluster.cached(), request.subject.name)
    if group and request.rights.allows("Read", group.path, group):
        change.warnings.append(f"this is for the user {request.subject}, though a group has that name too")
    if request.subject == _EVERYBODY:
        change.warnings.append(
            f"anyone may read {scope_name(scope)}, even without a token; anon never writes"
        )
    return change


def revoke(service: Service, request: Request, scope: str) -> Change:
    """The role on that very scope, and the ownership within it that no other role has earned."""
    _check_administers(request, scope)

    def is_meant(each: Grant) -> bool:
        return each.scope == scope or (each.is_owner and is_within(each.scope, scope))

    return _take_away(service, request, scope, is_meant)


def remove(service: Service, request: Request) -> Change:
    """Every right of the subject's, as far as the caller administers it."""
    change = _take_away(service, request, None, lambda each: request.rights.administers(each.scope))
    if not request.rights.administers(SERVICE):
        change.warnings.append("this reaches only what you administer")
    if request.subject.kind == "user":
        change.warnings.append(f"groups in a token of {request.subject}'s still give their rights")
    return change


def _take_away(
    service: Service, request: Request, scope: str | None, is_meant: Callable[[Grant], bool]
) -> Change:
    owned = _owned(service, request, scope or SERVICE)

    def plan(txn: Transaction) -> Change:
        revoked = _take(txn, list(filter(is_meant, _grants_of(txn, service, request))))
        left = Access(service).rights_of(Caller(request.subject.iri(txn, service.root)), txn)
        lost = [each for each in owned if scope in (None, each.path) or not each.could_be_had_by(left)]
        change = _finished(txn, service, request, scope, None, revoked, lost)
        if revoked or lost:
            return change
        where = f"on {scope_name(scope)}" if scope else "that you administer"
        others = "; ".join(change.warnings)
        error = NotFound(
            f"{request.subject} has no grant {where}",
            hint=f"But {others}." if others else "`mms access list` shows the grants.",
        )
        known = {each.subject for each in visible(grants_in(txn, service.root), request.rights, None).grants}
        if request.subject not in known:
            near = nearest(request.subject.name, (each.name for each in known))
            suggest(error, sorted(str(each) for each in known if each.name in near))
        raise error

    return _carried_out(service, request, plan)


def _carried_out(service: Service, request: Request, plan: Callable[[Transaction], Change]) -> Change:
    def guarded(txn: Transaction) -> Change:
        had_admin, change = _has_admin(txn, service), plan(txn)
        if had_admin and not _has_admin(txn, service):
            raise Conflict(
                "nobody would be left to administer the service",
                hint="Nothing was changed. First grant admin on / to somebody else.",
            )
        return change

    if request.is_dry_run:
        return guarded(Transaction(service.cluster.current()))
    service.cluster.current()
    return service.cluster.transact(guarded)


def _finished(
    txn: Transaction,
    service: Service,
    request: Request,
    scope: str | None,
    granted: Grant | None,
    revoked: list[Grant],
    lost: list[Owned],
) -> Change:
    subject = request.subject
    disown(txn, subject.iri(txn, service.root), lost, scope or SERVICE, request.rights)
    others = (each for each in _grants_of(txn, service, request) if each != granted)
    remaining, hidden = visible(
        [each for each in others if scope and each.bears_on(scope)], request.rights, scope
    )
    warnings = [f"{subject} still has the role {each.role} on {scope_name(each.scope)}" for each in remaining]
    if hidden:
        warnings.append(f"{subject} still has rights here through a policy that you may not read")
    warnings += [*_left_behind(subject, lost), *_stopped_collections(txn, service, request, revoked)]
    return Change(granted, revoked, lost, remaining, warnings)


def _stopped_collections(
    txn: Transaction, service: Service, request: Request, revoked: list[Grant]
) -> Iterator[str]:
    """A collection answers only while the user who chose its members administers them."""
    access, iris = Access(service), {each.iri for each in revoked}
    for _, collection in sorted(txn.all(Collection).items()) if revoked else ():
        theirs = access.chooser_of(collection, txn)
        if (
            not iris.isdisjoint(theirs.subjects)
            and not all(map(theirs.administers, collection.members))
            and request.rights.allows("Read", collection.path, collection)
        ):
            yield f"{scope_name(collection.path)} stops answering until an admin chooses its members again"


def _left_behind(subject: Subject, lost: Iterable[Owned]) -> Iterator[str]:
    counts = Counter(record.CONTAINER.strip("/") for _, record in lost if not isinstance(record, Repo))
    if counts:
        what = ", ".join(f"{container}: {count:,}" for container, count in sorted(counts.items()))
        yield f"what {subject} has made stays, but is no longer theirs ({what})"


def _check_administers(request: Request, scope: str) -> None:
    if not request.rights.administers(scope):
        raise Forbidden(f"only an administrator of {scope_name(scope)} may change who has access to it")


def _owned(service: Service, request: Request, scope: str) -> list[Owned]:
    if request.subject.kind == "group":
        return []
    owner = Access(service).rights_of(Caller(service.user(request.subject.name)))
    return owned_within(service, owner, scope, request.rights)


def _grants_of(records: Records, service: Service, request: Request) -> list[Grant]:
    return [each for each in grants_in(records, service.root) if each.subject == request.subject]


def _take(txn: Transaction, grants: list[Grant]) -> list[Grant]:
    """A policy that names others too stays for them."""
    for each in grants:
        policy = txn.all(Policy)[each.policy.id]
        if others := tuple(iri for iri in policy.subjects if iri != each.iri):
            txn.put(replace(policy, subjects=others, etag=new_uuid()))
        else:
            txn.delete(policy)
    return grants


def _policy(service: Service, request: Request, iri: str, scope: str, roles: tuple[str, ...]) -> Policy:
    return Policy(
        id=f"Grant.{new_uuid()}",
        etag=new_uuid(),
        created=now(),
        created_by=request.user,
        subjects=(iri,),
        scope=service.root + scope,
        roles=roles,
    )


def _has_admin(records: Records, service: Service) -> bool:
    action, _ = administering(SERVICE)
    on_service = (each for each in grants_in(records, service.root) if each.scope == SERVICE)
    return any(
        each.policy.permits(action, "Policy")
        and each.subject != _EVERYBODY
        and not any(problems(service, each))
        for each in on_service
    )
