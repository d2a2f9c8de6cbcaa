"""The kinds of merge that ontologies' histories have. Each case is a base, two sides and any result."""

import pytest

from mms.merge import ThreeWay
from mms.model.delta import Delta
from mms.model.partial_model import InMemory
from tests.support.merging import check_clean, check_conflict, merged, three_way, uploaded
from tests.support.quads import without_labels


def edits(text, *changes):
    """The text, and what each dict of replacements makes of it."""
    versions = [text]
    for change in changes:
        versions.append(text)
        for old, new in change.items():
            assert old in versions[-1]
            versions[-1] = versions[-1].replace(old, new)
    return versions


def combined(text, ours, theirs):
    return [*edits(text, ours, theirs), edits(text, theirs | ours)[1]]


def given(text, *additions):
    return [text, *(text + more for more in additions)]


MASS = ":mass a owl:DatatypeProperty . :a :mass 1 ."
KG = ":kg a rdfs:Datatype . :a :mass '1'^^:kg ."
CAR = """:Car a owl:Class ; skos:prefLabel 'Car' ; skos:definition 'It has wheels.' ; rdfs:comment 'old' ;
    rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :wheel ; owl:cardinality 3 ] . :x a :Car ."""
BOLTS = ":b1 a :Bolt ; :size 'M5' . :b2 a :Bolt ; :size 'M5' ."
PUMP = ":p1 a :Pump ; :mass 5 ; :colour 'red' ; rdfs:label 'first' ."
MOVED = "<urn:old:A> a owl:Class . <urn:old:B> rdfs:subClassOf <urn:old:A> . <urn:old:C> :n 1 ."
SHAPE = """:S sh:property [ sh:path :p ; sh:minCount 1 ; sh:name 'P' ; sh:class :K ],
    [ sh:path :q ; sh:minCount 4 ] ."""
SOME = ":C rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :p ; owl:someValuesFrom :A ] ."
NESTED = """:C owl:equivalentClass [ a owl:Class ; owl:intersectionOf ( :A
    [ owl:onProperty :p ; owl:onClass :K ; owl:qualifiedCardinality 1 ]
    [ owl:onProperty :q ; owl:hasValue 5 ] ) ] ."""
COUNT = ":C rdfs:subClassOf [ owl:onProperty :p ; {} ] .".format
SHARING = """_:tag :value [ :colour :red ] . :C :is ( _:tag ) .
    :A :is [ :all _:tag ; :n 1 ; :name 'a' ] . :B :is [ :all _:tag ; :n 5 ] ."""
TOMBSTONE = ":Car owl:deprecated true ; :isReplacedBy :Auto ."
RETIRED = CAR.replace(":Car", ":Auto") + TOMBSTONE
LINES = ":C :history '''one\ntwo\nthree\nfour'''@en ."
CHOICES = ":S sh:property [ sh:path :p ; sh:in ( 'high' 'low' ) ; sh:name 'x' ] ."
RESULTS = "".join(f"<urn:run:1:{name}> a :Result ; :by :lab ; :n 0{n} . " for n, name in enumerate("abc"))
UNION = ":U owl:unionOf ( :A :B ) ."
PEOPLE = ":doc :by [ :name 'A' ; :in :DE ], [ :name 'B' ; :in :DE ] ."
TEXT = ":C a owl:Class ; skos:definition 'old' ."
AXIOM = (
    "owl:annotatedSource :C ; owl:annotatedProperty skos:definition ; owl:annotatedTarget 'old' ; :by :lab ."
)
REWORDED = TEXT.replace("old", "new")
DESCRIBED = "".join(f":e{n} :note 'text {n}'@en . " for n in range(300))
TAGGED = DESCRIBED + "".join(f":e{n} :note 'more'@en . " for n in range(0, 300, 5))
AT_MOST_ONE = (
    ":S sh:targetClass :Part ; sh:property [ sh:path :p ; sh:maxCount 1 ] . :Bolt rdfs:subClassOf :Part ."
)

