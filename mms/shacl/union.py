"""Shapes see all graphs of a model as one, with each triple once."""

from collections.abc import Collection, Iterable

from mms.model.partial_model import Model
from mms.rdf.named_graphs import without_graph
from mms.rdf.terms import Term, Triple, split


class Union:
    def __init__(self, model: Model) -> None:
        self._model = model

    def about(self, subjects: Collection[Term], predicate: Term | None = None) -> set[Triple]:
        return union(self._model.about(subjects), predicate)

    def pointing_at(self, objects: Collection[Term], predicate: Term | None = None) -> set[Triple]:
        return union(self._model.pointing_at(objects), predicate)

    def holding(self, blank_nodes: Collection[Term]) -> set[Triple]:
        return union(self._model.holding(blank_nodes))

    def sample(self, predicate: Term, most: int) -> Iterable[Triple]:
        return self._model.sample(predicate, most)


def union(triples: Iterable[Triple], predicate: Term | None = None) -> set[Triple]:
    merged = map(without_graph, triples)
    return (
        set(merged) if predicate is None else {triple for triple in merged if split(triple)[1] == predicate}
    )
