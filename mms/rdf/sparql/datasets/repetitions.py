"""`*`, `+` and `?` where no engine can follow them: across graphs, or within each graph in turn.

The service asks for the single steps, and gives the engine a table of the pairs that they lead to.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias, TypeVar

from mms.errors import LimitExceeded
from mms.rdf.sparql import limits
from mms.rdf.sparql.absent_ends import is_in_a_triple
from mms.rdf.sparql.paths import ways_to_stay
from mms.rdf.sparql.query import Query
from mms.rdf.sparql.syntax import Element, Path, Triples, Values, Variable, is_variable
from mms.rdf.terms import Term

Ask: TypeAlias = Callable[[Query], list[dict[str, Term]]]
"""Gives the rows of a SELECT that is ready for the store."""

Row: TypeAlias = tuple[Term, ...]
Solve: TypeAlias = Callable[[Sequence[Element], Sequence[Variable], int], list[Row]]
"""At most so many distinct rows of a pattern, in store form. Each ends in its graph, if that varies."""

T = TypeVar("T", Row, tuple[Row, Row])

_MOST_ROUNDS = 40
FEW_NODES = 2_000
"""Beyond that many nodes or rounds, one query for all steps beats asking for those of each node."""


class Ends(NamedTuple):
    start: str
    end: str
    graph: Variable | None


class Follower:
    """Follows one repetition forwards."""

    def __init__(self, repetition: Path, solve: Solve, new_variable: Callable[[], Variable]) -> None:
        self._repetition, self._solve, self._new_variable = repetition, solve, new_variable
        self._from, self._to = new_variable(), new_variable()
        self._steps: defaultdict[Row, set[Row]] = defaultdict(set)
        """Here a node comes with its graph."""

    def table(self, ends: Ends, starts: Values | None) -> Values:
        """`starts` has the only nodes that paths matter from. Only the start may be a constant."""
        start, end, graph = ends
        pairs = _within_limit(self._pairs(starts))
        variables = (start, end, graph) if graph else (start, end)
        columns = {name: place for place, name in enumerate(variables) if is_variable(name)}
        rows = (
            tuple(row[place] for place in columns.values())
            for row in ((first[0], *last) for first, last in pairs)
            if all(
                row[place] == row[columns[name]] for place, name in enumerate(variables) if name in columns
            )
        )
        return Values(tuple(columns), tuple(rows), is_stored=True)

    def _pairs(self, starts: Values | None) -> Iterator[tuple[Row, Row]]:
        given = [Values((self._from,), starts.rows, starts.is_stored)] if starts else []
        if ways_to_stay(self._repetition):
            sides = is_in_a_triple(self._from, self._new_variable).group.elements
            origins = self._all([*given, *sides], [self._from])
            self._explore(origins if starts else None)
        else:
            origins = list(self._fetch(given))
            if starts:
                self._explore({node for origin in origins for node in self._steps[origin]})
        for origin in origins:
            reached = self._reached(origin)
            yield from (
                (origin, node) for node in (reached | {origin} if ways_to_stay(self._repetition) else reached)
            )

    def _explore(self, frontier: Collection[Row] | None) -> None:
        """Fetch every step that a path from these nodes can take."""
        asked: set[Term] = set()
        for _ in range(_MOST_ROUNDS):
            if frontier is None or len(nodes := {node[0] for node in frontier} - asked) > FEW_NODES:
                break
            if not nodes:
                return
            found = self._fetch(
                [Values((self._from,), tuple((node,) for node in sorted(nodes)), is_stored=True)]
            )
            if self._repetition.operator == "?":
                return
            asked |= nodes
            frontier = {node for origin in found for node in self._steps[origin]}
        self._fetch([])

    def _fetch(self, given: Sequence[Element]) -> set[Row]:
        """Returns the nodes that it found steps from."""
        step = Triples(((self._from, self._repetition.parts[0], self._to),))
        origins = set()
        for first, last, *graph in self._all([*given, step], [self._from, self._to]):
            origins.add(origin := (first, *graph))
            self._steps[origin].add((last, *graph))
        return origins

    def _reached(self, origin: Row) -> set[Row]:
        reached = set(self._steps.get(origin, ()))
        waiting = [] if self._repetition.operator == "?" else list(reached)
        while waiting:
            new = self._steps.get(waiting.pop(), set()) - reached
            reached |= new
            waiting += new
        return reached

    def _all(self, elements: Sequence[Element], columns: Sequence[Variable]) -> list[Row]:
        return _within_limit(self._solve(elements, columns, limits.PATH_PAIRS.most + 1))


def _within_limit(rows: Iterable[T]) -> list[T]:
    most, what = limits.PATH_PAIRS
    if len(kept := list(islice(rows, most + 1))) > most:
        raise LimitExceeded(
            f"over the limit of {most:,} {what}",
            hint="Give the path a known end, or put it inside GRAPH with the name of one graph.",
        )
    return sorted(kept)