CLEAN = {
    "both renamed, and one edited": (":a :mass 1 .", ":b :mass 2 .", ":b :mass 1 .", ":b :mass 2 ."),
    "renamed and edited": (":a :mass 1 .", ":b :mass 1 .", ":a :mass 2 .", ":b :mass 2 ."),
    "both renamed, and each edited": (
        *edits(PUMP, {":p1": ":p2", "5": "6"}, {":p1": ":p2", "red": "blue"}),
        edits(PUMP, {":p1": ":p2", "5": "6", "red": "blue"})[1],
    ),
    "a class renamed and reworded": combined(CAR, {"Car": "Auto"}, {"'old'": "'new' ; :since 2"}),
    "a class renamed and its restriction edited": combined(CAR, {"Car": "Auto"}, {"3": "4"}),
    "a property renamed and a value replaced": combined(MASS, {":mass": ":weight"}, {"1": "2"}),
    "two elements renamed": combined(CAR + MASS, {"Car": "Auto"}, {":mass": ":weight"}),
    "renamed, with a link to the old name": (
        *edits(CAR, {"Car": "Auto", "'old'": "'old' ; :was :Car"}, {"3": "4"}),
        edits(CAR, {"Car": "Auto", "'old'": "'old' ; :was :Car", "3": "4"})[1],
    ),
    "a namespace moved": combined(MOVED, {"urn:old": "urn:new"}, {"a owl:Class": "a owl:Class ; :n 2"}),
    "renamed in a named graph": combined(":g { :a :mass 1 }", {":a ": ":b "}, {"1": "2"}),
    "one value moved to another property": combined(
        ":a :note 1 . :b :note 3 .", {":note 1": ":tip 1"}, {":b": ":c :note 4 . :b"}
    ),
    "new counts of different classes": given(
        TEXT,
        *(by_class := [COUNT(f"owl:onClass {k} ; owl:qualifiedCardinality 2") for k in (":K", ":L")]),
        "".join(by_class),
    ),
    "a namespace moved, and an element deleted": combined(
        MOVED, {"urn:old": "urn:new"}, {"<urn:old:C> :n 1 .": ""}
    ),
    "a link dropped by both, and another replaced": (
        *(f":S :has {links} ." for links in (":a, :b, :c", ":b, :c", ":d, :c", ":d, :c")),
    ),
    "two structures that share a node": combined(SHARING, {"1": "2"}, {"5": "6"}),
    "one structure that shares a node": combined(SHARING, {"1": "2"}, {"'a'": "'b'"}),
    "one of several that share a node deleted": combined(SHARING, {":C :is ( _:tag ) .": ""}, {"5": "6"}),
    "one word in two languages": given(
        TEXT, *(f":C :word {x} ." for x in ("'Auto'@de", "'Auto'@it", "'Auto'@de, 'Auto'@it"))
    ),
    "each removes a translation": combined(
        TEXT + ":C :word 'a'@en . :C :word 'b'@de .", {":C :word 'a'@en .": ""}, {":C :word 'b'@de .": ""}
    ),
    "renamed with a note left behind, and edited": (
        CAR,
        RETIRED,
        *(text.replace("'old'", "'new' ; :since 2") for text in (CAR, RETIRED)),
    ),
    "a name respelt, and its element edited": combined(
        ":Vehcle a owl:Class ; owl:disjointWith :A .", {"Vehcle": "Vehicle"}, {":A": ":B"}
    ),
    "a class renamed with its members": combined(
        ":K a owl:Class . :x a :K .", {":K": ":L"}, {"Class": "Class ; :n 1"}
    ),
    "two lines of a text": combined(LINES, {"one": "zero\none"}, {"four": "FOUR"}),
    "two lines of a text in a structure": combined(
        LINES.replace(":history", ":has [ :query").replace(" .", " ] ."),
        {"one": "ONE"},
        {"four": "FOUR"},
    ),
    "a set reordered beside another edit": combined(
        CHOICES, {"'high' 'low'": "'low' 'high'"}, {"'x'": "'y'"}
    ),
    "a choice left with one member": combined(":S sh:in ( 1 2 3 ) .", {"1 ": ""}, {"3 ": ""}),
    "a restriction moved and edited": combined(
        SOME, {"rdfs:subClassOf": "owl:equivalentClass"}, {":A ": ":B "}
    ),
    "one rewording, and an edit of its axiom": (
        *edits(f"{TEXT} [] {AXIOM}", {"old": "new"}, *[{"old": "new", ":lab": ":shop"}] * 2),
    ),
    "a standard property given up": combined(
        ":a rdfs:comment 'x' . :b :n 1 .",
        {"rdfs:comment 'x'": ":tip 'x'"},
        {":n 1": ":n 1 ; rdfs:comment 'y'"},
    ),
    "a graph moved and added to": (
        ":g { :a :m 1 }",
        ":h { :a :m 1 }",
        ":g { :a :m 1 . :b :m 2 }",
        ":h { :a :m 1 } :g { :b :m 2 }",
    ),
    "a count for one class": given(
        ":K rdfs:subClassOf [ owl:onProperty :p ; owl:onClass :E ; owl:qualifiedCardinality 1 ] . :z a :K .",
        *(f":z :p {x} ." for x in (":e", ":w", ":e, :w")),
    ),
    "a new element with an old value": combined(
        ":a :mass 1 . :z :n 0 .", {":mass 1": ":mass 2 . :b :mass 1"}, {":z": ":a :size 3 . :z"}
    ),
    "renamed with many links": combined(
        f":list :has {', '.join(f':m{n}' for n in range(12))} .",
        {":list": ":index", ":m3, ": ""},
        {":m7": ":m7, :new"},
    ),
    "labels in two languages": given(
        TEXT, *(f":C skos:prefLabel {x} ." for x in ("'a'@en", "'b'@de", "'a'@en, 'b'@de"))
    ),
    "one rewording, and a translation each": (
        *(
            f":C rdfs:label {x} ."
            for x in ("'a'@en", "'b'@en, 'c'@de", "'b'@en, 'd'@fr", "'b'@en, 'c'@de, 'd'@fr")
        ),
    ),
    "a property that others have several of": given(
        TAGGED, *(f":z :note {x} ." for x in ("'a'@en", "'b'@en", "'a'@en, 'b'@en"))
    ),
    "a value that it has already": given(
        DESCRIBED, *(f":e1 :note {x} ." for x in ("'a'@en", "'b'@en", "'a'@en, 'b'@en"))
    ),
    "a shape for another class": given(
        AT_MOST_ONE + ":z a :Doc .", *(f":z :p {x} ." for x in ("1", "2", "1, 2"))
    ),
    "a set reordered and extended": (
        *edits(UNION, {":A :B": ":B :A"}, {":B": ":B :D"}),
        ":U owl:unionOf ( :A :B :D ) .",
    ),
    "a set reordered and removed": (
        *edits(UNION + ":U :p 1 .", {":A :B": ":B :A"}),
        ":U :p 1 .",
        ":U :p 1 .",
    ),
    "a set extended twice": combined(":S sh:in ( 1 2 3 ) .", {"1": "0 1"}, {"2": "2 9"}),
    "a member removed and one added": combined(":U owl:oneOf ( :A :B :C ) .", {":B ": ""}, {":A": ":A :D"}),
    "a loose set": combined(
        "[] a owl:AllDisjointClasses ; owl:members ( :D :E ) .", {":D ": ":F :D "}, {":E": ":E :G"}
    ),
    "two ends of a list": combined(":a :p ( 1 2 ) .", {"1": "0 1"}, {"2": "2 3"}),
    "two coordinates": combined(":a :at ( 0 0 0 ) .", {"( 0": "( 5"}, {"0 )": "7 )"}),
    "two parts of a shape": combined(SHAPE, {"1": "2"}, {"'P'": "'Pee'"}),
    "a part dropped and one added": combined(SHAPE, {"sh:minCount 1 ;": ""}, {"'P'": "'P' ; sh:order 7"}),
    "two parts of a nested restriction": combined(NESTED, {":K": ":L"}, {"1": "2"}),
    "two restrictions in a set": combined(NESTED, {"5": "6"}, {"1": "2", ":A": ":A :B"}),
    "two parts of a list's item": combined(
        ":a :steps ( [ :n 'x' ; :t 1 ; :u 5 ] 9 ) .", {"1": "2"}, {"5": "6"}
    ),
    "two parts of an annotation": combined(":a :p :b {| :min 1 ; :max 5 |} .", {"1": "2"}, {"5": "6"}),
    "a shape in a named graph": combined(f":g {{ {SHAPE} }}", {"1": "2"}, {"'P'": "'Pee'"}),
    "a restriction edited beside a new superclass": combined(
        SOME, {":A ": ":B "}, {"subClassOf": "subClassOf :D,"}
    ),
    "an axiom about another statement": combined(
        TEXT + ":C :n 1 . # {}", {"1": "2"}, {"# {}": f"[] {AXIOM}"}
    ),
}

