"""Oxigraph fails the whole query if a join makes a literal the subject or predicate of a triple term.

Inside EXISTS, it takes that failure for a match.
"""

from collections.abc import Sequence, Set
from itertools import chain

from mms.rdf.graph_index import GRAPH, NAME, PREDICATE
from mms.rdf.sparql.paths import is_open_term
from mms.rdf.sparql.scopes import in_scope
from mms.rdf.sparql.syntax import (
    Bind,
    Call,
    Element,
    Filter,
    Group,
    Grouping,
    PathTriple,
    Select,
    Triples,
    Values,
    Variable,
    is_variable,
    variables_in,
    walk,
)
from mms.rdf.terms import XSD, is_triple_term, leaves, literal

_FALSE = literal("false", XSD + "boolean")


def may_hold_literals(select: Select) -> set[Variable]:
    """The variables that some part of the query may bind to what the store does not have as an IRI."""
    found: set[str] = set()
    for node in walk(select):
        match node:
            case Triples(triples):
                for subject, path, object_ in triples:
                    if path not in (GRAPH, NAME, PREDICATE):
                        found.add(leaves(object_)[-1])
                    if not isinstance(path, str):
                        found.add(subject)
            case Values(variables, rows):
                cells = (cell for row in rows for cell in zip(variables, row, strict=True))
                found.update(
                    name for name, term in cells if term and (term[0] == '"' or is_triple_term(term))
                )
            case Bind(_, variable):
                found.add(variable)
            case Grouping(aggregates=aggregates):
                found.update(variable for _, variable in aggregates)
    return set(filter(is_variable, found))


def guarded(elements: Sequence[Element], doubtful: Set[Variable]) -> Sequence[Element]:
    """Each pattern that is at risk comes after a test of the values that the engine hands it.

    The engine then joins such a pattern by a scan, and not by lookups.
    """
    is_guarded = bool(elements) and elements[0] == Group((elements[-1],))
    if is_guarded or not doubtful:
        return elements
    parts = (_guarded(each, doubtful) if isinstance(each, Triples) else [each] for each in elements)
    return [element for part in parts for element in part]


def _guarded(block: Triples, doubtful: Set[Variable]) -> list[Element]:
    plain, groups = list[PathTriple](), list[Element]()
    for triple in block.triples:
        at_risk = [*_at_risk(triple[0], plain), *_at_risk(triple[2], plain)]
        if names := [name for name in at_risk if name in doubtful]:
            tests = (Call(test, (name,)) for name in names for test in ("ISLITERAL", "ISTRIPLE"))
            guard = Filter(Call("!", (Call("COALESCE", (Call("||", tuple(tests)), _FALSE)),)))
            # The second filter keeps the engine from joining the first with other patterns.
            groups.append(Group((Group((guard,)), Triples((triple,)), guard)))
        else:
            plain.append(triple)
    return [Triples(tuple(plain)), *groups] if groups else [block]


def _at_risk(term: str, earlier: Sequence[PathTriple]) -> list[Variable]:
    """The engine first looks up an earlier pattern that has no other variables, and so has tested those."""
    if not is_open_term(term):
        return []
    own = set(variables_in(term))
    tried = (
        triple[:2]
        for triple in earlier
        if isinstance(triple[1], str) and own.issuperset(in_scope(Triples((triple,))))
    )
    safe = set(chain(*tried))
    return [leaf for leaf in leaves(term)[:-1] if is_variable(leaf) and leaf not in safe]
