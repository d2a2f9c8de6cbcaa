"""A SPARQL 1.1 store over HTTP, which any number of service processes may share."""

import math
import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache, partial
from typing import TypeVar

import pyoxigraph as ox
from urllib3 import BaseHTTPResponse

from mms.batching import batches
from mms.concurrency.query_limits import Limits
from mms.errors import BadSparql, NotAllowed, OutcomeUnknown, QueryTimeout, StoreUnavailable
from mms.model.clock import now
from mms.model.ids import new_key
from mms.model.rdf_mapping import OWN
from mms.rdf.chunks import Chunk
from mms.rdf.results import TSV, Results, rows
from mms.rdf.sparql import Query
from mms.rdf.sparql.writing import Written, write_query
from mms.rdf.terms import Term, Triple, is_rdf_12, ntriples, term_of, text_of
from mms.settings import Endpoints
from mms.store.fixed_sparql import graph_blocks, graph_terms, statement
from mms.store.fuseki import dumping, own_headers
from mms.store.fuseki.compaction import CompactionFailed, compact
from mms.store.fuseki.connection import Connection, NotSent, OverMemoryLimit, Refused, Silent, results_in
from mms.store.fuseki.corrections import Jena, interruptible
from mms.store.fuseki.long_literals import Bindings, expression, is_long
from mms.store.interface import Graph, Pattern, Quad, Unproven, Write

RECEIPTS = OWN + "receipts"

_CHECK_SECONDS = 10
"""Every request begins with a check, so this is how long a frozen store holds it up."""
_READ_SECONDS = 60
_WRITE_SECONDS = 300
_RETRY_PAUSES = (0.0, 0.1, 0.5, 1.5)
_LOAD_CHARACTERS = 512 * 1024, 8 * 1024 * 1024
_DROP_TRIPLES = 2_500, 10_000
_BUSY_SECONDS = 0.5
_GRAPHS_AT_ONCE = 200
_RECEIPT_MILLISECONDS = 24 * 3600 * 1000
_PLACE = re.compile(r",? *(?:at )?\[?[Ll]ine:? \d+, col(?:umn|:) +\d+ *\]?:?")
"""In the text that the store got, and so of no use to the user."""

T = TypeVar("T")


