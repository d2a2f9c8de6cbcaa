"""Groups and policies: create, replace and delete."""

from collections.abc import Collection
from urllib.parse import unquote

from mms.access.subjects import as_registered
from mms.core.create_or_replace import Proposal, Put, proposed, replacing
from mms.core.service import Service, record_in
from mms.core.version_names import Version, check_exists
from mms.errors import AlreadyExists, BadInput, Forbidden, NotFound
from mms.model import scopes
from mms.model.access import Disowning, Group, Policy, group_segment, scopes_of, type_at
from mms.model.conditions import Conditions
from mms.model.ids import check_group_id, check_id, new_uuid
from mms.model.resources import Resource
from mms.model.rights import UNRESTRICTED, Rights
from mms.model.roles import ROLE, checked_role
from mms.rdf.terms import is_iri
from mms.records.catalog import Records, Transaction
from mms.records.cluster import announce_group

_HINT = "Send Turtle: `<> mms:subject m-user:ann ; mms:scope m-org:ID ; mms:role mms-object:Role.ReadOrg .`"


def put_group(service: Service, id_: str, put: Put) -> tuple[Group, bool]:
    segment = group_segment(check_group_id(id_))
    fields = proposed(service.root, Group, Group.CONTAINER + segment, id_, put).fields
    group = Group(**fields, segment=segment)

    def plan(txn: Transaction) -> tuple[Group, bool]:
        old = txn.get(Group, segment)
        if twin := next(
            (found for found in txn.all(Group).values() if found.id == id_ and found != old), None
        ):
            raise AlreadyExists(f"the group {id_} is registered as {twin.path}")
        new = txn.put(replacing(old, group, put, group.path, "id"))
        announce_group(txn.write, service.root, old, new)
        if old is None:
            grant_to_creator(txn, service, new)
        return new, old is None

    return service.cluster.transact(plan)


def delete_group(service: Service, id_: str, conditions: Conditions) -> Group:
    def plan(txn: Transaction) -> Group:
        if (group := txn.get(Group, group_segment(id_))) is None:
            raise NotFound(f"there is no group {id_!r}")
        conditions.check(group.etag)
        txn.delete(group)
        announce_group(txn.write, service.root, group, None)
        revoke_within(txn, service, [group.path])
        return group

    return service.cluster.transact(plan)


def put_policy(service: Service, id_: str, put: Put) -> tuple[Policy, bool]:
    """The caller must administer the scope, and the one that a replaced policy had."""
    path = Policy.CONTAINER + check_id(id_)
    policy = _policy(service, proposed(service.root, Policy, path, id_, put, "subject", "scope", "role"))

    check_scope_exists(service, policy.scope.removeprefix(service.root), put.rights)

    def plan(txn: Transaction) -> tuple[Policy, bool]:
        old = txn.get(Policy, id_)
        for scope in {found.scope.removeprefix(service.root) for found in (old, policy) if found}:
            if not put.rights.administers(scope):
                raise Forbidden(
                    "only an administrator of a policy's scope, old and new, may write the policy"
                )
        return txn.put(replacing(old, policy, put._replace(rights=UNRESTRICTED), path)), old is None

    return service.cluster.transact(plan)


def delete_policy(service: Service, id_: str, conditions: Conditions) -> Policy:
    def plan(txn: Transaction) -> Policy:
        conditions.check((policy := record_in(txn, Policy, id_)).etag)
        txn.delete(policy)
        return policy

    return service.cluster.transact(plan)


def grant_to_creator(txn: Transaction, service: Service, resource: Resource) -> None:
    type_ = type_at(resource.path)
    txn.put(
        Policy(
            id=f"Auto{type_}Owner.{new_uuid()}",
            etag=new_uuid(),
            created=resource.created,
            created_by=resource.created_by,
            subjects=(resource.created_by,),
            scope=service.root + resource.path,
            roles=(f"{ROLE}Admin{type_}",),
        )
    )


def revoke_within(txn: Transaction, service: Service, paths: Collection[str]) -> None:
    """The policies of a deleted resource must not open a later one that has the same id."""
    for policy in _within(txn, service, paths):
        txn.delete(policy)
    for disowning in list(txn.all(Disowning).values()):
        if any(scopes.is_within(disowning.place, path) for path in paths):
            txn.delete(disowning)


def revoke_for_deleted(service: Service, paths: Collection[str]) -> None:
    """For resources of a repo, which go in another transaction than their policies."""
    if paths and _within(service.cluster.current(), service, paths):
        service.cluster.transact(lambda txn: revoke_within(txn, service, paths))


def check_scope_exists(service: Service, scope: str, rights: Rights) -> None:
    """A right on a lock that another user is yet to make would get round that lock's protection."""
    _, *segments = scope.split("/")
    if len(segments) == 6 and rights.administers(scope) and not rights.administers(scopes_of(scope)[1]):
        check_exists(service.repo(segments[1], segments[3]), Version(*segments[4:]))


def _within(records: Records, service: Service, paths: Collection[str]) -> list[Policy]:
    gone, policies = set(paths), records.all(Policy).values()
    return [p for p in policies if not gone.isdisjoint(scopes_of(p.scope.removeprefix(service.root)))]


def _policy(service: Service, proposal: Proposal) -> Policy:
    def iris(name: str, is_single: bool = False) -> tuple[str, ...]:
        terms = proposal.links.get(name, [])
        if not terms or (is_single and len(terms) > 1) or any(term[0] != "<" for term in terms):
            raise BadInput(f"a policy needs {'one' if is_single else 'an'} IRI as mms:{name}", hint=_HINT)
        return tuple(
            sorted({as_registered(service.cluster.current(), service.root, term[1:-1]) for term in terms})
        )

    scope = checked_scope(service.root, iris("scope", is_single=True)[0])
    roles = tuple(map(checked_role, iris("role")))
    return Policy(**proposal.fields, subjects=iris("subject"), scope=scope, roles=roles)


def checked_scope(root: str, scope: str) -> str:
    path = scope.removeprefix(root)
    path = path if path.startswith(Group.CONTAINER) else unquote(path)
    if not (scope.startswith(f"{root}/") and scopes.PATH.fullmatch(path) and is_iri(root + path)):
        raise BadInput(
            f"the scope {scope} is not {root}/ or an org, repo, collection, ref, scratch or group in it",
            hint=_HINT,
        )
    return root + path
