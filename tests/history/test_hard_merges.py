"""Merges that need more than the two deltas, through HTTP and on each store."""

import pytest

from tests.support.client import PREFIXES, canonical, expect, problem, triples
from tests.support.merging import VOCABULARIES

MASS = ":mass a owl:DatatypeProperty . :a :mass 1 ."
NOTES = "".join(f":e{n} :note 'text {n}' ; :tag {n}, 'x' . " for n in range(250))
SHAPE = ":S sh:property [ sh:path :p ; sh:minCount {} ; sh:name '{}' ] .".format
TEXT = ":C skos:definition 'old' ."
AXIOM = "[] owl:annotatedSource :C ; owl:annotatedProperty skos:definition ; owl:annotatedTarget 'old' ."


def merge_of(repo, base, ours, theirs):
    repo.load(VOCABULARIES + base)
    repo.load(VOCABULARIES + theirs, repo.branch("other"))
    repo.load(VOCABULARIES + ours)
    return repo.merge("other")


@pytest.mark.parametrize(
    "texts",
    [
        (":a :mass 1 .", ":b :mass 2 .", ":b :mass 1 .", ":b :mass 2 ."),
        (":a :mass 1.50 .", ":b :mass 1.50 .", ":a :mass 2 .", ":b :mass 2 ."),
        [NOTES + more for more in ("", ":z :tag 1 .", ":z :tag 2 .", ":z :tag 1, 2 .")],
        [f":U owl:unionOf ( {members} ) ." for members in (":A :B", ":B :A", ":A :B :D", ":A :B :D")],
        (SHAPE(1, "P"), SHAPE(2, "P"), SHAPE(1, "Q"), SHAPE(2, "Q")),
    ],
    ids=["both renamed", "one renamed", "several values", "a set", "a shape"],
)
def test_edits_that_agree_are_combined(repo, texts):
    expect(merge_of(repo, *texts[:3]), 201)
    assert canonical(repo.graph()) == canonical(triples(VOCABULARIES + texts[3]))


@pytest.mark.parametrize(
    ("subject", "texts"),
    [
        ("mass", (MASS, MASS.replace(":mass", ":weight"), MASS + ":b :mass 2 .")),
        (
            "C",
            [TEXT + more for more in ("", ":C skos:prefLabel 'Car'@en .", ":C skos:prefLabel 'Auto'@en .")],
        ),
        ("z", [NOTES + more for more in ("", ":z :note 'a' .", ":z :note 'b' .")]),
        ("C", (TEXT, TEXT.replace("old", "new"), TEXT + AXIOM)),
    ],
    ids=["a renamed property", "the vocabulary", "the model's use", "a stale axiom"],
)
def test_edits_that_cannot_both_be_meant_conflict(repo, subject, texts):
    (conflict,) = problem(merge_of(repo, *texts), 409)["conflicts"]
    assert conflict["subject"] == f"urn:x:{subject}"
    expect(repo.merge("other", prefer="theirs"), 201)
    assert canonical(repo.graph()) == canonical(triples(VOCABULARIES + texts[2]))


def test_the_branchs_shapes_say_what_takes_one_value(repo):
    shapes = ":S sh:targetClass :Part ; sh:property [ sh:path :p ; sh:maxCount 1 ] ."
    headers = {"Content-Type": "text/turtle"}
    expect(repo.put("/branches/master/shapes", PREFIXES + VOCABULARIES + shapes, headers=headers), 201)
    reply = merge_of(repo, *(f":a a :Part {more} ." for more in ("", "; :p 1", "; :p 2")))
    assert [conflict["kind"] for conflict in problem(reply, 409)["conflicts"]] == ["value"]
