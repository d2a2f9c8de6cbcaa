"""The focus nodes that a change can affect, and the triples that checking them needs."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Set

from mms.model.partial_model import Model
from mms.rdf.terms import RDF_TYPE, Term, Triple, is_triple_term, split
from mms.shacl.shapes import ANY_PREDICATE, SUBCLASS_OF, Shapes, State, Step, Targets

Nodes = defaultdict[State, set[Term]]


class Reach:
    def __init__(self, shapes: Shapes, model: Model) -> None:
        """The model is the one after the change."""
        self._shapes, self._model = shapes, model
        self._about: dict[Term, list[Triple]] = {}

    def affected(self, changed: Iterable[Triple]) -> list[tuple[Term, Term]]:
        """Pairs of a shape and a focus node.

        The model before the change is not needed: any way from a focus node to a changed triple begins with
        unchanged triples, up to the first changed one.
        """
        by_predicate: defaultdict[Term, list[Step]] = defaultdict(list)
        for step in (step for steps in self._shapes.steps_from.values() for step in steps):
            by_predicate[step.predicate or ""].append(step)
        seeds: Nodes = defaultdict(set)
        for subject, predicate, object_ in map(split, changed):
            for step in (*by_predicate[predicate], *by_predicate[ANY_PREDICATE]):
                seeds[step.start].add(object_ if step.is_inverse else subject)

        def backwards(state: State, nodes: Set[Term]) -> Iterator[tuple[State, Set[Term]]]:
            for step in self._shapes.steps_to.get(state, ()):
                yield step.start, self._along(nodes, step.predicate, not step.is_inverse)[1]

        reached = _spread(seeds, backwards)
        return [
            (shape, node)
            for shape, targets in self._shapes.targets.items()
            for node in sorted(self._targeted(reached[Shapes.root(shape)], targets))
        ]

    def needed(self, pairs: Iterable[tuple[Term, Term]]) -> set[Triple]:
        seeds: Nodes = defaultdict(set)
        triples: set[Triple] = set()
        for shape, node in pairs:
            seeds[shape].add(node)

        def forwards(state: State, nodes: Set[Term]) -> Iterator[tuple[State, Set[Term]]]:
            for step in self._shapes.steps_from.get(state, ()):
                found, ends = self._along(nodes, step.predicate, step.is_inverse)
                triples.update(found)
                yield step.end, ends

        _spread(seeds, forwards)
        return triples

    def _targeted(self, nodes: Set[Term], targets: Targets) -> set[Term]:
        found = {node for node in targets.nodes if node in nodes}
        for predicate in targets.subjects_of:
            found.update(split(triple)[0] for triple in self._along(nodes, predicate, False)[0])
        for predicate in targets.objects_of:
            found.update(split(triple)[2] for triple in self._along(nodes, predicate, True)[0])
        if targets.classes:
            typed, types = self._along(nodes, RDF_TYPE, False)
            fitting = {type_ for type_ in types if not self._superclasses(type_).isdisjoint(targets.classes)}
            found.update(subject for subject, _, type_ in map(split, typed) if type_ in fitting)
        return found

    def _superclasses(self, class_: Term) -> set[Term]:
        def upwards(state: State, nodes: Set[Term]) -> Iterator[tuple[State, Set[Term]]]:
            yield state, self._along(nodes, SUBCLASS_OF, False)[1]

        return _spread(defaultdict(set, {"class": {class_}}), upwards)["class"]

    def _along(
        self, nodes: Set[Term], predicate: Term | None, is_inverse: bool
    ) -> tuple[list[Triple], Set[Term]]:
        """The triples of one step, and the nodes at their other end."""
        if predicate is None or not nodes:
            return [], nodes
        if is_inverse:
            found = list(self._model.pointing_at(nodes, None if predicate == ANY_PREDICATE else predicate))
        else:
            found = [t for t in self._of(nodes) if predicate in (ANY_PREDICATE, split(t)[1])]
        return found, {split(triple)[0 if is_inverse else 2] for triple in found}

    def _of(self, subjects: Collection[Term]) -> Iterator[Triple]:
        """A shape has many properties, so a subject is read once for all of them."""
        unread = (term for term in subjects if term not in self._about)
        if new := {term: list[Triple]() for term in unread if term[0] != '"' and not is_triple_term(term)}:
            for triple in self._model.about(new):
                new[triple[: triple.index(" ")]].append(triple)
            self._about |= new
        return (triple for subject in subjects for triple in self._about.get(subject, ()))


def _spread(seeds: Nodes, follow: Callable[[State, Set[Term]], Iterable[tuple[State, Set[Term]]]]) -> Nodes:
    reached: Nodes = defaultdict(set)
    while seeds:
        state, nodes = seeds.popitem()
        if new := nodes - reached[state]:
            reached[state] |= new
            for following, ends in follow(state, new):
                seeds[following] |= ends
    return reached
