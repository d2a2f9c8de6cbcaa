"""Checking what the store holds of a repo against its hashes, its signatures and its log.

Everything is read from the store, past the caches. Contents are compared by fingerprint, so the log is read
once however many snapshots there are.
"""

import hashlib
import secrets
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Set
from contextlib import suppress
from typing import NamedTuple

from mms.batching import batches
from mms.core.service import OpenRepo
from mms.errors import Corrupt, NotFound
from mms.model.commit import Commit
from mms.model.delta import Delta
from mms.model.delta_text import StoredDelta, directory_fits, unpack
from mms.model.ids import CommitId
from mms.model.rdf_mapping import OWN, R, records_in
from mms.model.resources import Branch, Scratch
from mms.model.signatures import key_id, signs
from mms.model.snapshot import Snapshot
from mms.model.threads import Entry
from mms.nameservice.records import head_of
from mms.rdf.graph_index import index_rows
from mms.rdf.named_graphs import FOLDED, count_named, lines
from mms.rdf.terms import Term, Triple, split
from mms.rdf.traits import traits_in
from mms.records.catalog import Moved, State
from mms.records.commit_log import history_in
from mms.records.table import Table
from mms.review.posts import replay
from mms.review.threads import forum_in
from mms.snapshots import families, layers, lifetime
from mms.snapshots.view import View

_ATTEMPTS = 3
_MOST_SHOWN = 20
_LEFT_BY_A_SQUASH = {f"<{OWN}bindings>"}
"""The first release erases only those fields of a commit that it knows."""


class Problem(NamedTuple):
    kind: str
    commit: str | None
    detail: str
    triples: dict[str, list[str]] | None = None


def verify(repo: OpenRepo) -> list[Problem]:
    """A squash that comes between two reads looks like damage, and is told from it by looking again."""
    for _ in range(_ATTEMPTS):
        state = repo.catalog.current()
        problems = _Audit(repo, state).run()
        if not problems or history_in(repo.catalog.current()).epoch == history_in(state).epoch:
            break
    return problems


class _Seen(NamedTuple):
    snapshot: Snapshot
    fingerprint: int
    stray_rows: Set[Triple]
    faults: list[str]
    """In what is kept about its content."""


