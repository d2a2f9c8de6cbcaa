"""What a merge of texts needs to know of a format.

A file is a sequence of pieces. A statement opens into a block of parts, and a part's value may open in turn.
Every character belongs to one of them, so that joining them gives the very text again.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from mms.rdf.terms import Term, Triple

_PARAGRAPH_END = re.compile(r"[ \t]*\r?\n(?=[ \t]*\r?\n)")


class Inexpressible(Exception):
    """The merged graph cannot be written into this text."""


@dataclass(frozen=True, eq=False)
class Scope:
    """What decides the meaning of a statement's text."""

    base: str
    prefixes: Mapping[str, str] = field(default_factory=dict)
    graph: Term | None = None
    opening: str = ""
    """With `closing`, what must stand around a statement of RDF/XML for it to be read alone."""
    closing: str = ""


class Kind(Enum):
    STATEMENT = auto()
    COMMENT = auto()
    """One that a blank line parts from what follows, or the white space at the end."""
    DIRECTIVE = auto()
    OPENING = auto()
    """Of a graph in TriG, or of the root of RDF/XML."""
    CLOSING = auto()


@dataclass(eq=False)
class Piece:
    kind: Kind
    lead: str
    """The blank lines and the comments directly above it, and its indentation."""
    text: str
    """With the rest of its last line, if nothing but a comment is there."""
    key: str
    """What it is about: a subject, a prefix or a graph."""
    scope: Scope


class Part(NamedTuple):
    """One value of a property, or an item of a list."""

    lead: str
    name: str
    """The property as it is written before the value, with the space after it."""
    value: str
    mark: str
    """The punctuation after it, with any space before that."""
    trail: str
    """A comment on the rest of its line."""
    key: str
    """The property alone."""
    joint: str | None = None
    """What precedes it instead of `lead` and `name`, if it follows another value of the property."""


class Block(NamedTuple):
    head: str
    parts: Sequence[Part]
    tail: str
    gap: str | None = None
    """The space before the first part, if that is on the head's line."""
    ending: str = ""
    """The punctuation after the last part."""
    has_unique_keys: bool = False


class Nesting(ABC):
    """Enough to merge two edits of one value."""

    comment: re.Pattern[str]

    @abstractmethod
    def opened(self, text: str) -> Block | None:
        """None if the value has no parts."""

    @abstractmethod
    def closed(self, block: Block) -> str:
        """The parts may come from several blocks, so their punctuation is set right."""

    @abstractmethod
    def essence(self, text: str) -> str:
        """Without comments and layout."""

    @abstractmethod
    def labels(self, text: str) -> set[Term]:
        """Those that it gives to blank nodes."""

    @abstractmethod
    def relabelled(self, text: str, labels: Mapping[Term, Term]) -> str: ...

    def as_one(self, ours: str, theirs: str) -> str:
        """Two values of a property that can be named only once."""
        return ours


class Syntax(Nesting):
    has_root = False
    head_says_something = False
    """Whether a statement without values is valid, and may have triples."""

    @abstractmethod
    def pieces(self, text: str, scope: Scope) -> list[Piece]: ...

    @abstractmethod
    def comments(self, text: str) -> list[str]: ...

    @abstractmethod
    def after(self, scope: Scope, directive: str) -> Scope: ...

    @abstractmethod
    def triples(self, statement: str, scope: Scope) -> frozenset[Triple]:
        """Raises Inexpressible if it does not parse there."""

    @abstractmethod
    def subject(self, statement: str, scope: Scope) -> Term:
        """BLANK if it has no name and no label."""

    @abstractmethod
    def may_describe(self, statement: str, scope: Scope, subjects: Set[Term]) -> bool:
        """False only if none of its triples has one of these subjects. It is quicker than reading them."""

    @abstractmethod
    def opened_statement(self, statement: str) -> Block | None: ...

    @abstractmethod
    def respelled(self, text: str, source: Scope, target: Scope, names: Mapping[Term, Term]) -> str:
        """So that it says in the target what it said in the source, but of elements with other names."""

    @abstractmethod
    def written(self, triples: Collection[Triple], scope: Scope, like: str) -> list[str]:
        """Statements for triples of one graph, laid out like another. Raises Inexpressible."""

    def opening(self, scope: Scope) -> str:
        """For the scope's graph."""
        raise Inexpressible("this format has no named graphs")

    def followed(self, statement: str) -> str:
        """As it must be written if it is not the last of its graph."""
        return statement

    def without_comments(self, gap: str) -> str:
        """The white space with which a gap ends, from its last line break."""
        rest = self.comment.split(gap)[-1]
        return rest[max(0, rest.rfind("\n")) :]

    def free_comments(self, gap: str, scope: Scope, *, is_last: bool = False) -> tuple[list[Piece], str]:
        """The comments between two pieces that belong to neither, and the second's lead."""
        pieces, start = [], 0
        for end in self._paragraph_ends(gap):
            pieces.append(_comment(gap[start:end], scope))
            start = end
        if is_last and gap[start:]:
            return [*pieces, _comment(gap[start:], scope)], ""
        return pieces, gap[start:]

    def _paragraph_ends(self, gap: str) -> Iterator[int]:
        ends = (_PARAGRAPH_END.match(gap, comment.end()) for comment in self.comment.finditer(gap))
        return (end.end() for end in ends if end)


def matched(pattern: re.Pattern[str], text: str, at: int) -> str:
    """What the pattern matches there, which is empty if it does not."""
    return found[0] if (found := pattern.match(text, at)) else ""


def _comment(gap: str, scope: Scope) -> Piece:
    text = gap.lstrip()
    return Piece(Kind.COMMENT, gap[: len(gap) - len(text)], text, "", scope)
