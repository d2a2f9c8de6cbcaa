"""From git's commits to ours. One that changes no triple is left out, and its parent stands for it."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from mms.exchange.git import GitCommit
from mms.exchange.git_import.commit_facts import author_of, description_of, message_of, time_of
from mms.exchange.git_import.destination import Destination, Link
from mms.exchange.git_import.following import Files, Follower
from mms.exchange.git_import.model_of_files import ModelOfFiles
from mms.exchange.git_import.paths import Paths
from mms.exchange.git_import.records import ROOT, Checkpoint, Choices, as_pair, commit_id
from mms.exchange.git_import.revisions import Revision
from mms.exchange.git_import.statements import Reader, Unreadable
from mms.exchange.packs import Packed
from mms.model.commit import commit_hash
from mms.model.delta import Delta
from mms.model.delta_text import text_of_delta
from mms.model.ids import CommitId

_ROOT_AUTHOR = "/users/git"
_ROOT_MESSAGE = "Start of the history from git"


class Position(NamedTuple):
    """Where the import stands at one of git's commits."""

    files: Files
    commit: Link
    """The one that stands for it."""
    fingerprint: int


def add_root(destination: Destination, choices: Choices, first: GitCommit) -> None:
    time = max(time_of(first, []) - 1000, 0)
    hash_ = _hash([], _ROOT_AUTHOR, time, _ROOT_MESSAGE, Delta())
    destination.add(
        Packed(ROOT, [], hash_, _ROOT_AUTHOR, time, _ROOT_MESSAGE, [as_pair(choices)]), [], Delta()
    )
    destination.flush()


class Converter:
    def __init__(self, reader: Reader, paths: Paths, follower: Follower, destination: Destination) -> None:
        self._git, self._paths, self._follower, self._destination = reader.git, paths, follower, destination
        self._model = ModelOfFiles(reader)
        self._root = Position({}, destination.link(ROOT), 0)

    def convert(self, revision: Revision, positions: Mapping[str, Position]) -> Position:
        """`positions` has those of its parents."""
        commit = revision.commit
        parents = [positions[id_] for id_ in commit.parents] or [self._root]
        files = self._follower.files_at(revision, [parent.files for parent in parents])
        first, *merged = self._joined(commit, parents)
        if files is first.files and not merged:
            return first
        is_same = self._follower.parts(files) == self._follower.parts(first.files)
        delta = Delta() if is_same and not merged else self._change(first, files)
        if not (delta or merged):
            return first._replace(files=files)
        checkpoint = Checkpoint.of(files, self._paths, fingerprint := self._model.fingerprint)
        prefixes, head = self._model.prefixes(), first.commit

        # A commit has at most two parents. So each further one comes in by a merge of its own, which has
        # that side's share of the change, and blame finds its way there.
        for number, side in enumerate(merged[:-1]):
            brought = self._change(first, side.files)
            share = Delta(delta.added & brought.added, delta.removed & brought.removed)
            delta = Delta(delta.added - share.added, delta.removed - share.removed)
            id_ = commit_id(hashlib.sha256(f"{commit.id} {number}".encode()).hexdigest())
            head = self._add(id_, commit, [head, side.commit], share, prefixes)

        links, included = [head, *(side.commit for side in merged[-1:])], _mended(parents, files)
        made = self._add(commit_id(commit.id), commit, links, delta, prefixes, included, checkpoint)
        return Position(files, made, fingerprint)

    def _joined(self, commit: GitCommit, parents: Sequence[Position]) -> list[Position]:
        """Without each parent that another contains. But a merge that was made with --no-ff stays one."""
        is_ancestor, needed = self._destination.is_ancestor, list[Position]()
        for parent in parents:
            if not any(is_ancestor(parent.commit, other.commit) for other in needed):
                needed = [other for other in needed if not is_ancestor(other.commit, parent.commit)]
                needed.append(parent)
        if needed[0] is not parents[0]:
            first, *others = commit.parents
            if any(self._git.merge_bases(first, other) == [first] for other in others):
                return [parents[0], *needed]
        return needed

    def _change(self, start: Position, files: Files) -> Delta:
        """It leaves the model at these files."""
        is_at_start = False
        with suppress(Unreadable):
            self._model.become(self._follower.parts(start.files))
            is_at_start = self._model.fingerprint == start.fingerprint
        delta = self._model.become(self._follower.parts(files))
        if is_at_start:
            return delta
        # This clone lacks a blob that an earlier run had, or that run read a file differently.
        return Delta.between(self._destination.triples(start.commit), self._model.triples())

    def _add(
        self,
        id_: CommitId,
        commit: GitCommit,
        parents: Sequence[Link],
        delta: Delta,
        prefixes: dict[str, str],
        included: Sequence[str] = (),
        checkpoint: Checkpoint | None = None,
    ) -> Link:
        author, time = author_of(commit), time_of(commit, (parent.time for parent in parents))
        message, description = message_of(commit, time, included), description_of(commit)
        description += [as_pair(checkpoint)] if checkpoint else []
        hash_ = _hash(parents, author, time, message, delta)
        ids = [CommitId(parent.id) for parent in parents]
        packed = Packed(id_, ids, hash_, author, time, message, description, prefixes=prefixes)
        self._destination.add(packed, parents, delta)
        return Link(id_, hash_, time)


def _mended(parents: Sequence[Position], files: Files) -> list[str]:
    """The commits whose changes to a file show only now, because it can be read again."""
    readable = {file.name for file in files.values() if not file.unread}
    earlier = (file for parent in parents for file in parent.files.values() if file.name in readable)
    return list(dict.fromkeys(name for file in earlier for name in file.unread))


def _hash(parents: Sequence[Link], author: str, time: int, message: str, delta: Delta) -> str:
    digest = hashlib.sha256(b"".join(text_of_delta(delta))).hexdigest()
    counts = len(delta.added), len(delta.removed)
    # The hash covers only the user's name, so any root will do.
    return commit_hash([parent.hash for parent in parents], f"x://x{author}", time, message, counts, digest)
