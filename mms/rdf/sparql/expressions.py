"""The grammar of expressions."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field

from mms.rdf.regex import BadPattern
from mms.rdf.sparql import functions, limits
from mms.rdf.sparql.functions import AGGREGATES, ARITY
from mms.rdf.sparql.lexer import shown
from mms.rdf.sparql.parse_state import ParseState
from mms.rdf.sparql.syntax import (
    Aggregate,
    Arithmetic,
    Call,
    Exists,
    Expression,
    Group,
    Variable,
    is_variable,
)
from mms.rdf.sparql.term_reader import IRI_KINDS

CONSTRAINT_KINDS = IRI_KINDS | AGGREGATES | ARITY.keys() | {"(", "BOUND", "EXISTS", "NOT"}

_COMPARISONS = ("=", "!=", "<", ">", "<=", ">=")
_SIGNS = {"!": "!", "+": "POSITIVE", "-": "NEGATIVE"}


@dataclass
class Aggregates:
    """Those of one SELECT. In its expressions, a hidden variable stands for each."""

    variables: dict[Aggregate, Variable] = field(default_factory=dict)
    outside: list[tuple[Variable, int]] = field(default_factory=list)
    """The variables that those expressions use outside any aggregate, each with its offset."""

    def variable_for(self, aggregate: Aggregate, state: ParseState) -> Variable:
        if aggregate not in self.variables:
            state.count(limits.VARIABLES)
            self.variables[aggregate] = state.hidden_variable()
        return self.variables[aggregate]


class ExpressionParser:
    def __init__(self, state: ParseState, group: Callable[[], Group]) -> None:
        self._state, self._reader, self._group = state, state.reader, group
        self.aggregates: Aggregates | None = None
        """None where no aggregate may stand."""

    def constraint(self) -> Expression:
        """A bracketed expression or a call, as FILTER, HAVING and ORDER BY take."""
        if self._reader.kind not in CONSTRAINT_KINDS:
            raise self._reader.expected("`(` or a function call")
        is_named, expression = self._reader.kind in IRI_KINDS, self._operand()
        if is_named and isinstance(expression, str):
            raise self._reader.expected("`(`")
        return expression

    def expression(self) -> Expression:
        alternatives = [[self._comparison()]]
        while self._reader.kind in ("||", "&&"):
            self._state.count(limits.OPERATORS)
            if self._reader.advance() == "||":
                alternatives.append([])
            alternatives[-1].append(self._comparison())
        return _joined("||", [_joined("&&", conditions) for conditions in alternatives])

    def variable(self) -> Variable:
        start, variable = self._reader.start, self._state.read_variable()
        if self.aggregates:
            self.aggregates.outside.append((variable, start))
        return variable

    def _comparison(self) -> Expression:
        state, reader, effort = self._state, self._reader, self._state.effort()
        left = self._arithmetic()
        if reader.kind in _COMPARISONS:
            is_negated = (operator := reader.advance()) == "!="
            call = Call("=" if is_negated else operator, (left, self._arithmetic()))
        elif reader.kind in ("IN", "NOT"):
            effort = state.effort() - effort
            is_negated = reader.accept("NOT")
            reader.expect("IN")
            members = self._arguments("IN", 0, sys.maxsize)
            # Oxigraph copies the left side for each member.
            state.count(limits.REPEATED_TOKENS, effort * max(len(members) - 1, 0))
            call = Call("IN", (left, *members))
        else:
            return left
        return Call("!", (call,)) if is_negated else call

    def _arithmetic(self) -> Expression:
        reader = self._reader
        signs, products = "", [("", [self._operand()])]
        while True:
            if reader.kind == "number" and reader.token[0] in "+-":
                operator, reader.token = reader.token[0], reader.token[1:]
            elif reader.kind in ("+", "-", "*", "/"):
                operator = reader.advance()
            else:
                return _combined(signs, [_combined(*product) for product in products])
            self._state.count(limits.OPERATORS)
            if operator in "+-":
                signs += operator
                products.append(("", [self._operand()]))
            else:
                operators, factors = products[-1]
                products[-1] = (operators + operator, [*factors, self._operand()])

    def _operand(self) -> Expression:
        state, reader = self._state, self._reader
        state.count(limits.OPERANDS)
        sign = _SIGNS[reader.advance()] if reader.kind in _SIGNS else None
        kind = reader.kind
        operand: Expression
        if kind == "variable":
            operand = self.variable()
        elif sign == "!" and kind in _SIGNS:
            with reader.nested():
                operand = self._operand()
        elif kind == "(":
            reader.open("(")
            operand = self.expression()
            reader.close(")")
        elif kind in ARITY:
            origin = reader.start
            reader.advance()
            self._state.calls_volatile |= kind in functions.VOLATILE
            reader.uses_rdf_12 |= kind in functions.OF_SPARQL_12
            operand = self._checked(Call(kind, self._arguments(kind, *ARITY[kind])), origin)
        elif kind == "<<(":
            operand = self._triple_term()
        elif kind in AGGREGATES:
            operand = self._aggregate()
        elif kind in IRI_KINDS:
            operand = self._iri_or_call()
        elif kind in ("EXISTS", "NOT"):
            operand = self._exists()
        elif reader.accept("BOUND"):
            reader.open("(")
            operand = Call("BOUND", (self.variable(),))
            reader.close(")")
        elif reader.is_at_call():
            raise reader.error(f"SPARQL has no function {shown(reader.token)}", hint=functions.HINT)
        else:
            operand = reader.constant("an expression")
        return Call(sign, (operand,)) if sign else operand

    def _triple_term(self) -> Expression:
        reader, origin = self._reader, self._reader.start
        reader.open("<<(")
        subject = self.variable() if reader.kind == "variable" else reader.iri()
        predicate = self.variable() if reader.kind == "variable" else reader.predicate()
        object_: Expression
        if reader.kind == "<<(":
            object_ = self._triple_term()
        else:
            object_ = (
                self.variable() if reader.kind == "variable" else reader.constant("a term or a variable")
            )
        reader.close(")>>")
        reader.uses_rdf_12 = True
        self._state.count(limits.OPERANDS, 3)
        if isinstance(object_, str) and not any(map(is_variable, (subject, predicate, object_))):
            return reader.triple_term(subject, predicate, object_, origin)
        return Call("TRIPLE", (subject, predicate, object_))

    def _exists(self) -> Expression:
        effort, is_negated = self._state.effort(), self._reader.accept("NOT")
        self._reader.expect("EXISTS")
        exists = Exists(self._group())
        # Jena's parser, which no time-out stops, compiles the pattern again for each EXISTS around it.
        self._state.count(limits.REPEATED_TOKENS, self._state.effort() - effort)
        return Call("!", (exists,)) if is_negated else exists

    def _iri_or_call(self) -> Expression:
        reader = self._reader
        origin, written, function = reader.start, reader.token, reader.iri()
        if reader.kind != "(":
            return function
        if functions.is_engine_extension(function):
            raise reader.refusal(f"the function {shown(function)} is not allowed", functions.HINT, origin)
        arguments = self._arguments(written, *functions.COMMON.get(function, (0, sys.maxsize)))
        if (built_in := functions.built_in_for(function, len(arguments))) is not None:
            return self._checked(Call(built_in, arguments), origin)
        if function not in functions.COMMON:
            self._state.functions.setdefault(function, origin)
        return Call(function, arguments)

    def _checked(self, call: Call, origin: int) -> Call:
        """A regular expression that can never work would fail in every row, and so look like no match."""
        try:
            functions.constant_pattern(call)
        except BadPattern as cause:
            raise self._reader.error(
                f"{call.name} cannot be run: {cause}", origin, hint=functions.REGEX_HINT
            ) from None
        return call

    def _aggregate(self) -> Variable:
        reader, aggregates, name = self._reader, self.aggregates, self._reader.kind
        if aggregates is None:
            raise reader.error(
                f"{name} may stand only in SELECT, HAVING or ORDER BY, outside other aggregates"
            )
        reader.advance()
        reader.open("(")
        is_distinct, separator = reader.accept("DISTINCT"), '" "'
        self.aggregates = None
        argument = None if name == "COUNT" and reader.accept("*") else self.expression()
        self.aggregates = aggregates
        if name == "GROUP_CONCAT" and reader.accept(";"):
            reader.expect("SEPARATOR")
            reader.expect("=")
            separator = reader.string()
        reader.close(")")
        return aggregates.variable_for(Aggregate(name, argument, is_distinct, separator), self._state)

    def _arguments(self, name: str, fewest: int, most: int) -> tuple[Expression, ...]:
        reader = self._reader
        reader.open("(")
        arguments = []
        if most and (fewest or reader.kind != ")"):
            arguments.append(self.expression())
            while len(arguments) < most and reader.accept(","):
                arguments.append(self.expression())
        if len(arguments) < fewest:
            raise reader.expected(f"`,` and another argument of {name}")
        if reader.kind == ",":
            raise reader.expected(f"`)` after the last argument of {name}")
        reader.close(")")
        return tuple(arguments)


def _joined(operator: str, operands: list[Expression]) -> Expression:
    return Call(operator, tuple(operands)) if len(operands) > 1 else operands[0]


def _combined(operators: str, operands: list[Expression]) -> Expression:
    return Arithmetic(operators, tuple(operands)) if operators else operands[0]
