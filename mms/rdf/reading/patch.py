"""RDF Patch: rows that add and delete triples, in order.

Headers and prefix rows are passed over. Each row stands on a line of its own, and names no graph.
"""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import pyoxigraph as ox

from mms.errors import BadRdf
from mms.rdf.reading import quads, turtle
from mms.rdf.reading.source import Source
from mms.rdf.terms import Triple

MEDIA_TYPES = ("application/rdf-patch", "text/rdf-patch")

_LINE_END = re.compile(r"\r\n|\r|\n")
_ROW = re.compile(r"\s*(?:(?P<code>[A-Z]+)(?![\w:])|#|\Z)")
_BRACKETED_BLANK = re.compile(r"\A(\s*)<(_:[\w.-]+)>|<(_:[\w.-]+)>(\s*\.\s*)\Z")
_HINT = "A row is `A subject predicate object .` or the same with D, in N-Triples terms and with no graph."


class Run(NamedTuple):
    """Consecutive rows of one kind. Blank nodes have the patch's labels."""

    is_addition: bool
    triples: set[Triple]
    line: int


def read_patch(text: str, base: str) -> list[Run]:
    """The rows of a transaction that is aborted are left out. One that never ends is an error."""
    runs: list[Run] = []
    begun: tuple[int, int] | None = None
    for code, group in groupby(_rows(text), lambda row: row[0]):
        rows = [row[1:] for row in group]
        for line, _ in rows if code in ("TX", "TC", "TA") else ():
            if (code == "TX") == (begun is not None):
                raise BadRdf(f"{code} {'within a' if begun else 'without a'} transaction", line, 1)
            del runs[begun[1] if begun and code == "TA" else len(runs) :]
            begun = (line, len(runs)) if code == "TX" else None
        if code in ("A", "D"):
            runs.append(Run(code == "A", _triples(rows, base), rows[0][0]))
    if begun:
        raise BadRdf("this transaction never ends, so the patch may have been cut short", begun[0], 1)
    return runs


def _rows(text: str) -> Iterator[tuple[str, int, str]]:
    """The code, the line's number, and the line with spaces in place of the code."""
    for number, line in enumerate(_LINE_END.split(text.removeprefix("\ufeff")), 1):
        row = _ROW.match(line)
        if row is None or row["code"] not in (None, "A", "D", "TX", "TC", "TA", "H", "PA", "PD"):
            raise BadRdf(
                f"{quads.shorten(line.strip(), 40)!r} is not a row of RDF Patch", number, 1, hint=_HINT
            )
        if row["code"]:
            rest = " " * row.end() + line[row.end() :]
            yield row["code"], number, _BRACKETED_BLANK.sub(_unbracketed, rest) if "<_:" in rest else rest


def _unbracketed(blank: re.Match[str]) -> str:
    return f"{blank[1]} {blank[2]} " if blank[2] else f" {blank[3]} {blank[4]}"


def _triples(rows: list[tuple[int, str]], base: str) -> set[Triple]:
    source = Source.of_text("".join(f"{text}\n" for _, text in rows), base)
    try:
        return turtle.read(source, [ox.RdfFormat.TURTLE]).triples
    except BadRdf as error:
        line = rows[min(error.line or 1, len(rows)) - 1][0]
        hint = _HINT if error.hint == BadRdf.hint else error.hint
        raise BadRdf(quads.without_position(error), line, error.column, hint=hint) from error
