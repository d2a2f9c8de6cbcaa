"""The headers that the classes in deploy/fuseki heed. Any other store ignores them."""

from collections.abc import Mapping, Sequence
from urllib.parse import quote

from mms.concurrency.query_limits import Limits
from mms.store.interface import Quad
from mms.store.remote.iri_escaping import escape

_LONGEST = 4_000
"""Servers and proxies refuse headers of about twice this length."""


def for_query(limits: Limits) -> dict[str, str]:
    return {"MMS-Memory": str(limits.memory)}


def for_proof(quads: Sequence[Quad]) -> dict[str, str]:
    """Empty if there are too many."""
    return _with_quads("MMS-Proof", quads)


def for_check(quads: Sequence[Quad]) -> dict[str, str]:
    """Spares the store the query that asks the same."""
    return _with_quads("MMS-Only-Proof", quads)


def verdict(headers: Mapping[str, str]) -> bool | None:
    """Whether the store holds the quads of the request's header. None if it has not looked."""
    return {"true": True, "false": False}.get(headers.get("MMS-Proven", ""))


def _with_quads(name: str, quads: Sequence[Quad]) -> dict[str, str]:
    text = quote(escape(" ".join(f"<{graph}> {triple}" for graph, triple in quads)), safe=' <>"/:#')
    return {name: text} if 0 < len(text) <= _LONGEST else {}
