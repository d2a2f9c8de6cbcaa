"""Which of a commit's new files are deleted ones under another name.

Git compares lines, so it cannot see RDF/XML become Turtle, and it gives up at a blob that it lacks.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Set
from functools import cache
from typing import NamedTuple

from mms.exchange.git import Entry
from mms.exchange.git_import.paths import stem
from mms.exchange.git_import.statements import Reader

_LEAST_SHARED = 0.5
"""Of the larger file, as in git."""
_BOILERPLATE = re.compile(rb"(?i)@?prefix\b|xmlns\b|<\?xml|</?rdf:RDF|<!|\W*$")


class _Traits(NamedTuple):
    """Each as hashes."""

    statements: Set[int]
    lines: Set[int]
    """A new namespace changes every triple, but few lines."""


def find_renames(reader: Reader, deleted: Mapping[str, Entry], added: Mapping[str, Entry]) -> dict[str, str]:
    """The old path of each new one that has one. The surer kinds of evidence come first."""
    found: dict[str, str] = {}
    old, new = dict(sorted(deleted.items())), dict(sorted(added.items()))

    def pair(source: str, target: str) -> None:
        if source in old and target in new:
            found[target] = source
            del old[source], new[target]

    def alike(key: Callable[[str, Entry], object]) -> Iterator[tuple[list[str], list[str]]]:
        groups: defaultdict[object, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for side, files in enumerate((old, new)):
            for path, entry in files.items():
                groups[key(path, entry)][side].append(path)
        return iter(groups.values())

    @cache
    def traits(entry: Entry) -> _Traits:
        return _traits(reader, entry)

    for key in (lambda path, entry: (entry.id, stem(path)), lambda _, entry: entry.id):
        for sources, targets in alike(key):
            for source, target in zip(sources, targets, strict=False):
                pair(source, target)
    for sources, targets in alike(lambda path, _: stem(path)):
        if len(sources) == len(targets) == 1:
            before, after = traits(old[sources[0]]), traits(new[targets[0]])
            if _likeness(before, after) or not (before.statements and after.statements):
                pair(sources[0], targets[0])
    scores = (
        (-_likeness(traits(before), traits(after)), source, target)
        for source, before in old.items()
        for target, after in new.items()
    )
    for _, source, target in sorted(score for score in scores if -score[0] >= _LEAST_SHARED):
        pair(source, target)
    return found


def _traits(reader: Reader, entry: Entry) -> _Traits:
    statements = set[int]()
    if reader.fault_in(entry, None) is None:
        read = reader.statements(entry.id, None)
        statements = set(map(hash, (*read.plain, *read.structures)))
    lines = map(bytes.strip, ((entry.is_file and reader.git.blob(entry.id)) or b"").splitlines())
    return _Traits(statements, {hash(line) for line in lines if not _BOILERPLATE.match(line)})


def _likeness(before: _Traits, after: _Traits) -> float:
    return max(
        len(one & other) / max(len(one), len(other), 1) for one, other in zip(before, after, strict=True)
    )
