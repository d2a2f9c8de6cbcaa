"""Values for a query's variables. Each replaces whole tokens by one term, so no value can become syntax."""

from collections.abc import Mapping
from typing import Any

from mms.errors import BadInput
from mms.rdf.terms import Term, iri, literal


def bind(text: str, values: Mapping[str, Any] | None) -> str:
    if not values:
        return text
    from mms.rdf.sparql.lexer import Scanner

    scanner, pieces, copied, unused = Scanner(text), [], 0, set(values)
    while scanner.kind != "end":
        if scanner.kind == "variable" and (name := scanner.token[1:]) in values:
            pieces += [scanner.text[copied : scanner.start], f" {_term(name, values[name])} "]
            copied = scanner.start + len(scanner.token)
            unused.discard(name)
        scanner.advance()
    if unused:
        raise BadInput(f"the text has no variable ?{min(unused)}", hint="Check the names of the parameters.")
    return "".join(pieces) + scanner.text[copied:]


def _term(name: str, value: Any) -> Term:
    from rdflib import BNode, Literal, URIRef

    try:
        if isinstance(value, URIRef):
            return iri(str(value))
        typed = value if isinstance(value, Literal) else Literal(value)
        if isinstance(value, BNode) or not (typed.datatype or isinstance(value, str)):
            raise ValueError(f"SPARQL has no way to write a {type(value).__name__}")
        text = literal(str(typed), typed.datatype and iri(str(typed.datatype))[1:-1])
        return f"{text}@{typed.language}" if typed.language else text
    except ValueError as cause:
        raise BadInput(
            f"the parameter {name} cannot be used: {cause}",
            hint="Give a string, a number, a date, or rdflib's URIRef or Literal.",
        ) from cause
