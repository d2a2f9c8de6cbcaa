"""When a commit has a snapshot: while a ref holds it, and for the grace period after."""

from collections.abc import Iterator

from mms.errors import RepoArchived
from mms.model.clock import now
from mms.model.commit import Commit
from mms.model.copying import replace
from mms.model.ids import CommitId
from mms.model.resources import Branch, Lock, Ref
from mms.model.snapshot import Kind, Promise, Snapshot
from mms.records.catalog import Moved, Records, Transaction
from mms.records.commit_log import history_in
from mms.records.repository import Repository
from mms.snapshots import families

MOST_FREE = 32
"""Snapshots without a ref in one family. Each makes a removal from the base cost one more row."""


def check_not_archived(records: Records, repo: Repository) -> None:
    if history_in(records).is_archived:
        raise RepoArchived(f"the repo {repo.name} is archived")


def refs(records: Records) -> Iterator[Ref]:
    yield from records.all(Branch).values()
    yield from records.all(Lock).values()


def as_model(snapshot: Snapshot, commit: Commit, expires_at: int | None = None) -> Snapshot:
    """Give a moved snapshot or a finished draft the role of a commit's snapshot."""
    return replace(
        in_role(snapshot, "model"),
        commit=commit.id,
        weight=commit.weight,
        expires_at=expires_at,
        is_wanted=expires_at is not None,
    )


def as_staging(snapshot: Snapshot, commit: Commit, branch: str) -> Snapshot:
    return replace(as_model(snapshot, commit), kind="staging", branch=branch)


def as_scratch(snapshot: Snapshot) -> Snapshot:
    return in_role(snapshot, "scratch")


def as_extract(snapshot: Snapshot, key: str, expires_at: int) -> Snapshot:
    return replace(in_role(snapshot, "extract"), holder=key, expires_at=expires_at)


def in_role(snapshot: Snapshot, kind: Kind) -> Snapshot:
    return Snapshot(
        id=snapshot.id,
        kind=kind,
        family=snapshot.family,
        size=snapshot.size,
        stamp=snapshot.stamp,
        traits=snapshot.traits,
        named=snapshot.named,
    )


def hold(txn: Transaction, commit: CommitId) -> None:
    """A ref now points at the commit. Raises Moved if it has no snapshot."""
    if (snapshot := families.model_of(txn, commit)) is None:
        raise Moved
    if snapshot.is_free:
        txn.put(replace(snapshot, expires_at=None, is_wanted=False))


def release(
    txn: Transaction, repo: Repository, commit: CommitId, until: int, *, by_child: bool = False
) -> None:
    """A ref has left the commit. If it was the last, the snapshot is kept until that time."""
    snapshot = families.model_of(txn, commit)
    if snapshot and all(ref.commit != commit for ref in refs(txn)):
        txn.put(replace(snapshot, expires_at=until, is_wanted=snapshot.is_wanted or not by_child))
        trim(txn, repo, snapshot)


def want(txn: Transaction, commit: CommitId, until: int) -> None:
    """Keep the commit's snapshot from being recycled, and from expiring before that time."""
    if snapshot := families.model_of(txn, commit):
        expires_at = snapshot.expires_at and max(snapshot.expires_at, until)
        txn.put(replace(snapshot, expires_at=expires_at, is_wanted=True))


def trim(txn: Transaction, repo: Repository, newest: Snapshot) -> None:
    free = [
        other for other in families.members(txn, newest.family) if other.is_free and other.id != newest.id
    ]
    free.sort(key=lambda snapshot: snapshot.expires_at or 0, reverse=True)
    for snapshot in free[MOST_FREE - 1 :]:
        give_up(txn, repo, snapshot)


def give_up(txn: Transaction, repo: Repository, snapshot: Snapshot) -> None:
    """Discard a snapshot that no ref holds, without cutting its grace period short."""
    families.discard(txn, repo, snapshot)
    keep_promise(txn, snapshot)


def keep_promise(txn: Transaction, snapshot: Snapshot) -> None:
    """For one that is discarded or used up, but that somebody has asked for."""
    if snapshot.is_wanted and snapshot.commit and snapshot.expires_at and not snapshot.has_expired:
        txn.put(Promise(id=snapshot.commit, expires_at=snapshot.expires_at))


def promised_until(records: Records, repo: Repository, commit: Commit, grace: float) -> int | None:
    """The end of a grace period that is still running, though the snapshot was recycled or trimmed.

    A child's time says when a branch left the commit, so the commonest promise costs no write.
    """
    ends = [child.time + round(grace * 1000) for child in repo.log.children(commit)]
    if promise := records.get(Promise, commit.id):
        ends.append(promise.expires_at)
    return max((end for end in ends if end > now()), default=None)
