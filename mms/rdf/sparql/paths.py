"""The triples of a WHERE clause, which may have property paths for predicates."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TypeAlias

from mms.rdf.literals import stored_constant
from mms.rdf.sparql import limits
from mms.rdf.sparql.engine_text import Output
from mms.rdf.sparql.lexer import shown
from mms.rdf.sparql.triples import TriplePattern, TriplesParser
from mms.rdf.terms import RDF_TYPE, Term

Footprint: TypeAlias = tuple[tuple[Term | None, Term | None, Term | None], ...]
"""Patterns, with None for any term, that between them match every triple that a query can read."""


def footprint(triples: Iterable[TriplePattern]) -> Footprint | None:
    patterns: list[tuple[Term | None, Term | None, Term | None]] = []
    for subject, predicate, object_ in triples:
        steps = predicate.split(" ")
        if len(steps) == 1:
            patterns.append((_fixed(subject), _fixed(predicate), _fixed(object_)))
        elif {"*", "?", "!"}.isdisjoint(steps):
            patterns += [(None, step, None) for step in steps if step[0] == "<"]
        else:
            # A path of length zero matches every node of the graph, whatever its predicates.
            return None
    return tuple(dict.fromkeys(patterns))


def _fixed(part: str) -> Term | None:
    """A typed literal is left open, because stores match it by value."""
    return part if part[0] == "<" or (part[0] == '"' and part[-1] != ">") else None


def write_triples(out: Output, triples: Iterable[TriplePattern], origin: int) -> None:
    """Write triples that the engine is to match."""
    for subject, predicate, object_ in triples:
        # Names and IRIs may hold characters that Python takes for white space, such as U+1680.
        steps = predicate.split(" ")
        for step in steps:
            if step[:6].lower() == "<java:":
                # Jena loads the class of that name, unless its property functions are switched off.
                raise out.reader.refusal(
                    f"the predicate {shown(step)} is not allowed",
                    "Match it with a variable and a FILTER.",
                    origin,
                )
        out.write(*map(_stored, (subject, *steps, object_)), ".", origin=origin)


def _stored(part: str) -> str:
    return stored_constant(part) if part[0] in '<"' else part


def write_group(out: Output, triples: Sequence[TriplePattern], origin: int) -> None:
    """Write the pattern of DELETE WHERE or CONSTRUCT WHERE, which was read as a template."""
    out.count(limits.PATTERNS, len(triples))
    out.check_joins(len(triples))
    for part in chain.from_iterable(triples):
        if part[0] == "?":
            out.note_variable(part)
    out.write("{", origin=origin)
    write_triples(out, triples, origin)
    out.write("}", origin=origin)


class PathTriplesParser(TriplesParser):
    """A path is given as its tokens, joined by spaces."""

    verb_kinds = TriplesParser.verb_kinds | {"^", "!", "("}

    def __init__(self, out: Output) -> None:
        super().__init__(out.reader)
        self._out = out
        self._scopes: dict[str, object] = {}
        self.scope = object()
        """Stands for the basic graph pattern that is being read."""

    def variable(self) -> str:
        return self._out.read_variable()

    def labelled_blank(self) -> str:
        if self._scopes.setdefault(self.reader.token, self.scope) is not self.scope:
            raise self.reader.error(
                f"{shown(self.reader.token)} is already used in another graph pattern",
                hint="Use a variable to join patterns.",
            )
        return super().labelled_blank()

    def add(self, subject: str, predicate: str, object_: str) -> None:
        self._out.count(limits.PATTERNS)
        super().add(subject, predicate, object_)

    def verb(self) -> str:
        if self.reader.kind == "variable":
            return self.variable()
        tokens: list[str] = []
        self._path(tokens)
        return " ".join(tokens)

    def _path(self, tokens: list[str]) -> None:
        while True:
            self._copy_if(tokens, "^")
            if self._copy_if(tokens, "!"):
                self._excluded(tokens)
            elif self.reader.kind == "(":
                self.reader.open("(")
                tokens.append("(")
                self._path(tokens)
                self.reader.close(")")
                tokens.append(")")
            else:
                tokens.append(self._step())
            self._copy_if(tokens, "*", "+", "?")
            if not self._copy_if(tokens, "/", "|"):
                return

    def _excluded(self, tokens: list[str]) -> None:
        bracketed = self._copy_if(tokens, "(")
        while True:
            self._copy_if(tokens, "^")
            tokens.append(self._step())
            if not (bracketed and self._copy_if(tokens, "|")):
                break
        if bracketed:
            self.reader.expect(")")
            tokens.append(")")

    def _step(self) -> Term:
        return RDF_TYPE if self.reader.accept("a") else self.reader.iri()

    def _copy_if(self, tokens: list[str], *kinds: str) -> bool:
        if self.reader.kind not in kinds:
            return False
        self._out.count(limits.PATTERNS)
        tokens.append(self.reader.advance())
        return True
