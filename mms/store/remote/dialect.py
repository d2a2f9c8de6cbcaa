"""How to speak to a store that we know nothing of but the standards. A product's own subclass does better."""

import re
import tempfile
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import Any

import pyoxigraph as ox
from urllib3 import BaseHTTPResponse

from mms.batching import batches
from mms.concurrency.pacing import StepSizes
from mms.concurrency.query_limits import Limits
from mms.errors import StoreUnavailable
from mms.rdf.chunks import Chunk
from mms.rdf.results import Results, rows
from mms.rdf.sparql import Query
from mms.rdf.sparql.writing import Engine, Written
from mms.rdf.terms import Term, Triple, ntriples, term_of
from mms.settings import Endpoints
from mms.store.fixed_sparql import graph_blocks, graph_terms, quad_blocks, statement
from mms.store.interface import Graph, Quad, Unproven
from mms.store.remote import directions, dump_order
from mms.store.remote.connection import CHUNK_BYTES, Connection, Refused, Request, twice
from mms.store.remote.fuseki.corrections import Jena
from mms.store.remote.iri_escaping import escape
from mms.store.remote.json_results import empty_rows, ending_in, results_in, truth
from mms.store.remote.long_literals import Bindings
from mms.store.remote.proofs import Proof, UnprovenLate

CHECK_SECONDS = 10
"""Every request begins with a check, so this is how long a frozen store holds it up."""
READ_SECONDS = 60
WRITE_SECONDS = 300

_CUT_SHORT = ("X-SPARQL-MaxRows", "X-SQL-State")
"""Virtuoso answers 200 with the rows so far when it reaches a limit, and says so only in these headers."""
_TRIPLES_IN_AN_UPDATE = 4_000
"""Some parsers of SPARQL run out of stack soon beyond that."""
_COLUMN = re.compile(r"\?\S+")
_OWN_COLUMN = "?mms_found"


