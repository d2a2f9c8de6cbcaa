"""The merge engine on graphs in memory."""

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from mms.rdf.blank_nodes import has_blank, labelled_like, with_fresh_labels
from mms.rdf.named_graphs import moved_to
from tests.support.client import triples
from tests.support.merging import check_clean, check_conflict, merged, three_way, uploaded
from tests.support.quads import folded_quads, without_labels

FUNCTIONAL = ":mass a <http://www.w3.org/2002/07/owl#FunctionalProperty> ."
WHEEL = ":wheel :mass 1 ; :name 'Wheel' ."
AXIOMS = ":C :is [ :on :p ; :min 1 ], [ :on :q ; :max 5 ] ."
ANNOTATED = ":wheel :mass 1 {| :tolerance 5 ; :by :lab |} . :hub :mass 8 {| :tolerance 9 ; :by :lab |} ."
TWO_GRAPHS = ":g { :a :p 1 } :h { :a :p 5 }"
UNNAMED = "_:g { :wheel :mass 1 . :hub :mass 5 . :axle :mass 8 }"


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
    "one property in two graphs": (
        TWO_GRAPHS,
        TWO_GRAPHS.replace("1", "2"),
        TWO_GRAPHS.replace("5", "6"),
        ":g { :a :p 2 } :h { :a :p 6 }",
    ),
    "a functional property in two graphs": (
        FUNCTIONAL,
        FUNCTIONAL + ":a :mass 2 .",
        FUNCTIONAL + ":g { :a :mass 3 }",
        FUNCTIONAL + ":a :mass 2 . :g { :a :mass 3 }",
    ),
    "deleted from only one graph": (
        TWO_GRAPHS,
        ":h { :a :p 5 }",
        TWO_GRAPHS + ":b :p :a .",
        ":h { :a :p 5 } :b :p :a .",
    ),
    "different annotations": (
        ANNOTATED,
        ANNOTATED.replace("5", "6"),
        ANNOTATED.replace("9", "7"),
        ANNOTATED.replace("5", "6").replace("9", "7"),
    ),
    "the same change to an annotation": (ANNOTATED, *[ANNOTATED.replace("5", "6")] * 3),
    "a functional property annotated twice": (
        FUNCTIONAL + ":a :mass 1 .",
        FUNCTIONAL + ":a :mass 1 {| :by :ann |} .",
        FUNCTIONAL + ":a :mass 1 {| :by :bob |} .",
        FUNCTIONAL + ":a :mass 1 {| :by :ann |} {| :by :bob |} .",
    ),
    "an annotation dropped by both, and another like it added": (
        ":a :p 1 {| :by :lab |} ; :q 2 .",
        ":a :p 1 ; :q 2 {| :by :lab |} .",
        ":a :p 1 ; :q 2 .",
        ":a :p 1 ; :q 2 {| :by :lab |} .",
    ),
    "an annotation dropped, and its statement replaced": (
        ":a :p 1 {| :by :lab |} .",
        ":a :p 1 .",
        *[":a :p 2 ."] * 2,
    ),
    "the same change to a blank graph": (UNNAMED, *[UNNAMED.replace("1", "2")] * 3),
    "different blank graphs": (
        "_:g { :a :p 1 } _:h { :b :p 5 }",
        "_:g { :a :p 2 } _:h { :b :p 5 }",
        "_:g { :a :p 1 } _:h { :b :p 6 }",
        "_:g { :a :p 2 } _:h { :b :p 6 }",
    ),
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
    "one restriction": ("structure", AXIOMS, AXIOMS.replace("1", "2"), AXIOMS.replace("1", "3")),
    "one list": ("structure", ":a :p ( 1 2 ) .", ":a :p ( 1 2 0 ) .", ":a :p ( 1 2 3 ) ."),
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
    "two values in one graph": (
        "value",
        TWO_GRAPHS,
        TWO_GRAPHS.replace("1", "2"),
        TWO_GRAPHS.replace("1", "3"),
    ),
    "a functional property that another graph declares": (
        "value",
        *(f":terms {{ {FUNCTIONAL} }} :g {{ {data} }}" for data in ("", ":a :mass 2", ":a :mass 3")),
    ),
    "two directions": ("value", *(f":a :p 'x'@he{direction} ." for direction in ("", "--rtl", "--ltr"))),
    "deleted and described in another graph": ("deletion", WHEEL, "", WHEEL + ":g { :wheel :p 1 }"),
    "deleted and quoted": (
        "deletion",
        WHEEL,
        "",
        WHEEL + ":ann :says <<( :bob :says <<( :car :has :wheel )>> )>> .",
    ),
    "deleted and annotated": ("deletion", WHEEL, "", WHEEL + ":wheel :mass 1 {| :by :lab |} ."),
    "deleted and its annotation changed": (
        "deletion",
        ANNOTATED,
        ANNOTATED[ANNOTATED.index(":hub") :],
        ANNOTATED.replace("5", "6"),
    ),
    "deleted from a blank graph and linked to": (
        "deletion",
        UNNAMED,
        UNNAMED.replace(":wheel :mass 1 .", ""),
        UNNAMED + ":car :has :wheel .",
    ),
    "one annotation": ("structure", ANNOTATED, ANNOTATED.replace("5", "6"), ANNOTATED.replace("5", "7")),
    "an annotation and its statement": (
        "value",
        ANNOTATED,
        ANNOTATED.replace("1", "2"),
        ANNOTATED.replace("5", "7"),
    ),
    "two annotated values": ("value", ANNOTATED, ANNOTATED.replace("1", "2"), ANNOTATED.replace("1", "3")),
    "one blank graph": ("structure", *(f"_:g {{ :a :p {n} }}" for n in "123")),
    "a blank graph dropped and changed": ("structure", UNNAMED, "", UNNAMED.replace("1", "2")),
    "a blank node inside a triple term": ("structure", *(f":a :says <<( [] :p {n} )>> ." for n in "123")),
}


