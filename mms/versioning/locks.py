"""Creating locks and releasing them, by request or when their time to live is over.

A lock with a `ttl` is hidden from the moment that `Lock.has_expired`. The sweep deletes it later.
"""

from mms.access.subjects import user_name
from mms.core.collection_members import check_not_collected
from mms.core.create_or_replace import Put
from mms.core.service import OpenRepo
from mms.core.version_names import commit_at, live_lock, lock_in
from mms.errors import AlreadyExists, Conflict, Forbidden
from mms.model.clock import after
from mms.model.conditions import Conditions
from mms.model.ids import check_id, check_lock_id
from mms.model.resources import Branch, Lock, Ref
from mms.model.rights import UNRESTRICTED, Rights
from mms.records.catalog import Moved, Records, Transaction
from mms.versioning.refs import Start, create_ref, delete_refs


def create_lock(repo: OpenRepo, id_: str, put: Put, ttl: float | None = None) -> Lock:
    def check_is_new(records: Records) -> None:
        if lock := live_lock(records, id_):
            raise AlreadyExists(
                f"the repo {repo.name} already has a lock {id_}, on commit {lock.commit}",
                hint="A lock never changes. Release it first, or choose another id.",
            )

    def plan(txn: Transaction, start: Start) -> Lock:
        # A lock with this id has expired, and has to go first with its policies.
        if txn.get(Lock, id_):
            raise Moved
        return txn.put(Lock(**start.fields, expires_at=None if ttl is None else after(ttl)))

    return create_ref(repo, Lock, check_lock_id(id_), put, check_is_new, plan, release_expired_locks)


def release_lock(repo: OpenRepo, id_: str, conditions: Conditions, rights: Rights = UNRESTRICTED) -> Lock:
    def plan(txn: Transaction) -> list[Lock]:
        lock = lock_in(txn, repo, id_)
        _check_may_release(repo, lock, rights)
        conditions.check(lock.etag)
        check_not_collected(repo, [lock.path])
        return [lock]

    return delete_refs(repo, plan)[0]


def release_implicit_lock(repo: OpenRepo, id_: str, conditions: Conditions, rights: Rights) -> None:
    """There is nothing to do, since it lets go by itself. Flexo's clients send this before a squash."""
    check_may_hold(repo, rights)
    commit = commit_at(state := repo.catalog.cached(), repo, "locks", id_)
    conditions.check(commit.id)
    if commit.parent is None or any(branch.commit == commit.id for branch in state.all(Branch).values()):
        raise Conflict(f"commit {commit.id} is the root or a branch's head", hint="Its implicit lock stays.")


def locks_of(records: Records, namespace: str | None) -> list[Lock]:
    locks = records.all(Lock).values()
    return [lock for lock in locks if not lock.has_expired and namespace in (None, lock.namespace)]


def live_refs(records: Records) -> list[Ref]:
    return [*records.all(Branch).values(), *locks_of(records, None)]


def release_namespace(repo: OpenRepo, namespace: str, rights: Rights = UNRESTRICTED) -> list[Lock]:
    """Those of its locks that the caller may release. It is an error if there are only others."""

    def plan(txn: Transaction) -> list[Lock]:
        locks = locks_of(txn, check_id(namespace))
        own = [lock for lock in locks if rights.allows("Delete", repo.path + lock.path, lock)]
        if locks and not own:
            _check_may_release(repo, locks[0], rights)
        check_not_collected(repo, (lock.path for lock in own))
        return own

    return delete_refs(repo, plan)


def check_may_hold(repo: OpenRepo, rights: Rights) -> None:
    """For a release that names no lock of the caller's own."""
    if not rights.allows("Create", repo.path + Lock.CONTAINER):
        rights.require("Delete", repo.path + Lock.CONTAINER)


def _check_may_release(repo: OpenRepo, lock: Lock, rights: Rights) -> None:
    if not rights.allows("Delete", repo.path + lock.path, lock):
        holder = user_name(repo.service.root, lock.created_by)
        raise Forbidden(
            f"you may not release the lock {lock.id}, which {holder} made",
            hint="An admin of the repo may. So may its maker, unless their role has been taken away since.",
        )


def release_expired_locks(repo: OpenRepo) -> None:
    delete_refs(repo, lambda txn: [lock for lock in txn.all(Lock).values() if lock.has_expired])
