"""The grammar of graph patterns."""

from mms.rdf.sparql import limits
from mms.rdf.sparql.expressions import ExpressionParser
from mms.rdf.sparql.graph_names import NameReader
from mms.rdf.sparql.parse_state import ParseState
from mms.rdf.sparql.path_translation import translated
from mms.rdf.sparql.paths import PathTriplesParser, is_open_term, joins_in
from mms.rdf.sparql.scopes import in_scope
from mms.rdf.sparql.selects import SelectParser, assignment, read_binding
from mms.rdf.sparql.syntax import (
    Element,
    Filter,
    Graph,
    Group,
    Minus,
    Optional,
    Path,
    PathTriple,
    Triples,
    Union,
    Variable,
)
from mms.rdf.sparql.tables import read_values
from mms.rdf.sparql.triples import SUBJECT_KINDS


class PatternParser:
    def __init__(self, state: ParseState, names: NameReader) -> None:
        self._state, self._reader, self._names = state, state.reader, names
        self._triples = PathTriplesParser(state)
        self._expressions = ExpressionParser(state, self._tested_group)
        self._joined = 0
        """How many patterns the group that was read last joins. A UNION counts as its largest branch."""

    def select(self) -> SelectParser:
        return SelectParser(self._state, self._expressions)

    def where(self) -> Group:
        self._reader.accept("WHERE")
        return self.group()

    def group(self) -> Group:
        reader, expressions = self._reader, self._expressions
        outer = self._triples.scope, expressions.aggregates
        self._triples.scope, expressions.aggregates = object(), None
        self._state.count(limits.PATTERNS)
        reader.open("{")
        if reader.kind == "SELECT":
            (select := self.select()).read_projection()
            where, joined = self.where(), self._joined
            elements: list[Element] = [select.read_modifiers(where)]
        else:
            elements, joined = self._elements()
        reader.close("}")
        self._triples.scope, expressions.aggregates = outer
        self._joined = joined
        return Group(tuple(elements))

    def _tested_group(self) -> Group:
        """One that binds nothing outside itself, and so needs no witnesses."""
        witnesses, self._state.witnesses = self._state.witnesses, {}
        group = self.group()
        self._state.witnesses = witnesses
        return group

    def _elements(self) -> tuple[list[Element], int]:
        reader, joined = self._reader, 0
        elements: list[Element] = []
        bound: set[Variable] = set()
        scanned = 0
        while reader.kind != "}":
            if reader.kind in SUBJECT_KINDS:
                elements.append(self._block(triples := tuple(self._triples.block())))
                joined += sum(joins_in(path) for _, path, _ in triples)
            else:
                if reader.kind != "FILTER":
                    self._triples.scope = object()
                if reader.accept("BIND"):
                    bound.update(in_scope(Group(tuple(elements[scanned:]))))
                    scanned = len(elements)
                    elements += assignment(self._state, read_binding(self._state, self._expressions), bound)
                else:
                    elements.append(self._element())
                    joined += self._joined
                reader.accept(".")
            self._state.check_joins(joined)
        return elements, joined

    def _block(self, triples: tuple[PathTriple, ...]) -> Element:
        if any(isinstance(path, Path) and (is_open_term(s) or is_open_term(o)) for s, path, o in triples):
            return Group(tuple(translated(Triples(triples), self._state.hidden_variable)))
        return Triples(triples)

    def _element(self) -> Element:
        reader, joined = self._reader, 0
        element: Element
        if reader.accept("FILTER"):
            self._state.count(limits.OPERATORS)
            element = Filter(self._expressions.constraint())
        elif reader.kind == "{":
            groups, joined = [self.group()], max(1, self._joined)
            while reader.accept("UNION"):
                groups.append(self.group())
                joined = max(joined, self._joined)
            element = Union(tuple(groups)) if len(groups) > 1 else groups[0]
        elif reader.accept("OPTIONAL"):
            element, joined = Optional(self.group()), max(1, self._joined)
        elif reader.accept("MINUS"):
            element = Minus(self._tested_group())
        elif reader.kind == "VALUES":
            element, joined = read_values(self._state), 1
        elif reader.kind == "GRAPH":
            element, joined = self._named_graph(), self._joined + 1
        elif reader.kind == "SERVICE":
            raise reader.refusal(
                "SERVICE is not allowed", "The service opens no URL. Upload that data into a named graph."
            )
        else:
            raise reader.expected("a pattern or `}`")
        self._joined = joined
        return element

    def _named_graph(self) -> Graph:
        state = self._state
        self._reader.advance()
        state.graphs.add(
            name := state.read_variable() if self._reader.kind == "variable" else self._names.name()
        )
        state.count(limits.PATTERNS)
        return Graph(name, self.group())
