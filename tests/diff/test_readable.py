"""What the readable diff lists, what it only counts, and how it reads."""

import random
import re

import pytest

from mms.diff import as_text, building, readable, with_earlier_prefixes
from mms.diff.words import words_between
from mms.model.delta import Delta
from mms.model.partial_model import InMemory
from mms.rdf.blank_nodes import labelled_like, with_fresh_labels
from mms.rdf.reading import read_dataset
from tests.support.diffs import NAMESPACES, PROLOGUE, diff_between, diff_of, listed
from tests.support.quads import folded_quads

LONG = "A wheel is a round frame that turns on an axle, and on which a vehicle rolls along"
AXIOM = "[] a owl:Axiom ; owl:annotatedSource :a ; owl:annotatedProperty :p ; owl:annotatedTarget"


def edited(template, old, new):
    return diff_of(template.replace("?", old), template.replace("?", new))


EDITS = {
    "a value, under the element's label": (
        ":a rdfs:label 'Rad'@de, 'Wheel'@en ; :mass ? .",
        ("1", "2"),
        [':a  "Wheel"', "-   :mass 1", "+   :mass 2"],
    ),
    "a restriction deep in a class": (
        ":C owl:equivalentClass [ a owl:Class ; owl:intersectionOf ( :D"
        " [ a owl:Restriction ; owl:onProperty :p ; owl:cardinality ? ]"
        " [ a owl:Restriction ; owl:onProperty :q ; owl:cardinality 1 ] ) ] .",
        ("1", "2"),
        [
            ":C",
            "    owl:equivalentClass / owl:intersectionOf / [ owl:onProperty :p ; … ]",
            "-     owl:cardinality 1",
            "+     owl:cardinality 2",
        ],
    ),
    "another restriction in the place of one": (
        ":C rdfs:subClassOf [ owl:onProperty ? ] .",
        (":p ; owl:hasValue 1", ":q ; owl:allValuesFrom :D"),
        [
            ":C",
            "-   rdfs:subClassOf [ owl:onProperty :p ; owl:hasValue 1 ]",
            "+   rdfs:subClassOf [ owl:onProperty :q ; owl:allValuesFrom :D ]",
        ],
    ),
    "a member of a set that was also shuffled": (
        ":C owl:unionOf ( ? ) .",
        (":A :B :D", ":E :D :B :A"),
        [":C", "    owl:unionOf ( :A :B … )", "+     :E"],
    ),
    "the order of a list": (
        ":a :steps ( ? ) .",
        ("1 2 3", "2 3 1"),
        [":a", "    :steps ( … )", "-     item 1: 1", "+     item 3: 1"],
    ),
    "an item of a list": (
        ":a :steps ( 1 [ :do :mix ; :minutes ? ] ) .",
        ("5", "6"),
        [":a", "    :steps / item 2 [ :do :mix ; … ]", "-     :minutes 5", "+     :minutes 6"],
    ),
    "a structure that hangs from nothing": (
        "[] a owl:AllDisjointClasses ; owl:members ( :A :B ? ) .",
        ("", ":C"),
        ["[]", "    [ a owl:AllDisjointClasses ; … ] / owl:members ( :A :B … )", "+     :C"],
    ),
    "a link to a numbered element": (
        ":a :p :b ? . :T_0042 rdfs:label 'heart' . :b rdfs:label 'bee' .",
        ("", ", :T_0042"),
        [":a", "+   :p :T_0042 (heart)"],
    ),
    "one graph of two": (
        ":g { :a :p ? } :h { :a :p 1 }",
        ("1", "2"),
        [":a  (in :g)", "-   :p 1", "+   :p 2"],
    ),
    "an element that only leaves one graph is not removed": (
        ":g { ? } :h { :a :p 1 }",
        (":a :p 1", ""),
        [":a  (in :g)", "-   :p 1"],
    ),
    "an annotation": (
        ":a :mass 1 {| :by :lab ; :tolerance ? |} .",
        ("5", "6"),
        [":a", "    annotation of :mass 1 {| :by :lab ; … |}", "-     :tolerance 5", "+     :tolerance 6"],
    ),
    "an annotated value": (
        ":a :mass ? {| :by :lab |} .",
        ("1", "2"),
        [":a", "-   :mass 1", "-     {| :by :lab |}", "+   :mass 2", "+     {| :by :lab |}"],
    ),
    "a new axiom": (
        ":a :p 1 . ?",
        ("", f"{AXIOM} 1 ; :by :lab ."),
        [":a", "    annotation of :p 1", "+     {| a owl:Axiom ; :by :lab |}"],
    ),
    "a text with its axiom": (
        f":a :p '{LONG} ?' . {AXIOM} '{LONG} ?' ; :by :lab .",
        ("roads", "rails"),
        [
            ":a",
            '~   :p "… axle, and on which a vehicle rolls along [-roads-]{+rails+}"'.replace(
                "… axle, and", "… and"
            ),
            "      {| a owl:Axiom ; :by :lab |}",
        ],
    ),
    "a text that went to another property": (
        f":a ? '{LONG}' .",
        (":comment", ":note"),
        [":a", '~   [-:comment-]{+:note+} "A wheel is a round frame that turns on …"'],
    ),
    "a restriction that its axiom shares": (
        f":a :p _:r . _:r owl:onProperty :q ; owl:cardinality ? . {AXIOM} _:r ; :by :lab .",
        ("1", "2"),
        [":a", "    :p [ owl:onProperty :q ; … ]", "-     owl:cardinality 1", "+     owl:cardinality 2"],
    ),
    "a reifier with a name": (
        ":a :p 1 ~ :claim {| :by ? |} .",
        (":ann", ":bob"),
        [":claim  (about <<( :a :p 1 )>>)", "-   :by :ann", "+   :by :bob"],
    ),
}


