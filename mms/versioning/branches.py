"""Creating, moving and deleting branches."""

from dataclasses import replace

from mms.core.collection_members import check_not_collected
from mms.core.create_or_replace import Put
from mms.core.service import OpenRepo
from mms.errors import AlreadyExists
from mms.model.commit import Commit
from mms.model.conditions import Conditions
from mms.model.ids import check_id, new_uuid
from mms.model.resources import Branch, Turn
from mms.model.rights import UNRESTRICTED, Rights
from mms.nameservice.search.searching import search_address
from mms.records.catalog import Records, Transaction
from mms.records.repository import branch_in
from mms.snapshots import families, lifetime
from mms.versioning import branch_config, branch_shapes
from mms.versioning.refs import Start, create_ref, delete_refs


def create_branch(repo: OpenRepo, id_: str, put: Put) -> Branch:
    def check_is_new(records: Records) -> None:
        if records.get(Branch, id_):
            raise AlreadyExists(f"the repo {repo.name} already has a branch {id_}")

    def plan(txn: Transaction, start: Start) -> Branch:
        t = repo.service.nameservice_backend.register_branch(
            txn.write, repo.address(id_), start.commit, start.branch
        )
        return txn.put(Branch(**start.fields, t=t))

    return create_ref(repo, Branch, check_id(id_), put, check_is_new, plan)


def move_branch(txn: Transaction, repo: OpenRepo, branch: Branch, head: Commit) -> Branch:
    """To a commit that exists, in a plan that also holds its snapshot."""
    t = repo.service.nameservice_backend.advance_branch(
        txn.write, repo.address(branch.id), repo.log.get(branch.commit), branch.t, head
    )
    moved = txn.put(replace(branch, commit=head.id, etag=new_uuid(), t=t))
    if staging := families.staging_of(txn, branch.id):
        families.discard(txn, repo, staging)
    lifetime.release(txn, repo, branch.commit, repo.end_of_grace())
    return moved


def delete_branch(repo: OpenRepo, id_: str, conditions: Conditions, rights: Rights = UNRESTRICTED) -> Branch:
    """Its commits stay."""

    def plan(txn: Transaction) -> list[Branch]:
        branch = branch_in(txn, repo, id_)
        rights.require("Delete", repo.path + branch.path, branch)
        conditions.check(branch.etag)
        check_not_collected(repo, [branch.path])
        branch_config.check_not_protected(branch, hint=branch_config.UNPROTECT_HINT)
        branch_shapes.discard_shapes(txn, repo, branch)
        if staging := families.staging_of(txn, id_):
            families.discard(txn, repo, staging)
        if turn := txn.get(Turn, id_):
            txn.delete(turn)
        repo.log.moves.forget(txn.write, branch)
        repo.service.nameservice_backend.retract(txn.write, [repo.address(id_), search_address(repo, id_)])
        return [branch]

    return delete_refs(repo, plan)[0]
