"""The change that a SPARQL Update makes. The store only answers each WHERE; the rest is done here."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

from mms.concurrency.query_limits import SERVICE, Asker, Limits
from mms.errors import BadInput
from mms.model.prefixes import Declared, Prefixes
from mms.rdf.named_graphs import ALL, DEFAULT, NAMED, Selection, moved_to
from mms.rdf.reading.quads import is_declarable
from mms.rdf.sparql import Clear, Edit, Modify, Operation, Transfer, parse_update
from mms.rdf.sparql.graph_names import Dataset, GraphNames
from mms.rdf.sparql.lexer import shown
from mms.rdf.sparql.update import opening_prefixes
from mms.rdf.terms import Triple
from mms.readers.holdings import Task
from mms.readers.questions import Origin, Question
from mms.versioning.changes.interface import Effect, Workspace
from mms.versioning.changes.pending_edits import Edits
from mms.versioning.changes.solving import Solved, solve
from mms.versioning.changes.unpublished import Unpublished


@dataclass(frozen=True)
class SparqlUpdate:
    """All its operations make one delta, and each sees those before it."""

    operations: Sequence[Operation]
    prefixes: Prefixes
    limits: Limits | None = None
    """For each WHERE, in place of the service's."""
    asker: Asker = SERVICE

    @classmethod
    def parse(
        cls,
        text: str,
        base: str,
        limits: Limits | None = None,
        asker: Asker = SERVICE,
        names: GraphNames | None = None,
        dataset: Dataset | None = None,
    ) -> Self:
        operations, opening = parse_update(text, base, names, dataset), opening_prefixes(text, base)
        prefixes = {name: iri for name, iri in opening.items() if is_declarable(name, iri)}
        return cls(operations, prefixes, limits, asker)

    def effect_on(self, version: Workspace) -> Effect:
        edits, draft, content = Edits(version.view.groups), version.draft, None
        skipped = 0
        for operation in self.operations:
            if isinstance(operation, Transfer):
                edits.add(_transferred(operation, partial(edits.triples_in, original=version.view.selection)))
            elif isinstance(operation, Clear):
                _clear(version, edits, operation.graphs)
            elif operation.where is None:
                edits.add(operation.edits([{}]))
            else:
                if edits.could_be_seen_by(operation.patterns) or (edits.is_cleared and not draft.has_begun):
                    _stage(version, edits)
                found = self._evaluate(version, operation, edits)
                edits.add(found.edits)
                skipped += found.skipped
        if draft.has_begun:
            _stage(version, edits)
        elif edits.is_cleared:
            content = edits.content()
        return Effect(edits.delta(), content, Declared({}, self.prefixes), skipped=skipped)

    def effect_after(self, head: Workspace, earlier: Unpublished) -> Effect | None:
        edits, skipped = Edits(earlier.groups), 0
        for operation in self.operations:
            if not isinstance(operation, Modify):
                return None
            if operation.where is None:
                edits.add(operation.edits([{}]))
            elif any(seen.could_be_seen_by(operation.patterns) for seen in (earlier.touched, edits)):
                return None
            else:
                found = self._evaluate(head, operation, edits)
                edits.add(found.edits)
                skipped += found.skipped
        return Effect(edits.delta(), None, Declared({}, self.prefixes), skipped=skipped)

    def _evaluate(self, version: Workspace, operation: Modify, edits: Edits) -> Solved:
        repo, view, origin = version.repo, version.view, None
        if version.draft.has_begun:
            view, origin = version.draft.view(), None if edits.is_cleared else Origin(view, edits.delta)
        limits = self.limits or repo.service.limits
        task: Task[Solved] = partial(solve, operation, limits, repo.settings.max_body)
        size = max(len(operation.deletions) + len(operation.insertions), 1)
        # It holds up its branch's writers, so it must not wait behind its caller's queries.
        asker = self.asker._replace(name=f"updates of {self.asker.name}")
        (found,) = repo.service.readers.answer(
            Question(repo, view, task, asker, operation.where, limits, size, origin=origin)
        )
        return found


def _clear(version: Workspace, edits: Edits, graphs: Selection) -> None:
    view = version.view
    if graphs == ALL or (
        graphs == DEFAULT and not view.snapshot.named and not edits.triples_in(NAMED, view.selection)
    ):
        edits.clear(view.content)
        version.draft.discard()
    else:
        edits.add(_edits(edits.triples_in(graphs, view.selection), insert=False))


def _transferred(operation: Transfer, triples_in: Callable[[Selection], set[Triple]]) -> list[Edit]:
    keyword, source, target = operation.keyword, operation.source, operation.target
    if source == target:
        return []
    if not (triples := triples_in(source)) and source != DEFAULT:
        if operation.is_silent:
            return []
        raise BadInput(
            f"there is no graph {shown(source)} to {keyword} from",
            hint=f"Nothing was changed. An empty graph does not exist. {keyword} SILENT passes over it.",
        )
    gone = set() if keyword == "ADD" else triples_in(target) | (triples if keyword == "MOVE" else set())
    return _edits(gone, insert=False) + _edits(moved_to(triples, target), insert=True)


def _edits(triples: Iterable[Triple], *, insert: bool) -> list[Edit]:
    return [Edit(insert, triple, from_store=False) for triple in triples]


def _stage(version: Workspace, edits: Edits) -> None:
    """Bring the draft up to date with the edits, so that a later WHERE can see them."""
    unsaved = edits.save()
    if version.draft.has_begun:
        version.draft.apply(unsaved)
    elif edits.is_cleared:
        version.draft.fill(edits.content())
    else:
        version.begin_draft(unsaved)
