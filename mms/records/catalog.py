"""The records of one graph, cached in this process and changed only by guarded transactions.

The graph has a version. A transaction is planned on the cached records and requires the version that they
were read at, so a stale cache costs a retry and never a wrong write. A short journal names the subjects
that recent versions changed, which lets another process catch up without reading the whole graph.
"""

import logging
import random
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from mms.concurrency import pacing
from mms.concurrency.fair_mutex import FairMutex
from mms.errors import NotFound, StoreUnavailable, Unavailable
from mms.model.ids import new_key
from mms.model.rdf_mapping import OWN, R, Record, changed_triples, field_triple, records_in, triples_of
from mms.rdf.terms import Term, Triple, literal, split, text_of
from mms.records import lease_guard
from mms.records.claims import Claims
from mms.store.interface import Graph, Pattern, Quad, Store, Unproven, Write
from mms.store.premises import assuming

_log = logging.getLogger(__name__)

_SELF = f"<{OWN}catalog>"
_VERSION = f"<{OWN}version>"
_CHANGE = f"<{OWN}change>"
_JOURNAL_LENGTH = 32
_MOST_NAMED = 100
_MOST_RIDDLES = 50
"""Failures in a row that the catalog does not explain. A lease or a nameservice record may explain a few."""
_EVERYTHING = "*"

T = TypeVar("T")
Tables = dict[type[Record], dict[str, Any]]


class CatalogGone(NotFound):
    """The catalog was never founded, or has been dissolved."""


class Moved(Exception):
    """A snapshot or a commit changed or went while it was in use, so the caller must look it up again."""


class Records:
    """Tables of records, by class and key."""

    _tables: Tables

    def all(self, kind: type[R]) -> Mapping[str, R]:
        return self._tables[kind]

    def get(self, kind: type[R], key: str) -> R | None:
        return self.all(kind).get(key)


@dataclass(frozen=True)
class State(Records):
    _tables: Tables
    version: Triple
    journal: Mapping[int, Triple]

    @property
    def number(self) -> int:
        return _number(self.version)


class Transaction(Records):
    """A plan in the making, which reads its own changes. Other graphs are changed through `write`."""

    def __init__(self, state: State) -> None:
        self.write = Write()
        self._before = state._tables
        self._tables = dict(state._tables)
        self._touched: set[tuple[type[Record], str]] = set()

    def put(self, record: R) -> R:
        self._own_table(record)[record.key] = record
        return record

    def delete(self, record: Record) -> None:
        self._own_table(record).pop(record.key, None)

    def changes(self) -> list[tuple[Record | None, Record | None]]:
        pairs = ((self._before[kind].get(key), self._tables[kind].get(key)) for kind, key in self._touched)
        return [(old, new) for old, new in pairs if old is not new and old != new]

    def _own_table(self, record: Record) -> dict[str, Any]:
        kind = type(record)
        self._touched.add((kind, record.key))
        if self._tables[kind] is self._before[kind]:
            self._tables[kind] = dict(self._before[kind])
        return self._tables[kind]