CONFLICTS = {
    "renamed twice": ("rename", *edits(CAR, {":Car": ":Auto"}, {":Car": ":Wagen"})),
    "renamed and deleted": ("deletion", *edits(MASS, {":mass": ":weight"}), ""),
    "a class renamed and used": ("deletion", *edits(CAR, {":Car": ":Auto"}), CAR + ":y a :Car ."),
    "a property renamed and used": ("deletion", *edits(MASS, {":mass": ":weight"}), MASS + ":b :mass 2 ."),
    "a datatype renamed and used": ("deletion", *edits(KG, {":kg": ":kilo"}), KG + ":b :mass '2'^^:kg ."),
    "a property deleted and used": ("deletion", MASS, "", MASS + ":b :mass 2 ."),
    "a property deleted and used in a structure": ("deletion", MASS, "", MASS + ":g { :b :has [ :mass 2 ] }"),
    "a datatype deleted and used": ("deletion", KG, "", KG + ":b :mass '2'^^:kg ."),
    "a property given up and used": (
        "deletion",
        *edits(":a :note 1 . :b :note 3 .", {":note": ":tip"}, {":b": ":c :note 4 . :b"}),
    ),
    "two new counts of one property": (
        "structure",
        *given(
            TEXT,
            *(COUNT(how) for how in ("owl:cardinality 2", "owl:onClass :K ; owl:qualifiedCardinality 2")),
        ),
    ),
    "two new shapes for one path": (
        "structure",
        *given(SHAPE, *(f":S sh:property [ sh:path :r ; sh:maxCount {n} ] ." for n in "12")),
    ),
    "two new counts in one intersection": (
        "structure",
        *edits(NESTED, *({":A": f":A [ owl:onProperty :r ; owl:cardinality {n} ]"} for n in "23")),
    ),
    "a shared node edited": ("structure", *edits(SHARING, {":red": ":blue"}, {"5": "6"})),
    "a link dropped and replaced": ("value", *(f":S :has {links} ." for links in (":a, :c", ":c", ":d, :c"))),
    "an address as a text and as an IRI": ("value", *given(TEXT, ":C :see 'urn:x:d' .", ":C :see :d .")),
    "a text with and without a language": (
        "value",
        *given(TEXT, ":C :word 'Auto' .", ":C :word 'Auto'@de ."),
    ),
    "each keeps what the other removed": (
        "value",
        *(f":S :has {links} ." for links in (":a, :b", ":a", ":b")),
    ),
    "one item in two places": ("structure", *edits(":a :p ( 1 2 ) .", {"1": "9 1"}, {"2": "2 9"})),
    "renamed with a note left behind, and used": ("deletion", CAR, RETIRED, CAR + ":y a :Car ."),
    "perhaps renamed, and deleted": ("deletion", *edits(PUMP, {":p1": ":p2", "first": "second"}), ""),
    "a member corrected and removed": ("structure", *edits(":S sh:in ( 1 2 3 ) .", {"2": "9"}, {"2 ": ""})),
    "a restriction moved and removed": (
        "structure",
        *edits(TEXT + SOME, {"rdfs:subClassOf": "owl:equivalentClass"}, {SOME: ""}),
    ),
    "a text moved and removed": (
        "value",
        *edits(TEXT, {"skos:definition": "rdfs:comment"}),
        ":C a owl:Class .",
    ),
    "neighbouring lines of a text": ("value", *edits(LINES, {"one": "ONE"}, {"two": "TWO"})),
    "two versions": ("value", *given(TEXT, *(f":C owl:versionInfo '{n}' ." for n in "12"))),
    "two second members": ("value", *given(":s rdf:_1 :a .", ":s rdf:_2 :b .", ":s rdf:_2 :c .")),
    "below a functional property": (
        "value",
        *given(":p rdfs:subPropertyOf :f . :f a owl:FunctionalProperty .", ":z :p 1 .", ":z :p 2 ."),
    ),
    "what an intersection allows once": (
        "value",
        *given(
            NESTED.replace("owl:onClass :K ; owl:qualifiedC", "owl:c") + ":z a :C .",
            *(f":z :p {n} ." for n in "12"),
        ),
    ),
    "one facet twice": (
        "structure",
        *edits(
            ":D owl:withRestrictions ( [ xsd:minInclusive 0 ] ) .",
            *({")": f"[ xsd:maxInclusive {n} ] )"} for n in "12"),
        ),
    ),
    "another name with the same links": (
        "structure",
        *edits(":doc :by [ :name 'A' ; :in :DE ] .", {"'A'": "'C'"}, {"'A'": "'A' ; :mail 'a@'"}),
    ),
    "two wordings of one note": (
        "value",
        *given(
            TEXT,
            *(
                f":C :note 'This was {how} to leave out all unused classes.' ."
                for how in ("changed", "revised")
            ),
        ),
    ),
    "two kinds of property": (
        "value",
        *given(TEXT, ":n a owl:ObjectProperty .", ":n a owl:DatatypeProperty ."),
    ),
    "two preferred labels": (
        "value",
        *given(TEXT, ":C skos:prefLabel 'Car'@en .", ":C skos:prefLabel 'Auto'@EN ."),
    ),
    "what every other element has once": (
        "value",
        *given(DESCRIBED, ":z :note 'a'@en .", ":z :note 'b'@en ."),
    ),
    "what a shape allows once": ("value", *given(AT_MOST_ONE + ":z a :Bolt .", ":z :p 1 .", ":z :p 2 .")),
    "what a restriction allows once": (
        "value",
        *given(
            ":K rdfs:subClassOf [ owl:onProperty :p ; owl:cardinality 1 ] . :z a :K .",
            ":z :p 1 .",
            ":z :p 2 .",
        ),
    ),
    "two maxima in a shape": ("structure", *edits(SHAPE, *({"'P'": f"'P' ; sh:maxCount {n}"} for n in "23"))),
    "a list reordered and extended": (
        "structure",
        *edits(":a :p ( :A :B ) .", {":A :B": ":B :A"}, {":B": ":B :D"}),
    ),
    "a list shifted": ("structure", *edits(":a :p ( 0 0 1 1 ) .", {"0 0 1 1": "0 1 1 0"}, {"( 0": "( 5"})),
    "a property chain": (
        "structure",
        *edits(":p owl:propertyChainAxiom ( :q :r ) .", {":q": ":s :q"}, {":r": ":r :t"}),
    ),
    "a member replaced twice": ("structure", *edits(UNION, {":B": ":C"}, {":B": ":D"})),
    "a union left with one member": (
        "structure",
        *edits(":U owl:unionOf ( :A :B :C ) .", {":A ": ""}, {":B ": ""}),
    ),
    "another path": ("structure", *edits(SHAPE, {":p ": ":r "}, {"1": "2"})),
    "another kind of restriction": ("structure", *edits(SOME, {"someValues": "allValues"}, {":A ": ":B "})),
    "two other kinds of restriction": (
        "structure",
        *edits(SOME, {"someValuesFrom": "allValuesFrom"}, {"someValuesFrom": "hasValue"}),
    ),
    "a constraint exchanged and edited": ("structure", *edits(SHAPE, {"sh:class": "sh:node"}, {":K": ":L"})),
    "perhaps another author": ("structure", *edits(PEOPLE, {"'A'": "'C'"}, {"'A'": "'A' ; :mail 'a@'"})),
    "an axiom about the old text": ("value", TEXT, REWORDED, f"{TEXT} [] a owl:Axiom ; {AXIOM}"),
    "a named axiom about the old text": ("value", TEXT, REWORDED, f"{TEXT} :axiom {AXIOM}"),
    "an axiom edited, and moved to a new text": (
        "value",
        *edits(f"{TEXT} [] {AXIOM}", {"old": "new"}, {":lab": ":shop"}),
    ),
    "an annotation of the old text": ("value", TEXT, REWORDED, TEXT.replace("'old'", "'old' {| :by :lab |}")),
    "a reification of a removed text": (
        "value",
        TEXT,
        ":C a owl:Class .",
        f"{TEXT} [] rdf:subject :C ; rdf:predicate skos:definition ; rdf:object 'old' .",
    ),
    "an axiom about an edited restriction": (
        "value",
        *edits(SOME, {":A ": ":B "}),
        f"""{SOME} [] owl:annotatedSource :C ; owl:annotatedProperty rdfs:subClassOf ; :by :lab ;
            owl:annotatedTarget {SOME[SOME.index("[") :]}""",
    ),
}


