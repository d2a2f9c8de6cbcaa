"""A branch's protection, and the key of its shapes.

Both are fields of the branch's record, so that a commit looks nothing up. Its nameservice config shows them,
and changes in the same transaction.
"""

from dataclasses import replace

from mms.core.service import OpenRepo, Service
from mms.errors import BadInput, BranchProtected
from mms.model.resources import Branch
from mms.nameservice import Address, Concern
from mms.nameservice.rules import Pushed
from mms.records.catalog import Transaction
from mms.records.repository import branch_in

UNPROTECT_HINT = "End its protection first, as `mms branch protect --undo` does."


def check_not_protected(branch: Branch, hint: str | None = None) -> None:
    if branch.is_protected:
        raise BranchProtected(f"the branch {branch.id} is protected, and takes only merges", hint=hint)


def protect(repo: OpenRepo, id_: str, is_protected: bool) -> Branch:
    return repo.catalog.transact(
        lambda txn: configure(txn, repo, replace(branch_in(txn, repo, id_), is_protected=is_protected))
    )


def push_config(service: Service, address: Address, expected: Concern | None, new: Concern) -> Pushed:
    """As any push to the nameservice, but `protected` takes effect and `validator` must stay."""
    repo, id_ = service.repo(*address.name.split("/")), address.branch
    payload = new.checked().payload or {}
    if not isinstance(is_protected := payload.get("protected", False), bool):
        raise BadInput("protected must be true or false")

    def plan(txn: Transaction) -> Pushed:
        branch, entry = branch_in(txn, repo, id_), service.nameservice.get(address)
        actual = entry.concerns["config"]
        if new.v <= actual.v or not (expected is None or actual.is_same(expected.checked())):
            return Pushed(False, actual)
        if payload.get("validator") != _validator(branch):
            raise BadInput(
                "a push may not change validator", hint="Set or remove the branch's shapes instead."
            )
        txn.put(replace(branch, is_protected=is_protected))
        service.nameservice_backend.configure_branch(txn.write, entry, new)
        return Pushed(True, new)

    return repo.catalog.transact(plan)


def configure(txn: Transaction, repo: OpenRepo, branch: Branch) -> Branch:
    if branch != txn.get(Branch, branch.id):
        entry = repo.service.nameservice.get(repo.address(branch.id))
        v, payload = entry.concerns["config"]
        ours = {"protected": branch.is_protected, "validator": _validator(branch)}
        payload = {
            name: value for name, value in ((payload or {}) | ours).items() if value or name not in ours
        }
        repo.service.nameservice_backend.configure_branch(txn.write, entry, Concern(v + 1, payload))
    return txn.put(branch)


def _validator(branch: Branch) -> dict[str, str] | None:
    return {"type": "shacl", "digest": branch.shapes.partition("-")[2]} if branch.shapes else None
