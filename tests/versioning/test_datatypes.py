"""Queries and updates see each literal with the datatype that it was committed with."""

import pytest

from tests.support.client import PREFIXES, counts, expect, triples
from tests.support.literals import AWKWARD, check_queried_as_written, queried

SWAP = "DELETE {{ ?s :p ?o }} INSERT {{ ?s :p ?new }} WHERE {{ ?s :p ?o BIND ({} AS ?new) }}"
DELETE_GIVEN = "DELETE { :a :p ?o } WHERE { :given :is ?o }"
INSERT_GIVEN = "INSERT { :a :p ?o } WHERE { :given :is ?o }"
WRAPS_TO_5 = 2**64 + 5


def test_every_kind_of_read_gives_the_datatypes_as_written(repo):
    repo.load(AWKWARD)
    lock = repo.lock("loaded", repo.head())
    repo.commit("DELETE DATA { :count :is '02'^^xsd:int } ; INSERT DATA { [] :is '9'^^xsd:short }")
    expect(repo.put("/scratches/pad"), 201)
    expect(repo.put("/scratches/pad/graph", PREFIXES + AWKWARD), 204)
    for version in lock, "branches/master", "scratches/pad":
        check_queried_as_written(repo, version)
    assert repo.graph(lock) == repo.graph("scratches/pad") == triples(AWKWARD)
    assert triples(repo.query("DESCRIBE :padded", lock).text) == triples(":padded :is 03, '3'^^xsd:long .")
    (row,) = repo.query("SELECT ?o { :alone :is ?o }").json()["results"]["bindings"]
    assert row["o"]["datatype"] == "http://www.w3.org/2001/XMLSchema#unsignedByte"
    assert repo.json("/verify")["ok"]
    assert counts(repo.update("DELETE WHERE { ?s ?p ?o }")) == (0, len(triples(AWKWARD)))
    assert queried(repo) == set()


@pytest.mark.parametrize(
    ("before", "given", "update", "after"),
    [
        ("2, 02, '2'^^xsd:int", "2", DELETE_GIVEN, "'2'^^xsd:int"),
        ("2, '2'^^xsd:int, '02'^^xsd:int", "'2'^^xsd:int", DELETE_GIVEN, "2, '02'^^xsd:int"),
        (f"5, {WRAPS_TO_5}", "5", DELETE_GIVEN, WRAPS_TO_5),
        (WRAPS_TO_5, "5", DELETE_GIVEN, WRAPS_TO_5),
        ("'2'^^xsd:int", "0", "DELETE DATA { :a :p 2 }", "'2'^^xsd:int"),
        ("2, '02'^^xsd:int", "0", "DELETE DATA { :a :p '2'^^xsd:int }", "2"),
        (f"05, {WRAPS_TO_5}", "0", "DELETE DATA { :a :p 5 }", WRAPS_TO_5),
        (
            "'2024-05-01-00:15'^^xsd:date, '2024-05-01+00:00'^^xsd:date",
            "0",
            "DELETE DATA { :a :p '2024-05-01Z'^^xsd:date }",
            "'2024-05-01-00:15'^^xsd:date",
        ),
        ("2", "'2'^^xsd:int", INSERT_GIVEN, "2, '2'^^xsd:int"),
        ("'2'^^xsd:int", "2", INSERT_GIVEN, "2, '2'^^xsd:int"),
        ("02, '2'^^xsd:int", "2, '2'^^xsd:int", INSERT_GIVEN, "02, '2'^^xsd:int"),
        ("02, '02'^^xsd:int, 1.50", "0", SWAP.format("?o"), "02, '02'^^xsd:int, 1.50"),
        (
            "2",
            "'2'^^xsd:int",
            "DELETE { :a :p ?o } INSERT { :a :p ?new } WHERE { :a :p ?o . :given :is ?new }",
            "'2'^^xsd:int",
        ),
        ("2", "0", SWAP.format("STRDT(STR(?o), xsd:nonNegativeInteger)"), "'2'^^xsd:nonNegativeInteger"),
        ("'2'^^xsd:int, 2.5", "0", SWAP.format("xsd:short(?o) * 2"), "4"),
        (
            "2, '2'^^xsd:int",
            "0",
            "DELETE { :a :p ?o } WHERE { :a :p ?o FILTER (DATATYPE(?o) = xsd:integer) }",
            "'2'^^xsd:int",
        ),
        (
            "'2024-01-31T10:00:00.120+00:00'^^xsd:dateTime",
            "0",
            SWAP.format("?o + 'P1M'^^xsd:duration"),
            "'2024-02-29T10:00:00.12Z'^^xsd:dateTime",
        ),
        ("2.5, 37.5e0", "0", SWAP.format("?o * 4"), "10.0, '150'^^xsd:double"),
        ("0", "1e10, '0.10'^^xsd:float", INSERT_GIVEN, "0, 1.0E10, '0.1'^^xsd:float"),
    ],
)
def test_an_edit_touches_only_the_literals_that_it_names(repo, before, given, update, after):
    repo.commit(f"INSERT DATA {{ :a :p {before} . :given :is {given} }}")
    expect(repo.update(update), 200, 201)
    assert repo.graph() == triples(f":a :p {after} . :given :is {given} .")
    assert repo.json("/verify")["ok"]


def test_a_patch_deletes_a_subtype_from_a_description(repo):
    expect(repo.put("", PREFIXES + "<> :seats '4'^^xsd:int ."), 200)
    assert "seats" in repo.get().text
    headers = {"Content-Type": "application/sparql-update"}
    expect(repo.request("PATCH", "", PREFIXES + "DELETE WHERE { <> :seats ?n }", headers), 200)
    assert "seats" not in repo.get().text