@pytest.mark.parametrize("name", EDITS)
def test_only_the_part_that_changed_is_shown(name):
    template, values, lines = EDITS[name]
    assert listed(edited(template, *values)) == lines


TEXTS = {
    "a word": (
        f"'{LONG}'",
        f"'{LONG.replace('round', 'square')}'",
        '"A wheel is a [-round-]{+square+} frame that turns on an axle, and on …"',
    ),
    "a space": ("'a b'", "'a  b'", '"a {+␣+}b"'),
    "a space at the end": ("'a'", "'a '", '"a{+␣+}"'),
    "a line break": (r"'a\nb'", r"'a\r\nb'", r'"a{+\r+}\nb"'),
    "a space that does not break": ("'a b'", r"'a\u00a0b'", r'"a[-␣-]{+\u00A0+}b"'),
    "a character without width": ("'ab'", r"'ab\u200b'", r'"ab{+\u200B+}"'),
    "an accent that stands apart": (r"'caf\u00e9'", r"'cafe\u0301'", r'"[-café-]{+cafe\u0301+}"'),
    "the language": (
        f"'{LONG}'@en",
        f"'{LONG}'@en-gb",
        '"A wheel is a round frame that turns on …"[-@en-]{+@en-gb+}',
    ),
    "the datatype": (
        f"'{LONG}'",
        f"'{LONG}'^^:html",
        '"A wheel is a round frame that turns on …"{+^^:html+}',
    ),
    "a script without spaces": (
        f"'{'車輪は丸い。' * 9}'",
        f"'{'車輪は丸い。' * 8}車輪は黒い。'",
        "[-丸-]{+黒+}い。",
    ),
    "marks of its own": (f"'{LONG} [-a-] b'", f"'{LONG} [-a-] c'", r"[\-a-\] [-b-]{+c+}"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_what_changed_in_a_text_shows_without_colour(name):
    old, new, shown = TEXTS[name]
    _, line = listed(edited(":a :p ? .", old, new))
    assert (line[:7], shown in line) == ("~   :p ", True), line


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"1"^^xsd:int', "1"),
        ("1.5", "1.50"),
        ('"1"^^xsd:decimal', "1"),
        ('"Car"@en', '"Car"@de'),
        (f'"{LONG}"', '"Round."'),
    ],
)
def test_short_or_unrelated_values_stand_one_above_the_other(old, new):
    assert listed(edited(":a :p ? .", old, new)) == [":a", f"-   :p {old}", f"+   :p {new}"]


