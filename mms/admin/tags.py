"""Tags on repos."""

from collections import defaultdict
from dataclasses import replace

from mms.core.service import Service, holder_in
from mms.errors import LimitExceeded, NotFound
from mms.model.ids import check_id, new_uuid
from mms.model.resources import Repo
from mms.model.rights import Rights
from mms.records.catalog import Transaction
from mms.versioning.repos import readable_repos

MOST_TAGS = 100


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


def tagged(service: Service, rights: Rights) -> dict[str, list[str]]:
    """For each tag, the listed repos that the caller may read."""
    found: defaultdict[str, list[str]] = defaultdict(list)
    for repo in readable_repos(service, rights):
        for name in repo.tags:
            found[name].append(repo.key)
    return dict(sorted(found.items()))
