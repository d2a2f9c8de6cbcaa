"""Keeps an engine from handing a pattern the values of variables that are out of its scope.

The standard evaluates each group alone, and then joins. Engines instead run it once for each solution so far.
That gives the same, unless an OPTIONAL, MINUS, BIND or FILTER in the group uses a variable that the group may
leave unbound and something outside it binds. Both engines miss some such groups, so each becomes a subquery.
They do the same to a subquery with a LIMIT, and to a grouping whose key may be unbound. Inside EXISTS, a
pattern is meant to see those values.
"""

from collections.abc import Callable
from dataclasses import replace

from mms.rdf.sparql.scopes import always_bound, in_scope, used
from mms.rdf.sparql.syntax import (
    Bind,
    Element,
    Filter,
    Group,
    Grouping,
    InStore,
    Minus,
    Optional,
    Select,
    Triples,
    Union,
    Variable,
)
from mms.rdf.sparql.writing.engine import Engine


class Fences:
    def __init__(self, engine: Engine, new_variable: Callable[[], Variable]) -> None:
        self._engine, self._new_variable = engine, new_variable

    def group(
        self, group: Group, outer: frozenset[Variable] = frozenset(), is_optional: bool = False
    ) -> Group:
        """`outer` has the variables that may be bound outside the group. An OPTIONAL's filters see those."""
        if all(isinstance(element, Triples) for element in group.elements):
            return group
        patterns = [element for element in group.elements if not isinstance(element, Filter)]
        filters = [element for element in group.elements if isinstance(element, Filter)]
        later = [frozenset[Variable]()]
        for element in reversed(patterns):
            later.append(later[-1].union(() if isinstance(element, Optional | Bind) else in_scope(element)))
        later.pop()

        done: list[Element] = []
        earlier, certain, is_open = outer, set[Variable](), False
        for element in patterns:
            joined = later.pop()
            done.append(self._within(element, earlier | joined))
            if isinstance(element, Optional | Minus | Bind):
                doubtful = used(element.expression if isinstance(element, Bind) else element) - certain
                is_open = is_open or not doubtful.isdisjoint(outer)
                if not doubtful.isdisjoint(joined):
                    done = [self._fence(done)]
            earlier, certain = earlier.union(in_scope(element)), certain | always_bound(element)
        if is_optional:
            return Group((*([self._fence(done)] if is_open else done), *filters))
        is_open = is_open or any(not (used(filter_) - certain).isdisjoint(outer) for filter_ in filters)
        return Group((self._fence([*done, *filters]),) if is_open else (*done, *filters))

    def _within(self, element: Element, outer: frozenset[Variable]) -> Element:
        match element:
            case Group():
                return self.group(element, outer)
            case Union(groups):
                return replace(element, groups=tuple([self.group(group, outer) for group in groups]))
            case Optional(group):
                return Optional(self.group(group, outer, is_optional=True))
            case InStore(graph, group):
                return InStore(graph, self.group(group, outer))
            case Minus(group):
                return Minus(self.group(group))
            case Select(_, where) if self._engine.must_stand_alone(element):
                return self._sealed(replace(element, where=self.group(where)))
            case Grouping(where, keys) if not outer.isdisjoint(set(keys) - always_bound(where)):
                return self._fence([replace(element, where=self.group(where))])
            case Select(visible, where) | Grouping(where, visible):
                return replace(element, where=self.group(where, outer.intersection(visible)))
        return element

    def _fence(self, elements: list[Element]) -> Select:
        group = Group(tuple(elements))
        return self._sealed(Select(tuple(dict.fromkeys(in_scope(group))), group))

    def _sealed(self, select: Select) -> Select:
        """An engine hands a subquery the values of its columns, but not through a change of their names."""
        columns, others = select.columns, tuple(self._new_variable() for _ in select.columns)
        inner = Select(others, Group((select, *map(Bind, columns, others))))
        return Select(columns, Group((inner, *map(Bind, others, columns))))
