"""An archived repo keeps its log, and has no snapshots."""

from contextlib import ExitStack, suppress
from dataclasses import replace

from mms.core.collection_members import check_not_collected
from mms.core.service import OpenRepo, record_in
from mms.model.clock import after
from mms.model.ids import new_uuid
from mms.model.resources import Repo
from mms.model.snapshot import Promise, Snapshot
from mms.records.catalog import Moved, Transaction
from mms.records.commit_log import history_in
from mms.snapshots import families, lifetime

_RESTORING_SECONDS = 3600


def archive(repo: OpenRepo) -> Repo:
    """Scratches keep their content, which no log could bring back."""

    def plan(txn: Transaction) -> None:
        check_not_collected(repo, (ref.path for ref in lifetime.refs(txn)))
        txn.put(replace(history_in(txn), is_archived=True))
        for snapshot in [snapshot for snapshot in txn.all(Snapshot).values() if snapshot.commit]:
            families.discard(txn, repo, snapshot)
        for promise in list(txn.all(Promise).values()):
            txn.delete(promise)

    repo.catalog.transact(plan)
    return _list_accordingly(repo)


def bring_back(repo: OpenRepo) -> Repo:
    build_snapshots(repo)
    return _list_accordingly(repo)


def build_snapshots(repo: OpenRepo) -> None:
    """The repo stays archived until every ref has its snapshot again."""

    def plan(txn: Transaction) -> None:
        for ref in lifetime.refs(txn):
            lifetime.hold(txn, ref.commit)
        txn.put(replace(history_in(txn), is_archived=False))

    while history_in(state := repo.catalog.current()).is_archived:
        with suppress(Moved), ExitStack() as pins:
            for commit in sorted(
                {repo.log.get(ref.commit) for ref in lifetime.refs(state)}, key=lambda c: c.number
            ):
                pins.enter_context(repo.builder.usage.pinned(commit.id))
                repo.builder.ensure(commit, after(_RESTORING_SECONDS), despite_archive=True)
            repo.catalog.transact(plan)


def _list_accordingly(repo: OpenRepo) -> Repo:
    """A second transaction. If a crash comes between, repeating the request finishes it."""

    def plan(txn: Transaction) -> Repo:
        record, is_archived = record_in(txn, Repo, repo.name), history_in(repo.catalog.current()).is_archived
        if record.is_archived == is_archived:
            return record
        return txn.put(replace(record, is_archived=is_archived, etag=new_uuid()))

    return repo.service.cluster.transact(plan)
