"""Two new constraints, one from each side, that rule on the same thing. Both are seldom meant to hold."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from mms.meaning.trees import Node, Value, meaning_of
from mms.meaning.vocabulary import CARDINALITIES, OWL, SH, terms
from mms.rdf.terms import XSD

_PATH, _QUALIFIED_SHAPE = terms(SH, "path qualifiedValueShape")
_QUALIFIERS = (_QUALIFIED_SHAPE, *terms(OWL, "onClass onDataRange"))


def rivals(ours: Iterable[Value], theirs: Iterable[Value]) -> Iterator[tuple[Node, Node]]:
    """Among the sides' new values: shapes for one path, counts of one property, or one facet twice."""
    mine, yours = _constraints(ours), _constraints(theirs)
    by_topic: defaultdict[object, list[Node]] = defaultdict(list)
    for meaning in sorted(yours.keys() - mine.keys()):
        by_topic[_topic(yours[meaning])].append(yours[meaning])
    for one in (mine[meaning] for meaning in sorted(mine.keys() - yours.keys())):
        for other in by_topic[_topic(one)]:
            if _qualifiers(one) == _qualifiers(other) or not (_qualifiers(one) and _qualifiers(other)):
                yield one, other


def _constraints(values: Iterable[Value]) -> dict[str, Node]:
    return {value.meaning: value for value in values if isinstance(value, Node) and _topic(value)}


def _topic(node: Node) -> frozenset[object]:
    """Empty if it is no such constraint."""
    facets = frozenset(predicate for predicate in node.properties if predicate.startswith(f"<{XSD}"))
    return node.keys if node.properties.keys() & {_PATH, *CARDINALITIES} else facets


def _qualifiers(node: Node) -> set[str]:
    return {meaning_of(value) for predicate in _QUALIFIERS for value in node.properties.get(predicate, ())}
