"""RDF Patch: rows that add and delete triples, in order.

As in Jena, a row ends at its dot, wherever the lines end. Headers, prefix rows and segment marks are passed
over.
"""

import re
import string
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

import pyoxigraph as ox

from mms.errors import BadRdf
from mms.rdf.decoding import with_line_feeds
from mms.rdf.reading import limits, quads, turtle
from mms.rdf.reading.source import Source
from mms.rdf.terms import BLANK_LABEL, Triple

MEDIA_TYPES = ("application/rdf-patch", "text/rdf-patch")

_HINT = "A row is `A subject predicate object .` or the same with D, in N-Quads terms. A graph may come last."
_SHORTHAND_HINT = "Write a triple term as `<<( s p o )>>`, and give each triple about it a row of its own."

_CODE = r"(?:T[XBCA]|P[AD]|[ADHZ])(?![\w:-])"
_COMMENT = r"\#[^\n]*+"
_GAP = re.compile(rf"(?:\s++|{_COMMENT})*+")
_QUOTED = r"""
    "{3}(?:[^"\\]++|\\.|"(?!""))*+"{3} | "(?!"")(?:[^"\\\n]++|\\.)*+"
  | '{3}(?:[^'\\]++|\\.|'(?!''))*+'{3} | '(?!'')(?:[^'\\\n]++|\\.)*+'
"""
_INNER_DOT = r"\.(?=\d) | (?<=[\w-])\.++(?=[\w-])"
# A line that begins with a code ends the row before it too, because rdflib leaves out a header's dot.
_ROW = re.compile(
    rf"""(?P<code>{_CODE})
         (?P<terms>(?: [^<"'\#.\n]++ | << | <[^>\n]*+>? | {_QUOTED} | {_COMMENT} | {_INNER_DOT}
                     | \s++(?!{_CODE}) )*+)
         (?P<dot>\.)? {_GAP.pattern}""",
    re.VERBOSE | re.DOTALL,
)
_TERM = re.compile(
    rf"""{_COMMENT} | <<\(? | \)(?:>>)? | <[^>\n]*+>? | (?:{_QUOTED}) (?:\^\^<[^>\n]*+>|@[\w-]++)?
       | [~{{] | [^\s<"'\#)~{{]++""",
    re.VERBOSE | re.DOTALL,
)

_LEVELS = {"<<(": 1, ")>>": -1}
_GRAPH_PLACE = 3
_GRAPH_NAME = re.compile("<(?!<)|_:")

_TURTLE_LABEL = re.compile(r"\w(?:[\w.-]*[\w-])?")
# Turtle allows the full-width twins of these in a label. They keep it legible, distinct and as long.
_AS_LETTERS = {ord(mark): ord(mark) + 0xFEE0 for mark in string.punctuation}


class Run(NamedTuple):
    """Consecutive rows of one kind. Blank nodes have the patch's labels, and triples are folded."""

    is_addition: bool
    triples: set[Triple]
    line: int


class _Row(NamedTuple):
    code: str
    line: int
    column: int
    text: str
    """With spaces in place of the code, so that it is a statement of Turtle at the same column."""

    def position(self, offset: int) -> tuple[int, int]:
        line_start = self.text.rfind("\n", 0, offset) + 1
        return self.line + self.text.count("\n", 0, offset), offset - line_start + (
            1 if line_start else self.column
        )


def read_patch(text: str, base: str) -> list[Run]:
    """The rows of a transaction that is aborted are left out. One that never ends is an error."""
    runs: list[Run] = []
    begun: _Row | None = None
    runs_before = 0
    for code, group in groupby(_rows(text), lambda row: row.code):
        rows = list(group)
        if code in ("A", "D"):
            runs.append(Run(code == "A", _triples(rows, base), rows[0].line))
        for row in rows if code.startswith("T") else ():
            if (begins := code in ("TX", "TB")) == (begun is not None):
                detail = f"{code} {'within a' if begun else 'without a'} transaction"
                raise BadRdf(detail, row.line, row.column)
            if code == "TA":
                del runs[runs_before:]
            begun, runs_before = row if begins else None, len(runs)
    if begun:
        detail = "this transaction never ends, so the patch may have been cut short"
        raise BadRdf(detail, begun.line, begun.column)
    return runs


