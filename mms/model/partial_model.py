"""A version of a model that is read a few nodes at a time, and need not have a snapshot."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from heapq import nsmallest
from itertools import islice
from typing import Protocol

from mms.model.delta import Delta
from mms.rdf.named_graphs import graph_name, is_beyond_one_graph
from mms.rdf.terms import Term, Triple, is_triple_term, leaves, split

_SUBJECT, _PREDICATE, _OBJECT = range(3)


class Model(Protocol):
    """Triples come as they were written. Without a predicate, any will do, in any graph."""

    def about(self, subjects: Collection[Term], predicate: Term | None = None) -> Iterable[Triple]: ...

    def pointing_at(self, objects: Collection[Term], predicate: Term | None = None) -> Iterable[Triple]: ...

    def holding(self, blank_nodes: Collection[Term]) -> Iterable[Triple]:
        """The triples that have one of these inside a triple term, or as their graph's name."""

    def sample(self, predicate: Term, most: int) -> Iterable[Triple]:
        """About so many triples with this predicate, or all if there are fewer. A value may be respelt."""


class InMemory:
    def __init__(self, triples: Collection[Triple]) -> None:
        self._triples = triples

    def about(self, subjects: Collection[Term], predicate: Term | None = None) -> Iterator[Triple]:
        return _having(self._by_subject, subjects, predicate)

    def pointing_at(self, objects: Collection[Term], predicate: Term | None = None) -> Iterator[Triple]:
        return _having(self._by_object, objects, predicate)

    def holding(self, blank_nodes: Collection[Term]) -> Iterator[Triple]:
        return _having(self._by_held, blank_nodes, None)

    def sample(self, predicate: Term, most: int) -> list[Triple]:
        return nsmallest(most, self._by_predicate.get(predicate, ()))

    @cached_property
    def _by_predicate(self) -> dict[Term, list[Triple]]:
        return _by(_PREDICATE, self._triples)

    @cached_property
    def _by_subject(self) -> dict[Term, list[Triple]]:
        return _by(_SUBJECT, self._triples)

    @cached_property
    def _by_object(self) -> dict[Term, list[Triple]]:
        return _by(_OBJECT, self._triples)

    @cached_property
    def _by_held(self) -> dict[Term, list[Triple]]:
        index: defaultdict[Term, list[Triple]] = defaultdict(list)
        for triple in (t for t in self._triples if "_:" in t and is_beyond_one_graph(t)):
            object_ = split(triple)[2]
            for term in {graph_name(triple), *(leaves(object_) if is_triple_term(object_) else ())}:
                if term and term[0] == "_":
                    index[term].append(triple)
        return index


class Patched:
    """A model after a delta."""

    def __init__(self, model: Model, delta: Delta) -> None:
        self._model, self._added, self._removed = model, InMemory(delta.added), delta.removed

    def about(self, subjects: Collection[Term], predicate: Term | None = None) -> Iterator[Triple]:
        yield from (t for t in self._model.about(subjects, predicate) if t not in self._removed)
        yield from self._added.about(subjects, predicate)

    def pointing_at(self, objects: Collection[Term], predicate: Term | None = None) -> Iterator[Triple]:
        yield from (t for t in self._model.pointing_at(objects, predicate) if t not in self._removed)
        yield from self._added.pointing_at(objects, predicate)

    def holding(self, blank_nodes: Collection[Term]) -> Iterator[Triple]:
        yield from (t for t in self._model.holding(blank_nodes) if t not in self._removed)
        yield from self._added.holding(blank_nodes)

    def sample(self, predicate: Term, most: int) -> Iterator[Triple]:
        # The removed triples may be the very ones that the model gives first.
        found = self._model.sample(predicate, most + self._removed_by_predicate[predicate])
        yield from islice((triple for triple in found if triple not in self._removed), most)
        yield from self._added.sample(predicate, most)

    @cached_property
    def _removed_by_predicate(self) -> Counter[Term]:
        return Counter(split(triple)[_PREDICATE] for triple in self._removed)


def _by(position: int, triples: Iterable[Triple]) -> dict[Term, list[Triple]]:
    index: defaultdict[Term, list[Triple]] = defaultdict(list)
    for triple in triples:
        index[split(triple)[position]].append(triple)
    return index


def _having(
    index: dict[Term, list[Triple]], terms: Iterable[Term], predicate: Term | None
) -> Iterator[Triple]:
    found = (triple for term in terms for triple in index.get(term, ()))
    return found if predicate is None else (triple for triple in found if split(triple)[1] == predicate)
