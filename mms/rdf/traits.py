"""What a model holds beyond one graph of ordinary terms. A query pays only for the traits that it meets."""

from collections.abc import Collection
from enum import Flag, auto

from mms.rdf.masks import is_unusual
from mms.rdf.named_graphs import beyond_one_graph, is_named
from mms.rdf.terms import Triple, is_rdf_12


class Traits(Flag):
    PLAIN = 0
    UNUSUAL = auto()
    """A literal that `is_unusual`."""
    RDF_12 = auto()
    """A triple term, or text with a direction."""
    GRAPHS = auto()
    """A named graph."""


INDEXED = Traits.GRAPHS | Traits.RDF_12
"""Only triples with one of these have rows in mms.rdf.graph_index."""


def traits_in(triples: Collection[Triple]) -> Traits:
    typed = (triple for triple in triples if "^" in triple)
    found = Traits.UNUSUAL if any(map(is_unusual, typed)) else Traits.PLAIN
    beyond = list(beyond_one_graph(triples))
    if any(map(is_rdf_12, beyond)):
        found |= Traits.RDF_12
    return found | Traits.GRAPHS if any(map(is_named, beyond)) else found
