"""Operations that need no engine: the DATA forms, and those that have lookups for their WHERE.

All that a run of them needs is known beforehand. So it is read at once, however many they are.
"""

import time
from collections.abc import Iterable, Sequence, Set
from itertools import chain
from math import prod

from mms.batching import batches
from mms.concurrency.interruption import heeding
from mms.concurrency.query_limits import Asker, Limits, client_gone
from mms.rdf.named_graphs import DEFAULT, FOLDED, NAMED, folded, folded_start, is_named
from mms.rdf.sparql import Modify, Operation
from mms.rdf.sparql.lookups import Lookup
from mms.rdf.sparql.templates import triples_from
from mms.rdf.terms import Term, Triple
from mms.snapshots.stored_model import LOOKUPS_AT_ONCE
from mms.versioning.changes.original import Original
from mms.versioning.changes.pending_edits import Edits
from mms.versioning.changes.solving import check_size

_TRIPLES_OF_A_SUBJECT = 8
"""A guess, which only decides between looking subjects up and reading the whole model."""


class Run(list[Modify]):
    """Such operations, one after another."""

    def apply(self, edits: Edits, limits: Limits, max_body: int, asker: Asker) -> None:
        """The limits hold for each WHERE."""
        steps = [
            (
                each.lookups,
                triples_from(() if each.lookups else each.deletions),
                triples_from(each.insertions),
            )
            for each in self
        ]
        data = [side for _, *sides in steps for side in sides]
        if wheres := [each.lookups for each in self if each.lookups]:
            # What is inserted tells best how much there is to delete.
            edits.original.expect(sum(map(len, data)))
            _read_ahead(edits.original, wheres, limits, asker)
        if not edits.original.is_whole:
            edits.original.read_groups(set[Triple]().union(*data))
        for where, deleted, inserted in steps:
            if where:
                matches = [_matches(edits, lookup) for lookup in where]
                if not all(found or each.is_optional for found, each in zip(matches, where, strict=True)):
                    continue
                _check_solutions(matches, inserted, limits, max_body)
                for found in matches:
                    edits.remove(found)
            elif deleted:
                edits.delete(deleted)
            if inserted:
                edits.insert(inserted)


def in_runs(operations: Iterable[Operation]) -> list[Operation | Run]:
    steps: list[Operation | Run] = []
    for operation in operations:
        if not isinstance(operation, Modify) or (operation.where and not operation.lookups):
            steps.append(operation)
        elif steps and isinstance(run := steps[-1], Run):
            run.append(operation)
        else:
            steps.append(Run([operation]))
    return steps


def _read_ahead(original: Original, wheres: Sequence[Sequence[Lookup]], limits: Limits, asker: Asker) -> None:
    deadline = time.monotonic() + limits.seconds * len(wheres)
    subjects, properties = set[Term](), set[tuple[Term, Term]]()
    for lookup in chain.from_iterable(wheres):
        if lookup.subjects is None:
            original.read_graphs(lookup.graphs)
        elif predicate := _stored_predicate(lookup):
            properties.update([(subject, predicate) for subject in lookup.subjects])
        else:
            subjects.update(lookup.subjects)
    original.expect(_TRIPLES_OF_A_SUBJECT * len(subjects) + len(properties))
    for number, batch in enumerate(batches(subjects, LOOKUPS_AT_ONCE)):
        if number and heeding(asker).is_gone():
            raise client_gone()
        if time.monotonic() <= deadline:
            original.read_subjects(set(batch))
    original.read_properties(properties)
    if time.monotonic() > deadline:
        raise limits.out_of_time()


def _check_solutions(
    matches: Sequence[Set[Triple]], inserted: Set[Triple], limits: Limits, max_body: int
) -> None:
    """As if an engine had listed them, so that a limit does not depend on the form of a WHERE."""
    solutions = prod([len(found) or 1 for found in matches])
    characters = sum([solutions // len(found) * sum(map(len, found)) for found in matches if found])
    characters += solutions * sum(map(len, inserted))
    check_size(characters, solutions * (len(matches) + len(inserted)), limits, max_body)


def _matches(edits: Edits, lookup: Lookup) -> set[Triple]:
    if lookup.subjects is None:
        return edits.triples_in(lookup.graphs)
    found = edits.about(lookup.subjects, _stored_predicate(lookup))
    if lookup.predicate:
        return found
    if lookup.graphs in (DEFAULT, NAMED):
        named = {triple for triple in found if FOLDED in triple and is_named(triple)}
        return named if lookup.graphs == NAMED else found - named if named else found
    start = f" <{folded_start(lookup.graphs)},"
    return {triple for triple in found if triple.startswith(start, triple.index(" "))}


def _stored_predicate(lookup: Lookup) -> Term | None:
    return lookup.predicate and folded(lookup.predicate, None if lookup.graphs == DEFAULT else lookup.graphs)
