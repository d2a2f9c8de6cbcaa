"""The nameservice in the service's own store, so that a head moves in its commit's transaction.

Each part of a record is one triple, `<address> <part> "JSON"`, so parts change independently, and a write
that requires the old triple is a compare-and-set.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import lru_cache, partial
from typing import Any
from urllib.parse import quote, unquote

from mms.model.commit import Commit
from mms.model.rdf_mapping import OWN
from mms.nameservice.records import (
    LEDGER,
    UNBORN,
    Address,
    Concern,
    Entry,
    canonical_json,
    head_at,
    head_of,
    next_watermark,
)
from mms.rdf.terms import Term, Triple, literal, split, text_of
from mms.records import lease_guard
from mms.store.interface import Pattern, Quad, Store, Write

GRAPH = OWN + "nameservice"

_ADDRESS = f"<{OWN}address:"
_CHILD_OF = f"<{OWN}childOf>"
_WITHIN = f"<{OWN}within>"
_DERIVED = {"branches": 0}
"""A branch's children are counted when it is read, so that making one does not write to its record."""


class QuadstoreBackend:
    def __init__(self, store: Store, on_change: Callable[[Address], None] = lambda address: None) -> None:
        self._store, self._on_change = store, on_change

    def lookup(self, address: Address) -> Entry | None:
        return next(iter(self.lookup_all([address])), None)

    def lookup_all(self, addresses: Collection[Address]) -> list[Entry]:
        subjects = list(map(_subject, addresses))
        own, children = (
            [Pattern(GRAPH, s) for s in subjects],
            [Pattern(GRAPH, None, _CHILD_OF, s) for s in subjects],
        )
        return _entries(self._store.find(own + children)) if subjects else []

    def entries(self, kind: str | None) -> list[Entry]:
        with self._store.scan([GRAPH]) as quads:
            return [entry for entry in _entries(quads) if kind in (None, entry.meta["kind"])]

    def fingerprints(self, parts: Collection[tuple[Address, str]] | None) -> dict[Triple, Address]:
        """A text for each of these concerns, or for all there are, that changes whenever the concern does."""
        if parts is None:
            with self._store.scan([GRAPH]) as quads:
                found = list(quads)
        else:
            found = self._store.find(
                [Pattern(GRAPH, _subject(address), f"<{OWN}{name}>") for address, name in parts]
            )
        return {triple: _address(split(triple)[0]) for _, triple in found}

    def create(self, entry: Entry) -> bool:
        write = Write()
        self._replace(write, None, entry)
        return write.apply_to(self._store)

    def swap(self, address: Address, name: str, expected: Concern, new: Concern) -> bool:
        write = Write(requires=[self.quad(address, name, expected)])
        self._replace_triples(
            write, address, {_triple(address, name, expected)}, {_triple(address, name, new)}
        )
        # The status holds the leases, so it cannot itself depend on one.
        if name != "status":
            lease_guard.guard(write)
        return write.apply_to(self._store)

    def swap_meta(self, address: Address, expected: dict[str, Any], new: dict[str, Any]) -> bool:
        write = Write(requires=[self.quad(address, "meta", expected | _DERIVED)])
        self._replace_triples(write, address, _meta_triples(address, expected), _meta_triples(address, new))
        return write.apply_to(self._store)

    def quad(self, address: Address, part: str, value: Any) -> Quad:
        return GRAPH, _triple(address, part, value)

    # What follows adds to a transaction of a repo's catalog, which is planned again if a condition fails.

    def register_branch(self, write: Write, address: Address, head: Commit, source_branch: str | None) -> int:
        """Returns the head's watermark. A branch takes over its address from whatever had it."""
        old, new = self.lookup(address), Entry.unborn(address, LEDGER, source_branch=source_branch)
        t = next_watermark(old.concerns["head"].v, head) if old else head.depth
        new = new.with_concerns(head=head_of(head, t))
        self._replace(write, old, new.after(old) if old else new)
        return t

    def advance_branch(
        self, write: Write, address: Address, old: Commit, old_t: int, new: Commit, steps: int = 1
    ) -> int:
        """Returns the new watermark. Nothing but the catalog moves a head, so it needs no condition."""
        t = next_watermark(old_t, new, steps)
        before, after = (
            _head_triple(address, old.id, old.hash, old_t),
            _head_triple(address, new.id, new.hash, t),
        )
        self._replace_triples(write, address, {before}, {after})
        return t

    def configure_branch(self, write: Write, old: Entry, config: Concern) -> None:
        self._replace(write, old, old.with_concerns(config=config))

    def retract(self, write: Write, addresses: Collection[Address]) -> None:
        for old in self.lookup_all(addresses):
            if not old.meta["retracted"]:
                self._replace(write, old, old.retracted())

    def within(self, repo: str) -> list[Address]:
        """The records that are not retracted and whose name is `org/repo` or begins with it."""
        found = self._store.find([Pattern(GRAPH, None, _WITHIN, literal(repo))])
        return [_address(split(triple)[0]) for _, triple in found]

    def _replace(self, write: Write, old: Entry | None, new: Entry) -> None:
        before, after = _triples(old) if old else set(), _triples(new)
        write.requires += ((GRAPH, triple) for triple in before - after)
        if old is None:
            write.requires_none.append(Pattern(GRAPH, _subject(new.address)))
        self._replace_triples(write, new.address, before, after)

    def _replace_triples(self, write: Write, address: Address, old: set[Triple], new: set[Triple]) -> None:
        write.replace(GRAPH, old, new)
        write.afterwards.append(partial(self._on_change, address))


