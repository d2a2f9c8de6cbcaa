"""A pattern as a tree. The flags are already worked into its nodes."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal, TypeAlias

Flavour: TypeAlias = Literal["rust", "java", "python"]
Span: TypeAlias = tuple[int, int]
"""A first and a last code point."""


class BadPattern(ValueError):
    """A pattern, its flags or a replacement is not valid. The message gives the cause and the place."""


@dataclass(frozen=True)
class Chars:
    """One character: of `spans` or `categories` (or, if `negated`, of neither), and not of `minus`."""

    spans: tuple[Span, ...] = ()
    categories: tuple[str, ...] = ()
    negated: bool = False
    minus: "Chars | None" = None


class Anchor(Enum):
    START = auto()
    END = auto()
    END_OR_FINAL_NEWLINE = auto()
    LINE_START = auto()
    LINE_END = auto()
    WORD_EDGE = auto()
    NO_WORD_EDGE = auto()


@dataclass(frozen=True)
class Series:
    items: "tuple[Node, ...]"


@dataclass(frozen=True)
class Choice:
    branches: "tuple[Node, ...]"


@dataclass(frozen=True)
class Capture:
    body: "Node"
    number: int


@dataclass(frozen=True)
class Atomic:
    body: "Node"


@dataclass(frozen=True)
class Look:
    body: "Node"
    behind: bool
    negated: bool


@dataclass(frozen=True)
class Repeat:
    body: "Node"
    least: int
    most: int | None
    reluctant: bool = False


@dataclass(frozen=True)
class BackReference:
    number: int
    ignores_case: bool


Node: TypeAlias = Chars | Anchor | Series | Choice | Capture | Atomic | Look | Repeat | BackReference


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Series(nodes) | Choice(nodes):
            return nodes
        case Capture(body) | Atomic(body) | Look(body) | Repeat(body):
            return (body,)
    return ()
