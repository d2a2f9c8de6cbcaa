"""What an import leaves in the repo's descriptions, so that the next can go on from any clone or machine."""

import base64
import json
import uuid
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from mms.exchange.git import Entry
from mms.exchange.git_import.following import File, Files
from mms.exchange.git_import.paths import Paths
from mms.exchange.git_import.statements import Joined
from mms.model.ids import CommitId
from mms.rdf.terms import literal

RECORD = "<urn:rdf-mms-git:import>"
"""The predicate of each record. Its object is JSON."""

ROOT = CommitId(str(uuid.uuid5(uuid.NAMESPACE_URL, RECORD[1:-1])))
"""The empty commit that each of git's roots hangs from."""


def commit_id(git_id: str) -> CommitId:
    """It has the same digits, so a repo knows which of git's commits it has, and git's short ids work."""
    return CommitId(str(uuid.UUID(git_id[:32])))


class Choices(NamedTuple):
    """What the first import settled. The root has it."""

    base: str
    graph_prefix: str | None
    shallow_edges: list[str]


class Bookmark(NamedTuple):
    """How far a branch or a lock has followed git."""

    git_name: str
    git_commit: str
    commit: str


class Checkpoint(NamedTuple):
    """Each imported commit has one."""

    paths: list[str]
    fingerprint: str
    exceptions: str
    """The files that the commit's tree and the paths do not tell of. A moved folder can have thousands."""

    @classmethod
    def of(cls, files: Files, paths: Paths, fingerprint: int) -> Self:
        exceptions = {
            path: file[1:]
            for path, file in files.items()
            if file != File.plain(path, file.entry) or not paths.naming(path, file.entry)
        }
        packed = base64.b64encode(zlib.compress(json.dumps(exceptions, sort_keys=True).encode()))
        return cls(paths.patterns, f"{fingerprint:x}", packed.decode())

    def files(self, tree: Mapping[str, Entry]) -> Files:
        paths = Paths(self.paths)
        files = {path: File.plain(path, entry) for path, entry in tree.items() if paths.naming(path, entry)}
        exceptions: dict[str, Any] = json.loads(zlib.decompress(base64.b64decode(self.exceptions)))
        for path, (name, content, unread) in exceptions.items():
            files[path] = File(
                tree[path], name, Joined(*content) if type(content) is list else content, tuple(unread)
            )
        return files


def as_pair(record: Choices | Bookmark | Checkpoint) -> str:
    """The predicate and object for a description."""
    return f"{RECORD} {literal(json.dumps(record._asdict(), separators=(',', ':')))}"
