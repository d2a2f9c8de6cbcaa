"""Corrections of how rdflib fills the templates of CONSTRUCT and of updates."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from rdflib import BNode, Variable
from rdflib.plugins.sparql.evaluate import evalPart
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import QueryContext, SPARQLError

from tests.conformance.generated.oracle import terms
from tests.conformance.generated.oracle.corrections import corrects
from tests.conformance.generated.oracle.terms import TripleTerm


class Filling:
    """One row put into templates, with new blank nodes of its own."""

    def __init__(self, row: Mapping[Any, Any]) -> None:
        self._row = row
        self._blanks: dict[BNode, BNode] = defaultdict(BNode)

    def legal(self, triples: Iterable[tuple]) -> Iterator[tuple[tuple, TripleTerm]]:
        """Each triple of the template that gives a legal one, and that one."""
        for triple in triples:
            with suppress(SPARQLError):
                yield triple, self._term(triple)

    def _term(self, part: Any) -> Any:
        if isinstance(part, tuple):
            return terms.triple_term(*map(self._term, part))
        if isinstance(part, Variable) and self._row.get(part) is None:
            raise SPARQLError("unbound")
        if isinstance(part, BNode):
            return self._blanks[part]
        return self._row[part] if isinstance(part, Variable) else part


@corrects("ConstructQuery", "16.2: a triple with a literal as its subject is left out")
def _construct(context: QueryContext, query: CompValue) -> dict[str, Any]:
    template, rows = query.template or query.p.p.triples, evalPart(context, query.p)
    return {"type_": "CONSTRUCT", "graph": [made for row in rows for _, made in Filling(row).legal(template)]}
