"""SPARQL updates, split into operations. No engine ever runs one: it only answers their WHERE."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from mms.rdf.sparql.graph_name import ONE_MODEL_HINT, expect_default_graph
from mms.rdf.sparql.parse_state import ParseState
from mms.rdf.sparql.paths import Footprint, footprint, group_of
from mms.rdf.sparql.patterns import PatternParser
from mms.rdf.sparql.query import Query, columns_for
from mms.rdf.sparql.syntax import Group, Select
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

    def skipped(self, solution: Mapping[str, Term]) -> int:
        """How many insertions a solution leaves out because an expression failed."""
        failed = {
            name for name, witness in self._witnesses if witness in solution and name[1:] not in solution
        }
        return sum(not failed.isdisjoint(triple) for triple in self.insertions) if failed else 0

    @cached_property
    def _witnesses(self) -> list[tuple[str, str]]:
        """Without these, a failed expression would look like an OPTIONAL that matched nothing."""
        assert self.where is not None, "data has no expressions"
        columns = set(self.where.select.columns)
        return [(name, each[1:]) for name, each in self.where.state.witnesses.items() if each in columns]


@dataclass(frozen=True)
class Clear:
    """CLEAR or DROP, of the default graph or of all graphs."""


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
        if reader.kind in ("LOAD", "ADD", "MOVE", "COPY"):
            raise reader.refusal(f"{reader.kind} is not allowed in an update", ONE_MODEL_HINT)
        if reader.kind in ("CLEAR", "DROP", "CREATE"):
            return self._graph_management()
        takes_data = not self._accept_default_graph("WITH")
        if reader.accept("INSERT"):
            if takes_data and reader.accept("DATA"):
                return Modify(insertions=self._template("INSERT DATA"))
            return self._modify((), self._template("INSERT"))
        if reader.accept("DELETE"):
            if takes_data and reader.accept("DATA"):
                return Modify(deletions=self._template("DELETE DATA"))
            if reader.accept("WHERE"):
                return self._delete_where()
            deletions = self._template("DELETE")
            return self._modify(deletions, self._template("INSERT") if reader.accept("INSERT") else ())
        raise reader.expected("INSERT, DELETE, CLEAR or DROP")

    def _graph_management(self) -> Modify | Clear:
        """The default graph always exists and there is no other, so some of these have nothing to do."""
        reader = self._reader
        origin, keyword = reader.start, reader.advance().upper()
        reader.accept("SILENT")
        if keyword == "CREATE":
            reader.expect("GRAPH")
            expect_default_graph(reader, keyword, origin)
            return Modify()
        if reader.accept("NAMED"):
            return Modify()
        if not (reader.accept("ALL") or self._accept_default_graph("GRAPH")):
            reader.expect("DEFAULT")
        return Clear()

    def _accept_default_graph(self, keyword: str) -> bool:
        origin = self._reader.start
        if is_there := self._reader.accept(keyword):
            expect_default_graph(self._reader, keyword, origin)
        return is_there

    def _template(self, clause: str) -> tuple[TriplePattern, ...]:
        reader, parser = self._reader, TemplateParser(self._reader, clause, self._data_labels)
        reader.open("{")
        parser.block()
        while self._accept_default_graph("GRAPH"):
            reader.open("{")
            parser.block()
            reader.close("}")
            reader.accept(".")
            parser.block()
        reader.close("}")
        return tuple(parser.triples)

    def _delete_where(self) -> Modify:
        state, start = ParseState(self._reader), self._reader.start
        triples = self._template("DELETE WHERE")
        return Modify(
            triples, (), _query(state, triples, group_of(state, triples, start)), footprint(triples)
        )

    def _modify(self, deletions: tuple[TriplePattern, ...], insertions: tuple[TriplePattern, ...]) -> Modify:
        while self._accept_default_graph("USING"):
            pass
        state = ParseState(self._reader)
        inserted = dict.fromkeys(part for part in chain(*insertions) if part[0] == "?")
        state.witnesses = {variable: state.hidden_variable() for variable in inserted}
        self._reader.expect("WHERE")
        parser = PatternParser(state, graph=None)
        where = _query(state, deletions + insertions, parser.group())
        return Modify(deletions, insertions, where, footprint(parser.triples))


def _query(state: ParseState, templates: Iterable[TriplePattern], where: Group) -> Query:
    state.reader.spend(len(state.reader.base))
    return Query("SELECT", Select(columns_for(state, templates, where), where), state.reader.base, state)
