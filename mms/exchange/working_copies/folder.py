"""The files of a working copy. Each is replaced atomically, and nothing outside the folder is written."""

import fcntl
import gzip
import json
import re
import zlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from mms.atomic_files import replacing
from mms.errors import BadFile, Busy, NotFound
from mms.exchange.working_copies.json_lines import data_lines, index_lines, read_triples
from mms.model.clock import iso_time, now
from mms.model.ids import is_commit_prefix
from mms.rdf.named_graphs import as_quad, beyond_one_graph, from_quad
from mms.rdf.terms import Triple

FORMAT = "1.0"
DATASET_FORMAT = "2.0"
"""Only while the base has named graphs or RDF 1.2, so that older releases can use every other copy."""

PARTITIONS = 10
LARGEST_PARTITION = 16 * 1024 * 1024
"""In bytes, on average. Hosts of git begin to warn at 50 MB."""

PARTITION_NAME = re.compile(r"partition-(0|[1-9][0-9]{0,4})\.jsonl")

_INDEXES = {
    "indexes/by-predicate": ("predicate", "subject", "indexedObject"),
    "indexes/by-indexed-object": ("indexedObject", "subject", "predicate"),
}
_FOLDERS = (".metadata", "data", "indexes", *_INDEXES)
_KEYS = {"repo": "tableName", "base": "baseCommit", "partitions": "partitionCount"} | {
    name: name for name in ("branch", "tidied", "prefixes", "settled", "earlier", "arrived")
}
_ATTRIBUTES = ("*.jsonl text eol=lf merge=union", ".metadata/** -diff -merge")


