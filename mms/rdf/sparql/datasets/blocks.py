"""Puts a block of triple patterns and paths in its place."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from mms.rdf.sparql import limits
from mms.rdf.sparql.absent_ends import is_in_a_triple, moves_or_is_node
from mms.rdf.sparql.datasets.matching import Matcher, can_follow
from mms.rdf.sparql.datasets.places import Default, Place, graph_variable
from mms.rdf.sparql.datasets.repetitions import FEW_NODES, Ends, Follower, Row
from mms.rdf.sparql.path_translation import translated
from mms.rdf.sparql.paths import nodes_of, ways_to_stay
from mms.rdf.sparql.scopes import always_bound
from mms.rdf.sparql.syntax import (
    Element,
    Filter,
    Group,
    Path,
    PathTriple,
    Select,
    Triples,
    Union,
    Values,
    Variable,
    is_variable,
)


class Anchor(NamedTuple):
    """A triple pattern or a table that a later path is joined with, and that so narrows the path."""

    pattern: Triples | Values
    place: Place


def anchors_in(element: Element, place: Place) -> list[Anchor]:
    if isinstance(element, Triples):
        return [Anchor(Triples((triple,)), place) for triple in element.triples if isinstance(triple[1], str)]
    return [Anchor(element, place)] if isinstance(element, Values) else []


class Blocks:
    def __init__(
        self,
        matcher: Matcher,
        resolve: Callable[[Group, Place, Sequence[Anchor]], Group],
        solve: Callable[[Group, Sequence[Variable], int], list[Row]],
        new_variable: Callable[[], Variable],
    ) -> None:
        """`solve` gives at most so many distinct rows of a pattern that `resolve` has made."""
        self._matcher, self._resolve, self._solve, self._new_variable = matcher, resolve, solve, new_variable

    def elements(self, block: Triples, place: Place, anchors: Sequence[Anchor]) -> list[Element]:
        followed = [triple for triple in block.triples if can_follow(triple[1], place)]
        others = [triple for triple in block.triples if not can_follow(triple[1], place)]
        bound = always_bound(Group(tuple(anchor.pattern for anchor in anchors)))
        bound.update(filter(None, (graph_variable(anchor.place) for anchor in anchors)))
        elements = self._matcher.elements(followed, place, bound) if followed or not others else []
        if place != (Default(has_named=False),):
            elements = self._only_between_nodes(elements, Triples(tuple(followed)), place, bound)
        anchors = [*anchors, *anchors_in(block, place)]
        for start, path, end in others:
            if isinstance(path, Path) and path.operator == "(":
                elements.insert(0, self._repeated((start, path.parts[0], end), place, anchors))
            else:
                steps = translated(Triples(((start, path, end),)), self._new_variable)
                elements.append(self._resolve(Group(tuple(steps)), place, anchors))
        return elements

    def _only_between_nodes(
        self, elements: list[Element], block: Triples, place: Place, bound: set[Variable]
    ) -> list[Element]:
        """At length zero, an engine matches the nodes of every named graph."""
        nodes, starts, filters = nodes_of(block), list[Element](), list[Element]()
        # A path from a constant gets a table, which Oxigraph does not allow in a lookup.
        has_table = any(
            ways_to_stay(path) and not (is_variable(s) and is_variable(o)) for s, path, o in block.triples
        )
        for start, path, end in block.triples:
            is_open = is_variable(start) and is_variable(end)
            # For a path in brackets, another pattern matches a constant that is in no triple here.
            is_bracketed = isinstance(path, Path) and path.operator == "("
            if not (ways_to_stay(path) and (is_open or is_bracketed) and nodes.isdisjoint((start, end))):
                continue
            if not has_table and bound.isdisjoint((start, end)):
                starts.append(Select((start,), is_in_a_triple(start, self._new_variable).group, "DISTINCT"))
                nodes.add(start)
            else:
                filters.append(Filter(moves_or_is_node(start, end, self._new_variable)))
        before, after = (self._resolve(Group(tuple(some)), place, ()).elements for some in (starts, filters))
        if before:
            elements = [*before, Union((Group(tuple(elements)),), is_lookup=True)]
        return [*elements, *after]

    def _repeated(self, triple: PathTriple, place: Place, anchors: Sequence[Anchor]) -> Element:
        start, path, end = triple
        assert isinstance(path, Path), "only a repetition is left in brackets"
        is_backwards, starts = self._nearer_end(start, end, anchors)
        if is_backwards:
            start, path, end = end, Path(path.operator, (Path("^", path.parts),)), start
        # Only the store can tell whether a constant is the term that it has given.
        last = end if is_variable(end) else self._new_variable()
        follower = Follower(path, partial(self._rows, place), self._new_variable)
        table = follower.table(Ends(start, last, graph_variable(place)), starts)
        return table if last == end else Group((table, Values((last,), ((end,),))))

    def _nearer_end(self, start: str, end: str, anchors: Sequence[Anchor]) -> tuple[bool, Values | None]:
        """Whether to follow a path from its end, and the nodes that matter there."""
        for is_end, node in enumerate((start, end)):
            if not is_variable(node):
                return bool(is_end), Values((self._new_variable(),), ((node,),))
        for most in (FEW_NODES, limits.PATH_PAIRS.most):
            for pattern, place in anchors:
                for is_end, node in enumerate((start, end)):
                    if node in always_bound(pattern):
                        rows = self._solve(self._resolve(Group((pattern,)), place, ()), [node], most + 1)
                        if len(rows) <= most:
                            return bool(is_end), Values((node,), tuple(rows), is_stored=True)
        return False, None

    def _rows(
        self, place: Place, elements: Sequence[Element], columns: Sequence[Variable], most: int
    ) -> list[Row]:
        graph = graph_variable(place)
        return self._solve(
            self._resolve(Group(tuple(elements)), place, ()), [*columns, *([graph] if graph else [])], most
        )
