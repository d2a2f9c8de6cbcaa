"""Finds the variables that a filter compares across a cross product, and so reads again and again."""

from collections.abc import Sequence

from mms.rdf.sparql.scopes import in_scope, used
from mms.rdf.sparql.syntax import Element, Filter, PathTriple, Triples, Variable


def compared_factors(block: Triples, elements: Sequence[Element]) -> list[tuple[Triples, list[Variable]]]:
    """The parts of a block that share no variable, each with those that a filter compares with another's.

    Empty if no filter among the elements does that.
    """
    parts: list[tuple[set[Variable], list[PathTriple]]] = []
    for triple in block.triples:
        variables, triples = set(in_scope(Triples((triple,)))), [triple]
        for part in [part for part in parts if not part[0].isdisjoint(variables)]:
            parts.remove(part)
            variables, triples = variables | part[0], part[1] + triples
        parts.append((variables, triples))
    compared: set[Variable] = set()
    for element in elements if len(parts) > 1 else ():
        variables = used(element) if isinstance(element, Filter) else set()
        if sum(not own.isdisjoint(variables) for own, _ in parts) > 1:
            compared |= variables
    return [(Triples(tuple(triples)), sorted(own & compared)) for own, triples in parts] if compared else []
