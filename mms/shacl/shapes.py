"""A shapes graph, and which triples it reads from each focus node.

That is an automaton whose steps are triples. Run forwards from a focus node, it collects all that the
validator needs. Run backwards from a changed triple, it finds the focus nodes whose result may differ.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Set
from typing import NamedTuple, TypeAlias

from mms.model.partial_model import InMemory
from mms.rdf.terms import RDF, RDF_NIL, RDF_TYPE, Term, Triple, split

SH = "http://www.w3.org/ns/shacl#"
SUBCLASS_OF = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>"
ANY_PREDICATE = "*"

State: TypeAlias = Hashable

_RDFS_CLASS = "<http://www.w3.org/2000/01/rdf-schema#Class>"
_OWL_CLASS = "<http://www.w3.org/2002/07/owl#Class>"
_TARGETS = ("targetNode", "targetClass", "targetSubjectsOf", "targetObjectsOf")
_OPAQUE = ("sparql", "validator", "nodeValidator", "propertyValidator", "target", "expression", "rule")
"""What these read cannot be told without running them."""


class Step(NamedTuple):
    start: State
    end: State
    predicate: Term | None = None
    """None stays at the same node."""
    is_inverse: bool = False


class Targets(NamedTuple):
    nodes: list[Term]
    classes: list[Term]
    subjects_of: list[Term]
    objects_of: list[Term]


class Shapes:
    def __init__(self, triples: Set[Triple]) -> None:
        self.triples = triples
        self.graph = InMemory(triples)
        used = {predicate for _, predicate, _ in map(split, triples)}
        self.is_local = used.isdisjoint(map(_sh, _OPAQUE))
        """Whether the steps tell all that it reads."""
        self.targets: dict[Term, Targets] = {}
        self.explicit = set(triples)
        """With a target for each class that is its own, or else pyshacl may not take it for a shape."""
        self.steps_from: defaultdict[State, list[Step]] = defaultdict(list)
        self.steps_to: defaultdict[State, list[Step]] = defaultdict(list)
        self._find_targets()
        self._compile()

    @staticmethod
    def root(shape: Term) -> State:
        """Its steps also read whether a node is a target of the shape."""
        return "root", shape

    def _find_targets(self) -> None:
        metaclasses = {split(t)[0] for t in self.graph.pointing_at([_RDFS_CLASS], SUBCLASS_OF)}
        for shape in {split(triple)[0] for triple in self.triples if f" <{SH}" in triple}:
            targets = Targets(*(self._values(shape, name) for name in _TARGETS))
            if any(
                f"{shape} {RDF_TYPE} {t}" in self.triples for t in (_RDFS_CLASS, _OWL_CLASS, *metaclasses)
            ):
                targets.classes.append(shape)
                self.explicit.add(f"{shape} {_sh('targetClass')} {shape}")
            if any(targets):
                self.targets[shape] = targets

    def _compile(self) -> None:
        steps = [Step("instance", "class", RDF_TYPE), Step("class", "class", SUBCLASS_OF)]
        for shape, targets in self.targets.items():
            root = self.root(shape)
            steps += [Step(root, shape), *(Step(root, "instance") for _ in targets.classes[:1])]
            steps += (Step(root, "end", predicate) for predicate in targets.subjects_of)
            steps += (Step(root, "end", predicate, True) for predicate in targets.objects_of)
        waiting, seen = list(self.targets), set(self.targets)
        while waiting:
            inner = set(self._inner(shape := waiting.pop()))
            steps += [*self._steps_of(shape), *(Step(("values", shape), other) for other in inner)]
            waiting += inner - seen
            seen |= inner
        for step in steps:
            self.steps_from[step.start].append(step)
            self.steps_to[step.end].append(step)

    def _steps_of(self, shape: Term) -> Iterator[Step]:
        values = ("values", shape)
        paths = self._values(shape, "path")
        yield from self._path(paths[0], shape, values, False, ()) if paths else [Step(shape, values)]
        if self._values(shape, "class"):
            yield Step(values, "instance")
        if self._values(shape, "closed"):
            yield Step(values, "end", ANY_PREDICATE)
        for name in ("equals", "disjoint", "lessThan", "lessThanOrEquals"):
            yield from (Step(shape, "end", predicate) for predicate in self._values(shape, name))

    def _inner(self, shape: Term) -> Iterator[Term]:
        """The shapes that its value nodes are checked against."""
        for name in ("node", "property", "not", "qualifiedValueShape"):
            yield from self._values(shape, name)
        for name in ("and", "or", "xone"):
            yield from (member for head in self._values(shape, name) for member in self._members(head))
        if self._values(shape, "qualifiedValueShapesDisjoint"):
            for parent, _, _ in map(split, self.graph.pointing_at([shape], _sh("property"))):
                for sibling in self._values(parent, "property"):
                    yield from self._values(sibling, "qualifiedValueShape")

    def _path(
        self, path: Term, start: State, end: State, is_inverse: bool, within: tuple[Term, ...]
    ) -> Iterator[Step]:
        if path in within:
            return
        within = (*within, path)
        if path[0] == "<":
            yield Step(start, end, path, is_inverse)
            return
        if parts := self._members(path):
            states = [start, *(object() for _ in parts[1:]), end]
            for n, part in enumerate(reversed(parts) if is_inverse else parts):
                yield from self._path(part, states[n], states[n + 1], is_inverse, within)
        for inner in self._values(path, "inversePath"):
            yield from self._path(inner, start, end, not is_inverse, within)
        for inner in (
            member for head in self._values(path, "alternativePath") for member in self._members(head)
        ):
            yield from self._path(inner, start, end, is_inverse, within)
        for name in ("zeroOrMorePath", "oneOrMorePath", "zeroOrOnePath"):
            for inner in self._values(path, name):
                before, after = object(), object()
                yield from (Step(start, before), Step(after, end))
                yield from self._path(inner, before, after, is_inverse, within)
                yield from [Step(start, end)] if name.startswith("zero") else []
                yield from [Step(after, before)] if "More" in name else []

    def _values(self, node: Term, name: str, namespace: str = SH) -> list[Term]:
        return [split(triple)[2] for triple in self.graph.about([node], f"<{namespace}{name}>")]

    def _members(self, head: Term) -> list[Term]:
        members: dict[Term, Term] = {}
        while head not in members and (first := self._values(head, "first", RDF)):
            members[head] = first[0]
            head = next(iter(self._values(head, "rest", RDF)), RDF_NIL)
        return list(members.values())


def _sh(name: str) -> Term:
    return f"<{SH}{name}>"
