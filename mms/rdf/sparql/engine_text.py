"""The text that an engine gets, and an account of what it will cost the engine to read."""

from collections import Counter
from typing import TypeAlias

from mms.rdf.sparql import limits
from mms.rdf.sparql.limits import Limit
from mms.rdf.sparql.term_reader import Reader

Line: TypeAlias = tuple[str, int]
"""A token for the engine, and the offset in the user's text that it stems from."""


class Output:
    """One query in the making, a token to a line, so that an engine's line number names a token."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.lines: list[Line] = []
        self.variables: set[str] = set()
        self._counts: Counter[Limit] = Counter()

    def write(self, *tokens: str, origin: int | None = None) -> None:
        offset = self.reader.start if origin is None else origin
        self.lines += [(token, offset) for token in tokens]

    def copy(self, kind: str) -> None:
        """Pass on a keyword or a punctuation mark that must come next."""
        self.write(kind)
        self.reader.expect(kind)

    def copy_if(self, *kinds: str) -> bool:
        if self.reader.kind not in kinds:
            return False
        self.copy(self.reader.kind)
        return True

    def open(self, bracket: str, name: str = "") -> None:
        """A function's name shares its bracket's line: Oxigraph allows no space after some."""
        self.write(name + bracket)
        self.reader.open(bracket)

    def close(self, bracket: str) -> None:
        self.write(bracket)
        self.reader.close(bracket)

    def read_variable(self) -> str:
        variable = self.reader.variable()
        self.note_variable(variable)
        return variable

    def note_variable(self, variable: str) -> None:
        if variable not in self.variables:
            self.variables.add(variable)
            self.count(limits.VARIABLES)

    def copy_variable(self) -> str:
        start, variable = self.reader.start, self.read_variable()
        self.write(variable, origin=start)
        return variable

    def copy_constant(self, wanted: str) -> None:
        start = self.reader.start
        self.write(self.reader.constant(wanted), origin=start)

    def count(self, limit: Limit, amount: int = 1) -> None:
        self._counts[limit] += amount
        if self._counts[limit] > limit.most:
            raise self.reader.exceeded(limit)

    def check_joins(self, joined: int) -> None:
        if joined > limits.JOINS.most:
            raise self.reader.exceeded(limits.JOINS)

    def effort(self) -> int:
        """How many tokens the engine reads, up to here."""
        return len(self.lines) + self._counts[limits.REPEATED_TOKENS]
