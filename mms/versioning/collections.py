"""Collections: several branches, locks and scratches, read as one model.

Oxigraph gives a triple once for each graph that holds it, so the members are merged into a scratch of the
collection's own. A read first brings that up to date, at the cost of what its members have changed since.
"""

import math
import re
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import NamedTuple
from urllib.parse import unquote

from mms.access.permissions import Access
from mms.access.policies import grant_to_creator
from mms.core.create_or_replace import Put, proposed, replacing
from mms.core.service import OpenRepo, Service, holder_in, record_in
from mms.core.snapshot_lookup import viewing
from mms.core.version_names import Version, check_exists
from mms.errors import BadInput, Conflict, Forbidden, NotFound
from mms.model.commit import History
from mms.model.delta import Delta
from mms.model.ids import check_id, new_key
from mms.model.resources import Collection, Org, Scratch
from mms.rdf.terms import Term, Triple
from mms.records.catalog import Moved, Transaction
from mms.snapshots.building import empty_snapshot
from mms.snapshots.layers import flat, group_key
from mms.snapshots.view import View
from mms.versioning import scratches
from mms.versioning.changes.interface import Effect, Workspace

MERGE = Version("scratches", "merge")

_MEMBER = re.compile(r"/orgs/([^/]+)/repos/([^/]+)/(branches|locks|scratches)/([^/]+)")


class _Member(NamedTuple):
    repo: OpenRepo
    view: View

    @property
    def source(self) -> str:
        """Names this very content."""
        return f"{self.repo.prefix} {self.view.snapshot.commit or self.view.snapshot.stamp}"


def put_collection(service: Service, org: str, id_: str, put: Put) -> tuple[Collection, bool]:
    collection = _proposed(service, org, id_, put)

    def plan(txn: Transaction) -> tuple[Collection, bool]:
        record_in(txn, Org, org)
        old = txn.get(Collection, collection.key)
        new = txn.put(replacing(old, collection, put, collection.path, "uid"))
        if old is None:
            grant_to_creator(txn, service, new)
            found(txn, service, new)
        return new, old is None

    return service.cluster.transact(plan)


def choose_members(service: Service, org: str, id_: str, put: Put) -> Collection:
    """The description stays as it is."""
    chosen = _proposed(service, org, id_, put)
    if chosen.description:
        raise BadInput(
            "the members are given by mms:collects alone", hint="To describe the collection, replace it."
        )

    def plan(txn: Transaction) -> Collection:
        old = holder_in(txn, Collection, org, id_)
        return txn.put(replacing(old, chosen, put, chosen.path, "uid", "description"))

    return service.cluster.transact(plan)


def _proposed(service: Service, org: str, id_: str, put: Put) -> Collection:
    """Its readers need no rights on the members, so whoever chooses those must administer each."""
    check_id(id_)
    path = record_in(service.cluster.current(), Org, org).path + Collection.CONTAINER + id_
    fields, links = proposed(service.root, Collection, path, id_, put, "collects")
    members = tuple(sorted({member_path(service.root, term) for term in links.get("collects", ())}))
    if not members:
        raise BadInput(
            "a collection needs at least one mms:collects", hint="Name branches, locks or scratches."
        )
    for member in members:
        if not put.rights.administers(member):
            raise Forbidden(f"only an administrator of {member} may put it in a collection")
        check_exists(*_located(service, member))
    return Collection(**fields, org=org, uid=new_key(), members=members, voucher=(put.user, *put.groups))


def found(txn: Transaction, service: Service, new: Collection) -> None:
    family, snapshot = empty_snapshot()
    merge = Scratch(
        id=MERGE.id, etag=new.etag, created=new.created, created_by=new.created_by, snapshot=snapshot.id
    )
    service.open(new).catalog.found(txn.write, [family, snapshot, merge, History(length=0)])


def merged(service: Service, access: Access | None, org: str, id_: str) -> OpenRepo:
    """The collection's own store, with MERGE brought up to date. `access` is None in local mode."""
    collection = holder_in(service.cluster.current(), Collection, org, id_)
    if access and not all(map(access.chooser_of(collection).administers, collection.members)):
        raise Forbidden(
            f"the user who chose the members of {collection.path} no longer administers all of them",
            hint="Somebody who does must choose its members again.",
        )
    own, is_contested = service.open(collection), False
    with own.writers.of(MERGE.id):
        while True:
            with suppress(Moved), ExitStack() as pins:
                state = own.catalog.current()
                members = [_member(service, path, is_contested, pins) for path in collection.members]
                old, new = record_in(state, Scratch, MERGE.id).sources, tuple(m.source for m in members)
                if old != new:
                    scratches.try_write(own, state, MERGE.id, _CatchUp(members, old), new)
                return own
            is_contested = True


class _CatchUp(NamedTuple):
    """Brings the merge from the members' `old` versions to their current ones."""

    members: Sequence[_Member]
    old: Sequence[str]

    def effect_on(self, version: Workspace) -> Effect:
        members, old = self
        changed = _changed(members, old) if len(members) == len(old) else None
        if changed is None:
            content = {triple for member in members for triple in member.view.content()}
            return Effect(Delta.between(version.view.content(), content), content)
        keys = set(map(group_key, changed))
        held = {triple for member in members for triple in flat(member.view.groups(keys))}
        return Effect(Delta.between(flat(version.view.groups(keys)), held))


def _changed(members: Sequence[_Member], old: Sequence[str]) -> set[Triple] | None:
    """None if no log tells, as for a scratch or a commit that was squashed away."""
    changed: set[Triple] = set()
    for member, source in zip(members, old, strict=True):
        if member.source != source:
            (prefix, version), log, commit = source.split(), member.repo.log, member.view.snapshot.commit
            start = log.find(version) if prefix == member.repo.prefix else None
            if not (start and commit and (route := log.route(start, log.get(commit), math.inf))):
                return None
            delta = log.change_along(route)
            changed.update(delta.added, delta.removed)
    return changed


def _member(service: Service, path: str, is_contested: bool, pins: ExitStack) -> _Member:
    try:
        repo, version = _located(service, path)
        return _Member(repo, pins.enter_context(viewing(repo, version, is_contested, is_exact=True)))
    except NotFound as error:
        raise Conflict(
            f"the member {path} is gone", hint="Choose the collection's members again, without it."
        ) from error


def _located(service: Service, path: str) -> tuple[OpenRepo, Version]:
    _, _, org, _, repo, container, id_ = path.split("/")
    return service.repo(org, repo), Version(container, id_)


def member_path(root: str, term: Term) -> str:
    path = unquote(term[1:-1].removeprefix(root))
    if not (term.startswith(f"<{root}/") and _MEMBER.fullmatch(path)):
        raise BadInput(f"mms:collects must be the IRI of a branch, a lock or a scratch, not {term[:300]}")
    return path
