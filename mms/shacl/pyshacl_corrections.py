"""Where pyshacl refuses valid SHACL or departs from the standard, and what it is given instead.

They reach into pyshacl, which is why the project allows only one minor version of it.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import pyshacl.rdfutil.clone
import pyshacl.shape
from pyshacl.constraints.core.property_pair_constraints import (
    LessThanConstraintComponent,
    LessThanOrEqualsConstraintComponent,
)
from pyshacl.constraints.core.string_based_constraints import PatternConstraintComponent
from pyshacl.constraints.core.value_constraints import DatatypeConstraintComponent
from pyshacl.monkey import apply_patches
from rdflib import RDF, SH, BNode, Graph, Literal, URIRef
from rdflib.term import Node

from mms.rdf import datatypes
from mms.shacl import rdf_12

_ESCAPE_OR_CLASS = r"(\\.|\[\^?]?(?:\\.|[^]\\])*])"
_PATTERN_SPACE = re.compile(rf"{_ESCAPE_OR_CLASS}|[ \t\r\n]", re.DOTALL)
_PATTERN_END = re.compile(rf"{_ESCAPE_OR_CLASS}|\$", re.DOTALL)


def correct_pyshacl() -> None:
    """Call it once, and only in the validator's process: it changes pyshacl and rdflib themselves."""
    apply_patches()  # type: ignore[no-untyped-call]
    less, at_most = LessThanConstraintComponent, LessThanOrEqualsConstraintComponent
    pattern, datatype = PatternConstraintComponent, DatatypeConstraintComponent
    for owner, name, replacement in (
        (pyshacl.shape, "value_nodes_from_path", _values_of_path),
        (pyshacl.rdfutil.clone, "clone_list", _copy_list),
        (Graph, "items", _list_items),
        (less, "_compare_lt", _failing_blank_nodes(less._compare_lt)),
        (at_most, "_compare_ltoe", _failing_blank_nodes(at_most._compare_ltoe)),
        (pattern, "__init__", _ending_exactly(pattern.__init__)),
        (datatype, "evaluate", _checking_spellings(datatype.evaluate)),
    ):
        getattr(owner, name)  # Fails if a new version has renamed it.
        setattr(owner, name, replacement)
    for owner, name, correct in rdf_12.corrections():
        setattr(owner, name, correct(getattr(owner, name)))


def restate(shapes: Graph) -> Graph:
    """Changes well-formed shapes into ones that mean the same, and that pyshacl reads rightly."""
    _restate_empty_lists(shapes)
    _restate_incomplete_constraints(shapes)
    _restate_flags(shapes)
    return shapes


def _restate_empty_lists(shapes: Graph) -> None:
    for name in ("and", "or", "xone"):
        for shape in list(shapes.subjects(SH[name], RDF.nil)):
            cell, member = BNode(), BNode()
            shapes.remove((shape, SH[name], RDF.nil)).add((shape, SH[name], cell))
            shapes.add((cell, RDF.first, member)).add((cell, RDF.rest, RDF.nil))
            if name != "and":
                shapes.add((member, SH["in"], RDF.nil))


def _restate_incomplete_constraints(shapes: Graph) -> None:
    """Without one of its mandatory parameters, a constraint asks for nothing."""
    for optional, mandatory in (
        (SH.ignoredProperties, SH.closed),
        (SH.flags, SH.pattern),
        (SH.qualifiedMinCount, SH.qualifiedValueShape),
        (SH.qualifiedMaxCount, SH.qualifiedValueShape),
        (SH.qualifiedValueShapesDisjoint, SH.qualifiedValueShape),
    ):
        for shape in set(shapes.subjects(optional)) - set(shapes.subjects(mandatory)):
            shapes.remove((shape, optional, None))
    # A qualified shape has to stay, because it counts for its disjoint siblings.
    for shape in set(shapes.subjects(SH.qualifiedValueShape)) - set(shapes.subjects(SH.qualifiedMinCount)):
        if (shape, SH.qualifiedMaxCount, None) not in shapes:
            shapes.add((shape, SH.qualifiedMinCount, Literal(0)))


def _restate_flags(shapes: Graph) -> None:
    """pyshacl knows only i and m."""
    for shape, flags in list(shapes.subject_objects(SH.flags)):
        pattern = str(shapes.value(shape, SH.pattern))
        if "q" in str(flags):
            pattern = re.escape(pattern)
        elif "x" in str(flags):
            # A stored pattern that is valid only with its spaces must not block the branch.
            with suppress(re.error):
                pattern = re.compile(_PATTERN_SPACE.sub(r"\1", pattern)).pattern
        shapes.set((shape, SH.pattern, Literal(f"(?s){pattern}" if "s" in str(flags) else pattern)))


