"""The change that a SPARQL Update makes. The store only answers each WHERE; the rest is done here."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

from mms.concurrency.query_limits import SERVICE, Asker, Limits
from mms.errors import BadInput, QueryTooLarge, TooLarge
from mms.model.prefixes import Declared, Prefixes
from mms.rdf.named_graphs import ALL, DEFAULT, NAMED, Selection, moved_to
from mms.rdf.reading.quads import is_declarable
from mms.rdf.sparql import Clear, Modify, Operation, Transfer, parse_update
from mms.rdf.sparql.graph_names import Dataset, GraphNames
from mms.rdf.sparql.lexer import shown
from mms.rdf.sparql.update import opening_prefixes
from mms.readers.holdings import Task
from mms.readers.questions import Origin, Question
from mms.versioning.changes.direct_operations import Run, in_runs
from mms.versioning.changes.interface import Effect, Workspace
from mms.versioning.changes.original import Original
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
        edits, skipped = Edits(Original(version.view)), 0
        for step in in_runs(self.operations):
            if isinstance(step, Run):
                step.apply(edits, self._limits(version), version.repo.settings.max_body, self.asker)
            elif isinstance(step, Transfer):
                _transfer(edits, step)
            elif isinstance(step, Clear):
                _clear(version, edits, step.graphs)
            else:
                if edits.could_be_seen_by(step.patterns) or (
                    edits.is_cleared and not version.draft.has_begun
                ):
                    _stage(version, edits)
                skipped += self._solve(version, step, edits)
        if version.draft.has_begun:
            _stage(version, edits)
        return Effect(edits.delta(), edits.content(), Declared({}, self.prefixes), skipped=skipped)

    def effect_after(self, head: Workspace, earlier: Unpublished) -> Effect | None:
        edits, skipped = Edits(Original(head.view, earlier.delta)), 0
        for step in in_runs(self.operations):
            if isinstance(step, Run):
                try:
                    step.apply(edits, self._limits(head), head.repo.settings.max_body, self.asker)
                except (TooLarge, QueryTooLarge):
                    # The earlier commits may be the cause, and they may yet fail.
                    return None
            elif not isinstance(step, Modify) or any(
                seen.could_be_seen_by(step.patterns) for seen in (earlier.touched, edits)
            ):
                return None
            else:
                skipped += self._solve(head, step, edits)
        return Effect(edits.delta(), None, Declared({}, self.prefixes), skipped=skipped)

    def _limits(self, version: Workspace) -> Limits:
        return self.limits or version.repo.service.limits

    def _solve(self, version: Workspace, operation: Modify, edits: Edits) -> int:
        """Have an engine answer its WHERE, and make its edits. Returns how many insertions it skipped."""
        repo, view, origin = version.repo, version.view, None
        if version.draft.has_begun:
            view, origin = version.draft.view(), None if edits.is_cleared else Origin(view, edits.delta)
        limits = self._limits(version)
        task: Task[Solved] = partial(solve, operation, limits, repo.settings.max_body)
        size = max(len(operation.deletions) + len(operation.insertions), 1)
        # It holds up its branch's writers, so it must not wait behind its caller's queries.
        asker = self.asker._replace(name=f"updates of {self.asker.name}")
        (found,) = repo.service.readers.answer(
            Question(repo, view, task, asker, operation.where, limits, size, origin=origin)
        )
        edits.apply(found.edits)
        return found.skipped


def _clear(version: Workspace, edits: Edits, graphs: Selection) -> None:
    if graphs == ALL or (graphs == DEFAULT and not (version.view.snapshot.named or edits.triples_in(NAMED))):
        edits.clear()
        version.draft.discard()
    else:
        edits.delete(edits.triples_in(graphs))


def _transfer(edits: Edits, operation: Transfer) -> None:
    keyword, source, target = operation.keyword, operation.source, operation.target
    if source == target:
        return
    if not (triples := edits.triples_in(source)) and source != DEFAULT:
        if operation.is_silent:
            return
        raise BadInput(
            f"there is no graph {shown(source)} to {keyword} from",
            hint=f"Nothing was changed. An empty graph does not exist. {keyword} SILENT passes over it.",
        )
    if keyword != "ADD":
        edits.delete(edits.triples_in(target) | (triples if keyword == "MOVE" else set()))
    edits.insert(moved_to(triples, target))


def _stage(version: Workspace, edits: Edits) -> None:
    """Bring the draft up to date with the edits, so that a later WHERE can see them."""
    unsaved = edits.save()
    if version.draft.has_begun:
        version.draft.apply(unsaved)
    elif edits.is_cleared:
        version.draft.fill(unsaved.added)
    else:
        version.begin_draft(unsaved)
