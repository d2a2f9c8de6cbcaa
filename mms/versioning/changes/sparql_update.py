"""The delta that a SPARQL Update or an uploaded file makes to a model."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Set
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import chain, islice
from typing import TypeAlias

from mms.concurrency.reader_threads import Readers, while_wanted
from mms.core.service import Service
from mms.errors import BadRdf, TooLarge
from mms.model.delta import Delta
from mms.rdf.blank_nodes import blank_nodes_in, fresh_label, labelled_like, relabel, with_fresh_labels
from mms.rdf.reading.patch import Run
from mms.rdf.results import Results, rows
from mms.rdf.sparql import Clear, Edit, Modify, parse_update
from mms.rdf.terms import BLANK_LABEL, Term, Triple, has_blank
from mms.settings import Settings
from mms.snapshots.building import is_large
from mms.snapshots.layers import flat, group_key
from mms.snapshots.view import View
from mms.versioning.changes.pending_edits import Edits
from mms.versioning.commits import Attempt

Compute: TypeAlias = Callable[[Attempt], Delta]


def by_update(service: Service, text: str, base: str, timeout: float | None = None) -> Compute:
    """All operations make one delta, and each sees those before it. `timeout` is for each WHERE."""
    operations = parse_update(text, base)
    settings = replace(service.settings, query_timeout=timeout) if timeout else service.settings

    def compute(attempt: Attempt) -> Delta:
        edits, draft = Edits(attempt.view.groups), attempt.draft
        for operation in operations:
            if isinstance(operation, Clear):
                edits.clear(attempt.view.content)
                draft.discard()
            elif operation.where is None:
                edits.add(operation.edits([{}]))
            else:
                if edits.could_be_seen_by(operation.patterns) or (edits.is_cleared and not draft.has_begun):
                    _stage(attempt, edits)
                view = draft.view() if draft.has_begun else attempt.view
                edits.add(_evaluate(service.readers, settings, view, operation))
        if draft.has_begun:
            _stage(attempt, edits)
        elif edits.is_cleared:
            attempt.content = edits.content()
        return edits.delta()

    return compute


def by_replacing(triples: Set[Triple]) -> Compute:
    """A group of blank nodes that is there already keeps its labels."""

    def compute(attempt: Attempt) -> Delta:
        attempt.content = labelled_like(triples, before := attempt.view.content())
        return Delta.between(before, attempt.content)

    return compute


def by_adding(triples: Set[Triple]) -> Compute:
    """As in any merge of RDF graphs, the file's blank nodes are new ones."""
    return _by_asserting(Delta(added=with_fresh_labels(triples)))


def by_patching(runs: Iterable[Run]) -> Compute:
    """A label that a diff or an export gave names that very blank node. Any other names a new one."""
    labels: dict[Term, Term] = {}
    added, removed = set[Triple](), set[Triple]()
    for is_addition, triples, line in runs:
        for node in blank_nodes_in(triples) - labels.keys():
            if not (is_stored := re.fullmatch(BLANK_LABEL, node[2:])) and not is_addition:
                raise BadRdf(
                    f"{node[:100]} is no blank node of a model",
                    line,
                    hint="Use the labels that /graph gives.",
                )
            labels[node] = node if is_stored else fresh_label()
        rows = {relabel(triple, labels) if has_blank(triple) else triple for triple in triples}
        (added if is_addition else removed).update(rows)
        (removed if is_addition else added).difference_update(rows)
    return _by_asserting(Delta(added, removed))


def _by_asserting(wanted: Delta) -> Compute:
    """What is there already, or not there to be removed, is left out."""

    def compute(attempt: Attempt) -> Delta:
        view = attempt.view
        if is_large(len(wanted), view.snapshot.size):
            attempt.content = wanted.applied_to(present := view.content())
        else:
            present = flat(view.groups(set(map(group_key, (*wanted.added, *wanted.removed)))))
        return Delta(wanted.added - present, wanted.removed & present)

    return compute


def _stage(attempt: Attempt, edits: Edits) -> None:
    """Bring the draft up to date with the edits, so that a later WHERE can see them."""
    unsaved = edits.save()
    if attempt.draft.has_begun:
        attempt.draft.apply(unsaved)
    elif edits.is_cleared:
        attempt.draft.fill(edits.content())
    else:
        attempt.begin_draft(unsaved, None)


def _evaluate(readers: Readers, settings: Settings, view: View, operation: Modify) -> list[Edit]:
    where = operation.where
    assert where is not None
    return solved(readers, settings, operation, lambda: view.query(where, settings.query_timeout))[0]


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
