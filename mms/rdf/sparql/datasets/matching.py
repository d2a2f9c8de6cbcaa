"""What matches triple patterns in a place, and the paths that an engine can follow there by itself."""

from collections.abc import Callable, Iterable, Sequence

from mms.rdf.graph_index import GRAPH, NAME, PREDICATE
from mms.rdf.named_graphs import folded
from mms.rdf.sparql.datasets.places import Among, Default, Named, Part, Place
from mms.rdf.sparql.paths import parts_of
from mms.rdf.sparql.syntax import (
    STORED_TEXT,
    Call,
    Element,
    Exists,
    Filter,
    Group,
    InStore,
    Path,
    PathTriple,
    Triples,
    Union,
    Variable,
    is_variable,
    variables_in,
)
from mms.rdf.terms import BLANK_SCHEME, Term, literal, term_from_store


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
        if len(place) == 1:
            return self._in_part(triples, place[0], bound)
        return [self._in_merge(triple, place) for triple in _in_join_order(triples, bound)]

    def has_a_triple(self, name: Term | Variable) -> Filter:
        """An empty graph does not exist, though the index may still name it."""
        subject, predicate, object_ = (self._new_variable() for _ in range(3))
        return Filter(Exists(Group((Triples(((predicate, GRAPH, name), (subject, predicate, object_))),))))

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
            case Named(name):
                return [Triples(tuple(row for triple in triples for row in self._in_graph(triple, name)))]
            case Among(names):
                pairs = [self._in_first_graph(triple, names) for triple in triples]
                rows = tuple(row for some, _ in pairs for row in some)
                return [Triples(rows), *(filter_ for _, some in pairs for filter_ in some)]

    def _in_graph(self, triple: PathTriple, name: Term | Variable) -> list[PathTriple]:
        subject, path, object_ = triple
        if not (is_variable(name) or (isinstance(path, str) and is_variable(path))):
            return [(subject, _folded_path(path, term_from_store(name)), object_)]
        assert isinstance(path, str), "no engine can follow a path through the index"
        stored = self._new_variable()
        return [(subject, stored, object_), (stored, GRAPH, name), (stored, PREDICATE, path)]

    def _in_any_graph(
        self, triple: PathTriple, names: Sequence[Term] | None
    ) -> tuple[list[PathTriple], list[Filter]]:
        (subject, predicate, object_), stored = triple, self._new_variable()
        assert isinstance(predicate, str), "no engine can follow a path through the index"
        rows: list[PathTriple] = [(subject, stored, object_), (stored, PREDICATE, predicate)]
        if names is None:
            return rows, []
        name = self._new_variable()
        return [*rows, (stored, GRAPH, name)], [Filter(Call("IN", (name, *names)))]

    def _in_first_graph(
        self, triple: PathTriple, names: Sequence[Term] | None
    ) -> tuple[list[PathTriple], list[Filter]]:
        """Of the graphs that have a triple, only the one whose folded predicate sorts first gives it."""
        (rows, filters), (other_rows, other_filters) = (self._in_any_graph(triple, names) for _ in range(2))
        is_earlier = Call("<", tuple(Call(STORED_TEXT, (str(each[0][1]),)) for each in (other_rows, rows)))
        return rows, [*filters, _lacks([Triples(tuple(other_rows)), *other_filters, Filter(is_earlier)])]

    def _in_merge(self, triple: PathTriple, place: Place) -> Union:
        """Only the first part that has a triple gives it."""
        return Union(
            tuple(
                Group((*self._in_part([triple], part), *(self._not_in(triple, other) for other in place[:n])))
                for n, part in enumerate(place)
            ),
            is_merge=True,
        )

    def _not_in(self, triple: PathTriple, part: Part) -> Filter:
        if not isinstance(part, Among):
            return _lacks(self._in_part([triple], part))
        rows, filters = self._in_any_graph(triple, part.names)
        return _lacks([Triples(tuple(rows)), *filters])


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
