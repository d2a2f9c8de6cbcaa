"""What git knows of the merges that a working copy has been through. Nothing is ever written to git."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mms.errors import NotInstalled
from mms.exchange.git import GitFailed, Repository
from mms.exchange.working_copies.folder import PARTITION_NAME
from mms.exchange.working_copies.json_lines import read_triples
from mms.rdf.terms import Triple


class Merge(NamedTuple):
    ours: str
    theirs: str
    result: str | None
    """None while it is not committed."""

    @property
    def name(self) -> str:
        return f"{self.ours} {self.theirs}"


class Git:
    """Outside a repository, or without git, there are simply no merges."""

    def __init__(self, folder: Path) -> None:
        self._repository = Repository(folder)

    def head(self) -> str | None:
        return self._commit("HEAD")

    def merges(self, since: str | None) -> list[Merge]:
        """Oldest first."""
        start = since and self._commit(since)
        log = self._run(
            "rev-list", "--merges", "--parents", "--reverse", "HEAD", *([f"^{start}"] if start else []), "--"
        )
        found = [
            Merge(ours, theirs, result)
            for result, ours, theirs, *_ in map(str.split, log.decode().splitlines())
        ]
        if (other := self._commit("MERGE_HEAD")) and (head := self.head()):
            found.append(Merge(head, other, None))
        return found

    def base_of(self, merge: Merge) -> str | None:
        return self._run("merge-base", merge.ours, merge.theirs).decode().strip() or None

    def time_of(self, commit: str) -> int:
        """When the triples were last changed on the way to a commit."""
        return int(self._run("rev-list", "-1", "--timestamp", commit, "--", "data").partition(b" ")[0] or 0)

    def partitions(self, commit: str | None) -> dict[str, str]:
        """The id of each data file's content, by its name."""
        entries = (
            self._run("ls-tree", "-z", commit, "--", "data/").decode(errors="replace").split("\0")
            if commit
            else []
        )
        named = {
            name.removeprefix("data/"): facts.split()[-1]
            for facts, _, name in (e.partition("\t") for e in entries if e)
        }
        return {name: id_ for name, id_ in named.items() if PARTITION_NAME.fullmatch(name)}

    def triples(self, commit: str | None) -> set[Triple]:
        files = ((name, self._run("cat-file", "blob", id_)) for name, id_ in self.partitions(commit).items())
        return {triple for name, data in files for triple in read_triples(data, name, is_lenient=True)}

    def changes_after(self, commit: str) -> list[str]:
        """Its descendants that changed the triples, oldest first."""
        return (
            self._run("rev-list", "--reverse", "--ancestry-path", f"{commit}..HEAD", "--", "data")
            .decode()
            .split()
        )

    def _commit(self, name: str) -> str | None:
        with suppress(NotInstalled):
            return self._repository.resolve(name)
        return None

    def _run(self, *arguments: str) -> bytes:
        with suppress(GitFailed, NotInstalled):
            return self._repository.run(*arguments)
        return b""
