"""What the solutions of an operation's WHERE make of its templates. This may run in a reader process."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mms.concurrency.query_limits import Limits
from mms.concurrency.reader_threads import while_wanted
from mms.errors import TooLarge
from mms.rdf.results import rows
from mms.rdf.sparql import Edit, Modify
from mms.rdf.sparql.syntax import variables_in
from mms.rdf.terms import Term
from mms.readers.holdings import Queryable

_BYTES_BESIDE_TEXT = 200
"""What it takes to hold one edit."""


class Solved(NamedTuple):
    edits: list[Edit]
    has_solutions: bool
    skipped: int
    """The insertions that were left out because an expression failed."""


def solve(operation: Modify, limits: Limits, max_body: int, model: Queryable, emit: object) -> Solved:
    assert operation.where is not None, "data needs no solving"
    has_solutions, skipped = False, 0

    def noted(solution: dict[str, Term]) -> dict[str, Term]:
        nonlocal has_solutions, skipped
        has_solutions, skipped = True, skipped + operation.skipped(solution)
        return solution

    with model.query(operation.where, limits) as results:
        solutions = _bounded(while_wanted(rows(results)), operation, limits, max_body)
        edits = operation.edits(map(noted, solutions))
    return Solved(edits, has_solutions, skipped)


def _bounded(
    solutions: Iterable[dict[str, Term]], operation: Modify, limits: Limits, max_body: int
) -> Iterator[dict[str, Term]]:
    templates = operation.deletions + operation.insertions
    fixed = sum(len(part) for template in templates for part in template)
    uses = Counter(name[1:] for template in templates for part in template for name in variables_in(part))
    size = 0
    for count, solution in enumerate(solutions, 1):
        size += fixed + sum(len(term) * uses[name] for name, term in solution.items())
        check_size(size, count * len(templates), limits, max_body)
        yield solution


def check_size(characters: int, edits: int, limits: Limits, max_body: int) -> None:
    """A short update may not make the service hold more than the longest body could, or a query."""
    if characters > max_body:
        raise TooLarge(
            f"the triples that an operation makes are over the limit of {max_body:,} bytes (MMS_MAX_BODY)"
        )
    if characters + edits * _BYTES_BESIDE_TEXT > limits.memory:
        raise limits.out_of_memory()