@pytest.mark.parametrize("case", CLEAN)
def test_changes_that_agree_are_combined(case):
    check_clean(*CLEAN[case])


@pytest.mark.parametrize("case", CONFLICTS)
def test_a_conflict_is_found_from_either_side_and_settled_either_way(case):
    check_conflict(*CONFLICTS[case])


def test_both_keeps_both_values_and_the_deleted_element():
    base, two, three, gone = uploaded(WHEEL, WHEEL.replace("1", "2"), WHEEL.replace("1", "3"), "")
    assert merged(base, two, three, "both") == two | three
    assert merged(base, gone, three, "both") == three


def test_a_structure_that_is_changed_in_place_is_one_unit():
    base = with_fresh_labels(triples(":C :is [ :on :p ; :min 1 ] ."))
    ours, theirs = ({triple.replace(*edit) for triple in base} for edit in (('"1"', '"2"'), ('"1"', '"3"')))
    assert [conflict.kind for conflict in three_way(base, ours, theirs).conflicts] == ["structure"]
    both = triples(":C :is [ :on :p ; :min 2 ], [ :on :p ; :min 3 ] .")
    assert without_labels(merged(base, ours, theirs, "both")) == without_labels(both)
    assert merged(base, ours, labelled_like(ours, ())) == ours


@pytest.mark.parametrize(
    "text",
    [
        "_:b :min 1 . :ann :says <<( _:b :max 5 )>> .",
        "_:g :min 1 . _:g { :a :max 5 }",
        "_:b :min 1 {| :max 5 |} .",
    ],
)
def test_a_structure_reaches_into_triple_terms_and_graph_names(text):
    base = with_fresh_labels(folded_quads(text))
    ours, theirs = ({triple.replace(*edit) for triple in base} for edit in (('"1"', '"2"'), ('"5"', '"6"')))
    (conflict,) = three_way(base, ours, theirs).conflicts
    assert (conflict.kind, conflict.states["ours"]) == ("structure", sorted(filter(has_blank, ours)))
    assert merged(base, ours, with_fresh_labels(base)) == ours


