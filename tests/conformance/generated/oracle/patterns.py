"""Corrections of how rdflib evaluates graph patterns."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from rdflib import BNode, Graph, URIRef, Variable
from rdflib.paths import AlternativePath, InvPath, MulPath, NegatedPath, Path, SequencePath
from rdflib.plugins.sparql.evaluate import evalBGP, evalPart
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import FrozenBindings, QueryContext
from rdflib.term import Identifier

from tests.conformance.generated.oracle.corrections import Undetermined, Unspecified, corrects
from tests.conformance.generated.oracle.operators import attempt, holds
from tests.conformance.generated.oracle.terms import TripleTerm

Rows = list[FrozenBindings]
Pairs = list[tuple[Identifier, Identifier]]

_MOST_ROWS = 400
_BOTTOM_UP = "18.5: each side of a join is evaluated by itself, and keeps its duplicates"


def _few(rows: Iterable[FrozenBindings]) -> Rows:
    rows = list(islice(rows, _MOST_ROWS + 1))
    if len(rows) > _MOST_ROWS:
        raise Undetermined("too many rows to be worth the time")
    return rows


def _partners(row: FrozenBindings, others: list[dict[Any, Any]]) -> Iterator[dict[Any, Any]]:
    own = dict(row.items())
    return (other for other in others if all(own.get(name, term) == term for name, term in other.items()))


def _sides(context: QueryContext, part: CompValue) -> tuple[Rows, list[dict[Any, Any]]]:
    return _few(evalPart(context, part.p1)), [dict(row.items()) for row in _few(evalPart(context, part.p2))]


@corrects("Join", _BOTTOM_UP)
def _join(context: QueryContext, part: CompValue) -> Rows:
    left, right = _sides(context, part)
    return _few(row.merge(other) for row in left for other in _partners(row, right))


@corrects("LeftJoin", _BOTTOM_UP)
def _left_join(context: QueryContext, part: CompValue) -> Rows:
    def extended(row: FrozenBindings) -> Rows:
        return [both for both in map(row.merge, _partners(row, right)) if holds(part.expr, both)] or [row]

    left, right = _sides(context, part)
    return _few(both for row in left for both in extended(row))


@corrects("Filter", "17.2.2, 18.5: a filter takes the effective boolean value, and sees its whole group")
def _filter(context: QueryContext, part: CompValue) -> Rows:
    return [row for row in evalPart(context, part.p) if holds(part.expr, row)]


@corrects("Project", "18.5: nothing outside a subquery sees the variables that it does not select")
def _project(context: QueryContext, part: CompValue) -> Rows:
    return [FrozenBindings(context, row.project(part.PV)) for row in evalPart(context, part.p)]


@corrects("Extend", "18.5: an expression that fails leaves its variable unbound")
def _extend(context: QueryContext, part: CompValue) -> Rows:
    results = ((row, attempt(part.expr, row)) for row in evalPart(context, part.p))
    return [row if term is None else row.merge({part.var: term}) for row, term in results]


@corrects("BGP", "18.4: how often a path matches, and where one of length zero does")
def _triples(context: QueryContext, part: CompValue) -> Rows:
    unusual = [one for one in part.triples if isinstance(one[1], Path) or isinstance(one[2], tuple)]
    usual = [one for one in part.triples if one not in unusual]
    rows = [FrozenBindings(context, row) for row in _few(evalBGP(context, usual))]
    for triple in unusual:
        if isinstance(triple[1], Path):
            matches = list(_matches(context, *triple))
        else:
            found = (_match(context, triple, one) for one in context.graph)
            matches = [match for match in found if match is not None]
        rows = _few(row.merge(other) for row in rows for other in _partners(row, matches))
    return rows


def _match(context: QueryContext, places: tuple, terms: Iterable[Any]) -> dict[Any, Any] | None:
    """The bindings that make these places those terms. A place that is a tuple takes a triple term."""
    match: dict[Any, Any] = {}

    def fits(place: Any, term: Any) -> bool:
        if isinstance(place, tuple):
            return isinstance(term, TripleTerm) and all(map(fits, place, term))
        if context[place] not in (None, term):
            return False
        return not isinstance(place, Variable | BNode) or match.setdefault(place, term) == term

    return match if all(map(fits, places, terms)) else None


def _matches(
    context: QueryContext, start: Identifier, path: Path, end: Identifier
) -> Iterator[dict[Any, Any]]:
    nodes = context.graph.all_nodes()
    # A variable is no constant, even if EXISTS gives it a value. The standard can be read either way.
    strangers = {place for place in (start, end) if not isinstance(place, tuple | Variable | BNode)} - nodes
    for pair in _pairs(context.graph, path, nodes | strangers):
        if (match := _match(context, (start, end), pair)) is not None:
            if strangers and _has_sequence(path):
                raise Unspecified("a sequence of empty paths from a term that is in no triple (18.4)")
            yield match


def _has_sequence(path: Path | URIRef) -> bool:
    inner = getattr(path, "args", None) or [
        getattr(path, name) for name in ("arg", "path") if hasattr(path, name)
    ]
    return isinstance(path, SequencePath) or any(map(_has_sequence, inner))


def _pairs(graph: Graph, path: Path | URIRef, nodes: set[Identifier]) -> Pairs:
    match path:
        case InvPath():
            return [(end, start) for start, end in _pairs(graph, path.arg, nodes)]
        case AlternativePath():
            return [pair for one in path.args for pair in _pairs(graph, one, nodes)]
        case NegatedPath():
            return [(start, end) for start, predicate, end in graph if predicate not in path.args]
        case SequencePath():
            pairs = _pairs(graph, path.args[0], nodes)
            for step in path.args[1:]:
                pairs = _followed(pairs, _pairs(graph, step, nodes))
            return pairs
        case MulPath():
            step = _pairs(graph, path.path, nodes)
            reached = fresh = set(step)
            while path.more and (fresh := set(_followed(fresh, step)) - reached):
                reached = reached | fresh
            return list(reached | {(node, node) for node in nodes if path.zero})
    return list(graph.subject_objects(path))


def _followed(first: Iterable[tuple[Identifier, Identifier]], second: Pairs) -> Pairs:
    ends: dict[Identifier, list[Identifier]] = {}
    for middle, end in second:
        ends.setdefault(middle, []).append(end)
    return [(start, end) for start, middle in first for end in ends.get(middle, ())]
