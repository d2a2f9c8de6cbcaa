"""Property paths as the standard translates them, so that only the repetitions are left to follow.

Each of those comes in mere brackets, and need not match at length zero from a constant that is in no triple.
"""

from collections.abc import Callable

from mms.rdf.sparql.absent_ends import from_absent_end
from mms.rdf.sparql.syntax import (
    Call,
    Element,
    Filter,
    Group,
    Path,
    PathTriple,
    Triples,
    Union,
    Variable,
)


def translated(block: Triples, hidden_variable: Callable[[], Variable]) -> list[Element]:
    if all(isinstance(path, str) for _, path, _ in block.triples):
        return [block]
    plain: list[PathTriple] = []
    others: list[Element] = []
    for subject, path, object_ in block.triples:
        triples, elements = _translated(subject, path, object_, hidden_variable)
        if absent := from_absent_end((subject, path, object_), hidden_variable):
            others.append(Union((_group(triples, elements), absent)))
        else:
            plain += triples
            others += elements
    return list(_group(plain, others).elements)


def _translated(
    start: str, path: Path | str, end: str, hidden_variable: Callable[[], Variable]
) -> tuple[list[PathTriple], list[Element]]:
    if isinstance(path, str) or path.operator == "(":
        return [(start, path, end)], []
    if path.operator in "*+?":
        # The brackets say that it needs no more, when the group that it is put in gets its turn.
        return [(start, Path("(", (path,)), end)], []
    if path.operator == "^":
        return _translated(end, path.parts[0], start, hidden_variable)
    if path.operator == "/":
        nodes = [start, *(hidden_variable() for _ in path.parts[1:]), end]
        steps = [
            _translated(nodes[n], part, nodes[n + 1], hidden_variable) for n, part in enumerate(path.parts)
        ]
        return [triple for step in steps for triple in step[0]], [
            other for step in steps for other in step[1]
        ]
    if path.operator == "|":
        groups = [_group(*_translated(start, part, end, hidden_variable)) for part in path.parts]
    else:
        forwards = [part for part in path.parts if isinstance(part, str)]
        backwards = [str(part.parts[0]) for part in path.parts if isinstance(part, Path)]
        sides = ((start, forwards, end), (end, backwards, start))
        groups = [_any_but(s, hidden_variable(), excluded, o) for s, excluded, o in sides if excluded]
    return [], [Union(tuple(groups))]


def _any_but(subject: str, predicate: Variable, excluded: list[str], object_: str) -> Group:
    is_other = Call("!", (Call("IN", (predicate, *excluded)),))
    return Group((Triples(((subject, predicate, object_),)), Filter(is_other)))


def _group(triples: list[PathTriple], others: list[Element]) -> Group:
    return Group((Triples(tuple(triples)), *others) if triples else tuple(others))
