"""What a page needs to know of a version, and SPARQL gives only by reading all of it, or not at all."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from mms.errors import TooLarge
from mms.model.ids import CommitId
from mms.rdf.named_graphs import as_quad, unfolded
from mms.rdf.terms import REST, Term, Triple, split
from mms.snapshots.view import View

MOST_BLANK_NODES = 100_000
_ROUNDS_BEFORE_A_LEAP = 20


class Size(NamedTuple):
    commit: CommitId
    triples: int
    in_named_graphs: int


class Owners(NamedTuple):
    commit: CommitId
    quads: list[str]


def size_of(view: View) -> Size:
    """From the snapshot's record, so it costs the same at any size."""
    return Size(_commit_of(view), view.snapshot.size, view.snapshot.named)


def owners_of(blank_nodes: Collection[Term], view: View) -> Owners:
    """Each chain of blank nodes that leads to one of these: what its nodes say, and what links to them."""
    found: set[Triple] = set()
    nodes, seen, rounds = set(blank_nodes), set(blank_nodes), 0
    while nodes:
        found.update(links := list(view.pointing_at(nodes)))
        nodes = {subject for link in links if (subject := split(link)[0]).startswith("_:")} - seen
        if (rounds := rounds + 1) % _ROUNDS_BEFORE_A_LEAP == 0:
            nodes |= set(_earlier_cells(view, links)) - seen
        seen |= nodes
        if len(seen) > MOST_BLANK_NODES:
            raise TooLarge(
                f"over {MOST_BLANK_NODES:,} blank nodes lead to these",
                hint="Ask for fewer at once, or follow the links with a query.",
            )
    found.update(view.about(seen))
    return Owners(_commit_of(view), sorted(f"{as_quad(triple)} ." for triple in found))


def _earlier_cells(view: View, links: Collection[Triple]) -> Iterator[Term]:
    """A long list would take a request to the store for each member, so its cells are read at once."""
    for predicate in {p for _, p, _ in map(split, links) if unfolded(p)[0] == REST}:
        before = {o: s for s, _, o in map(split, view.sample(predicate, MOST_BLANK_NODES))}
        for cell, _, _ in map(split, links):
            while cell.startswith("_:") and (cell := before.pop(cell, "")).startswith("_:"):
                yield cell


def _commit_of(view: View) -> CommitId:
    assert view.snapshot.commit, "only a scratch has none"
    return view.snapshot.commit