class RemoteStore:
    is_shared = True

    def __init__(self, url: str | Endpoints) -> None:
        self._endpoints = Endpoints(url, url, url) if isinstance(url, str) else url
        self._connection = Connection(self._endpoints)
        self._idle_writers: list[str] = []
        self._busy_until = 0.0
        self._has_function = lru_cache(maxsize=256)(self._probe_function)
        self._has_rdf_12 = cache(self._probe_rdf_12)
        self.wear = 0
        """Write transactions that have not been counted towards a compaction yet."""

    def holds(self, quads: Sequence[Quad]) -> bool:
        text, headers = statement("holds.rq", quads=_blocks(quads)), own_headers.for_check(quads)

        def attempt() -> bool:
            with self._connection.ask(text, _CHECK_SECONDS, {}, headers) as reply, ExitStack() as stack:
                if (verdict := own_headers.verdict(reply.headers)) is not None:
                    return verdict
                return bool(list(rows(stack.enter_context(results_in(reply)))))

        return _twice(attempt)

    def find(self, patterns: Sequence[Pattern]) -> list[Quad]:
        if any(is_rdf_12(pattern.object) for pattern in patterns if pattern.object):
            self.require_rdf_12()
        branches: list[str] = []
        rows_of: defaultdict[tuple[Graph, str], list[str]] = defaultdict(list)
        for graph, subject, predicate, object_ in patterns:
            if subject and predicate and object_ and is_long(object_):
                terms = {"subject": subject, "predicate": predicate, "object": expression(object_)}
                branches.append(statement("find-long.rq", graph=f"<{graph}>", **terms))
            else:
                given = {n: term for n, term in (("?s", subject), ("?p", predicate), ("?o", object_)) if term}
                rows_of[graph, " ".join(given)].append(" ".join(given.values()))
        # Most lookups ask several graphs the same, and Jena's time goes by the length of the text.
        graphs_of: defaultdict[tuple[str, str], list[Graph]] = defaultdict(list)
        for (graph, names), lines in rows_of.items():
            graphs_of[names, "\n".join(f"({line})" for line in lines)].append(graph)
        for (names, text), graphs in graphs_of.items():
            branches.append(statement("find-given.rq", graphs=graph_terms(graphs), names=names, rows=text))
        found = self.select(statement("find.rq", branches="\nUNION\n".join(branches))) if branches else []
        return [(row["g"][1:-1], f"{row['s']} {row['p']} {row['o']}") for row in found]

    def sample(self, graph: Graph, predicate: Term, most: int) -> list[Triple]:
        found = self.select(statement("sample.rq", graph=f"<{graph}>", predicate=predicate, most=str(most)))
        return [f"{row['s']} {predicate} {row['o']}" for row in found]

    @contextmanager
    def scan(self, graphs: Sequence[Graph]) -> Iterator[Iterator[Quad]]:
        text = statement("scan.rq", graphs=graph_terms(graphs))
        with self._query(text, _READ_SECONDS, {}) as solutions:
            assert isinstance(solutions, ox.QuerySolutions)
            quads = ((g.value, f"{s} {p} {term_of(o)}") for g, s, p, o in solutions)
            del solutions
            try:
                yield quads
            finally:
                quads.close()

    @contextmanager
    def dump(self, graphs: Sequence[Graph]) -> Iterator[Iterator[tuple[Graph, Chunk]]]:
        ask = partial(self._connection.ask, dumping.dump_query(graphs), _READ_SECONDS, {}, {"Accept": TSV})
        with ExitStack() as stack:
            reply = _twice(lambda: stack.enter_context(ask()))
            yield dumping.chunks(graphs, reply.stream(dumping.READ_BYTES))

    def select(self, text: str) -> list[dict[str, Term]]:
        def attempt() -> list[dict[str, Term]]:
            # The solutions get no name here, since an error would then keep them beyond this thread.
            with ExitStack() as stack:
                return list(rows(stack.enter_context(self._connection.query(text, _READ_SECONDS, {}))))

        return _twice(attempt)

    @contextmanager
    def query(
        self, query: Query, graphs: Sequence[Graph], limits: Limits, proof: Sequence[Quad] = ()
    ) -> Iterator[Results]:
        with self._answer(query, graphs, limits, proof) as reply, ExitStack() as stack:
            yield stack.enter_context(results_in(reply))

    @contextmanager
    def _answer(
        self, query: Query, graphs: Sequence[Graph], limits: Limits, proof: Sequence[Quad]
    ) -> Iterator[BaseHTTPResponse]:
        # A plain Fuseki joins three times as fast within a named graph as in the default graph of a request.
        only = graphs[0] if len(graphs) == 1 else None
        text = interruptible(self._written(query), only)
        default, named = ([], [only]) if only else (list(graphs), [])
        # Fuseki counts whole seconds.
        parameters = {
            "default-graph-uri": default,
            "named-graph-uri": list(dict.fromkeys([*named, *query.store_graphs])),
            "timeout": math.ceil(limits.seconds),
        }
        headers = own_headers.for_query(limits, proof)
        ask = partial(self._connection.ask, text, limits.seconds + _READ_SECONDS, parameters, headers)
        try:
            with ExitStack() as stack:
                reply = _twice(lambda: stack.enter_context(ask()))
                verdict = own_headers.verdict(reply.headers)
                if proof and not (self.holds(proof) if verdict is None else verdict):
                    raise Unproven
                yield reply
        except OverMemoryLimit:
            raise limits.out_of_memory() from None
        except QueryTimeout:
            raise limits.out_of_time() from None
        except Refused as refusal:
            if refusal.status in (400, 500):
                cause = _PLACE.sub("", refusal.message[:300]).strip()
                raise BadSparql(f"the store cannot run the query: {cause}") from None
            raise

    def engine_text(self, query: Query) -> str:
        return self._written(query).text

    def _written(self, query: Query) -> Written:
        for function in query.functions:
            if not self._has_function(function):
                raise query.lacking(function)
        if query.may_meet_rdf_12:
            self.require_rdf_12()
        return write_query(query, Jena(query.may_meet_rdf_12))

    def require_rdf_12(self) -> None:
        if not self._has_rdf_12():
            raise NotAllowed(
                "the store has no RDF 1.2, so it cannot take triple terms, annotations or text direction",
                hint="Nothing was changed. The embedded store has them, and so has Fuseki from 5.6.0 on.",
            )

    def _probe_rdf_12(self) -> bool:
        try:
            return bool(self.select(statement("has-rdf-12.rq")))
        except Refused as refusal:
            if refusal.status in (400, 500):
                return False
            raise

    def _probe_function(self, function: Term) -> bool:
        try:
            return bool(self.select(statement("has-function.rq", function=function)))
        except Refused as refusal:
            if refusal.status in (400, 500):
                return True
            raise

    def write(self, write: Write) -> bool:
        """SPARQL answers success when a condition fails, so the update leaves a receipt to look for.

        Each concurrent write has a writer's name of its own, whose one receipt only that name replaces.
        """
        self._busy_until = time.monotonic() + _WRITE_SECONDS
        writer = self._take_writer()
        receipt = f'"{now()} {new_key()}"'
        bindings = Bindings()
        text = statement(
            "write.ru",
            conditions=_blocks(write.requires),
            absences="\n".join(
                statement("absent.rq", graph=f"<{graph}>", subject=subject or "?s")
                for graph, subject, _, _ in write.requires_none
            ),
            deletions=graph_blocks(bindings.shorten(write.deletions)),
            insertions=graph_blocks(bindings.shorten(write.insertions)),
            bindings=bindings.text(),
            writer=writer,
            receipt=receipt,
        )
        is_applied = self._send_until_known(text, (RECEIPTS, f"{writer} <{OWN}receipt> {receipt}"))
        # After a failure the name is not used again: the update may yet arrive, and replace its receipt.
        self._idle_writers.append(writer)
        self._busy_until = time.monotonic() + _BUSY_SECONDS
        self.wear += 1
        return is_applied

    def load(self, graph: Graph, triples: Iterable[Triple]) -> None:
        for batch in _batches_by_length(triples, self._steps(*_LOAD_CHARACTERS)):
            self._send("application/n-triples", ntriples(batch), graph=graph)

    def drop(self, graphs: Sequence[Graph]) -> None:
        steps = self._steps(*_DROP_TRIPLES)
        for batch in batches(graphs, _GRAPHS_AT_ONCE):
            counts = self.select(statement("count.rq", graphs=graph_terms(batch)))
            small: list[Term] = []
            room = next(steps)
            for row in (row for row in counts if row.get("g")):
                rest = int(text_of(row["n"]))
                if rest > room:
                    self._drop_at_once(small)
                    small = []
                    while rest > (room := next(steps)):
                        self._update(statement("drop-part.ru", graph=row["g"], limit=str(room)))
                        rest -= room
                small.append(row["g"])
                room -= rest
            self._drop_at_once(small)

    def graphs(self) -> list[Graph]:
        return [row["g"][1:-1] for row in self.select(statement("graphs.rq"))]

    def compact(self) -> None:
        if not self._has_pinned_reads():
            raise CompactionFailed(
                "the store is not a Fuseki with PinnedReads, so a compaction could spoil the reads under way;"
                " MMS_COMPACT_AFTER=0 stops asking for it"
            )
        compact(self._endpoints.update)

    def close(self) -> None:
        self._connection.close()

    def _has_pinned_reads(self) -> bool:
        try:
            return bool(self.select(statement("pinned-reads.rq")))
        except Refused as refusal:
            # Other stores may refuse a function that they do not know.
            if refusal.status in (400, 500):
                return False
            raise

    def _steps(self, small: int, large: int) -> Iterator[int]:
        """The sizes of the steps of bulk work. TDB2 has one writer, so they are small while others write."""
        while True:
            yield small if time.monotonic() < self._busy_until else large

    def _drop_at_once(self, graphs: list[Term]) -> None:
        if graphs:
            self._update(" ;\n".join(statement("drop.ru", graph=graph) for graph in graphs))

    def _take_writer(self) -> Term:
        try:
            return self._idle_writers.pop()
        except IndexError:
            # A new name is rare, which makes this the moment to forget those of processes long gone.
            self._update(statement("forget-receipts.ru", before=f'"{now() - _RECEIPT_MILLISECONDS}"'))
            return f"<{OWN}writer:{new_key()}>"

    def _send_until_known(self, update: str, receipt: Quad) -> bool:
        """Only an update that was answered proves, by a missing receipt, that no copy is on its way."""
        failure: StoreUnavailable | None = None
        for pause in _RETRY_PAUSES:
            time.sleep(pause)
            is_answered = False
            try:
                self._connection.send("application/sparql-update", update, _WRITE_SECONDS)
                is_answered = True
                return self.holds([receipt])
            except StoreUnavailable as cause:
                if failure is None and not is_answered and isinstance(cause, NotSent):
                    raise
                failure = cause
        raise OutcomeUnknown(f"the store did not confirm the change: {failure}") from failure

    def _update(self, text: str) -> None:
        self._send("application/sparql-update", text)

    def _send(self, media_type: str, text: str, **parameters: str) -> None:
        _twice(lambda: self._connection.send(media_type, text, _WRITE_SECONDS, **parameters))
        self.wear += 1

    @contextmanager
    def _query(self, text: str, timeout: float, parameters: dict[str, object]) -> Iterator[Results]:
        with ExitStack() as stack:
            yield _twice(lambda: stack.enter_context(self._connection.query(text, timeout, parameters)))


def _twice(attempt: Callable[[], T]) -> T:
    """Repeat a harmless request once: a pooled connection may have been closed while it lay idle."""
    try:
        return attempt()
    except (Refused, Silent):
        raise
    except StoreUnavailable:
        return attempt()


def _blocks(quads: Iterable[Quad]) -> str:
    return "".join(graph_blocks({graph: [triple]}) for graph, triple in quads)


def _batches_by_length(triples: Iterable[Triple], lengths: Iterator[int]) -> Iterator[list[Triple]]:
    batch: list[Triple] = []
    room = next(lengths)
    for triple in triples:
        batch.append(triple)
        room -= len(triple)
        if room <= 0:
            yield batch
            batch, room = [], next(lengths)
    if batch:
        yield batch
