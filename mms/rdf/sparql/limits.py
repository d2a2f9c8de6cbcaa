"""How large a query may be.

Engines recurse over what they parse, and a native stack that overflows ends the process.
"""

from typing import NamedTuple


class Limit(NamedTuple):
    most: int
    what: str


NESTING = Limit(100, "levels of nested brackets")
PATTERNS = Limit(2_000, "graph patterns and path steps in one query")
OPERATORS = Limit(5_000, "operators in one query")
OPERANDS = Limit(100_000, "operands in one query")
VARIABLES = Limit(2_000, "variables in one query")
REPEATED_TOKENS = Limit(500_000, "tokens that nested SUBSTR, IN and the like make the engine read again")
EXPANSION = Limit(32, "characters of IRIs and triples for each character of the request")
FREE_EXPANSION = 64 * 1024 * 1024
