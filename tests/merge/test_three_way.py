"""The merge engine on graphs in memory."""

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from mms.merge import ThreeWay
from mms.model.delta import Delta
from mms.model.partial_model import InMemory
from mms.rdf.blank_nodes import labelled_like, with_fresh_labels
from tests.support.client import canonical, triples

FUNCTIONAL = ":mass a <http://www.w3.org/2002/07/owl#FunctionalProperty> ."
WHEEL = ":wheel :mass 1 ; :name 'Wheel' ."
AXIOMS = ":C :is [ :on :p ; :min 1 ], [ :on :q ; :max 5 ] ."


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
    start = with_fresh_labels(triples(base))
    return start, *(labelled_like(triples(side), start) for side in sides)


CLEAN = {
    "different properties": (
        WHEEL,
        WHEEL.replace("1", "2"),
        WHEEL.replace("Wheel", "Rad"),
        ":wheel :mass 2 ; :name 'Rad' .",
    ),
    "the same replacement": (WHEEL, *[WHEEL.replace("1", "2")] * 3),
    "more values": (":a :p 1 .", ":a :p 1, 2 .", ":a :p 1, 3 .", ":a :p 1, 2, 3 ."),
    "first values": ("", ":a :p 2 .", ":a :p 3 .", ":a :p 2, 3 ."),
    "different values replaced": (":a :p 1, 2 .", ":a :p 3, 2 .", ":a :p 1, 4 .", ":a :p 3, 4 ."),
    "the same replacement and more": (":a :p 1 .", ":a :p 2 .", ":a :p 2, 3 .", ":a :p 2, 3 ."),
    "deleted and shrunk": (WHEEL, "", ":wheel :mass 1 .", ""),
    "deleted by both": (WHEEL, "", ":car :has :wheel .", ":car :has :wheel ."),
    "the same new structure": ("", *[":a :p ( 1 2 ) ."] * 3),
    "different structures of one property": (
        AXIOMS,
        AXIOMS.replace("1", "2"),
        AXIOMS.replace("5", "6"),
        AXIOMS.replace("1", "2").replace("5", "6"),
    ),
    "the same change to a structure": (AXIOMS, *[AXIOMS.replace("1", "2")] * 3),
}

CONFLICTS = {
    "two masses": ("value", WHEEL, WHEEL.replace("1", "2"), WHEEL.replace("1", "3")),
    "removed and replaced": ("value", WHEEL, ":wheel :name 'Wheel' .", WHEEL.replace("1", "3")),
    "a functional property": (
        "value",
        FUNCTIONAL,
        f"{FUNCTIONAL} :a :mass 2 .",
        f"{FUNCTIONAL} :a :mass 3 .",
    ),
    "a structure and a value": ("value", ":a :p [ :q 1 ] .", ":a :p :x .", ":a :p [ :q 2 ] ."),
    "deleted and added to": ("deletion", WHEEL, "", WHEEL + ":wheel :colour 'red' ."),
    "deleted and changed": ("deletion", WHEEL, "", WHEEL.replace("1", "3")),
    "deleted and linked to": ("deletion", WHEEL, "", WHEEL + ":car :has :wheel ."),
    "deleted with its links": (
        "deletion",
        WHEEL + ":car :has :wheel .",
        "",
        WHEEL + ":car :has :wheel . :wheel :p 1 .",
    ),
    "deleted and put in a list": ("deletion", WHEEL, "", WHEEL + ":car :has ( :wheel ) ."),
    "deleted and its structure changed": ("deletion", AXIOMS, "", AXIOMS.replace("1", "2")),
    "one restriction": ("structure", AXIOMS, AXIOMS.replace("1", "2"), AXIOMS.replace(":p", ":r")),
    "one list": ("structure", ":a :p ( 1 2 ) .", ":a :p ( 0 1 2 ) .", ":a :p ( 1 2 3 ) ."),
    "a structure that hangs from nothing": (
        "structure",
        "[] :all ( :a :b ) .",
        "[] :all ( :a :b :c ) .",
        "[] :all ( :a ) .",
    ),
    "a structure removed and changed": (
        "structure",
        AXIOMS,
        ":C :is [ :on :q ; :max 5 ] .",
        AXIOMS.replace("1", "2"),
    ),
}


