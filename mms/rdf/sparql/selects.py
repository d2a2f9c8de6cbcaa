"""The clauses around a WHERE, and the rules for which variables each may use."""

from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple

from mms.rdf.sparql import limits
from mms.rdf.sparql.expressions import CONSTRAINT_KINDS, Aggregates, ExpressionParser
from mms.rdf.sparql.lexer import shown
from mms.rdf.sparql.parse_state import ParseState
from mms.rdf.sparql.scopes import in_scope
from mms.rdf.sparql.syntax import (
    Aggregate,
    Arithmetic,
    Bind,
    Call,
    Element,
    Expression,
    Filter,
    Group,
    Grouping,
    Select,
    Variable,
    is_variable,
)
from mms.rdf.sparql.tables import read_values
from mms.rdf.terms import XSD

_CONDITION_KINDS = CONSTRAINT_KINDS | {"variable"}
_ORDER_KINDS = _CONDITION_KINDS | {"ASC", "DESC"}
_TRUE = f'"true"^^<{XSD}boolean>'
_MOST_ROWS = 10**18
"""No result has more, and no engine reads a much larger LIMIT."""


class Binding(NamedTuple):
    expression: Expression | None
    """None for a column that is only a variable."""
    variable: Variable
    origin: int


def read_binding(state: ParseState, expressions: ExpressionParser) -> Binding:
    reader = state.reader
    state.count(limits.PATTERNS)
    reader.open("(")
    expression = expressions.expression()
    reader.expect("AS")
    origin, variable = reader.start, state.read_variable()
    reader.close(")")
    return Binding(expression, variable, origin)


def assignment(state: ParseState, binding: Binding, bound: Container[Variable]) -> list[Element]:
    expression, variable, origin = binding
    if expression is None:
        return []
    if variable in bound:
        raise state.reader.error(
            f"{shown(variable)} is already bound where AS assigns to it",
            origin,
            hint="Give the result a new name. To compare it with that variable, use a FILTER.",
        )
    if isinstance(expression, Call) and expression.name == "LANG":
        state.tags.add(variable)
    witness = state.witnesses.get(variable)
    return [Bind(expression, variable), *([Bind(_TRUE, witness)] if witness else [])]


def with_witnesses(state: ParseState, columns: Iterable[Variable], where: Group) -> tuple[Variable, ...]:
    columns = tuple(columns)
    witnesses = [state.witnesses[column] for column in columns if column in state.witnesses]
    return columns + tuple(filter(set(in_scope(where)).__contains__, witnesses)) if witnesses else columns


