"""Values for a query's variables. Each replaces whole tokens by one term, so no value can become syntax."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

from mms.client.error_positions import move, position_of
from mms.errors import BadInput, MmsError
from mms.rdf.terms import Term, iri, leaves, literal

_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n|\Z)")


class WrittenTerm(NamedTuple):
    """A parameter in SPARQL's own spelling, such as `9` or `ex:Pump`. `prepared` checks it."""

    text: str


class _Replacement(NamedTuple):
    start: int
    """In the text as it was written."""
    variable: str
    term: str


@contextmanager
def binding(text: str, values: Mapping[str, Any] | None) -> Iterator[str]:
    """The text to send. An error that is raised in the block gets its place in the text as it was written."""
    if not values:
        yield text
        return
    replacements, pieces, copied = _replacements(text, values), [], 0
    for start, variable, term in replacements:
        pieces += [text[copied:start], term]
        copied = start + len(variable)
    try:
        yield "".join(pieces) + text[copied:]
    except MmsError as error:
        _place(error, text, replacements)
        raise


def _replacements(text: str, values: Mapping[str, Any]) -> list[_Replacement]:
    from mms.rdf.sparql.lexer import Scanner

    scanner, found, unused = Scanner(text), [], set(values)
    while scanner.kind != "end":
        if scanner.kind == "variable" and (name := scanner.token[1:]) in values:
            found.append(_Replacement(scanner.start, scanner.token, f" {_term(name, values[name])} "))
            unused.discard(name)
        scanner.advance()
    if unused:
        raise BadInput(f"the text has no variable ?{min(unused)}", hint="Check the names of the parameters.")
    return found


def _place(error: MmsError, text: str, replacements: Sequence[_Replacement]) -> None:
    """A term has no line break, so only the column can have moved."""
    if (position := position_of(error)) is None:
        return
    line, column = position
    line_start, line_end = next(islice(_LINE.finditer(text), line - 1, None)).span()
    offset, remark = line_start + column - 1, ""
    for start, variable, term in replacements:
        if line_start <= start < min(offset, line_end):
            if offset < start + len(term):
                offset, remark = start, f" (at the value given for {variable})"
                break
            offset -= len(term) - len(variable)
    move(error, line, offset - line_start + 1, remark)


def _term(name: str, value: Any) -> Term:
    if isinstance(value, WrittenTerm):
        return value.text
    from rdflib import BNode, Literal, URIRef

    from mms.rdf.rdflib_terms import TripleTerm

    try:
        if isinstance(value, TripleTerm):
            if any(leaf[0] == "_" for leaf in leaves(str(value))):
                raise ValueError("SPARQL has no way to write the BNode in it")
            return str(value)
        if isinstance(value, URIRef):
            return iri(str(value))
        typed = value if isinstance(value, Literal) else Literal(value)
        if isinstance(value, BNode) or not (typed.datatype or isinstance(value, str)):
            raise ValueError(f"SPARQL has no way to write a {type(value).__name__}")
        text = literal(str(typed), typed.datatype and iri(str(typed.datatype))[1:-1])
        return f"{text}@{typed.language}" if typed.language else text
    except ValueError as cause:
        raise BadInput(
            f"the parameter {name} cannot be used: {cause}",
            hint="Give a string, a number, a date, rdflib's URIRef or Literal, or a TripleTerm.",
        ) from cause
