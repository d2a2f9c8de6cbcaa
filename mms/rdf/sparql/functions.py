"""The functions that a query may call."""

import re
import sys

from mms.rdf.terms import Term

_BY_ARITY = {
    (0, 0): "NOW RAND STRUUID UUID",
    (0, 1): "BNODE",
    (0, sys.maxsize): "COALESCE CONCAT",
    (1, 1): """ABS CEIL DATATYPE DAY ENCODE_FOR_URI FLOOR HOURS IRI ISBLANK ISIRI ISLITERAL ISNUMERIC ISURI
        LANG LCASE MD5 MINUTES MONTH ROUND SECONDS SHA1 SHA256 SHA384 SHA512 STR STRLEN TIMEZONE TZ UCASE
        URI YEAR""",
    (2, 2): "CONTAINS LANGMATCHES SAMETERM STRAFTER STRBEFORE STRDT STRENDS STRLANG STRSTARTS",
    (2, 3): "REGEX SUBSTR",
    (3, 3): "IF",
    (3, 4): "REPLACE",
}

ARITY = {name: arity for arity, names in _BY_ARITY.items() for name in names.split()}
"""The fewest and the most arguments of each built-in function of SPARQL 1.1."""

AGGREGATES = frozenset({"AVG", "COUNT", "GROUP_CONCAT", "MAX", "MIN", "SAMPLE", "SUM"})

# Jena loads a class or runs a script for a name in the first three, and offers SPARQL 1.2 under the
# fourth. It removes dot segments before it looks a name up, so those could spell any of them.
_ENGINE_EXTENSION = re.compile(
    r"""<java:
    | <https?://jena\.(?:apache\.org|hpl\.hp\.com)
    | <urn:x-arq:
    | <http://www\.w3\.org/ns/sparql\#
    | <http://www\.w3\.org/2005/xpath-functions\#(?:apply|function-lookup)>
    | .*/\.\.?[/?\#>]
    """,
    re.VERBOSE | re.IGNORECASE,
)


def is_engine_extension(function: Term) -> bool:
    """Whether calling it could reach past the data, to the engine's own code or settings."""
    return _ENGINE_EXTENSION.match(function) is not None
