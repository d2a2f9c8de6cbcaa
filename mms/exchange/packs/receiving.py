"""The receiving end of a push or a pull.

The pack's checksum, the store's ability to hold it and the branch's readiness are checked before anything is
stored. Commits then join the log, where nothing refers to them. The branch moves last, as in a merge.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import IO, NamedTuple

from mms.core.create_or_replace import Put
from mms.core.descriptions import Body
from mms.core.service import OpenRepo
from mms.core.snapshot_lookup import with_view
from mms.core.version_names import Version, check_branch
from mms.errors import BadFile, Diverged, HistoriesDiffer
from mms.exchange.checksummed_file import read_version
from mms.exchange.packs import Header, Packed, read_pack
from mms.exchange.packs.incoming_commits import IncomingCommits, unpacked
from mms.exchange.packs.pack_format import PACK
from mms.history import merges
from mms.merge import Resolutions
from mms.model.delta import Delta
from mms.model.ids import IMPLICIT_LOCK, CommitId, check_id, new_key
from mms.model.resources import Branch, Lock
from mms.model.rights import Rights
from mms.model.snapshot import Garbage, Promise, Snapshot
from mms.rdf.terms import Triple
from mms.records.ancestry import is_ancestor
from mms.records.catalog import Transaction
from mms.records.commit_log import history_in
from mms.records.store_format import check_holdable
from mms.review.signatures import void
from mms.snapshots import lifetime
from mms.snapshots.view import View
from mms.versioning import branch_config, branches
from mms.versioning.commit_request import CommitRequest
from mms.versioning.commits import Outcome


class Received(NamedTuple):
    outcome: Outcome
    commits: int
    """How many were new to the repo."""


class _Outline(NamedTuple):
    header: Header
    ids: set[CommitId]
    root: Packed | None
    foundations: list[CommitId]
    """The commits that it builds on and does not hold."""
    strays: set[CommitId]
    """Those that are neither its head nor a parent of another."""

    @property
    def start(self) -> Version:
        commit = self.foundations[0] if self.foundations else self.root and self.root.id
        return Version("locks", f"{IMPLICIT_LOCK}{commit}")


def receive(
    repo: OpenRepo, request: CommitRequest, rights: Rights, file: IO[bytes], merging: Resolutions | None
) -> Received:
    """Create the branch or move it forward. If it has diverged, merge if `merging` says how, or refuse."""
    branch = repo.catalog.cached().get(Branch, check_id(request.branch))
    rights.require("Update" if branch else "Create", repo.path + Branch.CONTAINER + request.branch, branch)
    # A pack can build on any commit, and so show what is in it.
    rights.require("Read", repo.path + Lock.CONTAINER)
    if branch:
        check_branch(branch, request.conditions)
    else:
        request.conditions.check(None)
    outline = _outline(repo, file)
    if outline.strays:
        raise BadFile("the pack's commits are not its head's ancestors, parents first")
    _check_usable(repo, outline, file)
    if branch:
        branch_config.check_not_protected(
            branch, hint="Push to another branch, and merge that into this one."
        )
    if outline.root and repo.log.find(outline.root.id) is None:
        _adopt_root(repo, outline.root)
    elif branch and merging is None:
        _check_follows(repo, branch, outline)

    near = Version("branches", request.branch) if branch else outline.start
    count = _store(repo, file, near) if outline.ids else 0
    if (head := repo.log.get(outline.header.head)).hash != outline.header.hash:
        raise HistoriesDiffer(f"commit {head.id} has another hash here")
    if branch is None:
        made = branches.create_branch(
            repo, request.branch, Put(request.user, Body(f"<> mms:commit mor-commit:{head.id} ."))
        )
        return Received(Outcome(made, None, result="fast-forward"), count)
    return Received(merges.take_in(repo, request, head, merging), count)


def receive_commits(repo: OpenRepo, rights: Rights, file: IO[bytes]) -> int:
    """Add a pack's commits to the log, and move no branch. It may have several heads. Counts the new ones."""
    rights.require("Read", repo.path + Lock.CONTAINER)
    _check_usable(repo, outline := _outline(repo, file), file)
    if outline.root and repo.log.find(outline.root.id) is None:
        _adopt_root(repo, outline.root)
    return _store(repo, file, outline.start) if outline.ids else 0


