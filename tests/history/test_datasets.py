"""History and collections through HTTP, on models with named graphs and RDF 1.2."""

from tests.support.client import RepoClient, expect, problem
from tests.support.quads import (
    EVERY_KIND,
    dataset_of,
    folded_quads,
    put_dataset,
    send_dataset,
    without_labels,
)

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


def test_a_diff_and_a_patch_lead_another_branch_to_the_same_dataset(repo):
    put_dataset(repo, MODEL)
    start, before = repo.head(), dataset_of(repo)
    put_dataset(repo, EVERY_KIND)
    after = dataset_of(repo)
    changes = repo.json("/diff", **{"from": start, "to": "master"})
    assert [
        folded_quads("\n".join(changes[side]), "application/n-quads") for side in ("removed", "added")
    ] == [
        before - after,
        after - before,
    ]
    patch = expect(repo.get(f"/commits/{repo.head()}/patch"), 200)
    assert "a-mms-blank" not in patch.text + str(changes)
    repo.branch("other", f"commits/{start}")
    headers = {"Content-Type": patch.headers["Content-Type"]}
    expect(repo.post("/branches/other/update", patch.content, headers=headers), 201)
    assert holds(repo, EVERY_KIND, "other")


def test_a_squash_and_a_rebuild_keep_a_dataset_and_a_squash_can_erase_one(repo):
    def squash(older, newer):
        expect(repo.post("/squash", f"<> mms:srcRef mor-lock:{older} ; mms:dstRef mor-lock:{newer} ."), 200)
        expect(repo.post("/rebuild"), 200)
        assert repo.json("/verify")["ok"]
        return expect(repo.get("/branches/master/pack"), 200).content.partition(b"\n")[0]

    repo.lock("empty", repo.head())
    put_dataset(repo, MODEL)
    put_dataset(repo, EVERY_KIND)
    repo.lock("full", repo.commit("INSERT DATA { :b :p 1 }"))
    content = dataset_of(repo)
    assert (squash("empty", "full"), dataset_of(repo)) == (b"mms-pack 2", content)
    assert repo.ask("ASK { GRAPH ?g { ?part :since <<( :a :is 1 )>> } }")
    expect(repo.delete("/locks/full"), 200, 204)
    put_dataset(repo, ":b :p 1 .")
    repo.lock("plain", repo.head())
    assert squash("empty", "plain") == b"mms-pack 1"


def test_a_collection_merges_the_graphs_of_one_name_and_follows_its_members(client, repo):
    def in_graphs():
        rows = merged.select("SELECT ?g ?o { GRAPH ?g { :wheel :mass ?o } }", repo.name)
        return sorted((row["g"].removeprefix("urn:x:"), row["o"]) for row in rows)

    other, merged = client.new_repo(), RepoClient(f"{client.url}/orgs/acme/collections")
    put_dataset(repo, MODEL)
    put_dataset(other, ":design { :wheel :mass 30, 31 }")
    members = ", ".join(f"<{member.iri}/branches/master>" for member in (repo, other))
    expect(merged.put(f"/{repo.name}", f"<> mms:collects {members} ."), 201)
    assert in_graphs() == [("built", "40"), ("design", "30"), ("design", "31")]
    repo.commit("DROP GRAPH :design ; MOVE :built TO :flown")
    assert in_graphs() == [("design", "30"), ("design", "31"), ("flown", "40")]
    assert dataset_of(merged, repo.name) == dataset_of(repo) | dataset_of(other)
    assert merged.ask("ASK { :wheel :mass 1 {| :tolerance 20 |} }", repo.name)
