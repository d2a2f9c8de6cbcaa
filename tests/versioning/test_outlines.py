"""A version's summary, and the owners of its blank nodes."""

from tests.support.client import canonical, expect, problem, triples


def test_a_summary_counts_the_triples_of_all_graphs_at_one_commit(repo):
    first = repo.commit("INSERT DATA { :a :p 1 . GRAPH :g { :a :p 1, 2 } }")
    lock = repo.lock("v1", first)
    repo.commit("INSERT DATA { :a :p 3 }")
    endpoint = f"{repo.url}/{lock}/query"
    assert repo.json(f"/{lock}/summary") == {
        "commit": first,
        "triples": 3,
        "in_named_graphs": 2,
        "endpoint": endpoint,
    }
    assert repo.json("/branches/master/summary")["triples"] == 4


def test_owners_are_found_through_a_long_list_and_other_structures_are_left_out(repo):
    members = " ".join(map(str, range(100)))
    wanted = f":a :p [ :kind :k ; :all ( {members} [ :mark :here ] ) ] ."
    expect(repo.upload(f"{wanted} :a :q 1 . :b :p ( {members} ) ."), 200)
    (row,) = repo.select("SELECT ?node { ?node :mark :here }")
    lines = repo.json("/branches/master/owners", subject=f"_:{row['node']}")["triples"]
    assert canonical(line.removesuffix(" .") for line in lines) == canonical(triples(wanted))

    assert repo.json("/branches/master/owners", subject="urn:x:here") == {"triples": []}
    for parameters in ({}, {"subject": "_:b> ?p ?o"}):
        assert "subject" in problem(repo.get("/branches/master/owners", params=parameters), 400)["detail"]
