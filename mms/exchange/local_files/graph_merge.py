"""The engine's merge of three files' triples."""

import json
from collections.abc import Sequence
from typing import Any

from mms.diff import with_readable
from mms.exchange.local_files.contents import Content
from mms.exchange.local_files.rdf_file import RdfFile
from mms.exchange.local_files.relative_iris import prefixes_as_shown, with_relative_iris
from mms.meaning.renames import find_renames
from mms.merge import Choice, ThreeWay
from mms.model.delta import Delta
from mms.model.partial_model import InMemory
from mms.rdf.blank_nodes import labelled_like
from mms.rdf.terms import Term


class GraphMerge:
    def __init__(self, files: Sequence[RdfFile]) -> None:
        base, ours, theirs = files
        self._prefixes = base.prefixes | theirs.prefixes | ours.prefixes
        # Anonymous nodes are read with random labels, which must not decide between equal candidates.
        triples = labelled_like(base.triples, ())
        self._ours, their_triples = (labelled_like(side.triples, triples) for side in (ours, theirs))
        self._base = InMemory(triples)
        self._deltas = Delta.between(triples, self._ours), Delta.between(triples, their_triples)
        self._engine = ThreeWay(self._base, *self._deltas)
        self.conflicts = self._engine.conflicts

    def result(self, choice: Choice) -> Content:
        """With this choice for every conflict."""
        choices = {conflict.id: choice for conflict in self.conflicts}
        return Content(self._engine.onto_ours(choices).applied_to(self._ours))

    def old_names(self) -> dict[Term, Term]:
        """Of the elements that a side seems to have renamed, whether or not the engine follows that."""
        return {new: old for delta in self._deltas for old, new, _ in find_renames(self._base, delta)}

    def readable_conflicts(self) -> list[dict[str, Any]]:
        described = json.dumps([conflict.described() for conflict in self.conflicts], ensure_ascii=False)
        shown = json.loads(with_relative_iris(described))
        return with_readable(shown, self._base, prefixes_as_shown(self._prefixes))
