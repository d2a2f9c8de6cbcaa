"""A user's query on a handful of triples, answered in this process whatever the store."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import cast

import pyoxigraph as ox

from mms.rdf.results import Results
from mms.rdf.sparql import Query
from mms.rdf.terms import Triple, parse_unchecked
from mms.store.oxigraph.driver import engine_errors


@contextmanager
def query_triples(triples: Iterable[Triple], query: Query) -> Iterator[Results]:
    store = ox.Store()
    store.extend(parse_unchecked(triples))
    with engine_errors(query):
        yield cast(Results, store.query(query.text))
