"""Tags on repos, and archiving."""

from collections import defaultdict
from contextlib import ExitStack, suppress
from dataclasses import replace

from mms.errors import LimitExceeded, NotFound
from mms.model.ids import after, check_id, new_uuid
from mms.model.resources import Repo
from mms.model.snapshot import Promise, Snapshot
from mms.operations.access import Rights
from mms.operations.revisions import check_not_collected
from mms.operations.service import OpenRepo, Service, holder_in, record_in
from mms.snapshots import lifetime, moves
from mms.store.catalog import Moved, Transaction
from mms.store.log import history_in

MOST_TAGS = 100

_RESTORING_SECONDS = 3600


def tag(service: Service, org: str, repo: str, name: str) -> tuple[Repo, bool]:
    """Returns the repo, and whether the tag is new on it."""
    check_id(name)

    def plan(txn: Transaction) -> tuple[Repo, bool]:
        if name in (record := holder_in(txn, Repo, org, repo)).tags:
            return record, False
        if len(record.tags) >= MOST_TAGS:
            raise LimitExceeded(f"a repo may have {MOST_TAGS} tags", hint="Remove one first.")
        return txn.put(replace(record, tags=tuple(sorted({*record.tags, name})), etag=new_uuid())), True

    return service.cluster.transact(plan)


def untag(service: Service, org: str, repo: str, name: str) -> Repo:
    def plan(txn: Transaction) -> Repo:
        if name not in (record := holder_in(txn, Repo, org, repo)).tags:
            raise NotFound(f"the repo {record.key} has no tag {name!r}")
        return txn.put(replace(record, tags=tuple(t for t in record.tags if t != name), etag=new_uuid()))

    return service.cluster.transact(plan)


def repos(service: Service, rights: Rights, is_archived: bool = False) -> list[Repo]:
    found = (repo for _, repo in sorted(service.cluster.current().all(Repo).items()))
    return [
        repo for repo in found if repo.is_archived == is_archived and rights.allows("Read", repo.path, repo)
    ]


def tagged(service: Service, rights: Rights) -> dict[str, list[str]]:
    """For each tag, the listed repos that the caller may read."""
    found: defaultdict[str, list[str]] = defaultdict(list)
    for repo in repos(service, rights):
        for name in repo.tags:
            found[name].append(repo.key)
    return dict(sorted(found.items()))


def archive(repo: OpenRepo) -> Repo:
    """Scratches keep their content, which no log could bring back."""

    def plan(txn: Transaction) -> None:
        check_not_collected(repo, (ref.path for ref in lifetime.refs(txn)))
        txn.put(replace(history_in(txn), is_archived=True))
        for snapshot in [snapshot for snapshot in txn.all(Snapshot).values() if snapshot.commit]:
            moves.discard(txn, repo, snapshot)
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
