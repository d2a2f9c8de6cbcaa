"""The rows that let a query go from a graph's name or a real predicate to the folded predicates, and back.

Rows are only ever added, so an index may name what a version lacks. Whoever reads it joins it with the data.
"""

from collections.abc import Iterable

from mms.rdf.named_graphs import FOLDED, beyond_one_graph, folded_end, unfolded
from mms.rdf.terms import BLANK_SCHEME, CLOSING, Term, Triple, leaves, split, term_to_store

GRAPH = f"<{BLANK_SCHEME}graph>"
"""From a folded predicate to the name of its graph."""
PREDICATE = f"<{BLANK_SCHEME}predicate>"
"""From a folded predicate to the real one."""
NAME = f"<{BLANK_SCHEME}name>"
"""From each graph's name to itself."""
INSIDE = f"<{BLANK_SCHEME}inside>"
"""From a blank node inside a triple term to the subject that has the term. No store has an index for that."""


def folding(predicate: Term) -> Term:
    """From a graph's name to its folded form of this predicate."""
    return f"<{BLANK_SCHEME}folds:{folded_end(predicate)}>"


def is_index_predicate(predicate: Term) -> bool:
    return predicate.startswith(f"<{BLANK_SCHEME}") and not predicate.startswith(FOLDED)


def index_rows(triples: Iterable[Triple]) -> list[Triple]:
    """In store form."""
    predicates, rows = set[str](), set[Triple]()
    for triple in beyond_one_graph(triples):
        subject, predicate, object_ = split(triple)
        predicates.add(predicate)
        if "_:" in object_ and object_.endswith(CLOSING):
            nodes = (leaf for leaf in leaves(object_) if leaf[0] == "_")
            rows.update(f"{term_to_store(node)} {INSIDE} {term_to_store(subject)}" for node in nodes)
    for predicate in predicates:
        real, graph = unfolded(predicate)
        if name := graph and term_to_store(graph):
            rows |= {
                f"{predicate} {GRAPH} {name}",
                f"{predicate} {PREDICATE} {real}",
                f"{name} {folding(real)} {predicate}",
                f"{name} {NAME} {name}",
            }
    return sorted(rows)
