"""How to speak to Fuseki, with or without the classes of deploy/fuseki."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from urllib3 import BaseHTTPResponse

from mms.concurrency.query_limits import Limits
from mms.errors import StoreUnavailable
from mms.rdf.chunks import Chunk
from mms.rdf.results import TSV, Results, rows
from mms.rdf.sparql.writing import Written
from mms.store.fixed_sparql import quad_blocks, statement
from mms.store.interface import Graph, Quad, Unproven
from mms.store.remote import directions
from mms.store.remote.connection import Refused, Request, twice
from mms.store.remote.dialect import CHECK_SECONDS, READ_SECONDS, WRITE_SECONDS, Dialect
from mms.store.remote.fuseki import dumping, own_headers
from mms.store.remote.fuseki.compaction import CompactionFailed, compact
from mms.store.remote.fuseki.notices import OverMemoryLimit, check_not_cancelled, without_notices
from mms.store.remote.fuseki.prefixed_iris import with_prefixes
from mms.store.remote.iri_escaping import escape
from mms.store.remote.json_results import ending_in
from mms.store.remote.proofs import Proof


class Fuseki(Dialect):
    load_characters = Dialect.load_characters._replace(alone=32 * 1024 * 1024)
    """Each transaction of a load copies most pages of the indexes that those before it have written."""
    _heeds_headers = False
    """Whether it did at the last check."""

    def holds(self, quads: Sequence[Quad]) -> bool:
        text, headers = statement("holds.rq", quads=quad_blocks(quads)), own_headers.for_check(quads)

        def attempt() -> bool:
            with self.ask(text, CHECK_SECONDS, {}, headers) as reply, ExitStack() as stack:
                verdict = own_headers.verdict(reply.headers)
                if headers:
                    self._heeds_headers = verdict is not None
                return (
                    bool(list(rows(stack.enter_context(self.results(reply))))) if verdict is None else verdict
                )

        return twice(attempt)

    @contextmanager
    def dump(self, graphs: Sequence[Graph], proof: Proof) -> Iterator[Iterator[tuple[Graph, Chunk]]]:
        ask = partial(self.ask, dumping.dump_query(graphs, proof), READ_SECONDS, {}, {"Accept": TSV})
        with ExitStack() as stack:
            reply = twice(lambda: stack.enter_context(ask()))
            yield dumping.chunks(graphs, proof.checked(reply.stream(dumping.READ_BYTES), b"\n"))

    @contextmanager
    def query(
        self, written: Written, default: Sequence[Graph], named: Sequence[Graph], limits: Limits, proof: Proof
    ) -> Iterator[Results]:
        header = own_headers.for_proof(proof.quads) if self._heeds_headers else {}
        try:
            with ExitStack() as stack:
                if not header:
                    yield stack.enter_context(super().query(written, default, named, limits, proof))
                    return
                reply = stack.enter_context(self.answer(written, default, named, limits, Proof(()), header))
                if (verdict := own_headers.verdict(reply.headers)) is None:
                    self._heeds_headers = False
                    raise StoreUnavailable("the store has stopped heeding the header MMS-Proof")
                if not verdict:
                    raise Unproven
                yield stack.enter_context(self.results(reply))
        except OverMemoryLimit:
            raise limits.out_of_memory() from None

    def update_and_look(self, text: str, receipt: Quad) -> bool:
        body, headers = self.encoded(text), own_headers.for_proof([receipt])
        request = Request(self.endpoints.update, WRITE_SECONDS, self.update_type, body, headers=headers)
        with self.connection.open(request) as reply:
            reply.read()
            return bool(own_headers.verdict(reply.headers))

    def graphs(self) -> list[Graph]:
        return [row["g"][1:-1] for row in self.select(statement("graphs.rq"))]

    def placed(
        self, written: Written, default: Sequence[Graph], named: Sequence[Graph]
    ) -> tuple[str, Sequence[Graph], Sequence[Graph]]:
        """A plain Fuseki joins three times as fast within a named graph as in a request's default graph."""
        if len(default) != 1:
            return written.select, default, named
        return f"GRAPH <{default[0]}> {{ {written.select} }}", (), [*default, *named]

    def whole(self, prologue: str, opening: str, group: str, proof: str) -> str:
        """Jena 5 cannot be stopped while it plans, and plans a branch of a UNION only once the query runs."""
        return f"{prologue}{opening} {{ {proof} {{ {group} }} UNION {{ FILTER(false) }} }}"

    def parameters_for(self, limits: Limits) -> dict[str, Any]:
        return {"timeout": math.ceil(limits.seconds)}

    def headers_for(self, limits: Limits) -> dict[str, str]:
        return own_headers.for_query(limits)

    def encoded(self, sparql: str) -> bytes:
        return with_prefixes(directions.marked(escape(sparql))).encode()

    @contextmanager
    def ask(
        self, text: str, timeout: float, parameters: Mapping[str, Any], headers: Mapping[str, str]
    ) -> Iterator[BaseHTTPResponse]:
        with ExitStack() as stack:
            try:
                reply = stack.enter_context(super().ask(text, timeout, parameters, headers))
            except Refused as refusal:
                check_not_cancelled(refusal.message.encode())
                raise
            yield reply

    def pieces(self, body: Iterator[bytes]) -> Iterator[bytes]:
        return without_notices(ending_in(b"\n", body))

    def has_pinned_reads(self) -> bool:
        return bool(self.probe(statement("pinned-reads.rq")))

    def compact(self) -> None:
        if not self.has_pinned_reads():
            raise CompactionFailed(
                "the store is not a Fuseki with PinnedReads, so a compaction could spoil the reads under way;"
                " MMS_COMPACT_AFTER=0 stops asking for it"
            )
        compact(self.connection, self.endpoints.update)