@pytest.mark.parametrize("case", CLEAN)
def test_changes_that_agree_are_combined(case):
    check_clean(*CLEAN[case])


@pytest.mark.parametrize("case", CONFLICTS)
def test_a_conflict_is_found_from_either_side_and_settled_either_way(case):
    check_conflict(*CONFLICTS[case])


@pytest.mark.parametrize(
    "texts",
    [
        edits(":r1 :title 'Pizza' ; :n 5 .", {":r1": ":r2", "5": "6"}, {":n": ":sum 'abc' ; :n"}),
        edits(RESULTS, {"run:1": "run:2", ":n 0": ":n 1"}, {":n 01": ":n 01 ; :bad true"}),
        edits(BOLTS, {":b1": ":b9"}, {":b1 a": ":b1 :torque 5 ; a"}),
        edits(PUMP, {":p1": ":p2", "first": "second"}, {":mass": ":flow 3 ; :mass"}),
    ],
)
def test_what_may_be_a_replacement_is_not_followed_as_a_rename(texts):
    assert [conflict.kind for conflict in three_way(*uploaded(*texts)).conflicts] == ["deletion"]


def test_an_element_that_both_renamed_and_both_edited_keeps_its_new_name():
    *versions, unchanged = uploaded(":a :mass 1 .", ":b :mass 2 .", ":b :mass 3 .", ":b :mass 1 .")
    assert [merged(*versions, choice) for choice in ("ours", "theirs", "base")] == [*versions[1:], unchanged]


