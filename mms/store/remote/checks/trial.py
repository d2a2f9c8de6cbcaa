"""What each check works with: graphs of its own in the store, which are removed afterwards."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import NamedTuple

from mms.concurrency.query_limits import Limits
from mms.model.ids import new_key
from mms.model.rdf_mapping import OWN
from mms.rdf.results import Results, rows
from mms.rdf.sparql import parse_query
from mms.rdf.terms import Term, Triple
from mms.rdf.traits import Traits
from mms.settings import Endpoints, Settings
from mms.store.fixed_sparql import graph_blocks, statement
from mms.store.interface import Graph
from mms.store.remote.connection import twice
from mms.store.remote.driver import RemoteStore

_LIMITS = Limits(300, 1024**3)


class Effort(NamedTuple):
    rounds: int
    """Of each race."""
    rows: int
    """In the largest answer."""


QUICK = Effort(8, 100_001)
FULL = Effort(60, 2**20 + 1)


class Broken(Exception):
    """The store does not keep the guarantee. The message says what was seen."""

    def __init__(self, message: str, *, advice: str | None = None) -> None:
        """The advice takes the place of the check's usual one."""
        super().__init__(message)
        self.advice = advice


class Trial:
    def __init__(self, store: str | Endpoints, settings: Settings, effort: Effort) -> None:
        self.effort = effort
        self.prefix = f"{OWN}check:{new_key()}:"
        """Of its graphs, and of every subject and predicate in them. So nothing is inferred about others."""
        self._graphs: set[Graph] = set()
        self.store = RemoteStore(store, settings, receipts=self.graph("receipts"))
        self.has_written = False
        self.failed: set[Callable[[Trial], str]] = set()
        """The checks that have failed so far."""

    def graph(self, name: str) -> Graph:
        self._graphs.add(graph := self.prefix + name)
        return graph

    def term(self, name: object) -> Term:
        return f"<{self.prefix}{name}>"

    def triple(self, *names: object) -> Triple:
        return " ".join(map(self.term, names))

    def update(self, text: str) -> None:
        twice(lambda: self.store.dialect().update(text))
        self.has_written = True

    def insert(self, graph: Graph, triples: Iterable[Triple]) -> None:
        self.update(statement("load.ru", insertions=graph_blocks({graph: triples})))

    def content(self, graph: Graph) -> set[Triple]:
        with self.store.scan([graph]) as quads:
            return {triple for _, triple in quads}

    def query(
        self, text: str, graphs: Sequence[Graph], traits: Traits = Traits.PLAIN
    ) -> AbstractContextManager[Results]:
        """As a user's. The empty prefix stands for that of the trial."""
        query = parse_query(f"PREFIX : <{self.prefix}> {text}", self.prefix)
        return self.store.query(replace(query, traits=traits), graphs, _LIMITS)

    def rows(
        self, text: str, graphs: Sequence[Graph], traits: Traits = Traits.PLAIN
    ) -> list[dict[str, Term]]:
        with self.query(text, graphs, traits) as results:
            return list(rows(results))

    def clean_up(self) -> None:
        """One at a time, and also the empty ones, which some stores list."""
        for graph in sorted(self._graphs):
            self.update(statement("drop.ru", graph=f"<{graph}>"))


@contextmanager
def meanwhile(work: Callable[[threading.Event], None]) -> Iterator[Callable[[], bool]]:
    """Gives a function that tells whether the work goes on. The event asks it to end."""
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work, stop)
        try:
            yield lambda: not future.done()
        finally:
            stop.set()
    future.result()


def shown(text: object) -> str:
    return text if len(text := str(text)) <= 80 else f"{text[:50]}…{text[-25:]}"
