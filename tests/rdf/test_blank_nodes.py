import io
import random
import re

import pytest
import rdflib
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from rdflib.compare import isomorphic

from mms.rdf.blank_nodes import (
    blank_nodes_in,
    fresh_label,
    has_blank,
    match_blank_nodes,
    relabel,
    with_fresh_labels,
)
from mms.rdf.reading import read_document, read_turtle
from mms.rdf.terms import BLANK_LABEL, ntriples, split

BASE = "http://example.org/model"
PROPERTY = settings(max_examples=100, deadline=None, database=None)

blanks = st.sampled_from([f"_:n{number}" for number in range(6)])
statements = st.tuples(
    blanks | st.just("<urn:s>"),
    st.sampled_from(["<urn:p>", "<urn:q>"]),
    blanks | st.sampled_from(["<urn:s>", '"a _:n0"']),
)
graphs = st.sets(statements.map(" ".join).filter(has_blank), max_size=12)


def turtle(text):
    return read_turtle(text, BASE, {"": "urn:x:"})


def upload(triples, model=frozenset()):
    blank = set(filter(has_blank, triples))
    return (triples - blank) | match_blank_nodes(blank, filter(has_blank, model))


def difference(before, after):
    return len(after - before), len(before - after)


def read_file(path):
    return read_document(io.BytesIO(path.read_bytes()), "text/turtle", None, BASE).triples


def as_graph(triples):
    return rdflib.Graph().parse(data=ntriples(triples), format="nt")


def renamed(triples, shuffle):
    nodes = sorted({term for triple in triples for term in split(triple) if term[0] == "_"})
    names = dict(zip(nodes, random.Random(shuffle).sample(nodes, len(nodes)), strict=True))
    return {" ".join(names.get(term, term) for term in split(triple)) for triple in triples}


def linked(pairs):
    return {f"_:n{a} <urn:p> _:n{b}" for pair in pairs for a, b in (pair, pair[::-1])}


def ring(size, start=0):
    return [(start + number, start + (number + 1) % size) for number in range(size)]


def test_an_added_group_is_the_only_change():
    model = upload(turtle(":A :r [ :min 1 ] ."))
    assert upload(turtle(":A :r [ :min 1 ] ."), model) == model
    assert difference(model, upload(turtle(":A :r [ :min 1 ] . :B :r [ :min 2 ] ."), model)) == (2, 0)


def test_equal_groups_stay_apart():
    two = upload(turtle(":s :p [ :v 1 ], [ :v 1 ] ."))
    assert len(two) == 4
    assert difference(two, upload(turtle(":s :p [ :v 1 ], [ :v 1 ], [ :v 1 ] ."), two)) == (2, 0)
    assert difference(two, upload(turtle(":s :p [ :v 1 ] ."), two)) == (0, 2)


def test_labels_that_outlived_their_group_are_not_used_again():
    edited = {triple.replace('"old"', '"new"') for triple in upload(turtle(':s :p [ :v "old" ] .'))}
    assert difference(edited, upload(turtle(':s :p [ :v "old" ], [ :v "new" ] .'), edited)) == (2, 0)


def test_branches_that_gain_the_same_group_agree_on_its_labels():
    text = ":s :p [ :q ( 1 2 ) ] ."
    assert upload(turtle(text)) < upload(turtle(f"{text} :t :p [] ."))


def test_fresh_labels_are_new_and_leave_literals_alone():
    triples = {'_:a <urn:p> "_:a"', "_:a <urn:p> _:b", '<urn:s> <urn:p> "_:a"'}
    first, second = with_fresh_labels(triples), with_fresh_labels(triples)
    assert first & second == {'<urn:s> <urn:p> "_:a"'}
    assert isomorphic(as_graph(first), as_graph(triples))
    assert re.fullmatch(f"_:{BLANK_LABEL}", fresh_label())


