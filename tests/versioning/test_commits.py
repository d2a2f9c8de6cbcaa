"""Commits from updates and uploads."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from mms.rdf.terms import literal
from tests.support.client import JSON, canonical, counts, expect, problem, triples

# A staging twin that a job added in mid-test would be counted among the snapshots.
SETTINGS = {"MMS_SWEEP_INTERVAL": 3600}
SPELLINGS = ':s :p "01"^^xsd:int, 1.50, 1.23456789012e0, "1"^^xsd:nonNegativeInteger .'
AWKWARD = '" } ; DROP ALL # \\u0041 \\ \n\r\t é \U0001f680 $graph'


def test_a_commit_answers_with_itself(repo):
    parent = repo.head()
    reply = expect(repo.update("INSERT DATA { :a :p 1, 2 }", headers=JSON, message="Add two"), 201)
    commit = reply.json()
    assert [reply.headers[name] for name in ("ETag", "MMS-Commit")] == [commit["id"]] * 2 == [repo.head()] * 2
    assert reply.headers["Location"] == f"{repo.iri}/commits/{commit['id']}"
    assert (commit["parents"], commit["message"], counts(reply)) == ([parent], "Add two", (2, 0))
    assert repo.json(f"/commits/{commit['id']}") == commit


@pytest.mark.parametrize(
    "text",
    [
        "",
        "INSERT DATA { :a :p 1 }",
        "DELETE DATA { :a :p 2 }",
        "DELETE WHERE { ?s ?p ?o } ; INSERT DATA { :a :p 1 }",
        "DROP DEFAULT ; INSERT DATA { :a :p 1 }",
    ],
)
def test_no_net_change_makes_no_commit(repo, text):
    head = repo.commit("INSERT DATA { :a :p 1 }")
    reply = expect(repo.update(text), 200)
    assert (reply.headers["MMS-Commit"], counts(reply), "Location" in reply.headers) == (head, (0, 0), False)
    assert len(repo.json("/commits")) == 2


def test_a_later_operation_sees_an_earlier_one(repo):
    reply = repo.update(
        "INSERT DATA { :a :p 1 } ; INSERT { ?s :q 2 } WHERE { ?s :p 1 } ; DELETE DATA { :a :p 1 } ;"
    )
    assert (counts(expect(reply, 201)), repo.graph(), len(repo.json("/commits"))) == (
        (1, 0),
        triples(":a :q 2 ."),
        2,
    )


def test_operations_after_a_clear_see_an_empty_model(repo):
    repo.commit("INSERT DATA { :a :p 1 }")
    repo.commit("CLEAR DEFAULT ; INSERT DATA { :b :p 2 } ; INSERT { ?s :q ?o } WHERE { ?s :p ?o }")
    assert repo.graph() == triples(":b :p 2 ; :q 2 .")


@pytest.mark.parametrize(
    "broken",
    ["INSERT DATA { :b :p }", 'INSERT { :b :p ?o } WHERE { :a :p 1 BIND (IRI("a-mms-blank:x") AS ?o) }'],
)
def test_a_good_operation_before_a_broken_one_leaves_no_trace(repo, broken):
    problem(repo.update(f"INSERT DATA {{ :a :p 1 }} ; {broken}"), 400)
    assert counts(expect(repo.update("INSERT DATA { :c :p 3 }"), 201)) == (1, 0)
    assert repo.graph() == triples(":c :p 3 .")


@pytest.mark.parametrize(
    "text",
    [
        "INSERT DATA { GRAPH :g { :a :p 1 } }",
        "WITH :g DELETE { ?s ?p ?o } WHERE { ?s ?p ?o }",
        "DROP GRAPH :g",
        "COPY DEFAULT TO :g",
        "INSERT { ?s ?p ?o } USING :g WHERE { ?s ?p ?o }",
    ],
)
def test_an_update_cannot_name_another_version(repo, text):
    assert problem(repo.update(text.replace(":g", "<../branches/other>")), 400)["code"] == "not-allowed"


def test_an_upload_commits_the_difference_and_a_post_adds(repo):
    repo.load(":a :p 1, 2 .")
    assert counts(repo.load(":a :p 2, 3 .")) == (1, 1)
    assert counts(repo.load(":a :p 3, 4 .", method="POST")) == (1, 0)
    assert repo.graph() == triples(":a :p 2, 3, 4 .")
    assert counts(repo.load(b"")) == (0, 3)


def test_bad_rdf_gets_its_line_and_column_and_changes_nothing(repo):
    head = repo.commit("INSERT DATA { :a :p 1 }")
    body = problem(repo.upload(b"<urn:a> <urn:p> 1 .\n<urn:a> <urn:p> ; ."), 400)
    assert (body["code"], body["line"], body["column"], repo.head()) == ("bad-rdf", 2, 17, head)


def test_concurrent_writers_queue_and_lose_nothing(repo):
    repo.commit("INSERT DATA { :counter :is 0 }")
    increment = (
        "DELETE { :counter :is ?n } INSERT { :counter :is ?m } WHERE { :counter :is ?n BIND (?n + 1 AS ?m) }"
    )
    with ThreadPoolExecutor(16) as pool:
        assert len(set(pool.map(repo.commit, [increment] * 64))) == 64
    assert repo.graph() == triples(":counter :is 64 .")


def test_of_two_updates_with_one_if_match_one_wins(repo):
    head = repo.commit("INSERT DATA { :a :p 0 }")
    with ThreadPoolExecutor(2) as pool:
        replies = pool.map(
            lambda tag, n: repo.update(f"INSERT DATA {{ :a :p {n} }}", headers={"If-Match": tag}),
            [head, f'"{head}"'],
            [1, 2],
        )
        assert sorted(reply.status_code for reply in replies) == [201, 412]
    problem(repo.upload("", headers={"If-Match": head}), 412)
    problem(repo.upload("", headers={"If-Match": ""}), 400)
    assert len(repo.graph()) == 2


def test_a_blank_node_label_means_nothing_beyond_its_request(repo):
    for _ in range(2):
        repo.commit("INSERT DATA { _:b :p 1 }")
    assert len(repo.select("SELECT DISTINCT ?s { ?s :p 1 }")) == 2


def test_an_upload_changes_only_the_blank_nodes_that_differ(repo):
    repo.load(":A :r [ :min 1 ] .")
    assert "Location" not in repo.load(":A :r [ :min 1 ] .").headers
    assert counts(repo.load(":A :r [ :min 1 ] . :B :r [ :min 2 ] .")) == (2, 0)


def test_blank_nodes_that_look_alike_stay_apart(repo):
    assert counts(repo.load(":s :p [ :v 1 ], [ :v 1 ] .")) == (4, 0)
    zeros = f":s :p ({' 0' * 2000} ) ."
    assert (counts(repo.load(zeros)), counts(repo.load(zeros))) == ((4001, 4), (0, 0))


def test_an_update_edits_a_blank_node_in_place_and_the_log_agrees(repo):
    first = repo.commit("INSERT DATA { :s :p [ :v 1 ] }")
    second = repo.commit("DELETE { ?b :v 1 } INSERT { ?b :v 2 } WHERE { :s :p ?b }")
    for n in range(2):
        repo.commit(f"CLEAR DEFAULT ; INSERT DATA {{ :other :p {n} }}")
    assert repo.snapshots(first) == repo.snapshots(second) == []
    for value, commit in enumerate([first, second], 1):
        assert canonical(repo.graph(f"locks/Commit.{commit}")) == canonical(
            triples(f":s :p [ :v {value} ] .")
        )


def test_an_export_goes_back_in_without_a_commit(repo):
    repo.commit("INSERT DATA { :s :p [ :v 1 ; :next [ :v 2.0 ] ], [ :v 1 ] }")
    repo.commit("INSERT { ?b :w [] } WHERE { ?b :v 1 }")
    assert counts(repo.load(repo.get("/branches/master/graph").content)) == (0, 0)


def test_literals_keep_their_spelling_and_their_value(repo):
    repo.load(SPELLINGS)
    assert repo.graph() == triples(repo.get("/branches/master/graph").text) == triples(SPELLINGS)
    assert counts(repo.load(SPELLINGS)) == (0, 0)
    assert [float(row["o"]) for row in repo.select("SELECT ?o { :s :p ?o FILTER (?o > 1.4) }")] == [1.5]


def test_removing_one_spelling_leaves_the_other(repo):
    for text in ("INSERT DATA { :s :p 1 }", "INSERT DATA { :s :p 01 }", "DELETE DATA { :s :p 01 }"):
        repo.commit(text)
    assert repo.graph() == triples(":s :p 1 .")
    assert repo.ask("ASK { :s :p 1 }")


@pytest.mark.parametrize("by_pattern", [True, False])
def test_what_a_query_shows_can_be_deleted(repo, by_pattern):
    loaded = repo.load(SPELLINGS).headers["MMS-Commit"]
    shown = repo.query("SELECT ?o { :s :p ?o }", accept="text/tab-separated-values").text.split()[1:]
    reply = repo.update(
        "DELETE WHERE { :s :p ?o }" if by_pattern else f"DELETE DATA {{ :s :p {', '.join(shown)} }}"
    )
    assert (counts(reply), repo.graph(), repo.ask("ASK { ?s ?p ?o }")) == ((0, 4), set(), False)
    repo.commit("INSERT DATA { :t :p 2 }")
    assert repo.snapshots(loaded) == []
    assert repo.graph(f"locks/Commit.{loaded}") == triples(SPELLINGS)


def test_a_value_that_an_update_moves_keeps_its_spelling(repo):
    repo.load(":a :p 1.50 . :b :p 1.500 .")
    repo.commit("DELETE { ?s :p ?o } INSERT { ?s :q ?o } WHERE { ?s :p ?o }")
    assert repo.graph() == triples(":a :q 1.50 . :b :q 1.500 .")


def test_users_text_stays_text(repo):
    data = r':s :p "\u00e9cafe", "C:\\u0041" .'
    commit = repo.commit(f"INSERT DATA {{ {data} }}", message=AWKWARD)
    assert repo.graph() == triples(data)
    assert {row["o"] for row in repo.select("SELECT ?o { :s :p ?o }")} == {"écafe", "C:\\u0041"}
    assert repo.json("/commits")[0] == repo.json(f"/commits/{commit}")
    assert repo.json("/commits")[0]["message"] == AWKWARD
    expect(repo.put("", f"<> dct:title {literal(AWKWARD)} ."), 200)
    assert repo.json()["title"] == AWKWARD


def test_a_commit_is_acknowledged_even_if_its_reply_fits_no_asked_format(repo):
    reply = repo.update(
        "INSERT DATA { :a :p 1 }", headers={"Accept": "application/rdf+xml"}, message="a\x1bb"
    )
    assert expect(reply, 201).headers["Content-Type"].startswith("text/turtle")


def test_a_message_is_limited(repo):
    form = {"update": "INSERT DATA { <urn:a> <urn:p> 1 }", "message": "x" * 70_000}
    assert "message" in problem(repo.post("/branches/master/update", form), 413)["detail"]


def test_updates_that_read_their_own_edits_recycle_snapshots_too(repo):
    for n in range(6):
        repo.commit(f"INSERT DATA {{ :s{n} :p 1 }} ; INSERT {{ ?s :q 2 }} WHERE {{ ?s :p 1 }}")
    assert (len(repo.graph()), len(repo.snapshots())) == (12, 2)


def test_a_busy_branch_recycles_snapshots_yet_keeps_every_parent_readable(repo):
    commits = [repo.commit(f"INSERT DATA {{ :a :p {n} }}") for n in range(10)]
    assert len(repo.snapshots()) == 2
    for n, commit in enumerate(commits):
        assert len(repo.graph(f"commits/{commit}")) == n + 1
