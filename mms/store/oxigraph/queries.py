"""Running a user's query on Oxigraph, on disk or in memory."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any, cast

import pyoxigraph as ox

from mms.errors import BadSparql, NotAllowed
from mms.rdf.masks import is_unusual, layer_term
from mms.rdf.results import Results
from mms.rdf.sparql import Query
from mms.rdf.sparql.writing import write_query
from mms.rdf.terms import Triple, parse_unchecked, split, to_store
from mms.store.oxigraph.corrections import Oxigraph


def engine_text(query: Query, engine: Oxigraph) -> str:
    for function in query.functions:
        if not engine.has_function(function):
            raise query.lacking(function)
    for variable in query.state.variables:
        if max(variable) > "\uffff":
            raise NotAllowed(f"the embedded store cannot read the name {variable[:100]}", hint="Rename it.")
    return write_query(query, engine).text


@contextmanager
def run(store: ox.Store, query: Query, **dataset: Any) -> Iterator[Results]:
    text = engine_text(query, engine := Oxigraph())
    try:
        yield cast(Results, store.query(text, custom_functions=engine.calls.functions, **dataset))
    except (SyntaxError, RuntimeError) as cause:
        raise BadSparql(f"the embedded store cannot run the query: {cause}") from None
    if engine.calls.failures:
        raise engine.calls.failures[0]


def query_triples(triples: Iterable[Triple], query: Query) -> AbstractContextManager[Results]:
    """For a handful of triples in model form. It is answered in this process, whatever the store."""
    store, parts = ox.Store(), [split(to_store(triple)) for triple in triples]
    store.extend(parse_unchecked(f"{s} {p} {layer_term(o)}" for s, p, o in parts))
    return run(
        store, replace(query, literals="unusual" if any(is_unusual(o) for *_, o in parts) else "plain")
    )
