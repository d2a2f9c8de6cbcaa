"""What SPARQL 1.2 adds to terms and functions, spelt so that rdflib's parser reads it.

A triple term travels inside an IRI, a function gets an IRI, and a direction becomes a part of the tag.
The generator itself spells out reifiers and annotations.
"""

import re
from collections.abc import Callable
from typing import Any
from urllib.parse import quote, unquote

from rdflib import BNode, URIRef, Variable
from rdflib.plugins.sparql import parser
from rdflib.plugins.sparql.parserutils import CompValue

from tests.conformance.generated.oracle.terms import DIRECTION, TripleTerm

_TERM, _FUNCTION = "triple:", "function:"
_INNERMOST_TERM = re.compile(r"<<\(((?:(?!<<\().)*?)\)>>")
_CALL = re.compile(r"\b(TRIPLE|SUBJECT|PREDICATE|OBJECT|isTRIPLE|LANGDIR|hasLANG|hasLANGDIR|STRLANGDIR)\(")
_PARTS = parser.VarOrTerm + parser.Verb + parser.VarOrTerm


def disguised(text: str) -> str:
    text = re.sub(r"--(ltr|rtl)\b", rf"{DIRECTION}\1", _CALL.sub(rf"<{_FUNCTION}\1>(", text))
    while "<<(" in text:
        text = _INNERMOST_TERM.sub(lambda found: f"<{_TERM}{quote(found[1])}>", text)
    return text


def revealed(part: Any, visit: Callable[[Any], Any]) -> Any:
    """A part of the parse tree without its disguise. A triple term with variables in it is a tuple."""
    if isinstance(part, URIRef) and part.startswith(_TERM):
        parsed = _PARTS.parse_string(unquote(part.removeprefix(_TERM)).strip(), parse_all=True)
        inner = tuple(one if (read := visit(one)) is None else read for one in parsed)
        return (
            inner if any(isinstance(one, Variable | BNode | tuple) for one in inner) else TripleTerm(*inner)
        )
    if isinstance(part, CompValue) and part.name == "Function" and part.iri.startswith(_FUNCTION):
        part.name = f"Builtin_{part.iri.removeprefix(_FUNCTION)}"
    return part
