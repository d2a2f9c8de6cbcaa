"""What the parsers of one query share: its variables, and an account of what it will cost an engine."""

from collections import Counter

from mms.rdf.sparql import limits
from mms.rdf.sparql.limits import Limit
from mms.rdf.sparql.syntax import Variable
from mms.rdf.sparql.term_reader import Reader
from mms.rdf.terms import Term

_TOKENS_IN_A_PART = 3


class ParseState:
    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.variables: set[Variable] = set()
        self.functions: dict[Term, int] = {}
        """Those that only some stores have, each with the offset of its first call."""
        self.calls_volatile = False
        self.graphs: set[Term | Variable] = set()
        """What stands after each GRAPH."""
        self.witnesses: dict[Variable, Variable] = {}
        """For some variables, a hidden one that is to be bound wherever an expression is assigned to them."""
        self.tags: set[Variable] = set()
        """Those that are assigned the result of LANG."""
        self._hidden = 0
        self._counts: Counter[Limit] = Counter()

    def read_variable(self) -> Variable:
        variable = self.reader.variable()
        self.note_variable(variable)
        return variable

    def note_variable(self, variable: Variable) -> None:
        if variable not in self.variables:
            self.variables.add(variable)
            self.count(limits.VARIABLES)

    def hidden_variable(self) -> Variable:
        self._hidden += 1
        return f"{self.reader.hidden_prefix}{self._hidden}"

    def is_hidden(self, variable: Variable) -> bool:
        return variable.startswith(self.reader.hidden_prefix)

    def count(self, limit: Limit, amount: int = 1) -> None:
        self._counts[limit] += amount
        if self._counts[limit] > limit.most:
            raise self.reader.exceeded(limit)

    def check_joins(self, joined: int) -> None:
        if joined > limits.JOINS.most:
            raise self.reader.exceeded(limits.JOINS)

    def effort(self) -> int:
        """About how many tokens the engine reads, up to here."""
        counts = self._counts
        parts = counts[limits.OPERANDS] + counts[limits.PATTERNS]
        return _TOKENS_IN_A_PART * parts + counts[limits.REPEATED_TOKENS]
