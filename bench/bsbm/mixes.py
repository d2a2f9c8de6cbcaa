"""BSBM's query mixes on a branch, against the same store on its own behind its own HTTP server."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import mean
from typing import TypeAlias

import pyoxigraph as ox

from bench.answers import check_equal
from bench.bsbm.programs import Endpoint, Form, Request, driver, generate
from bench.contenders.protocol import Mms
from bench.contenders.starting import OURS, started
from bench.contenders.wire import N_TRIPLES, Wire
from bench.report import Figure
from bench.turns import take_turns
from tests.support.stores import start_store

Mix: TypeAlias = list[Request]

_WARMING_MIXES, _WARMING_SECONDS = 100, 12
_MIXES, _SECONDS = 50, 8
_INSERTS_IN_A_MIX = 2


def run(kind: str, folder: Path, products: int) -> Iterator[Figure]:
    dataset = generate(folder, products, _MIXES * _INSERTS_IN_A_MIX)
    with ExitStack() as stack:
        bare = _bare_store(stack, kind, folder, dataset)
        ours = stack.enter_context(started(OURS[kind], folder, MMS_COMPACT_AFTER=0))
        assert isinstance(ours, Mms)
        ours.load(dataset)
        master = f"{ours.server.url}{ours.repo}/branches/master"
        endpoints = [bare, Endpoint(f"{master}/query", f"{master}/update")]

        with driver(folder, "explore", endpoints) as mix:
            _in_turns(mix, endpoints, _WARMING_MIXES, _WARMING_SECONDS)
            explored = _in_turns(mix, endpoints, _MIXES, _SECONDS)
        name = f"query mixes per hour, at {products:,} products, against the bare store over HTTP"
        yield figure(f"BSBM explore: {name}", *explored, 0.5 if ours.server.store else 1)
        with driver(folder, "exploreAndUpdate", endpoints) as mix:
            updated = _in_turns(mix, endpoints, _MIXES, _SECONDS)
        sizes = (Wire(urls.queries).select("", "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }") for urls in endpoints)
        check_equal(sizes, "the number of triples after the updates")
        yield figure(f"BSBM explore and update: {name}", *updated, None)


def figure(name: str, bare: Sequence[Mix], ours: Sequence[Mix], least: float | None) -> Figure:
    """As BSBM defines it, from the sum of the times that its driver took."""
    theirs, own = (3600 / mean(map(_seconds, mixes)) for mixes in (bare, ours))
    their_means = _means(bare)
    each = ", ".join(f"{query} {ms:.1f}/{their_means[query]:.1f}" for query, ms in _means(ours).items())
    measured = f"{own:,.0f} against {theirs:,.0f}; {len(ours)} mixes; mean ms, ours/bare: {each}"
    return Figure(name, measured, own / theirs, least, "x", is_least=True)


def check_counts(bare: Mix, ours: Mix) -> None:
    rows = ([(sent.text, sent.results) for sent in mix if sent.form == Form.SELECT] for mix in (bare, ours))
    for (text, theirs), own in zip(*rows, strict=True):
        assert own == (text, theirs), f"{own[1]} rows and not {theirs}, for {own[0]}"


def _bare_store(stack: ExitStack, kind: str, folder: Path, dataset: Path) -> Endpoint:
    """It has the dataset in its default graph."""
    store = start_store(folder / "bare", "oxigraph" if kind == "embedded" else kind, fast_start=False)
    stack.callback(store.stop)
    if kind == "fuseki":
        Wire(store.url).upload("?default", dataset)
        return Endpoint(store.url, store.url)
    origin = store.url.removesuffix("/query")
    Wire(origin).upload("/store?default&no_transaction", dataset)
    return Endpoint(store.url, f"{origin}/update")


def _in_turns(
    mix: Callable[[int], Mix], endpoints: Sequence[Endpoint], most: int, budget: float
) -> tuple[list[Mix], list[Mix]]:
    bare, ours = taken = [], []

    def turn(side: int, _: int) -> float:
        taken[side].append(mix(side))
        if len(bare) == len(ours):
            check_counts(bare[-1], ours[-1])
            _check_graphs(ours[-1], endpoints)
        return _seconds(taken[side][-1])

    take_turns(range(len(endpoints)), turn, range(most), budget)
    return taken


def _check_graphs(mix: Mix, endpoints: Sequence[Endpoint]) -> None:
    """The driver counts only the bytes of a graph, so one query of each such form is asked again."""
    for text in {
        sent.form: sent.text for sent in mix if sent.form in (Form.DESCRIBE, Form.CONSTRUCT)
    }.values():
        graphs = (Wire(urls.queries).results("", text, N_TRIPLES) for urls in endpoints)
        theirs, own = (len(set(ox.parse(graph, ox.RdfFormat.N_TRIPLES))) for graph in graphs)
        assert own == theirs, f"{own} triples and not {theirs}, for {text}"


def _seconds(mix: Mix) -> float:
    return sum(sent.seconds for sent in mix)


def _means(mixes: Sequence[Mix]) -> dict[str, float]:
    """In milliseconds. Where a mix has updates, the driver numbers them before the queries."""
    updates = len({sent.number for sent in mixes[0] if sent.form == Form.UPDATE})
    times = defaultdict(list)
    for sent in sorted(sent for mix in mixes for sent in mix):
        name = f"U{sent.number}" if sent.form == Form.UPDATE else f"Q{sent.number - updates}"
        times[name].append(1000 * sent.seconds)
    return {name: mean(taken) for name, taken in times.items()}