@dataclass(frozen=True)
class Config:
    repo: str
    branch: str
    base: str
    """The commit that the files' edits are made against."""
    partitions: int = PARTITIONS
    tidied: str | None = None
    """The git commit up to which merges have been looked at."""
    prefixes: Mapping[str, str] = field(default_factory=dict)
    settled: str | None = None
    """The parents of a merge that was tidied before git committed it."""
    earlier: Sequence[str] = ()
    """Former bases, newest first."""
    arrived: Mapping[Triple, bool] = field(default_factory=dict)
    """Some of the triples that the base last gained, or lost."""
    format: str = FORMAT


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path

    @contextmanager
    def locked(self, *, create: bool = False) -> Iterator[None]:
        for name in (*_FOLDERS, ".gitattributes", ".metadata/lock"):
            if (self.path / name).is_symlink():
                raise BadFile(f"{self.path / name} is a link", hint="A working copy stays within its folder.")
        if not (create or self.has_config):
            raise NotFound(
                f"{self.path} is not a working copy, or has lost its .metadata",
                hint="Run `mms checkout TARGET DIR`. With --keep, the files stay as they are.",
            )
        (self.path / ".metadata").mkdir(parents=True, exist_ok=True)
        self._write(".metadata/.gitignore", b"*\n")
        with (self.path / ".metadata/lock").open("ab") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Busy(f"another command is working in {self.path}") from None
            yield

    @property
    def has_config(self) -> bool:
        return (self.path / ".metadata/config.json").is_file()

    def config(self) -> Config:
        path = self.path / ".metadata/config.json"
        try:
            fields = json.loads(path.read_bytes())
            if (version := fields["formatVersion"]) not in (FORMAT, DATASET_FORMAT):
                raise BadFile(
                    f"{path} has the format {version}, not {FORMAT} or {DATASET_FORMAT}", hint="Upgrade mms."
                )
            config = Config(**{name: fields[key] for name, key in _KEYS.items()}, format=version)
            arrived = {from_quad(quad): is_there for quad, is_there in dict(config.arrived).items()}
            if not (is_commit_prefix(config.base) and 0 < config.partitions < 100_000):
                raise ValueError("a value is out of range")
        except (ValueError, LookupError, TypeError) as cause:
            raise self._damaged(path) from cause
        return replace(config, arrived=arrived)

    def base(self, config: Config) -> set[Triple]:
        path = self.path / f".metadata/base-{config.base}.gz"
        try:
            lines = set(gzip.decompress(path.read_bytes()).decode().split("\n")) - {""}
            return lines if config.format == FORMAT else set(map(from_quad, lines))
        except (OSError, EOFError, ValueError, zlib.error) as cause:
            raise self._damaged(path) from cause

    def partitions(self, at_least: int = 0) -> int:
        """Somebody may have made more, and git brought them here."""
        names = (PARTITION_NAME.fullmatch(path.name) for path in self.path.glob("data/*.jsonl"))
        return max([at_least, *(int(name[1]) + 1 for name in names if name)])

    def read(self, at_least: int) -> set[Triple]:
        triples: set[Triple] = set()
        for path in self.path.glob("data/*.jsonl"):
            if not PARTITION_NAME.fullmatch(path.name) and not path.name.startswith("."):
                raise BadFile(
                    f"{path} is not a partition", hint="Move its lines into any partition, or remove it."
                )
        for number in range(self.partitions(at_least)):
            if not (path := self.path / f"data/partition-{number}.jsonl").is_file():
                raise BadFile(
                    f"{path} is missing", hint="Restore it. To delete its triples, leave it there empty."
                )
            triples |= read_triples(path.read_bytes(), str(path))
        return triples

    def write(self, triples: Set[Triple], at_least: int) -> int:
        """Returns the number of partitions, which doubles when they grow too large."""
        count = self.partitions(at_least)
        size = sum(map(len, triples)) + 50 * len(triples)
        while size > count * LARGEST_PARTITION:
            count *= 2
        parts: list[list[Triple]] = [[] for _ in range(count)]
        for triple in triples:
            parts[zlib.crc32(triple[: triple.index(" ")].encode()) % count].append(triple)
        for name in _FOLDERS:
            (self.path / name).mkdir(exist_ok=True)
        self._write_attributes()
        # A line that moves is first added where it goes, so that a crash in between loses none.
        for number, part in enumerate(parts):
            self._add(f"data/partition-{number}.jsonl", part)
        for number in range(count):
            self._write_lines(f"data/partition-{number}.jsonl", data_lines(parts[number]))
            for index, keys in _INDEXES.items():
                self._write_lines(
                    f"{index}/partition-{number}.jsonl", index_lines(parts[number], number, keys)
                )
        counts = {str(number): len(part) for number, part in enumerate(parts)}
        self._write_json("statistics", {"totalTriples": len(triples), "triplesByPartition": counts})
        return count

    def record(self, config: Config, base: Set[Triple] | None = None) -> None:
        """After the files. If a crash comes between, they look like edits that the branch already has."""
        name, version = f"base-{config.base}.gz", config.format
        if base is not None:
            version = DATASET_FORMAT if any(beyond_one_graph(base)) else FORMAT
            lines = sorted(base if version == FORMAT else map(as_quad, base))
            self._write(f".metadata/{name}", gzip.compress("\n".join(lines).encode(), 1, mtime=0))
        fields = {key: getattr(config, name) for name, key in _KEYS.items()}
        fields["arrived"] = {as_quad(triple): is_there for triple, is_there in config.arrived.items()}
        self._write_json("config", {"formatVersion": version, "lastModified": iso_time(now()), **fields})
        for old in (self.path / ".metadata").glob("base-*.gz"):
            if old.name != name:
                old.unlink()

    def _add(self, name: str, triples: Collection[Triple]) -> None:
        """A broken file is only ever replaced on request, so nothing of it need be kept."""
        with suppress(BadFile):
            old = read_triples(path.read_bytes(), name) if (path := self.path / name).is_file() else set()
            if not old.issuperset(triples):
                self._write_lines(name, data_lines(old.union(triples)))

    def _write_attributes(self) -> None:
        old = path.read_bytes() if (path := self.path / ".gitattributes").exists() else b""
        missing = [line.encode() for line in _ATTRIBUTES if line.encode() not in old]
        if missing:
            self._write(".gitattributes", b"".join(line + b"\n" for line in (*old.splitlines(), *missing)))

    def _write_json(self, name: str, fields: object) -> None:
        self._write(f".metadata/{name}.json", json.dumps(fields, indent=2).encode() + b"\n")

    def _write_lines(self, name: str, lines: Iterable[str]) -> None:
        self._write(name, "".join(lines).encode())

    def _write(self, name: str, data: bytes) -> None:
        if not ((path := self.path / name).is_file() and path.read_bytes() == data):
            with replacing(path) as file:
                file.write(data)

    @staticmethod
    def _damaged(path: Path) -> BadFile:
        return BadFile(
            f"{path} is damaged", hint="Remove .metadata, and run `mms checkout --keep` on the same commit."
        )
