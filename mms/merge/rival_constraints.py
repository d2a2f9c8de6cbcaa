"""Two new constraints, one from each side, that rule on the same thing. Both are seldom meant to hold."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from mms.meaning.trees import Node, Value, meaning_of
from mms.meaning.vocabulary import CARDINALITIES, OWL, SH, terms

_PATH, _QUALIFIED_SHAPE = terms(SH, "path qualifiedValueShape")
_QUALIFIERS = (_QUALIFIED_SHAPE, *terms(OWL, "onClass onDataRange"))


def rivals(ours: Iterable[Value], theirs: Iterable[Value]) -> Iterator[tuple[Node, Node]]:
    """Among the sides' new values of one property: shapes for one path, or counts of one property."""
    mine, yours = _constraints(ours), _constraints(theirs)
    by_keys: defaultdict[object, list[Node]] = defaultdict(list)
    for meaning in sorted(yours.keys() - mine.keys()):
        by_keys[yours[meaning].keys].append(yours[meaning])
    for one in (mine[meaning] for meaning in sorted(mine.keys() - yours.keys())):
        for other in by_keys[one.keys]:
            if _qualifiers(one) == _qualifiers(other) or not (_qualifiers(one) and _qualifiers(other)):
                yield one, other


def _constraints(values: Iterable[Value]) -> dict[str, Node]:
    nodes = (value for value in values if isinstance(value, Node) and value.keys)
    return {node.meaning: node for node in nodes if node.properties.keys() & {_PATH, *CARDINALITIES}}


def _qualifiers(node: Node) -> set[str]:
    return {meaning_of(value) for predicate in _QUALIFIERS for value in node.properties.get(predicate, ())}
