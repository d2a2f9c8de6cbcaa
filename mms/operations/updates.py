"""Commits from a SPARQL Update, and from an uploaded file."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Set

from mms.errors import TooLarge
from mms.model.delta import Delta
from mms.model.resources import Branch
from mms.operations.commits import Attempt, Change, Outcome, commit
from mms.operations.edits import Edits
from mms.operations.service import OpenRepo
from mms.rdf.blank_nodes import match_blank_nodes, with_fresh_labels
from mms.rdf.results import rows
from mms.rdf.sparql import Clear, Edit, Modify, parse_update
from mms.rdf.terms import Term, Triple, has_blank
from mms.snapshots.building import is_large
from mms.snapshots.layers import flat, group_key
from mms.snapshots.view import View
from mms.store.readers import while_wanted


def update(repo: OpenRepo, change: Change, text: str) -> Outcome:
    """All operations make one commit, and each sees those before it."""
    operations = parse_update(text, repo.iri + Branch.CONTAINER + change.branch)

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
                    _stage(repo, change, attempt, edits)
                edits.add(_evaluate(repo, draft.view() if draft.has_begun else attempt.view, operation))
        if draft.has_begun:
            _stage(repo, change, attempt, edits)
        elif edits.is_cleared:
            attempt.content = edits.content()
        return edits.delta()

    return commit(repo, change, compute)


def replace_graph(repo: OpenRepo, change: Change, triples: Set[Triple]) -> Outcome:
    """Commit the difference. A group of blank nodes that is there already keeps its labels."""
    blank = set(filter(has_blank, triples))

    def compute(attempt: Attempt) -> Delta:
        before = attempt.view.content()
        attempt.content = triples
        if blank:
            attempt.content = (triples - blank) | match_blank_nodes(blank, filter(has_blank, before))
        return Delta.between(before, attempt.content)

    return commit(repo, change, compute)


def add_graph(repo: OpenRepo, change: Change, triples: Set[Triple]) -> Outcome:
    """As in any merge of RDF graphs, the file's blank nodes are new ones."""
    new = with_fresh_labels(triples)

    def compute(attempt: Attempt) -> Delta:
        view = attempt.view
        if is_large(len(new), view.snapshot.size):
            attempt.content = new | (present := view.content())
        else:
            present = flat(view.groups(set(map(group_key, new))))
        return Delta(added=new - present)

    return commit(repo, change, compute)


def _stage(repo: OpenRepo, change: Change, attempt: Attempt, edits: Edits) -> None:
    """Bring the draft up to date with the edits, so that a later WHERE can see them."""
    unsaved = edits.save()
    if attempt.draft.has_begun:
        attempt.draft.apply(unsaved)
    elif edits.is_cleared:
        attempt.draft.fill(edits.content())
    else:
        repo.builder.build(attempt.draft, attempt.head, unsaved, branch=change.branch)


def _evaluate(repo: OpenRepo, view: View, operation: Modify) -> list[Edit]:
    timeout, where = repo.settings.query_timeout, operation.where
    assert where is not None

    def produce(emit: Callable[[list[Edit]], None]) -> None:
        with view.query(where, timeout) as solutions:
            emit(operation.edits(_bounded(while_wanted(rows(solutions)), operation, repo.settings.max_body)))

    (edits,) = repo.service.readers.start(produce, timeout)
    return edits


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
