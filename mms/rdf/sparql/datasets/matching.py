"""What matches triple patterns in a place, and the paths that an engine can follow there by itself."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from mms.rdf.graph_index import GRAPH, NAME, PREDICATE, folding
from mms.rdf.named_graphs import FOLDED, folded, folded_start
from mms.rdf.sparql.datasets.places import NO_GRAPH, Among, Default, Named, Part, Place
from mms.rdf.sparql.paths import parts_of
from mms.rdf.sparql.scopes import in_scope
from mms.rdf.sparql.syntax import (
    STORED_TEXT,
    Call,
    Element,
    Exists,
    Expression,
    Filter,
    Group,
    InStore,
    Path,
    PathTriple,
    Triples,
    Union,
    Values,
    Variable,
    is_variable,
    variables_in,
)
from mms.rdf.terms import BLANK_SCHEME, XSD, Term, literal, term_from_store


def can_follow(path: Path | str, place: Place) -> bool:
    """A path stays within one of the store's graphs, and names its predicates."""
    if isinstance(path, str):
        return True
    has_negation = any(isinstance(part, Path) and part.operator == "!" for part in parts_of(path))
    match place:
        case [Default(has_named, graphs)]:
            return len(graphs) < 2 and not (has_named and has_negation)
        case [Named(name)]:
            return not (is_variable(name) or has_negation)
    return False


class Matcher:
    """What it gives is to be joined in one group, in that order."""

    def __init__(self, new_variable: Callable[[], Variable]) -> None:
        self._new_variable = new_variable

    def elements(
        self, triples: Sequence[PathTriple], place: Place, bound: Iterable[Variable]
    ) -> list[Element]:
        """`bound` has the variables that earlier patterns bind."""
        if len(place) == 1 and not isinstance(place[0], Among):
            return self._in_part(triples, place[0], bound)
        known, unions = set(bound), list[Element]()
        for triple in _in_join_order(triples, known):
            unions.append(self._in_merge(triple, place, known))
            known.update(in_scope(Triples((triple,))))
        return unions

    def has_a_triple(self, name: Term | Variable) -> Filter:
        """An empty graph does not exist, though the index may still name it."""
        subject, predicate, object_ = (self._new_variable() for _ in range(3))
        is_used = Filter(Exists(Group((Triples(((subject, predicate, object_),)),))))
        return Filter(Exists(Group((Triples(((predicate, GRAPH, name),)), is_used))))

    def each_graph(self, variable: Variable) -> Group:
        return Group((Triples(((variable, NAME, self._new_variable()),)), self.has_a_triple(variable)))

    def _in_part(
        self, triples: Sequence[PathTriple], part: Part, bound: Iterable[Variable] = ()
    ) -> list[Element]:
        match part:
            case Default(has_named, graphs):
                variables = dict.fromkeys(p for _, p, _ in triples if isinstance(p, str) and is_variable(p))
                filters = list(map(_is_not_reserved, variables)) if has_named else []
                return [*_in_store(triples, graphs, bound), *filters]
            case Named(name) if is_variable(name):
                return [Triples(tuple(self._in_each_graph(triples, name, bound)))]
            case Named(name):
                return [Triples(tuple(row for triple in triples for row in self._in_graph(triple, name)))]
            case Among(names):
                (triple,) = triples
                return self._in_first_graph(triple, names, set(bound))

    def _in_each_graph(
        self, triples: Sequence[PathTriple], graph: Variable, bound: Iterable[Variable]
    ) -> Iterator[PathTriple]:
        """Once the graph is known, one lookup gives a folded predicate."""
        is_known = graph in (bound := set(bound))
        for subject, predicate, object_ in _in_join_order(triples, bound):
            if is_known and isinstance(predicate, str) and not is_variable(predicate):
                stored = self._new_variable()
                yield from ((graph, folding(predicate), stored), (subject, stored, object_))
            else:
                yield from self._in_graph((subject, predicate, object_), graph)
            is_known = True

    def _in_graph(self, triple: PathTriple, name: Term | Variable) -> list[PathTriple]:
        subject, path, object_ = triple
        if not (is_variable(name) or (isinstance(path, str) and is_variable(path))):
            return [(subject, _folded_path(path, term_from_store(name)), object_)]
        assert isinstance(path, str), "no engine can follow a path through the index"
        stored = self._new_variable()
        return [(subject, stored, object_), (stored, GRAPH, name), (stored, PREDICATE, path)]

    def _in_first_graph(
        self, triple: PathTriple, names: Sequence[Term] | None, bound: set[Variable]
    ) -> list[Element]:
        """Of the graphs that have a triple, only the one whose folded predicate sorts first gives it."""
        (subject, predicate, object_), stored = triple, self._new_variable()
        data, is_first = (subject, stored, object_), self._in_no_graph(triple, names, before=stored)
        has_known_end = any(bound.issuperset(variables_in(end)) for end in (subject, object_))
        if has_known_end and not is_variable(str(predicate)):
            return [Triples((data,)), *map(Filter, _tests_of(stored, str(predicate), names)), is_first]
        rows = Triples((data, (stored, PREDICATE, str(predicate))))
        if names is None:
            return [rows, is_first]
        table = Values((name := self._new_variable(),), tuple((each,) for each in names))
        return [table, Triples((*rows.triples, (stored, GRAPH, name))), is_first]

    def _in_no_graph(
        self, triple: PathTriple, names: Sequence[Term] | None, before: Variable | None = None
    ) -> Filter:
        (subject, predicate, object_), stored = triple, self._new_variable()
        test: Expression = Call("&&", tuple(_tests_of(stored, str(predicate), names)))
        if before:
            is_earlier = Call("<", (Call(STORED_TEXT, (stored,)), Call(STORED_TEXT, (before,))))
            # Most triples are in one graph only, and Jena would try the parts of an && in any order.
            test = Call("IF", (is_earlier, test, literal("false", XSD + "boolean")))
        return _lacks([Triples(((subject, stored, object_),)), Filter(test)])

    def _in_merge(self, triple: PathTriple, place: Place, bound: Iterable[Variable]) -> Union:
        """Only the first part that has a triple gives it."""
        groups = []
        for n, part in enumerate(place):
            not_earlier = (self._not_in(triple, other) for other in place[:n])
            groups.append(Group((*self._in_part([triple], part, bound), *not_earlier)))
        return Union(tuple(groups), is_lookup=True)

    def _not_in(self, triple: PathTriple, part: Part) -> Filter:
        if isinstance(part, Among):
            return self._in_no_graph(triple, part.names)
        return _lacks(self._in_part([triple], part))


