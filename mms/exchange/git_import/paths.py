"""Which files of a git repository the user's paths name."""

import posixpath
from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path

from mms.errors import BadInput
from mms.exchange.git import Entry

_LIKE_TURTLE = frozenset((".ttl", ".nt", ".n3", ".trig", ".nq"))
_RDF = _LIKE_TURTLE | {".rdf", ".rdfs", ".owl", ".jsonld"}
_SOMETIMES_RDF = _RDF | {".xml", ".json", ".txt"}


class Paths:
    """Each is a file, a folder or a pattern, from the repository's top. `.` is the top itself."""

    def __init__(self, patterns: Iterable[str]) -> None:
        self.patterns = sorted(set(patterns))
        self._naming: dict[tuple[str, bool], list[str]] = {}

    @classmethod
    def given(cls, arguments: Iterable[str], top: Path, folder: str) -> "Paths":
        """From a `folder` of the repository, as git takes paths."""

        def from_top(argument: str) -> str:
            if (path := Path(argument)).is_absolute():
                real = path.resolve() if path.is_dir() else path.parent.resolve() / path.name
                return real.relative_to(top).as_posix() if real.is_relative_to(top) else ".."
            return posixpath.normpath(posixpath.join(folder, argument))

        patterns = {argument: from_top(argument) for argument in arguments}
        if not patterns:
            raise BadInput("no path was given", hint="Name files or folders, or `.` for all RDF files.")
        for argument, pattern in patterns.items():
            if pattern.partition("/")[0] == "..":
                raise BadInput(f"{argument} is outside {top}", hint="Give a path within the git repository.")
        return cls(patterns.values())

    def naming(self, path: str, entry: Entry | None) -> list[str]:
        """Those that select a file. A submodule counts, since it may hide RDF files."""
        if entry is None:
            return []
        if (key := (path, entry.is_submodule)) not in self._naming:
            is_rdf = entry.is_submodule or _extension(path) in _RDF
            self._naming[key] = [
                p for p in self.patterns if _is_named(path, p) or (is_rdf and _is_in(path, p))
            ]
        return self._naming[key]

    def may_matter(self, path: str, entry: Entry | None) -> bool:
        """Whether it is selected, or could be a selected file under another name."""
        return _extension(path) in _SOMETIMES_RDF or bool(self.naming(path, entry))


def may_be_empty(path: str) -> bool:
    """No bytes are a graph in Turtle, but in XML or JSON they are an export that has failed."""
    return _extension(path) in _LIKE_TURTLE


def stem(path: str) -> str:
    return posixpath.splitext(posixpath.basename(path).lower().removesuffix(".gz"))[0]


def _extension(path: str) -> str:
    return posixpath.splitext(path.lower().removesuffix(".gz"))[1]


def _is_named(path: str, pattern: str) -> bool:
    """In full or with its extension, which then need not be one of RDF's."""
    return path == pattern or (_extension(path) == _extension(pattern) != "" and fnmatchcase(path, pattern))


def _is_in(path: str, pattern: str) -> bool:
    is_match = fnmatchcase(path, pattern) or fnmatchcase(path, f"{pattern}/*")
    return is_match or pattern == "." or path.startswith(f"{pattern}/")
