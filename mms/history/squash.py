"""Squash: erase the commits between two, and give the newer one their combined delta."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from urllib.parse import unquote

from mms.batching import batches
from mms.core.collection_members import check_not_collected
from mms.core.descriptions import Body, Description, read_description
from mms.core.service import OpenRepo
from mms.core.version_names import commit_at
from mms.errors import BadInput, NotFound
from mms.model.commit import Commit
from mms.model.delta_text import pack
from mms.model.ids import IMPLICIT_LOCK, SHORTEST_PREFIX, CommitId, new_key
from mms.model.resources import Branch, Lock
from mms.model.snapshot import Garbage, Promise, Snapshot
from mms.records.catalog import Moved, Transaction
from mms.records.commit_log import history_in
from mms.review.signatures import void
from mms.snapshots import families, lifetime
from mms.snapshots.pending_graphs import PendingGraph
from mms.versioning import branch_config
from mms.versioning.locks import release_expired_locks

_HINT = "Send Turtle such as `<> mms:srcRef mor-lock:older ; mms:dstRef mor-lock:newer .`"


def squash(repo: OpenRepo, body: Body, *, force: bool = False) -> Commit:
    """The newer commit keeps its id and content. It and its descendants get new hashes.

    That voids their signatures, so it takes `force` if they have any.
    """
    description = read_description(body, repo.service.root, repo.path, {}, ("srcRef", "dstRef"))
    release_expired_locks(repo)
    while True:
        with suppress(Moved):
            return _squash(
                repo, _locked(repo, description, "srcRef"), _locked(repo, description, "dstRef"), force
            )


def _locked(repo: OpenRepo, description: Description, name: str) -> Commit:
    terms = description.links.get(name, [])
    if len(terms) != 1 or terms[0][0] != "<":
        raise BadInput(f"the body must have one IRI as mms:{name}", hint=_HINT)
    if not terms[0].startswith(start := f"<{repo.iri}/locks/"):
        raise NotFound(f"{terms[0][:300]} is not a lock of {repo.name}", hint=_HINT)
    return commit_at(repo.catalog.current(), repo, "locks", unquote(terms[0][len(start) : -1]))


def _squash(repo: OpenRepo, older: Commit, newer: Commit, force: bool) -> Commit:
    route = repo.log.route(older, newer, math.inf)
    if route is None or route.undone or not route.applied:
        raise BadInput(f"commit {newer.id} does not descend from {older.id}", hint=_HINT)
    *erased, newer = route.applied
    if not erased:
        return newer
    delta = repo.log.change_along(route)
    stored = pack(delta)
    combined = replace(newer.with_delta(delta, stored.digest), packing=new_key())

    def plan(txn: Transaction) -> Commit:
        later = _from(txn, repo, erased[0])
        if any(later.get(commit.id) != commit for commit in route.applied):
            raise Moved
        _check_unused(txn, erased, later)
        check_not_collected(repo, _implicit_locks(erased))
        placed: dict[CommitId, Commit] = {}
        for commit in (replace(combined, parent=older.id), *(c for c in later.values() if c != newer)):
            if commit.id == newer.id or not placed.keys().isdisjoint(commit.parents):
                placed[commit.id] = commit.placed_on(
                    *(placed.get(p) or repo.log.get(p) for p in commit.parents)
                )
        void(txn, repo, [*erased, *placed.values()], force)
        txn.put(replace(history := history_in(txn), indexed=min(history.indexed, newer.number)))
        repo.log.rewrite(
            txn, [*((commit, None) for commit in erased), *((later[c.id], c) for c in placed.values())]
        )
        pending.publish(txn)
        repo.log.moves.note_squash(txn.write, erased, newer)
        txn.put(Garbage(id=new_key(), graphs=tuple(map(repo.log.delta_graph, route.applied))))
        _follow(txn, repo, {commit.id for commit in erased}, later, placed)
        return placed[newer.id]

    with repo.builder.draft() as draft:
        pending = PendingGraph(draft, repo.log.delta_graph(combined), stored.triples)
        return repo.catalog.transact(plan)


def _from(txn: Transaction, repo: OpenRepo, first: Commit) -> dict[CommitId, Commit]:
    """Every commit that is no older than this one, each after its parent."""
    numbers = batches(range(first.number, history_in(txn).length), 500)
    return {commit.id: commit for batch in numbers for commit in repo.log.numbered(batch)}


def _implicit_locks(commits: list[Commit]) -> Iterator[str]:
    """By every prefix that can name them."""
    for commit in commits:
        for length in range(SHORTEST_PREFIX, len(commit.id) + 1):
            yield f"{Lock.CONTAINER}{IMPLICIT_LOCK}{commit.id[:length]}"


def _check_unused(txn: Transaction, erased: list[Commit], later: dict[CommitId, Commit]) -> None:
    children = Counter(parent for commit in later.values() for parent in commit.parents)
    held = {ref.commit: ref for ref in lifetime.refs(txn)}
    for commit in erased:
        if commit.id in held:
            raise BadInput(
                f"{held[commit.id].path[1:]} points at commit {commit.id}", hint="Delete it first."
            )
        if children[commit.id] > 1 or commit.merged:
            other = "parent" if commit.merged else "child"
            raise BadInput(
                f"commit {commit.id} has another {other}", hint="Squash up to it, and then from it."
            )


def _follow(
    txn: Transaction,
    repo: OpenRepo,
    erased: set[CommitId],
    old: dict[CommitId, Commit],
    new: dict[CommitId, Commit],
) -> None:
    """Bring along every record that repeats something of a rewritten commit."""
    for snapshot in list(txn.all(Snapshot).values()):
        if snapshot.commit in erased:
            families.discard(txn, repo, snapshot)
        elif snapshot.commit in new:
            txn.put(replace(snapshot, weight=new[snapshot.commit].weight))
    for promise in [promise for promise in txn.all(Promise).values() if promise.id in erased]:
        txn.delete(promise)
    for branch in [branch for branch in txn.all(Branch).values() if branch.commit in new]:
        branch_config.check_not_protected(branch, hint=branch_config.UNPROTECT_HINT)
        heads = old[branch.commit], branch.t, new[branch.commit]
        txn.put(
            replace(
                branch,
                t=repo.service.nameservice_backend.advance_branch(txn.write, repo.address(branch.id), *heads),
            )
        )
