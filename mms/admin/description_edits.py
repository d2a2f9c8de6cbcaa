"""PATCH: changes to what a client has said about a resource, never to its content."""

from collections.abc import Iterable, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

from mms.admin.resources import Place
from mms.concurrency.query_limits import Asker
from mms.core.descriptions import checked_description
from mms.core.service import Service
from mms.errors import NotAllowed, PreconditionFailed
from mms.model.commit import Commit
from mms.model.conditions import Conditions
from mms.model.ids import new_uuid
from mms.model.rdf_mapping import public_triples
from mms.model.resources import Resource
from mms.rdf.sparql import Modify, Operation
from mms.rdf.terms import Triple, split
from mms.readers.holdings import Task
from mms.records.catalog import Moved, Transaction
from mms.versioning.changes.original import Original
from mms.versioning.changes.pending_edits import Edits
from mms.versioning.changes.solving import Solved, solve

Patch: TypeAlias = Sequence[Operation]


class Patched(NamedTuple):
    record: Resource | Commit
    skipped: int
    """The insertions that were left out because an expression failed."""


def adding(triples: Iterable[Triple]) -> Patch:
    return [Modify(insertions=tuple(map(split, triples)))]


def patch(service: Service, place: Place, operations: Patch, conditions: Conditions, asker: Asker) -> Patched:
    """A WHERE sees the resource's own triples, and must match."""

    def plan(txn: Transaction) -> Resource | Commit:
        current = place.find(txn)
        conditions.check(current.etag)
        if current.description != seen.description:
            raise Moved
        if isinstance(current, Resource):
            return txn.put(replace(current, description=description, etag=new_uuid()))
        assert place.repo is not None, "a commit is in a repo"
        revised = replace(current, description=description, revision=new_uuid())
        place.repo.log.rewrite(txn, [(current, revised)])
        return revised

    while True:
        conditions.check((seen := place.find(place.catalog.current())).etag)
        description, skipped = _patched(service, place.base, seen, operations, asker)
        with suppress(Moved):
            return Patched(place.catalog.transact(plan), skipped)


def _patched(
    service: Service, base: str, record: Resource | Commit, operations: Patch, asker: Asker
) -> tuple[tuple[str, ...], int]:
    subject = f"<{base}{record.path}>"
    own: Set[Triple] = {f"{subject} {pair}" for pair in record.description}
    fixed = set(public_triples(record, base)) - own
    skipped = 0
    for operation in operations:
        if not isinstance(operation, Modify):
            raise NotAllowed("a PATCH takes only INSERT and DELETE")
        templates = operation.deletions + operation.insertions
        if any(graph for _, _, _, *graph in templates):
            raise NotAllowed("a description has no named graphs")
        if any(template[1][0] == "?" for template in templates):
            raise NotAllowed("a PATCH must name each predicate that it inserts or deletes")
        made, _, left_out = _solved(service, fixed | own, operation, asker)
        skipped += left_out
        if foreign := next((edit for edit in made if split(edit.triple)[0] != subject), None):
            raise NotAllowed(f"a PATCH may describe only {subject}, not {split(foreign.triple)[0]}")
        checked_description(edit.triple.partition(" ")[2] for edit in made)
        edits = Edits(Original.of(own))
        edits.apply(made)
        own = edits.delta().applied_to(own)
    return checked_description(triple.partition(" ")[2] for triple in own), skipped


def _solved(service: Service, triples: Set[Triple], operation: Modify, asker: Asker) -> Solved:
    if operation.where is None:
        return Solved(operation.edits([{}]), True, 0)
    task: Task[Solved] = partial(solve, operation, service.limits, service.settings.max_body)
    (found,) = service.readers.answer_from(triples, task, service.limits, asker)
    if not found.has_solutions:
        raise PreconditionFailed(
            "the WHERE clause of the PATCH matches nothing", hint="Read the resource again."
        )
    return found
