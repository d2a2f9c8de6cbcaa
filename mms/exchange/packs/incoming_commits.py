"""Commits from elsewhere, checked one by one and added to the log in batches."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from mms.batching import batches
from mms.core.descriptions import checked_description
from mms.core.service import OpenRepo
from mms.errors import BadFile, HistoriesDiffer
from mms.exchange.checksummed_file import check_canonical, decoding
from mms.exchange.packs import Header, Packed
from mms.exchange.packs.pack_format import PACK
from mms.model.commit import Commit, checked_message, new_commit
from mms.model.delta import Delta, extend
from mms.model.delta_text import pack
from mms.model.ids import CommitId, new_key
from mms.model.namespace_table import iris_in
from mms.model.prefixes import Declared
from mms.model.signatures import Signature, key_id, read_public_key, read_signature
from mms.rdf.terms import Triple, iri
from mms.records.ancestry import change_between
from mms.records.catalog import Moved, Transaction
from mms.review.signatures import signatures_on
from mms.snapshots import layers, lifetime
from mms.snapshots.pending_graphs import MOST_PIECES_INLINE, PendingGraph
from mms.snapshots.view import View

_COMMITS_AT_ONCE = 100
_BYTES_AT_ONCE = 1024 * 1024


class _Arrival(NamedTuple):
    commit: Commit
    stored: list[Triple]
    signatures: list[Signature]
    declared: Declared
    iris: set[str]


def unpacked(repo: OpenRepo, packed: Packed, delta: Delta) -> tuple[Commit, list[Triple]]:
    """The commit, not yet placed on its parents, and its delta as it is stored."""
    stored = pack(delta)
    with decoding(PACK):
        packed.message.encode()
        check_canonical(f"<x:> {pair}" for pair in packed.description)
        commit = new_commit(
            packed.id, _user(repo, packed.author), packed.time, checked_message(packed.message)
        )
        commit = replace(commit, description=checked_description(packed.description), packing=new_key())
    return commit.with_delta(delta, stored.digest), stored.triples


class IncomingCommits:
    def __init__(self, repo: OpenRepo, view: View, header: Header) -> None:
        """Any view will do. The nearer it is to the commits, the less is read."""
        assert view.snapshot.commit is not None, "only a scratch has no commit"
        self.count = 0
        self._repo, self._view, self._header = repo, view, header
        self._waiting: dict[CommitId, _Arrival] = {}
        self._at = repo.log.get(view.snapshot.commit)
        self._added, self._removed = set[Triple](), set[Triple]()
        """From the view to the commit that was checked last."""

    def take(self, commits: Iterable[tuple[Packed, Delta]]) -> None:
        for packed, delta in commits:
            if known := self._repo.log.find(packed.id):
                if known.hash != packed.hash:
                    raise HistoriesDiffer(f"commit {known.id} has another hash here")
                self._add_signatures(known, self._signatures(packed))
            else:
                self._check(packed, delta)
        self._flush()

    def _check(self, packed: Packed, delta: Delta) -> None:
        commit, stored = unpacked(self._repo, packed, delta)
        parents = [
            self._waiting[p].commit if p in self._waiting else self._repo.log.get(p) for p in packed.parents
        ]
        if (commit := commit.placed_on(*parents)).hash != packed.hash:
            raise HistoriesDiffer(
                f"commit {commit.id} does not match its hash, given its parents as they are here"
            )
        self._check_exact(commit, parents[0], delta)
        if len(stored) > MOST_PIECES_INLINE or self._is_full():
            self._flush()
        # In an older pack, a commit may lack what another branch had declared before it. The header does not.
        declared = Declared(self._header.prefixes if packed.id == self._header.head else packed.prefixes, {})
        self._waiting[commit.id] = _Arrival(
            commit, stored, self._signatures(packed), declared, iris_in(delta.added)
        )
        if len(stored) > MOST_PIECES_INLINE:
            with self._repo.builder.draft() as draft:
                self._flush(PendingGraph(draft, self._repo.log.delta_graph(commit), stored))

    def _check_exact(self, commit: Commit, parent: Commit, delta: Delta) -> None:
        """A delta that did not fit its parent would spoil every snapshot that is built through it."""
        if parent.id != self._at.id:
            self._flush()
            log = self._repo.log
            extend(self._added, self._removed, change_between(log, log.get(self._at.id), log.get(parent.id)))
        changed = delta.added | delta.removed
        present = {triple for triple in changed if triple in self._added}
        unknown = (triple for triple in changed if triple not in self._added and triple not in self._removed)
        for batch in batches(unknown if self._view.snapshot.size else (), 10_000):
            present |= layers.flat(self._view.groups(layers.grouped(batch))).intersection(batch)
        if present != delta.removed or not present.isdisjoint(delta.added):
            raise BadFile(f"the delta of commit {commit.id} does not fit its parent")
        extend(self._added, self._removed, delta)
        self._at = commit

    def _signatures(self, packed: Packed) -> list[Signature]:
        found = {}
        with decoding(PACK):
            for fields in packed.signatures:
                user, key = _user(self._repo, fields["user"]), read_public_key(fields["public_key"])
                signature = Signature(
                    id=key_id(user, key),
                    commit=packed.id,
                    user=user,
                    time=max(0, min(int(fields["time"]), 10**14)),
                    public_key=key,
                    signature=read_signature(fields["signature"]),
                )
                if not signature.is_over(packed.hash):
                    raise ValueError(f"a signature on commit {packed.id} is not valid")
                found[signature.id] = signature
        return list(found.values())

    def _add_signatures(self, commit: Commit, signatures: list[Signature]) -> None:
        def plan(txn: Transaction) -> None:
            if self._repo.log.get(commit.id).hash != commit.hash:
                raise Moved
            present = {signature.id for signature in signatures_on(self._repo, [commit])}
            for signature in (signature for signature in signatures if signature.id not in present):
                self._repo.signatures.add(txn.write, signature)

        if signatures:
            self._repo.catalog.transact(plan)

    def _is_full(self) -> bool:
        size = sum(len(triple) for arrival in self._waiting.values() for triple in arrival.stored)
        return len(self._waiting) >= _COMMITS_AT_ONCE or size >= _BYTES_AT_ONCE

    def _flush(self, pending: PendingGraph | None = None) -> None:
        repo = self._repo

        def plan(txn: Transaction) -> None:
            lifetime.check_not_archived(txn, repo)
            if repo.log.among(list(self._waiting)):
                raise Moved
            appended: dict[CommitId, Commit] = {}
            for commit, stored, signatures, declared, iris in self._waiting.values():
                parent = appended.get(commit.parents[0]) or repo.log.get(commit.parents[0])
                noted = repo.namespaces.note(txn, commit, parent, declared, iris)
                appended[commit.id] = repo.log.append(txn, noted, appended)
                if appended[commit.id].hash != commit.hash:
                    raise Moved
                txn.write.insertions[repo.log.delta_graph(commit)] += [] if pending else stored
                for signature in signatures:
                    repo.signatures.add(txn.write, signature)
            if pending:
                pending.publish(txn)

        if self._waiting:
            repo.catalog.transact(plan)
            self.count += len(self._waiting)
            self._waiting = {}


def _user(repo: OpenRepo, name: str) -> str:
    return iri(repo.service.root + name if name.startswith("/") else name)[1:-1]
