"""Terms, values and changed words as text in which every character can be seen, and none can do anything."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

from mms.diff.model import Block, Change, Diff, Listing, Step, Value, Words
from mms.rdf.shortener import Shortener
from mms.rdf.terms import Term, literal_parts

Role: TypeAlias = Literal["plain", "name", "quiet", "added", "removed"]

SQUARE, ANNOTATING = ("[", "]"), ("{|", "|}")

_CONTEXT = 40
"""Characters of a text that are kept on each side of a change in it."""
_LONGEST_IN_PATH = 60
_ESCAPES = {"\n": "\\n", "\r": "\\r", "\t": "\\t"}
_MARKS = re.compile(r"(?<=\[)-|(?<=-)\]|(?<=\{)\+|(?<=\+)\}")


class Span(NamedTuple):
    text: str
    role: Role = "plain"


def visible(text: str) -> str:
    """With the escapes of N-Triples for what is not printable, and for an accent that stands apart."""
    is_composed = unicodedata.is_normalized("NFC", text)
    if is_composed and text.isprintable():
        return text
    return "".join(
        c if c.isprintable() and (is_composed or not "\u0300" <= c <= "\u036f") else _escaped(c) for c in text
    )


def _escaped(character: str) -> str:
    code = ord(character)
    return _ESCAPES.get(character) or (f"\\u{code:04X}" if code <= 0xFFFF else f"\\U{code:08X}")


def quoted(text: str) -> str:
    return f'"{_inside_quotes(text)}"'


def _inside_quotes(text: str) -> str:
    return visible(text.replace("\\", "\\\\").replace('"', '\\"'))


class Speller:
    def __init__(self, diff: Diff) -> None:
        self._short, self._labels = Shortener(diff.prefixes), diff.labels

    def name(self, term: Term) -> str:
        return visible(self._short.term(term))

    def term(self, term: Term) -> str:
        return self.name(term) + (f" ({visible(label)})" if (label := self._labels.get(term)) else "")

    def predicate(self, term: Term) -> str:
        return self.term(term) if term in self._labels else visible(self._short.predicate(term))

    def inline(self, value: Value, brackets: tuple[str, str] = SQUARE) -> str:
        if isinstance(value, str):
            return self.term(value)
        if isinstance(value, Listing):
            return " ".join(["(", *map(self.inline, value.items), ")"])
        said = " ; ".join(f"{self.predicate(p)} {self.inline(v)}" for p, v in value.properties)
        return " ".join(filter(None, (brackets[0], said, brackets[1])))

    def path(self, steps: Sequence[Step]) -> str:
        """As a property path, with what tells each blank node on the way from its neighbours."""
        return " / ".join(filter(None, (self._step(s, n == len(steps)) for n, s in enumerate(steps, 1))))

    def _step(self, step: Step, is_last: bool) -> str:
        lead = f"item {step.position}" if step.position else step.predicate and self.predicate(step.predicate)
        if step.annotated is not None:
            lead = f"annotation of {lead} {self._brief(step.annotated)}"
        if isinstance(context := step.context, Block):
            said = [f"{self.predicate(p)} {self._brief(v)} ;" for p, v in context.properties]
            opening, closing = SQUARE if step.annotated is None else ANNOTATING
            found = (
                " ".join([opening, *said, "…", closing])
                if said or (is_last and step.annotated is None)
                else ""
            )
        else:
            found = " ".join(["(", *map(self._brief, context.items), "… )"]) if is_last else ""
        return " ".join(filter(None, (lead, found)))

    def _brief(self, value: Value) -> str:
        if isinstance(value, str) and value[0] == '"':
            text = literal_parts(value)[0]
            is_long = len(text) > _LONGEST_IN_PATH
            return (
                quoted(f"{text[:_LONGEST_IN_PATH]}…") + self._suffix(value) if is_long else self.term(value)
            )
        text = self.inline(value)
        return (
            text
            if isinstance(value, str) or len(text) < 3 * _LONGEST_IN_PATH
            else f"{text[: 3 * _LONGEST_IN_PATH]}…"
        )

    def reworded(self, change: Change) -> Iterator[Span]:
        """With the marks of `git diff --word-diff`."""
        if change.predicate and change.old_predicate:
            yield _marked(Words("removed", self.predicate(change.old_predicate)))
            yield from (_marked(Words("added", self.predicate(change.predicate))), Span(" "))
        elif change.predicate:
            yield Span(f"{self.predicate(change.predicate)} ")
        yield Span('"')
        for n, words in enumerate(change.words):
            if words.fate == "kept":
                yield Span(_unmarked(_elided(words.text, n == 0, n == len(change.words) - 1)))
            else:
                text = _unmarked(words.text)
                yield _marked(Words(words.fate, text.replace(" ", "␣") if words.text.isspace() else text))
        yield Span('"')
        old, new = (self._suffix(term) for term in (change.old, change.new) if isinstance(term, str))
        if old == new:
            yield Span(new)
        else:
            yield from (
                _marked(words) for words in (Words("removed", old), Words("added", new)) if words.text
            )

    def _suffix(self, literal: Term) -> str:
        _, language, datatype = literal_parts(literal)
        return f"@{language}" if language else f"^^{visible(self._short.iri(datatype))}" if datatype else ""


def _marked(words: Words) -> Span:
    return (
        Span(f"[-{words.text}-]", "removed")
        if words.fate == "removed"
        else Span(f"{{+{words.text}+}}", "added")
    )


def _unmarked(text: str) -> str:
    """A text's own `[-` or `{+` gets a backslash in the middle."""
    return _MARKS.sub(r"\\\g<0>", _inside_quotes(text))


def _elided(text: str, is_first: bool, is_last: bool) -> str:
    """A text that is the same throughout keeps its start."""
    head, tail = _CONTEXT * (not is_first or is_last), _CONTEXT * (not is_last)
    if len(text) <= head + tail + _CONTEXT // 2:
        return text
    start, end = text[:head], text[len(text) - tail :]
    return f"{start[: start.rfind(' ') + 1] or start}…{end[max(0, end.find(' ')) :]}"