class SelectParser:
    """Reads one SELECT but for its WHERE. The other forms of query have modifiers and no projection."""

    def __init__(self, state: ParseState, expressions: ExpressionParser) -> None:
        self._state, self._reader, self._expressions = state, state.reader, expressions
        self._aggregates = Aggregates()
        self._columns: dict[Variable, Binding] = {}
        self._uniqueness = ""
        self._star: int | None = None

    def read_projection(self) -> None:
        reader = self._reader
        reader.expect("SELECT")
        if reader.kind in ("DISTINCT", "REDUCED"):
            self._uniqueness = reader.advance().upper()
        if self.accept_star():
            return
        if reader.kind not in ("variable", "("):
            raise self._not_a_column()
        self._expressions.aggregates = self._aggregates
        while reader.kind in ("variable", "("):
            self.read_column()
        self._expressions.aggregates = None
        if reader.kind == "," or reader.is_at_call():
            raise self._not_a_column()

    def accept_star(self) -> bool:
        if self._reader.kind == "*":
            self._star = self._reader.start
        return self._reader.accept("*")

    def read_column(self) -> None:
        if self._reader.kind == "(":
            column = read_binding(self._state, self._expressions)
        else:
            origin = self._reader.start
            column = Binding(None, self._expressions.variable(), origin)
        earlier = self._columns.setdefault(column.variable, column)
        if earlier is not column and column.expression is not None:
            raise self._reader.error(
                f"{shown(column.variable)} is already a column", column.origin, hint="Give it another name."
            )

    def read_modifiers(self, where: Group) -> Select:
        state, reader, expressions = self._state, self._reader, self._expressions
        projected = list(self._aggregates.outside)
        if reader.kind == "GROUP" and self._star is not None:
            raise reader.error("GROUP BY cannot stand with `*`", hint="Name the variables to select.")
        keys = self._keys()
        expressions.aggregates = self._aggregates
        conditions, order = self._having(), self._order()
        expressions.aggregates = None
        limit, offset = self._slice()
        tables = [read_values(state)] if reader.kind == "VALUES" else []

        elements: list[Element] = [where]
        if keys or self._aggregates.variables:
            if self._star is not None:
                raise reader.error("an aggregate cannot stand with `*`", self._star)
            visible = {key.variable for key in keys}.union(*(table.variables for table in tables))
            self._check_grouped(projected, visible)
            samples = self._samples(where, visible)
            conditions = [_renamed(condition, samples) for condition in conditions]
            order = [(direction, _renamed(key, samples)) for direction, key in order]
            elements = self._grouping(where, keys)
        elements += tables
        bound = dict.fromkeys(in_scope(Group(tuple(elements))))
        for column in self._columns.values():
            elements += assignment(state, column, bound)
        # After the columns' expressions, since programs that were written for Jena use their names in HAVING.
        elements += map(Filter, conditions)

        whole = where if elements == [where] else Group(tuple(elements))
        names = self._columns if self._star is None else (v for v in bound if not state.is_hidden(v))
        columns = with_witnesses(state, names, whole)
        return Select(columns, whole, self._uniqueness, tuple(order), limit, offset, self._star is not None)

    def _not_a_column(self) -> Exception:
        if self._reader.is_at_call():
            return self._reader.error(
                f"{shown(self._reader.token)} needs brackets and a name to be a column",
                hint=f"Write ({self._reader.token}(...) AS ?name).",
            )
        if self._reader.kind == ",":
            return self._reader.error("columns have no `,` between them")
        return self._reader.expected("a variable, `(` or `*`")

    def _check_grouped(self, used: list[tuple[Variable, int]], visible: set[Variable]) -> None:
        for variable, origin in used:
            column = self._columns.get(variable)
            if variable not in visible and not (column and column.expression and column.origin < origin):
                raise self._reader.error(
                    f"{shown(variable)} is selected, but is neither in GROUP BY nor inside an aggregate",
                    origin,
                    hint=f"Add {variable} to GROUP BY, or use an aggregate such as SAMPLE({variable})."
                    " To select an expression that is a key, write GROUP BY (expression AS ?name).",
                )

    def _samples(self, where: Group, visible: set[Variable]) -> dict[Variable, Variable]:
        """In HAVING and ORDER BY, the standard takes a variable that is no key for a sample of its group."""
        ungrouped = set(in_scope(where)) - visible - self._columns.keys()
        return {
            variable: self._aggregates.variable_for(Aggregate("SAMPLE", variable), self._state)
            for variable, _ in self._aggregates.outside
            if variable in ungrouped
        }

    def _grouping(self, where: Group, keys: list[Binding]) -> list[Element]:
        bound = set(in_scope(where))
        before: list[Element] = []
        after: list[Element] = []
        names = []
        for key in keys:
            name = key.variable
            if key.expression is not None:
                if name in bound:
                    # The new name hides a variable of the WHERE, which the aggregates still see.
                    name = self._state.hidden_variable()
                    after += assignment(self._state, key._replace(expression=name), ())
                elif witness := self._state.witnesses.get(name):
                    after.append(Bind(_TRUE, witness))
                before.append(Bind(key.expression, name))
            names.append(name)
        grouped = Group((where, *before)) if before else where
        return [Grouping(grouped, tuple(names), tuple(self._aggregates.variables.items())), *after]

    def _keys(self) -> list[Binding]:
        reader = self._reader
        keys: dict[Variable, Binding] = {}
        if reader.accept("GROUP"):
            reader.expect("BY")
            while not keys or reader.kind in _CONDITION_KINDS:
                key = self._key()
                if keys.setdefault(key.variable, key).expression != key.expression:
                    raise reader.error(f"{shown(key.variable)} is already a key", key.origin)
        return list(keys.values())

    def _key(self) -> Binding:
        state, reader, origin, name = self._state, self._reader, self._reader.start, None
        state.count(limits.PATTERNS)
        if reader.kind == "(":
            reader.open("(")
            expression = self._expressions.expression()
            if reader.accept("AS"):
                origin, name = reader.start, state.read_variable()
            reader.close(")")
        else:
            expression = self._variable_or_constraint()
        if is_variable(expression) and name in (None, expression):
            return Binding(None, str(expression), origin)
        return Binding(expression, name or state.hidden_variable(), origin)

    def _having(self) -> list[Expression]:
        conditions = [self._expressions.constraint()] if self._reader.accept("HAVING") else []
        while conditions and self._reader.kind in CONSTRAINT_KINDS:
            self._state.count(limits.OPERATORS)
            conditions.append(self._expressions.constraint())
        return conditions

    def _order(self) -> list[tuple[str, Expression]]:
        reader = self._reader
        order: list[tuple[str, Expression]] = []
        if reader.accept("ORDER"):
            reader.expect("BY")
            while not order or reader.kind in _ORDER_KINDS:
                self._state.count(limits.PATTERNS)
                direction = "ASC"
                if reader.kind in ("ASC", "DESC"):
                    direction = reader.advance().upper()
                    if reader.kind != "(":
                        raise reader.expected("`(`")
                order.append((direction, self._variable_or_constraint()))
        return order

    def _variable_or_constraint(self) -> Expression:
        expressions = self._expressions
        return expressions.variable() if self._reader.kind == "variable" else expressions.constraint()

    def _slice(self) -> tuple[int | None, int]:
        reader = self._reader
        numbers: dict[str, int] = {}
        while reader.kind in ("LIMIT", "OFFSET") and reader.kind not in numbers:
            keyword = reader.advance().upper()
            if reader.kind != "number" or not reader.token.isdigit():
                raise reader.expected("a whole number")
            numbers[keyword] = min(int(reader.advance().lstrip("0")[:20] or "0"), _MOST_ROWS)
        return numbers.get("LIMIT"), numbers.get("OFFSET", 0)


def _renamed(expression: Expression, names: Mapping[Variable, Variable]) -> Expression:
    match expression:
        case str():
            return names.get(expression, expression)
        case Call(name, arguments) if names:
            return Call(name, tuple([_renamed(argument, names) for argument in arguments]))
        case Arithmetic(operators, operands) if names:
            return Arithmetic(operators, tuple([_renamed(operand, names) for operand in operands]))
    return expression
