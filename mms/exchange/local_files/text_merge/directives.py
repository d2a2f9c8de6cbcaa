"""The merge of prefixes and other declarations. Statements are later spelt for whatever results."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from mms.exchange.local_files.syntaxes.interface import Kind, Piece, Scope, Syntax
from mms.exchange.local_files.text_merge.alignment import Versions, three_way, united


class DirectiveMerge:
    def __init__(self, syntax: Syntax, rows: Sequence[Versions[Piece]]) -> None:
        self._syntax, self._rows = syntax, rows
        self._directives = [row for row in rows if row.any.kind is Kind.DIRECTIVE]
        self._names = {row.any.key for row in self._directives}
        self.notes: list[str] = []

    def merged(self, row: Versions[Piece]) -> list[str]:
        base, ours, theirs = row
        if not (ours and theirs):
            is_kept = base is None or ((ours or theirs) and self._is_still_needed(row))
            return [row.any.text] if is_kept else []
        old = base.text if base else ""
        if old in (ours.text, theirs.text) or ours.text == theirs.text:
            return [three_way(old, ours.text, theirs.text)]
        if ours.key.startswith("<!"):
            return ["".join(united(*(t.splitlines(keepends=True) for t in (old, ours.text, theirs.text))))]
        before, one, other = (piece and self._meaning(piece) for piece in row)
        if other in (before, one):
            return [ours.text]
        if one == before:
            return [theirs.text]
        if not ours.key.endswith(":"):
            self.notes.append(f"the sides disagree, so their {theirs.text.strip()} was left out")
            return [ours.text]
        name = next(name for n in count(2) if (name := f"{ours.key[:-1] or 'ns'}{n}:") not in self._names)
        self._names.add(name)
        self.notes.append(f"the sides give the prefix {ours.key} two namespaces, so theirs is now {name}")
        return [ours.text, re.sub(rf"{re.escape(theirs.key)}(?=\s*<)", name, theirs.text, count=1)]

    def _declared(self, directive: Piece) -> Scope:
        return self._syntax.after(Scope(directive.scope.base), directive.text)

    def _meaning(self, directive: Piece) -> object:
        return self._declared(directive).base, self._declared(directive).prefixes

    def _is_still_needed(self, row: Versions[Piece]) -> bool:
        """Whether a directive that one side deleted has a new meaning or a new use on the other."""
        if row.base and self._meaning(row.any) != self._meaning(row.base):
            return True
        declared = self._declared(row.any)
        added = (self._declared(each.any).prefixes for each in self._directives if each.base is None)
        if not declared.prefixes or any({*declared.prefixes.values()} <= {*new.values()} for new in added):
            return False
        undeclared = replace(declared, prefixes={})
        pieces = ((each.ours if row.ours else each.theirs, each.base) for each in self._rows)
        return any(
            self._syntax.respelled(piece.text, declared, undeclared, {}) != piece.text
            for piece, old in pieces
            if piece and piece.kind in (Kind.STATEMENT, Kind.OPENING) and not (old and old.text == piece.text)
        )