@pytest.mark.parametrize("size", [0, 200, 3000])
def test_the_words_of_texts_of_any_length_make_up_both(size):
    chance = random.Random(size)
    old = chance.choices([*(f"w{n} " for n in range(50)), "\n", ", ", "é"], k=size)
    new = [chance.choice(["", "new ", word + word]) if chance.random() < 0.03 else word for word in old]
    words = words_between("".join(old), "".join(new))
    assert "".join(text for fate, text in words if fate != "added") == "".join(old)
    assert "".join(text for fate, text in words if fate != "removed") == "".join(new)
    assert sum(len(text) for fate, text in words if fate != "kept") <= size / 2


def test_each_of_several_texts_meets_its_own_rewording():
    other = "An axle is a rod that passes through the centre of a wheel or of several"
    diff = edited(f":a :p '{LONG} ?', '{other} ?', 'New' .", "today", "now")
    assert [change.kind for change in diff.elements[0].changes] == ["reworded"] * 2
    assert all(len(change.words) == 3 for change in diff.elements[0].changes)


def test_a_reordered_set_and_new_labels_are_only_counted():
    before = with_fresh_labels(folded_quads(f"{PROLOGUE} :C owl:unionOf ( :A :B ) ; :p [ :q 1 ] ."))
    after = with_fresh_labels(folded_quads(f"{PROLOGUE} :C owl:unionOf ( :B :A ) ; :p [ :q 1 ] ."))
    assert as_text(diff_between(before, after)).splitlines() == [
        "No change in meaning (+7 -7 triples)",
        "Not listed: 1 set in another order, 1 structure with only other labels for blank nodes.",
    ]
    assert as_text(diff_between(before, before)) == ""


CAR = "? a owl:Class ; rdfs:label 'Motor car' ; :wheels 4 . :mine a ? . :D rdfs:subClassOf [ :of ? ] ."


def test_a_rename_is_one_line_and_the_links_that_followed_are_counted():
    before, after = CAR.replace("?", ":Car"), CAR.replace("?", ":Auto").replace("4", "3")
    stale = " :old a :Car ; :p [ :of :Car ; :n {} ] ."
    assert listed(diff_of(before + stale.format(1), after + stale.format(2))) == [
        'Renamed :Car → :Auto  "Motor car"  (2 links followed, 2 links kept the old name)',
        ':Auto  "Motor car"  (was :Car)',
        "-   :wheels 4",
        "+   :wheels 3",
        ":old",
        "    :p [ :of :Car ; … ]",
        "-     :n 1",
        "+     :n 2",
    ]


def test_a_link_that_was_dropped_for_one_to_the_new_name_keeps_its_own():
    diff = diff_of(
        CAR.replace("?", ":Car") + " :b :likes :Car, :Auto .",
        CAR.replace("?", ":Auto") + " :b :likes :Auto .",
    )
    assert listed(diff)[1:] == [":b", "-   :likes :Car"]


def test_a_vocabulary_has_moved_only_if_nothing_uses_its_old_names():
    before, after = (f":a {prefix}p {prefix}X ; {prefix}q {prefix}Y . " for prefix in (":", "new:"))
    assert listed(diff_of(before, after)) == ["Moved : <urn:x:> → new: <urn:new:>  (X, Y, p, q)"]
    assert not diff_of(before + ":b :p :Y .", after + ":b :p :Y .").moves


def test_elements_move_with_their_vocabulary_but_not_for_their_names_alone():
    model = "<urn:{0}:1> {1}p 1 . <urn:{0}:2> {1}q 2 . <urn:{0}:3> {1}r 3 .".format
    diff = diff_of(model("here", ":"), model("there", "new:"))
    assert ([move.new for move in diff.moves], diff.elements) == (["urn:there:", "urn:new:"], ())
    assert not diff_of(model("parts", ":"), model("people", ":other")).moves


def test_a_change_to_many_elements_is_shown_once():
    model = " ".join(f":e{n} :n {n} ; :status ? ." for n in range(10))
    diff = diff_of(model.replace("?", "1"), model.replace("?", "2").replace(":n 9", ":n 10"))
    names = ", ".join(f":e{n}" for n in range(10))
    assert listed(diff) == [
        "Each of 10 elements",
        f"    {names}",
        "-   :status 1",
        "+   :status 2",
        ":e9",
        "-   :n 9",
        "+   :n 10",
    ]


