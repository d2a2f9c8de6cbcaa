"""A remote with no service behind it: packs in a folder or a bucket, and heads in a nameservice.

Each push leaves a pack and a manifest, both named by their SHA-256. The manifest lists the pack's commits and
the manifests that it builds on. A branch's head names a manifest, and moves last, by compare-and-set.
"""

import hashlib
import io
import json
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import IO, Any, NamedTuple

from mms.errors import AlreadyExists, Corrupt, Diverged
from mms.exchange.packs import Header, Packed, read_pack, write_pack
from mms.exchange.remotes.blobs import Blobs
from mms.exchange.remotes.interface import Link
from mms.exchange.remotes.missing_commits import Walk
from mms.model.delta import Delta
from mms.model.ids import check_id
from mms.model.namespace_table import NamespaceTable
from mms.nameservice import Address, Concern, Entry, Nameservice
from mms.nameservice.records import LEDGER, UNBORN, cid_of

_FORMAT = 1


class _Manifest(NamedTuple):
    pack: str
    header: Header
    commits: list[Link]
    previous: list[str]
    generation: int
    """Above that of each previous one."""


class FolderOrBucket:
    def __init__(
        self, name: str, blobs: Blobs, nameservice: Nameservice, ledger: str = "mms/upstream"
    ) -> None:
        self.name = name
        self._blobs, self._nameservice, self._ledger = blobs, nameservice, ledger
        self._heads: dict[str, Concern] = {}
        self._manifests: dict[str, _Manifest] = {}

    def heads(self) -> Mapping[str, str]:
        entries = (entry for entry in self._nameservice.entries(LEDGER) if entry.address.name == self._ledger)
        found = {entry.address.branch: entry.concerns["head"] for entry in entries}
        self._heads = {branch: head for branch, head in found.items() if head.payload}
        return {branch: self._manifest(self._tip(branch)).header.head for branch in self._heads}

    def history(self, branch: str) -> Iterator[list[Link]]:
        return (manifest.commits for manifest in self._chain(branch) if manifest.commits)

    def export(self, branch: str, have: Sequence[str], file: IO[bytes]) -> None:
        header = self._manifest(self._tip(branch)).header
        walk, had, sources = Walk(header.head), set(have), []
        for manifest in self._chain(branch):
            walk.learn(manifest.commits, had)
            sources.append(manifest)
            if not walk.waiting:
                break

        def stored() -> Iterator[tuple[Packed, Delta]]:
            for manifest in reversed(sources):
                if not walk.missing.isdisjoint(link.id for link in manifest.commits):
                    with self._fetched(manifest.pack, "pack") as pack:
                        yield from read_pack(pack)[1]

        file.writelines(write_pack(header, _parents_first(stored(), set(walk.missing)), NamespaceTable()))

    def accept(self, branch: str, file: IO[bytes]) -> int:
        header, commits = read_pack(file, with_deltas=False)
        links = [Link(commit.id, commit.hash, commit.parents) for commit, _ in commits]
        previous = sorted(set(map(self._tip, self._heads)))
        generation = max((self._manifest(name).generation + 1 for name in previous), default=0)
        fields = _Manifest(self._stored(file, "pack"), header, links, previous, generation)._asdict()
        text = json.dumps({"format": _FORMAT, **fields, "header": header._asdict()})
        manifest = self._stored(io.BytesIO(text.encode()), "json")

        address, old = Address(self._ledger, check_id(branch)), self._heads.get(branch, UNBORN["head"])
        if self._nameservice.lookup(address) is None:
            with suppress(AlreadyExists):
                self._nameservice.register(Entry.unborn(address, LEDGER))
        t = max(old.v + 1, header.depth)
        new = Concern(t, {"id": header.head, "cid": cid_of(header.hash), "t": t, "manifest": manifest})
        if not self._nameservice.push(address, "head", old, new).is_updated:
            raise Diverged(f"somebody else has just pushed {branch} to {self.name}")
        return len(links)

    def _tip(self, branch: str) -> str:
        return str(self._heads[branch].payload.get("manifest"))

    def _chain(self, branch: str) -> Iterator[_Manifest]:
        """Each before all that it builds on."""
        waiting, seen = [tip := self._tip(branch)], {tip}
        while waiting:
            waiting.sort(key=lambda name: self._manifest(name).generation)
            yield (manifest := self._manifest(waiting.pop()))
            waiting += set(manifest.previous) - seen
            seen.update(manifest.previous)

    def _manifest(self, name: str) -> _Manifest:
        if name not in self._manifests:
            with self._fetched(name, "json") as file:
                try:
                    fields: dict[str, Any] = json.load(file)
                    if (format_ := fields.pop("format")) != _FORMAT:
                        raise Corrupt(f"{self.name} has the format {format_}", hint="Upgrade mms.")
                    parts: dict[str, Any] = {
                        "header": Header(**fields["header"]),
                        "commits": [Link(*c) for c in fields["commits"]],
                    }
                    self._manifests[name] = _Manifest(**fields | parts)
                except (ValueError, LookupError, TypeError, AttributeError) as cause:
                    raise Corrupt(f"{name}.json in {self.name} is no manifest") from cause
        return self._manifests[name]

    def _stored(self, file: IO[bytes], suffix: str) -> str:
        name = _digest(file)
        self._blobs.put(f"{name}.{suffix}", file)
        return name

    @contextmanager
    def _fetched(self, name: str, suffix: str) -> Iterator[IO[bytes]]:
        if not re.fullmatch("[0-9a-f]{64}", name):
            raise Corrupt(f"{self.name} names a file that cannot be one of its own")
        with tempfile.TemporaryFile() as file:
            self._blobs.get(f"{name}.{suffix}", file)
            if _digest(file) != name:
                raise Corrupt(
                    f"{name}.{suffix} in {self.name} is damaged", hint="Copy it again from its source."
                )
            yield file


def _parents_first(
    commits: Iterable[tuple[Packed, Delta]], wanted: set[str]
) -> Iterator[tuple[Packed, Delta]]:
    """Each wanted commit once. Two sites may have packed the same one, so a child can be read first."""
    held: dict[str, tuple[Packed, Delta]] = {}
    for found in commits:
        if found[0].id in wanted:
            held[found[0].id] = found
        while ready := next(
            (id_ for id_, (commit, _) in held.items() if wanted.isdisjoint(commit.parents)), None
        ):
            wanted.discard(ready)
            yield held.pop(ready)


def _digest(file: IO[bytes]) -> str:
    file.seek(0)
    digest = hashlib.sha256()
    while chunk := file.read(1024 * 1024):
        digest.update(chunk)
    file.seek(0)
    return digest.hexdigest()
