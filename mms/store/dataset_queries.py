"""Running a user's query on a dataset, which may first take some queries of our own."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import TypeAlias

from mms.concurrency.query_limits import Limits
from mms.concurrency.reader_threads import while_wanted
from mms.errors import QueryTimeout
from mms.rdf.results import Results, rows
from mms.rdf.sparql import Query
from mms.rdf.sparql.datasets import Default, resolved
from mms.rdf.terms import Term

Run: TypeAlias = Callable[[Query, Limits, bool], AbstractContextManager[Results]]
"""Hands a query to a store. The flag says that it is one of several, which must all see the same data."""


@contextmanager
def query_dataset(
    run: Run, query: Query, limits: Limits, others: Mapping[Term, Default]
) -> Iterator[Results]:
    """All the queries together keep to the limit of time."""
    deadline, has_asked = time.monotonic() + limits.seconds, False

    def what_is_left() -> Limits:
        if (seconds := deadline - time.monotonic()) <= 0:
            raise limits.out_of_time()
        return limits._replace(seconds=seconds)

    def ask(own: Query) -> list[dict[str, Term]]:
        nonlocal has_asked
        has_asked = True
        with run(own, what_is_left(), True) as results:
            return list(while_wanted(rows(results)))

    try:
        ready = resolved(query, others, ask)
        with run(ready, what_is_left() if has_asked else limits, has_asked) as results:
            yield results
    except QueryTimeout:
        raise limits.out_of_time() from None
