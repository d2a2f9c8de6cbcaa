"""A SPARQL 1.1 store over HTTP, which any number of service processes may share."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache, lru_cache, partial

from mms.batching import batches
from mms.concurrency import pacing
from mms.concurrency.query_limits import Limits
from mms.errors import BadSparql, NotAllowed, OutcomeUnknown, QueryTimeout, StoreUnavailable
from mms.rdf.chunks import Chunk
from mms.rdf.results import Results
from mms.rdf.sparql import Query
from mms.rdf.sparql.writing import Written, write_query
from mms.rdf.terms import Term, Triple, is_rdf_12, text_of
from mms.settings import Endpoints, Settings
from mms.store.fixed_sparql import graph_terms, statement
from mms.store.interface import Graph, Pattern, Quad, Unproven, Write
from mms.store.premises import assuming, premises
from mms.store.remote.connection import Connection, Refused, twice
from mms.store.remote.long_literals import expression, is_long
from mms.store.remote.proofs import Proof
from mms.store.remote.receipts import RECEIPTS, Receipts
from mms.store.remote.recognition import recognise

_DROP_TRIPLES = pacing.StepSizes(500, 2_500, 10_000)
_GRAPHS_AT_ONCE = 200
_PLACE = re.compile(r",? *(?:at )?\[?[Ll]ine:? \d+, col(?:umn|:) +\d+ *\]?:?")
"""In the text that the store got, and so of no use to the user."""


class RemoteStore:
    is_shared = True
    heeds_premises = True

    def __init__(
        self, store: str | Endpoints, settings: Settings | None = None, receipts: Graph = RECEIPTS
    ) -> None:
        """It sends nothing yet, since the store may come up later."""
        settings = settings or Settings()
        self.urls = store
        urls = [store] if isinstance(store, str) else list(filter(None, store))
        self._connection = Connection(urls, settings.store_access)
        self.dialect = cache(partial(recognise, self._connection, store))
        self._receipts = Receipts(self.dialect, settings.failover_wait, receipts)
        self._has_function = lru_cache(maxsize=256)(self._probe_function)
        self._has_rdf_12 = cache(lambda: bool(self.dialect().probe(statement("has-rdf-12.rq"))))

    @property
    def wear(self) -> int:
        """Write transactions that have not been counted towards a compaction yet."""
        return self._receipts.updates

    @wear.setter
    def wear(self, count: int) -> None:
        self._receipts.updates = count

    def holds(self, quads: Sequence[Quad]) -> bool:
        return self.dialect().holds([*quads, *premises()])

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
        found = self._select("find.rq", branches="\nUNION\n".join(branches)) if branches else []
        return [(row["g"][1:-1], f"{row['s']} {row['p']} {row['o']}") for row in found]

    def sample(self, graph: Graph, predicate: Term, most: int) -> list[Triple]:
        found = self._select("sample.rq", graph=f"<{graph}>", predicate=predicate, most=str(most))
        return [f"{row['s']} {predicate} {row['o']}" for row in found]

    def scan(self, graphs: Sequence[Graph]) -> AbstractContextManager[Iterator[Quad]]:
        return self.dialect().scan(graphs, self._proof())

    def dump(self, graphs: Sequence[Graph]) -> AbstractContextManager[Iterator[tuple[Graph, Chunk]]]:
        return self.dialect().dump(graphs, self._proof())

    def select(self, text: str) -> list[dict[str, Term]]:
        return self.dialect().select(text)

    def _select(self, name: str, **terms: str) -> list[dict[str, Term]]:
        proof = self._proof()
        return self.dialect().select(statement(name, proof=proof.branch("?o"), **terms), proof)

    def _proof(self, quads: Sequence[Quad] = ()) -> Proof:
        return Proof([*quads, *premises()], self.dialect().proof_form)

    @contextmanager
    def query(
        self, query: Query, graphs: Sequence[Graph], limits: Limits, proof: Sequence[Quad] = ()
    ) -> Iterator[Results]:
        dialect, whole_proof = self.dialect(), self._proof(proof)
        answer = dialect.query(self._written(query), graphs, query.store_graphs, limits, whole_proof)
        try:
            with ExitStack() as stack:
                yield stack.enter_context(answer)
        except QueryTimeout:
            raise limits.out_of_time() from None
        except Refused as refusal:
            if dialect.is_about_the_query(refusal):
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
        return write_query(query, self.dialect().engine(query))

    def require_rdf_12(self) -> None:
        if not self._has_rdf_12():
            raise NotAllowed(
                "the store has no RDF 1.2, so it cannot take triple terms, annotations or text direction",
                hint="Nothing was changed. The embedded store has them, and so has Fuseki from 5.6.0 on.",
            )

    def _probe_function(self, function: Term) -> bool:
        return self.dialect().has_function(function)

    def write(self, write: Write) -> bool:
        with self._receipts.writing(write) as receipt:
            return receipt is not None

    @contextmanager
    def caught_up(self) -> Iterator[None]:
        with ExitStack() as stack:
            try:
                receipt = stack.enter_context(self._receipts.writing(Write()))
            except OutcomeUnknown as cause:
                raise StoreUnavailable(
                    f"the store's answers may be out of date: {cause.__cause__}"
                ) from cause
            if receipt is None:
                raise StoreUnavailable("the store has lost a write that it acknowledged")
            try:
                with assuming([receipt]):
                    yield
            except Unproven:
                if self.dialect().holds([receipt]) and premises():
                    raise
                raise StoreUnavailable("the store's answers lag behind its writes") from None

    def load(self, graph: Graph, triples: Iterable[Triple]) -> None:
        for batch in _batches_by_length(triples, self.dialect().load_characters.one_by_one()):
            self._step(partial(self.dialect().load, graph, batch))

    def drop(self, graphs: Sequence[Graph]) -> None:
        steps = _DROP_TRIPLES.one_by_one()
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
        return self.dialect().graphs()

    def close(self) -> None:
        self._connection.close()

    def _drop_at_once(self, graphs: list[Term]) -> None:
        if graphs:
            self._update(" ;\n".join(statement("drop.ru", graph=graph) for graph in graphs))

    def _update(self, text: str) -> None:
        self._step(partial(self.dialect().update, text))

    def _step(self, work: Callable[[], None]) -> None:
        with pacing.step():
            twice(work)
            self.wear += 1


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
