"""A diff as lines, for the terminal and for Markdown."""

from collections.abc import Iterator, Sequence
from textwrap import wrap
from typing import Literal, NamedTuple, TypeAlias

from mms.diff.model import Block, Change, Diff, Element, Move, Rename, Repeated, Step, Value
from mms.diff.spelling import ANNOTATING, SQUARE, Span, Speller, quoted, visible
from mms.diff.wording import about_links, counted
from mms.rdf.terms import Term

Sign: TypeAlias = Literal[" ", "+", "-", "~"]

WIDTH = 110
_SIGNS: dict[str, Sign] = {"added": "+", "removed": "-", "reworded": "~", "kept": " ", "changed": " "}
_MOST_MOVED_NAMES = 10


class Line(NamedTuple):
    sign: Sign
    depth: int
    """0 for a heading."""
    spans: Sequence[Span]


class Layout:
    def __init__(self, diff: Diff) -> None:
        self._diff, self._spell = diff, Speller(diff)
        self._former = {rename.new: rename.old for rename in diff.renames}
        self._prefix_of = {iri: f"{name}: " for name, iri in diff.prefixes.items()}

    def paragraphs(self) -> Iterator[list[Line]]:
        """All but the summary."""
        diff = self._diff
        if diff.moves or diff.renames:
            yield [
                *(line for move in diff.moves for line in self._move(move)),
                *map(self.rename, diff.renames),
            ]
        yield from ([*self._group(group), *self.changes(group.changes)] for group in diff.repeated)
        yield from ([self.heading(element), *self.changes(element.changes)] for element in diff.elements)

    def heading(self, element: Element) -> Line:
        spell, subject = self._spell, element.subject
        spans = [Span(spell.name(subject) if subject else "[]", "name")]
        spans += [Span(f"  {quoted(element.label)}")] if element.label else []
        remarks = [f"was {spell.name(self._former[subject])}"] if subject in self._former else []
        remarks += (f"about {spell.name(term)}" for term in element.annotates)
        return Line(_SIGNS[element.status], 0, [*spans, *self._remarks(remarks, element.graph)])

    def changes(self, changes: Sequence[Change]) -> Iterator[Line]:
        path: tuple[Step, ...] = ()
        # Those with one path stand together under it, and the element's own need no such line.
        for change in changes:
            if change.path != path and (path := change.path):
                yield Line(" ", 1, [Span(self._spell.path(path))])
            yield from self._change(change, 2 if path else 1)

    def _move(self, move: Move) -> Iterator[Line]:
        old, new = (visible(f"{self._prefix_of.get(iri, '')}<{iri}>") for iri in (move.old, move.new))
        names = visible(", ".join(move.names)) if len(move.names) <= _MOST_MOVED_NAMES else ""
        remarks = self._remarks([names or counted(len(move.names), "name")], None)
        yield Line(" ", 0, [Span("Moved "), Span(old, "name"), Span(" → "), Span(new, "name"), *remarks])

    def rename(self, rename: Rename) -> Line:
        old, new = (Span(self._spell.name(term), "name") for term in (rename.old, rename.new))
        spans = [Span("Renamed " if rename.is_sure else "Renamed or replaced "), old, Span(" → "), new]
        spans += [Span(f"  {quoted(rename.label)}")] if rename.label else []
        return Line(" ", 0, [*spans, *self._remarks([about_links(rename)], None)])

    def _group(self, group: Repeated) -> Iterator[Line]:
        title = Span(f"Each of {counted(len(group.subjects), 'element')}", "name")
        yield Line(" ", 0, [title, *self._remarks([], group.graph)])
        names = ", ".join(map(self._spell.name, group.subjects))
        for text in wrap(names, WIDTH - 4, break_long_words=False, break_on_hyphens=False):
            yield Line(" ", 1, [Span(text, "quiet")])

    def _remarks(self, remarks: list[str], graph: Term | None) -> list[Span]:
        texts = [*remarks, f"in {self._spell.name(graph)}" if graph else ""]
        return [Span(f"  ({text})", "quiet") for text in texts if text]

    def _change(self, change: Change, depth: int) -> Iterator[Line]:
        lead = f"{self._spell.predicate(change.predicate)} " if change.predicate else ""
        lead = f"item {change.position}: " if change.position else lead
        if change.kind == "reworded":
            yield Line("~", depth, [*self._spell.reworded(change)])
        elif (value := change.old if change.new is None else change.new) is not None:
            is_annotation = (
                not change.predicate and bool(change.path) and change.path[-1].annotated is not None
            )
            brackets = ANNOTATING if is_annotation else SQUARE
            yield from self._value(_SIGNS[change.kind], depth, lead, value, brackets)
        for fate, block in change.annotations:
            yield from self._value(_SIGNS[fate], depth + 1, "", block, ANNOTATING)

    def _value(
        self, sign: Sign, depth: int, lead: str, value: Value, brackets: tuple[str, str] = SQUARE
    ) -> Iterator[Line]:
        """On one line if it fits there."""
        text = lead + self._spell.inline(value, brackets)
        if isinstance(value, str) or len(text) + 2 * depth + 2 <= WIDTH:
            yield Line(sign, depth, [Span(text)])
            return
        if isinstance(value, Block):
            parts = [(f"{self._spell.predicate(predicate)} ", inner) for predicate, inner in value.properties]
        else:
            parts, brackets = [("", item) for item in value.items], ("(", ")")
        yield Line(sign, depth, [Span(lead + brackets[0])])
        for inner_lead, inner in parts:
            yield from self._value(sign, depth + 1, inner_lead, inner)
        yield Line(sign, depth, [Span(brackets[1])])


def margin(line: Line) -> str:
    if line.depth:
        return line.sign + " " * (2 * line.depth + 1)
    return "" if line.sign == " " else f"{line.sign} "
