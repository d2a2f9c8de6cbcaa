"""A graph of any size that must appear in one transaction, together with the record that refers to it."""

from collections.abc import Iterable
from itertools import chain, islice

from mms.rdf.terms import Triple
from mms.records.catalog import Transaction
from mms.snapshots.drafts import Draft
from mms.store.interface import Graph

MOST_PIECES_INLINE = 2


class PendingGraph:
    """A few pieces wait for the transaction. More are written at once, under the lease of an unused draft."""

    def __init__(self, draft: Draft, graph: Graph, pieces: Iterable[Triple]) -> None:
        self._draft, self._graph = draft, graph
        remaining = iter(pieces)
        self._first = list(islice(remaining, MOST_PIECES_INLINE + 1))
        if len(self._first) > MOST_PIECES_INLINE:
            draft.write_pending(graph, chain(self._first, remaining))

    def publish(self, txn: Transaction) -> None:
        if self._draft.has_begun:
            self._draft.hand_over(txn)
        else:
            txn.write.insertions[self._graph] += self._first
