"""Which trees Rust's and Java's engines can run with XPath's meaning."""

from collections.abc import Set

from mms.rdf.regex.measures import longest, shortest, surely_captured, walk
from mms.rdf.regex.tree import (
    Anchor,
    Atomic,
    BackReference,
    Capture,
    Chars,
    Choice,
    Look,
    Node,
    Repeat,
    Series,
    children,
)

_NEWLINE = ord("\n")
_JAVA_CALLS = 3_000
_JAVA_LOOK_BEHIND = 1_000_000


def rust_can_run(tree: Node) -> bool:
    return not any(
        isinstance(node, Atomic | BackReference | Look) or node is Anchor.END_OR_FINAL_NEWLINE
        for node in walk(tree)
    ) and not (_may_start_line_at_end(tree) or _may_end_line_after_newline(tree))


def java_can_run(tree: Node) -> bool:
    return (
        _java_calls(tree) <= _JAVA_CALLS
        and all(_java_can_look_behind(n.body) for n in walk(tree) if isinstance(n, Look) and n.behind)
        and _refers_only_to_captured(tree, frozenset())
    )


def stale_in_java(tree: Node) -> set[int]:
    """The groups that may keep text from an attempt which Java gave up.

    It does not undo what was captured in an atomic group, a look-around or a loop of fixed steps.
    """
    once: set[int] = set()
    looped: set[int] = set()
    for node in walk(tree):
        if isinstance(node, Atomic | Look):
            once |= _groups_within(node)
        elif isinstance(node, Repeat) and node.most != 1 and shortest(node.body) == longest(node.body):
            looped |= _groups_within(node.body)
    return looped | (once - surely_captured(tree))


def _groups_within(outer: Node) -> set[int]:
    return {node.number for node in walk(outer) if isinstance(node, Capture) and node is not outer}


def _may_start_line_at_end(node: Node) -> bool:
    """Rust sees one more line after a final newline. That is harmless where a character must follow `^`."""
    if not isinstance(node, Series):
        return node is Anchor.LINE_START or any(map(_may_start_line_at_end, children(node)))
    for item in reversed(node.items):
        if _may_start_line_at_end(item):
            return True
        if shortest(item):
            break
    return False


def _may_end_line_after_newline(node: Node, after_newline: bool = True) -> bool:
    """The same line is harmless where some other character than a newline must precede `$`."""
    match node:
        case Series(items):
            for item in items:
                if _may_end_line_after_newline(item, after_newline):
                    return True
                after_newline = _may_end_in_newline(item, after_newline)
            return False
        case Repeat(body):
            return _may_end_line_after_newline(
                body, _may_end_in_newline(node, after_newline) or after_newline
            )
        case Anchor.LINE_END:
            return after_newline
    return any(_may_end_line_after_newline(child, after_newline) for child in children(node))


def _may_end_in_newline(node: Node, after_newline: bool) -> bool:
    match node:
        case Chars(spans, categories, negated):
            listed = any(first <= _NEWLINE <= last for first, last in spans) or {"C", "Cc"} & set(categories)
            return bool(listed) != negated
        case Choice(branches):
            return any(_may_end_in_newline(branch, after_newline) for branch in branches)
        case Repeat(body, least=0):
            return after_newline or _may_end_in_newline(body, False)
    for child in children(node):
        after_newline = _may_end_in_newline(child, after_newline)
    return after_newline


def _java_calls(node: Node) -> int:
    """Java matches each part, and each span of a class, in a call within that for the one before."""
    match node:
        case Chars(spans, _, _, minus):
            return max(1, len(spans) // 2) + (_java_calls(minus) if minus else 0)
        case Choice(branches):
            return 2 + max(map(_java_calls, branches))
    return 2 + sum(map(_java_calls, children(node)))


def _java_can_look_behind(body: Node) -> bool:
    """Java tries each length and matches forwards, so it may capture other text than matching backwards."""
    is_fixed = shortest(body) == longest(body)
    for node in walk(body):
        if isinstance(node, BackReference) or (isinstance(node, Atomic | Capture) and not is_fixed):
            return False
        if (
            isinstance(node, Repeat)
            and not isinstance(node.body, Chars)
            and (node.least, node.most) != (0, 1)
        ):
            return False
    return longest(body) <= _JAVA_LOOK_BEHIND


def _refers_only_to_captured(node: Node, captured: Set[int]) -> bool:
    """In Java a reference to a group that took no part fails, and nothing can ask whether it did."""
    match node:
        case BackReference(number):
            return number in captured
        case Series(items):
            so_far = set(captured)
            for item in items:
                if not _refers_only_to_captured(item, so_far):
                    return False
                so_far |= surely_captured(item)
            return True
    return all(_refers_only_to_captured(child, captured) for child in children(node))
