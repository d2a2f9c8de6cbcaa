"""The start of a delta that is too large to look at as a whole."""

from collections import defaultdict
from heapq import nsmallest
from itertools import chain

from mms.model.delta import Delta
from mms.rdf.blank_nodes import blank_nodes_in
from mms.rdf.terms import Term, Triple


def start_of(delta: Delta, size: int) -> Delta:
    """About so many triples of its first elements, and at most as many again of their structures."""
    first = nsmallest(size, chain(delta.added, delta.removed))
    last = _subject(first[-1])
    chosen = {triple for triple in first if _subject(triple) != last} or set(first)
    if nodes := blank_nodes_in(chosen):
        about: defaultdict[Term, list[Triple]] = defaultdict(list)
        for triple in chain(delta.added, delta.removed):
            if triple[0] == "_":
                about[_subject(triple)].append(triple)
        while nodes and len(chosen) < 2 * size:
            found = sorted(triple for node in nodes for triple in about.pop(node, ()))[
                : 2 * size - len(chosen)
            ]
            chosen.update(found)
            nodes = blank_nodes_in(found)
    return Delta({t for t in chosen if t in delta.added}, {t for t in chosen if t in delta.removed})


def _subject(triple: Triple) -> Term:
    return triple[: triple.index(" ")]