def test_a_rename_onto_a_new_element_of_the_other_side_conflicts():
    versions = uploaded(":a :mass 1 .", ":b :mass 1 .", ":a :mass 1 . :b :mass 2 .")
    assert [(c.kind, c.subject) for c in three_way(*versions).conflicts] == [("value", "<urn:x:b>")]


def test_a_structure_outlasts_an_edit_that_is_rejected_for_using_an_old_name():
    both = "[ owl:intersectionOf ( :Car :W ) ]"
    versions = uploaded(*edits(f"{CAR} :V rdfs:subClassOf {both} .", {":Car": ":Auto"}, {both: ":Car"}))
    assert [conflict.kind for conflict in three_way(*versions).conflicts] == ["deletion"]
    for choice, version in zip(("base", "ours", "theirs"), versions, strict=True):
        assert without_labels(merged(*versions, choice)) == without_labels(version)


def test_two_elements_that_get_one_name_conflict():
    versions = uploaded(*edits(":a :mass 1 . :c :mass 2 .", {":a ": ":b "}, {":c ": ":b "}))
    assert [(c.kind, c.subject) for c in three_way(*versions).conflicts] == [("value", "<urn:x:b>")]


@pytest.mark.parametrize(
    ("texts", "both"),
    [
        (CONFLICTS["a property renamed and used"][1:], MASS.replace(":mass", ":weight") + ":b :weight 2 ."),
        (CONFLICTS["renamed twice"][1:], CAR.replace(":Car", ":Auto") + CAR.replace(":Car", ":Wagen")),
    ],
)
def test_both_gives_new_uses_the_new_name_and_keeps_an_element_under_two(texts, both):
    *versions, expected = uploaded(*texts, both)
    assert without_labels(merged(*versions, "both")) == without_labels(expected)
    names = three_way(*versions).conflicts[0].described()["renamed"]
    assert all(
        f"<{name}>" in "".join(version) for name, version in zip(names.values(), versions, strict=True)
    )