def _rows(text: str) -> Iterator[_Row]:
    text = with_line_feeds(text.removeprefix("\ufeff"))
    line, line_start, counted = 1, 0, 0

    def position(offset: int) -> tuple[int, int]:
        nonlocal line, line_start, counted
        line += text.count("\n", counted, offset)
        line_start, counted = text.rfind("\n", counted, offset) + 1 or line_start, offset
        return line, offset - line_start + 1

    at = gap.end() if (gap := _GAP.match(text)) else 0
    while row := _ROW.match(text, at):
        where, at = position(at), row.end()
        code, terms = row["code"], row["terms"]
        if code not in ("A", "D"):
            _check_passed_over(code, terms, where)
        elif not row["dot"] and (at == len(text) or text[row.end("terms")] == "\n"):
            raise BadRdf("this row lacks its closing dot", *where, hint=_HINT)
        elif not row["dot"]:
            raise BadRdf("this string lacks its closing quote", *position(row.end("terms")), hint=_HINT)
        elif "<_:" in terms:
            terms = _TERM.sub(_without_brackets, terms)
        yield _Row(code, *where, f"{' ' * len(code)}{terms}.")
    if at < len(text):
        rest = quads.shorten(text[at : at + 1000].partition("\n")[0].strip(), 40)
        raise BadRdf(f"{rest!r} is not a row of RDF Patch", *position(at), hint=_HINT)


def _check_passed_over(code: str, terms: str, where: tuple[int, int]) -> None:
    """A change must not go unseen inside a row that has no effect."""
    found = [term for term in _TERM.findall(terms) if term[0] != "#"]
    if found and code[0] in "TZ":
        raise BadRdf(f"a row {code} takes no terms", *where, hint=f"Write `{code} .`")
    if {"A", "D"} & set(found[1:]):
        raise BadRdf("this row lacks its closing dot", *where, hint=_HINT)


def _without_brackets(term: re.Match[str]) -> str:
    """Turtle does not have `<_:label>` for a blank node."""
    if not (term[0].startswith("<_:") and term[0].endswith(">")):
        return term[0]
    label = term[0][3:-1]
    # Jena drops the first letter of a label that it reads without brackets.
    if re.fullmatch(BLANK_LABEL, f"b{label}"):
        return f"_:b{label} "
    return f" _:{label if _TURTLE_LABEL.fullmatch(label) else label.translate(_AS_LETTERS)} "


def _triples(rows: list[_Row], base: str) -> set[Triple]:
    """To look for graphs takes a pass over each row's terms, which most patches can do without."""
    text = _joined(rows)
    if not ("<<" in text or "~" in text or "{" in text):
        with suppress(BadRdf):
            return turtle.read(Source.of_text(text, base), [ox.RdfFormat.TURTLE]).triples
    rows = list(_as_trig(rows))
    try:
        return turtle.read(Source.of_text(_joined(rows), base, is_dataset=True), [ox.RdfFormat.TRIG]).triples
    except BadRdf as error:
        hint = _HINT if error.hint == BadRdf.hint else error.hint
        raise BadRdf(quads.without_position(error), *_in_patch(error, rows), hint=hint) from error


def _joined(rows: list[_Row]) -> str:
    return "".join(f"{row.text}\n" for row in rows)


def _as_trig(rows: list[_Row]) -> Iterator[_Row]:
    """A graph's name moves to a line before its triple, and keeps its position for errors."""
    for row in rows:
        if graph := _graph_in(row):
            yield _Row(row.code, *row.position(graph.start()), f"{graph[0]} {{")
            yield row._replace(text=f"{row.text[: graph.start()]}.}}")
        else:
            yield row


def _graph_in(row: _Row) -> re.Match[str] | None:
    """Also refuses Turtle's shorthands, since older patches mean a triple term by `<< s p o >>`."""
    terms: list[re.Match[str]] = []
    depth = 0
    for token in _TERM.finditer(row.text, 0, len(row.text) - 1):
        if token[0] in ("<<", "~", "{"):
            raise BadRdf(f"RDF Patch has no `{token[0]}`", *row.position(token.start()), hint=_SHORTHAND_HINT)
        if depth == 0 and token[0][0] != "#":
            terms.append(token)
        depth += _LEVELS.get(token[0], 0)
        if depth > limits.TERM_NESTING.most:
            raise limits.TERM_NESTING.exceeded(f"line {row.line}: ")
    is_quad = len(terms) == _GRAPH_PLACE + 1 and _GRAPH_NAME.match(terms[-1][0])
    return terms[-1] if is_quad else None


def _in_patch(error: BadRdf, rows: list[_Row]) -> tuple[int, int | None]:
    """The position in the patch of an error that was found in these rows, each begun on a line of its own."""
    lines_before = (error.line or 1) - 1
    for row in rows:
        if lines_before == 0:
            return row.line, error.column and error.column + row.column - 1
        if lines_before <= row.text.count("\n"):
            return row.line + lines_before, error.column
        lines_before -= row.text.count("\n") + 1
    return rows[-1].line, None
