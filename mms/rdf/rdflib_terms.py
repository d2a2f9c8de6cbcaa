"""Our terms as rdflib's, and back. Its own parsers would respell literals, and it lacks those of RDF 1.2."""

from collections.abc import Iterable, Iterator
from typing import Any, Self

import pyoxigraph as ox
from rdflib import BNode, ConjunctiveGraph, Dataset, Graph, Literal, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.term import Identifier, Node

from mms.errors import BadRdf
from mms.rdf.named_graphs import unfolded
from mms.rdf.terms import (
    DIRECTIONS,
    Term,
    Triple,
    inside,
    is_iri,
    is_triple_term,
    literal,
    literal_parts,
    split,
    term_of,
    triple_term,
)


class TripleTerm(Identifier):
    """A triple as the object of another. As a string it is its N-Triples, `<<( s p o )>>`."""

    __slots__ = ()

    def __new__(cls, subject: URIRef | BNode, predicate: URIRef, object: Node) -> Self:
        if not (isinstance(subject, URIRef | BNode) and isinstance(predicate, URIRef)):
            raise ValueError("a triple term's subject is a URIRef or a BNode, and its predicate a URIRef")
        return str.__new__(cls, triple_term(*map(term_of_node, (subject, predicate, object))))

    @property
    def subject(self) -> Identifier:
        return node_of(inside(str(self))[0])

    @property
    def predicate(self) -> Identifier:
        return node_of(inside(str(self))[1])

    @property
    def object(self) -> Identifier:
        return node_of(inside(str(self))[2])

    def n3(self, namespace_manager: Any = None) -> str:
        return str(self)

    def toPython(self) -> Self:
        return self

    def __repr__(self) -> str:
        return f"TripleTerm({self.subject!r}, {self.predicate!r}, {self.object!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return node_of, (str(self),)


class DirectionalText(Literal):
    """Text with a language and a base direction, `ltr` or `rtl`.

    Its `language` has both, as in `he--rtl`. So rdflib tells it from the same text without a direction, and
    writes it as Turtle does.
    """

    __slots__ = ()

    def __new__(cls, text: str, language: str, direction: str) -> Self:
        if not language or f"--{direction}" not in DIRECTIONS:
            raise ValueError("text with a direction needs a language, and the direction ltr or rtl")
        made: Self = super().__new__(cls, str(text), language)
        made._language = f"{language}--{direction}"
        return made

    @property
    def direction(self) -> str:
        return str(self.language).rpartition("--")[2]

    def toPython(self) -> Self:
        return self

    def __repr__(self) -> str:
        return f"DirectionalText{self.__reduce__()[1]!r}"

    def __reduce__(self) -> tuple[Any, Any]:
        return type(self), (str(self), *str(self.language).split("--"))


def graph_of(triples: Iterable[Triple]) -> Graph:
    graph = Graph()
    for subject, predicate, object_ in map(split, triples):
        graph.add((node_of(subject), node_of(predicate), node_of(object_)))
    return graph


def dataset_of(triples: Iterable[Triple]) -> Dataset:
    dataset = Dataset()
    graphs: dict[Term | None, Graph] = {None: dataset.graph(DATASET_DEFAULT_GRAPH_ID)}
    for subject, folded, object_ in map(split, triples):
        predicate, name = unfolded(folded)
        if name and name not in graphs:
            graphs[name] = dataset.graph(node_of(name))
        graphs[name].add((node_of(subject), node_of(predicate), node_of(object_)))
    return dataset


def node_of(term: Term) -> Identifier:
    if term[0] == '"':
        text, language, datatype = literal_parts(term)
        if language and language.endswith(DIRECTIONS):
            return DirectionalText(text, *language.split("--"))
        return Literal(text, language, datatype, normalize=False)
    if is_triple_term(term):
        return str.__new__(TripleTerm, term)
    return URIRef(term[1:-1]) if term[0] == "<" else BNode(term[2:])


def quad_of(line: str) -> tuple[Identifier, Identifier, Identifier, Identifier | None]:
    """The terms in one line of a diff, a blame or a conflict. The last is None for the default graph."""
    try:
        (quad,) = ox.parse(line, ox.RdfFormat.N_QUADS)
    except (SyntaxError, ValueError) as cause:
        raise BadRdf(f"{line[:200]!r} is not one line of N-Quads", hint="End it with a dot.") from cause
    subject, predicate, object_ = (node_of(term_of(term)) for term in quad.triple)
    is_default = isinstance(quad.graph_name, ox.DefaultGraph)
    return subject, predicate, object_, None if is_default else node_of(str(quad.graph_name))


def term_of_node(node: Node) -> Term:
    """Raises ValueError for what is no term of RDF."""
    if isinstance(node, Literal):
        if node.language:
            return f"{literal(str(node))}@{node.language.lower()}"
        datatype = ox.NamedNode(str(node.datatype)) if node.datatype else None
        return str(ox.Literal(str(node), datatype=datatype))
    if isinstance(node, URIRef):
        if not is_iri(str(node)):
            raise ValueError(f"{str(node)[:200]!r} is not an absolute IRI")
        return f"<{node}>"
    if isinstance(node, BNode):
        return str(ox.BlankNode(str(node)))
    if isinstance(node, TripleTerm):
        return str(node)
    raise ValueError(f"a {type(node).__name__} is no term of RDF")


def quad_lines(graphs: ConjunctiveGraph) -> Iterator[str]:
    """N-Quads, in which the default graph has no name. Raises ValueError."""
    if isinstance(graphs, Dataset):
        default, members = DATASET_DEFAULT_GRAPH_ID, graphs.graphs()
    else:
        default, members = graphs.default_context.identifier, graphs.contexts()
    for graph in members:
        name = () if graph.identifier == default else (term_of_node(graph.identifier),)
        for triple in graph:
            yield " ".join((*map(term_of_node, triple), *name, ".\n"))
