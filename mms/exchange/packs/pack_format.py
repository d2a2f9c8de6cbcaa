"""A run of commits, parents first. docs/internals/storage.md describes the lines."""

import json
import math
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import IO, Any, NamedTuple

from mms.exchange.checksummed_file import (
    Kind,
    check_canonical,
    checked_quads,
    compressed,
    decoding,
    first_line,
    json_line,
    read_lines,
    read_version,
    write_lines,
)
from mms.model.delta import Delta
from mms.model.ids import CommitId, is_commit_prefix
from mms.model.namespace_table import OVERFLOW, NamespaceTable, iris_in
from mms.rdf.named_graphs import FOLDED, beyond_one_graph, unfolded
from mms.rdf.reading.quads import is_declarable
from mms.rdf.terms import CLOSING, OPENING, Term, map_leaves, split

PACK = Kind("pack", 2)
"""Only a pack that has a named graph or a term of RDF 1.2 says so. Any other has the version 1."""

_LONGEST_NAMESPACE = 1_000
"""A longer one would let a small pack stand for a huge model."""
_BRACKETS = (OPENING.strip(), CLOSING.strip())
_CHUNK_BYTES = 256 * 1024


class Header(NamedTuple):
    head: CommitId
    hash: str
    depth: int
    prefixes: Mapping[str, str]
    """All that the head knows."""


@dataclass(frozen=True)
class Packed:
    """A commit apart from any store. An IRI that starts with a slash is relative to the service's root."""

    id: CommitId
    parents: list[CommitId]
    hash: str
    author: str
    time: int
    message: str
    description: list[str] = field(default_factory=list)
    signatures: list[dict[str, Any]] = field(default_factory=list)
    prefixes: dict[str, str] = field(default_factory=dict)
    """Those that its first parent lacks."""


def write_pack(
    header: Header, commits: Iterable[tuple[Packed, Delta]], table: NamespaceTable, version: int | None = None
) -> Iterator[bytes]:
    """The table may grow. A pack spells out each namespace that it uses, so no reader needs the table.

    Without a version, the deltas decide it, and so nothing comes before the last of them has been read.
    """
    needed = 1

    def lines() -> Iterator[str]:
        nonlocal needed
        encoder = _Encoder(table)
        yield json_line(header._asdict())
        for commit, delta in commits:
            if version is None and any(beyond_one_graph(chain(delta.added, delta.removed))):
                needed = 2
            yield "C " + json_line(
                {name: value for name, value in vars(commit).items() if value not in ([], {})}
            )
            yield from encoder.lines(delta)

    if version:
        yield from write_lines(PACK._replace(version=version), lines())
        return
    with tempfile.TemporaryFile() as rest:
        rest.writelines(compressed(lines()))
        rest.seek(0)
        yield first_line(PACK._replace(version=needed))
        yield from iter(partial(rest.read, _CHUNK_BYTES), b"")


def read_pack(
    file: IO[bytes], most_bytes: float = math.inf, *, with_deltas: bool = True
) -> tuple[Header, Iterator[tuple[Packed, Delta]]]:
    """Raises BadFile, perhaps only at the end. It checks the form of everything, and no hash."""
    decoder, lines = _Decoder(read_version(PACK, file)), read_lines(PACK, file, most_bytes)
    with decoding(PACK):
        header = Header(**json.loads(next(lines, "")))
        _check([header.head], header.hash, header.prefixes, header.depth)
    return header, _commits(lines, decoder, with_deltas)


def _commits(lines: Iterable[str], decoder: "_Decoder", with_deltas: bool) -> Iterator[tuple[Packed, Delta]]:
    commit = None
    with decoding(PACK):
        for line in lines:
            if line.startswith("C "):
                if commit:
                    yield commit, decoder.delta()
                commit = Packed(**({"parents": []} | json.loads(line[2:])))
                _check([commit.id, *commit.parents], commit.hash, commit.prefixes, commit.time)
                if len(set(commit.parents)) != len(commit.parents[:2]) or len(commit.parents) > 2:
                    raise ValueError(f"commit {commit.id} has too many parents")
            elif commit is None:
                raise ValueError("it has triples outside any commit")
            elif with_deltas:
                decoder.read(line)
        if commit:
            yield commit, decoder.delta()


