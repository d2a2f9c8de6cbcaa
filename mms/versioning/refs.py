"""What branches and locks have in common: each points at a commit, and keeps that commit's snapshot."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar
from urllib.parse import unquote

from mms.access.policies import revoke_for_deleted
from mms.core.create_or_replace import Put, proposed
from mms.core.service import OpenRepo
from mms.core.version_names import commit_at
from mms.errors import BadInput, NotFound
from mms.model.commit import Commit
from mms.model.resources import Ref
from mms.model.revisions import split_steps
from mms.records.catalog import Moved, Records, Transaction
from mms.snapshots import lifetime

F = TypeVar("F", bound=Ref)

_SOURCE_HINT = "Send Turtle such as `<> mms:ref <../branches/master> .` or `<> mms:commit <../commits/ID> .`"


class Start(NamedTuple):
    commit: Commit
    branch: str | None
    fields: dict[str, Any]
    """Those that branches and locks have in common."""


def delete_refs(repo: OpenRepo, choose: Callable[[Transaction], list[F]]) -> list[F]:
    deleted = repo.catalog.transact(lambda txn: _release(txn, repo, choose(txn)))
    revoke_for_deleted(repo.service, [repo.path + ref.path for ref in deleted])
    return deleted


def _release(txn: Transaction, repo: OpenRepo, refs: Iterable[F]) -> list[F]:
    released = list(refs)
    for ref in released:
        txn.delete(ref)
    for commit in {ref.commit for ref in released}:
        lifetime.release(txn, repo, commit, repo.end_of_grace())
    return released


def create_ref(
    repo: OpenRepo,
    kind: type[F],
    id_: str,
    put: Put,
    check_is_new: Callable[[Records], None],
    plan: Callable[[Transaction, Start], F],
    before_retry: Callable[[OpenRepo], None] | None = None,
) -> F:
    state = repo.catalog.current()
    start = _start(repo, state, kind, id_, put)
    check_is_new(state)
    put.conditions.check(None)

    def create(txn: Transaction, commit: Commit) -> F:
        check_is_new(txn)
        return plan(txn, start._replace(commit=commit))

    return point_at(repo, start.commit, create, before_retry)


def point_at(
    repo: OpenRepo,
    commit: Commit,
    plan: Callable[[Transaction, Commit], F],
    before_retry: Callable[[OpenRepo], None] | None = None,
) -> F:
    """Build the commit's snapshot if need be, and let the ref that the plan puts hold it.

    If the plan raises Moved, `before_retry` can clear away the cause.
    """

    def create(txn: Transaction) -> F:
        ref = plan(txn, repo.log.get(commit.id))
        lifetime.hold(txn, commit.id)
        return ref

    with repo.builder.usage.pinned(commit.id):
        while True:
            with suppress(Moved):
                repo.builder.ensure(commit, repo.end_of_grace())
                return repo.catalog.transact(create)
            if before_retry:
                before_retry(repo)


def _start(repo: OpenRepo, records: Records, kind: type[Ref], id_: str, put: Put) -> Start:
    path = repo.path + kind.CONTAINER + id_
    fields, links = proposed(repo.service.root, kind, path, id_, put, "ref", "commit")
    sources = [(name, term) for name, terms in links.items() for term in terms]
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
        hint = "Start from a version that exists." if error.hint == NotFound.hint else error.hint
        raise BadInput(error.detail, hint=hint) from error
    return Start(
        commit, split_steps(name)[0] if container == "branches" else None, fields | {"commit": commit.id}
    )