def test_a_conflict_in_a_structure_is_over_the_part_that_both_changed():
    base, ours, theirs = uploaded(*edits(SHAPE, {"1": "2", "'P'": "'Pee'"}, {"1": "3", ":K": ":L"}))
    (conflict,) = three_way(base, ours, theirs).conflicts
    for name, n in (("base", 1), ("ours", 2), ("theirs", 3)):
        (part,) = uploaded(f":S sh:property [ sh:path :p ; sh:minCount {n} ] .")
        (settled,) = uploaded(edits(SHAPE, {"1": str(n), "'P'": "'Pee'", ":K": ":L"})[1])
        assert without_labels(conflict.states[name]) == without_labels(part)
        assert without_labels(merged(base, ours, theirs, name)) == without_labels(settled)


def test_a_conflict_beside_a_shared_node_is_about_one_structure():
    texts = edits(SHARING, {"1": "2"}, {"1": "3", "5": "6"}, {"1": "2", "5": "6"})
    base, ours, theirs, expected = uploaded(*texts)
    (conflict,) = three_way(base, ours, theirs).conflicts
    assert (conflict.subject, len(conflict.states["theirs"])) == ("<urn:x:A>", 2)
    assert theirs.issuperset(conflict.whole_states["theirs"])
    assert without_labels(merged(base, ours, theirs, "ours")) == without_labels(expected)