def _check(ids: Iterable[str], hash_: str, prefixes: Mapping[str, str], number: int) -> None:
    if not (all(map(is_commit_prefix, ids)) and re.fullmatch("[0-9a-f]{64}", hash_)):
        raise ValueError("an id or a hash is malformed")
    if type(number) is not int or not 0 <= number < 10**14:
        raise ValueError("a number is out of range")
    if not all(is_declarable(name, iri) for name, iri in prefixes.items()):
        raise ValueError("a prefix is malformed")


class _Encoder:
    def __init__(self, table: NamespaceTable) -> None:
        self._table = table
        self._spelt: set[int] = {OVERFLOW}

    def lines(self, delta: Delta) -> Iterator[str]:
        self._table.allocate(iris := iris_in(delta.added) | iris_in(delta.removed))
        codes = {iri: self._table.code_of(iri) for iri in iris}
        for code in sorted(set(codes.values()) - self._spelt):
            self._spelt.add(code)
            yield f"N {code} {self._table.namespaces[code]}"
        starts = {code: len(self._table.namespaces[code]) for code in set(codes.values()) - {OVERFLOW}}
        short = {f"<{iri}>": f"{code}:{iri[starts.get(code, 0) :]}" for iri, code in codes.items()}

        def shortened(term: Term) -> str:
            if term[-1] != ">":
                return term
            start = term.rindex("<")
            return term[:start] + short[term[start:]]

        for sign, triples in (("D", delta.removed), ("A", delta.added)):
            previous = None
            for subject, predicate, object_ in map(split, sorted(triples)):
                if object_[-1] == ">":
                    object_ = map_leaves(shortened, object_) if object_[-2] == ">" else shortened(object_)
                if predicate.startswith(FOLDED):
                    predicate, graph = unfolded(predicate)
                    object_ += f" {graph and shortened(graph)}"
                first = "" if subject == previous else short.get(subject, subject)
                yield f"{sign} {first} {short[predicate]} {object_}"
                previous = subject


class _Decoder:
    def __init__(self, version: int) -> None:
        self._version = version
        self._namespaces = {str(OVERFLOW): ""}
        self._sides: dict[str, set[str]] = {"A": set(), "D": set()}
        self._subject = ""

    def read(self, line: str) -> None:
        if line.startswith("N "):
            _, code, namespace = line.split(" ", 2)
            self._namespaces[code] = namespace[:_LONGEST_NAMESPACE]
            return
        sign, subject, predicate, rest = line.split(" ", 3)
        self._subject = self._term(subject) if subject else self._subject
        rest = self._terms(rest) if " " in rest and rest[-1] != '"' else self._term(rest)
        self._sides[sign].add(f"{self._subject} {self._term(predicate)} {rest}")

    def delta(self) -> Delta:
        added, removed = self._sides["A"], self._sides["D"]
        self._sides = {"A": set(), "D": set()}
        if self._version > 1:
            return Delta(checked_quads(added), checked_quads(removed))
        check_canonical([*added, *removed])
        return Delta(added, removed)

    def _terms(self, text: str) -> str:
        """An object, and perhaps a graph's name. Of their words, only a literal can hold a space."""
        if '"' not in text:
            return " ".join(map(self._term, text.split(" ")))
        start, end = text.index('"'), text.rindex('"')
        suffix, *after = text[end:].split(" ")
        return " ".join(map(self._term, [*text[:start].split(), text[start:end] + suffix, *after]))

    def _term(self, text: str) -> Term:
        if text[0] == '"':
            end = text.rindex('"') + 1
            return text[: end + 2] + self._term(text[end + 2 :]) if text.startswith("^^", end) else text
        code, _, local = text.partition(":")
        return text if code == "_" or text in _BRACKETS else f"<{self._namespaces[code]}{local}>"
