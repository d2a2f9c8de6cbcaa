"""The namespace table and the prefixes in a repo's catalog. Both only grow, with commits."""

from collections.abc import Iterable

from mms.batching import batches
from mms.model.commit import Commit
from mms.model.copying import replace
from mms.model.namespace_table import Allocation, NamespaceTable
from mms.model.prefixes import Bindings, Declared, Prefixes, overlaid
from mms.rdf.writing import W3C_PREFIXES
from mms.records.cache import Cache
from mms.records.catalog import Catalog, Records, Transaction
from mms.records.commit_log import history_in

MOST_BINDINGS = 1_000
"""Of commits that declare new prefixes, and of new prefixes in one. Further names are passed over."""

_NAMESPACES_PER_RECORD = 1_000
_MOST_CACHED_PREFIXES = 100_000


class Namespaces:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._table: tuple[int, NamespaceTable] = 0, NamespaceTable()
        self._prefixes: Cache[int, Prefixes] = Cache(_MOST_CACHED_PREFIXES)

    def table(self) -> NamespaceTable:
        """As stored. It is shared, and not to be changed."""
        if self._table[0] != len(allocations := self._catalog.cached().all(Allocation)):
            self._table = len(allocations), NamespaceTable(allocations.values())
        return self._table[1]

    def prefixes(self, commit: Commit) -> Prefixes:
        """They never change, so that a version always gives the same answers."""
        if commit.number >= history_in(state := self._catalog.cached()).length:
            state = self._catalog.current()
        return self._resolved(state, _in_force(state, commit))

    def all_prefixes(self) -> Prefixes:
        """Of all branches, where the later replace the earlier."""
        records = sorted(self._catalog.cached().all(Bindings).values(), key=lambda record: int(record.id))
        return _laid_over(W3C_PREFIXES, records)

    def note(
        self, txn: Transaction, commit: Commit, parent: Commit, declared: Declared, iris: set[str]
    ) -> Commit:
        """Take in the prefixes and the new IRIs of the commit that is to be appended next.

        Returns that commit, with a link to its prefixes unless they are the repo's latest.
        """
        number, in_force, new = history_in(txn).length, _in_force(txn, parent), {}
        if any(declared):
            new = declared.new(known := self._resolved(txn, in_force), iris)
            if len(txn.all(Bindings)) >= MOST_BINDINGS:
                # A name that kept its old meaning would give wrong answers, where a missing one gives errors.
                new = {name: iri for name, iri in new.items() if name in known}
        kept = sorted(new.items())[:MOST_BINDINGS]
        if kept:
            pairs = tuple(f"{name}:{iri}" for name, iri in kept)
            in_force = _recorded(txn, number, in_force, pairs)
        if (unmatched := self.table().unmatched(iris)) or kept:
            _allocate(txn, (iri for _, iri in kept), unmatched)
        return replace(commit, bindings=None if in_force == _latest(txn, number) else in_force)

    def _resolved(self, records: Records, id_: int) -> Prefixes:
        chain, below = [], id_
        while (known := self._prefixes.get(below) if below else W3C_PREFIXES) is None:
            chain.append(record := records.all(Bindings)[str(below)])
            below = _inherited(records, record)
        prefixes = _laid_over(known, reversed(chain)) if chain or not id_ else known
        # A transaction's own records may never be stored, and their ids then go to others.
        if chain and self._catalog.cached().get(Bindings, str(id_)) is chain[0]:
            self._prefixes.put(id_, prefixes, len(prefixes))
        return prefixes


def _laid_over(prefixes: Prefixes, records: Iterable[Bindings]) -> Prefixes:
    for record in records:
        prefixes = overlaid(prefixes, record.prefixes)
    return dict(sorted(prefixes.items()))


def _latest(records: Records, number: int) -> int:
    """The id of the last bindings up to a commit's number, or 0 for none."""
    return max((id_ for id_ in map(int, records.all(Bindings)) if id_ <= number), default=0)


def _in_force(records: Records, commit: Commit) -> int:
    return _latest(records, commit.number) if commit.bindings is None else commit.bindings


def _inherited(records: Records, record: Bindings) -> int:
    return _latest(records, int(record.id) - 1) if record.inherits is None else record.inherits


def _recorded(txn: Transaction, number: int, inherits: int, pairs: tuple[str, ...]) -> int:
    """Branches that load the same file share a record."""
    for record in txn.all(Bindings).values():
        if record.pairs == pairs and _inherited(txn, record) == inherits:
            return int(record.id)
    link = None if inherits == _latest(txn, number) else inherits
    txn.put(Bindings(id=str(number), pairs=pairs, inherits=link))
    return number


def _allocate(txn: Transaction, declared: Iterable[str], iris: Iterable[str]) -> None:
    table = NamespaceTable(txn.all(Allocation).values())
    code = len(table.namespaces)
    for namespace in declared:
        table.declare(namespace)
    table.allocate(iris)
    for batch in batches(table.namespaces[code:], _NAMESPACES_PER_RECORD):
        txn.put(Allocation(id=str(code), namespaces=tuple(batch), mode=table.mode, guessed=table.guessed))
        code += len(batch)
