"""Corrections of how rdflib groups and sorts."""

import math
from functools import cmp_to_key, partial, reduce
from itertools import combinations, pairwise

from rdflib import BNode, Literal, URIRef
from rdflib.plugins.sparql.evaluate import evalPart
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import FrozenBindings, QueryContext, SPARQLError
from rdflib.term import Identifier

from tests.conformance.generated.oracle import numbers, terms
from tests.conformance.generated.oracle.corrections import Undetermined, Unspecified, corrects
from tests.conformance.generated.oracle.numbers import Number
from tests.conformance.generated.oracle.operators import attempt
from tests.conformance.generated.oracle.terms import TripleTerm

_RANKS = (type(None), BNode, URIRef, Literal, TripleTerm)


@corrects("OrderBy", "15.1: ORDER BY sorts by value, with errors first")
def _order_by(context: QueryContext, part: CompValue) -> list[FrozenBindings]:
    def order(left: tuple, right: tuple) -> int:
        columns = zip(part.expr, left[1], right[1], strict=True)
        orders = (_order(one, other) * (-1 if key.order == "DESC" else 1) for key, one, other in columns)
        return next(filter(None, orders), 0)

    keyed = [(row, [attempt(key.expr, row) for key in part.expr]) for row in evalPart(context, part.p)]
    for column in zip(*(keys for _, keys in keyed), strict=True):
        _check_order(column)
    keyed.sort(key=cmp_to_key(order))
    if any(order(one, other) == 0 and one[0] != other[0] for one, other in pairwise(keyed)):
        raise Undetermined("a tie")
    return [row for row, _ in keyed]


@corrects("AggregateJoin", "18.5.1: aggregates over errors, unbound values, empty groups and mixed types")
def _aggregate(context: QueryContext, part: CompValue) -> list[FrozenBindings]:
    keys = part.p.expr
    groups: dict[tuple, list[FrozenBindings]] = {} if keys else {(): []}
    for row in evalPart(context, part.p):
        groups.setdefault(tuple(attempt(key, row) for key in keys or ()), []).append(row)
    results = ([(call.res, _result(call, rows)) for call in part.A] for rows in groups.values())
    return [FrozenBindings(context, [pair for pair in pairs if pair[1] is not None]) for pairs in results]


def _result(call: CompValue, rows: list[FrozenBindings]) -> Identifier | None:
    name = call.name.removeprefix("Aggregate_")
    values = rows if type(call.vars) is str else [attempt(call.vars, row) for row in rows]
    if call.distinct:
        values = list(dict.fromkeys(values))
    if name == "Count":
        return terms.term_of(numbers.integer(sum(value is not None for value in values)))
    if name == "Sample":
        if len(set(values)) > 1:
            raise Undetermined("SAMPLE")
        return values[0] if values else None
    if any(value is None for value in values):
        return None
    if name == "GroupConcat":
        separator = " " if call.separator is None else str(call.separator)
        if any(isinstance(value, BNode | TripleTerm) for value in values):
            return None
        return Literal(separator.join(map(terms.spelling, values)))
    if name in ("Min", "Max"):
        _check_order(values)
        return {"Min": min, "Max": max}[name](values, key=cmp_to_key(_order), default=None)
    try:
        total = _sum([terms.number(value) for value in values])
    except SPARQLError:
        return None
    is_mean = name == "Avg" and values
    return terms.term_of(numbers.calculate("/", total, numbers.integer(len(values))) if is_mean else total)


def _sum(values: list[Number]) -> Number:
    by_size = sorted(values, key=lambda number: abs(number.value))
    by_type = sorted(values, key=lambda number: (number.type, number.value))
    orders = (values, by_size, by_size[::-1], by_type, by_type[::-1])
    total, *others = (reduce(partial(numbers.calculate, "+"), order, numbers.integer(0)) for order in orders)
    tolerance = 1e-7 if total.type == "float" else 1e-14
    for other in others:
        if other.as_string() != total.as_string() and not math.isclose(
            other.value, total.value, rel_tol=tolerance
        ):
            raise Undetermined("a sum that depends on the order of its terms")
    return total


def _check_order(values: tuple[Identifier | None, ...] | list[Identifier]) -> None:
    for pair in combinations(set(values), 2):
        _order(*pair)


def _order(left: Identifier | None, right: Identifier | None) -> int:
    if left == right:
        return 0
    ranks = [[isinstance(term, kind) for kind in _RANKS].index(True) for term in (left, right)]
    if ranks[0] != ranks[1]:
        one, other = ranks
    elif isinstance(left, URIRef):
        one, other = str(left), str(right)
    else:
        try:
            one, other = terms.comparable(left, right)
        except (SPARQLError, Unspecified) as error:
            raise Undetermined("values that have no order") from error
    if not (one < other or other < one):
        raise Undetermined("a tie between different terms")
    return -1 if one < other else 1
