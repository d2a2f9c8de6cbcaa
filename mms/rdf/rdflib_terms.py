"""Our terms as rdflib's. Its own parsers would respell literals."""

from collections.abc import Iterable

from rdflib import BNode, Graph, Literal, URIRef
from rdflib.term import Identifier

from mms.rdf.terms import Term, Triple, literal_parts, split


def graph_of(triples: Iterable[Triple]) -> Graph:
    graph = Graph()
    for subject, predicate, object_ in map(split, triples):
        graph.add((node_of(subject), node_of(predicate), node_of(object_)))
    return graph


def node_of(term: Term) -> Identifier:
    if term[0] != '"':
        return URIRef(term[1:-1]) if term[0] == "<" else BNode(term[2:])
    return Literal(*literal_parts(term), normalize=False)
