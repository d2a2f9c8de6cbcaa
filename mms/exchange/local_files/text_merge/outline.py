"""The places of the merged file, in order, each with what the versions have there and with its prefixes."""

from collections.abc import Hashable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise

from mms.exchange.local_files.contents import BLANK
from mms.exchange.local_files.syntaxes.interface import Kind, Piece, Scope, Syntax
from mms.exchange.local_files.text_merge.alignment import Rule, Versions, aligned
from mms.exchange.local_files.text_merge.directives import DirectiveMerge
from mms.exchange.local_files.text_merge.values import ValueMerge
from mms.rdf.terms import Term

_EDITED = 0.4
_WRITTEN_BY_BOTH = 0.55
"""The shares of their words that two texts must have in common to be taken for such."""
_SHOWS_AN_ORDER = 5
"""Fewer statements are often sorted by chance."""


@dataclass(eq=False)
class Place:
    kind: Kind
    scope: Scope
    versions: Versions[Piece] = field(default_factory=Versions)
    """Spelt for this scope. All are None at the end of a graph, where new statements can go."""
    fixed: str = ""
    """The merged text of anything but a statement."""

    @property
    def is_untouched(self) -> bool:
        base, ours, theirs = self.versions.base, self.versions.ours, self.versions.theirs
        if base and ours and theirs:
            return base.text == ours.text == theirs.text and base.lead == ours.lead == theirs.lead
        return False


class Outline:
    def __init__(
        self,
        syntax: Syntax,
        texts: Sequence[str],
        base: str,
        old_names: Mapping[Term, Term],
        disputed: Set[Term],
    ) -> None:
        self._syntax, self._old_names, self._disputed = syntax, old_names, disputed
        self._values = ValueMerge(syntax)
        self._rows = self._aligned(*(syntax.pieces(text, Scope(base)) for text in texts))
        self._directives = DirectiveMerge(syntax, self._rows)
        self.places = list(self._places(Scope(base)))
        self.notes = self._directives.notes

    def _places(self, scope: Scope) -> Iterator[Place]:
        in_graph = cache(lambda scope, graph: replace(scope, graph=graph))
        ends = _ends_of_graphs(self._rows)
        for row in self._rows:
            kind, own = row.any.kind, in_graph(scope, row.any.scope.graph)
            if kind is Kind.STATEMENT:
                yield Place(kind, own, self._respelled(row, own))
            elif kind is Kind.COMMENT:
                yield Place(kind, own, row, self._values.gap(*(p.lead + p.text if p else "" for p in row)))
            else:
                texts = self._directives.merged(row) if kind is Kind.DIRECTIVE else self._bracket(row, own)
                yield Place(kind, own, row, self._lead(row) + "".join(texts) if texts else "")
                for text in texts:
                    scope = self._syntax.after(scope, text)
            if row in ends:
                yield Place(Kind.STATEMENT, in_graph(scope, row.any.scope.graph))
        yield Place(Kind.STATEMENT, scope)

    def _aligned(
        self, base: Sequence[Piece], ours: Sequence[Piece], theirs: Sequence[Piece]
    ) -> list[Versions[Piece]]:
        def kind(piece: Piece) -> Hashable:
            return piece.kind, None if piece.kind is Kind.COMMENT else piece.scope.graph

        def about(piece: Piece) -> Hashable:
            if piece.kind is Kind.COMMENT or piece.key == BLANK:
                return None
            return kind(piece), *(self._old_names.get(term, term) for term in piece.key.split())

        def said(piece: Piece) -> Hashable:
            is_comment = piece.kind is Kind.COMMENT
            return kind(piece), piece.text.strip() if is_comment else self._syntax.essence(piece.text)

        def rival(piece: Piece) -> Hashable:
            is_apart = piece.kind is Kind.STATEMENT and not self._is_disputed(piece)
            return None if is_apart else about(piece)

        def text(piece: Piece) -> str:
            return piece.text

        def precedes(their: Piece, our: Piece) -> bool:
            if their.kind is not our.kind:
                return their.kind is Kind.DIRECTIVE or our.kind is Kind.CLOSING or not our.text
            return their.kind in sorted_kinds and their.text < our.text

        sorted_kinds = {each for each in Kind if _is_sorted(ours, each) and _is_sorted(theirs, each)}
        same: list[Rule[Piece]] = [Rule(lambda piece: (kind(piece), piece.text)), Rule(said)]
        edited = [Rule(about, text), Rule(lambda piece: None if about(piece) else kind(piece), text, _EDITED)]
        new = [Rule(rival, text), Rule(about, text, _WRITTEN_BY_BOTH)]
        return aligned(base, ours, theirs, same + edited, same + new, precedes)

    def _is_disputed(self, piece: Piece) -> bool:
        return bool(self._disputed) and self._syntax.may_describe(piece.text, piece.scope, self._disputed)

    def _respelled(self, row: Versions[Piece], scope: Scope) -> Versions[Piece]:
        def respelled(piece: Piece | None) -> Piece | None:
            if piece is None:
                return None
            text = self._syntax.respelled(piece.text, piece.scope, scope, {})
            return piece if text == piece.text else replace(piece, text=text)

        return Versions(*map(respelled, row))

    def _lead(self, row: Versions[Piece]) -> str:
        base, ours, theirs = row
        if ours and theirs:
            return self._values.gap(base.lead if base else "", ours.lead, theirs.lead)
        return row.any.lead

    def _bracket(self, row: Versions[Piece], scope: Scope) -> list[str]:
        base, ours, theirs = row if self._syntax.has_root else self._respelled(row, scope)
        if ours and theirs:
            return [self._values.value(base.text if base else None, ours.text, theirs.text) or ours.text]
        return [piece.text for piece in (ours, theirs) if piece and not base]


def _ends_of_graphs(rows: Sequence[Versions[Piece]]) -> set[Versions[Piece]]:
    inner = (row for row in rows if row.any.kind in (Kind.OPENING, Kind.STATEMENT))
    return set({row.any.scope.graph: row for row in inner}.values())


def _is_sorted(pieces: Sequence[Piece], kind: Kind) -> bool:
    texts = [piece.text for piece in pieces if piece.kind is kind]
    is_sortable = kind in (Kind.STATEMENT, Kind.DIRECTIVE) and len(texts) >= _SHOWS_AN_ORDER
    return is_sortable and all(one <= other for one, other in pairwise(texts))
