"""Which variables a part of a query binds, and which it uses."""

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
    variables_in,
    walk,
)


def in_scope(element: Element) -> list[Variable]:
    """The variables that it may bind, in order and with repeats."""
    match element:
        case Triples(triples):
            found: list[Variable] = []
            for part in (part for triple in triples for part in triple if isinstance(part, str)):
                if part[0] == "?":
                    found.append(part)
                elif part[1] == "<":
                    found += variables_in(part)
            return found
        case Group(parts) | Union(parts):
            return [variable for part in parts for variable in in_scope(part)]
        case Optional(group) | InStore(_, group):
            return in_scope(group)
        case Graph(name, group):
            return [*in_scope(group), *variables_in(name)]
        case Bind(_, variable):
            return [variable]
        case Values(variables) | Select(variables):
            return list(variables)
        case Grouping(_, keys, aggregates):
            return [*keys, *(variable for _, variable in aggregates)]
    return []


def always_bound(element: Element) -> set[Variable]:
    """The variables that it binds in every solution."""
    match element:
        case Triples():
            return set(in_scope(element))
        case Group(parts):
            return set[Variable]().union(*[always_bound(part) for part in parts])
        case Union(parts):
            return set.intersection(*[always_bound(part) for part in parts])
        case InStore(_, group):
            return always_bound(group)
        case Graph(name, group):
            return always_bound(group).union(variables_in(name))
        case Bind(str(expression), variable) if expression[0] != "?":
            return {variable}
        case Values(variables, rows):
            return {variable for n, variable in enumerate(variables) if all(row[n] for row in rows)}
        case Select(visible, where) | Grouping(where, visible):
            return always_bound(where).intersection(visible)
    return set()


def used(part: Element | Expression) -> set[Variable]:
    """The variables whose values from outside would change its solutions or its value."""
    parts: tuple[Element | Expression, ...]
    match part:
        case str():
            return {part} if part[0] == "?" else set()
        case Call(_, inner) | Arithmetic(_, inner) | Group(inner) | Union(inner):
            parts = inner
        case Exists(only) | Optional(only) | Minus(only) | Filter(only) | Bind(only):
            parts = (only,)
        case InStore(_, group):
            parts = (group,)
        case Graph(name, group):
            parts = (name, group)
        case _:
            parts = ()
    own = in_scope(part) if isinstance(part, Triples | Values | Select | Grouping | Bind) else ()
    return set(own).union(*[used(each) for each in parts])


def mentioned(element: Element) -> set[Variable]:
    """Every variable that stands anywhere in it, also within a subquery."""
    found = used(element)
    for node in walk(element):
        if isinstance(node, Select):
            found.update(used(node.where), *(used(key) for _, key in node.order))
        elif isinstance(node, Grouping):
            found.update(
                used(node.where), *(used(each.argument) for each, _ in node.aggregates if each.argument)
            )
    return found
