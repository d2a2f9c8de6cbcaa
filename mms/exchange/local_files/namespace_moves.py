"""Reads three versions so that a side's new namespace or base holds for all of them.

Whoever changes only `@prefix ex: <…/v1/>` to `<…/v2/>` has moved all that is written with `ex:`, and means
the other side's new statements to come along, as in git. So the other versions get that declaration too.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mms.errors import MmsError
from mms.exchange.local_files.rdf_file import RdfFile
from mms.exchange.local_files.relative_iris import NOWHERE
from mms.rdf.blank_nodes import has_blank
from mms.rdf.reading.formats import Family

VERSIONS = ("base", "ours", "theirs")

_HEAD_BYTES = 65536
_ABSOLUTE_BASE = re.compile(r"^[ \t]*@?base\s*<([a-z][a-z0-9+.-]*:[^<>\s]*)>", re.IGNORECASE | re.MULTILINE)
_DECLARATIONS: dict[Family | None, re.Pattern[str]] = {
    Family.TURTLE: re.compile(r"(?im)^[ \t]*@?(?:prefix\s+(?=\S*:)|(?=base\s))([^\s<]+)\s*<([^<>\s]*)>"),
    Family.XML: re.compile(r"""(xmlns(?::[\w.-]+)?|xml:base|ENTITY\s+[\w.-]+)\s*=?\s*["']([^"']*)["']"""),
    Family.JSON: re.compile(r'"(@base|@vocab|[\w.-]+)"\s*:\s*"([a-z][\w+.-]*:[^"]*[/#:])"'),
}


class Reading(NamedTuple):
    files: list[RdfFile]
    base: str
    """What their relative IRIs are resolved against."""
    notes: list[str]


def read_versions(versions: Sequence[bytes], name: str) -> Reading:
    """Raises an MmsError that names the version."""
    base = _common_base(versions)
    files = [RdfFile.read(data, name, base, role) for data, role in zip(versions, VERSIONS, strict=True)]
    notes: list[str] = []
    for mover, other in ((1, 2), (2, 1)):
        old, new, theirs = (_declared(files[index]) for index in (0, mover, other))
        moves = {
            key: new[key] for key, iri in old.items() if new.get(key, iri) != iri == theirs.get(key, iri)
        }
        if not moves:
            continue
        try:
            moved, carried = (_redeclared(files[index], moves, name, base) for index in (0, other))
        except (MmsError, UnicodeEncodeError):
            continue
        # A side may also give a prefix a new use, and write the old names in another way.
        if _distance(moved, files[mover]) < _distance(files[0], files[mover]):
            files[0], files[other] = moved, carried
            named = ", ".join(f"<{iri}>" for iri in dict.fromkeys(moves.values()))
            notes.append(f"{VERSIONS[mover]} moved names to {named}, and those of {VERSIONS[other]} follow")
    return Reading(files, base, notes)


def _common_base(versions: Sequence[bytes]) -> str:
    """A side that adds a base has said what the relative IRIs meant all along."""
    found = [_ABSOLUTE_BASE.search(data[:_HEAD_BYTES].decode("utf-8-sig", "replace")) for data in versions]
    return NOWHERE if all(found) else next((declared[1] for declared in found if declared), NOWHERE)


def _declared(file: RdfFile) -> dict[str, str]:
    """The names that have one meaning throughout the file."""
    found = set(pattern.findall(file.text)) if (pattern := _DECLARATIONS.get(file.family)) else set()
    meanings = dict(found)
    ambiguous = {key for key, iri in found if meanings[key] != iri}
    return {key: iri for key, iri in sorted(meanings.items()) if key not in ambiguous}


def _redeclared(file: RdfFile, moves: Mapping[str, str], name: str, base: str) -> RdfFile:
    def moved(found: re.Match[str]) -> str:
        before, after = found.string[found.start() : found.start(2)], found.string[found.end(2) : found.end()]
        return before + moves.get(found[1], found[2]) + after

    text = pattern.sub(moved, file.text) if (pattern := _DECLARATIONS.get(file.family)) else file.text
    return RdfFile.read(file.saving.encoded(text), name, base)


def _distance(one: RdfFile, other: RdfFile) -> int:
    return sum(not has_blank(triple) for triple in one.triples ^ other.triples)