KNOTS = {
    "a shared node": ":a :p _:x . :b :p _:x . _:x :k 0 ; :n ? .",
    "a cycle": ":a :p _:x . _:x :next [ :next _:x ; :k 0 ] ; :n ? .",
    "a ring of look-alikes": "".join(
        f"_:n{n} :next _:n{(n + 1) % 9} ; :other _:n{(n + 2) % 9} . " for n in range(9)
    )
    + "_:n0 :k 0 . _:n4 :n ? .",
    "a node in two graphs": ":g { :a :p _:x . _:x :k 0 } :h { _:x :n ? }",
    "a node in a triple term": ":a :says <<( _:x :k 0 )>> . _:x :n ? .",
    "a graph with a blank name": "_:g { :a :k 0 ; :n ? }",
    "a broken list": ":a :p [ rdf:first 0 ; rdf:rest [ rdf:first 0 ; :n ? ] ] .",
    "a very deep chain": ":a :p "
    + "".join(f"[ :k {n} ; :p " for n in range(90))
    + "[ :n ? ]"
    + " ]" * 90
    + " .",
}


@pytest.mark.parametrize("name", KNOTS)
def test_a_structure_that_is_no_tree_shows_its_change_too(name):
    changed = [re.sub(" +", " ", line) for line in listed(edited(KNOTS[name], "1", "2")) if line[0] in "+-"]
    assert changed == ["- :n 1", "+ :n 2"]


class Counting(InMemory):
    requests = 0

    def about(self, subjects, predicate=None):
        self.requests += 1
        return super().about(subjects, predicate)


def test_an_edit_in_place_does_not_walk_all_of_a_vast_list():
    before = folded_quads(f":a :p ( {' '.join(map(str, range(2000)))} 'last' ) .")
    after = {triple.replace('"last"', '"final"') for triple in before}
    diff = readable(model := Counting(before), Delta.between(before, after), NAMESPACES)
    assert [line.split()[-1] for line in listed(diff) if line[0] in "+-"] == ['"last"', '"final"']
    assert model.requests < 600


def test_a_limit_says_what_it_leaves_out():
    diff = diff_of(":z :p 1 .", ":a :p 1, 2 ; :q 3 . :b :p 1 . :z :p 2 .", limit=3)
    assert listed(diff) == [":z", "-   :p 1", "+   :p 2", "+ :a", "+   :p 1"]
    assert as_text(diff).startswith(
        "1 element changed, 2 added (+5 -1 triples)\nThe limit leaves out 3 more changes."
    )


def test_of_a_huge_delta_only_whole_elements_at_the_start_are_examined(monkeypatch):
    monkeypatch.setattr(building, "MOST_EXAMINED", 20)
    monkeypatch.setattr(building, "_EXAMINED_OF_HUGE", 11)
    model = " ".join(f":e{n} :n {n} ; :p [ :q ( 1 2 ) ] ." for n in range(10))
    diff = diff_of("", model, limit=100)
    assert listed(diff) == [
        line for n in "01" for line in (f"+ :e{n}", f"+   :n {n}", "+   :p [ :q ( 1 2 ) ]")
    ]
    assert (diff.summary.triples_added, diff.summary.unexamined) == (70, 56)
    assert diff_of("", model).summary.added == 10


def test_gists_move_to_another_namespace_is_one_line(test_data):
    def read(version):
        with (test_data / f"gist/gistCore-v{version}.ttl").open("rb") as file:
            return read_dataset(file, "text/turtle", None, "urn:x:")

    old, new = read("11.1.0"), read("12.0.0")
    delta = Delta.between(old.triples, labelled_like(new.triples, old.triples))
    diff = readable(InMemory(old.triples), delta, with_earlier_prefixes(old.prefixes, new.prefixes))
    lines = listed(diff)
    assert lines[0].startswith(
        "Moved old-gist: <https://ontologies.semanticarts.com/gist/> → gist: <https://w3id"
    )
    assert (len(diff.renames), len(lines) < len(delta) / 10, "_:" in "".join(lines)) == (1, True, False)
