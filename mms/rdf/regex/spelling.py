"""From a tree to the text of a pattern for one engine."""

import sys

from mms.rdf.regex.abilities import java_can_run, rust_can_run
from mms.rdf.regex.measures import walk
from mms.rdf.regex.tree import (
    Anchor,
    Atomic,
    BackReference,
    Capture,
    Chars,
    Choice,
    Flavour,
    Look,
    Node,
    Repeat,
    Series,
)

_SPECIAL = frozenset("\\.+*?()|[]{}^$")
_SPECIAL_IN_CLASS = frozenset("\\[]^-&~|:")
_QUANTIFIERS = {(0, 1): "?", (0, None): "*", (1, None): "+"}
_EVERYTHING = ((0, sys.maxunicode),)
_ANCHORS: dict[Flavour, dict[Anchor, str]] = {
    "rust": {
        Anchor.START: "^",
        Anchor.END: "$",
        Anchor.LINE_START: "(?m:^)",
        Anchor.LINE_END: "(?m:$)",
        Anchor.WORD_EDGE: r"\b",
        Anchor.NO_WORD_EDGE: r"\B",
    },
    "java": {
        Anchor.START: "^",
        Anchor.END: r"\z",
        Anchor.END_OR_FINAL_NEWLINE: r"(?=\n?\z)",
        Anchor.LINE_START: r"(?:^|(?<=\n)(?!\z))",
        Anchor.LINE_END: r"(?:(?=\n)|\z(?<!\n))",
        Anchor.WORD_EDGE: r"(?U:\b)",
        Anchor.NO_WORD_EDGE: r"(?U:\B)",
    },
    "python": {
        Anchor.START: "^",
        Anchor.END: r"\Z",
        Anchor.END_OR_FINAL_NEWLINE: r"(?=\n?\Z)",
        Anchor.LINE_START: r"(?:^|(?<=\n)(?!\Z))",
        Anchor.LINE_END: r"(?:(?=\n)|\Z(?<!\n))",
        Anchor.WORD_EDGE: r"\b",
        Anchor.NO_WORD_EDGE: r"\B",
    },
}
# Java steps by code points, and not by UTF-16 units, only if such a character stands further on.
_BY_CODE_POINTS = "\U00010000{0}"


def spell(tree: Node, flavour: Flavour) -> str | None:
    if (flavour == "rust" and not rust_can_run(tree)) or (flavour == "java" and not java_can_run(tree)):
        return None
    text = _node(tree, flavour)
    if flavour == "java" and any(isinstance(n, Look) or n is Anchor.NO_WORD_EDGE for n in walk(tree)):
        return text + _BY_CODE_POINTS
    return f"(?V1){text}" if flavour == "python" else text


def _node(node: Node, flavour: Flavour) -> str:
    match node:
        case Chars():
            return _chars(node, flavour)
        case Anchor():
            return _ANCHORS[flavour][node]
        case Series(items):
            return "".join(
                f"(?:{_node(item, flavour)})" if isinstance(item, Choice) else _node(item, flavour)
                for item in items
            )
        case Choice(branches):
            return "|".join(_node(branch, flavour) for branch in branches)
        case Capture(body):
            return f"({_node(body, flavour)})"
        case Atomic(body):
            return f"(?>{_node(body, flavour)})"
        case Look(body, behind, negated):
            return f"(?{'<' * behind}{'!' if negated else '='}{_node(body, flavour)})"
        case Repeat(body, least, most, reluctant):
            atom = (
                _node(body, flavour) if isinstance(body, Chars | Capture) else f"(?:{_node(body, flavour)})"
            )
            counts = f"{{{least}}}" if least == most else f"{{{least},{most or ''}}}"
            return atom + _QUANTIFIERS.get((least, most), counts) + "?" * reluctant
        case BackReference(number, ignores_case):
            if flavour == "java":
                return rf"(?{'iu' * ignores_case}:\{number})"
            reference = rf"(?({number})\g<{number}>)"
            return f"(?i-f:{reference})" if ignores_case else reference


def _chars(chars: Chars, flavour: Flavour) -> str:
    match chars:
        case Chars([(first, last)], (), False, None) if first == last:
            return _character(first, _SPECIAL, flavour)
        case Chars((), [category], False, None):
            return rf"\p{{{category}}}"
    return _class(chars, flavour)


def _class(chars: Chars, flavour: Flavour) -> str:
    spans, negated = chars.spans, chars.negated
    if not spans and not chars.categories:
        spans, negated = _EVERYTHING, not negated
    members = [rf"\p{{{category}}}" for category in chars.categories]
    for first, last in spans:
        ends = (first,) if first == last else (first, last)
        members.append("-".join(_character(end, _SPECIAL_IN_CLASS, flavour) for end in ends))
    text = f"[{'^' * negated}{''.join(members)}]"
    if chars.minus is None:
        return text
    minus = _class(chars.minus, flavour)
    return f"[{text}&&[^{minus}]]" if flavour == "java" else f"[{text}--{minus}]"


def _character(code: int, special: frozenset[str], flavour: Flavour) -> str:
    char = chr(code)
    if char.isprintable():
        return "\\" + char if char in special else char
    return rf"\U{code:08X}" if flavour == "python" else rf"\x{{{code:X}}}"
