"""A repo's namespace table, which splits IRIs into a code and a local name.

The rules for IRIs that no known namespace matches are Fluree's.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from mms.model.rdf_mapping import NUMBER, OWN, TEXTS, Record, stored
from mms.rdf.named_graphs import FOLDED, unfolded
from mms.rdf.terms import OPENING, Triple, is_triple_term, leaves
from mms.rdf.writing import W3C_PREFIXES

Mode: TypeAlias = Literal["last-slash-or-hash", "coarse", "host-only"]

BUDGET = 255
"""Of namespaces that nobody declared. Past it, the rule gets coarser for good."""
OVERFLOW = 65_535
"""The code of an IRI that stands whole, since the table is full or its namespace too long."""

_LONGEST = 1_000
_SAMPLE = 5_000
_HOST = r"[A-Za-z][\w+.-]*://[^/#]*[/#]?"
_LAST = re.compile(rf"{_HOST}(?:.*[/#])?|.*[/#]|[^:]*:(?:[^:]*:)?")
_COARSE = re.compile(rf"{_HOST}(?:pid/\d+/|[^/#]*[/#])?|[^/#]*[/#]|[^:]*:(?:[^:]*:)?")
_HOST_ONLY = re.compile(rf"{_HOST}|[^:]*:")
_RULES: dict[Mode, Callable[[str], re.Match[str] | None]] = {
    "last-slash-or-hash": _LAST.match,
    "coarse": _COARSE.match,
    "host-only": _HOST_ONLY.match,
}


@dataclass(frozen=True, kw_only=True)
class Allocation(Record):
    """Namespaces that one commit added to the table. Its id is the first one's code."""

    TYPE = OWN + "Allocation"
    CONTAINER = "/allocations/"

    namespaces: tuple[str, ...] = stored(OWN + "namespaces", TEXTS)
    mode: Mode = stored(OWN + "mode")
    guessed: int = stored(OWN + "guessed", NUMBER)
    """How many of the whole table nobody declared."""


class NamespaceTable:
    def __init__(self, allocations: Iterable[Allocation] = ()) -> None:
        self.namespaces: list[str] = []
        self.mode: Mode = "last-slash-or-hash"
        self.guessed = 0
        self._codes: dict[str, int] = {}
        self._lengths: list[int] = []
        for namespace in W3C_PREFIXES.values():
            self.declare(namespace)
        for allocation in sorted(allocations, key=lambda allocation: int(allocation.id)):
            for namespace in allocation.namespaces:
                self.declare(namespace)
            self.mode, self.guessed = allocation.mode, allocation.guessed

    def declare(self, namespace: str) -> None:
        if namespace not in self._codes and len(self.namespaces) < OVERFLOW and len(namespace) <= _LONGEST:
            self._codes[namespace] = len(self.namespaces)
            self.namespaces.append(namespace)
            if len(namespace) not in self._lengths:
                self._lengths = sorted([*self._lengths, len(namespace)], reverse=True)

    def code_of(self, iri: str) -> int:
        """Of the longest namespace that it starts with."""
        for length in self._lengths:
            if (code := self._codes.get(iri[:length])) is not None:
                return code
        return OVERFLOW

    def unmatched(self, iris: Iterable[str]) -> list[str]:
        return [iri for iri in iris if self.code_of(iri) == OVERFLOW]

    def allocate(self, iris: Iterable[str]) -> None:
        """Give a namespace to each that has none. A sample first tells whether the rule is too fine."""
        unmatched = sorted(self.unmatched(iris))
        sample = unmatched[:: len(unmatched) // _SAMPLE + 1]
        while self.mode != "host-only" and len(set(map(self._guess, sample))) > BUDGET:
            self.mode = "host-only" if self.mode == "coarse" else "coarse"
        for iri in unmatched:
            if self.code_of(iri) == OVERFLOW:
                count = len(self.namespaces)
                self.declare(self._guess(iri))
                self.guessed += len(self.namespaces) - count
                if self.guessed > BUDGET:
                    self.mode = "host-only"

    def _guess(self, iri: str) -> str:
        found = _RULES[self.mode](iri)
        return found[0] if found else iri


def iris_in(triples: Iterable[Triple]) -> set[str]:
    """Datatypes and the names of graphs included."""
    terms = {term for triple in triples for term in triple.split(" ", 2) if term[-1] == ">"}
    for compound in [term for term in terms if term.startswith((FOLDED, OPENING))]:
        terms.remove(compound)
        parts = leaves(compound) if is_triple_term(compound) else unfolded(compound)
        terms.update(part for part in parts if part and part[-1] == ">")
    return {term[term.rindex("<") + 1 : -1] for term in terms}
