"""Reading a local git repository with the `git` command. Nothing is ever written to it, or fetched for it."""

import hashlib
import os
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple, Self, cast

from mms.errors import BadInput, NotInstalled

_OF_ANOTHER_REPOSITORY = (
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_COMMON_DIR",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_NAMESPACE",
)
"""Git sets these for its hooks, and they would win over the folder that was asked for."""
_READ_ONLY = {"GIT_OPTIONAL_LOCKS": "0", "GIT_NO_LAZY_FETCH": "1", "GIT_ALLOW_PROTOCOL": ""}
_AS_IN_EVERY_CLONE = {"GIT_NO_REPLACE_OBJECTS": "1", "GIT_LITERAL_PATHSPECS": "1"}
_EMPTY_BLOBS = [hashlib.new(name, b"blob 0\0").hexdigest() for name in ("sha1", "sha256")]
_COMMIT_FIELDS = ("%H", "%P", "%aN", "%aE", "%ad", "%cd", "%B")


class GitFailed(BadInput):
    hint = "Name a git repository, or a folder inside one. `git fsck` tells whether it is damaged."


class GitCommit(NamedTuple):
    id: str
    parents: tuple[str, ...]
    """Empty at the edge of a shallow clone."""
    author: str
    """As the repository's `.mailmap` gives it."""
    email: str
    authored: int
    """Seconds since 1970, as is `committed`."""
    committed: int
    message: str


class Entry(NamedTuple):
    """What a tree has at a path."""

    mode: str
    id: str

    @property
    def is_file(self) -> bool:
        """As opposed to a symbolic link or a submodule."""
        return self.mode.startswith("100")

    @property
    def is_submodule(self) -> bool:
        return self.mode == "160000"

    @property
    def is_empty(self) -> bool:
        return self.id in _EMPTY_BLOBS


class Repository:
    """Bare or not. Paths in it are decoded as the file system's are. Close it after reading blobs."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._blobs: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if reader := self._blobs:
            self._blobs = None
            with suppress(BrokenPipeError):
                reader.communicate()

    def run(self, *arguments: str, given: bytes = b"") -> bytes:
        """A command's output. Raises GitFailed with git's own words, or NotInstalled."""
        with self._start(*arguments, errors=subprocess.PIPE) as process:
            output, errors = process.communicate(given)
        if process.returncode:
            said = " ".join(errors.decode(errors="replace").split()).removeprefix("fatal: ")
            raise GitFailed(f"git cannot read {self.folder}: {said or f'{arguments[0]} has failed'}")
        return output

    def resolve(self, name: str) -> str | None:
        """The id of the commit that a revision names."""
        with suppress(GitFailed):
            return (
                self.run("rev-parse", "--verify", "--end-of-options", f"{name}^{{commit}}").decode().strip()
            )
        return None

    def commits(self, *arguments: str, given: bytes = b"") -> list[GitCommit]:
        """Those that `git rev-list` selects with these arguments, parents first."""
        layout = "--format=" + "".join(f"%x00{field}" for field in _COMMIT_FIELDS) + "%x00"
        options = ("--topo-order", "--reverse", "--encoding=UTF-8", "--date=unix", layout)
        fields = self.run("rev-list", *options, *arguments, given=given).decode(errors="replace").split("\0")
        # Each commit's fields follow a line that git adds.
        records = zip(*[iter(fields)] * (len(_COMMIT_FIELDS) + 1), strict=False)
        return [
            GitCommit(id_, tuple(parents.split()), name, email, int(authored or 0), int(committed or 0), text)
            for _, id_, parents, name, email, authored, committed, text in records
        ]

    def merge_bases(self, first: str, second: str) -> list[str]:
        """The latest common ancestors, of which unrelated histories have none."""
        with suppress(GitFailed):
            return self.run("merge-base", "--all", first, second).decode().split()
        return []

    def files(self, commit: str, *paths: str) -> dict[str, Entry]:
        """All of a commit's, or those under some paths. Paths start at the repository's top."""
        return dict(_entries(self.run("ls-tree", "-r", "-z", "--full-tree", commit, "--", *paths)))

    def blob(self, name: str) -> bytes | None:
        """By its id, or as `commit:path`. None if the repository does not have it."""
        if "\n" in name:
            with suppress(GitFailed):
                return self.run("cat-file", "blob", name)
            return None
        reader = self._blobs = self._blobs or self._start("cat-file", "--batch", errors=subprocess.DEVNULL)
        questions, answers = cast(IO[bytes], reader.stdin), cast(IO[bytes], reader.stdout)
        with suppress(BrokenPipeError):
            questions.write(os.fsencode(name) + b"\n")
            questions.flush()
        head = answers.readline().split()
        if head and not head[-1].isdigit():
            return None
        if head and len(data := answers.read(int(head[-1]) + 1)) > int(head[-1]):
            return data[:-1] if head[1] == b"blob" else None
        # Git gives up at an object that is damaged, or that a partial clone would have to fetch.
        self.close()
        return None

    def _start(self, *arguments: str, errors: int) -> "subprocess.Popen[bytes]":
        inherited = {name: value for name, value in os.environ.items() if name not in _OF_ANOTHER_REPOSITORY}
        try:
            return subprocess.Popen(
                ["git", "-C", str(self.folder), *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=inherited | _READ_ONLY | _AS_IN_EVERY_CLONE,
            )
        except FileNotFoundError as cause:
            raise NotInstalled("git is not installed", hint="Install it, and put it on the PATH.") from cause


def _entries(listing: bytes) -> Iterator[tuple[str, Entry]]:
    for line in listing.split(b"\0")[:-1]:
        facts, _, path = line.partition(b"\t")
        mode, _, id_ = facts.decode().split()
        yield os.fsdecode(path), Entry(mode, id_)
