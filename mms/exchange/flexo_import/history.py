"""A Flexo repo's commits, each checked against Flexo's own copy of the model."""

from collections import defaultdict
from collections.abc import Mapping, Set
from dataclasses import replace

from mms.core.service import OpenRepo
from mms.errors import BadInput, Conflict
from mms.exchange.flexo_import.dump import Dump, Node
from mms.exchange.flexo_import.report import Report
from mms.model.commit import Commit, checked_message, new_commit
from mms.model.delta import Delta
from mms.model.delta_text import pack
from mms.model.ids import CommitId, is_commit_prefix, new_key
from mms.model.namespace_table import iris_in
from mms.model.prefixes import NOTHING_DECLARED
from mms.rdf.blank_nodes import labelled_like
from mms.rdf.terms import RDF, Triple
from mms.records.catalog import Transaction
from mms.snapshots.pending_graphs import PendingGraph

_COMMITS_PER_REPORT = 100


class History:
    def __init__(self, dump: Dump, nodes: Mapping[str, Node], report: Report) -> None:
        self._dump, self._nodes, self._report = dump, nodes, report
        self._commits = sorted(
            (n for n in nodes.values() if n.is_a("Commit")), key=lambda n: n.time("submitted")
        )
        roots = [node for node in self._commits if node.value("parent") == RDF + "nil"]
        if not roots:
            raise BadInput("it has no root commit")
        self._root = roots[0]
        self._children: defaultdict[str | None, list[Node]] = defaultdict(list)
        for node in self._commits:
            # Flexo gives a repo a second root when it is created twice. Both are empty.
            self._children[self._root.iri if node in roots[1:] else node.value("parent")].append(node)
        self._models = {
            commit: nodes[snapshot].value("graph")
            for ref in nodes.values()
            for commit in ref.values("commit")
            for snapshot in ref.values("snapshot")
            if ref.is_a("Lock") and snapshot in nodes and nodes[snapshot].is_a("Model")
        }

    def root(self) -> Commit:
        return self._commit(self._root)

    def write_to(self, repo: OpenRepo) -> None:
        """Depth first, so that only the versions where branches part are held in memory."""
        nothing: Set[Triple] = frozenset()
        waiting = [(child, self.root().id, nothing, nothing) for child in self._children[self._root.iri]]
        done, squashed = 1, self._squashed(repo)
        while waiting:
            node, parent, their_parent, our_parent = waiting.pop()
            with self._report.attempt(f"commit {node.name} of {repo.name}, and its descendants"):
                theirs = self._content(node, their_parent)
                if node.iri in squashed:
                    waiting += [(child, parent, theirs, our_parent) for child in self._children[node.iri]]
                    done += 1
                    continue
                commit = repo.log.find(node.name) or self._append(repo, node, parent, our_parent, theirs)
                (delta,) = repo.log.deltas([commit])
                ours = delta.applied_to(our_parent)
                if commit.parent != parent or not _is_same(theirs, ours):
                    raise Conflict("the store has this commit with another parent or content")
                waiting += [(child, commit.id, theirs, ours) for child in self._children[node.iri]]
                self._report.counts["commits checked against a snapshot"] += node.iri in self._models
                if (done := done + 1) % _COMMITS_PER_REPORT == 0:
                    self._report.say(f"{repo.name}: {done:,} of {len(self._commits):,} commits")
        self._report.say(f"{repo.name}: {done:,} of {len(self._commits):,} commits")
        if done < len(self._commits):
            self._report.failures += 1

    def _squashed(self, repo: OpenRepo) -> set[str]:
        """The commits that an earlier import wrote and a squash here has erased: a descendant is stored."""
        stored = {commit.id for commit in repo.log.everything()}
        erased: set[str] = set()
        for node in (node for node in self._commits if node.name in stored):
            parent = self._nodes.get(node.value("parent") or "")
            while parent and parent.name not in stored and parent.iri not in erased:
                erased.add(parent.iri)
                parent = self._nodes.get(parent.value("parent") or "")
        return erased

    def _commit(self, node: Node) -> Commit:
        if not is_commit_prefix(node.name):
            raise BadInput(f"the commit id {node.name} is not a UUID")
        fields = node.fields(self._dump.root)
        message = checked_message(node.value("message") or "")
        commit = new_commit(CommitId(node.name), fields["created_by"], node.time("submitted"), message)
        return replace(commit, description=fields["description"])

    def _content(self, node: Node, parent: Set[Triple]) -> Set[Triple]:
        data = self._nodes.get(node.value("data") or "", Node(""))
        replayed = None
        if data.value("insGraph") or data.value("delGraph") or node.value("parent") == RDF + "nil":
            added, removed = (self._dump.triples(data.value(name)) for name in ("insGraph", "delGraph"))
            replayed = (parent - removed) | added
        if node.iri not in self._models:
            if replayed is None:
                raise BadInput(
                    "the dump has neither its snapshot nor its changes; lock it in Flexo and dump again"
                )
            return replayed
        snapshot = self._dump.triples(self._models[node.iri])
        if replayed is not None and replayed != snapshot and not _is_same(replayed, snapshot):
            self._report.note(
                f"Flexo's changes in commit {node.name} disagree with its snapshot, which is taken"
            )
        return snapshot

    def _append(
        self, repo: OpenRepo, node: Node, parent: CommitId, before: Set[Triple], after: Set[Triple]
    ) -> Commit:
        delta = Delta.between(before, labelled_like(after, before))
        stored = pack(delta)
        commit = replace(self._commit(node).with_delta(delta, stored.digest), packing=new_key())

        def plan(txn: Transaction) -> Commit:
            if repo.log.find(commit.id):
                raise Conflict("another import has just written it")
            pending.publish(txn)
            new = repo.namespaces.note(
                txn, commit, repo.log.get(parent), NOTHING_DECLARED, iris_in(delta.added)
            )
            return repo.log.append(txn, replace(new, parent=parent))

        with repo.builder.draft() as draft:
            pending = PendingGraph(draft, repo.log.delta_graph(commit), stored.triples)
            appended = repo.catalog.transact(plan)
        self._report.counts["commits"] += 1
        return appended


def _is_same(one: Set[Triple], other: Set[Triple]) -> bool:
    """Up to the labels of blank nodes."""
    return labelled_like(one, other) == other
