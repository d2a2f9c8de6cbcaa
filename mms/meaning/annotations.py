"""Which statement an annotation is about, in RDF 1.2, in OWL and in the older reification."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product
from typing import TypeAlias

from mms.meaning.vocabulary import QUOTING, REIFIES
from mms.rdf.named_graphs import folded, unfolded
from mms.rdf.terms import Term, Triple, inside, is_triple_term, split

Statement: TypeAlias = tuple[Term, Term, Term]
"""Its predicate is folded into the annotation's graph."""

NAMING_A_STATEMENT = frozenset([REIFIES]).union(*QUOTING)


def annotated_by(triples: Iterable[Triple]) -> Iterator[tuple[Term, Statement]]:
    """Each annotation among the triples' subjects, with a statement that it is about."""
    parts: defaultdict[tuple[Term, Term | None], dict[Term, list[Term]]] = defaultdict(dict)
    for subject, predicate, object_ in map(split, triples):
        predicate, graph = unfolded(predicate)
        if predicate in NAMING_A_STATEMENT:
            parts[subject, graph].setdefault(predicate, []).append(object_)
    for (annotation, graph), values in parts.items():
        found = [inside(term) for term in values.get(REIFIES, ()) if is_triple_term(term)]
        for subjects, predicates, objects in ([values.get(name, []) for name in way] for way in QUOTING):
            found += product(subjects, filter(_is_iri, predicates), objects)
        yield from ((annotation, (s, folded(p, graph), o)) for s, p, o in found if s[0] == "_" or _is_iri(s))


def _is_iri(term: Term) -> bool:
    return term[0] == "<" and not is_triple_term(term)
