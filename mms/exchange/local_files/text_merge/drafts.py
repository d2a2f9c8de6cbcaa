"""The text at each place of the merged file, as far as the three texts alone can tell."""

from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from mms.exchange.local_files.syntaxes.interface import Inexpressible, Kind, Piece, Scope, Syntax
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

        def renamed(piece: Piece) -> Piece:
            text = self._syntax.respelled(piece.text, place.scope, place.scope, self._names)
            return replace(piece, text=text)

        return Versions(*(p and renamed(p) for p in place.versions)) if self._names else place.versions

    def _written(self, place: Place) -> list[Written]:
        if place.kind is not Kind.STATEMENT:
            return [Written("", place.fixed)] if place.fixed else []
        if place.is_untouched:
            return [Written(place.versions.any.lead, place.versions.any.text)]
        base, ours, theirs = self.versions(place)
        if not (ours and theirs):
            # What is still wanted of a deleted statement comes back in the correction.
            return [Written(piece.lead, piece.text) for piece in (ours, theirs) if piece and not base]
        values = ValueMerge(self._syntax, self._prefer if self._is_disputed(place) else None)
        text = self._statement(values, place.scope, base.text if base else "", ours.text, theirs.text)
        return [Written(values.gap(base.lead if base else "", ours.lead, theirs.lead), text)] if text else []

    def _is_disputed(self, place: Place) -> bool:
        texts = (piece.text for piece in place.versions if piece and self._disputed)
        return any(self._syntax.may_describe(text, place.scope, self._disputed) for text in texts)

    def _statement(self, values: ValueMerge, scope: Scope, base: str, ours: str, theirs: str) -> str:
        """Empty if the two sides together have removed all its values."""
        if base in (ours, theirs) or ours == theirs:
            return theirs if ours == base else ours
        old, one, other = (self._syntax.opened_statement(t) if t else None for t in (base, ours, theirs))
        if one and other and (block := values.block(old, one, other, is_statement=True)):
            if not (block.parts or self._syntax.head_says_something or block.head.startswith("[")):
                return ""
            # Two edits may not parse together, as when each gave a property of RDF/XML its one node.
            with suppress(Inexpressible):
                self._syntax.triples(text := self._syntax.closed(block), scope)
                return text
        return values.by_essence(base, ours, theirs) or values.chosen(ours, theirs)
