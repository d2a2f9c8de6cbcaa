"""The namespace table and the prefixes in a repo's catalog. Both only grow, with commits."""

import math
from collections.abc import Iterable

from mms.batching import batches
from mms.model.commit import Commit
from mms.model.namespaces import Allocation, Bindings, Declared, NamespaceTable, prefixes_at
from mms.store.catalog import Catalog, Transaction

MOST_BINDINGS = 1_000
"""Of commits that declare new prefixes, and of new prefixes in one. Further ones are passed over."""

_NAMESPACES_PER_RECORD = 1_000


class Namespaces:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._table: tuple[int, NamespaceTable] = 0, NamespaceTable()
        self._prefixes: tuple[int, dict[str, str]] = 0, prefixes_at((), 0)

    def table(self) -> NamespaceTable:
        """As stored. It is shared, and not to be changed."""
        if self._table[0] != len(allocations := self._catalog.cached().all(Allocation)):
            self._table = len(allocations), NamespaceTable(allocations.values())
        return self._table[1]

    def prefixes(self, commit: Commit | None = None) -> dict[str, str]:
        """By default, the latest."""
        bindings = self._catalog.cached().all(Bindings)
        if commit:
            return prefixes_at(bindings.values(), commit.number)
        if self._prefixes[0] != len(bindings):
            self._prefixes = len(bindings), prefixes_at(bindings.values(), math.inf)
        return self._prefixes[1]

    def note(self, txn: Transaction, commit: Commit, declared: Declared, iris: set[str]) -> None:
        """Take in a new commit's prefixes, and the IRIs that it adds."""
        bindings, new = txn.all(Bindings), []
        if any(declared) and len(bindings) < MOST_BINDINGS:
            is_stored = bindings is self._catalog.cached().all(Bindings)
            known = self.prefixes() if is_stored else prefixes_at(bindings.values(), math.inf)
            new = sorted(declared.new(known, iris).items())[:MOST_BINDINGS]
        if new:
            txn.put(Bindings(id=str(commit.number), pairs=tuple(f"{name}:{iri}" for name, iri in new)))
        if (unmatched := self.table().unmatched(iris)) or new:
            _allocate(txn, (iri for _, iri in new), unmatched)


def _allocate(txn: Transaction, declared: Iterable[str], iris: Iterable[str]) -> None:
    table = NamespaceTable(txn.all(Allocation).values())
    code = len(table.namespaces)
    for namespace in declared:
        table.declare(namespace)
    table.allocate(iris)
    for batch in batches(table.namespaces[code:], _NAMESPACES_PER_RECORD):
        txn.put(Allocation(id=str(code), namespaces=tuple(batch), mode=table.mode, guessed=table.guessed))
        code += len(batch)
