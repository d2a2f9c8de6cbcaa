"""The other end of a push or a pull."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import IO, NamedTuple, Protocol

from mms.client import Repo


class Link(NamedTuple):
    """A commit's place in history."""

    id: str
    hash: str
    parents: Sequence[str]


class Remote(Protocol):
    """One repo. It has all ancestors of each commit that it has."""

    name: str

    def heads(self) -> Mapping[str, str]:
        """Of each branch that has one."""

    def history(self, branch: str) -> Iterator[list[Link]]:
        """The head and its ancestors, a few at a time and roughly newest first."""

    def export(self, branch: str, have: Sequence[str], file: IO[bytes]) -> None:
        """Write a pack of the branch, without `have` and their ancestors."""

    def accept(self, branch: str, file: IO[bytes]) -> int:
        """Store a pack and then move the branch, if it is still as `heads` gave it. Returns the new commits.

        Otherwise it raises Diverged, or moves the branch only if that loses nothing.
        """


class ServiceRemote:
    def __init__(self, repo: Repo, name: str) -> None:
        self.name, self._repo = name, repo

    def heads(self) -> Mapping[str, str]:
        return {branch["id"]: branch["commit"] for branch in self._repo.branches()}

    def history(self, branch: str) -> Iterator[list[Link]]:
        version = self._repo.branch(branch)
        # Mostly the head alone tells, so it comes first.
        for commits in (version.log(limit=1), version.log()):
            while page := [Link(commit.id, commit.hash, commit.parents) for commit in islice(commits, 200)]:
                yield page

    def export(self, branch: str, have: Sequence[str], file: IO[bytes]) -> None:
        self._repo.export_pack(branch, file, have=have)

    def accept(self, branch: str, file: IO[bytes]) -> int:
        return self._repo.import_pack(branch, file)[1]
