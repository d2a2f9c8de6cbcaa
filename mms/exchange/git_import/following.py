"""Which files are in the model at each git commit, under which names, and with which content."""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple, TypeAlias
from urllib.parse import quote

from mms.exchange.git import Entry
from mms.exchange.git_import.model_of_files import Part
from mms.exchange.git_import.paths import Paths, may_be_empty
from mms.exchange.git_import.renames import find_renames
from mms.exchange.git_import.report import Reporter
from mms.exchange.git_import.revisions import Changes, Revision
from mms.exchange.git_import.statements import Content, Joined, Reader
from mms.rdf.terms import Term

_MOST_UNREAD = 10


class File(NamedTuple):
    entry: Entry
    name: str
    """The path at which it first came under the paths. No other file of the version has the same."""
    content: Content | None
    """The last that could be read."""
    unread: tuple[str, ...] = ()
    """The commits that have changed it since, with their authors."""

    @classmethod
    def plain(cls, path: str, entry: Entry) -> "File":
        """One that is readable, and was never renamed."""
        return cls(entry, path, entry.id)


Files: TypeAlias = Mapping[str, File]
"""By path."""


class _Member(NamedTuple):
    entry: Entry
    earlier: list[File]
    """The file as each parent has it."""


@dataclass
class _Parent:
    files: Files
    changes: Changes

    @cached_property
    def paths(self) -> dict[str, str]:
        """By the names of the files."""
        return {file.name: path for path, file in self.files.items()}

    def has_reused(self, path: str, name: str) -> bool:
        """Whether it has the file of this name elsewhere, and another one at the path."""
        is_in_tree = path not in self.changes or self.changes[path].old is not None
        return is_in_tree and self.paths.get(name, path) != path


