"""Paths of length zero from a constant that is in no triple. Each engine misses some of them."""

from collections.abc import Callable

from mms.errors import LimitExceeded
from mms.rdf.sparql.paths import ways_to_stay
from mms.rdf.sparql.syntax import (
    Call,
    Exists,
    Filter,
    Group,
    Path,
    PathTriple,
    Triples,
    Union,
    Values,
    Variable,
    is_variable,
)

_MOST_WAYS = 1_000


def from_absent_end(triple: PathTriple, new_variable: Callable[[], Variable]) -> Group | None:
    """What the triple matches if its constant is in no triple. None if it never matches anything then.

    A path in mere brackets has been seen to already.
    """
    start, path, end = triple
    constant, other = (end, start) if is_variable(start) else (start, end)
    if not isinstance(path, Path) or path.operator == "(" or is_variable(constant):
        return None
    if not (ways := ways_to_stay(path)) or not (is_variable(other) or other == constant):
        return None
    if ways > _MOST_WAYS:
        raise LimitExceeded(f"a path matches at length zero in over {_MOST_WAYS:,} ways")
    table = Values((other,), ((constant,),) * ways) if is_variable(other) else Values((), ((),) * ways)
    return Group((table, Filter(Call("!", (is_in_a_triple(constant, new_variable),)))))


def is_in_a_triple(node: str, new_variable: Callable[[], Variable]) -> Exists:
    predicate, other = new_variable(), new_variable()
    sides = ((node, predicate, other), (other, predicate, node))
    return Exists(Group((Union(tuple(Group((Triples((side,)),)) for side in sides)),)))


def moves_or_is_node(node: str, other: str, new_variable: Callable[[], Variable]) -> Call:
    """Of a path's two ends: false if it has length zero at a term that is in no triple."""
    return Call("||", (Call("!", (Call("SAMETERM", (node, other)),)), is_in_a_triple(node, new_variable)))
