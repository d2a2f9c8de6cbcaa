"""How large a query may be.

Engines recurse over what they parse, and a native stack that overflows ends the process. Nor can they be
stopped while they parse and plan: Oxigraph's time grows with the fourth power of JOINS and the square of
OPERATORS, and Jena's with the square of OPERANDS.
"""

from typing import NamedTuple

from mms.rdf.terms import MAX_TERM_DEPTH


class Limit(NamedTuple):
    most: int
    what: str


NESTING = Limit(100, "levels of nested brackets")
TERM_DEPTH = Limit(MAX_TERM_DEPTH, "levels of triple terms")
PATTERNS = Limit(2_000, "graph patterns and path steps in one query")
JOINS = Limit(200, "patterns joined with one another")
OPERATORS = Limit(1_000, "operators in one query")
OPERANDS = Limit(30_000, "operands in one query")
VARIABLES = Limit(2_000, "variables in one query")
REPEATED_TOKENS = Limit(500_000, "tokens that nested EXISTS and IN make the engine read again")
EXPANSION = Limit(32, "characters of IRIs and triples for each character of the request")
FREE_EXPANSION = 64 * 1024 * 1024
REWRITING = Limit(4_000_000, "characters that nested functions add to the query that the store gets")
DIGITS = Limit(10_000, "digits of a number that the embedded store computes with")

PATTERNS_FOR_EACH_GRAPH = Limit(20_000, "patterns, once those inside GRAPH are repeated for each graph")
PATH_PAIRS = Limit(250_000, "pairs of nodes on a path that the service follows itself")
VERSIONS = Limit(16, "other versions in one query")
