"""A whole dump. What the store already has is left as it is, so an import can be run again."""

from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import unquote_plus

from mms.access.policies import checked_scope
from mms.core.service import Service, record_in
from mms.errors import BadInput
from mms.exchange.flexo_import.dump import Dump, Node
from mms.exchange.flexo_import.report import Report
from mms.exchange.flexo_import.repos import import_repo
from mms.model.access import Group, Policy
from mms.model.ids import check_id, new_key
from mms.model.resources import Collection, Org, Resource
from mms.records.catalog import Transaction
from mms.records.cluster import SEEDED_POLICY, announce_group
from mms.versioning import collections

# Here a ref or a scratch belongs to its creator without a policy, and diffs are not resources.
_NEEDLESS_POLICIES = tuple(f"Auto{type_}Owner." for type_ in ("Branch", "Lock", "Scratch", "Diff", "Commit"))
_COMPARED = ("description", "subjects", "scope", "roles", "members")


def import_cluster(service: Service, dump: Dump, report: Report) -> None:
    steps: list[tuple[str, str, Callable[[Service, Dump, Node, Report], None]]] = [
        ("Cluster", "Org", _org),
        ("Cluster", "Repo", import_repo),
        ("Cluster", "Collection", _collection),
        ("AccessControl.Agents", "Group", _group),
        ("AccessControl.Policies", "Policy", _policy),
    ]
    for graph, type_, step in steps:
        for node in dump.nodes(f"{dump.root}/graphs/{graph}", type_):
            with report.attempt(node.iri):
                step(service, dump, node, report)


def _add(
    service: Service, record: Resource, report: Report, also: Callable[[Transaction], object] = id
) -> None:
    def plan(txn: Transaction) -> Resource:
        if old := txn.get(type(record), record.key):
            return old
        also(txn)
        return txn.put(record)

    stored = service.cluster.transact(plan)
    report.counts[record.CONTAINER.strip("/")] += stored is record
    if any(getattr(stored, name, None) != getattr(record, name, None) for name in _COMPARED):
        report.note(f"{record.path} differs from the dump's, and is left as it is")


def _org(service: Service, dump: Dump, node: Node, report: Report) -> None:
    check_id(node.name)
    _add(service, Org(**node.fields(dump.root)), report)


def _collection(service: Service, dump: Dump, node: Node, report: Report) -> None:
    fields, org = node.fields(dump.root), record_in(service.cluster.current(), Org, node.iri.split("/")[-3])
    check_id(node.name)
    members = tuple(collections.member_path(dump.root, term) for term in node.terms("collects"))
    record = Collection(**fields, org=org.id, uid=new_key(), members=members, voucher=(fields["created_by"],))
    _add(service, record, report, lambda txn: collections.found(txn, service, record))


def _group(service: Service, dump: Dump, node: Node, report: Report) -> None:
    segment = node.iri.removeprefix(dump.root + Group.CONTAINER)
    if segment == node.iri or "/" in segment:
        raise BadInput("its IRI is not one segment below /groups/")
    group = Group(**node.fields(dump.root, node.value("id") or unquote_plus(segment)), segment=segment)
    _add(service, group, report, lambda txn: announce_group(txn.write, dump.root, None, group))


def _policy(service: Service, dump: Dump, node: Node, report: Report) -> None:
    if node.name.startswith(_NEEDLESS_POLICIES):
        return
    grant: dict[str, Any] = {"subjects": tuple(node.values("subject")), "roles": tuple(node.values("role"))}
    for number, scope in enumerate(node.values("scope"), 1):
        id_ = check_id(node.name if number == 1 else f"{node.name}.{number}")
        policy = Policy(**node.fields(dump.root, id_), **grant, scope=checked_scope(dump.root, scope))
        if id_ == SEEDED_POLICY:
            # Operators add their own administrators to Flexo's seed, which must win over ours.
            service.cluster.transact(partial(Transaction.put, record=policy))
        _add(service, policy, report)
        if number > 1:
            report.note(f"{node.iri} has several scopes, so the one on {scope} is now the policy {id_}")
        if policy.scope.removeprefix(dump.root).count("/") == 6:
            report.note(f"{node.iri} is on a ref or a scratch. Flexo ignored it, but here it applies")
