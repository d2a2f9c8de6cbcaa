"""The git commits that the repo does not have yet, and the files that each of them changed."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from graphlib import TopologicalSorter
from heapq import heappop, heappush
from pathlib import Path
from typing import NamedTuple, TypeAlias

from mms.batching import batches
from mms.exchange.git import Entry, GitCommit, Repository
from mms.exchange.git_import.paths import Paths
from mms.exchange.remotes.missing_commits import Walk

_FIRST_LOOK = 64
_COMPARED_AT_ONCE = 500


class Change(NamedTuple):
    old: Entry | None
    new: Entry | None


Changes: TypeAlias = Mapping[str, Change]


class Revision(NamedTuple):
    commit: GitCommit
    changes: Sequence[Changes]
    """Since each parent, or since nothing if it has none."""

    def added(self) -> dict[str, Entry]:
        """The files that no parent has."""
        first, *others = self.changes
        return {
            path: new
            for path, (old, new) in first.items()
            if new and not old and all(path in other and not other[path].old for other in others)
        }

    def deleted(self) -> dict[str, Entry]:
        """The files that a parent has, and it does not."""
        found = (item for changes in reversed(self.changes) for item in changes.items())
        return {path: old for path, (old, new) in found if old and not new}


def walk(
    git: Repository, tips: Collection[str], known: Callable[[list[str]], set[str]]
) -> tuple[list[GitCommit], set[str]]:
    """The commits from some tips down to those that are `known`, and the known ones at which it stopped.

    Parents come first, and otherwise the authors' times decide, since the log lists commits as they came.
    """
    walked, read, had, most = Walk(*tips), dict[str, GitCommit](), set[str](), _FIRST_LOOK
    while walked.waiting:
        given = "".join(f"{id_}\n" for id_ in sorted(walked.waiting)).encode()
        found = git.commits(f"--max-count={most}", "--stdin", given=given)
        had |= known(sorted(walked.waiting.union(commit.id for commit in found) - read.keys()))
        read |= {commit.id: commit for commit in found}
        walked.learn(found, had)
        most *= 2
    return list(_in_order({id_: read[id_] for id_ in walked.missing})), walked.boundary


def shallow_edges(git: Repository) -> set[str]:
    """The commits whose parents this clone has left out."""
    file = git.folder / Path(os.fsdecode(git.run("rev-parse", "--git-path", "shallow")).removesuffix("\n"))
    listed = file.read_text().split() if file.is_file() else []
    return {id_ for id_ in listed if b"\nparent " in git.run("cat-file", "commit", id_).partition(b"\n\n")[0]}


def with_changes(git: Repository, commits: Sequence[GitCommit], paths: Paths) -> Iterator[Revision]:
    """Git compares only trees here, so it needs no blob."""
    options = ("--stdin", "-r", "-z", "--root", "--always", "--no-renames", "--ignore-submodules=none")
    for batch in batches(commits, _COMPARED_AT_ONCE):
        pairs = [f"{commit.id} {parent}".strip() for commit in batch for parent in commit.parents or [""]]
        listing = git.run("diff-tree", *options, given="".join(f"{pair}\n" for pair in pairs).encode())
        changes = iter(_changes_in(listing, paths))
        for commit in batch:
            yield Revision(commit, [next(changes) for _ in commit.parents or [""]])


def _changes_in(listing: bytes, paths: Paths) -> list[dict[str, Change]]:
    """Each comparison begins with the commit's id. A change is its modes and ids, and then its path."""
    found: list[dict[str, Change]] = []
    fields = iter(listing.split(b"\0")[:-1])
    for field in fields:
        if not field.startswith(b":"):
            found.append({})
            continue
        old_mode, new_mode, old_id, new_id, _ = field[1:].decode().split()
        old, new = (
            Entry(*side) if int(side[0]) else None for side in ((old_mode, old_id), (new_mode, new_id))
        )
        if paths.may_matter(path := os.fsdecode(next(fields)), old) or paths.may_matter(path, new):
            found[-1][path] = Change(old, new)
    return found


def _in_order(commits: Mapping[str, GitCommit]) -> Iterator[GitCommit]:
    sorter = TopologicalSorter({id_: commits.keys() & commit.parents for id_, commit in commits.items()})
    sorter.prepare()
    ready: list[tuple[int, str]] = []
    while sorter.is_active():
        for id_ in sorter.get_ready():
            heappush(ready, (commits[id_].authored, id_))
        sorter.done(earliest := heappop(ready)[1])
        yield commits[earliest]
