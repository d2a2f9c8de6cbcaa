"""Triple terms and directional strings, for pyshacl and rdflib, which know neither.

A triple term is given as a blank node whose label is the term's text. Nearly every constraint judges the two
alike, since neither has a text, a datatype or an order. The `corrections` see to the rest.
"""

from collections.abc import Callable, Iterable
from functools import partial, wraps
from typing import Any

import pyshacl.rdfutil.clone
import pyshacl.rdfutil.stringify
from pyshacl.constraints.core.value_constraints import (
    DatatypeConstraintComponent,
    NodeKindConstraintComponent,
)
from rdflib import RDF, BNode, Graph, Literal, URIRef
from rdflib.plugins.sparql import operators
from rdflib.plugins.sparql.parserutils import Expr
from rdflib.plugins.sparql.sparql import SPARQLError
from rdflib.term import Identifier, Node

from mms.rdf import rdflib_terms, terms
from mms.rdf.terms import Term, Triple, is_rdf_12, is_triple_term, literal_parts, split

_DIR_LANG_STRING = URIRef(f"{terms.RDF}dirLangString")


class _Directional(Literal):
    """It has its language, and equals no string that lacks its direction."""

    __slots__ = ("term",)
    term: Term

    @classmethod
    def of(cls, term: Term) -> Literal:
        text, tag, _ = literal_parts(term)
        made: Any = cls(text, str(tag).partition("--")[0])
        made.term, made._datatype = term, _DIR_LANG_STRING
        literal: Literal = made
        return literal

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Directional) and other.term == self.term

    def __hash__(self) -> int:
        return hash(self.term)

    def eq(self, other: object) -> bool:
        return self == other


def graph_of(triples: Iterable[Triple]) -> Graph:
    graph = Graph()
    for subject, predicate, object_ in map(split, triples):
        graph.add((node_of(subject), node_of(predicate), node_of(object_)))
    return graph


def node_of(term: Term) -> Identifier:
    if term[0] == "_" or not is_rdf_12(term):
        return rdflib_terms.node_of(term)
    return BNode(term) if is_triple_term(term) else _Directional.of(term)


def written(node: Node) -> str:
    """As Turtle."""
    return _real_term(node) or node.n3()


def turtle_of(graph: Graph) -> str:
    if not any(map(_real_term, graph.objects())):
        return graph.serialize()
    # rdflib would also drop the labels that join a triple term to the blank nodes around it.
    return terms.ntriples(sorted(" ".join(map(written, triple)) for triple in graph))


def corrections() -> list[tuple[Any, str, Callable[..., Any]]]:
    """Each is an owner, the name of one of its functions, and what makes a replacement out of that."""
    return [
        (NodeKindConstraintComponent, "evaluate", _failing_triple_terms),
        (DatatypeConstraintComponent, "_assert_actual_datatype", _telling_strings_apart),
        (pyshacl.rdfutil.clone, "clone_node", _keeping_terms),
        (pyshacl.rdfutil.stringify, "stringify_blank_node", _showing_terms),
        (pyshacl.rdfutil.stringify, "stringify_literal", _showing_terms),
        (Expr, "eval", _knowing_terms),
    ]


def _real_term(node: object) -> Term | None:
    """None for a term of RDF 1.1."""
    if isinstance(node, _Directional):
        return node.term
    return str(node) if _is_triple_term(node) else None


def _is_triple_term(node: object) -> bool:
    return isinstance(node, BNode) and is_triple_term(node)


def _failing_triple_terms(evaluate: Callable[..., tuple[bool, list[Any]]]) -> Callable[..., Any]:
    def corrected(self: Any, executor: Any, data: Graph, values: dict[Node, set[Node]], path: Any) -> Any:
        others = {focus: {n for n in nodes if not _is_triple_term(n)} for focus, nodes in values.items()}
        results = evaluate(self, executor, data, others, path)[1]
        for focus, nodes in values.items():
            results += (self.make_v_result(data, focus, value_node=n) for n in nodes if _is_triple_term(n))
        return not results, results

    return corrected


def _telling_strings_apart(fits: Callable[..., bool]) -> Callable[..., bool]:
    """pyshacl takes whatever has a language for an rdf:langString."""

    def corrected(self: Any, value: Literal, datatype: URIRef) -> bool:
        is_mistaken = datatype == RDF.langString and isinstance(value, _Directional)
        return not is_mistaken and fits(self, value, datatype)

    return corrected


def _keeping_terms(clone: Callable[..., Node]) -> Callable[..., Node]:
    def corrected(graph: Graph, node: Node, *more: Any, **options: Any) -> Node:
        return node if _real_term(node) else clone(graph, node, *more, **options)

    return corrected


def _showing_terms(stringify: Callable[..., str]) -> Callable[..., str]:
    # pyshacl finds its cache as an attribute of the function.
    @wraps(stringify)
    def corrected(graph: Graph, node: Node, *more: Any, **options: Any) -> str:
        return _real_term(node) or stringify(graph, node, *more, **options)

    return corrected


def _knowing_terms(evaluate: Callable[..., Any]) -> Callable[..., Any]:
    """rdflib's grammar holds on to the functions of SPARQL, so they are replaced in each parsed call."""

    replacements = {"Builtin_isBLANK": _is_blank, "Builtin_STR": _str, "Builtin_DATATYPE": _datatype}

    def corrected(call: Any, *context: Any) -> Any:
        if replacement := replacements.get(call.name):
            call._evalfn = partial(replacement, call)
        return evaluate(call, *context)

    return corrected


def _is_blank(call: Expr, _: Any) -> Literal:
    return Literal(isinstance(node := call.arg, BNode) and not _is_triple_term(node))


def _str(call: Expr, context: Any) -> Literal:
    if _is_triple_term(node := call.arg):
        raise SPARQLError("a triple term has no string")
    return operators.Builtin_STR(Expr(call.name, arg=node), context)


def _datatype(call: Expr, context: Any) -> str | None:
    if isinstance(node := call.arg, _Directional):
        return _DIR_LANG_STRING
    return operators.Builtin_DATATYPE(Expr(call.name, arg=node), context)
