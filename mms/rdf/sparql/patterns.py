"""The grammar of graph patterns, and of the clauses that stand around them."""

from collections.abc import Sequence

from mms.rdf.literals import stored_constant
from mms.rdf.sparql import limits
from mms.rdf.sparql.engine_text import Output
from mms.rdf.sparql.expressions import CONSTRAINT_KINDS, ExpressionParser
from mms.rdf.sparql.graph_name import OnlyGraph
from mms.rdf.sparql.paths import PathTriplesParser, write_triples
from mms.rdf.sparql.triples import SUBJECT_KINDS, TriplePattern

ONE_MODEL_HINT = "An endpoint holds one version of one model, as its default graph."

_CONDITION_KINDS = CONSTRAINT_KINDS | {"variable"}
_ORDER_KINDS = _CONDITION_KINDS | {"ASC", "DESC"}


class PatternParser:
    """Copies patterns to the output. GRAPH may name `graph`; without one it is refused."""

    def __init__(self, out: Output, graph: OnlyGraph | None) -> None:
        self._out, self._reader, self._graph = out, out.reader, graph
        self._triples = PathTriplesParser(out)
        self._expressions = ExpressionParser(out, self.group)

    @property
    def triples(self) -> list[TriplePattern]:
        """Every triple pattern so far, at any depth."""
        return self._triples.triples

    def projection(self) -> list[str]:
        """Return the columns, or `*`."""
        out, reader = self._out, self._reader
        out.copy("SELECT")
        out.copy_if("DISTINCT", "REDUCED")
        if out.copy_if("*"):
            return ["*"]
        if reader.kind not in ("variable", "("):
            raise reader.expected("a variable, `(` or `*`")
        self._expressions.allows_aggregates = True
        columns = []
        while reader.kind in ("variable", "("):
            columns.append(self._binding() if reader.kind == "(" else out.copy_variable())
        return columns

    def where(self) -> int:
        self._out.copy_if("WHERE")
        return self.group()

    def modifiers(self, columns: Sequence[str] = ()) -> set[str]:
        """Return the variables that may be selected. Grouping hides all but its keys."""
        out, reader, expressions = self._out, self._reader, self._expressions
        expressions.allows_aggregates = False
        if reader.kind == "GROUP" and "*" in columns:
            raise reader.error("GROUP BY cannot stand with `*`", hint="Name the variables to select.")
        keys: list[str | None] = []
        if out.copy_if("GROUP"):
            out.copy("BY")
            keys.append(self._group_condition())
            while reader.kind in _CONDITION_KINDS:
                keys.append(self._group_condition())
        expressions.allows_aggregates = True
        if out.copy_if("HAVING"):
            expressions.constraint()
            while reader.kind in CONSTRAINT_KINDS:
                out.count(limits.OPERATORS)
                expressions.constraint()
        if out.copy_if("ORDER"):
            out.copy("BY")
            self._order_condition()
            while reader.kind in _ORDER_KINDS:
                self._order_condition()
        self._slice()
        joined = self._values() if reader.kind == "VALUES" else set()
        return {*filter(None, keys), *joined} if keys or expressions.saw_aggregate else out.variables

    def group(self) -> int:
        """Return how many patterns it joins. A UNION counts as its largest branch."""
        out, expressions = self._out, self._expressions
        outer = self._triples.scope, expressions.allows_aggregates, expressions.saw_aggregate
        self._triples.scope, expressions.allows_aggregates = object(), False
        out.count(limits.PATTERNS)
        out.open("{")
        if self._reader.kind == "SELECT":
            columns = self.projection()
            joined = self.where()
            self.modifiers(columns)
        else:
            joined = 0
            while self._reader.kind != "}":
                start = self._reader.start
                if self._reader.kind in SUBJECT_KINDS:
                    triples = self._triples.block()
                    write_triples(out, triples, start)
                    joined += sum(1 + path.count(" / ") for _, path, _ in triples)
                else:
                    joined += self._element()
                    self._reader.accept(".")
                out.check_joins(joined)
        out.close("}")
        self._triples.scope, expressions.allows_aggregates, expressions.saw_aggregate = outer
        return joined

    def _element(self) -> int:
        out, reader = self._out, self._reader
        joined = 0
        match reader.kind:
            case "FILTER":
                out.count(limits.OPERATORS)
                out.copy("FILTER")
                self._expressions.constraint()
                return 0
            case "{":
                joined = max(1, self.group())
                while out.copy_if("UNION"):
                    joined = max(joined, self.group())
            case "OPTIONAL":
                out.copy("OPTIONAL")
                joined = max(1, self.group())
            case "MINUS":
                out.copy("MINUS")
                self.group()
            case "BIND":
                out.copy("BIND")
                self._binding()
            case "VALUES":
                self._values()
                joined = 1
            case "GRAPH":
                joined = self._named_graph()
            case "SERVICE":
                raise reader.refusal("SERVICE is not allowed", ONE_MODEL_HINT)
            case _:
                raise reader.expected("a pattern or `}`")
        self._triples.scope = object()
        return joined

    def _named_graph(self) -> int:
        """Join the pattern with a table, so that the engine is never asked for a graph by name."""
        out, reader = self._out, self._reader
        if self._graph is None:
            raise reader.refusal("GRAPH is not allowed in an update", ONE_MODEL_HINT)
        origin = reader.start
        reader.advance()
        table: tuple[str, ...]
        if reader.kind == "variable":
            table = ("VALUES", out.read_variable(), "{", self._graph.term, "}")
        else:
            table = () if self._graph.is_named_next() else ("VALUES", "(", ")", "{", "}")
        out.count(limits.PATTERNS)
        out.write("{", origin=origin)
        joined = self.group()
        out.write(*table, "}", origin=origin)
        return joined + 1

    def _binding(self) -> str:
        out = self._out
        out.count(limits.PATTERNS)
        out.open("(")
        self._expressions.expression()
        out.copy("AS")
        variable = out.copy_variable()
        out.close(")")
        return variable

    def _values(self) -> set[str]:
        """Return the table's variables."""
        out, reader = self._out, self._reader
        out.count(limits.PATTERNS)
        out.copy("VALUES")
        if reader.kind == "variable":
            variable = out.copy_variable()
            out.copy("{")
            while not out.copy_if("}"):
                self._value("a value or `}`")
            return {variable}
        out.copy("(")
        columns: set[str] = set()
        while not out.copy_if(")"):
            start, variable = reader.start, out.read_variable()
            if variable in columns:
                raise reader.error("VALUES names this variable twice", start)
            columns.add(variable)
            out.write(variable, origin=start)
        out.copy("{")
        while out.copy_if("("):
            for _ in columns:
                self._value("a value for each variable")
            out.copy(")")
        out.copy("}")
        return columns

    def _value(self, wanted: str) -> None:
        if not self._out.copy_if("UNDEF"):
            start = self._reader.start
            self._out.write(stored_constant(self._reader.constant(wanted)), origin=start)

    def _group_condition(self) -> str | None:
        """Return the variable that holds the key, if one does."""
        out, start = self._out, len(self._out.lines)
        out.count(limits.PATTERNS)
        if self._reader.kind == "variable":
            return out.copy_variable()
        if self._reader.kind != "(":
            self._expressions.constraint()
            return None
        out.open("(")
        self._expressions.expression()
        tokens = [token for token, _ in out.lines[start:] if token not in ("(", ")")]
        key = tokens[0] if len(tokens) == 1 and tokens[0] in out.variables else None
        end = len(out.lines)
        if out.copy_if("AS"):
            alias = out.copy_variable()
            if key not in (None, alias):
                # Oxigraph drops the new name of a key that is only a variable.
                origin = out.lines[start][1]
                out.lines[start + 1 : end] = [
                    ("COALESCE(", origin),
                    *out.lines[start + 1 : end],
                    (")", origin),
                ]
            key = alias
        out.close(")")
        return key

    def _order_condition(self) -> None:
        self._out.count(limits.PATTERNS)
        if self._reader.kind == "variable":
            self._out.copy_variable()
            return
        if self._out.copy_if("ASC", "DESC") and self._reader.kind != "(":
            raise self._reader.expected("`(`")
        self._expressions.constraint()

    def _slice(self) -> None:
        out, reader = self._out, self._reader
        unused = ["LIMIT", "OFFSET"]
        while reader.kind in unused:
            unused.remove(reader.kind)
            out.copy(reader.kind)
            if reader.kind != "number" or not reader.token.isdigit():
                raise reader.expected("a whole number")
            out.write(reader.token)
            reader.advance()
