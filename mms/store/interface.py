"""What the service needs from a quadstore. Triples are in store form: they hold no blank nodes."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol, TypeAlias

from mms.concurrency.query_limits import Limits
from mms.rdf.chunks import Chunk
from mms.rdf.results import Results
from mms.rdf.sparql import Query
from mms.rdf.terms import Term, Triple

Graph: TypeAlias = str
"""The IRI of a named graph, without brackets."""

Quad: TypeAlias = tuple[Graph, Triple]


class Pattern(NamedTuple):
    """None matches any term. To be found, it needs one of the three; with both ends, a predicate too."""

    graph: Graph
    subject: Term | None = None
    predicate: Term | None = None
    object: Term | None = None


@dataclass
class Write:
    """One transaction: if the conditions hold, the deletions and then the insertions.

    It must make one of its own conditions false, so that sending it twice applies it once.
    """

    requires: list[Quad] = field(default_factory=list)
    requires_none: list[Pattern] = field(default_factory=list)
    """Patterns that nothing may match. Each names a graph, and at most a subject."""
    deletions: defaultdict[Graph, list[Triple]] = field(default_factory=lambda: defaultdict(list))
    insertions: defaultdict[Graph, list[Triple]] = field(default_factory=lambda: defaultdict(list))
    afterwards: list[Callable[[], object]] = field(default_factory=list)

    def apply_to(self, store: "Store") -> bool:
        if is_applied := store.write(self):
            for callback in self.afterwards:
                callback()
        return is_applied

    def replace(self, graph: Graph, old: set[Triple], new: set[Triple]) -> None:
        self.deletions[graph] += old - new
        self.insertions[graph] += new - old

    def __len__(self) -> int:
        return sum(map(len, self.deletions.values())) + sum(map(len, self.insertions.values()))


class Unproven(Exception):
    """The store does not hold the quads that a read was to be made on condition of."""


class Readable(Protocol):
    """Every method may be called from any thread, and raises StoreUnavailable when the store fails.

    No method returns a part of an answer as if it were the whole.
    """

    heeds_premises: bool
    """Whether its reads test the quads that `mms.store.premises.assuming` names."""

    def holds(self, quads: Sequence[Quad]) -> bool:
        """Whether all of a few quads are there. Never waits for a writer."""

    def find(self, patterns: Sequence[Pattern]) -> list[Quad]:
        """The matches of all patterns, by index and as of one instant, at which all of them were on disk."""

    def sample(self, graph: Graph, predicate: Term, most: int) -> list[Triple]:
        """At most so many triples with this predicate, by index."""

    def scan(self, graphs: Sequence[Graph]) -> AbstractContextManager[Iterator[Quad]]:
        """The quads of these graphs as of the moment of entry. Enter, read and leave on one thread."""

    def dump(self, graphs: Sequence[Graph]) -> AbstractContextManager[Iterator[tuple[Graph, Chunk]]]:
        """As `scan`, but far quicker for many triples, and with the graphs in the order given."""

    def query(
        self, query: Query, graphs: Sequence[Graph], limits: Limits, proof: Sequence[Quad] = ()
    ) -> AbstractContextManager[Results]:
        """Run a user's query as of the moment of entry. Enter, read and leave on one thread.

        It sees the union of `graphs`, which must be disjoint, and no named graph but its `store_graphs`. One
        alone may not be empty.
        The answer is the standard's, and is whole only if leaving raises nothing. Raises NotAllowed for a
        function that the store lacks, and BadSparql. A store that can stop a query also keeps the `limits`.
        Entering raises Unproven unless the store holds the `proof` at that moment or just after it.
        """


class Store(Readable, Protocol):
    is_shared: bool
    """Whether other processes may use the store too."""

    def select(self, text: str) -> list[dict[str, Term]]:
        """Run one of our own queries on the whole store."""

    def require_rdf_12(self) -> None:
        """Raises NotAllowed if the store has no triple terms or text direction."""

    def engine_text(self, query: Query) -> str:
        """What the store's engine gets for it, with the corrections that it needs."""

    def write(self, write: Write) -> bool:
        """Apply all of it durably, or none of it and return False if a condition fails.

        After OutcomeUnknown it may have been applied, or may yet be.
        """

    def load(self, graph: Graph, triples: Iterable[Triple]) -> None:
        """Add many triples, durably but not atomically, to a graph that nobody reads yet."""

    def drop(self, graphs: Sequence[Graph]) -> None:
        """Remove graphs, in steps that let other writers in. A missing graph is no error."""

    def graphs(self) -> list[Graph]:
        """The name of every graph. This may read the whole store."""

    def caught_up(self) -> AbstractContextManager[None]:
        """Reads in this block and thread see every write acknowledged before it, or raise StoreUnavailable.

        Other reads may not, while a cluster changes its writer. On a remote store it costs a write.
        """

    def close(self) -> None: ...


class LocalStore(Store, Protocol):
    """One that is not shared. It cannot stop a query, so most run in other processes."""

    writes: int
    """Rises after each change."""
    is_open: bool
    kept_open: threading.Lock
    """Background work holds it, and ends soon after `is_open` turns false. `close` waits for that."""

    def checkpoint(self) -> Path:
        """A new folder with the store as it is now, for other processes to read. The caller removes it."""

    def weight_of_matches(
        self, graphs: Sequence[Graph], terms: Sequence[Term | None], first: int | None, most: int
    ) -> int:
        """How many triples have these terms, where a long one counts for many. Counting stops beyond `most`.

        `first` weighs only so many, in the order that a query gives them.
        """
