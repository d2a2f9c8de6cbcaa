"""SPARQL updates, split into operations. No engine ever runs one: it only answers their WHERE."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain

from mms.rdf.sparql import limits
from mms.rdf.sparql.output import Output
from mms.rdf.sparql.paths import Footprint, footprint, write_triples
from mms.rdf.sparql.patterns import ONE_MODEL_HINT, PatternParser
from mms.rdf.sparql.query import Query, finish_query, start_query, unused_variable
from mms.rdf.sparql.reader import Reader
from mms.rdf.sparql.templates import Edit, TemplateParser, fill
from mms.rdf.sparql.triples import TriplePattern
from mms.rdf.terms import Term


@dataclass(frozen=True)
class Modify:
    """INSERT DATA, DELETE DATA, DELETE WHERE, or DELETE and INSERT with a WHERE."""

    deletions: tuple[TriplePattern, ...] = ()
    insertions: tuple[TriplePattern, ...] = ()
    where: Query | None = None
    """A SELECT that gives one row for each solution; None for the DATA forms."""
    patterns: Footprint | None = ()
    """What `where` can read; None if that could be anything."""

    def edits(self, solutions: Iterable[Mapping[str, Term]]) -> list[Edit]:
        """All deletions, then all insertions, in model form. The DATA forms take `[{}]`.

        A solution maps names without `?` to terms in store form. Triples that are ill-formed or have an
        unbound variable are left out. A term that no model may hold raises NotAllowed or TooLarge.
        """
        return fill(self.deletions, self.insertions, solutions)


@dataclass(frozen=True)
class Clear:
    """CLEAR DEFAULT or DROP DEFAULT."""


def parse_update(text: str, base: str) -> list[Modify | Clear]:
    """Check a whole request, and return its operations in order. `base` is the default BASE."""
    return _UpdateParser(Reader(text, base)).operations()


class _UpdateParser:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._data_labels: set[str] = set()

    def operations(self) -> list[Modify | Clear]:
        reader = self._reader
        operations = []
        reader.prologue()
        while reader.kind != "end":
            operations.append(self._operation())
            if reader.accept(";"):
                reader.prologue()
            elif reader.kind != "end":
                raise reader.expected("`;` or the end of the update")
        return operations

    def _operation(self) -> Modify | Clear:
        reader = self._reader
        self._refuse("LOAD", "CREATE", "ADD", "MOVE", "COPY", "WITH")
        if reader.accept("INSERT"):
            if reader.accept("DATA"):
                return Modify(insertions=self._template("INSERT DATA"))
            return self._modify((), self._template("INSERT"))
        if reader.accept("DELETE"):
            if reader.accept("DATA"):
                return Modify(deletions=self._template("DELETE DATA"))
            if reader.accept("WHERE"):
                return self._delete_where()
            deletions = self._template("DELETE")
            return self._modify(deletions, self._template("INSERT") if reader.accept("INSERT") else ())
        if reader.accept("CLEAR") or reader.accept("DROP"):
            reader.accept("SILENT")
            self._refuse("GRAPH", "NAMED", "ALL")
            reader.expect("DEFAULT")
            return Clear()
        raise reader.expected("INSERT, DELETE, CLEAR or DROP")

    def _refuse(self, *keywords: str) -> None:
        if self._reader.kind in keywords:
            raise self._reader.refusal(f"{self._reader.kind} is not allowed in an update", ONE_MODEL_HINT)

    def _template(self, clause: str) -> tuple[TriplePattern, ...]:
        self._reader.open("{")
        triples = TemplateParser(self._reader, clause, self._data_labels).block()
        self._refuse("GRAPH")
        self._reader.close("}")
        return tuple(triples)

    def _delete_where(self) -> Modify:
        out, start = start_query(self._reader), self._reader.start
        head = len(out.lines)
        triples = self._template("DELETE WHERE")
        out.count(limits.PATTERNS, len(triples))
        out.variables.update(part for part in chain.from_iterable(triples) if part[0] == "?")
        out.write("{", origin=start)
        write_triples(out, triples, start)
        out.write("}", origin=start)
        return Modify(triples, (), _select(out, head, triples), footprint(triples))

    def _modify(self, deletions: tuple[TriplePattern, ...], insertions: tuple[TriplePattern, ...]) -> Modify:
        self._refuse("USING")
        out = start_query(self._reader)
        head = len(out.lines)
        out.copy("WHERE")
        parser = PatternParser(out, graph=None)
        parser.group()
        where = _select(out, head, deletions + insertions)
        return Modify(deletions, insertions, where, footprint(parser.triples))


def _select(out: Output, head: int, templates: Iterable[TriplePattern]) -> Query:
    """Put a projection of the variables that the templates use before line `head`."""
    used = [part for part in dict.fromkeys(chain.from_iterable(templates)) if part in out.variables]
    # SELECT needs a column, and `*` would fetch every variable.
    projection = used or ["(", "1", "AS", unused_variable(out), ")"]
    origin = out.lines[head][1]
    out.lines[head:head] = [(token, origin) for token in ("SELECT", *projection)]
    return finish_query(out, "SELECT")
