"""Triple terms, annotations and text direction through HTTP."""

import pytest

from tests.support.client import PREFIXES, expect, problem, triples
from tests.support.quads import dataset_of, folded_quads, put_dataset, without_labels

TERMS = [
    "'a'@en--ltr",
    "'a'@en--rtl",
    "'a'@en",
    "'a'@en-x-rtl--rtl",
    "'a\"@en-x-rtl--rtl .'",
    "<<( :a :is 01 )>>",
    "<<( :a :is 1 )>>",
    "<<( :a :is 1.50 )>>",
    "<<( :a :is 1e0 )>>",
    "<<( :a :is '7'^^xsd:int )>>",
    "<<( :a :is '2020-01-01T00:00:00.10+00:00'^^xsd:dateTime )>>",
    "<<( :a :is <<( :b :is 'x )>> y'@he--rtl )>> )>>",
    "<<( :a :is <http://h.example/../a//> )>>",
]


@pytest.mark.parametrize("graph", ["", ":g"])
def test_each_term_is_stored_found_and_deleted_exactly(repo, graph):
    def block(terms):
        return (
            f"{graph and 'GRAPH'} {graph} {{ :s :p {', '.join(terms)} }}"
            if graph
            else f":s :p {', '.join(terms)} ."
        )

    repo.commit(f"INSERT DATA {{ {block(TERMS)} }}")
    for n, term in enumerate(TERMS):
        assert dataset_of(repo) == folded_quads(block(TERMS[n:]))
        assert repo.ask(f"ASK {{ {block([term])} }}")
        repo.commit(f"DELETE DATA {{ {block([term])} }}")
    assert (dataset_of(repo), repo.json("/verify")["ok"]) == (set(), True)


def test_a_bulk_load_keeps_each_term(repo):
    model = f":s :p {', '.join(TERMS)} . " + "".join(f":s{n} :p {n} . " for n in range(1_000))
    put_dataset(repo, model)
    assert dataset_of(repo) == folded_quads(model)
    assert repo.json("/verify")["ok"]


@pytest.mark.parametrize("form", ["'{}'@en--rtl", "<<( :a :is '{}'@en--ltr )>>"])
def test_a_long_literal_may_have_a_direction_or_be_in_a_triple_term(repo, form):
    triple = f":s :p {form.format('x' * 40_000)} ."
    repo.commit(f"INSERT DATA {{ {triple} }}")
    assert repo.graph() == triples(triple)
    repo.commit(f"DELETE DATA {{ {triple} }}")
    assert repo.graph() == set()


def test_annotations_are_queried_and_changed(repo):
    repo.commit("INSERT DATA { :wheel :mass 1.50 {| :tolerance '1'^^xsd:int |} . [] :mass 2 ~ :guess }")
    assert repo.select("SELECT ?m (DATATYPE(?t) AS ?d) { :wheel :mass ?m {| :tolerance ?t |} }") == [
        {"m": "1.5", "d": "http://www.w3.org/2001/XMLSchema#int"}
    ]
    repo.commit("INSERT { ?r :about ?s } WHERE { << ?s :mass 2 ~ ?r >> FILTER isBlank(?s) }")
    expected = ":wheel :mass 1.50 {| :tolerance '1'^^xsd:int |} . _:a :mass 2 ~ :guess . :guess :about _:a ."
    assert without_labels(dataset_of(repo)) == without_labels(folded_quads(expected))


def test_a_triple_is_deleted_with_its_annotations(repo):
    repo.commit("INSERT DATA { :dish :mass 12 {| :tolerance 1 ; :by :ann |} ; :name 'Dish' }")
    repo.commit("DELETE WHERE { :dish :mass 12 ~ ?note {| ?p ?o |} }")
    assert repo.graph() == triples(":dish :name 'Dish' .")


def test_results_give_blank_nodes_and_masked_literals_inside_triple_terms(repo):
    repo.commit("INSERT DATA { :s :p <<( _:b :is '07'^^xsd:int )>> }")
    (row,) = expect(repo.query("SELECT ?o { :s :p ?o }"), 200).json()["results"]["bindings"]
    inner = row["o"]["value"]
    assert (inner["subject"]["type"], inner["object"]["value"]) == ("bnode", "07")
    for accept in ("text/csv", "text/tab-separated-values", "application/sparql-results+xml"):
        assert "a-mms-blank" not in expect(repo.query("SELECT ?o { :s :p ?o }", accept=accept), 200).text
    built = expect(repo.query("CONSTRUCT WHERE { ?s ?p ?o }", accept="text/turtle"), 200)
    assert triples(built.text) == repo.graph()


def test_a_direction_is_no_part_of_the_language(repo):
    repo.commit("INSERT DATA { :s :p 'a'@en-GB--rtl, 'a'@en-GB--ltr, 'a'@en-x-rtl }")
    query = "SELECT ?l ?d { :s :p ?o BIND(LANG(?o) AS ?l) BIND(LANGDIR(?o) AS ?d) } ORDER BY ?l ?d"
    assert [tuple(row.values()) for row in repo.select(query)] == [
        ("en-gb", "ltr"),
        ("en-gb", "rtl"),
        ("en-x-rtl", ""),
    ]
    assert repo.ask("ASK { BIND(STRLANGDIR('a', 'en-GB', 'rtl') AS ?o) :s :p ?o }")
    assert not repo.ask("ASK { BIND(STRLANGDIR('a', 'en', 'rtl') AS ?o) :s :p ?o }")


@pytest.mark.parametrize("triple", ["<> :p 'a'@en--rtl", "<> :p <<( :a :b :c )>>", "GRAPH :g { <> :p 1 }"])
def test_a_description_stays_one_graph_of_rdf_11(repo, triple):
    headers = {"Content-Type": "application/sparql-update"}
    problem(repo.request("PATCH", "", f"{PREFIXES} INSERT DATA {{ {triple} }}", headers), 400)
