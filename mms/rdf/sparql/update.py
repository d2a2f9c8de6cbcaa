"""SPARQL updates, split into operations. No engine ever runs one: it only answers their WHERE."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from mms.rdf.sparql.paths import Footprint, footprint, write_group
from mms.rdf.sparql.patterns import ONE_MODEL_HINT, PatternParser
from mms.rdf.sparql.query import Query, select_for, start_query
from mms.rdf.sparql.templates import Edit, TemplateParser, fill
from mms.rdf.sparql.term_reader import Reader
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


def opening_prefixes(text: str, base: str) -> dict[str, str]:
    (reader := Reader(text, base)).prologue()
    return reader.prefixes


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
        write_group(out, triples, start)
        return Modify(triples, (), select_for(triples, out.variables, out, head), footprint(triples))

    def _modify(self, deletions: tuple[TriplePattern, ...], insertions: tuple[TriplePattern, ...]) -> Modify:
        self._refuse("USING")
        out = start_query(self._reader)
        head = len(out.lines)
        out.copy("WHERE")
        parser = PatternParser(out, graph=None)
        parser.group()
        where = select_for(deletions + insertions, out.variables, out, head)
        return Modify(deletions, insertions, where, footprint(parser.triples))
