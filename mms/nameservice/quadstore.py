"""The nameservice in the service's own store, so that a head moves in its commit's transaction.

Each part of a record is one triple, `<address> <part> "JSON"`, so parts change independently. A branch's
meta and head are changed only within transactions of its repo's catalog, whose version guards them.
"""

import json
from typing import Any
from urllib.parse import quote

from mms.model.commit import Commit
from mms.model.ids import now
from mms.model.mapping import OWN
from mms.nameservice.records import UNBORN, Address, Concern, Entry, head_of
from mms.rdf.terms import Term, Triple, literal, split, text_of
from mms.store.interface import Pattern, Store, Write

GRAPH = OWN + "nameservice"


class Nameservice:
    def __init__(self, store: Store) -> None:
        self._store = store

    def lookup(self, address: Address) -> Entry | None:
        found = self._store.find([Pattern(GRAPH, _subject(address))])
        triples = (split(triple) for _, triple in found)
        parts = {predicate[len(OWN) + 1 : -1]: json.loads(text_of(value)) for _, predicate, value in triples}
        if "meta" not in parts:
            return None
        return Entry(address, parts["meta"], {name: Concern(*parts[name]) for name in UNBORN})

    def register(self, write: Write, address: Address, head: Commit, source_branch: str | None) -> int:
        """Begin a branch's record, or revive it with higher watermarks. Returns the head's."""
        meta = {
            "kind": "ledger",
            "retracted": False,
            "created_at": now() // 1000,
            "source_branch": source_branch,
        }
        old = self.lookup(address)
        t = max(old.concerns["head"].v + 1, head.depth) if old else head.depth
        concerns = UNBORN | {"head": head_of(head, t)}
        if old:
            for name in ("index", "config"):
                concerns[name] = Concern(old.concerns[name].v, None)
            concerns["status"] = Concern(old.concerns["status"].v + 1, UNBORN["status"].payload)
        write.replace(GRAPH, _triples(old), _triples(Entry(address, meta, concerns)))
        return t

    def advance(self, write: Write, address: Address, old: Commit, old_t: int, new: Commit) -> int:
        """Move a branch's head. Returns its new watermark."""
        t = max(old_t + 1, new.depth)
        before, after = (_triple(address, "head", head) for head in (head_of(old, old_t), head_of(new, t)))
        write.replace(GRAPH, {before}, {after})
        return t

    def retract(self, write: Write, address: Address) -> None:
        if old := self.lookup(address):
            status = Concern(
                old.concerns["status"].v + 1, {"state": "retracted", "retracted_at": now() // 1000}
            )
            new = Entry(address, old.meta | {"retracted": True}, old.concerns | {"status": status})
            write.replace(GRAPH, _triples(old), _triples(new))


def _subject(address: Address) -> Term:
    return f"<{OWN}address:{quote(str(address), safe=':', errors='replace')}>"


def _triple(address: Address, part: str, value: Any) -> Triple:
    return f"{_subject(address)} <{OWN}{part}> {literal(json.dumps(value, sort_keys=True))}"


def _triples(entry: Entry | None) -> set[Triple]:
    if entry is None:
        return set()
    parts = {"meta": entry.meta, **entry.concerns}
    return {_triple(entry.address, part, value) for part, value in parts.items()}
