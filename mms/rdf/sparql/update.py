"""SPARQL updates, split into operations. No engine ever runs one: it only answers their WHERE."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import TypeAlias

from mms.errors import NotAllowed
from mms.rdf.named_graphs import ALL, DEFAULT, NAMED, Selection
from mms.rdf.sparql.graph_names import Dataset, GraphNames, NameReader
from mms.rdf.sparql.lexer import shown
from mms.rdf.sparql.lookups import Lookup, lookups_for
from mms.rdf.sparql.parse_state import ParseState
from mms.rdf.sparql.paths import Footprint, block_of, footprint, has_own_triple
from mms.rdf.sparql.patterns import PatternParser
from mms.rdf.sparql.plain_statements import PlainStatements
from mms.rdf.sparql.query import Query, columns_for, variables_of
from mms.rdf.sparql.syntax import Element, Graph, Group, Select, Triples, walk
from mms.rdf.sparql.templates import Edit, Template, TemplateParser, fill
from mms.rdf.sparql.term_reader import Reader
from mms.rdf.terms import Term


@dataclass(frozen=True)
class Modify:
    """INSERT DATA, DELETE DATA, DELETE WHERE, or DELETE and INSERT with a WHERE."""

    deletions: tuple[Template, ...] = ()
    insertions: tuple[Template, ...] = ()
    where: Query | None = None
    """A SELECT that gives one row for each solution; None for the DATA forms."""
    lookups: tuple[Lookup, ...] = ()
    """If there are any, they can stand in for `where`."""

    @cached_property
    def patterns(self) -> Footprint | None:
        """What `where` can read; None if that could be anything."""
        return _footprint(self.where.select.where) if self.where else ()

    def edits(self, solutions: Iterable[Mapping[str, Term]]) -> list[Edit]:
        """All deletions, then all insertions, in model form. The DATA forms take `[{}]`.

        A solution maps names without `?` to terms in store form. Triples that are ill-formed or have an
        unbound variable are left out. A term that no model may hold raises NotAllowed or TooLarge.
        """
        return fill(self.deletions, self.insertions, solutions, self.where.names if self.where else None)

    def skipped(self, solution: Mapping[str, Term]) -> int:
        """How many insertions a solution leaves out because an expression failed."""
        failed = {
            name for name, witness in self._witnesses if witness in solution and name[1:] not in solution
        }
        return (
            sum(not failed.isdisjoint(variables_of([triple])) for triple in self.insertions) if failed else 0
        )

    @cached_property
    def _witnesses(self) -> list[tuple[str, str]]:
        """Without these, a failed expression would look like an OPTIONAL that matched nothing."""
        assert self.where is not None, "data has no expressions"
        columns = set(self.where.select.columns)
        return [(name, each[1:]) for name, each in self.where.state.witnesses.items() if each in columns]


@dataclass(frozen=True)
class Clear:
    """CLEAR or DROP, which are the same where an empty graph does not exist."""

    graphs: Selection


@dataclass(frozen=True)
class Transfer:
    """ADD, COPY or MOVE, from one graph to another."""

    keyword: str
    source: Selection
    target: Selection
    is_silent: bool


Operation: TypeAlias = Modify | Clear | Transfer


def parse_update(
    text: str, base: str, names: GraphNames | None = None, dataset: Dataset | None = None
) -> list[Operation]:
    """Check a whole request, and return its operations in order.

    `base` is the default BASE. A `dataset` is that of every WHERE.
    """
    return _UpdateParser(Reader(text, base), names or GraphNames(base), dataset).operations()


def opening_prefixes(text: str, base: str) -> dict[str, str]:
    (reader := Reader(text, base)).prologue()
    return reader.prefixes


class _UpdateParser:
    def __init__(self, reader: Reader, names: GraphNames, dataset: Dataset | None) -> None:
        self._reader, self._names, self._dataset = reader, NameReader(reader, names), dataset
        self._data_labels: set[str] = set()
        self._plain = PlainStatements(reader)

    def operations(self) -> list[Operation]:
        reader = self._reader
        operations = []
        reader.prologue()
        while reader.kind != "end":
            operations.append(self._operation())
            if reader.accept(";"):
                reader.prologue()
            elif reader.kind != "end":
                raise reader.expected("`;` or the end of the update")
        has_where = any(isinstance(operation, Modify) and operation.where for operation in operations)
        if self._dataset and self._dataset.names != {self._names.names.own} and not has_where:
            raise NotAllowed(
                "the using parameters choose what a WHERE reads, and the update has none",
                hint="Nothing was changed. Name the graph to change with GRAPH.",
            )
        return operations

    def _operation(self) -> Operation:
        reader = self._reader
        if reader.kind == "LOAD":
            raise reader.refusal(
                "LOAD is not allowed in an update", "The service opens no URL. Upload the file."
            )
        if reader.kind in ("CLEAR", "DROP", "CREATE", "ADD", "COPY", "MOVE"):
            return self._graph_management()
        graph = self._writable() if reader.accept("WITH") else None
        if reader.accept("INSERT"):
            if graph is None and reader.accept("DATA"):
                return Modify(insertions=self._template("INSERT DATA"))
            return self._modify((), self._template("INSERT", graph), graph)
        if reader.accept("DELETE"):
            if graph is None and reader.accept("DATA"):
                return Modify(deletions=self._template("DELETE DATA"))
            if reader.accept("WHERE"):
                return self._delete_where(graph)
            deletions = self._template("DELETE", graph)
            insertions = self._template("INSERT", graph) if reader.accept("INSERT") else ()
            return self._modify(deletions, insertions, graph)
        raise reader.expected("INSERT, DELETE, CLEAR, DROP, CREATE, ADD, COPY or MOVE")

    def _graph_management(self) -> Operation:
        reader = self._reader
        keyword, is_silent = reader.advance().upper(), reader.accept("SILENT")
        if keyword in ("ADD", "COPY", "MOVE"):
            source = self._graph_or_default()
            reader.expect("TO")
            return Transfer(keyword, source, self._graph_or_default(), is_silent)
        if keyword != "CREATE" and reader.kind in (DEFAULT, NAMED, ALL):
            return Clear(reader.advance().upper())
        reader.expect("GRAPH")
        graph = self._writable()
        # A graph exists from its first triple on, so there is nothing to create.
        return Modify() if keyword == "CREATE" else Clear(graph)

    def _graph_or_default(self) -> Selection:
        if self._reader.accept(DEFAULT):
            return DEFAULT
        self._reader.accept("GRAPH")
        return self._writable()

    def _writable(self) -> Selection:
        origin, name = self._reader.start, self._names.name()
        try:
            return self._names.names.writable(name)
        except NotAllowed as error:
            raise self._reader.refusal(error.detail, error.hint, origin) from None

    def _template(self, clause: str, graph: Selection | None = None) -> tuple[Template, ...]:
        """`graph` is that of the triples outside any GRAPH."""
        reader, parser = self._reader, TemplateParser(self._reader, clause, self._data_labels, self._plain)

        def block(name: str | None) -> Iterable[Template]:
            triples = parser.block()
            if name is None or name == DEFAULT:
                return triples
            reader.spend(len(name) * len(triples))
            return [(*triple, name) for triple in triples]

        reader.open("{")
        templates = list(block(graph))
        while reader.accept("GRAPH"):
            name = parser.variable() if reader.kind == "variable" else self._writable()
            reader.open("{")
            templates += block(name)
            reader.close("}")
            reader.accept(".")
            templates += block(graph)
        reader.close("}")
        return tuple(templates)

    def _delete_where(self, graph: Selection | None) -> Modify:
        state, start = ParseState(self._reader), self._reader.start
        templates, elements = self._template("DELETE WHERE", graph), list[Element]()
        state.check_joins(len(templates))
        for name, run in groupby(templates, lambda template: template[3:]):
            block = block_of(state, [(s, p, o) for s, p, o, *_ in run], start)
            elements.append(Graph(name[0], Group((block,))) if name else block)
            state.graphs.update(name)
        for variable in variables_of([state.graphs]):
            state.note_variable(variable)
        return self._with_where(templates, (), state, Group(tuple(elements)), self._dataset)

    def _modify(
        self, deletions: tuple[Template, ...], insertions: tuple[Template, ...], graph: Selection | None
    ) -> Modify:
        reader, origin = self._reader, self._reader.start
        dataset = self._names.clauses("USING")
        if dataset is None and graph not in (None, DEFAULT):
            dataset = Dataset((str(graph),), None)
        if dataset and self._dataset and dataset.names | self._dataset.names != {self._names.names.own}:
            raise reader.refusal(
                "USING and WITH cannot stand with using-graph-uri or using-named-graph-uri",
                "Name the graphs in one place.",
                origin,
            )
        state = ParseState(reader)
        state.witnesses = {variable: state.hidden_variable() for variable in variables_of(insertions)}
        reader.expect("WHERE")
        where = PatternParser(state, self._names).group()
        return self._with_where(deletions, insertions, state, where, dataset or self._dataset)

    def _with_where(
        self,
        deletions: tuple[Template, ...],
        insertions: tuple[Template, ...],
        state: ParseState,
        where: Group,
        dataset: Dataset | None,
    ) -> Modify:
        reader = self._reader
        reader.spend(len(reader.base))
        select = Select(columns_for(state, deletions + insertions, where), where)
        query = Query("SELECT", select, reader.base, state, self._names.names, dataset)
        if other := next(iter(query.other_versions), None):
            raise NotAllowed(
                f"an update cannot read {shown(other)}, which is another version",
                hint="Upload what a CONSTRUCT gives, or use merge, revert or cherry-pick.",
            )
        return Modify(deletions, insertions, query, lookups_for(deletions, insertions, query))


def _footprint(where: Group) -> Footprint | None:
    """A GRAPH that needs no triple sees whether a graph exists, which any edit may change."""
    nodes = list(walk(where))
    if not all(has_own_triple(node.group) for node in nodes if isinstance(node, Graph)):
        return None
    return footprint(
        triple for node in reversed(nodes) if isinstance(node, Triples) for triple in node.triples
    )
