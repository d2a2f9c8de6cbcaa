"""Orgs and repos: create, replace and delete."""

from dataclasses import replace
from typing import NamedTuple, TypeVar

from mms.errors import AlreadyExists, Conflict
from mms.model.commit import History, new_commit
from mms.model.conditions import ANY_TAG, Conditions
from mms.model.delta import Delta
from mms.model.delta_text import pack
from mms.model.ids import CommitId, check_id, new_key, new_uuid, now
from mms.model.mapping import MMS
from mms.model.resources import DEFAULT_BRANCH, Branch, DeletedRepo, Org, Repo, Resource
from mms.operations.descriptions import TITLE, Body, read_description
from mms.operations.service import OpenRepo, Service, org_in, repo_in
from mms.rdf.terms import RDF_TYPE, literal
from mms.snapshots.building import first_snapshots
from mms.store.catalog import Transaction

S = TypeVar("S", bound=Resource)


class Put(NamedTuple):
    """What a caller asks of a create or replace."""

    user: str
    body: Body = Body()
    conditions: Conditions = Conditions()
    may_replace: bool = True


def put_org(service: Service, id_: str, put: Put) -> tuple[Org, bool]:
    """Returns the org, and whether it is new."""
    org = _described(service, Org(id=check_id(id_), etag=new_uuid(), created=now(), created_by=put.user), put)

    def plan(txn: Transaction) -> tuple[Org, bool]:
        old = txn.get(Org, org.key)
        return txn.put(_replacing(old, org, put)), old is None

    return service.cluster.transact(plan)


def put_repo(service: Service, org: str, id_: str, put: Put) -> tuple[Repo, bool]:
    """A new repo has an empty root commit, and the branch `master` on it."""
    check_id(id_)
    org_in(service.cluster.current(), org)
    repo = Repo(id=id_, org=org, uid=new_key(), etag=new_uuid(), created=now(), created_by=put.user)
    repo = _described(service, repo, put)

    def plan(txn: Transaction) -> tuple[Repo, bool]:
        org_in(txn, org)
        old = txn.get(Repo, repo.key)
        txn.put(new := _replacing(old, repo, put))
        if old is None:
            _found(txn, service.open(new), new)
        return new, old is None

    return service.cluster.transact(plan)


def delete_org(service: Service, id_: str, conditions: Conditions) -> Org:
    def plan(txn: Transaction) -> Org:
        conditions.check((org := org_in(txn, id_)).etag)
        if count := sum(repo.org == id_ for repo in txn.all(Repo).values()):
            raise Conflict(f"the org {id_} still has repos: {count}", hint="Delete its repos first.")
        txn.delete(org)
        return org

    return service.cluster.transact(plan)


def delete_repo(service: Service, org: str, id_: str, conditions: Conditions) -> Repo:
    """The repo is gone at once, and the sweeper drops its graphs."""

    def plan(txn: Transaction) -> Repo:
        conditions.check((repo := repo_in(txn, org, id_)).etag)
        opened = service.open(repo)
        for branch in opened.catalog.dissolve(txn.write).all(Branch):
            service.nameservice.retract(txn.write, opened.address(branch))
        txn.delete(repo)
        txn.put(DeletedRepo(id=repo.uid))
        return repo

    with service.repo(org, id_).catalog.turns:
        return service.cluster.transact(plan)


def _described(service: Service, resource: S, put: Put) -> S:
    given = {RDF_TYPE: f"<{resource.TYPE}>", f"<{MMS}id>": literal(resource.id)}
    if isinstance(resource, Repo):
        given[f"<{MMS}org>"] = f"<{service.root}{Org.CONTAINER}{resource.org}>"
    return replace(resource, description=read_description(put.body, service.root, resource.path, given).own)


def _replacing(old: S | None, new: S, put: Put) -> S:
    if old and (not put.may_replace or ANY_TAG in put.conditions.if_none_match):
        raise AlreadyExists(f"{old.path} already exists")
    put.conditions.check(old.etag if old else None)
    return replace(old, etag=new.etag, description=new.description) if old else new


def _found(txn: Transaction, repo: OpenRepo, record: Repo) -> None:
    delta = pack(Delta())
    root = new_commit(CommitId(record.etag), None, 0, record.created_by, "", Delta(), delta.digest)
    master = Branch(
        id=DEFAULT_BRANCH,
        etag=root.id,
        created=record.created,
        created_by=record.created_by,
        description=(f'{TITLE} "Master"@en',),
        commit=root.id,
        t=repo.service.nameservice.register(txn.write, repo.address(DEFAULT_BRANCH), root, None),
    )
    repo.catalog.found(txn.write, [master, History(length=1), *first_snapshots(root, master.id)])
    repo.log.append(txn.write, root)
    txn.write.insertions[repo.log.delta_graph(root.id)] += delta.triples
