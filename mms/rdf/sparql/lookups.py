"""Updates that delete whatever given subjects have, and so need no engine to answer their WHERE.

Tools send these to restate elements, or to replace values:

    DELETE { ?e ?p ?o } WHERE { VALUES ?e { :a :b } OPTIONAL { ?e ?p ?o } }
    DELETE { :a :mass ?old } INSERT { :a :mass 2 } WHERE { :a :mass ?old }

Their patterns do not join with one another, and each is also a template of the DELETE.
"""

from collections.abc import Sequence
from typing import NamedTuple

from mms.rdf.named_graphs import DEFAULT, NAMED, Selection
from mms.rdf.sparql.query import Query
from mms.rdf.sparql.syntax import Bind, Call, Expression, Filter, Graph, Group, Optional, Triples, Values
from mms.rdf.sparql.templates import Template
from mms.rdf.terms import Term


class Lookup(NamedTuple):
    """One pattern, whose object is a variable. None stands for any term."""

    subjects: tuple[Term, ...] | None
    predicate: Term | None
    graphs: Selection
    is_optional: bool


class _NeedsEngine(Exception):
    pass


def lookups_for(
    deletions: Sequence[Template], insertions: Sequence[Template], where: Query
) -> tuple[Lookup, ...]:
    """Empty unless the operation amounts to this rule.

    If every lookup that is not optional finds a triple, all that they find is deleted, and the insertions
    are made as they stand.
    """
    if not (deletions and all(template[2][0] == "?" for template in deletions)):
        return ()
    if any(part[0] in "?_" or part[1] == "<" for template in insertions for part in template):
        return ()
    try:
        return _Where(where).lookups(deletions, has_insertions=bool(insertions))
    except _NeedsEngine:
        return ()


class _Where:
    def __init__(self, query: Query) -> None:
        self._own, self._dataset = query.names.own, query.dataset
        self._patterns: list[tuple[Template, bool]] = []
        """Each as the template that deletes its matches, and whether it is optional."""
        self._subjects: dict[str, tuple[Term, ...]] = {}
        self._has_inner_optional = False
        self._read(query.select.where, None, is_outermost=True)

    def lookups(self, deletions: Sequence[Template], *, has_insertions: bool) -> tuple[Lookup, ...]:
        patterns = [pattern for pattern, _ in self._patterns]
        variables = [part for pattern in patterns for part in pattern if part[0] == "?"]
        _require(set(patterns) == set(deletions) and len(set(variables)) == len(variables))
        # With these, the deletions of a lone pattern are still plain, but not whether there is a solution.
        if self._subjects or self._has_inner_optional:
            _require(len(patterns) == 1 and not has_insertions and self._subjects.keys() <= {patterns[0][0]})
        return tuple([self._lookup(*each) for each in self._patterns])

    def _lookup(self, pattern: Template, is_optional: bool) -> Lookup:
        subject, predicate, graph = pattern[0], pattern[1], pattern[3] if len(pattern) > 3 else DEFAULT
        subjects = self._subjects.get(subject) if subject[0] == "?" else _iris([subject])
        if predicate[0] == "?":
            return Lookup(subjects, None, NAMED if graph[0] == "?" else graph, is_optional)
        # Otherwise far more might have to be read than what matches.
        _require(subjects is not None and graph[0] != "?")
        return Lookup(subjects, predicate, graph, is_optional)

    def _read(
        self, group: Group, graph: str | None, *, is_outermost: bool = False, is_optional: bool = False
    ) -> None:
        first = len(self._patterns)
        for element in group.elements:
            match element:
                case Triples(triples):
                    place = self._place(graph)
                    for subject, predicate, object_ in triples:
                        if not isinstance(predicate, str):
                            raise _NeedsEngine
                        self._patterns.append(((subject, predicate, object_, *place), is_optional))
                case Optional(inner) if not is_optional:
                    self._has_inner_optional |= not is_outermost
                    self._read(inner, graph, is_optional=True)
                case Group():
                    self._read(element, graph, is_optional=is_optional)
                case Graph(name, inner) if graph is None:
                    before = len(self._patterns)
                    self._read(inner, name, is_optional=is_optional)
                    _require(len(self._patterns) > before)
                case Values((variable,), rows) if not is_optional:
                    self._restrict(variable, [row[0] for row in rows])
                case Bind(term, variable) if not is_optional:
                    self._restrict(variable, [term])
                case Filter(Call("IN" | "=", (str(variable), *terms))) if is_outermost:
                    self._restrict(variable, terms)
                case _:
                    raise _NeedsEngine
        _require(not is_optional or len(self._patterns) == first + 1)

    def _place(self, graph: str | None) -> tuple[str, ...]:
        """What a template has after its triple, for a pattern inside this GRAPH or outside any."""
        if self._dataset is None:
            return () if graph is None or graph == self._own else (graph,)
        default, named = self._dataset
        if graph is None:
            _require(len(default) == 1)
            return () if default[0] == self._own else default
        _require(named is None and graph != self._own)
        return (graph,)

    def _restrict(self, variable: str, terms: Sequence[Expression | None]) -> None:
        _require(variable[0] == "?" and not self._subjects)
        self._subjects[variable] = _iris(terms)


def _iris(terms: Sequence[Expression | None]) -> tuple[Term, ...]:
    iris = [term for term in terms if isinstance(term, str) and term[0] == "<" != term[1]]
    _require(len(iris) == len(terms))
    return tuple(iris)


def _require(condition: bool) -> None:
    if not condition:
        raise _NeedsEngine
