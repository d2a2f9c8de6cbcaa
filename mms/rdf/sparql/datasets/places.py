"""The graphs that a pattern is matched in, and which ones a query's names stand for."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from mms.rdf.named_graphs import UNION_GRAPH
from mms.rdf.sparql.query import Query
from mms.rdf.sparql.syntax import Variable, is_variable
from mms.rdf.terms import BLANK_SCHEME, Term


class Default(NamedTuple):
    """The default graph of a version."""

    has_named: bool
    """Whether the triples of named graphs lie among its own."""
    graphs: tuple[str, ...] = ()
    """The disjoint graphs of the store that hold another version. The query's own is the engine's default."""


class Named(NamedTuple):
    """One named graph of the query's own version."""

    name: Term | Variable


class Among(NamedTuple):
    """Several of them as one."""

    names: tuple[Term, ...] | None
    """None for all."""


Part: TypeAlias = Default | Named | Among
Place: TypeAlias = tuple[Part, ...]
"""The merge of its parts, in which each triple counts once."""

NO_GRAPH = f"<{BLANK_SCHEME}nowhere>"
"""No graph has this name. Engines mistreat a pattern that they can tell is empty, as in a COUNT of it."""
_NOWHERE: Place = (Named(NO_GRAPH),)


def graph_variable(place: Place) -> Variable | None:
    """Inside `GRAPH ?g`: the variable that says which graph a solution is from."""
    return place[0].name if isinstance(place[0], Named) and is_variable(place[0].name) else None


class Places:
    def __init__(self, query: Query, has_named: bool, others: Mapping[Term, Default]) -> None:
        own, dataset = query.names.own, query.dataset
        self._has_named, self._own = has_named, Default(has_named)
        self.reserved: dict[Term, Place] = {
            own: (self._own,),
            UNION_GRAPH: (self._own, Among(None)) if has_named else (self._own,),
            **{name: (other,) for name, other in others.items()},
        }
        """The names that are no data. GRAPH reaches them whatever the dataset."""
        self.listed: tuple[Term, ...] | None = dataset.named if dataset else None
        """Those that `GRAPH ?g` ranges over. None for all the version's named graphs."""
        if query.names_its_graph and not has_named and (dataset is None or dataset.names == {own}):
            dataset, self.listed = None, (own,)
        self.default = self._merge(dataset.default) if dataset else self.reserved[own]

    def of(self, name: Term) -> Place:
        if name in self.reserved:
            return self.reserved[name]
        return (Named(name),) if self.listed is None or name in self.listed else _NOWHERE

    def _merge(self, names: Iterable[Term]) -> Place:
        parts = dict.fromkeys(part for name in names for part in self.reserved.get(name, ()))
        data = tuple(name for name in names if name not in self.reserved)
        if data and self._has_named and Among(None) not in parts:
            parts[Among(data) if len(data) > 1 else Named(data[0])] = None
        return tuple(parts) or _NOWHERE
