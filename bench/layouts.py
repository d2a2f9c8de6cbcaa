"""Two ways to store a version of many named graphs, each on a bare store of its own.

The service keeps one base and one overlay, and folds a graph's name into the predicate. The other way gives
each named graph a base and an overlay of its own. In both, the overlays hold one link of each graph, and an
index leads from what is stored to a graph's name.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TypeAlias

from bench import models
from bench.contenders.bare import Bare
from bench.contenders.starting import BARE, started
from bench.report import Figure
from bench.sampling import seconds
from bench.turns import ask_in_turns, paired, take_turns, warmed
from mms.rdf.named_graphs import folded
from mms.rdf.terms import split

Pattern: TypeAlias = Sequence[tuple[str, str, str]]

_ROUNDS, _SECONDS = range(100), 3
_FEW = 10
"""The triples in a further overlay, which is only copied."""
_INDEX, _NAME, _PREDICATE = "<urn:index>", "<urn:name>", "<urn:predicate>"
_M = models.NAMESPACE
_CHAINS = [("?a", f"<{_M}uses>", "?b"), ("?b", f"<{_M}owner>", "?c"), ("?c", f"<{_M}status>", '"released"')]
_JOIN = [("?a", f"<{_M}kind>", f"<{_M}Kind7>"), *_CHAINS]


class Layout(ABC):
    """A method that takes a pattern gives the dataset clauses and the WHERE of a query."""

    def __init__(self, store: Bare, parts: Mapping[str, range]) -> None:
        self.store, self.parts = store, {f"<{graph}>": part for graph, part in parts.items()}

    @abstractmethod
    def stored(self, predicate: str, graph: str, layer: str) -> tuple[str, str]:
        """The predicate as it is stored, and the store's graph."""

    @abstractmethod
    def index_rows(self, predicate: str, graph: str) -> list[str]: ...

    @abstractmethod
    def copy(self, source: str, target: str) -> str: ...

    @abstractmethod
    def in_one(self, graph: str, pattern: Pattern) -> str: ...

    @abstractmethod
    def in_each(self, pattern: Pattern) -> str: ...

    @abstractmethod
    def in_union(self, pattern: Pattern) -> str: ...

    @abstractmethod
    def path_in_union(self, predicate: str, end: str) -> str: ...

    def load(self, file: Path) -> float:
        with file.open("w", encoding="utf-8") as quads:
            for place, (graph, part) in enumerate(self.parts.items()):
                predicates = set()
                for n in part:
                    for line in models.element(n, part.stop, part.start):
                        subject, predicate, object_ = split(line.removesuffix(" .\n"))
                        is_changed = n == part.start and predicate == f"<{_M}uses>"
                        stored, layer = self.stored(predicate, graph, "overlay" if is_changed else "base")
                        quads.write(f"{subject} {stored} {object_} {layer} .\n")
                        predicates.add(predicate)
                        if is_changed and place < _FEW:
                            quads.write(
                                f"{subject} {stored} {object_} {self.stored(predicate, graph, 'few')[1]} .\n"
                            )
                rows = {row for predicate in predicates for row in self.index_rows(predicate, graph)}
                quads.writelines(f"{row} {_INDEX} .\n" for row in rows)
        return seconds(self.store.load_quads, file)

    def fork(self, n: int, overlay: str) -> float:
        text = self.copy(overlay, f"{overlay}-{n}")
        return seconds(self.store.update, lambda _: text)


class Folded(Layout):
    _FROM = f"FROM <urn:base> FROM <urn:overlay> FROM NAMED {_INDEX}"

    def stored(self, predicate: str, graph: str, layer: str) -> tuple[str, str]:
        return folded(predicate, graph), f"<urn:{layer}>"

    def index_rows(self, predicate: str, graph: str) -> list[str]:
        stored = folded(predicate, graph)
        return [f"{stored} {_NAME} {graph}", f"{stored} {_PREDICATE} {predicate}"]

    def copy(self, source: str, target: str) -> str:
        where = f"{{ GRAPH <urn:{source}> {{ ?s ?p ?o }} }}"
        return f"INSERT {{ GRAPH <urn:{target}> {{ ?s ?p ?o }} }} WHERE {where}"

    def in_one(self, graph: str, pattern: Pattern) -> str:
        if any(p[0] == "?" for _, p, _ in pattern):
            return self._looked_up(pattern, f"; {_NAME} {graph}")
        return f"{self._FROM} {{ {' '.join(f'{s} {folded(p, graph)} {o} .' for s, p, o in pattern)} }}"

    def in_each(self, pattern: Pattern) -> str:
        return self._looked_up(pattern, f"; {_NAME} ?g")

    def in_union(self, pattern: Pattern) -> str:
        return self._looked_up(pattern, "")

    def path_in_union(self, predicate: str, end: str) -> str:
        return f"{self._FROM} {{ ?s {_either([folded(predicate, graph) for graph in self.parts])}+ {end} }}"

    def _looked_up(self, pattern: Pattern, name: str) -> str:
        steps = (
            (f"{s} ?stored{n} {o}", f"GRAPH {_INDEX} {{ ?stored{n} {_PREDICATE} {p} {name} }}")
            for n, (s, p, o) in enumerate(pattern)
        )
        return f"{self._FROM} {_in_order([part for step in steps for part in step])}"


