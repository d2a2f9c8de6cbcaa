"""Branches and locks: create and delete."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar
from urllib.parse import unquote

from mms.errors import AlreadyExists, BadInput, NotFound
from mms.model.commit import Commit
from mms.model.conditions import Conditions
from mms.model.ids import after, check_id, check_lock_id, new_uuid, now
from mms.model.mapping import MMS
from mms.model.resources import Branch, Lock, Ref, Turn
from mms.operations.descriptions import read_description
from mms.operations.repos import Put
from mms.operations.revisions import branch_in, commit_at, live_lock, lock_in
from mms.operations.service import OpenRepo
from mms.rdf.terms import RDF_TYPE, literal
from mms.snapshots import lifetime, moves
from mms.snapshots.layers import Moved
from mms.store.catalog import Records, Transaction

F = TypeVar("F", bound=Ref)

_SOURCE_HINT = "Send Turtle such as `<> mms:ref <../branches/master> .` or `<> mms:commit <../commits/ID> .`"


class _Start(NamedTuple):
    commit: Commit
    branch: str | None
    fields: dict[str, Any]
    """Those that branches and locks have in common."""


def create_branch(repo: OpenRepo, id_: str, put: Put) -> Branch:
    def check_is_new(records: Records) -> None:
        if records.get(Branch, id_):
            raise AlreadyExists(f"the repo {repo.name} already has a branch {id_}")

    def plan(txn: Transaction, start: _Start) -> Branch:
        t = repo.service.nameservice.register(txn.write, repo.address(id_), start.commit, start.branch)
        return txn.put(Branch(**start.fields, t=t))

    return _create(repo, Branch, check_id(id_), put, check_is_new, plan)


def create_lock(repo: OpenRepo, id_: str, put: Put, ttl: float | None = None) -> Lock:
    def check_is_new(records: Records) -> None:
        if lock := live_lock(records, id_):
            raise AlreadyExists(
                f"the repo {repo.name} already has a lock {id_}, on commit {lock.commit}",
                hint="A lock never changes. Release it first, or choose another id.",
            )

    def plan(txn: Transaction, start: _Start) -> Lock:
        if timed_out := txn.get(Lock, id_):
            _release(txn, repo, [timed_out])
        return txn.put(Lock(**start.fields, expires_at=None if ttl is None else after(ttl)))

    return _create(repo, Lock, check_lock_id(id_), put, check_is_new, plan)


def delete_branch(repo: OpenRepo, id_: str, conditions: Conditions) -> Branch:
    """Its commits stay."""

    def plan(txn: Transaction) -> Branch:
        conditions.check((branch := branch_in(txn, repo, id_)).etag)
        if staging := moves.staging_of(txn, id_):
            moves.discard(txn, repo, staging)
        if turn := txn.get(Turn, id_):
            txn.delete(turn)
        repo.service.nameservice.retract(txn.write, repo.address(id_))
        _release(txn, repo, [branch])
        return branch

    return repo.catalog.transact(plan)


def release_lock(repo: OpenRepo, id_: str, conditions: Conditions) -> Lock:
    def plan(txn: Transaction) -> Lock:
        conditions.check((lock := lock_in(txn, repo, id_)).etag)
        _release(txn, repo, [lock])
        return lock

    return repo.catalog.transact(plan)


def locks_of(records: Records, namespace: str | None) -> list[Lock]:
    locks = records.all(Lock).values()
    return [lock for lock in locks if not lock.has_expired and namespace in (None, lock.namespace)]


def release_namespace(repo: OpenRepo, namespace: str) -> list[Lock]:
    return repo.catalog.transact(lambda txn: _release(txn, repo, locks_of(txn, check_id(namespace))))


def release_timed_out(repo: OpenRepo) -> None:
    repo.catalog.transact(
        lambda txn: _release(txn, repo, (lock for lock in txn.all(Lock).values() if lock.has_expired))
    )


def _release(txn: Transaction, repo: OpenRepo, refs: Iterable[F]) -> list[F]:
    released = list(refs)
    for ref in released:
        txn.delete(ref)
    for commit in {ref.commit for ref in released}:
        lifetime.release(txn, repo, commit, repo.end_of_grace())
    return released


def _create(
    repo: OpenRepo,
    kind: type[F],
    id_: str,
    put: Put,
    check_is_new: Callable[[Records], None],
    plan: Callable[[Transaction, _Start], F],
) -> F:
    state = repo.catalog.current()
    start = _start(repo, state, kind, id_, put)
    check_is_new(state)

    def create(txn: Transaction) -> F:
        check_is_new(txn)
        ref = plan(txn, start)
        lifetime.hold(txn, ref.commit)
        return ref

    with repo.builder.usage.pinned(start.commit.id):
        while True:
            with suppress(Moved):
                repo.builder.ensure(start.commit, repo.end_of_grace())
                return repo.catalog.transact(create)


def _start(repo: OpenRepo, records: Records, kind: type[Ref], id_: str, put: Put) -> _Start:
    given = {RDF_TYPE: f"<{kind.TYPE}>", f"<{MMS}id>": literal(id_), f"<{MMS}createdBy>": f"<{put.user}>"}
    path = repo.path + kind.CONTAINER + id_
    description = read_description(put.body, repo.service.root, path, given, ("ref", "commit"))
    sources = [(name, term) for name, terms in description.links.items() for term in terms]
    if len(sources) != 1:
        raise BadInput(f"the body must have one mms:ref or mms:commit, not {len(sources)}", hint=_SOURCE_HINT)
    link, term = sources[0]
    container, _, name = unquote(term[1:-1].removeprefix(f"{repo.iri}/")).partition("/")
    if not term.startswith(f"<{repo.iri}/") or (container == "commits") != (link == "commit"):
        wanted = "a commit" if link == "commit" else "a branch or lock"
        raise BadInput(
            f"mms:{link} must be the IRI of {wanted} of {repo.iri}, not {term[:300]}", hint=_SOURCE_HINT
        )
    try:
        commit = commit_at(records, repo, container, name)
    except NotFound as error:
        raise BadInput(error.detail, hint=_SOURCE_HINT) from error
    fields = {
        "id": id_,
        "etag": new_uuid(),
        "created": now(),
        "created_by": put.user,
        "description": description.own,
        "commit": commit.id,
    }
    return _Start(commit, name if container == "branches" else None, fields)
