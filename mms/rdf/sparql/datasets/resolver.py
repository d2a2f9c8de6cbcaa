"""Walks a query, and puts each of its patterns in its place.

Inside `GRAPH ?g` the standard evaluates a pattern once for each graph. Here it is evaluated once, and a
variable that every triple pattern binds keeps the graphs apart. Where that would give another answer, the
pattern is written out for each graph.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count

from mms.batching import batches
from mms.errors import LimitExceeded
from mms.rdf.graph_index import NAME, is_index_predicate
from mms.rdf.sparql import limits
from mms.rdf.sparql.datasets.blocks import Anchor, Blocks, anchors_in
from mms.rdf.sparql.datasets.matching import Matcher
from mms.rdf.sparql.datasets.places import NO_GRAPH, Default, Named, Place, Places, graph_variable
from mms.rdf.sparql.datasets.repetitions import Ask, Row
from mms.rdf.sparql.functions import VOLATILE
from mms.rdf.sparql.paths import has_own_triple
from mms.rdf.sparql.query import Query
from mms.rdf.sparql.scopes import always_bound, in_scope, mentioned, used
from mms.rdf.sparql.syntax import (
    Arithmetic,
    Bind,
    Call,
    Element,
    Exists,
    Expression,
    Filter,
    Graph,
    Group,
    Grouping,
    InStore,
    Minus,
    Optional,
    Select,
    Triples,
    Union,
    Values,
    Variable,
    is_variable,
    walk,
)
from mms.rdf.terms import Term
from mms.rdf.traits import Traits

_FEW_GRAPHS = 8
"""Up to so many, to write a pattern out for each graph beats going through the index."""
_WIDEST_UNION = 32
"""Engines recurse over the branches of a union."""
_FRESH = VOLATILE | {"BNODE"}
"""These must give another value in each graph."""


class _NeedsEachGraph(Exception):
    pass


def resolved(query: Query, others: Mapping[Term, Default], ask: Ask) -> Query:
    """`query.traits` has GRAPHS if its own version has named graphs. `others` are the versions that it names.

    What `ask` gives must be of the same data as the result is run on.
    """
    has_named = bool(query.traits and Traits.GRAPHS in query.traits)
    if not (has_named or query.names_graphs):
        return query
    try:
        return _Resolver(query, Places(query, has_named, others), ask).whole()
    except RecursionError:
        raise LimitExceeded("the query's operators and brackets are nested too deeply") from None


class _Resolver:
    def __init__(self, query: Query, places: Places, ask: Ask) -> None:
        self._query, self._places, self._ask = query, places, ask
        self._numbers, self._room = count(), limits.PATTERNS_FOR_EACH_GRAPH.most
        self._is_in_exists = False
        self._matcher = Matcher(self._new_variable)
        self._blocks = Blocks(self._matcher, self._group, self._solve, self._new_variable)

    def whole(self) -> Query:
        return self._ready(self._query, self._select(self._query.select, self._places.default))

    def _new_variable(self) -> Variable:
        return f"{self._query.state.reader.hidden_prefix}d{next(self._numbers)}"

    def _ready(self, query: Query, select: Select) -> Query:
        nodes = list(walk(select))
        graphs = sorted({node.graph for node in nodes if isinstance(node, InStore)})
        predicates = (p for node in nodes if isinstance(node, Triples) for _, p, _ in node.triples)
        reads_index = any(isinstance(p, str) and is_index_predicate(p) for p in predicates)
        return replace(query, select=select, store_graphs=tuple(graphs), reads_index=reads_index)

    def _solve(self, where: Group, columns: Sequence[Variable], most: int) -> list[Row]:
        select = Select(tuple(columns), where, "DISTINCT", limit=most)
        rows = self._ask(self._ready(replace(self._query, form="SELECT"), select))
        return [tuple(row[column[1:]] for column in columns) for row in rows]

    def _select(self, select: Select, place: Place) -> Select:
        where, columns = self._whole_group(select.where, place), select.columns
        if variable := graph_variable(place):
            if select.limit is not None or select.offset:
                raise _NeedsEachGraph
            columns += (variable,)
        order = tuple((direction, self._expression(key, place)) for direction, key in select.order)
        return replace(select, columns=columns, where=where, order=order)

    def _grouping(self, grouping: Grouping, place: Place) -> Grouping:
        if (variable := graph_variable(place)) and not grouping.keys:
            # A graph without solutions still has its one group.
            raise _NeedsEachGraph
        aggregates = tuple(
            (replace(each, argument=each.argument and self._expression(each.argument, place)), result)
            for each, result in grouping.aggregates
        )
        keys = (*grouping.keys, variable) if variable else grouping.keys
        return Grouping(self._whole_group(grouping.where, place), keys, aggregates)

    def _whole_group(self, group: Group, place: Place, anchors: Sequence[Anchor] = ()) -> Group:
        """Each of its solutions says which graph it is from."""
        done, variable = self._group(group, place, anchors), graph_variable(place)
        if variable is None or variable in always_bound(done):
            return done
        return Group((done, self._matcher.each_graph(variable)))

    def _group(self, group: Group, place: Place, outer: Sequence[Anchor] = ()) -> Group:
        """A solution that does not say which graph it is from is one of every graph."""
        variable, done, anchors = graph_variable(place), list[Element](), list[Anchor]()
        filters: list[Element] = []
        for element in group.elements:
            if isinstance(element, Filter):
                filters.append(Filter(self._expression(element.condition, place)))
                continue
            if isinstance(element, Triples):
                done += self._blocks.elements(element, place, [*outer, *anchors])
            elif isinstance(element, Optional | Minus | Bind):
                for one in self._one_sided(element, place, anchors, done):
                    done += [*self._binding(variable, done, [one]), one]
            else:
                done.append(self._joined(element, place, [*outer, *anchors]))
            anchors += anchors_in(element, place)
        return Group((*done, *self._binding(variable, done, filters), *filters))

    def _binding(self, variable: Variable | None, done: list[Element], users: list[Element]) -> list[Element]:
        """What binds the graph's variable, if the users need it and it may be unbound."""
        if variable is None or variable in always_bound(Group(tuple(done))):
            return []
        whole = Group(tuple(users))
        is_fresh = any(isinstance(node, Call) and node.name in _FRESH for node in walk(whole))
        return [self._matcher.each_graph(variable)] if is_fresh or variable in used(whole) else []

    def _one_sided(
        self, element: Optional | Minus | Bind, place: Place, anchors: Sequence[Anchor], done: list[Element]
    ) -> list[Element]:
        match element:
            case Bind(expression, variable):
                return [Bind(self._expression(expression, place), variable)]
            case Optional(group):
                return [Optional(self._group(group, place, anchors))]
        right, left = self._group(element.group, place, anchors), Group(tuple(done))
        # Solutions that share only the graph's variable must not remove one another.
        if (graph := graph_variable(place)) and graph in in_scope(right):
            if set(in_scope(left)) & set(in_scope(right)) <= {graph}:
                return []
            if always_bound(left) & always_bound(right) <= {graph}:
                raise _NeedsEachGraph
        return [Minus(right)]

    def _joined(self, element: Element, place: Place, anchors: Sequence[Anchor]) -> Element:
        match element:
            case Group():
                return self._group(element, place, anchors)
            case Union(groups):
                return Union(tuple([self._group(group, place, anchors) for group in groups]))
            case Select():
                return self._select(element, place)
            case Grouping():
                return self._grouping(element, place)
            case Graph(name, group) if is_variable(name):
                return self._in_each_graph(name, group, anchors)
            case Graph(name, group):
                return self._in_graph(name, self._places.of(name), group, anchors)
        return element

    def _expression(self, expression: Expression, place: Place) -> Expression:
        match expression:
            case Exists(group):
                outer, self._is_in_exists = self._is_in_exists, True
                try:
                    return Exists(self._group(group, place))
                finally:
                    self._is_in_exists = outer
            case Call(name, arguments):
                return Call(name, tuple([self._expression(part, place) for part in arguments]))
            case Arithmetic(operators, operands):
                return Arithmetic(operators, tuple([self._expression(part, place) for part in operands]))
        return expression

    def _in_graph(self, name: Term, place: Place, group: Group, anchors: Sequence[Anchor]) -> Group:
        done = self._group(group, place, anchors)
        if name in self._places.reserved or has_own_triple(group):
            return done
        (part,) = place
        assert isinstance(part, Named), "a name that is data stands for one graph"
        return Group((done, self._matcher.has_a_triple(part.name)))

    def _in_each_graph(self, variable: Variable, group: Group, anchors: Sequence[Anchor]) -> Group:
        listed, reserved = self._places.listed, self._places.reserved
        names = [name for name in listed or () if name not in reserved]
        branches = self._written_out(
            variable, [name for name in listed or () if name in reserved], group, anchors
        )
        if listed is None or len(names) > _FEW_GRAPHS:
            try:
                return _any_of([*branches, self._at_once(variable, names, group, anchors)])
            except _NeedsEachGraph:
                names = names or self._all_names()
        branches += self._written_out(variable, names, group, anchors)
        return _any_of(branches or [Group((Triples(((NO_GRAPH, NAME, variable),)),))])

    def _at_once(
        self, variable: Variable, names: Sequence[Term], group: Group, anchors: Sequence[Anchor]
    ) -> Group:
        """Without names, in every named graph."""
        # Inside the pattern, the user's own variable is not bound by GRAPH.
        inner = self._new_variable() if variable in mentioned(group) else variable
        elements: list[Element] = [self._whole_group(group, (Named(inner),), anchors)]
        if names:
            # Jena may hide the solution that EXISTS tests from all but the first part of a join.
            elements.insert(int(self._is_in_exists), Values((inner,), tuple((name,) for name in names)))
        if inner != variable:
            elements.append(Triples(((inner, NAME, variable),)))
        return Group(tuple(elements))

    def _written_out(
        self, variable: Variable, names: Sequence[Term], group: Group, anchors: Sequence[Anchor]
    ) -> list[Group]:
        most, what = limits.PATTERNS_FOR_EACH_GRAPH
        if len(names) > 1:
            self._room -= len(names) * sum(
                len(n.triples) if isinstance(n, Triples) else 1 for n in walk(group)
            )
        if self._room < 0:
            raise LimitExceeded(
                f"over the limit of {most:,} {what}",
                hint="Move the aggregate, the LIMIT or the MINUS out of GRAPH, as in"
                " SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } } GROUP BY ?g.",
            )
        return [
            Group(
                (self._in_graph(name, self._places.of(name), group, anchors), Values((variable,), ((name,),)))
            )
            for name in names
        ]

    def _all_names(self) -> list[Term]:
        variable = self._new_variable()
        found = self._solve(
            self._matcher.each_graph(variable), [variable], limits.PATTERNS_FOR_EACH_GRAPH.most + 1
        )
        return sorted(name for (name,) in found)


def _any_of(groups: Sequence[Group]) -> Group:
    while len(groups) > 1:
        groups = [
            Group((Union(tuple(some)),)) if len(some) > 1 else some[0]
            for some in batches(groups, _WIDEST_UNION)
        ]
    return groups[0]