@pytest.mark.parametrize("text", [":a :p {} .", ":a :p [ :q {} ] .", ":a :p :b {{| :q {} |}} ."])
def test_a_conflict_names_the_real_predicate_and_any_graph(text):
    plain, named = (
        three_way(*uploaded(*(place % text.format(n) for n in "123"))).conflicts[0].described()
        for place in ("%s", ":g { %s }")
    )
    assert (plain["subject"], plain["predicate"], "graph" in plain) == ("urn:x:a", "urn:x:p", False)
    assert (named["subject"], named["predicate"], named["graph"]) == ("urn:x:a", "urn:x:p", "urn:x:g")
    assert all(line.endswith(" <urn:x:g> .") for side in ("base", "ours", "theirs") for line in named[side])


@pytest.mark.parametrize("is_upload", [False, True])
def test_a_copy_of_a_graph_is_no_change_to_the_structures_that_it_shares(is_upload):
    base, changed = uploaded(":d { :w :l [ :v 1 ] }", ":d { :w :l [ :v 2 ] }")
    changed = changed if is_upload else {triple.replace('"1"', '"2"') for triple in base}
    copied = base | (archive := moved_to(base, "<urn:x:archive>"))
    for sides in ((copied, changed), (changed, copied)):
        assert three_way(base, *sides).conflicts == []
        assert merged(base, *sides) == changed | archive
    assert merged(set(), set(), copied) == copied


def test_the_id_of_a_conflict_in_the_default_graph_is_that_of_the_first_release():
    (conflict,) = three_way(*uploaded(*CONFLICTS["two masses"][1:])).conflicts
    assert conflict.id == "e196a098b3e9"


def test_new_labels_alone_give_way_to_a_change():
    base, changed = uploaded(AXIOMS, AXIOMS.replace("1", "2"))
    for sides in ((with_fresh_labels(base), changed), (changed, with_fresh_labels(base))):
        assert without_labels(merged(base, *sides)) == without_labels(changed)


def test_one_structure_inserted_on_both_sides_is_there_once():
    ours, theirs = (with_fresh_labels(triples(AXIOMS)) for _ in range(2))
    assert merged(set(), ours, theirs) == ours


NAMES = st.sampled_from([":a", ":b", ":c", ":d"])
OBJECTS = NAMES | st.sampled_from(["1", "2", "[ :q 1 ]", "[ :q 2 ]", "[ :q :a ]", "( :b 1 )", "( :b 2 )"])
PREDICATES = st.sampled_from([":p", ":q"])
TRIPLES = st.builds("{} {} {} .".format, NAMES, PREDICATES, OBJECTS)
QUADS = st.builds(
    "{} {{ {} {} {} {} }}".format,
    st.sampled_from(["", "", ":g", ":g", "_:g"]),
    st.sampled_from([":a", ":b"]),
    PREDICATES,
    OBJECTS | st.sampled_from(["<<( :a :p 1 )>>", "<<( [] :p :b )>>", "'x'@he--rtl"]),
    st.sampled_from(["", "", "{| :by :a |}", "{| :by 2 |}"]),
)


@st.composite
def versions(draw, statement):
    statements = st.sets(statement, max_size=6)
    base = draw(statements)
    kept = st.sets(st.sampled_from(sorted(base))) if base else st.just(set())
    return uploaded(
        *(" ".join(v) for v in (base, draw(kept) | draw(statements), draw(kept) | draw(statements)))
    )


@pytest.mark.parametrize(("statement", "examples"), [(TRIPLES, 400), (QUADS, 200)], ids=["triples", "quads"])
def test_a_merge_is_the_same_from_either_side(effort, statement, examples):
    kinds = set()

    @seed(6)
    @settings(max_examples=examples * effort, database=None, deadline=None)
    @given(versions(statement))
    def check(found):
        base, ours, theirs = found
        here, there = (
            sorted((c.kind, c.subject, c.predicate or "") for c in three_way(base, *sides).conflicts)
            for sides in ((ours, theirs), (theirs, ours))
        )
        assert here == there
        kinds.update([kind for kind, _, _ in here] or ["clean"])
        for choice, mirrored in (("ours", "theirs"), ("both", "both")):
            assert without_labels(merged(base, ours, theirs, choice)) == without_labels(
                merged(base, theirs, ours, mirrored)
            )
        assert merged(base, ours, base) == merged(base, base, ours) == merged(base, ours, ours) == ours

    check()
    assert kinds == {"clean", "value", "deletion", "structure"}
