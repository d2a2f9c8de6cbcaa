"""An expression as an engine gets it, with what is known about its result."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import or_

from mms.rdf.sparql.writing import kinds
from mms.rdf.terms import Term, literal

ERROR = "COALESCE()"
"""An expression that always fails."""


@dataclass(slots=True)
class Code:
    """Each text can stand as an operand without further brackets."""

    text: str
    """Gives the term as the store holds it, so that it joins with stored terms."""
    kinds: int
    value: str = ""
    """Gives the same value in a form that the engine can compute with. By default that is `text`."""
    constant: Term | None = None
    tiers: tuple[str | None, str] | None = None
    """For an engine that has both: a quick text that may fail needlessly, and a slow one that does not."""

    def __post_init__(self) -> None:
        self.value = self.value or self.text

    def may_be(self, some: int) -> bool:
        return bool(self.kinds & some)

    def is_only(self, some: int) -> bool:
        """Unless it fails."""
        return not self.kinds & ~(some | kinds.UNUSUAL | kinds.WRITTEN)

    @property
    def is_variable(self) -> bool:
        return self.text[0] == "?"

    @property
    def is_nonzero(self) -> bool:
        """Of a number: whether it is a constant that has another digit."""
        return bool(self.constant and re.match(r'"[^eE"]*[1-9]', self.constant))


def kinds_of(codes: Iterable[Code]) -> int:
    return reduce(or_, (code.kinds for code in codes), 0)


def call(name: str, *arguments: str) -> str:
    return f"{name}({', '.join(arguments)})"


def choice(opening: str, branches: list[Code]) -> Code:
    """An IF or a COALESCE, from the text up to its branches."""
    text = f"{opening}{', '.join(branch.text for branch in branches)})"
    value = f"{opening}{', '.join(branch.value for branch in branches)})"
    return Code(text, kinds_of(branches), value)


def has_type(text: str, *names: str) -> str:
    """It fails for what is no literal."""
    if len(names) == 1:
        return f"(DATATYPE({text}) = xsd:{names[0]})"
    return f"(DATATYPE({text}) IN ({', '.join(f'xsd:{name}' for name in names)}))"


def replaced(text: str, replacements: Iterable[tuple[str, str]]) -> str:
    """After each pattern's replacement in turn."""
    for pattern, replacement in replacements:
        text = call("REPLACE", text, literal(pattern), literal(replacement))
    return text
