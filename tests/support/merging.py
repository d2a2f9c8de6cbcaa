"""The merge engine on graphs in memory."""

from mms.merge import ThreeWay
from mms.model.delta import Delta
from mms.model.partial_model import InMemory
from mms.rdf.blank_nodes import labelled_like, with_fresh_labels
from tests.support.quads import folded_quads, without_labels

VOCABULARIES = """PREFIX owl: <http://www.w3.org/2002/07/owl#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
    PREFIX sh: <http://www.w3.org/ns/shacl#> PREFIX skos: <http://www.w3.org/2004/02/skos/core#>
"""


def three_way(base, ours, theirs):
    return ThreeWay(InMemory(base), Delta.between(base, ours), Delta.between(base, theirs))


def merged(base, ours, theirs, choice=None):
    merge = three_way(base, ours, theirs)
    delta = merge.onto_ours({conflict.id: choice for conflict in merge.conflicts if choice})
    assert delta.removed <= ours
    assert delta.added.isdisjoint(ours)
    return delta.applied_to(ours)


def uploaded(base, *sides):
    """A base whose blank nodes came from an update, and the result of uploading each file onto it."""
    start = with_fresh_labels(folded_quads(VOCABULARIES + base))
    return start, *(labelled_like(folded_quads(VOCABULARIES + side), start) for side in sides)


def check_clean(*texts):
    """Given the base, the two sides and the result."""
    base, ours, theirs, expected = uploaded(*texts)
    for one, other in ((ours, theirs), (theirs, ours)):
        assert three_way(base, one, other).conflicts == []
        assert without_labels(merged(base, one, other)) == without_labels(expected)


def check_conflict(kind, *texts):
    """Given three versions that differ in nothing else."""
    base, ours, theirs = uploaded(*texts)
    for one, other in ((ours, theirs), (theirs, ours)):
        (conflict,) = three_way(base, one, other).conflicts
        assert conflict.kind == kind
        for name, version in (("base", base), ("ours", one), ("theirs", other)):
            # Where a name is taken back, the structures of the element keep the labels that they got with it.
            same = without_labels if conflict.renamed else set
            assert same(merged(base, one, other, name)) == same(version)
            assert version.issuperset(conflict.states[name])