class _Audit:
    def __init__(self, repo: OpenRepo, state: State) -> None:
        self._repo, self._state = repo, state
        self._key = secrets.token_bytes(16)
        self._problems: list[Problem] = []
        self._commits: dict[CommitId, Commit] = {}
        self._fingerprints: dict[CommitId | None, int] = {None: 0}
        """Of each commit's content, where the log is whole up to it."""

    def run(self) -> list[Problem]:
        repo = self._repo
        # In this order, whatever is read refers only to commits that the log then has.
        seen = [found for id_ in self._state.all(Snapshot) if (found := self._read_snapshot(id_))]
        signatures = self._records(repo.signatures)
        self._commits = {commit.id: commit for commit in self._records(repo.log.table)}
        for batch in batches(sorted(self._commits.values(), key=lambda commit: commit.number), 100):
            stored = repo.log.stored([graph for commit in batch for graph in repo.log.graphs_of(commit)])
            for commit in batch:
                self._check_record(commit)
                self._check_deltas(commit, *(stored.pop(graph, []) for graph in repo.log.graphs_of(commit)))
        for signature in signatures:
            if not ((signed := self._commits.get(signature.commit)) and signature.is_over(signed.hash)):
                self._report(
                    "signature", signature.commit, f"the signature by the key {signature.id} is not valid"
                )
        self._check_refs()
        for found in seen:
            self._check_snapshot(found)
        self._check_threads()
        return self._problems

    def _report(self, kind: str, commit: str | None, detail: str) -> None:
        self._problems.append(Problem(kind, commit, detail))

    def _fingerprint(self, triples: Iterable[Triple]) -> int:
        """A sum, so that a delta's adds to its parent's. The key keeps anyone from preparing a collision."""
        hashes = (hashlib.blake2b(triple.encode(), digest_size=16, key=self._key) for triple in triples)
        return sum(int.from_bytes(hash_.digest()) for hash_ in hashes)

    def _records(self, table: Table[R]) -> list[R]:
        by_subject: defaultdict[Term, list[Triple]] = defaultdict(list)
        for triple in self._repo.log.stored([table.graph])[table.graph]:
            by_subject[split(triple)[0]].append(triple)
        records: list[R] = []
        for subject, triples in by_subject.items():
            if {split(triple)[1] for triple in triples} <= _LEFT_BY_A_SQUASH or self._repo.log.moves.has(
                subject
            ):
                continue
            commit = subject[1:-1].partition(f"{self._repo.iri}{Commit.CONTAINER}")[2][:36] or None
            try:
                (record,) = records_in(triples, [table.kind], self._repo.iri)
            except (Corrupt, ValueError):
                self._report("record", commit, f"the record {subject} cannot be read")
                continue
            records.append(record)
            if doubled := table.doubled(record, triples):
                self._report("record", commit, f"the record {subject} has more than one {doubled}")
        return records

    def _check_record(self, commit: Commit) -> None:
        if missing := [parent for parent in commit.parents if parent not in self._commits]:
            self._report("commit", commit.id, f"the parent {missing[0]} of commit {commit.id} is missing")
        elif commit.placed_on(*(self._commits[parent] for parent in commit.parents)) != commit:
            self._report("commit", commit.id, f"commit {commit.id} does not match its hash or its parents")

    def _check_deltas(self, commit: Commit, own: list[Triple], shortcut: list[Triple] | None = None) -> None:
        name = f"the delta of commit {commit.id}"
        try:
            delta = unpack(StoredDelta(own, commit.digest), name)
            if (content := self._after(commit.parent, delta)) is not None:
                self._fingerprints[commit.id] = content
            if commit.with_delta(delta, commit.digest).needs_format_2 != commit.needs_format_2:
                self._report("commit", commit.id, f"commit {commit.id} gives the wrong format for its delta")
            if not directory_fits(own, delta, name):
                raise Corrupt(f"{name} does not match its directory")
            if shortcut is not None:
                name = f"the delta from the merged parent of commit {commit.id}"
                other = self._after(commit.merged, unpack(StoredDelta(shortcut, commit.shortcut or ""), name))
                if None not in (content, other) and content != other:
                    raise Corrupt(f"{name} leads to other content")
        except Corrupt as error:
            self._report("delta", commit.id, error.detail)

    def _after(self, parent: CommitId | None, delta: Delta) -> int | None:
        if parent not in self._fingerprints:
            return None
        return self._fingerprints[parent] + self._fingerprint(delta.added) - self._fingerprint(delta.removed)

    def _check_refs(self) -> None:
        for ref in lifetime.refs(self._state):
            if (commit := self._commits.get(ref.commit)) is None:
                self._report("ref", ref.commit, f"{ref.path[1:]} points at a commit that is missing")
            elif not (history_in(self._state).is_archived or families.model_of(self._state, ref.commit)):
                self._report("ref", ref.commit, f"{ref.path[1:]} has no snapshot")
            elif isinstance(ref, Branch) and (
                entry := self._repo.service.nameservice_backend.lookup(self._repo.address(ref.id))
            ):
                head = entry.concerns["head"]
                with suppress(ValueError):
                    if head.v == ref.t and head != head_of(commit, ref.t):
                        self._report(
                            "ref", ref.commit, f"the nameservice has another head for {ref.path[1:]}"
                        )

    def _read_snapshot(self, id_: str) -> _Seen | None:
        """None if it has gone, or is of neither a commit nor a scratch."""
        while snapshot := (state := self._repo.catalog.current()).get(Snapshot, id_):
            if not (snapshot.commit or snapshot.kind == "scratch"):
                break
            view = View(self._repo, state, snapshot)
            with suppress(Moved), self._repo.builder.usage.pinned(snapshot.commit):
                # Read first, so that the rows' proof also shows that the index had not been dropped.
                index = set(self._repo.log.stored([view.place.graph_index])[view.place.graph_index])
                with view.rows() as quads:
                    triples, stray_rows = layers.audit(quads)
                faults = list(_faults_in_summaries(snapshot, triples, index))
                return _Seen(snapshot, self._fingerprint(triples), stray_rows, faults)
        return None

    def _check_snapshot(self, seen: _Seen) -> None:
        snapshot, name = seen.snapshot, self._name_of(seen.snapshot)
        if snapshot.commit and self._fingerprints.get(snapshot.commit, seen.fingerprint) != seen.fingerprint:
            detail = f"{name} differs from the log"
            self._problems.append(Problem("snapshot", snapshot.commit, detail, self._difference(snapshot)))
        elif seen.stray_rows:
            detail = f"{name} gives queries other values than it exports"
            shown = {"rows": lines(seen.stray_rows)[:_MOST_SHOWN]}
            self._problems.append(Problem("snapshot", snapshot.commit, detail, shown))
        else:
            for fault in seen.faults:
                self._report("snapshot", snapshot.commit, f"{name} {fault}")

    def _name_of(self, snapshot: Snapshot) -> str:
        if snapshot.commit:
            return f"the {snapshot.kind} snapshot of commit {snapshot.commit}"
        owners = (found.id for found in self._state.all(Scratch).values() if found.snapshot == snapshot.id)
        return f"the scratch {next(owners, snapshot.id)}"

    def _difference(self, snapshot: Snapshot) -> dict[str, list[str]] | None:
        log, state = self._repo.log, self._repo.catalog.current()
        with suppress(Moved, Corrupt, NotFound):
            if snapshot.commit and state.get(Snapshot, snapshot.id) == snapshot:
                stored = View(self._repo, state, snapshot).content()
                delta = Delta.between(log.content(log.get(snapshot.commit)), stored)
                return {
                    "extra": lines(delta.added)[:_MOST_SHOWN],
                    "missing": lines(delta.removed)[:_MOST_SHOWN],
                }
        return None

    def _check_threads(self) -> None:
        entries = self._records(self._repo.threads)
        for number in sorted(set(range(1, forum_in(self._state).length + 1)) - {int(e.id) for e in entries}):
            self._report("post", None, f"entry {number} of the threads' log is missing")
        for detail in _faults_in_posts(entries):
            self._report("post", None, detail)