def _failing_blank_nodes(compare: Callable[..., tuple[bool, list[Any]]]) -> Callable[..., Any]:
    """A pair that cannot be compared is a violation, where pyshacl raises an error."""

    def corrected(self: Any, values: set[Node], others: set[Node], data: Graph, focus: Node) -> Any:
        results = []
        for value in values:
            for other in others:
                if isinstance(value, BNode) or isinstance(other, BNode):
                    results.append(self.make_v_result(data, focus, value_node=value))
                else:
                    results += compare(self, {value}, {other}, data, focus)[1]
        return bool(results), results

    return corrected


def _ending_exactly(construct: Callable[..., None]) -> Callable[..., None]:
    """Python's `$` also matches before a last line break."""

    def corrected(self: Any, shape: pyshacl.Shape) -> None:
        construct(self, shape)
        for rule, compiled in self.compiled_cache.items():
            if not compiled.flags & re.MULTILINE:
                exact = _PATTERN_END.sub(lambda token: token[1] or r"\Z", compiled.pattern)
                self.compiled_cache[rule] = re.compile(exact, compiled.flags)

    return corrected


def _checking_spellings(evaluate: Callable[..., tuple[bool, list[Any]]]) -> Callable[..., Any]:
    def corrected(self: Any, executor: Any, data: Graph, values: dict[Node, set[Node]], path: Any) -> Any:
        if (datatype := str(self.datatype_rule)) not in datatypes.KNOWN:
            return evaluate(self, executor, data, values, path)
        results = [
            self.make_v_result(data, focus, value_node=value)
            for focus, nodes in values.items()
            for value in nodes
            if getattr(value, "datatype", None) != self.datatype_rule
            or not datatypes.is_well_typed(str(value), datatype)
        ]
        return not results, results

    return corrected


def _list_items(graph: Graph, cell: Node | None) -> Iterator[Node]:
    """A message may show a list of the model. rdflib raises an error if that runs in a circle."""
    seen = set[Node]()
    while cell is not None and cell not in seen:
        seen.add(cell)
        if (item := graph.value(cell, RDF.first)) is not None:
            yield item
        cell = graph.value(cell, RDF.rest)


def _copy_list(
    source: Graph, head: Node, report: Graph, keepid: bool = False, recursion: int = 0, **_: bool
) -> Node:
    """pyshacl walks the copy from its start for each member, which takes seconds for a thousand."""
    items = list(source.items(head))
    cells = [head if keepid else BNode(), *(BNode() for _ in items[1:]), RDF.nil]
    for item, cell, rest in zip(items, cells, cells[1:], strict=False):
        report.set((cell, RDF.first, pyshacl.rdfutil.clone.clone_node(source, item, report, recursion + 1)))
        report.set((cell, RDF.rest, rest))
    return cells[0]


def _values_of_path(shapes: pyshacl.ShapesGraph, focus: Node, path: Node, data: Graph) -> set[Node]:
    """pyshacl walks the inverse of a sequence in the wrong order, and gives up after ten steps."""
    graph: Graph = shapes.graph

    def follow(path: Any, nodes: set[Node], is_inverse: bool) -> set[Node]:
        if not nodes:
            return nodes
        if isinstance(path, URIRef):
            return {
                end
                for node in nodes
                for end in (data.subjects(path, node) if is_inverse else data.objects(node, path))
            }
        if parts := list(graph.items(path)):
            for part in reversed(parts) if is_inverse else parts:
                nodes = follow(part, nodes, is_inverse)
            return nodes
        ((kind, inner),) = graph.predicate_objects(path)
        if kind == SH.inversePath:
            return follow(inner, nodes, not is_inverse)
        if kind == SH.alternativePath:
            return {end for part in graph.items(inner) for end in follow(part, nodes, is_inverse)}
        reached = new = follow(inner, nodes, is_inverse)
        while new and kind != SH.zeroOrOnePath:
            new = follow(inner, new, is_inverse) - reached
            reached |= new
        return reached if kind == SH.oneOrMorePath else reached | nodes

    try:
        return follow(path, {focus}, False)
    except RecursionError:
        raise ValueError("a path contains itself") from None
