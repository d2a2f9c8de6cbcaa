"""The grammar of expressions."""

import sys
from collections.abc import Callable

from mms.rdf.sparql import limits
from mms.rdf.sparql.blank_node_functions import Source, rewrite_call
from mms.rdf.sparql.engine_text import Output
from mms.rdf.sparql.functions import AGGREGATES, ARITY, is_engine_extension
from mms.rdf.sparql.lexer import shown
from mms.rdf.sparql.term_reader import IRI_KINDS

CONSTRAINT_KINDS = IRI_KINDS | AGGREGATES | ARITY.keys() | {"(", "BOUND", "EXISTS", "NOT"}

_COMPARISONS = ("=", "!=", "<", ">", "<=", ">=")


class ExpressionParser:
    """Copies expressions to the output. Methods return the places that the value can come from."""

    def __init__(self, out: Output, group: Callable[[], object]) -> None:
        self._out, self._reader, self._group = out, out.reader, group
        # Parts that Oxigraph's parser may refuse. It then tries each call around them in another way.
        self._risks = 0
        self.allows_aggregates = False
        self.saw_aggregate = False

    def constraint(self) -> None:
        """A bracketed expression or a call, as FILTER, HAVING and ORDER BY take."""
        if self._reader.kind not in CONSTRAINT_KINDS:
            raise self._reader.expected("`(` or a function call")
        start, named = len(self._out.lines), self._reader.kind in IRI_KINDS
        self._operand()
        if named and len(self._out.lines) == start + 1:
            raise self._reader.expected("`(`")

    def expression(self) -> list[Source]:
        out, start = self._out, len(self._out.lines)
        sources = self._comparison()
        while out.copy_if("||", "&&"):
            out.count(limits.OPERATORS)
            self._comparison()
            sources = self._computed(start)
        return sources

    def _comparison(self) -> list[Source]:
        out, start, effort = self._out, len(self._out.lines), self._out.effort()
        sources = self._arithmetic()
        if out.copy_if(*_COMPARISONS):
            self._arithmetic()
        elif self._reader.kind in ("IN", "NOT"):
            left = out.effort() - effort
            out.copy_if("NOT")
            out.copy("IN")
            members = len(self._arguments("", 0, sys.maxsize))
            out.close(")")
            # Oxigraph copies the left side for each member.
            out.count(limits.REPEATED_TOKENS, left * max(members - 1, 0))
        else:
            return sources
        return self._computed(start)

    def _arithmetic(self) -> list[Source]:
        out, reader, start = self._out, self._reader, len(self._out.lines)
        sources = self._operand()
        while True:
            if reader.kind == "number" and reader.token[0] in "+-":
                out.write(reader.token[0])
                reader.token = reader.token[1:]
            elif not out.copy_if("+", "-", "*", "/"):
                return sources
            out.count(limits.OPERATORS)
            self._operand()
            sources = self._computed(start)

    def _operand(self) -> list[Source]:
        out, reader, start = self._out, self._reader, len(self._out.lines)
        out.count(limits.OPERANDS)
        negated, effort, risks = reader.kind == "!", out.effort(), self._risks
        signed = out.copy_if("!", "+", "-")
        kind = reader.kind
        sources = None
        if kind == "variable":
            self._variable()
            sources = [Source(start, start + 1, from_store=True)]
        elif kind == "(":
            out.open("(")
            sources = self.expression()
            out.close(")")
        elif kind in ARITY:
            sources = self._built_in()
        elif kind in AGGREGATES:
            self._aggregate()
            sources = [Source(start, len(out.lines), from_store=kind in ("MAX", "MIN", "SAMPLE"))]
        elif kind in IRI_KINDS:
            self._iri_or_call()
        elif kind in ("EXISTS", "NOT"):
            out.copy_if("NOT")
            out.copy("EXISTS")
            self._risks += 1
            self._group()
            # Jena's parser, which no time-out stops, compiles the pattern again for each EXISTS around it.
            out.count(limits.REPEATED_TOKENS, out.effort() - effort)
        elif reader.accept("BOUND"):
            out.open("(", "BOUND")
            self._variable()
            out.close(")")
        else:
            out.copy_constant("an expression")
        if negated:
            self._count_retries(effort, risks)
        return self._computed(start) if signed or sources is None else sources

    def _variable(self) -> None:
        if max(self._out.copy_variable()) > "\uffff":
            self._risks += 1

    def _count_retries(self, effort: int, risks: int) -> None:
        """Charge for what was written since `effort` and `risks` were noted, if it may be refused."""
        if self._risks > risks:
            self._out.count(limits.REPEATED_TOKENS, 2 * (self._out.effort() - effort))

    def _built_in(self) -> list[Source] | None:
        out, name = self._out, self._reader.kind
        start, effort, risks = len(out.lines), out.effort(), self._risks
        self._reader.advance()
        fewest, most = ARITY[name]
        arguments = self._arguments(name, fewest, most)
        # Oxigraph tries the long form of these first, and starts again if that fails. Empty flags
        # turn a short form into the long one, which then fails only on a fault in an argument.
        if name in ("REGEX", "REPLACE") and len(arguments) == fewest:
            out.write(",", '""')
        out.close(")")
        if name == "SUBSTR" and len(arguments) == fewest:
            out.count(limits.REPEATED_TOKENS, out.effort() - effort)
        if name in ("REGEX", "REPLACE", "SUBSTR"):
            self._count_retries(effort, risks)
        if name in ("IF", "COALESCE"):
            return [source for argument in arguments[name == "IF" :] for source in argument]
        if arguments:
            rewrite_call(out, name, start, arguments[0])
        return None

    def _iri_or_call(self) -> None:
        out, reader = self._out, self._reader
        origin, effort, risks = reader.start, out.effort(), self._risks
        function = reader.iri()
        if reader.kind != "(":
            out.write(function, origin=origin)
            return
        if is_engine_extension(function):
            raise reader.refusal(
                f"the function {shown(function)} is not allowed", "Use the functions of SPARQL 1.1.", origin
            )
        self._arguments(function, 0, sys.maxsize)
        out.close(")")
        self._count_retries(effort, risks)

    def _aggregate(self) -> None:
        out, reader = self._out, self._reader
        name, effort = reader.kind, out.effort()
        if not self.allows_aggregates:
            raise reader.error(
                f"{name} may stand only in SELECT, HAVING or ORDER BY, outside other aggregates"
            )
        out.count(limits.VARIABLES)
        self.saw_aggregate = True
        self._risks += 1
        reader.advance()
        out.open("(", name)
        out.copy_if("DISTINCT")
        self.allows_aggregates = False
        if not (name == "COUNT" and out.copy_if("*")):
            self.expression()
        self.allows_aggregates = True
        if name == "GROUP_CONCAT" and out.copy_if(";"):
            out.copy("SEPARATOR")
            out.copy("=")
            out.write(reader.string())
        out.close(")")
        if name == "GROUP_CONCAT":
            out.count(limits.REPEATED_TOKENS, out.effort() - effort)

    def _arguments(self, name: str, fewest: int, most: int) -> list[list[Source]]:
        """Read up to the closing bracket."""
        out = self._out
        out.open("(", name)
        arguments = []
        if most and (fewest or self._reader.kind != ")"):
            arguments.append(self.expression())
            while len(arguments) < most and out.copy_if(","):
                arguments.append(self.expression())
        if len(arguments) < fewest:
            raise self._reader.expected(f"`,` and another argument of {name}")
        return arguments

    def _computed(self, start: int) -> list[Source]:
        return [Source(start, len(self._out.lines), from_store=False)]
