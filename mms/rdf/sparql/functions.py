"""The functions that a query may call."""

import re
import sys

from mms.rdf.datatypes import INTEGER_RANGES
from mms.rdf.regex import BadPattern, Pattern, parse_pattern, parse_replacement
from mms.rdf.sparql.syntax import Call, Expression
from mms.rdf.terms import XSD, Term, text_of

HINT = "docs/reference/sparql.md lists the functions that work on every store."
REGEX_HINT = "Patterns follow XPath. In a SPARQL string, write each backslash as two."

FN = "http://www.w3.org/2005/xpath-functions#"
MATH = "http://www.w3.org/2005/xpath-functions/math#"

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

OF_SPARQL_12 = {
    **dict.fromkeys(
        ("SUBJECT", "PREDICATE", "OBJECT", "ISTRIPLE", "LANGDIR", "HASLANG", "HASLANGDIR"), (1, 1)
    ),
    **dict.fromkeys(("TRIPLE", "STRLANGDIR"), (3, 3)),
}
ARITY = {name: arity for arity, names in _BY_ARITY.items() for name in names.split()} | OF_SPARQL_12
"""The fewest and the most arguments of each built-in function."""
VOLATILE = frozenset({"NOW", "RAND", "STRUUID", "UUID"})
"""Their values differ from run to run. So do BNODE's, but the label of a blank node means nothing."""

DATE_PARTS = ("YEAR", "MONTH", "DAY", "HOURS", "MINUTES", "SECONDS")
ON_DATES = frozenset({*DATE_PARTS, "TIMEZONE", "TZ"})

AGGREGATES = frozenset({"AVG", "COUNT", "GROUP_CONCAT", "MAX", "MIN", "SAMPLE", "SUM"})

_CAST_NAMES = """string anyURI boolean integer decimal float double dateTime date time gYear gYearMonth gMonth
    gMonthDay gDay duration dayTimeDuration yearMonthDuration"""
CASTS = {f"<{XSD}{name}>": name for name in (*_CAST_NAMES.split(), *INTEGER_RANGES)}

_MATH_BY_ARITY = {0: "pi", 1: "sqrt exp exp10 log log10 sin cos tan asin acos atan", 2: "pow atan2"}
COMMON = dict.fromkeys(CASTS, (1, 1)) | {
    f"<{MATH}{name}>": (arity, arity) for arity, names in _MATH_BY_ARITY.items() for name in names.split()
}
"""The fewest and the most arguments of the functions with an IRI that every store runs."""

_XPATH_NAMES = """abs:ABS ceiling:CEIL floor:FLOOR round:ROUND string-length:STRLEN substring:SUBSTR
    upper-case:UCASE lower-case:LCASE contains:CONTAINS starts-with:STRSTARTS ends-with:STRENDS
    substring-before:STRBEFORE substring-after:STRAFTER encode-for-uri:ENCODE_FOR_URI matches:REGEX
    replace:REPLACE year-from-dateTime:YEAR month-from-dateTime:MONTH day-from-dateTime:DAY
    hours-from-dateTime:HOURS minutes-from-dateTime:MINUTES seconds-from-dateTime:SECONDS
    timezone-from-dateTime:TIMEZONE year-from-date:YEAR month-from-date:MONTH day-from-date:DAY"""
XPATH_ALIASES = {f"<{FN}{name}>": same for name, same in (pair.split(":") for pair in _XPATH_NAMES.split())}

# Predicates that other products compute. Here they would only be looked up, and so silently match nothing.
_PROPERTY_FUNCTION = re.compile(
    r"""<(?i:java:)
    | <http://jena\.(?:apache\.org|hpl\.hp\.com)/(?:ARQ/(?:list|property)\#|text\#query>|spatial\#)
    | <http://www\.bigdata\.com/rdf/search\#
    | <http://www\.openrdf\.org/contrib/lucenesail\#matches>
    | <tag:stardog:api:property:
    | <bif:
    """,
    re.VERBOSE,
)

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


def is_property_function(predicate: Term) -> bool:
    return _PROPERTY_FUNCTION.match(predicate) is not None


def built_in_for(function: Term, arguments: int) -> str | None:
    """The built-in function that is the same as this one of XPath's."""
    name = XPATH_ALIASES.get(function)
    return name if name and ARITY[name][0] <= arguments <= ARITY[name][1] else None


def constant_pattern(call: Call) -> Pattern | None:
    """The pattern of a REGEX or a REPLACE, unless it is computed. Raises BadPattern."""
    if call.name not in ("REGEX", "REPLACE"):
        return None
    _, written, *rest = call.arguments
    replacement = rest.pop(0) if call.name == "REPLACE" else None
    text, flags = constant_string(written), constant_string(rest[0]) if rest else ""
    if text is None or flags is None:
        return None
    pattern = parse_pattern(text, flags)
    if replacement is not None:
        if pattern.matches_empty:
            raise BadPattern("its pattern matches the empty string; make it need a character, as `+` does")
        if (text := constant_string(replacement)) is not None:
            parse_replacement(text, pattern)
    return pattern


def constant_string(expression: Expression) -> str | None:
    return text_of(expression) if isinstance(expression, str) and expression[-1] == '"' else None