def _faults_in_summaries(
    snapshot: Snapshot, triples: Collection[Triple], index: Set[Triple]
) -> Iterator[str]:
    """Queries rely on these. The traits and the index may also cover what the snapshot does not hold."""
    if (named := count_named(triples)) != snapshot.named:
        yield f"has {named:,} triples in named graphs, but its record says {snapshot.named:,}"
    if snapshot.traits is not None and traits_in(triples) not in snapshot.traits:
        yield "has kinds of terms that its record does not list"
    needed = set(index_rows(triples))
    predicates = {split(row)[0] for row in needed if row.startswith(FOLDED)}
    if not needed <= index or any(split(row)[0] in predicates for row in index - needed):
        yield "does not match its graph index"


def _faults_in_posts(entries: Iterable[Entry]) -> Iterator[str]:
    for index, post in replay(entries).items():
        try:
            is_whole = post.added.hash == post.added.hash_under(
                post.parent.added.hash if post.parent else None
            )
        except ValueError:
            is_whole = False
        if not is_whole:
            yield f"the post {index} does not match its hash"
        for id_, entry in post.signatures.items():
            key = entry.public_key or ""
            if id_ != key_id(entry.user, key) or not signs(key, entry.signature or "", post.added.hash or ""):
                yield f"the signature by the key {id_} on the post {index} is not valid"