def test_a_choice_of_a_text_leaves_the_other_languages_alone():
    labels = ("'a'@en", "'b'@en, 'x'@de", "'c'@en, 'y'@fr", "'b'@en, 'x'@de, 'y'@fr")
    *versions, expected = uploaded(*(f":C rdfs:label {some} ." for some in labels))
    assert merged(*versions, "ours") == expected


def test_a_set_that_one_side_split_is_not_extended_by_the_other():
    texts = edits("[] owl:members ( :A :B :C ) .", {":C": ") . [] owl:members ( :C :Z"}, {":C": ":C :Y"})
    assert [conflict.kind for conflict in three_way(*uploaded(*texts)).conflicts] == ["structure"]


def test_one_set_in_two_orders_is_added_once():
    base, ours, theirs = uploaded("", *edits(UNION, {":A :B": ":B :A"}))
    assert merged(base, ours, theirs) == ours


def test_shapes_from_outside_the_model_count():
    shapes, base, ours, theirs = uploaded(AT_MOST_ONE, *given(":z a :Part .", ":z :p 1 .", ":z :p 2 ."))
    sides = InMemory(base), Delta.between(base, ours), Delta.between(base, theirs)
    assert (len(ThreeWay(*sides).conflicts), len(ThreeWay(*sides, InMemory(shapes)).conflicts)) == (0, 1)


class Counted(InMemory):
    read = 0

    def __getattribute__(self, name):
        found = super().__getattribute__(name)
        if name not in ("about", "pointing_at", "holding", "sample"):
            return found

        def counted(*arguments):
            self.read += len(triples := list(found(*arguments)))
            return triples

        return counted


def test_a_merge_reads_no_more_of_a_larger_model():
    changes = (
        {"Car": "Auto", "1 ;": "2 ;", "# {}": ":z :note 'a' ."},
        {"'old'": "'new'", "'P'": "'Pee'", "# {}": ":z :note 'b' ."},
    )
    base, ours, theirs = uploaded(*edits(f"{CAR} {SHAPE} # {{}}", *changes))
    counts = []
    for size in (500, 5_000):
        properties = ("<urn:x:note>", "<http://www.w3.org/2004/02/skos/core#definition>")
        model = Counted(base | {f'<urn:x:e{n}> {p} "{n}"' for n in range(size) for p in properties})
        assert len(ThreeWay(model, Delta.between(base, ours), Delta.between(base, theirs)).conflicts) == 1
        counts.append(model.read)
    assert counts[0] == counts[1]


def test_two_new_members_of_a_large_container_do_not_read_the_others():
    model = Counted({f"<urn:x:box> <urn:x:has> <urn:x:e{n}>" for n in range(5_000)})
    sides = (Delta({f"<urn:x:box> <urn:x:has> <urn:x:{name}>"}) for name in "ab")
    assert ThreeWay(model, *sides).conflicts == []
    assert 0 < model.read < 1_000
