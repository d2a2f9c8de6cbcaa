"""Merges, blame and history through HTTP, on models with named graphs and RDF 1.2."""

from tests.support.client import expect, problem
from tests.support.quads import dataset_of, folded_quads, put_dataset, send_dataset, without_labels

MODEL = """:wheel :mass 1 {| :tolerance 20 |} . :design { :wheel :mass 30 } :built { :wheel :mass 40 }
    _:part :count 50 . :ann :says <<( _:part :count 60 )>> . _:view { :hub :mass 70 . :axle :mass 80 }"""


def edited(**numbers):
    """`n20=21` writes 21 for 20."""
    text = MODEL
    for old, new in numbers.items():
        text = text.replace(f" {old[1:]} ", f" {new} ")
    return text


def holds(repo, text, branch="master"):
    return without_labels(dataset_of(repo, f"branches/{branch}")) == without_labels(folded_quads(text))


def test_uploads_merge_graph_by_graph_and_structure_by_structure(repo):
    put_dataset(repo, MODEL)
    put_dataset(repo, edited(n30=31, n70=71), f"branches/{repo.branch('other')}")
    put_dataset(repo, edited(n20=21, n40=41, n60=61))
    ours = repo.head()
    expect(repo.merge("other"), 201)
    assert holds(repo, edited(n20=21, n30=31, n40=41, n60=61, n70=71))
    expect(repo.post("/branches/master/revert", params={"commit": ours}), 201)
    assert holds(repo, edited(n30=31, n70=71))
    expect(repo.post("/branches/other/cherry-pick", params={"commit": ours}), 201)
    assert holds(repo, edited(n20=21, n30=31, n40=41, n60=61, n70=71), "other")
    assert repo.json("/verify")["ok"]


def test_conflicts_say_in_which_graph_they_are(repo):
    put_dataset(repo, MODEL)
    put_dataset(repo, theirs := edited(n20=22, n30=32), f"branches/{repo.branch('other')}")
    put_dataset(repo, edited(n20=21, n30=31))
    refusal = repo.merge("other")
    assert "a-mms-blank" not in refusal.text
    assert [
        (c["kind"], c["subject"], c["predicate"], c.get("graph")) for c in problem(refusal, 409)["conflicts"]
    ] == [
        ("structure", "urn:x:wheel", "urn:x:mass", None),
        ("value", "urn:x:wheel", "urn:x:mass", "urn:x:design"),
    ]
    expect(repo.merge("other", prefer="theirs"), 201)
    assert holds(repo, theirs)


def test_a_structure_that_an_update_changes_in_place_is_read_whole(repo):
    put_dataset(repo, MODEL)
    change = """DELETE WHERE { ?s :count 50 } ;
        DELETE { GRAPH ?g { :hub :mass 70 } } WHERE { GRAPH ?g { :hub :mass 70 } }"""
    repo.commit(change, repo.branch("other"))
    put_dataset(repo, ours := edited(n60=61, n80=81))
    assert [conflict["kind"] for conflict in problem(repo.merge("other"), 409)["conflicts"]] == [
        "structure"
    ] * 2
    expect(repo.merge("other", prefer="ours"), 201)
    assert holds(repo, ours)


def test_an_upload_against_an_older_commit_keeps_what_came_between(repo):
    put_dataset(repo, MODEL)
    base = repo.lock("base", repo.head())
    put_dataset(repo, edited(n20=21, n30=31))
    problem(send_dataset(repo, edited(n20=22), base=base), 409)
    put_dataset(repo, edited(n40=41, n70=71), base=base)
    assert holds(repo, edited(n20=21, n30=31, n40=41, n70=71))


def test_blame_and_history_give_an_elements_quads_from_all_graphs(repo):
    def blamed(name):
        found = repo.json("/branches/master/blame", subject=f"urn:x:{name}")
        return without_labels(
            folded_quads("\n".join(line["triple"] for line in found), "application/n-quads")
        )

    put_dataset(repo, MODEL + "_:view :by :bob .")
    first = repo.head()
    second = repo.commit(
        "DELETE DATA { GRAPH :built { :wheel :mass 40 } } ; INSERT DATA { GRAPH :old { :wheel :a :b } }"
    )
    for name, text in {
        "wheel": ":wheel :mass 1 . :design { :wheel :mass 30 } :old { :wheel :a :b }",
        "ann": "_:part :count 50 . :ann :says <<( _:part :count 60 )>> .",
        "hub": "_:view { :hub :mass 70 }",
    }.items():
        assert blamed(name) == without_labels(folded_quads(text))
    history = repo.json("/branches/master/history", subject="urn:x:wheel")
    assert [touch["id"] for touch in history] == [second, first]
    assert history[0]["changes"]["added"] == ["<urn:x:wheel> <urn:x:a> <urn:x:b> <urn:x:old> ."]
