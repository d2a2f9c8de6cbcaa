"""The repo that an import fills, as its service shows it."""

import io
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Literal, NamedTuple, TypeAlias, TypeVar
from urllib.parse import unquote

from mms.client import Client
from mms.client.naming import repo_path
from mms.client.transport import segment
from mms.client.uploads import N_QUADS, N_TRIPLES
from mms.errors import AlreadyExists, Conflict, NotFound
from mms.exchange.git_import.records import (
    RECORD,
    ROOT,
    Bookmark,
    Checkpoint,
    Choices,
    as_pair,
    commit_id,
)
from mms.exchange.git_import.report import Report
from mms.exchange.packs import Header, Packed, write_pack
from mms.model.clock import from_iso_time, iso_time
from mms.model.delta import Delta
from mms.model.ids import CommitId
from mms.model.namespace_table import NamespaceTable
from mms.rdf.chunks import triples_of
from mms.rdf.named_graphs import from_quad
from mms.rdf.terms import Term, Triple, split, text_of

R = TypeVar("R", Choices, Bookmark, Checkpoint)
Container: TypeAlias = Literal["branches", "locks"]

_UPDATE = "application/sparql-update"
_COMMITS_AT_ONCE = 100
_CHARACTERS_AT_ONCE = 8 * 1024 * 1024


class Link(NamedTuple):
    """As much of a commit as its children need."""

    id: str
    hash: str
    time: int


class Destination:
    """Commits go in batches, and no branch refers to them until all are there.

    The repo has every ancestor of each commit that it has, so an interruption loses only the last batch.
    """

    def __init__(self, client: Client, name: str, report: Report) -> None:
        self.repo, self._client, self._report = client.repo(name), client, report
        self._path = repo_path(name)
        self._waiting: list[tuple[Packed, Delta]] = []
        self._characters = 0
        self._parents: dict[str, Sequence[Link]] = {}
        """Of the commits that this run has made."""
        self._ancestry: dict[tuple[str, str], bool] = {}

    def create(self) -> str:
        """Unless it exists. Returns its IRI."""
        with suppress(NotFound):
            return str(self._client.transport.json("GET", self._path)["iri"])
        with suppress(AlreadyExists):
            self._client.create_repo(self.repo.name)
        return str(self._client.transport.json("GET", self._path)["iri"])

    def choices(self) -> Choices | None:
        """None before the first import."""
        with suppress(NotFound):
            return self._record(ROOT, Choices)
        return None

    def checkpoint(self, git_id: str) -> Checkpoint:
        return self._record(commit_id(git_id), Checkpoint)

    def known(self, git_ids: list[str]) -> set[str]:
        found = self.repo.known([commit_id(id_) for id_ in git_ids])
        return {id_ for id_ in git_ids if commit_id(id_) in found}

    def link(self, id_: str) -> Link:
        fields = self._client.transport.json("GET", f"{self._path}/commits/{segment(id_)}")
        return Link(fields["id"], fields["hash"], from_iso_time(fields["time"]))

    def triples(self, commit: Link) -> set[Triple]:
        self.flush()
        self.repo.version(f"commits/{commit.id}").export(file := io.BytesIO(), N_QUADS)
        return set(map(from_quad, triples_of([file.getvalue()])))

    def is_ancestor(self, older: Link, newer: Link) -> bool:
        """A commit counts as its own ancestor. Each is younger than its parents, which bounds the search."""
        stack, seen = [newer], set[str]()
        while stack:
            if (commit := stack.pop()).id == older.id or older.id == ROOT:
                return True
            if commit.time > older.time and commit.id not in seen:
                seen.add(commit.id)
                if commit.id in self._parents:
                    stack += self._parents[commit.id]
                elif older.id not in self._parents and self._has_in_log(commit, older):
                    return True
        return False

    def add(self, commit: Packed, parents: Sequence[Link], delta: Delta) -> None:
        self._parents[commit.id] = parents
        self._waiting.append((commit, delta))
        self._characters += sum(map(len, delta.added)) + sum(map(len, delta.removed))
        if len(self._waiting) >= _COMMITS_AT_ONCE or self._characters >= _CHARACTERS_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            last = self._waiting[-1][0]
            pack = b"".join(
                write_pack(Header(last.id, last.hash, 0, last.prefixes), self._waiting, NamespaceTable())
            )
            self._report.commits += self._client.transport.send("POST", f"{self._path}/pack", pack).json()[
                "commits"
            ]
            self._report.merges += sum(len(commit.parents) > 1 for commit, _ in self._waiting)
            self._report.bytes_sent += len(pack)
            self._waiting, self._characters = [], 0

    def head(self, container: Container, id_: str) -> str | None:
        with suppress(NotFound):
            return str(
                self._client.transport.json("GET", f"{self._path}/{container}/{segment(id_)}")["commit"]
            )
        return None

    def bookmarks(self, container: Container) -> dict[str, Bookmark]:
        """A repo that does not exist yet has none."""
        with suppress(NotFound):
            found = self._records(f"/{container}", Bookmark)
            return {unquote(iri[:-1].rpartition("/")[2]): bookmark for iri, bookmark in found.items()}
        return {}

    def create_ref(self, container: Container, id_: str, bookmark: Bookmark) -> None:
        body = f"<> mms:commit <../commits/{bookmark.commit}> ; {as_pair(bookmark)} ."
        self._client.transport.send("PUT", f"{self._path}/{container}/{segment(id_)}", body.encode())

    def set_bookmark(self, branch: str, bookmark: Bookmark) -> None:
        old = f"{{ <> {RECORD} ?old }}"
        update = f"DELETE {old} INSERT {{ <> {as_pair(bookmark)} }} WHERE {{ OPTIONAL {old} }}"
        path, headers = f"{self._path}/branches/{segment(branch)}", {"Content-Type": _UPDATE}
        self._client.transport.send("PATCH", path, update.encode(), headers=headers)

    def take_in(self, branch: str, commit: Link, message: str | None) -> str:
        """Move the branch forward to a commit that the repo has. With a `message`, merge if need be."""
        header = Header(CommitId(commit.id), commit.hash, 0, {})
        pack = io.BytesIO(b"".join(write_pack(header, [], NamespaceTable())))
        return self.repo.import_pack(branch, pack, merge=bool(message), message=message or "")[0].result

    def _has_in_log(self, head: Link, commit: Link) -> bool:
        if (key := (head.id, commit.id)) not in self._ancestry:
            log = self.repo.version(f"commits/{head.id}").log(since=iso_time(commit.time))
            self._ancestry[key] = any(found.id == commit.id for found in log)
        return self._ancestry[key]

    def _record(self, commit: str, kind: type[R]) -> R:
        for record in self._records(f"/commits/{commit}", kind).values():
            return record
        raise Conflict(
            f"the description of commit {commit[:8]} has lost its {RECORD}, or that was changed",
            hint="Put it back, or import into a new repo.",
        )

    def _records(self, path: str, kind: type[R]) -> Mapping[Term, R]:
        reply = self._client.transport.send("GET", self._path + path, headers={"Accept": N_TRIPLES})
        found = {}
        for subject, predicate, object_ in map(split, triples_of([reply.content])):
            if predicate == RECORD:
                with suppress(ValueError, TypeError):
                    found[subject] = kind(**json.loads(text_of(object_)))
        return found
