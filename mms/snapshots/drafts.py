"""Snapshots that take more than one transaction to build.

A draft is recorded, under a lease, before anything is written for it. Until one small transaction gives it
a role, nothing refers to it, and if its process dies the sweeper drops its graphs.
"""

from collections.abc import Callable, Iterable, Iterator, Set
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Self

from mms.batching import batches
from mms.concurrency.heartbeat import heartbeat
from mms.errors import MmsError
from mms.model.clock import after
from mms.model.delta import Delta
from mms.model.ids import new_key
from mms.model.snapshot import Family, Snapshot, new_stamp
from mms.rdf.chunks import Chunk, triples_of
from mms.rdf.named_graphs import count_named
from mms.rdf.terms import Triple
from mms.rdf.traits import Traits, traits_in
from mms.records.catalog import Moved, Records, Transaction
from mms.records.repository import Repository
from mms.snapshots import applying_deltas, families, layers, lifetime
from mms.snapshots.layers import Layer
from mms.snapshots.usage import Usage
from mms.snapshots.view import View
from mms.store.interface import Graph


class Draft:
    """Begins by `fill`, `fork` or `take`. Every method raises Moved if its source or lease has gone."""

    def __init__(self, repo: Repository, lease: float, usage: Usage) -> None:
        self._repo, self._lease, self._usage = repo, lease, usage
        self._transact = repo.catalog.transact
        self._id: str | None = None
        self._holder = new_key()
        self._heartbeat = ExitStack()
        self.on_filling: layers.OnStart | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.discard()

    @property
    def has_begun(self) -> bool:
        return self._id is not None

    def record(self, records: Records) -> Snapshot:
        if (record := self._own(records)) is None:
            raise Moved
        return record

    def view(self) -> View:
        state = self._repo.catalog.current()
        return View(self._repo, state, self.record(state))

    def fill(self, content: Set[Triple]) -> None:
        """Begin as the only member of a new family."""
        family = Family(id=new_key(), size=len(content), stamp=new_key())
        traits = traits_in(content)
        named = count_named(content) if Traits.GRAPHS in traits else 0
        filled = Snapshot(
            id="", kind="draft", family=family.id, size=len(content), stamp="", traits=traits, named=named
        )
        record = self._like(filled, self._claim(new_key()))

        def announce(txn: Transaction) -> None:
            self._repo.format.admit(txn.write, traits)
            txn.put(family)
            txn.put(record)

        self._transact(announce)
        base = families.layer_of(self._repo, family)
        layers.load_base(self._repo.store, base, content, traits, self.on_filling)

    def fork(self, choose: Callable[[Records], Snapshot]) -> Snapshot:
        """Begin as a copy of a snapshot, which is returned. It may move on as soon as the copy has begun.

        The draft joins the family first, so that it gets whatever leaves the base during the copy. Nothing
        enters the base meanwhile, since a family with a draft is not folded, and its base is shared.
        """
        id_ = self._claim(new_key())
        with ExitStack() as reading:

            def join(txn: Transaction) -> tuple[Snapshot, Iterator[Chunk]]:
                reading.close()
                source = choose(txn)
                txn.put(self._like(source, id_))
                return source, reading.enter_context(View(self._repo, txn, source).overlay().chunks())

            source, chunks = self._transact(join)
            overlay = set(triples_of(chunks))
        layers.load(self._repo.store, Layer.named(self._repo.prefix, id_), overlay)
        self._usage.copied[source.family] += len(overlay)
        return source

    def take(self, spare: Snapshot) -> None:
        """Begin as a staging snapshot or a recyclable one, which is used up."""
        record = self._like(spare, self._claim(spare.id))

        def convert(txn: Transaction) -> None:
            if txn.get(Snapshot, spare.id) != spare:
                raise Moved
            lifetime.keep_promise(txn, spare)
            txn.put(record)

        self._transact(convert)

    def apply(self, delta: Delta, rows: int | None = None) -> None:
        """In transactions of about so many rows."""
        state, rows = self._repo.catalog.cached(), rows or applying_deltas.MOST_ROWS
        family_size = len(families.members(state, self.record(state).family))
        for batch in batches(sorted(delta.removed), max(rows // family_size, 1)):
            self._move(Delta(removed=set(batch)))
        for batch in batches(sorted(delta.added), rows):
            self._move(Delta(added=set(batch)))

    def write_pending(self, graph: Graph, triples: Iterable[Triple]) -> None:
        """Fill another graph, which is garbage unless the draft is given a role or hands it over."""
        if not self.has_begun:
            self.fill(frozenset())
        self._transact(lambda txn: txn.put(replace(own := self.record(txn), pending=(*own.pending, graph))))
        self._repo.store.load(graph, triples)

    def hand_over(self, txn: Transaction) -> None:
        """End the draft in a transaction that makes something refer to its pending graphs."""
        families.discard(txn, self._repo, replace(self.record(txn), pending=()))

    def _renew(self) -> None:
        self._transact(
            lambda txn: (own := self._own(txn)) and txn.put(replace(own, expires_at=self._expiry()))
        )

    def discard(self) -> None:
        """Does nothing to a draft that has been given a role. Afterwards it can begin again."""
        if self._id is None:
            return
        self._heartbeat.close()
        # If the store fails here, the lease runs out instead.
        with suppress(MmsError):
            self._transact(self._forget)
        self._usage.drafts.discard(self._holder)
        self._id = None

    def _forget(self, txn: Transaction) -> None:
        if own := self._own(txn):
            families.discard(txn, self._repo, own)

    def _claim(self, id_: str) -> str:
        self._id = id_
        self._usage.drafts.add(self._holder)
        self._heartbeat.enter_context(heartbeat(self._lease, self._renew))
        return id_

    def _like(self, source: Snapshot, id_: str) -> Snapshot:
        draft = lifetime.in_role(source, "draft")
        return replace(draft, id=id_, stamp=new_stamp(), expires_at=self._expiry(), holder=self._holder)

    def _own(self, records: Records) -> Snapshot | None:
        """The holder tells this draft from another that took the same spare snapshot first."""
        record = records.get(Snapshot, self._id) if self._id else None
        return record if record and record.holder == self._holder else None

    def _expiry(self) -> int:
        return after(self._lease)

    def _move(self, delta: Delta) -> None:
        self._transact(lambda txn: txn.put(applying_deltas.move(txn, self._repo, self.record(txn), delta)))
