"""The places of the merged file, in order, each with what the versions have there and with its prefixes."""

import re
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from itertools import count, pairwise

from mms.exchange.local_files.contents import BLANK
from mms.exchange.local_files.syntaxes.interface import Kind, Piece, Scope, Syntax, flattened
from mms.exchange.local_files.text_merge.alignment import Rule, Versions, aligned, three_way
from mms.exchange.local_files.text_merge.values import ValueMerge
from mms.rdf.terms import Term

_ALIKE = 0.4
_SHOWS_AN_ORDER = 5
"""Fewer statements are often sorted by chance."""


@dataclass(eq=False)
class Place:
    kind: Kind
    scope: Scope
    versions: Versions[Piece] = field(default_factory=Versions)
    """Spelt for this scope. All are None at the end of a group, where new statements can go."""
    fixed: str = ""
    """The merged text of anything but a statement."""
    needs: Sequence["Place"] | None = None
    """For the braces of a graph that one side deleted: they stay only if one of these has any text."""

    @property
    def is_untouched(self) -> bool:
        base, ours, theirs = self.versions
        if base and ours and theirs:
            return base.text == ours.text == theirs.text and base.lead == ours.lead == theirs.lead
        return False


class Outline:
    def __init__(
        self,
        syntax: Syntax,
        texts: Sequence[str],
        base: str,
        renames: Mapping[Term, Term],
        disputed: Set[Term],
    ) -> None:
        """`renames` gives the old name of each element that a side has renamed."""
        self._syntax, self._renames, self._disputed = syntax, renames, disputed
        self._values = ValueMerge(syntax)
        self.notes: list[str] = []
        self._pieces = [syntax.pieces(text, Scope(base)) for text in texts]
        self._names = {p.key for pieces in self._pieces for p in pieces if p.kind is Kind.DIRECTIVE}
        self.places: list[Place] = list(self._places(self._pieces, Scope(base)))

    def _places(self, pieces: Sequence[Sequence[Piece]], scope: Scope) -> Iterator[Place]:
        rows = self._aligned(*pieces)
        last = max(
            (i for i, row in enumerate(rows) if row.any.kind is not Kind.COMMENT), default=len(rows) - 1
        )
        if not rows:
            yield Place(Kind.STATEMENT, scope)
        for index, row in enumerate(rows):
            match row.any.kind:
                case Kind.STATEMENT:
                    yield Place(Kind.STATEMENT, scope, self._respelled(row, scope))
                case Kind.COMMENT:
                    yield Place(Kind.COMMENT, scope, row, self._comment(row))
                case Kind.DIRECTIVE:
                    texts = self._directives(row, rows)
                    yield Place(Kind.DIRECTIVE, scope, row, self._lead(row) + "".join(texts) if texts else "")
                    for text in texts:
                        scope = self._syntax.after(scope, text)
                case Kind.GROUP:
                    yield from self._group(self._respelled(row, scope), scope)
            if index == last:
                yield Place(Kind.STATEMENT, scope)

    def _aligned(
        self, base: Sequence[Piece], ours: Sequence[Piece], theirs: Sequence[Piece]
    ) -> list[Versions[Piece]]:
        def about(piece: Piece) -> tuple[Kind, str] | None:
            is_known = piece.kind is not Kind.COMMENT and piece.key != BLANK
            return (piece.kind, self._renames.get(piece.key, piece.key)) if is_known else None

        def said(piece: Piece) -> tuple[Kind, str]:
            is_comment = piece.kind is Kind.COMMENT
            return piece.kind, piece.text.strip() if is_comment else self._syntax.essence(piece.text)

        def whole(piece: Piece) -> str:
            return piece.text + "".join(inner.text for inner in piece.inner)

        def rival(piece: Piece) -> tuple[Kind, str] | None:
            is_apart = piece.kind is Kind.STATEMENT and not self._is_disputed(piece)
            return None if is_apart else about(piece)

        def precedes(their: Piece, our: Piece) -> bool:
            if their.kind is not our.kind:
                return their.kind is Kind.DIRECTIVE or (our.kind is Kind.COMMENT and not our.text)
            return their.kind in sorted_kinds and their.text < our.text

        sorted_kinds = {kind for kind in Kind if _is_sorted(ours, kind) and _is_sorted(theirs, kind)}
        same: list[Rule[Piece]] = [Rule(lambda p: None if p.kind is Kind.GROUP else p.text)]
        same.append(Rule(lambda piece: None if piece.kind is Kind.GROUP else said(piece)))
        edited: list[Rule[Piece]] = [
            Rule(about, whole),
            Rule(lambda piece: None if about(piece) else piece.kind, whole, _ALIKE),
        ]
        new: list[Rule[Piece]] = [Rule(rival, whole), Rule(about, whole, _ALIKE + 0.1)]
        return aligned(base, ours, theirs, same + edited, same + new, precedes)

    def _is_disputed(self, piece: Piece) -> bool:
        return bool(self._disputed) and self._syntax.may_describe(piece.text, piece.scope, self._disputed)

    def _respelled(self, row: Versions[Piece], scope: Scope) -> Versions[Piece]:
        def respelled(piece: Piece | None) -> Piece | None:
            text = piece and self._syntax.respelled(piece.text, piece.scope, scope, {})
            return replace(piece, text=text) if piece and text and text != piece.text else piece

        return Versions(*map(respelled, row))

    def _lead(self, row: Versions[Piece]) -> str:
        base, ours, theirs = row
        return (
            self._values.gap(base.lead if base else "", ours.lead, theirs.lead)
            if ours and theirs
            else row.any.lead
        )

    def _comment(self, row: Versions[Piece]) -> str:
        base, ours, theirs = (piece.lead + piece.text if piece else "" for piece in row)
        return self._values.gap(base, ours, theirs)

    def _group(self, row: Versions[Piece], scope: Scope) -> Iterator[Place]:
        base, ours, theirs = row
        opening, closing = row.any.text, row.any.closing
        if ours and theirs:
            opening = self._values.value(base.text if base else None, ours.text, theirs.text) or ours.text
            closing = three_way((base or ours).closing, ours.closing, theirs.closing)
        inside = self._syntax.inside(scope, opening, closing)
        inner = list(self._places([piece.inner if piece else () for piece in row], inside))
        needs = inner if base and not (ours and theirs) else None
        yield Place(Kind.GROUP, scope, row, self._lead(row) + opening, needs)
        yield from inner
        closings = Versions(*(piece and replace(piece, lead="", text=piece.closing) for piece in row))
        yield Place(Kind.GROUP, scope, closings, closing, needs)

    def _directives(self, row: Versions[Piece], rows: Sequence[Versions[Piece]]) -> list[str]:
        base, ours, theirs = row
        if not (ours and theirs):
            is_kept = base is None or ((ours or theirs) and self._is_still_needed(row, rows))
            return [row.any.text] if is_kept else []
        old = base.text if base else None
        if text := self._values.by_essence(old, ours.text, theirs.text):
            if base and len({self._syntax.essence(piece.text) for piece in (base, ours, theirs)}) == 1:
                text = three_way(base.text, ours.text, theirs.text)
            return [text]
        meanings = [self._meaning(piece) for piece in (ours, theirs, base) if piece]
        if "\n" in ours.text.rstrip():
            return [_merged_lines(old or "", ours.text, theirs.text)]
        if meanings[1] in (meanings[0], *meanings[2:]):
            return [ours.text]
        if meanings[0] in meanings[2:]:
            return [theirs.text]
        if not ours.key.endswith(":"):
            self.notes.append(
                f"the sides disagree on {ours.key}, so their {theirs.text.strip()} was left out"
            )
            return [ours.text]
        name = next(name for n in count(2) if (name := f"{ours.key[:-1] or 'ns'}{n}:") not in self._names)
        self._names.add(name)
        self.notes.append(
            f"the sides give the prefix {ours.key} different namespaces, so theirs is now {name}"
        )
        renamed = re.sub(rf"{re.escape(theirs.key)}(?=\s*<)", name, theirs.text, count=1)
        return [ours.text, renamed]

    def _meaning(self, directive: Piece) -> object:
        scope = self._syntax.after(Scope(directive.scope.base), directive.text)
        return scope.base, scope.prefixes, scope.opening

    def _is_still_needed(self, row: Versions[Piece], rows: Sequence[Versions[Piece]]) -> bool:
        """Whether a directive that one side deleted has a new meaning or a new use on the other."""
        kept = row.any
        if row.base and self._meaning(kept) != self._meaning(row.base):
            return True
        declared = self._syntax.after(Scope(kept.scope.base), kept.text).prefixes.values()
        added = (each.any for each in rows if each.base is None and each.any.kind is Kind.DIRECTIVE)
        if not declared or any(
            self._syntax.after(new.scope, new.text).prefixes.get(new.key[:-1]) in declared for new in added
        ):
            return False
        old = {piece.text for piece in flattened(self._pieces[0])}
        without = replace(kept.scope, prefixes={})
        only = replace(kept.scope, prefixes=dict.fromkeys([kept.key[:-1]], *declared))
        return any(
            piece.kind in (Kind.STATEMENT, Kind.GROUP)
            and piece.text not in old
            and self._syntax.respelled(piece.text, only, without, {}) != piece.text
            for piece in flattened(self._pieces[1 if row.ours else 2])
        )


def _is_sorted(pieces: Sequence[Piece], kind: Kind) -> bool:
    texts = [piece.text for piece in pieces if piece.kind is kind]
    return len(texts) >= _SHOWS_AN_ORDER and all(one <= other for one, other in pairwise(texts))


def _merged_lines(base: str, ours: str, theirs: str) -> str:
    """For XML's declarations of entities."""
    rules = [Rule[str](str.strip)]
    old, one, other = (text.splitlines(keepends=True) for text in (base, ours, theirs))
    return "".join(
        v.any for v in aligned(old, one, other, rules, rules) if not v.base or (v.ours and v.theirs)
    )
