"""What a readable diff is made of. Each of its forms is written from these values alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from mms.rdf.terms import Term

Status: TypeAlias = Literal["added", "removed", "changed"]
Fate: TypeAlias = Literal["added", "removed", "kept"]


@dataclass(frozen=True)
class Block:
    """A blank node with what is said about it, as Turtle writes it in square brackets."""

    properties: "tuple[tuple[Term, Value], ...]" = ()


@dataclass(frozen=True)
class Listing:
    """An RDF list."""

    items: "tuple[Value, ...]" = ()


Value: TypeAlias = Term | Block | Listing
"""A blank node is a term only where it cannot be nested. It is then an element of its own."""


@dataclass(frozen=True)
class Step:
    """From an element, or from the step before, into a structure of which only a part has changed."""

    predicate: Term | None
    """None into an item of a list, and into a structure that hangs from nothing."""
    context: Block | Listing = Block()
    """Enough of what has not changed there to find the structure."""
    position: int | None = None
    """Of an item, from 1, if the list's order has a meaning."""
    annotated: Value | None = None
    """The step leads to the annotations of the statement that has the predicate and this object."""


class Words(NamedTuple):
    fate: Fate
    text: str


class Annotation(NamedTuple):
    fate: Fate
    block: Block


@dataclass(frozen=True)
class Change:
    """A value that came or went, or a text that was reworded and so has both `old` and `new`."""

    path: tuple[Step, ...]
    predicate: Term | None
    """None for an item of a list, for an annotation, and for a structure that hangs from nothing."""
    old: Value | None = None
    new: Value | None = None
    position: int | None = None
    """Of an item, in the list that had it or has it."""
    words: tuple[Words, ...] = ()
    """Both texts, without their languages or datatypes."""
    annotations: tuple[Annotation, ...] = ()
    """Those that came, went or were reworded with the statement."""
    old_predicate: Term | None = None
    """Of a long text that was the value of another property."""

    @property
    def kind(self) -> Literal["added", "removed", "reworded"]:
        return "added" if self.old is None else "removed" if self.new is None else "reworded"


@dataclass(frozen=True)
class Element:
    """The changes to one subject in one graph."""

    subject: Term | None
    """None for a structure that hangs from nothing."""
    graph: Term | None
    changes: tuple[Change, ...]
    status: Status = "changed"
    """It is added or removed only if no graph described it before, or does now."""
    label: str | None = None
    annotates: tuple[Term, ...] = ()
    """If it is a reifier or an axiom with a name of its own: its statements, as triple terms."""


@dataclass(frozen=True)
class Repeated:
    """Changes that each of many elements in one graph has undergone."""

    subjects: tuple[Term, ...]
    graph: Term | None
    changes: tuple[Change, ...]


@dataclass(frozen=True)
class Rename:
    old: Term
    new: Term
    is_sure: bool = True
    """If not, one element may also have taken the place of another that was much like it."""
    label: str | None = None
    followed: int = 0
    """How many links now have the new name, and are otherwise as they were."""
    left_behind: int = 0
    """How many links still have the old name."""


@dataclass(frozen=True)
class Move:
    """Many names that have kept their last part, and gone from one namespace to another."""

    old: str
    new: str
    names: tuple[str, ...]


@dataclass(frozen=True)
class Summary:
    triples_added: int = 0
    triples_removed: int = 0
    added: int = 0
    """This and the next three count elements."""
    removed: int = 0
    changed: int = 0
    renamed: int = 0
    followed: int = 0
    """Links that only followed a rename or a move."""
    reordered: int = 0
    """Sets that have their members in another order."""
    relabelled: int = 0
    """Structures that only have other labels for their blank nodes."""
    beyond_limit: int = 0
    """Renames and changes that were left out because of the limit."""
    unexamined: int = 0
    """Triples of a huge delta that were not looked at. No other count but that of triples covers them."""


@dataclass(frozen=True)
class Diff:
    """False if no triple has changed. What was renamed has its new name, also in a removed statement."""

    summary: Summary = Summary()
    moves: tuple[Move, ...] = ()
    renames: tuple[Rename, ...] = ()
    repeated: tuple[Repeated, ...] = ()
    elements: tuple[Element, ...] = ()
    prefixes: Mapping[str, str] = field(default_factory=dict)
    """Those that its IRIs use."""
    labels: Mapping[Term, str] = field(default_factory=dict)
    """For the IRIs in it that are numbered, and so say nothing by themselves."""

    def __bool__(self) -> bool:
        return bool(self.summary.triples_added or self.summary.triples_removed)

    def terms(self) -> Iterator[Term]:
        found: list[Value | None] = [name for rename in self.renames for name in (rename.old, rename.new)]
        for element in self.elements:
            found += (element.subject, element.graph, *element.annotates, *_values_in(element.changes))
        for group in self.repeated:
            found += (*group.subjects, group.graph, *_values_in(group.changes))
        for value in found:
            if isinstance(value, str):
                yield value
            elif isinstance(value, Block):
                found += (part for pair in value.properties for part in pair)
            elif value:
                found += value.items


def _values_in(changes: tuple[Change, ...]) -> Iterator[Value | None]:
    for change in changes:
        yield from (change.predicate, change.old_predicate, change.old, change.new)
        yield from (block for _, block in change.annotations)
        yield from (part for step in change.path for part in (step.predicate, step.context, step.annotated))