@pytest.mark.parametrize("case", CLEAN)
def test_changes_that_agree_are_combined(case):
    base, ours, theirs, expected = uploaded(*CLEAN[case])
    for one, other in ((ours, theirs), (theirs, ours)):
        assert canonical(merged(base, one, other)) == canonical(expected)


@pytest.mark.parametrize("case", CONFLICTS)
def test_a_conflict_is_found_from_either_side_and_settled_either_way(case):
    kind, *texts = CONFLICTS[case]
    base, ours, theirs = uploaded(*texts)
    for one, other in ((ours, theirs), (theirs, ours)):
        assert [conflict.kind for conflict in three_way(base, one, other).conflicts] == [kind]
        assert merged(base, one, other, "ours") == one
        assert merged(base, one, other, "theirs") == other
        assert merged(base, one, other, "base") == base


def test_both_keeps_both_values_and_the_deleted_element():
    base, two, three, gone = uploaded(WHEEL, WHEEL.replace("1", "2"), WHEEL.replace("1", "3"), "")
    assert merged(base, two, three, "both") == two | three
    assert merged(base, gone, three, "both") == three


def test_a_structure_that_is_changed_in_place_is_one_unit():
    base = with_fresh_labels(triples(":C :is [ :on :p ; :min 1 ] ."))
    ours, theirs = ({triple.replace(*edit) for triple in base} for edit in (('"1"', '"2"'), (":p>", ":r>")))
    assert [conflict.kind for conflict in three_way(base, ours, theirs).conflicts] == ["structure"]
    both = triples(":C :is [ :on :p ; :min 2 ], [ :on :r ; :min 1 ] .")
    assert canonical(merged(base, ours, theirs, "both")) == canonical(both)
    assert merged(base, ours, labelled_like(ours, ())) == ours


def test_new_labels_alone_give_way_to_a_change():
    base, changed = uploaded(AXIOMS, AXIOMS.replace("1", "2"))
    for sides in ((with_fresh_labels(base), changed), (changed, with_fresh_labels(base))):
        assert canonical(merged(base, *sides)) == canonical(changed)


def test_one_structure_inserted_on_both_sides_is_there_once():
    ours, theirs = (with_fresh_labels(triples(AXIOMS)) for _ in range(2))
    assert merged(set(), ours, theirs) == ours


NAMES = st.sampled_from([":a", ":b", ":c", ":d"])
OBJECTS = NAMES | st.sampled_from(["1", "2", "[ :q 1 ]", "[ :q 2 ]", "[ :q :a ]", "( :b 1 )", "( :b 2 )"])
STATEMENTS = st.sets(
    st.builds("{} {} {} .".format, NAMES, st.sampled_from([":p", ":q"]), OBJECTS), max_size=6
)


@st.composite
def versions(draw):
    base = draw(STATEMENTS)
    kept = st.sets(st.sampled_from(sorted(base))) if base else st.just(set())
    return uploaded(
        *(" ".join(v) for v in (base, draw(kept) | draw(STATEMENTS), draw(kept) | draw(STATEMENTS)))
    )


def test_a_merge_is_the_same_from_either_side(effort):
    kinds = set()

    @seed(6)
    @settings(max_examples=400 * effort, database=None, deadline=None)
    @given(versions())
    def check(found):
        base, ours, theirs = found
        here, there = (
            sorted((c.kind, c.subject, c.predicate or "") for c in three_way(base, *sides).conflicts)
            for sides in ((ours, theirs), (theirs, ours))
        )
        assert here == there
        kinds.update([kind for kind, _, _ in here] or ["clean"])
        for choice, mirrored in (("ours", "theirs"), ("both", "both")):
            assert canonical(merged(base, ours, theirs, choice)) == canonical(
                merged(base, theirs, ours, mirrored)
            )
        assert merged(base, ours, base) == merged(base, base, ours) == merged(base, ours, ours) == ours

    check()
    assert kinds == {"clean", "value", "deletion", "structure"}