class GraphEach(Layout):
    _LAYERS = ("base", "overlay")

    def stored(self, predicate: str, graph: str, layer: str) -> tuple[str, str]:
        return predicate, self._layer(graph, layer)

    def index_rows(self, predicate: str, graph: str) -> list[str]:
        return [f"{self._layer(graph, layer)} {_NAME} {graph}" for layer in self._LAYERS]

    def copy(self, source: str, target: str) -> str:
        rows = " ".join(
            f"({self._layer(graph, source)} {self._layer(graph, target)})" for graph in self.parts
        )
        where = _in_order([f"VALUES (?from ?to) {{ {rows} }}", "GRAPH ?from { ?s ?p ?o }"])
        return f"INSERT {{ GRAPH ?to {{ ?s ?p ?o }} }} WHERE {where}"

    def in_one(self, graph: str, pattern: Pattern) -> str:
        clauses = " ".join(f"FROM {self._layer(graph, layer)}" for layer in self._LAYERS)
        return f"{clauses} {{ {' '.join(f'{s} {p} {o} .' for s, p, o in pattern)} }}"

    def in_each(self, pattern: Pattern) -> str:
        return self._looked_up(pattern, lambda _: "?g")

    def in_union(self, pattern: Pattern) -> str:
        """With a FROM for each layer, a store would search them all for each triple."""
        return self._looked_up(pattern, lambda n: f"?g{n}")

    def path_in_union(self, predicate: str, end: str) -> str:
        layers = (self._layer(graph, layer) for graph in self.parts for layer in self._LAYERS)
        return f"{' '.join(f'FROM {layer}' for layer in layers)} {{ ?s {predicate}+ {end} }}"

    def _looked_up(self, pattern: Pattern, name: Callable[[int], str]) -> str:
        steps = (
            (f"GRAPH ?layer{n} {{ {s} {p} {o} }}", f"GRAPH {_INDEX} {{ ?layer{n} {_NAME} {name(n)} }}")
            for n, (s, p, o) in enumerate(pattern)
        )
        return _in_order([part for step in steps for part in step])

    def _layer(self, graph: str, layer: str) -> str:
        return f"<urn:{layer}:{graph[1:]}"


def _either(predicates: Sequence[str]) -> str:
    """A balanced tree, since both stores recurse on it."""
    half = len(predicates) // 2
    return f"({_either(predicates[:half])}|{_either(predicates[half:])})" if half else predicates[0]


def _in_order(parts: Sequence[str]) -> str:
    """Neither store knows how many rows a pattern has, so the order of the joins is given to both."""
    first, *others = parts
    return f"{{ {first} {' '.join(f'LATERAL {{ {part} }}' for part in others)} }}"


def run(kind: str, folder: Path, large_size: int) -> Iterator[Figure]:
    parts = models.parts(large_size)
    with started(BARE[kind], folder) as first, started(BARE[kind], folder) as second:
        assert isinstance(first, Bare)
        assert isinstance(second, Bare)
        sides = [Folded(first, parts), GraphEach(second, parts)]
        of = f"on {BARE[kind]}: layers for each of {len(parts):,} graphs, against folded names"
        ours, other = (side.load(folder / "layout.nq") for side in sides)
        yield paired(f"Load of {large_size:,} quads {of}", [(ours, other)], None)

        large, elements = next(iter(sides[0].parts.items()))

        def point(n: int) -> Pattern:
            return [(f"<{_M}e{n % len(elements)}>", "?p", "?o")]

        count = "SELECT (COUNT(*) AS ?n)"
        owner, assembly = f"<{_M}owner>", f"<{_M}e{len(elements) // 100}>"
        queries: dict[str, Callable[[Layout, int], str]] = {
            "Point query in one graph": lambda side, n: f"SELECT ?p ?o {side.in_one(large, point(n))}",
            "Point query in GRAPH ?g": lambda side, n: f"SELECT ?g ?p ?o {side.in_each(point(n))}",
            "Join in one graph": lambda side, _: f"{count} {side.in_one(large, _CHAINS)}",
            "Join in GRAPH ?g": lambda side, _: f"{count} {side.in_each(_JOIN)}",
            "Join in the union": lambda side, _: f"{count} {side.in_union(_JOIN)}",
            "Short path in the union": lambda side, _: f"{count} {side.path_in_union(owner, assembly)}",
        }
        for name, query in queries.items():
            pairs = ask_in_turns([partial(_ask, side, query) for side in sides], _ROUNDS, _SECONDS)
            yield paired(f"{name} {of}", warmed(pairs), None)
        for overlay, size in (("few", _FEW), ("overlay", len(parts))):
            forks = take_turns(sides, partial(Layout.fork, overlay=overlay), _ROUNDS[:40], _SECONDS)
            yield paired(f"Copy of an overlay of {size:,} triples {of}", warmed(forks), None)


def _ask(side: Layout, query: Callable[[Layout, int], str], n: int) -> bytes:
    return side.store.run(query(side, n), None)
