"""The text at each place of the merged file, as far as the three texts alone can tell."""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from mms.exchange.local_files.syntaxes.interface import Kind, Piece, Syntax
from mms.exchange.local_files.text_merge.alignment import Side, Versions
from mms.exchange.local_files.text_merge.outline import Place
from mms.exchange.local_files.text_merge.values import ValueMerge
from mms.rdf.terms import Term


class Written(NamedTuple):
    lead: str
    text: str


Draft: TypeAlias = dict[Place, list[Written]]
"""Every place, in order. One may be empty, and a correction may give it a second statement."""


class Drafter:
    def __init__(
        self, syntax: Syntax, names: Mapping[Term, Term], prefer: Side | None, disputed: Set[Term]
    ) -> None:
        """The preference is for statements about the disputed subjects. `names` are the renames to follow."""
        self._syntax, self._names, self._prefer, self._disputed = syntax, names, prefer, disputed

    def draft(self, places: Sequence[Place]) -> Draft:
        return {place: self._written(place) for place in places}

    def versions(self, place: Place) -> Versions[Piece]:
        """With the names that the elements have after the merge."""

        def renamed(piece: Piece | None) -> Piece | None:
            if piece is None:
                return None
            return replace(
                piece, text=self._syntax.respelled(piece.text, place.scope, place.scope, self._names)
            )

        return Versions(*map(renamed, place.versions)) if self._names else place.versions

    def _written(self, place: Place) -> list[Written]:
        if place.kind is not Kind.STATEMENT:
            return [Written("", place.fixed)] if place.fixed else []
        if place.is_untouched:
            return [Written(place.versions.any.lead, place.versions.any.text)]
        base, ours, theirs = self.versions(place)
        prefer = self._prefer if self._is_disputed(place) else None
        if ours and theirs:
            values = ValueMerge(self._syntax, prefer)
            lead = values.gap(base.lead if base else "", ours.lead, theirs.lead)
            return [
                Written(lead, self._statement(values, base.text if base else None, ours.text, theirs.text))
            ]
        kept = ours or theirs
        # If the other side's edit of a deleted statement is still wanted, the correction brings that back.
        is_kept = base is None or prefer == ("ours" if ours else "theirs")
        return [Written(kept.lead, kept.text)] if kept and is_kept else []

    def _is_disputed(self, place: Place) -> bool:
        texts = (piece.text for piece in place.versions if piece and self._disputed)
        return any(self._syntax.may_describe(text, place.scope, self._disputed) for text in texts)

    def _statement(self, values: ValueMerge, base: str | None, ours: str, theirs: str) -> str:
        if base in (ours, theirs) or ours == theirs:
            return theirs if ours == base else ours
        old, one, other = (
            self._syntax.opened_statement(text) if text else None for text in (base, ours, theirs)
        )
        if one and other and (block := values.block(old, one, other, is_statement=True)):
            return self._syntax.closed(block)
        return values.by_essence(base, ours, theirs) or values.chosen(ours, theirs)


def texts_of(drafts: Sequence[Draft], syntax: Syntax) -> Iterator[tuple[Place, list[str]]]:
    """What each draft has at each place. Any mixture of them is valid."""

    def is_filled(place: Place) -> bool:
        return any(draft[place] for draft in drafts)

    places = [p for p in drafts[0] if is_filled(p) and (p.needs is None or any(map(is_filled, p.needs)))]
    statements = [place for place in places if place.kind is not Kind.COMMENT]
    followed = {one for one, other in pairwise(statements) if one.kind is other.kind is Kind.STATEMENT}
    for place in places:
        texts = []
        for draft in drafts:
            written = draft[place]
            # The last statement of a graph need not end in a dot.
            if place.scope.opening and written and place.kind is Kind.STATEMENT:
                open_ended = len(written) - (place not in followed)
                written = [w._replace(text=syntax.followed(w.text)) for w in written[:open_ended]] + written[
                    open_ended:
                ]
            texts.append("".join(lead + text for lead, text in written))
        yield place, texts


def text_of(draft: Draft, syntax: Syntax) -> str:
    return "".join(texts[0] for _, texts in texts_of([draft], syntax))
