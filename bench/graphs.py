"""A model of many named graphs, against the same triples in one graph.

Each has a service and a store of its own. What is done to a single graph is measured against a further repo
beside the dataset, which has only that graph's triples, in its default graph. The background jobs do not run,
since they would reorganise the small repos' snapshots long before the dataset's.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path
from urllib.parse import urlencode

from bench import models, workloads
from bench.answers import check_equal, triples_in
from bench.contenders.protocol import Mms
from bench.contenders.starting import OURS, started
from bench.questions import chains_without, join_without
from bench.report import Figure
from bench.sampling import seconds
from bench.turns import Rounds, ask_in_turns, paired, take_turns, warmed
from bench.workloads import Sparql
from bench.writers import WRITES, Writer, within
from mms.rdf.named_graphs import UNION_GRAPH
from mms.settings import DEFAULT_ROOT

_MOST = 1.5
_ROUNDS, _SECONDS = range(200), 4
_SETTINGS = {"MMS_SWEEP_INTERVAL": 86_400, "MMS_COMPACT_AFTER": 0}


def run(kind: str, folder: Path, large_size: int) -> Iterator[Figure]:
    parts = models.parts(large_size)
    triples, quads = (models.write_parts(folder / name, parts) for name in (f"{large_size}.nt", "model.nq"))
    workload = workloads.generated(folder, large_size)
    with (
        started(OURS[kind], folder, **_SETTINGS) as plain,
        started(OURS[kind], folder, **_SETTINGS) as dataset,
    ):
        assert isinstance(plain, Mms)
        assert isinstance(dataset, Mms)
        of = f"{len(parts):,} graphs against one"
        loads = [(seconds(plain.load, triples), seconds(dataset.load, quads))]
        yield paired(f"Load of {large_size:,} quads, {of}", loads, None)
        yield paired(f"Export, {of}", _exports(plain, dataset, folder, large_size), None)

        plain.read_until_warm(_further(join_without))
        dataset.read_until_warm(_further(lambda n: within(f"<{min(parts)}>", chains_without(n))))
        for graph in list(parts)[:2]:
            yield from _one_graph(dataset, graph, parts[graph], folder)

        graphs = [graph for graph, part in parts.items() for _ in part]
        writers = [Writer(plain, workload), Writer(dataset, workload, graphs)]
        for name, write in WRITES.items():
            yield paired(f"{name}, {of}", warmed(take_turns(writers, write, _ROUNDS, _SECONDS)), _MOST)

        for how, graph in (("in GRAPH ?g", "?g"), ("in the union", UNION_GRAPH)):
            for name, query in (("Point query", workload.point), ("Join", join_without)):
                yield paired(f"{name} {how}, {of}", _ask(plain, dataset, graph, query), None)
        yield _two_versions(plain)


def _exports(plain: Mms, dataset: Mms, folder: Path, size: int) -> Rounds:
    sides = [(plain, "graph", folder / "export.nt"), (dataset, "dataset", folder / "export.nq")]
    pairs = take_turns(sides, lambda side, _: seconds(Mms.get, *side), _ROUNDS, _SECONDS)
    for *_, file in sides:
        with file.open("rb") as lines:
            assert sum(1 for _ in lines) == size // 10 * 10, f"{file.name} is not the whole model"
    return pairs


def _one_graph(dataset: Mms, graph: str, part: range, folder: Path) -> Iterator[Figure]:
    """It leaves the graph as it was."""
    (alone := Mms(dataset.server)).load(file := models.write_parts(folder / "part.nt", {graph: part}))
    if (size := len(part) * models.TRIPLES_PER_ELEMENT) > 300:
        alone.read_until_warm(_further(chains_without))
    of = f"a named graph of {size:,} triples, against a default graph"
    yield paired(f"Join within {of}", _ask(alone, dataset, f"<{graph}>", chains_without), _MOST)

    sides = [(alone, "graph"), (dataset, f"graph?{urlencode({'graph': graph})}")]
    copies = {side: folder / f"copy-{n}.nt" for n, side in enumerate(sides)}
    gets = take_turns(sides, lambda side, _: seconds(Mms.get, *side, copies[side]), _ROUNDS, _SECONDS / 2)
    check_equal(map(triples_in, [file, *copies.values()]), f"GET of {graph}")
    yield paired(f"GET of {of}", warmed(gets), None)

    (changed := folder / "changed.nt").write_text(file.read_text().replace('"Element ', '"Renamed ', 5))

    def put_and_put_back(side: tuple[Mms, str], _: int) -> float:
        return sum(seconds(Mms.put, *side, content) for content in (changed, file)) / 2

    puts = take_turns(sides, put_and_put_back, _ROUNDS[:20], _SECONDS / 2)
    yield paired(f"PUT that changes 5 triples of {of}", warmed(puts), None)


def _two_versions(side: Mms) -> Figure:
    """Against the same question of one version, in which nothing can have changed."""
    mass, start = f"<{models.NAMESPACE}mass>", f"<{models.NAMESPACE}e7>"

    def weigh(value: int) -> str:
        text = f"DELETE WHERE {{ {start} {mass} ?m }} ; INSERT DATA {{ {start} {mass} {value} }}"
        return side.update(lambda _: text)

    side.lock("review", weigh(1))
    weigh(2)
    lock = f"<{DEFAULT_ROOT}{side.repo}/locks/review>"

    def heavier(is_across: bool, n: int) -> float:
        then = f"GRAPH {lock} {{ ?s {mass} ?old }}" if is_across else f"?s {mass} ?old ."
        where, found = f"?s {mass} ?new . {then} FILTER(?new > ?old && ?new != {1000 + n})", []
        taken = seconds(lambda: found.extend(side.select(lambda block: f"SELECT ?s {block(where)}")))
        assert found == [start[1:-1]] * is_across, found
        return taken

    pairs = warmed(take_turns([False, True], heavier, _ROUNDS, 2 * _SECONDS))
    return paired("Which parts got heavier since a lock, against that join within one version", pairs, None)


def _ask(plain: Mms, dataset: Mms, graph: str, query: Callable[[int], Sparql]) -> Rounds:
    def ask(side: Mms, placed: Callable[[Sparql], Sparql], n: int) -> bytes:
        return side.results_in("branches/master", placed(query(n)))

    sides = [partial(ask, plain, lambda sparql: sparql), partial(ask, dataset, partial(within, graph))]
    return warmed(ask_in_turns(sides, _ROUNDS, _SECONDS))


def _further(query: Callable[[int], Sparql]) -> Iterator[Sparql]:
    """Texts that no round has."""
    return map(query, count(_ROUNDS.stop))
