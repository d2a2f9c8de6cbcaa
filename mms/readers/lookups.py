"""Which queries are so little work that they need no way to be stopped.

Whatever plan the engine chooses, it makes no more rows than the product of what each pattern matches alone.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from math import prod
from typing import NoReturn, TypeAlias

from mms.rdf.sparql import Query
from mms.rdf.sparql.datasets import resolved
from mms.rdf.sparql.syntax import (
    STORED_TEXT,
    Aggregate,
    Arithmetic,
    Bind,
    Call,
    Expression,
    Filter,
    Group,
    Node,
    PathTriple,
    Select,
    Triples,
    Union,
    Values,
    is_variable,
    nodes_inside,
)
from mms.rdf.terms import Term, is_triple_term

Weigh: TypeAlias = Callable[[Sequence[Term | None], int | None, int], int]
"""As `weight_of_matches` of a store, in the graphs of one model."""

_MOST_ROWS = 200
_MOST_PARTS = 48
"""The engine's time to plan grows much faster than the query."""
_LONGEST_CONSTANT = 1_000
_CHEAP = {
    *("||", "&&", "!", "=", "<", ">", "<=", ">=", "IN", "IF", "COALESCE", "BOUND", "SAMETERM"),
    *("ISIRI", "ISURI", "ISBLANK", "ISLITERAL", "ISNUMERIC", "STR", "LANG", "LANGMATCHES", "DATATYPE"),
    STORED_TEXT,
    *("STRLEN", "STRSTARTS", "STRENDS", "CONTAINS", "NEGATIVE", "POSITIVE", "ABS", "NOW", "UUID", "STRUUID"),
}
"""None of these makes a term much longer than its arguments."""


class _Unbounded(Exception):
    pass


def is_about_one_subject(query: Query) -> bool:
    """Then each row that the engine reads is a row of the answer, and whoever takes those can stop it."""
    pattern = _only_pattern(query.select)
    if pattern is None or query.dataset or query.select.offset > _MOST_ROWS:
        return False
    return pattern[0][0] == "<" and not is_triple_term(pattern[0])


def is_lookup(query: Query, weigh: Weigh, is_small_model: bool) -> bool:
    estimate = _Estimate(weigh)
    try:
        if (query := resolved(query, {}, _give_up)).reads_index:
            return False
        select = query.select
        if (pattern := _only_pattern(select)) and (limit := 1 if query.form == "ASK" else select.limit):
            return estimate.matches(pattern, select.offset + limit) <= _MOST_ROWS
        select = _spelt_out(select)
        # To weigh takes milliseconds, which a query that is plainly no lookup is spared.
        if not is_small_model:
            _Estimate(_guess).rows(select)
        estimate.rows(select)
    except _Unbounded:
        return False
    return True


def _give_up(query: Query) -> NoReturn:
    raise _Unbounded


def _guess(terms: Sequence[Term | None], first: int | None, most: int) -> int:
    subject, _, object_ = terms
    return 1 if subject or object_ else most + 1


def _only_pattern(select: Select) -> PathTriple | None:
    """If the query gives its matches as they come."""
    match select:
        case Select(where=where, uniqueness="", order=()) if len(where.elements) == 1:
            if isinstance(block := where.elements[0], Triples) and len(block.triples) == 1:
                (pattern,) = block.triples
                if (
                    isinstance(pattern[1], str)
                    and len(set(pattern)) == len(pattern)
                    and not is_triple_term(pattern[2])
                ):
                    return pattern
    return None


def _spelt_out(select: Select) -> Select:
    """VALUES before one pattern, as the union that it amounts to. The worst plan for the two is one scan."""
    match select.where.elements:
        case (Values(variables, rows) as table, Triples((pattern,)), *rest) if 0 < len(rows) <= _MOST_PARTS:
            if not (_is_cheap(table) and all(isinstance(element, Filter | Bind) for element in rest)):
                return select
            bindings = ({v: term for v, term in zip(variables, row, strict=True) if term} for row in rows)
            subject, predicate, object_ = pattern
            filled = (
                (each.get(subject, subject), predicate, each.get(object_, object_)) for each in bindings
            )
            union = Union(tuple(Group((Triples((triple,)),)) for triple in filled))
            return replace(select, where=Group((union, *rest)))
    return select


class _Estimate:
    def __init__(self, weigh: Weigh) -> None:
        self._weigh, self._parts = weigh, 0

    def rows(self, node: Node) -> int:
        """At least 1, since an empty pattern need not keep the engine from working on the others."""
        operands = _plain_operands(node)
        self._parts += len(node.triples) if isinstance(node, Triples) else 1 + len(operands)
        if self._parts > _MOST_PARTS or not (_is_cheap(node) and _are_short(operands)):
            raise _Unbounded
        if isinstance(node, Triples):
            factors: Iterable[int] = (max(self.matches(pattern), 1) for pattern in node.triples)
        elif isinstance(node, Values):
            factors = [max(len(node.rows), 1)]
        else:
            factors = map(self.rows, nodes_inside(node))
        if (rows := sum(factors) if isinstance(node, Union) else prod(factors)) > _MOST_ROWS:
            raise _Unbounded
        return rows

    def matches(self, pattern: PathTriple, first: int | None = None) -> int:
        subject, predicate, object_ = pattern
        if not isinstance(predicate, str) or subject[0] == '"' or is_triple_term(subject):
            raise _Unbounded
        # A typed literal may be stored in another form, so it counts as any term.
        is_exact = (object_[0] == "<" and not is_triple_term(object_)) or (
            object_[0] == '"' and object_[-1] != ">"
        )
        known = [None if is_variable(term) else term for term in (subject, predicate)]
        if (weight := self._weigh([*known, object_ if is_exact else None], first, _MOST_ROWS)) > _MOST_ROWS:
            raise _Unbounded
        return weight


def _is_cheap(node: Node) -> bool:
    match node:
        case Call(name):
            return name in _CHEAP
        case Arithmetic(operators):
            return set(operators) <= {"+", "-"}
        case Aggregate(name):
            return name in ("COUNT", "MIN", "MAX", "SAMPLE")
        case Values(variables, rows):
            cells = (cell for row in rows for cell in row if cell)
            return len(rows) * len(variables) <= _MOST_ROWS and _are_short(cells)
    return True


def _plain_operands(node: Node) -> list[str]:
    """The variables and constants that it computes with."""
    operands: Iterable[Expression | None] = ()
    match node:
        case Call(_, operands) | Arithmetic(_, operands):
            pass
        case Bind(operand) | Filter(operand) | Aggregate(_, operand):
            operands = [operand]
        case Select(order=order):
            operands = (key for _, key in order)
    return [operand for operand in operands if isinstance(operand, str)]


def _are_short(terms: Iterable[str]) -> bool:
    return all(len(term) <= _LONGEST_CONSTANT for term in terms)
