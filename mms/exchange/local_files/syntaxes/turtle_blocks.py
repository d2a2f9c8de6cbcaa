"""Turtle's statements, blank nodes, annotations and lists, taken apart into values and joined again."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mms.exchange.local_files.syntaxes.interface import Block, Part, matched
from mms.exchange.local_files.syntaxes.turtle_tokens import COMMENT, FLAGS, GAP, tokens

_TRAIL = re.compile(rf"[ \t]*+{COMMENT}|")
_MARK = re.compile(rf"{GAP} (?: ;(?:{GAP};)*+ | , )", FLAGS)
_DOT = re.compile(r"[ \t]*+\.|")
_STARTS_A_LINE = re.compile(r"[ \t]*[\r\n]")
_PUNCTUATION = (";", ",", ".")
_NEXT_LINE = "\n    "


class _Span(NamedTuple):
    """A whole term with any annotations, or a punctuation mark."""

    start: int
    end: int


def opened_statement(text: str) -> Block | None:
    subject, *spans = _spans(text, 0)
    if spans and text[slice(*spans[-1])] == ".":
        spans.pop()
    return (
        _properties(text, subject.end, spans)
        if spans
        else Block(text[: subject.end], (), text[subject.end :])
    )


def opened_value(text: str) -> Block | None:
    """At the bracket that its last token closes."""
    starts, bracket = [], None
    for token in tokens(text):
        if token.lastgroup == "open":
            starts.append(token)
        bracket = starts.pop() if token.lastgroup == "close" and starts else None
    if bracket is None or bracket[0].startswith("<<"):
        return None
    spans = _spans(text, bracket.end())
    return (_items if bracket[0] == "(" else _properties)(text, bracket.end(), spans)


def closed(block: Block) -> str:
    parts, is_list = block.parts, block.head.endswith("(")
    continues = [i > 0 and p.joint is not None and p.key == parts[i - 1].key for i, p in enumerate(parts)]
    leads = (_last_line(part.lead) for part in parts if part.lead)
    usual_lead = next(leads, " " if block.head.endswith(("[", "(", "|")) else _NEXT_LINE)
    usual_space = next((p.mark[:-1] for p in parts if p.mark and not p.mark[:-1].strip(" ")), " ")
    pieces = [block.head]
    for index, part in enumerate(parts):
        if continues[index]:
            gap, name = part.joint or "", ""
        else:
            gap, name = part.joint if part.joint and "#" in part.joint else part.lead or usual_lead, part.name
            if index == 0 and block.gap is not None and "#" not in gap:
                gap = block.gap
        is_last = index == len(parts) - 1
        mark = "" if is_list else block.ending if is_last else "," if continues[index + 1] else ";"
        pieces += [_after(parts[index - 1].trail if index else "", gap, usual_lead), name, part.value]
        pieces += [_marked(part.mark, mark, usual_space), part.trail]
    return "".join([*pieces, _after(parts[-1].trail if parts else "", block.tail, usual_lead)])


def _spans(text: str, start: int) -> list[_Span]:
    """Up to the end of the text, or of the bracket that `start` is in."""
    spans: list[_Span] = []
    depth, is_awaited = 0, False
    for token in tokens(text[start:]):
        kind, word = token.lastgroup, token[0]
        if kind == "close" and not depth:
            break
        is_suffix = kind == "suffix" or word in ("~", "{|") or (is_awaited and word not in _PUNCTUATION)
        begin = spans.pop().start if spans and (depth or is_suffix) else start + token.start()
        spans.append(_Span(begin, start + token.end()))
        depth += (kind == "open") - (kind == "close")
        is_awaited = word in ("^^", "~")
    return spans


def _items(text: str, start: int, spans: Sequence[_Span]) -> Block:
    parts, at = [], start
    for span in spans:
        trail = matched(_TRAIL, text, span.end)
        parts.append(Part(text[at : span.start], "", text[slice(*span)], "", trail, ""))
        at = span.end + len(trail)
    return _block(text[:start], parts, text[at:])


def _properties(text: str, start: int, spans: Sequence[_Span]) -> Block | None:
    parts: list[Part] = []
    at = start
    for *verb, value in _between_marks(text, spans):
        if len(verb) > 1 or not (verb or (parts and parts[-1].mark.endswith(","))):
            return None
        mark = matched(_MARK, text, value.end) or matched(_DOT, text, value.end)
        trail = matched(_TRAIL, text, value.end + len(mark))
        if verb:
            lead, name, key = (
                text[at : verb[0].start],
                text[verb[0].start : value.start],
                text[slice(*verb[0])],
            )
            parts.append(Part(lead, name, text[slice(*value)], mark, trail, key))
        else:
            last = parts[-1]
            lead = _last_line(last.lead) if len(parts) > 1 or "\n" in last.lead else ""
            lead = lead if last.key != parts[0].key or "\n" in lead else ""
            name = f"{last.key} " if "#" in last.name[len(last.key) :] else last.name
            parts.append(Part(lead, name, text[slice(*value)], mark, trail, last.key, text[at : value.start]))
        at = value.end + len(mark) + len(trail)
    return _block(text[:start], parts, text[at:])


def _between_marks(text: str, spans: Sequence[_Span]) -> Iterator[list[_Span]]:
    run: list[_Span] = []
    for span in spans:
        if text[slice(*span)] not in (";", ","):
            run.append(span)
        elif run:
            yield run
            run = []
    if run:
        yield run


def _block(head: str, parts: list[Part], tail: str) -> Block:
    if not parts:
        return Block(head, parts, tail)
    gap = None if parts[0].lead.strip(" \t") else parts[0].lead
    first = parts[0] if gap is None else parts[0]._replace(lead="")
    return Block(head, [first, *parts[1:]], tail, gap, parts[-1].mark[-1:])


def _last_line(gap: str) -> str:
    return gap[max(0, gap.rfind("\n")) :]


def _marked(written: str, mark: str, usual_space: str) -> str:
    if written[-1:] == mark:
        return written
    if "#" in written:
        return written[:-1] + mark
    return mark and (written[:-1].replace(";", "") if written else usual_space) + mark


def _after(trail: str, gap: str, usual_lead: str) -> str:
    """A comment would swallow what follows it on its line."""
    if not trail or _STARTS_A_LINE.match(gap):
        return gap
    return (usual_lead if "\n" in usual_lead else _NEXT_LINE) + gap.lstrip(" \t")
