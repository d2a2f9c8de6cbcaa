"""Checking only what a change can affect gives the verdict that pyshacl gives on the whole model."""

import random

import pyshacl
import pytest
import rdflib

from mms.errors import ShapesViolated
from mms.model.delta import Delta
from mms.model.partial_model import InMemory
from mms.rdf.blank_nodes import labelled_like
from mms.rdf.named_graphs import in_graph, without_graph
from mms.rdf.terms import ntriples
from mms.shacl import Shapes, Validators
from mms.shacl.affected_nodes import Reach
from tests.support.client import triples

HEAD = "PREFIX sh: <http://www.w3.org/ns/shacl#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>\n"
SHAPES = [
    ":S sh:targetClass :C ; sh:property [ sh:path :p ; sh:class :D ] .",
    ":C a rdfs:Class, sh:NodeShape ; sh:property [ sh:path [ sh:inversePath :p ] ; sh:maxCount 1 ] .",
    ":S sh:targetSubjectsOf :q ; sh:property [ sh:path ( :p [ sh:inversePath :q ] ) ; sh:maxCount 1 ] .",
    ":S sh:targetObjectsOf :p ; sh:node [ sh:closed true ; sh:ignoredProperties ( :q ) ] .",
    """:S sh:targetNode :a ;
        sh:property [ sh:path [ sh:oneOrMorePath [ sh:alternativePath ( :p :q ) ] ] ; sh:maxCount 2 ] .""",
    ":S sh:targetClass :D ; sh:property [ sh:path [ sh:zeroOrMorePath :p ] ; sh:disjoint :q ] .",
    ":S sh:targetObjectsOf :q ; sh:or ( [ sh:class :C ] [ sh:not [ sh:path :p ; sh:minCount 1 ] ] ) .",
    """:S sh:targetSubjectsOf :p ; sh:property
        [ sh:path :p ; sh:qualifiedValueShape [ sh:class :C ] ; sh:qualifiedMaxCount 0 ;
          sh:qualifiedValueShapesDisjoint true ],
        [ sh:path :q ; sh:qualifiedValueShape [ sh:path :q ; sh:minCount 1 ] ; sh:qualifiedMinCount 0 ] .""",
]
UNIVERSE = sorted(
    triples(
        HEAD
        + "".join(f":{s} a :C, :D, :E ; :p :a, :b, :c, :d ; :q :a, :b, :c, :d ." for s in "abcd")
        + ":E rdfs:subClassOf :C, :D . :D rdfs:subClassOf :C ."
    )
)


@pytest.fixture(scope="module")
def validators():
    return Validators(60)


def conforms(shapes, content):
    data, shapes = (rdflib.Graph().parse(data=ntriples(t), format="nt") for t in (content, shapes.triples))
    return pyshacl.validate(data, shacl_graph=shapes)[0]


@pytest.mark.parametrize(
    ("graphs", "steps"), [([None], 150), ([None, "<urn:x:g>", "_:g"], 80)], ids=["one", "union"]
)
@pytest.mark.parametrize("text", SHAPES, ids=range(len(SHAPES)))
def test_the_verdict_is_that_of_a_whole_check(validators, text, graphs, steps, effort):
    shapes, choices = Shapes(labelled_like(triples(HEAD + text), ())), random.Random(6)
    content, verdicts = set(), set()
    for _ in range(steps * effort):
        toggled = {
            choices.choice(sorted(content) if content and choices.random() < 0.3 else UNIVERSE)
            for _ in range(2)
        }
        if len(graphs) > 1:
            toggled = {in_graph(t, graph) for t in sorted(toggled) for graph in choices.sample(graphs, 2)}
        after = content ^ toggled
        try:
            validators.check_change(
                shapes, InMemory(content), None, Delta.between(content, after), was_one_graph=len(graphs) == 1
            )
            is_accepted = True
        except ShapesViolated:
            is_accepted = False
        assert is_accepted == conforms(shapes, set(map(without_graph, after))), (content, toggled)
        verdicts.add(is_accepted)
        content = after if is_accepted else content
    assert verdicts == {True, False}


def test_only_what_a_change_can_affect_is_read():
    model = triples("".join(f":e{n} a :C ; :p :e{n + 1} ; :other {n} ." for n in range(100)))
    reach = Reach(Shapes(triples(HEAD + SHAPES[0])), InMemory(model))
    assert reach.affected(triples(":e5 :other 0 .")) == []
    pairs = reach.affected(triples(":e5 a :D ."))
    assert [node for _, node in pairs] == ["<urn:x:e4>", "<urn:x:e5>"]
    assert reach.needed(pairs) == triples(":e4 :p :e5 . :e5 :p :e6 ; a :C . :e6 a :C .")
