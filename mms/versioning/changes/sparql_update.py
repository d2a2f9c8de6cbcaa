"""The change that a SPARQL Update makes. The store only answers each WHERE; the rest is done here."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Self

from mms.concurrency.reader_threads import Readers, while_wanted
from mms.errors import TooLarge
from mms.model.prefixes import Declared, Prefixes
from mms.rdf.reading.quads import is_declarable
from mms.rdf.results import Results, rows
from mms.rdf.sparql import Clear, Edit, Modify, parse_update
from mms.rdf.sparql.update import opening_prefixes
from mms.rdf.terms import Term
from mms.settings import Settings
from mms.versioning.changes.interface import Effect, Workspace
from mms.versioning.changes.pending_edits import Edits


@dataclass(frozen=True)
class SparqlUpdate:
    """All its operations make one delta, and each sees those before it."""

    operations: Sequence[Modify | Clear]
    prefixes: Prefixes
    timeout: float | None = None
    """For each WHERE, in place of the service's setting."""

    @classmethod
    def parse(cls, text: str, base: str, timeout: float | None = None) -> Self:
        operations, opening = parse_update(text, base), opening_prefixes(text, base)
        return cls(
            operations, {name: iri for name, iri in opening.items() if is_declarable(name, iri)}, timeout
        )

    def effect_on(self, version: Workspace) -> Effect:
        edits, draft, content = Edits(version.view.groups), version.draft, None
        for operation in self.operations:
            if isinstance(operation, Clear):
                edits.clear(version.view.content)
                draft.discard()
            elif operation.where is None:
                edits.add(operation.edits([{}]))
            else:
                if edits.could_be_seen_by(operation.patterns) or (edits.is_cleared and not draft.has_begun):
                    _stage(version, edits)
                edits.add(self._evaluate(version, operation))
        if draft.has_begun:
            _stage(version, edits)
        elif edits.is_cleared:
            content = edits.content()
        return Effect(edits.delta(), content, Declared({}, self.prefixes))

    def _evaluate(self, version: Workspace, operation: Modify) -> list[Edit]:
        where, service = operation.where, version.repo.service
        assert where is not None
        view = version.draft.view() if version.draft.has_begun else version.view
        settings = replace(service.settings, query_timeout=self.timeout) if self.timeout else service.settings
        return solved(
            service.readers, settings, operation, lambda: view.query(where, settings.query_timeout)
        )[0]


def _stage(version: Workspace, edits: Edits) -> None:
    """Bring the draft up to date with the edits, so that a later WHERE can see them."""
    unsaved = edits.save()
    if version.draft.has_begun:
        version.draft.apply(unsaved)
    elif edits.is_cleared:
        version.draft.fill(edits.content())
    else:
        version.begin_draft(unsaved)


def solved(
    readers: Readers,
    settings: Settings,
    operation: Modify,
    query: Callable[[], AbstractContextManager[Results]],
) -> tuple[list[Edit], bool]:
    """The edits that the solutions of an operation's WHERE make, and whether there was any solution."""

    def produce(emit: Callable[[tuple[list[Edit], bool]], None]) -> None:
        with query() as results:
            solutions = _bounded(while_wanted(rows(results)), operation, settings.max_body)
            first = list(islice(solutions, 1))
            emit((operation.edits(chain(first, solutions)), bool(first)))

    (outcome,) = readers.start(produce, settings.query_timeout)
    return outcome


def _bounded(solutions: Iterable[dict[str, Term]], operation: Modify, most: int) -> Iterator[dict[str, Term]]:
    """A short update may not make the service hold more than the longest body could."""
    templates = operation.deletions + operation.insertions
    fixed = sum(len(part) for template in templates for part in template)
    uses = Counter(part[1:] for template in templates for part in template if part[0] == "?")
    size = 0
    for solution in solutions:
        size += fixed + sum(len(term) * uses[name] for name, term in solution.items())
        if size > most:
            raise TooLarge(
                f"the triples that an operation makes are over the limit of {most:,} bytes (MMS_MAX_BODY)"
            )
        yield solution
