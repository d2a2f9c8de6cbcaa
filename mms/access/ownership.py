"""Taking from a user the rights of a creator over repos, refs and scratches."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from mms.access.permissions import OWNED, Granted
from mms.core.service import Service
from mms.model.access import Disowning, scopes_of
from mms.model.resources import Lock, Repo, Resource
from mms.model.rights import Rights
from mms.model.scopes import is_within
from mms.records.catalog import CatalogGone, Transaction


class Owned(NamedTuple):
    path: str
    record: Resource

    def could_be_had_by(self, rights: Rights) -> bool:
        """Whether somebody with these rights could come to own such a thing."""
        return rights.allows("Delete" if isinstance(self.record, Repo) else "Create", self.path)


def owned_within(service: Service, owner: Granted, scope: str, rights: Rights) -> list[Owned]:
    """What the owner has there, as far as a caller with these `rights` administers it."""
    repos = {repo.uid: repo for repo in service.cluster.current().all(Repo).values()}
    found = []
    for opened in service.repos():
        repo = repos.get(opened.uid)
        if repo is None or not (is_within(repo.path, scope) or is_within(scope, repo.path)):
            continue
        with suppress(CatalogGone):
            state = opened.catalog.current()
            inner = (record for kind in OWNED.values() for record in state.all(kind).values())
            found += [Owned(repo.path, repo), *(Owned(repo.path + record.path, record) for record in inner)]
    return [
        Owned(path, record)
        for path, record in found
        if is_within(path, scope)
        and owner.owns(path, record)
        and not (isinstance(record, Lock) and record.has_expired)
        and (rights.administers(scopes_of(path)[2]) or rights.administers(path, record))
    ]


def disown(txn: Transaction, user: str, lost: Iterable[Owned], scope: str, rights: Rights) -> None:
    """One record stands for all of the user's locks in a repo, and likewise for branches and scratches."""
    for place, until in sorted(_places(lost, scope, rights)):
        id_ = hashlib.sha256(f"{user} {place}".encode()).hexdigest()[:32]
        if (old := txn.get(Disowning, id_)) is None or old.until < until:
            txn.put(Disowning(id=id_, user=user, place=place, until=until))


def _places(lost: Iterable[Owned], scope: str, rights: Rights) -> Iterator[tuple[str, int]]:
    for path, record in lost:
        repo = scopes_of(path)[2]
        is_one_of_all = path != repo and is_within(repo, scope) and rights.administers(repo)
        yield path.removesuffix(record.id) if is_one_of_all else path, record.created