def _outline(repo: OpenRepo, file: IO[bytes]) -> _Outline:
    header, commits = read_pack(file, repo.settings.max_body, with_deltas=False)
    ids, parents, roots, foundations = set[CommitId](), {header.head}, [], set[CommitId]()
    for commit, _ in commits:
        foundations.update(parent for parent in commit.parents if parent not in ids)
        parents.update(commit.parents)
        ids.add(commit.id)
        roots += [] if commit.parents else [commit]
    if len(roots) > 1 or ids & foundations or (ids and header.head not in ids):
        raise BadFile("the pack's commits are not its head's ancestors, parents first")
    foundations = foundations if ids else {header.head}
    return _Outline(header, ids, roots[0] if roots else None, sorted(foundations), ids - parents)


def _check_usable(repo: OpenRepo, outline: _Outline, file: IO[bytes]) -> None:
    if missing := set(outline.foundations) - {commit.id for commit in repo.log.among(outline.foundations)}:
        raise HistoriesDiffer(
            f"the pack builds on commit {min(missing)}, which {repo.name} does not have",
            hint="Send a pack that starts further back.",
        )
    if read_version(PACK, file) > 1:
        check_holdable(repo.store, _added(repo, file))


def _added(repo: OpenRepo, file: IO[bytes]) -> Iterator[Triple]:
    for _, delta in read_pack(file, repo.settings.max_body)[1]:
        yield from delta.added


def _check_follows(repo: OpenRepo, branch: Branch, outline: _Outline) -> None:
    head, known = repo.log.get(branch.commit), repo.log.find(outline.header.head)
    is_behind = known and is_ancestor(repo.log, known, head)
    below = (repo.log.get(id_) for id_ in outline.foundations)
    if not (head.id in outline.ids or is_behind or any(is_ancestor(repo.log, head, c) for c in below)):
        raise Diverged(f"the branch {branch.id} of {repo.name} has commits that the pack's head lacks")


def _adopt_root(repo: OpenRepo, packed: Packed) -> None:
    """Each repo begins with an empty root of its own. While that is all it has, it can take another's."""
    if (root := unpacked(repo, packed, Delta())[0].placed_on()).hash != packed.hash:
        raise BadFile(f"commit {root.id} does not match its hash")

    def plan(txn: Transaction) -> None:
        lifetime.check_not_archived(txn, repo)
        if repo.log.find(root.id):
            return
        if history_in(txn).length > 1 or txn.all(Lock):
            raise HistoriesDiffer(
                f"{repo.name} has a history of its own, with no commit in common",
                hint="Clone or push into a new repo, and upload this one's model there.",
            )
        (old,) = repo.log.numbered([0])
        void(txn, repo, [old], force=False)
        repo.log.rewrite(txn, [(old, None)])
        repo.log.begin(txn.write, root)
        txn.put(Garbage(id=new_key(), graphs=(repo.log.delta_graph(old),)))
        for branch in list(txn.all(Branch).values()):
            t = branch.t and repo.service.nameservice_backend.advance_branch(
                txn.write, repo.address(branch.id), old, branch.t, root
            )
            txn.put(replace(branch, commit=root.id, etag=root.id, t=t))
        for snapshot in [found for found in txn.all(Snapshot).values() if found.commit]:
            txn.put(replace(snapshot, commit=root.id))
        for promise in list(txn.all(Promise).values()):
            txn.delete(promise)

    repo.catalog.transact(plan)


def _store(repo: OpenRepo, file: IO[bytes], near: Version) -> int:
    count = 0

    def take(view: View) -> None:
        nonlocal count
        header, commits = read_pack(file, repo.settings.max_body)
        incoming = IncomingCommits(repo, view, header)
        try:
            incoming.take(commits)
        finally:
            count += incoming.count

    with_view(repo, near, take)
    return count
