"""A Flexo repo with everything in it."""

import base64
import io

from mms.admin import artifacts
from mms.core import snapshot_lookup
from mms.core.service import OpenRepo, Service, record_in
from mms.errors import BadInput, Conflict
from mms.exchange.flexo_import.dump import Dump, Node
from mms.exchange.flexo_import.history import History
from mms.exchange.flexo_import.report import Report
from mms.model.commit import Commit
from mms.model.conditions import UNCONDITIONAL
from mms.model.ids import IMPLICIT_LOCK, check_id, check_lock_id, new_key
from mms.model.resources import Artifact, Branch, Lock, Org, Repo, Scratch
from mms.rdf.blank_nodes import labelled_like
from mms.rdf.terms import XSD, text_of
from mms.records.catalog import Transaction
from mms.snapshots.building import empty_snapshot
from mms.snapshots.view import View
from mms.versioning import branches, refs, scratches
from mms.versioning.changes.uploads import Replacement


def import_repo(service: Service, dump: Dump, node: Node, report: Report) -> None:
    nodes = {found.iri: found for found in dump.nodes(f"{node.iri}/graphs/Metadata")}
    history = History(dump, nodes, report)
    repo = _repo(service, dump, node, history.root(), report)
    history.write_to(repo)
    for found in nodes.values():
        with report.attempt(found.iri):
            if found.is_a("Branch"):
                _branch(repo, found, nodes, report)
            elif found.is_a("Lock") and (found.value("etag") or not found.name.startswith(IMPLICIT_LOCK)):
                _lock(repo, found, report)
            elif found.is_a("Scratch"):
                _scratch(repo, dump, found, report)
    for found in dump.nodes(f"{node.iri}/graphs/Artifacts", "Artifact"):
        with report.attempt(found.iri):
            _artifact(repo, found, report)


def _repo(service: Service, dump: Dump, node: Node, root: Commit, report: Report) -> OpenRepo:
    record = Repo(**node.fields(dump.root), org=node.iri.split("/")[-3], uid=new_key(), has_one_base=True)
    check_id(record.id)

    def plan(txn: Transaction) -> Repo:
        record_in(txn, Org, record.org)
        if old := txn.get(Repo, record.key):
            return old
        (new := service.open(record)).catalog.found(txn.write, [new.log.begin(txn.write, root)])
        return txn.put(record)

    report.counts["repos"] += (stored := service.cluster.transact(plan)) is record
    if (repo := service.open(stored)).log.find(root.id) is None:
        raise Conflict("the store has another repo with this id")
    return repo


def _target(repo: OpenRepo, node: Node) -> Commit:
    commits = [repo.log.find(iri.rpartition("/")[2]) for iri in node.values("commit")]
    if not commits or None in commits:
        raise BadInput("its commit was not imported")
    return max((commit for commit in commits if commit), key=lambda commit: (commit.depth, commit.time))


def _branch(repo: OpenRepo, node: Node, nodes: dict[str, Node], report: Report) -> None:
    """One that is there already follows a newer dump, unless it has been committed to since."""
    head, fields = _target(repo, node), node.fields(repo.service.root)
    if old := repo.catalog.current().get(Branch, check_id(node.name)):
        if old.commit == head.id:
            return
        if f"{repo.iri}/commits/{old.commit}" not in nodes or repo.log.get(old.commit).time > head.time:
            report.note(f"{node.iri} has newer commits here, and is left as it is")
            return

    def plan(txn: Transaction, commit: Commit) -> Branch:
        if txn.get(Branch, node.name) != old:
            raise Conflict("it changed during the import")
        if old is None:
            t = repo.service.nameservice_backend.register_branch(
                txn.write, repo.address(node.name), commit, None
            )
            return txn.put(Branch(**fields, commit=commit.id, t=t))
        return branches.move_branch(txn, repo, old, commit)

    refs.point_at(repo, head, plan)
    report.counts["branches"] += 1


def _lock(repo: OpenRepo, node: Node, report: Report) -> None:
    if repo.catalog.current().get(Lock, check_lock_id(node.name)) is None:
        fields = node.fields(repo.service.root)
        refs.point_at(
            repo, _target(repo, node), lambda txn, commit: txn.put(Lock(**fields, commit=commit.id))
        )
        report.counts["locks"] += 1


def _scratch(repo: OpenRepo, dump: Dump, node: Node, report: Report) -> None:
    def plan(txn: Transaction) -> bool:
        if txn.get(Scratch, check_id(node.name)) is None:
            _, snapshot = map(txn.put, empty_snapshot())
            txn.put(Scratch(**node.fields(dump.root), snapshot=snapshot.id))
        return snapshot_lookup.scratch_snapshot(txn, node.name).size == 0

    content = dump.triples(f"{repo.iri}/graphs/Scratch.{node.name}")
    if repo.catalog.transact(plan):
        delta = scratches.write(repo, node.name, UNCONDITIONAL, Replacement(content)).delta
        report.counts["scratches with content"] += bool(delta)
        return
    state = repo.catalog.current()
    stored = View(repo, state, snapshot_lookup.scratch_snapshot(state, node.name), is_exact=False).content()
    if labelled_like(content, stored) != stored:
        report.note(f"{node.iri} differs from the dump's, and is left as it is")


def _artifact(repo: OpenRepo, node: Node, report: Report) -> None:
    if repo.catalog.current().get(Artifact, check_id(node.name)):
        return
    body = next(iter(node.terms("body")), "")
    if not body.startswith('"') or body.endswith(f"<{XSD}anyURI>"):
        raise BadInput("its bytes are in Flexo's blob service, and not in the dump")
    data = (
        base64.b64decode(text_of(body)) if body.endswith(f"<{XSD}base64Binary>") else text_of(body).encode()
    )
    content_type = (node.value("contentType") or "application/octet-stream").partition(";")[0].strip()
    artifacts.store_artifact(repo, node.fields(repo.service.root), content_type, io.BytesIO(data))
    report.counts["artifacts"] += 1