def is_of(triple: Triple, name: str) -> bool:
    """Whether a triple of the graph belongs to a record with this name."""
    return _address(split(triple)[0]).name == name


@lru_cache(maxsize=256)
def _subject(address: Address) -> Term:
    return f"{_ADDRESS}{quote(str(address), safe=':', errors='replace')}>"


def _address(subject: Term) -> Address:
    name, _, branch = unquote(subject[len(_ADDRESS) : -1]).rpartition(":")
    return Address(name, branch)


def _triple(address: Address, part: str, value: Any) -> Triple:
    text = (
        f"[{value.v},{canonical_json(value.payload)}]"
        if isinstance(value, Concern)
        else canonical_json(value)
    )
    return f"{_subject(address)} <{OWN}{part}> {literal(text)}"


@lru_cache(maxsize=256)
def _head_triple(address: Address, commit: str, hash_: str, t: int) -> Triple:
    """What one commit inserts, the next deletes."""
    return _triple(address, "head", head_at(commit, hash_, t))


def _meta_triples(address: Address, meta: dict[str, Any]) -> set[Triple]:
    triples = {_triple(address, "meta", meta | _DERIVED)}
    if not meta["retracted"]:
        triples.add(f"{_subject(address)} {_WITHIN} {literal('/'.join(address.name.split('/')[:2]))}")
        if source := meta["source_branch"]:
            triples.add(f"{_subject(address)} {_CHILD_OF} {_subject(address._replace(branch=source))}")
    return triples


def _triples(entry: Entry) -> set[Triple]:
    concerns = {_triple(entry.address, name, concern) for name, concern in entry.concerns.items()}
    return concerns | _meta_triples(entry.address, entry.meta)


def _entries(quads: Iterable[Quad]) -> list[Entry]:
    parts: defaultdict[Term, dict[str, Any]] = defaultdict(dict)
    children: Counter[Term] = Counter()
    for subject, predicate, object_ in {split(triple) for _, triple in quads}:
        if predicate == _CHILD_OF:
            children[object_] += 1
        elif predicate != _WITHIN:
            parts[subject][predicate[len(OWN) + 1 : -1]] = json.loads(text_of(object_))
    return [
        Entry(
            _address(subject),
            found["meta"] | {"branches": children[subject]},
            {name: Concern(*found[name]) for name in UNBORN},
        )
        for subject, found in parts.items()
    ]