SHAPES = {
    "2,000 zeros": lambda: turtle(f":s :p ({' 0' * 2000} ) ."),
    "deep": lambda: turtle(f":s :p {'[ :p ' * 2000} 0 {']' * 2000} ."),
    "star": lambda: linked((0, leaf) for leaf in range(1, 2000)),
    "binary tree": lambda: linked((node // 2, node) for node in range(2, 1024)),
    "ring": lambda: linked(ring(1000)),
    "clique": lambda: linked((a, b) for a in range(15) for b in range(a)),
    "unequal rings on a hub": lambda: linked(
        ring(3) + ring(3, 3) + ring(6, 6) + [(12, n) for n in range(12)]
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape_full_of_ties_is_recognised(shape):
    triples = SHAPES[shape]()
    model = with_fresh_labels(triples)
    assert upload(renamed(triples, 1), model) == model


def shuffles(dice, size, count):
    """As many links lead into each node as out of it, so only the graph as a whole tells two apart."""
    orders = (dice.sample(range(size), size) for _ in range(count))
    return {f"_:n{a} <urn:p> _:n{b}" for order in orders for a, b in enumerate(order)}


def latin_square(dice, size):
    """Any two nodes of different kinds share one triple, so no pair of them says anything."""
    rows, columns = dice.sample(range(size), size), dice.sample(range(size), size)
    return {
        f"_:r{a} <urn:p> <<( _:c{b} <urn:p> _:v{(rows[a] + columns[b]) % size} )>>"
        for a in range(size)
        for b in range(size)
    }


REGULAR = {
    "small": (60, lambda dice: shuffles(dice, 6, 2)),
    "large": (1, lambda dice: shuffles(dice, 100, 2)),
    "rings on a hub": (5, lambda dice: shuffles(dice, 90, 1) | {f"_:h <urn:q> _:n{n}" for n in range(90)}),
    "latin square": (3, lambda dice: latin_square(dice, 5)),
}


@pytest.mark.parametrize("kind", REGULAR)
def test_a_graph_whose_nodes_all_look_alike_is_recognised(kind, effort):
    count, make = REGULAR[kind]
    for number in range(count * effort):
        dice = random.Random(number)
        nodes = sorted(blank_nodes_in(model := make(dice)))
        labels = dict(zip(nodes, dice.sample(nodes, len(nodes)), strict=True))
        assert upload({relabel(triple, labels) for triple in model}, model) == model, number


def test_groups_that_look_alike_from_every_node_are_not_confused():
    prism = upload(linked(ring(3) + ring(3, 3) + [(0, 3), (1, 4), (2, 5)]))
    bipartite = linked((a, b) for a in range(3) for b in range(3, 6))
    assert not upload(bipartite, prism) & prism


@seed(1)
@PROPERTY
@given(graphs, graphs)
def test_the_result_is_isomorphic_to_the_input(incoming, earlier):
    result = upload(incoming, upload(earlier | set(sorted(incoming)[::2])))
    assert isomorphic(as_graph(result), as_graph(incoming))
    labels = {term for triple in result for term in split(triple) if term[0] == "_"}
    assert all(re.fullmatch(f"_:{BLANK_LABEL}", label) for label in labels)


@seed(2)
@PROPERTY
@given(graphs, st.integers())
def test_an_unchanged_graph_keeps_the_labels_that_updates_gave_it(triples, shuffle):
    model = with_fresh_labels(triples)
    assert upload(renamed(triples, shuffle), model) == model


def test_a_gist_release_is_a_small_change(test_data):
    old, new = (test_data / "gist" / f"gistCore-v{version}.ttl" for version in ("12.0.0", "12.1.0"))
    model = upload(read_file(old))
    assert upload(read_file(old), model) == model
    changed = upload(read_file(new), model)
    assert len(changed) == len(read_file(new))
    assert 0 < sum(difference(model, changed)) <= 200


def test_a_qudt_release_is_its_exact_difference(test_data):
    model = upload(read_file(test_data / "qudt" / "quantity-kinds-2026-07-21.ttl"))
    changed = upload(read_file(test_data / "qudt" / "quantity-kinds-2026-08-05.ttl"), model)
    assert difference(model, changed) == (339, 238)
