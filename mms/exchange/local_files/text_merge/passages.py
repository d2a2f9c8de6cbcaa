"""Drafts as running text, in passages that they share or differ in. Any mixture of them is valid."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from mms.exchange.local_files.contents import BLANK
from mms.exchange.local_files.syntaxes.interface import Kind, Syntax
from mms.exchange.local_files.text_merge.drafts import Draft, Written
from mms.exchange.local_files.text_merge.outline import Place


def text_of(draft: Draft, syntax: Syntax) -> str:
    return "".join(texts[0] for texts in passages([draft], syntax))


def passages(drafts: Sequence[Draft], syntax: Syntax) -> list[list[str]]:
    """Each as every draft has it. Neighbours that differ and have one subject are one passage."""
    found: list[list[str]] = []
    previous = None
    for place, texts in _passages(drafts, syntax):
        if not any(texts):
            continue
        subject = None
        if len(drafts) > 1 and len(set(texts)) > 1:
            subject = syntax.subject(place.versions.any.text, place.scope) if any(place.versions) else BLANK
        if subject and previous and (subject == previous or subject.startswith(BLANK)):
            found[-1] = [one + other for one, other in zip(found[-1], texts, strict=True)]
        else:
            found.append(texts)
            previous = subject
    return found


def _passages(drafts: Sequence[Draft], syntax: Syntax) -> Iterator[tuple[Place, list[str]]]:
    """The lines above a statement stand apart from it if the drafts agree on them."""
    places = [place for place in drafts[0] if any(draft[place] for draft in drafts)]
    others = (place for place in places if place.kind is not Kind.COMMENT)
    last_ones = {place for place, following in pairwise(others) if following.kind is Kind.CLOSING}
    braces, has_braces = _Braces(syntax), any(place.kind is Kind.OPENING for place in drafts[0])
    for place in places:
        if missing := braces.before(place):
            yield place, [missing] * len(drafts)
        if place.kind is Kind.CLOSING and not braces.close():
            yield place, ["".join(f"{comment}\n" for comment in syntax.comments(place.fixed))] * len(drafts)
            continue
        # Only the last statement before a closing brace can do without its dot.
        is_last = place in last_ones and braces.is_open
        is_followed = has_braces and place.kind is Kind.STATEMENT and not is_last
        texts = [_joined(draft[place], syntax, is_followed) for draft in drafts]
        if len(drafts) > 1 and len(set(texts)) > 1:
            leads = {draft[place][0].lead if draft[place] else "" for draft in drafts}
            shared = "".join(leads.pop().rpartition("\n")[:2]) if len(leads) == 1 else ""
            yield place, [shared] * len(texts)
            texts = [text.removeprefix(shared) for text in texts]
        yield place, texts
    if braces.close():
        yield places[-1], ["}\n"] * len(drafts)


def _joined(written: Sequence[Written], syntax: Syntax, is_followed: bool) -> str:
    if len(written) == 1 and not is_followed:
        return written[0].lead + written[0].text
    return "".join(
        lead + (syntax.followed(text) if is_followed or number < len(written) else text)
        for number, (lead, text) in enumerate(written, 1)
    )


class _Braces:
    """Each side's braces in TriG fit its own statements. These are the ones that the merged ones lack."""

    def __init__(self, syntax: Syntax) -> None:
        self._syntax = syntax
        self._open: Place | None = None

    @property
    def is_open(self) -> bool:
        return self._open is not None

    def before(self, place: Place) -> str:
        if place.kind in (Kind.COMMENT, Kind.CLOSING):
            return ""
        if place.kind is Kind.STATEMENT and place.scope.graph == (self._open and self._open.scope.graph):
            return ""
        closing = "}\n" * self.close()
        if place.kind is Kind.OPENING or place.scope.graph:
            self._open = place
        is_outside = place.kind is Kind.STATEMENT and place.scope.graph
        return closing + (self._syntax.opening(place.scope) if is_outside else "")

    def close(self) -> bool:
        """Whether a graph was open."""
        was_open, self._open = self._open is not None, None
        return was_open
