"""The commits behind a version, and the difference between two. Neither needs a snapshot."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar
from urllib.parse import unquote

from mms.core.service import OpenRepo
from mms.core.version_names import commit_named
from mms.errors import BadInput, NotFound
from mms.model.commit import Commit, user_name
from mms.model.delta import Delta
from mms.records.ancestry import Frontier, change_between, is_ancestor
from mms.records.catalog import Moved

T = TypeVar("T")


class Filter(NamedTuple):
    since: int | None = None
    until: int | None = None
    author: str | None = None
    """A user's name or IRI."""

    def admits(self, commit: Commit) -> bool:
        name = user_name(commit.author)
        is_theirs = self.author in (None, commit.author, name, unquote(name))
        return is_theirs and (self.until is None or commit.time <= self.until)


class LogPage(NamedTuple):
    commits: list[Commit]
    following: list[str]
    """Where the next page starts, if there is one."""


def log(repo: OpenRepo, starts: Sequence[Commit], wanted: Filter, limit: int | None) -> LogPage:
    """These commits and all their ancestors, newest first."""

    def walk() -> LogPage:
        frontier, found = Frontier(repo.log.get(commit.id) for commit in starts), list[Commit]()
        while frontier.waiting:
            commit = frontier.pop()
            # A commit is younger than its parents.
            if wanted.since is not None and commit.time < wanted.since:
                continue
            if wanted.admits(commit):
                if len(found) == limit:
                    return LogPage(found, [each.id for each in (commit, *frontier.waiting.values())])
                found.append(commit)
            for parent in repo.log.parents(commit):
                frontier.add(parent)
        return LogPage(found, [])

    return despite_squashes(walk)


def resumed(repo: OpenRepo, head: Commit, ids: Sequence[str], *, may_read_all: bool) -> list[Commit]:
    """The commits that an earlier page named."""
    commits = [repo.log.find(id_) for id_ in ids]
    if not all(commit and (may_read_all or is_ancestor(repo.log, commit, head)) for commit in commits):
        raise BadInput("the cursor is not from this log, or a squash has come since", hint="Start again.")
    return [commit for commit in commits if commit]


def named_in_log(repo: OpenRepo, head: Commit, name: str, *, may_read_all: bool) -> Commit:
    """A reader of one version learns nothing of the commits outside its history."""
    if may_read_all:
        return commit_named(repo, name)
    found = [commit] if (commit := repo.log.find(name)) else repo.log.starting_with(name)
    match [commit for commit in found if is_ancestor(repo.log, commit, head)]:
        case [commit]:
            return commit
    raise NotFound(f"{name[:300]!r} does not name one commit in this log")


def diff(repo: OpenRepo, start: Commit, end: Commit) -> Delta:
    return despite_squashes(lambda: change_between(repo.log, repo.log.get(start.id), repo.log.get(end.id)))


def patch_of(repo: OpenRepo, commit: Commit) -> tuple[Commit, Commit, Delta]:
    """Its first parent, or itself if it has none; the commit; and the change between them."""

    def read() -> tuple[Commit, Commit, Delta]:
        found = repo.log.get(commit.id)
        return next(repo.log.parents(found), found), found, next(repo.log.deltas([found]))

    return despite_squashes(read)


def despite_squashes(read: Callable[[], T]) -> T:
    while True:
        with suppress(Moved):
            return read()
