"""Orgs and repos: create, replace, list and delete."""

from mms.access.policies import grant_to_creator, revoke_within
from mms.core.create_or_replace import Put, proposed, replacing
from mms.core.descriptions import TITLE
from mms.core.service import OpenRepo, Service, holder_in, holders, record_in
from mms.errors import Conflict
from mms.model.commit import Commit, new_commit
from mms.model.conditions import Conditions
from mms.model.ids import CommitId, check_id, new_key
from mms.model.rdf_mapping import Record
from mms.model.resources import DEFAULT_BRANCH, Branch, DeletedRepo, Holder, Org, Repo
from mms.model.rights import Rights
from mms.records.catalog import Transaction
from mms.snapshots.building import first_snapshots


def put_org(service: Service, id_: str, put: Put) -> tuple[Org, bool]:
    """Returns the org, and whether it is new."""
    org = Org(**proposed(service.root, Org, Org.CONTAINER + check_id(id_), id_, put).fields)

    def plan(txn: Transaction) -> tuple[Org, bool]:
        old = txn.get(Org, org.key)
        new = txn.put(replacing(old, org, put, org.path))
        if old is None:
            grant_to_creator(txn, service, new)
        return new, old is None

    return service.cluster.transact(plan)


def put_repo(service: Service, org: str, id_: str, put: Put) -> tuple[Repo, bool]:
    """A new repo has an empty root commit, and the branch `master` on it."""
    check_id(id_)
    path = record_in(service.cluster.current(), Org, org).path + Repo.CONTAINER + id_
    repo = Repo(
        **proposed(service.root, Repo, path, id_, put).fields, org=org, uid=new_key(), has_one_base=True
    )

    def plan(txn: Transaction) -> tuple[Repo, bool]:
        record_in(txn, Org, org)
        old = txn.get(Repo, repo.key)
        new = txn.put(replacing(old, repo, put, path, "uid", "tags", "is_archived", "has_one_base"))
        if old is None:
            grant_to_creator(txn, service, new)
            opened, root = service.open(new), new_commit(CommitId(new.etag), new.created_by, new.created)
            opened.catalog.found(txn.write, [opened.log.begin(txn.write, root), *_master(txn, opened, root)])
        return new, old is None

    return service.cluster.transact(plan)


def delete_org(service: Service, id_: str, conditions: Conditions) -> Org:
    def plan(txn: Transaction) -> Org:
        conditions.check((org := record_in(txn, Org, id_)).etag)
        if count := sum(holder.org == id_ for holder in holders(txn)):
            raise Conflict(
                f"the org {id_} still has repos or collections: {count}", hint="Delete those first."
            )
        txn.delete(org)
        revoke_within(txn, service, [org.path])
        return org

    return service.cluster.transact(plan)


def delete_holder(service: Service, kind: type[Holder], org: str, id_: str, conditions: Conditions) -> Holder:
    """The repo or collection is gone at once, and the sweeper drops its graphs."""

    def plan(txn: Transaction) -> Holder:
        conditions.check((holder := holder_in(txn, kind, org, id_)).etag)
        service.open(holder).catalog.dissolve(txn.write)
        if isinstance(holder, Repo):
            service.nameservice_backend.retract(txn.write, service.nameservice_backend.within(holder.key))
        txn.delete(holder)
        txn.put(DeletedRepo(id=holder.uid))
        revoke_within(txn, service, [holder.path])
        return holder

    with service.open(holder_in(service.cluster.current(), kind, org, id_)).catalog.turns:
        return service.cluster.transact(plan)


def _master(txn: Transaction, repo: OpenRepo, root: Commit) -> list[Record]:
    master = Branch(
        id=DEFAULT_BRANCH,
        etag=root.id,
        created=root.time,
        created_by=root.author,
        description=(f'{TITLE} "Master"@en',),
        commit=root.id,
        t=repo.service.nameservice_backend.register_branch(
            txn.write, repo.address(DEFAULT_BRANCH), root, None
        ),
    )
    return [master, *first_snapshots(root, master.id)]


def readable_repos(service: Service, rights: Rights, is_archived: bool = False) -> list[Repo]:
    found = (repo for _, repo in sorted(service.cluster.current().all(Repo).items()))
    return [
        repo for repo in found if repo.is_archived == is_archived and rights.allows("Read", repo.path, repo)
    ]
