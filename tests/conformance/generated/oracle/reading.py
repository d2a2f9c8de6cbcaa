"""SPARQL and Turtle read by rdflib, with what it loses or gets wrong on the way put right."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import count
from typing import Any
from unittest.mock import patch

import pyoxigraph as ox
import rdflib
from pyparsing import ParserElement
from rdflib import BNode, Graph, Literal, URIRef, Variable
from rdflib.plugins.sparql import algebra, parser
from rdflib.plugins.sparql.operators import and_
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import Query, SPARQLError, Update
from rdflib.term import Identifier

from tests.conformance.generated.models import turtle
from tests.conformance.generated.oracle import regexes, sparql_12, terms
from tests.conformance.generated.oracle.corrections import Invalid
from tests.support.client import PREFIXES

Quad = tuple[Identifier, Identifier, Any, Identifier | None]
"""With its literal as it is spelt. The default graph is None."""

_collect_filters = algebra.collectAndRemoveFilters
_translate_aggregates = algebra.translateAggregates
_translate_name = algebra.translatePName
_sample = algebra._sample
_unnamed = count()
# STR gives a constant as it was written (17.4.2.5), though all else sees it by value.
_STR_OF_CONSTANT = re.compile(r'\bSTR\((?:(-?[0-9][-+.0-9eE]*)|"([^"]+)"\^\^xsd:\w+)\)')
_REGEX_PARTS = ("pattern", "flags")


@contextmanager
def quietly() -> Iterator[None]:
    """rdflib complains of each ill-typed literal."""
    with (
        patch.object(logging.getLogger("rdflib.term"), "disabled", True),
        warnings.catch_warnings(action="ignore"),
    ):
        yield


def graph_of(triples: Any) -> Graph:
    graph = Graph(store="SimpleMemory", bind_namespaces="none")
    graph += triples
    return graph


@lru_cache(maxsize=8)
def read_rows(rows: tuple[str, ...]) -> frozenset[Quad]:
    """Not by rdflib's parser, which respells numbers."""
    with quietly():
        return frozenset(quad for row in rows for quad in _read_row(row))


@lru_cache(maxsize=10_000)
def _read_row(row: str) -> list[Quad]:
    """Remembered, so that a reifier without a name is the same blank node in each version."""
    return [tuple(map(_term, quad)) for quad in ox.parse(PREFIXES + turtle((row,)), ox.RdfFormat.TRIG)]


def read_request(text: str, is_update: bool) -> Query | Update:
    text = _STR_OF_CONSTANT.sub(lambda found: f'STR("{found[1] or found[2]}")', sparql_12.disguised(text))
    with _corrected():
        if is_update:
            return algebra.translateUpdate(parser.parseUpdate(PREFIXES + text))
        return algebra.translateQuery(parser.parseQuery(PREFIXES + text))


def _term(term: Any) -> Any:
    if isinstance(term, ox.DefaultGraph):
        return None
    if isinstance(term, ox.Triple):
        return terms.TripleTerm(*map(_term, term))
    if isinstance(term, ox.Literal) and term.language:
        direction = f"{terms.DIRECTION}{term.direction}" if term.direction else ""
        return Literal(term.value, term.language + direction)
    if isinstance(term, ox.Literal):
        datatype = term.datatype.value
        return Literal(term.value, None, None if datatype == f"{terms.XSD}string" else datatype, False)
    return BNode(term.value) if isinstance(term, ox.BlankNode) else URIRef(term.value)


@contextmanager
def _corrected() -> Iterator[None]:
    steps = {
        "collectAndRemoveFilters": _filters,
        "translateAggregates": _aggregates,
        "translatePName": _visit,
        "reorderTriples": list,
    }
    with (
        patch.multiple(algebra, **steps),
        patch.object(parser, "neg", _negative),
        patch.object(rdflib, "NORMALIZE_LITERALS", False),
        # No case has comments, and looking for them would double the time to parse.
        patch.object(ParserElement, "_skipIgnorables", lambda _, text, place: place),
    ):
        yield


def _negative(number: Literal) -> Literal:
    """rdflib's would round a decimal to 28 digits."""
    return Literal(f"-{number}", datatype=number.datatype)


def _filters(parts: list[CompValue]) -> Any:
    """rdflib drops a filter that is a constant and false in Python."""
    condition = _collect_filters(parts)
    return and_(condition, condition) if isinstance(condition, Literal) else condition


def _visit(part: Any, prologue: Any) -> Any:
    part = sparql_12.revealed(part, lambda inner: _visit(inner, prologue))
    if isinstance(part, tuple | terms.TripleTerm):
        return part
    if isinstance(part, CompValue):
        if part.name == "GroupAs" and part.var is None:
            # rdflib cannot group by an expression that has no name.
            part["var"] = Variable(f"unnamed{next(_unnamed)}")
        if part.name in ("Builtin_REGEX", "Builtin_REPLACE"):
            _check_pattern(part)
    translated = part if isinstance(part, Literal) else _translate_name(part, prologue)
    return terms.constant(translated) if isinstance(translated, Literal) else translated


def _check_pattern(call: CompValue) -> None:
    pattern, flags = (
        algebra.simplifyFilters(call[name]) if name in call else Literal("") for name in _REGEX_PARTS
    )
    if isinstance(pattern, Literal) and isinstance(flags, Literal):
        try:
            matches_nothing = regexes.compiled(str(pattern), str(flags), "").search("")
        except SPARQLError as error:
            raise Invalid from error
        if matches_nothing and call.name == "Builtin_REPLACE":
            raise Invalid


def _aggregates(query: CompValue, pattern: CompValue) -> tuple[CompValue, list[tuple[Any, Variable]]]:
    """Binds each alias before the next one (18.2.4.4) and, as the service allows, before HAVING."""
    aliases = {column.evar for column in query.projection or () if column.evar}

    def sample(part: Any, v: Variable | None = None) -> Any:
        return None if isinstance(part, Variable) and part in aliases else _sample(part, v)

    with patch.object(algebra, "_sample", sample):
        grouped, bindings = _translate_aggregates(query, pattern)
    bindings += [(column.expr, column.evar) for column in query.projection or () if column.evar]
    query["projection"] = [CompValue("vars", var=one.var or one.evar) for one in query.projection or ()]
    return grouped, bindings
