"""Corrections of how rdflib fills the templates of CONSTRUCT and of updates."""

from collections.abc import Iterable
from typing import Any

from rdflib import Graph, Literal, URIRef
from rdflib.plugins.sparql.algebra import BGP
from rdflib.plugins.sparql.evaluate import evalConstructQuery, evalPart
from rdflib.plugins.sparql.evalutils import _fillTemplate
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import FrozenBindings, QueryContext

from tests.conformance.generated.oracle.corrections import corrects


def _legal(triples: Iterable[tuple]) -> list[tuple]:
    return [one for one in triples if not isinstance(one[0], Literal) and isinstance(one[1], URIRef)]


def _filled(clause: CompValue | None, rows: list[FrozenBindings]) -> list[tuple]:
    return _legal(triple for row in rows for triple in _fillTemplate(clause.triples if clause else [], row))


@corrects("ConstructQuery", "16.2: a triple with a literal as its subject is left out")
def _construct(context: QueryContext, query: CompValue) -> dict[str, Any]:
    return {"type_": "CONSTRUCT", "graph": _legal(evalConstructQuery(context, query)["graph"])}


@corrects(
    "Modify DeleteWhere", "Update 3.1.3: all is matched, then all deleted, then the legal triples inserted"
)
def _modify(context: QueryContext, operation: CompValue) -> None:
    is_short = operation.name == "DeleteWhere"
    rows = list(evalPart(context, BGP(operation.triples) if is_short else operation.where))
    graph: Graph = context.graph
    graph -= _filled(operation if is_short else operation.delete, rows)
    graph += _filled(operation.insert, rows)