class Catalog:
    def __init__(self, store: Store, graph: Graph, base: str, kinds: Sequence[type[Record]]) -> None:
        self.graph = graph
        self.turns = FairMutex()
        """Held for each transaction. Other processes are kept out by the version alone."""
        self._store, self._base, self._kinds = store, base, kinds
        self._claims = Claims(store, graph)
        self._state: State | None = None
        self._sent: State | None = None
        """What this process's last transaction makes, if it is applied."""
        self._is_gone = False
        self._keeping = threading.Lock()

    def found(self, write: Write, records: Iterable[Record]) -> None:
        """Add to `write` what makes this catalog exist."""
        write.insertions[self.graph].append(_version(0))
        for record in records:
            write.insertions[self.graph] += triples_of(record, self._base)

    def dissolve(self, write: Write) -> None:
        """Add to `write` what ends this catalog, on condition that it does not change from now on."""
        state = self.current()
        write.requires.append((self.graph, state.version))
        write.deletions[self.graph].append(state.version)

    def cached(self) -> State:
        """No older than any state that this process has seen, but another may have moved on from it."""
        return self._state or self.current()

    def current(self) -> State:
        """A state with every transaction that was acknowledged before this call."""
        state = self._state
        if state is None:
            return self._keep(self._loaded(), instead_of=None)
        if not self._store.holds([(self.graph, state.version)]):
            latest = self._own_successor(state) or self._caught_up(state) or self._reloaded(state)
            return self._keep(latest, instead_of=state)
        return state

    def witness(self) -> list[Quad]:
        """What a store holds if it has all that this process has seen of the catalog, and not much more."""
        state = None if self._is_gone else self._state
        entry = state and state.journal.get(state.number)
        return [(self.graph, entry)] if entry else []

    def transact(self, plan: Callable[[Transaction], T]) -> T:
        """Apply a plan atomically. It may run several times, so it must change nothing but its argument.

        What the plan reads from the store is consistent with the records if the transaction succeeds,
        as long as every writer of that data goes through this catalog.
        """
        with pacing.transaction(), self.turns:
            try:
                result = self._until_applied(plan)
            except (Moved, Unavailable):
                # After Moved the caller starts anew, and then needs any claim all the more.
                raise
            except Exception:
                self._claims.end()
                raise
            self._claims.end()
            return result

    def _until_applied(self, plan: Callable[[Transaction], T]) -> T:
        losses = riddles = 0
        while True:
            state = self.cached()
            transaction = Transaction(state)
            try:
                with assuming([(self.graph, state.version)]):
                    result = plan(transaction)
            except Unproven:
                pass
            except Exception as error:
                # A refusal counts only if the records that it rests on were current.
                if isinstance(error, Unavailable) or self.current().version == state.version:
                    raise
                continue
            else:
                if self._applied(state, transaction):
                    return result
            losses += 1
            time.sleep(random.uniform(0, 0.002) * min(losses - 1, 10))
            was_claimed = self._claims.lose()
            is_unexplained = self.current().version == state.version and not was_claimed
            riddles = riddles + 1 if is_unexplained else 0
            if riddles > _MOST_RIDDLES:
                raise StoreUnavailable("the store keeps turning down a change whose condition it says holds")

    def quad(self, record: Record, predicate: str) -> Quad:
        """The quad that states one field of a record, for checking that it still holds."""
        return self.graph, field_triple(record, self._base, f"<{predicate}>")

    def _applied(self, state: State, transaction: Transaction) -> bool:
        write, changes = transaction.write, transaction.changes()
        if not changes and not len(write):
            return self.current().version == state.version
        subjects = []
        for old, new in changes:
            write.replace(self.graph, *changed_triples(old, new, self._base))
            subjects += [record.path for record in (old or new,) if record]
        number = state.number + 1
        named = " ".join(subjects) if len(subjects) <= _MOST_NAMED else _EVERYTHING
        journal = {n: entry for n, entry in state.journal.items() if n > number - _JOURNAL_LENGTH}
        journal[number] = f"{_SELF} {_CHANGE} {literal(f'{number} {named}')}"
        after = State(transaction._tables, _version(number), journal)
        write.requires.append((self.graph, state.version))
        write.replace(
            self.graph, {state.version, *state.journal.values()}, {after.version, *journal.values()}
        )
        write.afterwards.insert(0, partial(self._keep, after, instead_of=state))
        lease_guard.guard(write)
        self._claims.guard(write)
        self._sent = after
        return write.apply_to(self._store)

    def _keep(self, state: State, instead_of: State | None) -> State:
        with self._keeping:
            if self._state is None or self._state is instead_of or self._state.number < state.number:
                self._state = state
        return state

    def _loaded(self) -> State:
        with self._store.scan([self.graph]) as quads:
            triples = [triple for _, triple in quads]
        return self._state_of({kind: {} for kind in self._kinds}, triples)

    def _reloaded(self, known: State) -> State:
        """What looks older than we know may come from a node that lags, or the store was really put back."""
        if self._is_gone:
            state = self._loaded()
            self._is_gone = False
            return state
        with suppress(CatalogGone):
            if (state := self._loaded()).number >= known.number:
                return state
        try:
            with self._store.caught_up():
                state = self._loaded()
        except CatalogGone:
            self._is_gone = True
            raise
        if state.number < known.number:
            _log.warning(
                "the store has gone back by %d changes of %s", known.number - state.number, self._base
            )
        return state

    def _own_successor(self, state: State) -> State | None:
        """Most often it is a transaction of this process that has just moved the catalog on."""
        for later in (self._sent, self._state):
            # Unlike `holds`, `find` sees only what is on disk.
            if (
                later
                and later.number > state.number
                and self._store.find([Pattern(self.graph, *split(later.version))])
            ):
                return later
        return None

    def _caught_up(self, state: State) -> State | None:
        """None if the journal does not reach back to `state`, or the catalog keeps outrunning us."""
        paths: set[str] = set()
        for _ in range(4):
            subjects: list[Term] = [_SELF, *(f"<{self._base}{path}>" for path in paths)]
            triples = [t for _, t in self._store.find([Pattern(self.graph, s) for s in subjects])]
            entries = [t for t in triples if t.startswith(f"{_SELF} {_CHANGE}") and _number(t) > state.number]
            changed = {path for entry in entries for path in text_of(split(entry)[2]).split()[1:]}
            if _EVERYTHING in changed or min(map(_number, entries), default=0) != state.number + 1:
                return None
            if changed <= paths:
                kept = {
                    kind: {key: record for key, record in table.items() if record.path not in paths}
                    for kind, table in state._tables.items()
                }
                return self._state_of(kept, triples)
            paths |= changed
        return None

    def _state_of(self, tables: Tables, triples: list[Triple]) -> State:
        own = [triple for triple in triples if triple.startswith(_SELF)]
        version = next((triple for triple in own if split(triple)[1] == _VERSION), None)
        if version is None:
            raise CatalogGone(f"{self._base} does not exist")
        for record in records_in(triples, self._kinds, self._base):
            tables[type(record)][record.key] = record
        return State(tables, version, {_number(t): t for t in own if split(t)[1] == _CHANGE})


def _version(number: int) -> Triple:
    """The random part tells apart two histories that share a number, as after a restored backup."""
    return f'{_SELF} {_VERSION} "{number} {new_key()}"'


def _number(triple: Triple) -> int:
    return int(triple.split('"', 1)[1].split(" ", 1)[0])