class Follower:
    """It first goes back through the revisions, to learn which files will come under the paths later."""

    def __init__(
        self,
        reader: Reader,
        paths: Paths,
        graph_prefix: str | None,
        revisions: Sequence[Revision],
        reporter: Reporter,
    ) -> None:
        self._reader, self._paths, self._graph_prefix, self._reporter = reader, paths, graph_prefix, reporter
        self._renames: dict[str, dict[str, str]] = {}
        self.awaited: defaultdict[str, dict[str, str]] = defaultdict(dict)
        """For a commit, the files outside the paths that will come under them: each path with that name."""
        for revision in reversed(revisions):
            self._trace_back(revision)

    def parts(self, files: Files) -> dict[str, Part]:
        return {f.name: Part(f.content, self._graph(f.name)) for f in files.values() if f.content}

    def files_at(self, revision: Revision, parents: Sequence[Files]) -> Files:
        """`parents` has the files of each parent, or one empty entry."""
        touched = {path for changes in revision.changes for path in changes}
        touched.update(path for files in parents[1:] for path in files if path not in parents[0])
        if not touched:
            return parents[0]
        files = {path: file for path, file in parents[0].items() if path not in touched}
        members = self._members(revision, list(map(_Parent, parents, revision.changes)), touched, files)

        awaited, names = self.awaited.get(revision.commit.id, {}), {file.name for file in files.values()}
        # A file that has a name keeps it before a new one can take it.
        for path in sorted(
            members, key=lambda path: (not members[path].earlier, path not in parents[0], path)
        ):
            entry, earlier = members[path]
            names.add(name := _unused(earlier[0].name if earlier else awaited.get(path, path), names))
            files[path] = self._read(revision, path, File(entry, name, None), earlier)
        return files

    def _members(
        self, revision: Revision, parents: Sequence[_Parent], touched: Set[str], untouched: Files
    ) -> dict[str, _Member]:
        """Those of the touched paths that are in the model."""
        added, awaited = revision.added(), self.awaited.get(revision.commit.id, {})
        is_any_gone = any(path in parent.files for path in revision.deleted() for parent in parents)
        renames = self._renames_in(revision) if added and is_any_gone else {}
        members, moved_out = dict[str, _Member](), dict[str, _Member]()
        for path in sorted(touched):
            if entry := _entry_at(path, parents):
                member = _Member(entry, _versions_of(renames.get(path, path), parents))
                if self._paths.naming(path, entry) or (path in added and path in awaited):
                    members[path] = member
                elif member.earlier:
                    (moved_out if path in renames else members)[path] = member
        remaining = [*untouched, *members]
        followed = [
            p for p, found in moved_out.items() if not self._has_left(renames[p], found.entry, remaining)
        ]
        if followed:
            more = f", with {len(followed) - 1:,} more" * (len(followed) > 1)
            self._reporter.note(f"following {renames[followed[0]]} out of the paths to {followed[0]}{more}")
        return members | {path: moved_out[path] for path in followed}

    def _trace_back(self, revision: Revision) -> None:
        awaited, added = self.awaited.get(revision.commit.id, {}), revision.added()
        wanted = [path for path, entry in added.items() if path in awaited or self._paths.naming(path, entry)]
        outside = {path for path, entry in revision.deleted().items() if not self._paths.naming(path, entry)}
        renames = self._renames_in(revision) if wanted and outside else {}
        sources = {renames[path]: awaited.get(path, path) for path in wanted if renames.get(path) in outside}
        for parent, changes in zip(revision.commit.parents, revision.changes, strict=False):
            older = {path: name for path, name in awaited.items() if path not in changes or changes[path].old}
            if older := older | {path: name for path, name in sources.items() if path in changes}:
                self.awaited[parent] |= older

    def _renames_in(self, revision: Revision) -> dict[str, str]:
        if (id_ := revision.commit.id) not in self._renames:
            self._renames[id_] = find_renames(self._reader, revision.deleted(), revision.added())
        return self._renames[id_]

    def _has_left(self, path: str, entry: Entry, remaining: Sequence[str]) -> bool:
        """A file that moves out of a folder leaves the model, unless all the others there go too."""
        patterns = set(self._paths.naming(path, entry))
        return any(not patterns.isdisjoint(self._paths.naming(other, entry)) for other in remaining)

    def _read(self, revision: Revision, path: str, file: File, earlier: Sequence[File]) -> File:
        if same := next((each for each in earlier if each.entry == file.entry), None):
            return same._replace(name=file.name)
        fault = self._reader.fault_in(file.entry, self._graph(file.name))
        if fault is None and not may_be_empty(path) and file.entry.is_empty:
            fault = "it is empty"
        if fault is None:
            return file._replace(content=file.entry.id)
        commit = revision.commit
        self._reporter.pass_over(commit.id, path, fault)
        unread = (
            *dict.fromkeys(name for each in earlier for name in each.unread),
            f"{commit.id[:8]} by {commit.author}",
        )
        return file._replace(content=self._last_good(revision, path, earlier), unread=unread[-_MOST_UNREAD:])

    def _last_good(self, revision: Revision, path: str, earlier: Sequence[File]) -> Content | None:
        """At a merge it has both sides' changes, or whoever mends the file would be blamed for one's."""
        match list(dict.fromkeys(each.content for each in earlier if each.content)):
            case [str(ours), str(theirs)]:
                base = self._at_merge_base(revision, path, earlier)
                if base is None or self._reader.fault_in(base, None) is None:
                    return Joined(base and base.id, ours, theirs)
                return ours
            case several:
                return max(several, key=lambda content: isinstance(content, Joined), default=None)

    def _at_merge_base(self, revision: Revision, path: str, earlier: Sequence[File]) -> Entry | None:
        git, entries = self._reader.git, {file.entry for file in earlier}
        paths = [path, *(old for old, entry in revision.deleted().items() if entry in entries)]
        bases = git.merge_bases(*revision.commit.parents[:2])
        found = git.files(bases[0], *paths) if bases else {}
        return next((found[each] for each in paths if each in found), None)

    def _graph(self, name: str) -> Term | None:
        if self._graph_prefix is None:
            return None
        return f"<{self._graph_prefix}{quote(name, safe='/', errors='surrogateescape')}>"


def _entry_at(path: str, parents: Sequence[_Parent]) -> Entry | None:
    """Of a path that has changed since a parent, or that a parent has in its model."""
    changed = [parent.changes[path].new for parent in parents if path in parent.changes]
    return changed[0] if changed else next(p.files[path].entry for p in parents if path in p.files)


def _versions_of(path: str, parents: Sequence[_Parent]) -> list[File]:
    """At a merge, one side may have renamed the file, and even given its path to another."""
    here = [parent.files[path] for parent in parents if path in parent.files]
    if len(parents) == 1:
        return here
    own = [file for file in here if not any(parent.has_reused(path, file.name) for parent in parents)]
    elsewhere = (p for p in parents if own and path not in p.files and own[0].name in p.paths)
    return [*own, *(parent.files[parent.paths[own[0].name]] for parent in elsewhere)]


def _unused(name: str, taken: set[str]) -> str:
    return next(each for n in count(1) if (each := name if n == 1 else f"{name}~{n}") not in taken)
