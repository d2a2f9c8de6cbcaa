"""The start of a delta that is too large to look at as a whole."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from heapq import nsmallest
from itertools import chain, groupby

from mms.model.delta import Delta
from mms.rdf.blank_nodes import blank_nodes_in
from mms.rdf.terms import Term, Triple


def start_of(delta: Delta, size: int) -> Delta:
    """About so many triples of its first elements. No structure is cut, since half of one misleads."""
    first = nsmallest(size, chain(delta.added, delta.removed))
    *elements, last = (
        list(triples) for _, triples in groupby(first, lambda triple: triple[: triple.index(" ")])
    )
    mentions: defaultdict[Term, list[Triple]] = defaultdict(list)
    for triple in chain(delta.added, delta.removed) if blank_nodes_in(first) else ():
        for node in blank_nodes_in([triple]):
            mentions[node].append(triple)
    chosen: set[Triple] = set()
    # The last may have more triples than were taken, which is better than nothing only if it is the only one.
    for triples in elements or ([triple] for triple in last):
        if len(chosen) >= size or (whole := _with_structures(triples, mentions, size)) is None:
            break
        chosen |= whole
    return Delta({t for t in chosen if t in delta.added}, {t for t in chosen if t in delta.removed})


def _with_structures(
    triples: Iterable[Triple], mentions: Mapping[Term, list[Triple]], most: int
) -> set[Triple] | None:
    """None if that is more than the most."""
    found, seen = set(triples), set[Term]()
    nodes = blank_nodes_in(found)
    while nodes and len(found) <= most:
        seen |= nodes
        found.update(new := [triple for node in nodes for triple in mentions[node]])
        nodes = blank_nodes_in(new) - seen
    return None if nodes else found
