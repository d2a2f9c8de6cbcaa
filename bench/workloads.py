"""What every contender is asked to do with a model."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import pyoxigraph as ox

from bench import models

Block: TypeAlias = Callable[[str], str]
"""Puts triples or patterns in braces, and for a bare store in its graph."""

Sparql: TypeAlias = Callable[[Block], str]

SMALL = 10_000

_OURS = "http://example.org/bench/"
_QUDT = "http://qudt.org/schema/qudt/"
_STRIDE = 7919


@dataclass(frozen=True)
class Workload:
    """No change touches what `join` and `path` read, so all contenders must give the same answers."""

    name: str
    file: Path
    triples: int
    join: Sparql
    path: Sparql
    elements: list[tuple[str, list[str]]] = field(repr=False)
    """Subjects, each with five properties that have one value."""

    def point(self, n: int) -> Sparql:
        return lambda block: f"SELECT ?p ?o {block(f'{self._element(n)[0]} ?p ?o')}"

    def values(self, n: int) -> Sparql:
        """Of the element that `modify` changes."""
        return lambda block: f"SELECT ?o {block(f'{self._element(n)[0]} ?p ?o')}"

    def insert(self, n: int) -> Sparql:
        """Ten triples about a new subject."""
        triples = " ".join(f'<{_OURS}s{n}> <{_OURS}p{i}> "value {n} {i}" .' for i in range(10))
        return lambda block: f"INSERT DATA {block(triples)}"

    def modify(self, n: int) -> Sparql:
        """Five values out and five in, by DELETE, INSERT and WHERE."""
        subject, properties = self._element(n)
        old = " ".join(f"{subject} {name} ?v{i} ." for i, name in enumerate(properties))
        new = " ".join(f'{subject} {name} "value {n} {i}" .' for i, name in enumerate(properties))
        return lambda block: f"DELETE {block(old)} INSERT {block(new)} WHERE {block(old)}"

    def many(self, n: int) -> Sparql:
        """Twenty operations in one request, which replace one value in each of ten elements."""

        def text(block: Block) -> str:
            starts = (f"{subject} {names[0]}" for subject, names in map(self._element, range(n, n + 10)))
            pairs = ((block(f"{start} ?v"), block(f'{start} "one of many {n}"')) for start in starts)
            return " ; ".join(f"DELETE WHERE {old} ; INSERT DATA {new}" for old, new in pairs)

        return text

    def position(self, n: int) -> int:
        """Of the element that `point` and `modify` are about."""
        return n * _STRIDE % len(self.elements)

    def _element(self, n: int) -> tuple[str, list[str]]:
        return self.elements[self.position(n)]


def generated(folder: Path, triples: int) -> Workload:
    if not (file := folder / f"{triples}.nt").exists():
        models.write_model(file, triples)
    m = models.NAMESPACE
    properties = [f"<{m}{name}>" for name in ("name", "note", "count", "mass", "power")]
    return Workload(
        f"{triples:,} triples",
        file,
        triples,
        _count(f'?a <{m}kind> <{m}Kind7> ; <{m}uses> ?b . ?b <{m}owner> ?c . ?c <{m}status> "released"'),
        _count(f"?part <{m}owner>+ <{m}e1>"),
        [(f"<{m}e{n}>", properties) for n in range(triples // models.TRIPLES_PER_ELEMENT)],
    )


def qudt_file() -> Path | None:
    folder = os.environ.get("MMS_TEST_DATA")
    return max(Path(folder).glob("qudt/*.ttl"), default=None) if folder else None


def qudt(folder: Path) -> Workload:
    triples = sorted({quad.triple for quad in ox.parse(path=qudt_file())}, key=str)
    ox.serialize(triples, file := folder / "qudt.nt", ox.RdfFormat.N_TRIPLES)
    under, vector = f"<{_QUDT}organizedUnder>", f"<{_QUDT}hasDimensionVector>"
    single = defaultdict(list)
    for (subject, name), values in Counter((str(t.subject), str(t.predicate)) for t in triples).items():
        if values == 1 and subject[0] == "<" and name not in (under, vector):
            single[subject].append(name)
    return Workload(
        "QUDT",
        file,
        len(triples),
        _count(f"?kind {vector} ?vector ; {under} ?wider . ?wider {vector} ?vector"),
        _count(f"?kind {under}+ <http://qudt.org/vocab/quantitykind/DimensionlessRatio>"),
        [(subject, names[:5]) for subject, names in single.items() if len(names) >= 5],
    )


def _count(pattern: str) -> Sparql:
    return lambda block: f"SELECT (COUNT(*) AS ?n) {block(pattern)}"
