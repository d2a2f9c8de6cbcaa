"""What can be told of a tree without running it."""

import math
from collections.abc import Iterator

from mms.rdf.regex.tree import (
    Anchor,
    BackReference,
    Capture,
    Chars,
    Choice,
    Look,
    Node,
    Repeat,
    children,
)


def walk(node: Node) -> Iterator[Node]:
    pending = [node]
    while pending:
        yield (node := pending.pop())
        pending += children(node)


def size(node: Node) -> int:
    """The work of a compiler that writes out the repetitions which must match, and one more for the rest."""
    match node:
        case Chars(spans, categories, _, minus):
            return max(1, len(spans) + len(categories) - 1) + (size(minus) if minus else 0)
        case Repeat(body, least, most):
            return 1 + size(body) * max(1, least + (most != least))
    return 1 + sum(map(size, children(node)))


def shortest(node: Node) -> int:
    """No match has fewer characters."""
    match node:
        case Chars():
            return 1
        case Look():
            return 0
        case Choice(branches):
            return min(map(shortest, branches))
        case Repeat(body, least):
            return least * shortest(body)
    return sum(map(shortest, children(node)))


def longest(node: Node) -> float:
    """No match has more characters."""
    match node:
        case Chars():
            return 1
        case Look():
            return 0
        case BackReference() | Repeat(most=None):
            return math.inf
        case Choice(branches):
            return max(map(longest, branches))
        case Repeat(body, _, most):
            return most * longest(body) if most else 0
    return sum(map(longest, children(node)))


def matches_empty(node: Node) -> bool:
    match node:
        case Chars() | Anchor.WORD_EDGE:
            return False
        case Choice(branches):
            return any(map(matches_empty, branches))
        case Repeat(least=0):
            return True
        case Look(body, negated=True):
            return not matches_empty(body)
    return all(map(matches_empty, children(node)))


def surely_captured(node: Node) -> set[int]:
    """The groups that take part in every match."""
    match node:
        case Capture(body, number):
            return {number} | surely_captured(body)
        case Choice() | Look(negated=True) | Repeat(least=0):
            return set()
    return {number for child in children(node) for number in surely_captured(child)}