def _tests_of(stored: Variable, predicate: str, names: Sequence[Term] | None) -> list[Expression]:
    """That it is this predicate in one of these graphs. Oxigraph would begin a join by trying every graph."""
    text, comma = Call(STORED_TEXT, (stored,)), literal(",")
    is_in_graph = Call("STRSTARTS", (text, literal(FOLDED[1:])))
    if names is not None:
        is_in_graph = Call("IN", (Call("STRBEFORE", (text, comma)), *map(literal, map(folded_start, names))))
    if is_variable(predicate):
        return [is_in_graph, Exists(Group((Triples(((stored, PREDICATE, predicate),)),)))]
    # An IRI and not a string, since a driver may store an IRI with a mark in it.
    sample = Call(STORED_TEXT, (folded(predicate, NO_GRAPH),))
    return [is_in_graph, Call("SAMETERM", tuple(Call("STRAFTER", (each, comma)) for each in (text, sample)))]


def _in_store(
    triples: Sequence[PathTriple], graphs: Sequence[str], bound: Iterable[Variable]
) -> list[Element]:
    def within(graph: str, some: Iterable[PathTriple]) -> InStore:
        return InStore(graph, Group((Triples(tuple(some)),)))

    if len(graphs) < 2:
        return [within(graphs[0], triples) if graphs else Triples(tuple(triples))]
    ordered = _in_join_order(triples, bound)
    return [Union(tuple(Group((within(graph, [triple]),)) for graph in graphs)) for triple in ordered]


def _in_join_order(triples: Sequence[PathTriple], bound: Iterable[Variable]) -> list[PathTriple]:
    """Jena joins unions in the order that they are written in."""
    known, waiting, ordered = set(bound), list(triples), []

    def is_known(part: Path | str) -> bool:
        return isinstance(part, Path) or known.issuperset(variables_in(part))

    while waiting:
        best = max(waiting, key=lambda triple: [is_known(triple[place]) for place in (0, 2, 1)])
        waiting.remove(best)
        ordered.append(best)
        known.update(variable for part in best if isinstance(part, str) for variable in variables_in(part))
    return ordered


def _folded_path(path: Path | Term, graph: Term) -> Path | Term:
    if isinstance(path, str):
        return folded(path, graph)
    return Path(path.operator, tuple(_folded_path(part, graph) for part in path.parts))


def _is_not_reserved(predicate: Variable) -> Filter:
    return Filter(Call("!", (Call("STRSTARTS", (Call(STORED_TEXT, (predicate,)), literal(BLANK_SCHEME))),)))


def _lacks(elements: Sequence[Element]) -> Filter:
    return Filter(Call("!", (Exists(Group(tuple(elements))),)))