class Dialect:
    query_type = "application/sparql-query"
    update_type = "application/sparql-update"
    triples_type = "application/n-triples"
    proof_form = "proof.rq"
    load_characters = StepSizes(96 * 1024, 512 * 1024, 8 * 1024 * 1024)
    keeps_order_of_branches = False
    """Of a UNION. The standard does not ask for it, and it lets an export be passed on as it arrives."""

    def __init__(self, connection: Connection, endpoints: Endpoints, product: str, version: str = "") -> None:
        self.connection, self.endpoints = connection, endpoints
        self.product, self.version = product, version

    def holds(self, quads: Sequence[Quad]) -> bool:
        return bool(self.select(statement("holds.rq", quads=quad_blocks(quads)), timeout=CHECK_SECONDS))

    def select(
        self,
        text: str,
        proof: Proof | None = None,
        timeout: float = READ_SECONDS,
        parameters: Mapping[str, Any] | None = None,
    ) -> list[dict[str, Term]]:
        """One of our own queries. If there is a proof, the text has its branch."""

        def attempt() -> list[dict[str, Term]]:
            # The solutions get no name here, since an error would then keep them beyond this thread.
            with self.ask(text, timeout, parameters or {}, {}) as reply, ExitStack() as stack:
                return list(rows(stack.enter_context(self.results(reply, proof))))

        try:
            return twice(attempt)
        except UnprovenLate:
            raise Unproven from None

    def probe(self, text: str) -> list[dict[str, Term]] | None:
        """None if the store cannot run this query. A store that fails them all for now raises instead."""
        for _ in range(2):
            try:
                return self.select(text)
            except Refused as refusal:
                if not self.is_about_the_query(refusal):
                    raise
        return None

    def is_about_the_query(self, refusal: Refused) -> bool:
        """Stores use the same statuses for a query that they cannot run as for trouble of their own."""
        return refusal.status in (400, 500) and bool(self.select(statement("holds.rq", quads="")))

    def has_function(self, function: Term) -> bool:
        """A store that fails the query is taken to know the function, and fails the user's query if not."""
        return self.probe(statement("has-function.rq", function=function)) != []

    def scan(self, graphs: Sequence[Graph], proof: Proof) -> AbstractContextManager[Iterator[Quad]]:
        return self._quads(statement("scan-graphs.rq", graphs=graph_terms(graphs)), proof)

    @contextmanager
    def dump(self, graphs: Sequence[Graph], proof: Proof) -> Iterator[Iterator[tuple[Graph, Chunk]]]:
        branches = "\nUNION\n".join(statement("scan-graph.rq", graph=f"<{graph}>") for graph in graphs)
        if self.keeps_order_of_branches:
            with self._quads(branches, proof) as quads:
                yield dump_order.checked(graphs, quads)
            return
        with tempfile.TemporaryFile() as file:
            try:
                with self._quads(branches, proof) as quads:
                    chunks = dump_order.restored(graphs, quads, file)
            except UnprovenLate:
                raise Unproven from None
            yield chunks

    def graphs(self) -> list[Graph]:
        return [row["g"][1:-1] for row in self.select(statement("graphs-by-reading.rq"))]

    def engine(self, query: Query) -> Engine:
        """Jena's corrections are standard SPARQL, and settle what the standard leaves open."""
        return Jena(query.may_meet_rdf_12)

    @contextmanager
    def query(
        self, written: Written, default: Sequence[Graph], named: Sequence[Graph], limits: Limits, proof: Proof
    ) -> Iterator[Results]:
        """A user's query."""
        opening = written.opening
        if lacks_column := bool(proof.quads) and not _COLUMN.search(opening):
            # The proof's mark needs one.
            select = f"SELECT {_OWN_COLUMN} {{ {written.select} }}" + " LIMIT 1" * (opening == "ASK")
            written = Written(written.prologue, f"SELECT {_OWN_COLUMN}", select)
        with self.answer(written, default, named, limits, proof, {}) as reply, ExitStack() as stack:
            if lacks_column:
                count = sum(1 for _ in rows(stack.enter_context(self.results(reply, proof))))
                yield truth(count > 0) if opening == "ASK" else empty_rows(count)
            else:
                yield stack.enter_context(self.results(reply, proof))

    @contextmanager
    def answer(
        self,
        written: Written,
        default: Sequence[Graph],
        named: Sequence[Graph],
        limits: Limits,
        proof: Proof,
        headers: Mapping[str, str],
    ) -> Iterator[BaseHTTPResponse]:
        """The reply to a user's query, with its body unread."""
        group, default, named = self.placed(written, default, named)
        column = _COLUMN.search(written.opening)
        branch = proof.branch(column[0] if column else _OWN_COLUMN)
        named = list(dict.fromkeys([*named, *(graph for graph, _ in proof.quads)]))
        clauses, parameters = self.dataset(default, named)
        parameters |= self.parameters_for(limits)
        text = self.whole(written.prologue, written.opening + clauses, group, branch)
        headers = {**self.headers_for(limits), **headers}
        ask = partial(self.ask, text, limits.seconds + READ_SECONDS, parameters, headers)
        with ExitStack() as stack:
            yield twice(lambda: stack.enter_context(ask()))

    def placed(
        self, written: Written, default: Sequence[Graph], named: Sequence[Graph]
    ) -> tuple[str, Sequence[Graph], Sequence[Graph]]:
        """The group that gives the solutions, with the default and the named graphs that it needs."""
        return written.select, default, named

    def dataset(self, default: Sequence[Graph], named: Sequence[Graph]) -> tuple[str, dict[str, Any]]:
        """What confines a query to these graphs: clauses for its text, and parameters of the request."""
        return "", {"default-graph-uri": list(default), "named-graph-uri": list(named)}

    def whole(self, prologue: str, opening: str, group: str, proof: str) -> str:
        return f"{prologue}{opening} {{ {proof} {{ {group} }} }}"

    def parameters_for(self, limits: Limits) -> dict[str, Any]:
        """There is no standard one for a time-out, and `timeout` is in milliseconds to some stores."""
        return {}

    def headers_for(self, limits: Limits) -> dict[str, str]:
        return {}

    def update(self, text: str) -> None:
        """One whose effect does not depend on what else happens meanwhile."""
        self.connection.send(
            Request(self.endpoints.update, WRITE_SECONDS, self.update_type, self.encoded(text))
        )

    def update_in_turn(self, text: str) -> None:
        """One that must behave as if no other ran beside it."""
        self.update(text)

    def update_and_look(self, text: str, receipt: Quad) -> bool:
        """As `update_in_turn`. True if the reply itself shows that the store now holds the receipt."""
        self.update_in_turn(text)
        return False

    def load(self, graph: Graph, triples: list[Triple]) -> None:
        if url := self.endpoints.graphs:
            body = directions.marked(escape(ntriples(triples))).encode()
            self.post_graph(Request(url, WRITE_SECONDS, self.triples_type, body, {"graph": graph}))
            return
        for batch in batches(triples, _TRIPLES_IN_AN_UPDATE):
            blocks = graph_blocks((bindings := Bindings()).shorten({graph: batch}))
            name = "load-long.ru" if bindings.text() else "load.ru"
            self.update(statement(name, insertions=blocks, bindings=bindings.text()))

    def post_graph(self, request: Request) -> None:
        self.connection.send(request)

    def encoded(self, sparql: str) -> bytes:
        return directions.marked(escape(sparql)).encode()

    def ask(
        self, text: str, timeout: float, parameters: Mapping[str, Any], headers: Mapping[str, str]
    ) -> AbstractContextManager[BaseHTTPResponse]:
        """The reply to a query, with its body unread."""
        return self.connection.open(
            Request(self.endpoints.query, timeout, self.query_type, self.encoded(text), parameters, headers)
        )

    def results(self, reply: BaseHTTPResponse, proof: Proof | None = None) -> AbstractContextManager[Results]:
        if header := next((name for name in _CUT_SHORT if name in reply.headers), None):
            raise StoreUnavailable(
                f"the store cut its answer short ({header}: {reply.headers[header][:100]})"
            )
        body = self.body(reply)
        return results_in(self.pieces(proof.checked(body, b'"bindings"') if proof else body))

    def body(self, reply: BaseHTTPResponse) -> Iterator[bytes]:
        return reply.stream(CHUNK_BYTES)

    def pieces(self, body: Iterator[bytes]) -> Iterator[bytes]:
        """Some stores write all their JSON on one line."""
        return ending_in(b"}", body)

    @contextmanager
    def _quads(self, branches: str, proof: Proof) -> Iterator[Iterator[Quad]]:
        text = statement("scan.rq", proof=proof.branch("?o"), branches=branches)
        with ExitStack() as stack:
            reply = twice(lambda: stack.enter_context(self.ask(text, READ_SECONDS, {}, {})))
            solutions = stack.enter_context(self.results(reply, proof))
            assert isinstance(solutions, ox.QuerySolutions)
            quads = _up_to_the_end(solutions)
            del solutions
            try:
                yield quads
            finally:
                quads.close()


def _up_to_the_end(solutions: ox.QuerySolutions) -> Generator[Quad]:
    has_ended = False
    for g, s, p, o in solutions:
        if g is None:
            has_ended = True
        else:
            yield g.value, f"{s} {p} {term_of(o)}"
    if not has_ended:
        raise StoreUnavailable("the store cut its answer short, as by a limit on the number of results")
