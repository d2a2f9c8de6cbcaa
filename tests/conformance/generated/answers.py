"""Answers in one form, whoever gave them, and when two of them agree."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from tests.conformance.generated.oracle import numbers, terms, times

_TOLERANCES = {"double": 1e-12, "float": 1e-6}
_ROUNDS_OF_NAMING = 3


class Term(NamedTuple):
    kind: str
    """`iri`, `blank`, `triple`, a tag after `@`, the local name of an XSD datatype, or the IRI of another."""
    text: str
    parts: tuple["Term", ...] = ()

    def __str__(self) -> str:
        if self.parts:
            return f"<<( {' '.join(map(str, self.parts))} )>>"
        if self.kind in ("iri", "blank"):
            return f"_:{self.text[:8]}" if self.kind == "blank" else self.text.replace("urn:x:", ":")
        return repr(self.text) + ("" if self.kind == "string" else "^^" * (self.kind[0] != "@") + self.kind)


Row = tuple[tuple[str, Term], ...]


@dataclass(frozen=True)
class Answer:
    rows: tuple[Row, ...] = ()
    """Solutions or triples. For an update, the model that it leaves, with each literal as it is spelt."""
    refusal: str = ""
    """The status and the message, if the request failed."""
    skipped: str | None = None
    free: frozenset[Term] = frozenset()
    """The values that an update may leave in any spelling."""


def literal(text: str, datatype: str | None, tag: str | None, direction: str | None) -> Term:
    if tag:
        return Term(f"@{tag.lower()}" + (f"--{direction}" if direction else ""), text)
    return Term((datatype or "string").removeprefix(terms.XSD), text)


def triple_term(parts: Iterable[Term]) -> Term:
    return Term("triple", "", tuple(parts))


def by_value(term: Term, only: frozenset[Term] | None = None) -> Term:
    """With one spelling for each plain number or boolean, or `only` for these."""
    kind, text, parts = term
    if parts:
        return triple_term(by_value(part, only) for part in parts)
    value = terms.parse(text, kind) if kind in (*numbers.PLAIN, "boolean") else None
    if value is None:
        return term
    respelt = Term(kind, str(value).lower() if kind == "boolean" else value.spelling())
    return respelt if only is None or respelt in only else term


def of_rows(rows: Iterable[Mapping[str, Term]]) -> Answer:
    return Answer(tuple(tuple(sorted((name, by_value(term)) for name, term in row.items())) for row in rows))


def of_triples(triples: Iterable[Iterable[Term]]) -> Answer:
    return of_quads(map(by_value, triple) for triple in triples)


def of_quads(quads: Iterable[Iterable[Term]]) -> Answer:
    """One of the default graph has three terms."""
    return Answer(tuple(dict.fromkeys(tuple(zip("spog", quad, strict=False)) for quad in quads)))


def of_truth(is_true: bool) -> Answer:
    return of_rows([{"ask": Term("boolean", "true")}] * is_true)


def agree(one: Answer, other: Answer, *, is_ordered: bool, times_by_value: bool) -> bool:
    """`times_by_value` is for a case that computes dates or durations, whose spelling is free."""
    if one.refusal or other.refusal:
        return one.refusal[:3] == other.refusal[:3]
    if one.rows == other.rows:
        return True
    if is_ordered:
        left, right = _comparable(one, times_by_value), _comparable(other, times_by_value)
        return len(left) == len(right) and all(map(_are_close, left, right))
    return surplus(one, other, times_by_value) == ([], [])


def surplus(one: Answer, other: Answer, times_by_value: bool) -> tuple[list[Row], list[Row]]:
    """The rows of each that the other lacks."""
    if free := one.free | other.free:
        one, other = _respelt(one, free), _respelt(other, free)
    left, right = Counter(_comparable(one, times_by_value)), Counter(_comparable(other, times_by_value))
    unmatched, candidates = [], list((right - left).elements())
    for row in (left - right).elements():
        partner = next((candidate for candidate in candidates if _are_close(row, candidate)), None)
        if partner is None:
            unmatched.append(row)
        else:
            candidates.remove(partner)
    return unmatched, candidates


def _respelt(answer: Answer, free: frozenset[Term]) -> Answer:
    return replace(
        answer, rows=of_quads((by_value(term, free) for _, term in row) for row in answer.rows).rows
    )


def _flat(cells: Iterable[tuple[str, Term]]) -> Iterator[tuple[str, Term]]:
    """Each part of a triple term in a cell of its own."""
    for name, term in cells:
        if term.parts:
            yield from _flat(zip((f"{name}.{place}" for place in "spo"), term.parts, strict=True))
        else:
            yield name, term


def _comparable(answer: Answer, times_by_value: bool) -> list[Row]:
    def cell(name: str, term: Term) -> Term:
        if name.startswith("list"):
            return Term(term.kind, "".join(sorted(re.split("([| ])", term.text))))
        if times_by_value and term.kind in times.TYPES and (value := terms.parse(term.text, term.kind)):
            return Term(term.kind, value.as_string())
        return term

    rows = [tuple((name, cell(name, term)) for name, term in _flat(row)) for row in answer.rows]
    return _with_blanks_named(rows)


def _with_blanks_named(rows: list[Row]) -> list[Row]:
    """Each blank node named for the rows that it is in, so that its label does not matter."""
    names = {term: 0 for row in rows for _, term in row if term.kind == "blank"}
    if not names:
        return rows
    for _ in range(_ROUNDS_OF_NAMING):
        places: dict[Term, list[int]] = {blank: [] for blank in names}
        for row in rows:
            outline = tuple(
                (name, term.kind if term.kind in _TOLERANCES else names.get(term, term)) for name, term in row
            )
            for name, term in row:
                if term in places:
                    places[term].append(hash((name, outline)))
        names = {blank: abs(hash(tuple(sorted(found)))) for blank, found in places.items()}
    renamed = {blank: Term("blank", f"{name:x}") for blank, name in names.items()}
    return [tuple((name, renamed.get(term, term)) for name, term in row) for row in rows]


def _are_close(left: Row, right: Row) -> bool:
    def is_close(one: Term, other: Term) -> bool:
        if one == other or one.kind != other.kind or one.kind not in _TOLERANCES:
            return one == other
        values = [terms.parse(term.text, term.kind) for term in (one, other)]
        return all(values) and math.isclose(values[0].value, values[1].value, rel_tol=_TOLERANCES[one.kind])

    return len(left) == len(right) and all(
        one[0] == other[0] and is_close(one[1], other[1]) for one, other in zip(left, right, strict=True)
    )
