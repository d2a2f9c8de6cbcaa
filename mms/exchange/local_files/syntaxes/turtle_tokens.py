"""The tokens of Turtle and its relatives, and the IRIs that they stand for.

They are matched more loosely than the grammar allows, since the text has already parsed.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

import pyoxigraph as ox

from mms.exchange.local_files.relative_iris import reference
from mms.exchange.local_files.syntaxes.interface import Inexpressible, Scope
from mms.rdf.reading.source import ABSOLUTE_IRI
from mms.rdf.terms import Term

COMMENT = r"\#[^\r\n]*+"
GAP = rf"(?:\s++|{COMMENT})*+"
IRI = r"<(?!<)[^<>\s]*+>"
STRING = r"""(?: "{3}(?:[^"\\]++|\\.|"(?!""))*+"{3} | "(?:[^"\\]++|\\.)*+"
               | '{3}(?:[^'\\]++|\\.|'(?!''))*+'{3} | '(?:[^'\\]++|\\.)*+' )"""
NAME_CHARACTER = r"[\w%:\x80-\U0010ffff-]"
FLAGS = re.VERBOSE | re.DOTALL | re.ASCII

_TOKEN = re.compile(
    rf"""(?P<comment> {COMMENT} )
       | (?P<open> <<\( | << | \{{\| | [\[(] )
       | (?P<close> \)>> | >> | \|\}} | [\])] )
       | (?P<iri> {IRI} )
       | (?P<literal> {STRING} | [+-]?(?: \d+\.\d*[eE][+-]?\d+ | (?:\d*\.)?\d+(?:[eE][+-]?\d+)? ) )
       | (?P<suffix> @[A-Za-z0-9-]++ | \^\^ )
       | (?P<name> (?:{NAME_CHARACTER}++|\\.) (?:\.*+(?:{NAME_CHARACTER}++|\\.))*+ )
       | (?P<mark> \S )""",
    FLAGS,
)
_PLAIN_LOCAL_NAME = re.compile(r"(?:\w(?:[\w.-]*[\w-])?)?", re.ASCII)

Token = re.Match[str]
"""Its `lastgroup` is its kind."""

substitute = _TOKEN.sub


def tokens(text: str) -> Iterator[Token]:
    """Without the comments."""
    return (token for token in _TOKEN.finditer(text) if token.lastgroup != "comment")


def term_of(token: Token, scope: Scope) -> Term | None:
    """The IRI or the blank node that a token names."""
    if token.lastgroup == "iri":
        return f"<{resolved(token[0][1:-1], scope.base)}>"
    prefix, colon, local = token[0].partition(":")
    if token.lastgroup != "name" or not colon:
        return None
    if prefix == "_":
        return token[0]
    namespace = scope.prefixes.get(prefix)
    return None if namespace is None else "<" + namespace + local.replace("\\", "") + ">"


def spelling(iri: Term, scope: Scope) -> str:
    value = iri[1:-1]
    names = [
        f"{prefix}:{value[len(namespace) :]}"
        for prefix, namespace in scope.prefixes.items()
        if value.startswith(namespace) and _PLAIN_LOCAL_NAME.fullmatch(value, len(namespace))
    ]
    return min(names, key=len, default=f"<{reference(value)}>")


def resolved(written: str, base: str) -> str:
    return written if ABSOLUTE_IRI.match(written) and "\\" not in written else _resolved(written, base)


@lru_cache(maxsize=4096)
def _resolved(written: str, base: str) -> str:
    try:
        return str(next(ox.parse(f"<{written}> a 0 .", ox.RdfFormat.TURTLE, base_iri=base)).subject)[1:-1]
    except SyntaxError as error:
        raise Inexpressible(f"<{written}> is no IRI") from error
