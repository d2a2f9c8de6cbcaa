"""From the name of a version to a snapshot that can be read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from mms.core.service import OpenRepo, record_in
from mms.core.version_names import Version, commit_at
from mms.errors import SnapshotExpired
from mms.model.clock import after
from mms.model.commit import Commit
from mms.model.ids import IMPLICIT_LOCK
from mms.model.resources import Scratch
from mms.model.snapshot import Snapshot
from mms.records.catalog import Moved, Records, State
from mms.snapshots import families, lifetime
from mms.snapshots.view import View

T = TypeVar("T")

_HOLD_SLACK = 1.1
"""An implicit lock is held a little longer than it must be, so that most reads need no write."""


def with_view(repo: OpenRepo, version: Version, use: Callable[[View], T]) -> T:
    """Calls `use` again, with a contested view, each time that it raises Moved."""
    is_contested = False
    while True:
        with suppress(Moved), viewing(repo, version, is_contested) as view:
            return use(view)
        is_contested = True


@contextmanager
def viewing(
    repo: OpenRepo, version: Version, is_contested: bool, *, is_exact: bool = False
) -> Iterator[View]:
    """After a Moved, call this again as contested. `is_exact` makes a view of a scratch notice any write."""
    state = repo.catalog.current() if is_contested else repo.catalog.cached()
    if version.container == "scratches":
        snapshot = scratch_snapshot(state, version.id)
        yield View(repo, state, snapshot, is_exact=is_exact, is_contested=is_contested)
        return
    commit = commit_at(state, repo, *version)
    lifetime.check_not_archived(state, repo)
    with repo.builder.usage.pinned(commit.id):
        yield _view(repo, state, version, commit, is_contested)


def check_queryable(repo: OpenRepo, version: Version) -> None:
    """Raises as `viewing` would for a branch, a lock or a commit, but builds nothing."""
    commit = commit_at(state := repo.catalog.cached(), repo, *version)
    lifetime.check_not_archived(state, repo)
    if version.container == "commits":
        _promised_until(repo, state, commit, families.model_of(state, commit.id))


def _promised_until(repo: OpenRepo, state: State, commit: Commit, snapshot: Snapshot | None) -> int | None:
    """For how long a commit's snapshot is to be built again. None if it is still there."""
    if snapshot and not snapshot.has_expired:
        return None
    if (until := lifetime.promised_until(state, repo, commit, repo.settings.snapshot_grace)) is None:
        raise SnapshotExpired(
            f"no ref holds commit {commit.id}, and its grace period is over",
            hint=f"Lock it first. Or name it locks/{IMPLICIT_LOCK}{commit.id}, which builds it again.",
        )
    return until


def _view(repo: OpenRepo, state: State, version: Version, commit: Commit, is_contested: bool) -> View:
    snapshot, until = families.model_of(state, commit.id), None
    if version.container == "commits":
        until = _promised_until(repo, state, commit, snapshot)
    elif version.is_implicit_lock and (snapshot is None or snapshot.expires_before(repo.end_of_grace())):
        until = after(repo.settings.snapshot_grace * _HOLD_SLACK)
    if until is not None:
        repo.builder.ensure(commit, until)
    if until is not None or is_contested:
        repo.catalog.transact(lambda txn: lifetime.want(txn, commit.id, until or 0))
        state = repo.catalog.cached()
    if (snapshot := families.model_of(state, commit.id)) is None:
        raise Moved
    return View(repo, state, snapshot, is_contested=is_contested)


def scratch_snapshot(records: Records, id_: str) -> Snapshot:
    return records.all(Snapshot)[record_in(records, Scratch, id_).snapshot]
