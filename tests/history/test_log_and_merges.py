"""Log, diff, patch, history, blame, merges and writes against an older version."""

import codecs
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.client import JSON, canonical, counts, expect, problem, triples
from tests.support.server import Server, wait_until

SETTINGS = {"MMS_SWEEP_INTERVAL": 0.5}
PATCH = {"Content-Type": "application/rdf-patch"}
SET_MASS = "DELETE WHERE {{ :wheel :mass ?m }} ; INSERT DATA {{ :wheel :mass {} }}".format
GIST = "https://w3id.org/semanticarts/ns/ontology/gist/"


def lines(turtle):
    return sorted(f"{triple} ." for triple in triples(turtle))


def ids(commits):
    return [commit["id"] for commit in commits]


@pytest.fixture
def forked(repo):
    """Two masses for the wheel, and a further change on the other branch."""
    repo.commit("INSERT DATA { :wheel :mass 1 }")
    repo.commit(SET_MASS(3) + "; INSERT DATA { :axle :mass 9 }", repo.branch("other"))
    repo.commit(SET_MASS(2))
    return repo


def test_the_log_follows_both_parents_and_pages(forked):
    made = expect(forked.merge("other", prefer="ours"), 201).json()
    log = forked.json("/branches/master/log")
    assert ids(log)[:3] == [made["id"], *made["parents"]]
    assert (len(log), made["message"]) == (5, "Merge other into master")
    paged, url = [], f"{forked.url}/branches/master/log?limit=2"
    while url:
        reply = expect(forked.get(url.removeprefix(forked.url)), 200)
        paged, url = paged + reply.json(), reply.links.get("next", {}).get("url")
    assert paged == log
    assert (
        forked.json("/branches/master/log", since=log[2]["time"], until=log[1]["time"], author="root")
        == log[1:3]
    )
    assert forked.json("/branches/master/log", until=log[0]["time"][:10]) == log
    assert forked.json("/branches/master/log", author="other") == []
    assert "since" in problem(forked.get("/branches/master/log?since=teatime"), 400)["detail"]


def test_a_diff_needs_no_snapshot_and_applies_as_a_patch(forked):
    forked.commit("INSERT DATA { :wheel :spokes ( 01 'a\\nb' ) }", "other")
    before = forked.snapshots()
    root = forked.json("/branches/master/log")[-1]["id"]
    assert forked.json("/diff", **{"from": root[:8], "to": "master"}) == {
        "added": lines(":wheel :mass 2 ."),
        "removed": [],
    }
    patch = expect(forked.get("/diff?from=master&to=branches/other"), 200)
    assert patch.headers["Content-Type"] == "application/rdf-patch"
    assert {found["commit"] for found in forked.snapshots()} <= {found["commit"] for found in before}
    applied = expect(forked.post("/branches/master/update", patch.content, headers=PATCH), 201)
    assert (counts(applied), forked.graph()) == (counts(patch), forked.graph("branches/other"))
    assert forked.get(f"/commits/{forked.head()}/patch").content == patch.content


def through_jena(patch):
    """Jena keeps a label that is in brackets, and drops the first letter of one that is not."""
    return re.sub(r"(?m)(?:(?<=^[AD] )|(?<=> ))_:.(\w+)", r"<_:\1>", patch).replace("TC .", "Z .\nTC .\nZ .")


def test_a_patch_applies_after_jena_has_read_and_written_it(repo):
    repo.commit("INSERT DATA { :wheel :size [ :value 5 ; :note 'a _:b .' ] }")
    change = "DELETE { ?n :value 5 } INSERT { ?n :value [ :of ?n ] } WHERE { ?n :value 5 }"
    repo.commit(change, repo.branch("other"))
    path, wanted = "/diff?from=master&to=other", repo.graph("branches/other")
    patch, plain = repo.get(path).text, repo.get(path, headers={"Accept": "text/plain"}).text
    assert set(re.findall(r"<(_:\w+)>", patch)) == set(re.findall(r"_:b\w+", " ".join(wanted)))
    assert [row[2:] for row in plain.splitlines() if row[0] == "A"] == repo.json(path)["added"]
    for number, text in enumerate([through_jena(patch), plain, through_jena(plain)]):
        branch = repo.branch(f"copy{number}")
        expect(repo.post(f"/branches/{branch}/update", text, headers=PATCH), 201)
        assert repo.graph(f"branches/{branch}") == wanted


def test_a_name_that_is_unknown_or_ambiguous_is_refused(repo):
    repo.lock("master", repo.head())
    assert "branches/master or locks/master" in problem(repo.get("/diff?from=master&to=master"), 400)["hint"]
    problem(repo.get("/diff?from=nothing&to=locks/master"), 404)
    assert "to" in problem(repo.get("/diff?from=locks/master"), 400)["detail"]


PLAIN_PATCH = """H id <uuid:0686c69d-8f89-4496-acb5-744f0157a8db> .
TX .
PA "x" "urn:x:" .
A <urn:x:a> <urn:x:p> <_:new> .
A _:new <urn:x:p> "é" .  # a comment
A <urn:x:a> <urn:x:q> 1 .
D <urn:x:a> <urn:x:q> 1 .
D <urn:x:a> <urn:x:absent> 1 .
TC .

TX .
A <urn:x:aborted> <urn:x:p> 1 .
TA .
"""


@pytest.mark.parametrize(
    "saved",
    [
        PLAIN_PATCH.encode(),
        codecs.BOM_UTF8 + PLAIN_PATCH.replace("\n", "\r\n").encode(),
        PLAIN_PATCH.replace("\n", " \r").strip().encode("utf-16"),
    ],
)
def test_a_patch_reads_the_same_however_it_was_saved(repo, saved):
    expect(repo.post("/branches/master/update", saved, headers=PATCH), 201)
    assert canonical(repo.graph()) == canonical(triples(":a :p [ :p 'é' ] ."))


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("TX .\nA <urn:a> <urn:p> 1 .\n", 1),
        ("A <urn:a> <urn:p> 1 .\n\nA <urn:a> <urn:p> 2 'no graph' .\n", 3),
        ("A <urn:a> <urn:p> 1 .\nINSERT DATA {}\n", 2),
        ("A <urn:a> <urn:p> 1 .\nD _:x <urn:p> 1 .\n", 2),
        ("A <urn:a> <urn:p> 1 .\nA <a-mms-blank:x> <urn:p> 1 .\n", 2),
        ("A <urn:a> <urn:p> 1 .\nA <urn:a> <urn:p>", 2),
        ("TC .\n", 1),
    ],
)
def test_a_bad_patch_names_its_line_and_changes_nothing(repo, text, line):
    assert problem(repo.post("/branches/master/update", text, headers=PATCH), 400)["line"] == line
    assert repo.graph() == set()


def test_history_and_blame_see_through_merges_and_into_blank_nodes(client, repo):
    first = repo.commit("INSERT DATA { :wheel :mass 1 ; :size [ :value 5 ] }")
    inner = repo.commit("INSERT { ?size :unit :cm } WHERE { :wheel :size ?size }", repo.branch("other"))
    repo.commit("INSERT DATA { :axle :holds :wheel }")
    expect(repo.merge("other"), 201)
    last = repo.commit(SET_MASS(2))
    for _ in ("perhaps before the index", "with it"):
        history = repo.json("/branches/master/history", subject="urn:x:wheel")
        assert ids(history) == [last, inner, first]
        assert history[0]["changes"] == {
            "added": lines(":wheel :mass 2 ."),
            "removed": lines(":wheel :mass 1 ."),
        }
        blame = repo.json("/branches/master/blame", subject="<urn:x:wheel>")
        origins = {row["triple"].split()[1][7:-1]: row["commit"] for row in blame}
        assert origins == {"mass": last, "size": first, "value": first, "unit": inner}
        record = f"/nameservice/acme/{repo.name}:master"
        wait_until(
            lambda record=record: (client.json(record)["index"] or {}).get("history", {}).get("id") == last
        )
    assert ids(repo.json("/branches/master/history", subject="urn:x:wheel", after=last, limit=1)) == [inner]
    problem(repo.get("/branches/master/blame?subject=wheel"), 400)


def test_a_squash_keeps_history_and_merges_sound(client, forked):
    older = forked.lock("older", forked.head())
    forked.commit("INSERT DATA { :hub :p 1 }")
    newer = forked.commit("INSERT DATA { :rim :p 1 }")
    forked.lock("newer", newer)
    expect(forked.merge("master", "other", prefer="ours"), 201)
    wait_until(
        lambda: (
            (record := client.json(f"/nameservice/acme/{forked.name}:other"))["index_t"] == record["commit_t"]
        )
    )
    expect(forked.post("/squash", f"<> mms:srcRef <{forked.iri}/{older}> ; mms:dstRef mor-lock:newer ."), 200)
    assert [row["commit"] for row in forked.json("/branches/other/blame", subject="urn:x:hub")] == [newer]
    assert forked.json("/verify") == {"ok": True, "problems": []}


def test_a_merge_moves_forward_or_does_nothing_where_it_can(repo):
    theirs = repo.commit("INSERT DATA { :a :p 1 }", repo.branch("other"))
    forward = expect(repo.merge("other"), 200)
    assert (forward.json()["result"], counts(forward), repo.head()) == ("fast-forward", (1, 0), theirs)
    repo.commit("INSERT DATA { :a :p 2 }")
    assert expect(repo.merge("other"), 200).json()["result"] == "unchanged"
    assert repo.graph() == triples(":a :p 1, 2 .")
    problem(repo.merge("other", headers={"If-Match": theirs}), 412)


def test_a_conflict_is_reported_and_settled_by_its_id(forked):
    head = forked.head()
    (conflict,) = problem(forked.merge("other"), 409)["conflicts"]
    assert conflict | {"id": None, "readable": None} == {
        "id": None,
        "readable": None,
        "kind": "value",
        "subject": "urn:x:wheel",
        "predicate": "urn:x:mass",
        **{side: lines(f":wheel :mass {n} .") for n, side in enumerate(("base", "ours", "theirs"), 1)},
    }
    body = {"resolutions": {conflict["id"]: "theirs"}}
    dry = expect(forked.merge("other", json=body, dry_run="true"), 200).json()
    assert (dry["result"], dry["changes"]["removed"], forked.head()) == ("merge", conflict["ours"], head)
    problem(forked.merge("other", json={"resolutions": {"stale": "ours"}}), 409)
    problem(forked.merge("other", json={"resolutions": {conflict["id"]: "mine"}}), 400)
    problem(forked.merge("other", dry_run="maybe"), 400)
    made = expect(forked.merge("other", json=body, message="Heavier"), 201).json()
    assert (made["parents"], made["message"]) == ([head, forked.head("other")], "Heavier")
    assert forked.graph() == triples(":wheel :mass 3 . :axle :mass 9 .")


def test_a_merge_that_changes_nothing_is_still_recorded(repo):
    repo.commit("INSERT DATA { :a :p 1 }", repo.branch("other"))
    repo.commit("INSERT DATA { :a :p 1 }")
    assert counts(expect(repo.merge("other"), 201)) == (0, 0)
    repo.commit("DELETE DATA { :a :p 1 }")
    expect(repo.merge("other"), 200)
    assert repo.graph() == set()


def test_revert_and_cherry_pick_carry_one_commit(forked):
    picked = forked.commit("INSERT DATA { :hub :parts ( 1 2 ) }", "other", message="A hub")
    made = expect(forked.post("/branches/master/cherry-pick", params={"commit": picked}), 201).json()
    assert (made["message"], len(made["parents"]), made["added"]) == ("A hub", 1, 5)
    expect(forked.post("/branches/master/cherry-pick", params={"commit": picked}), 200)
    last = forked.commit(SET_MASS(4))
    undone = expect(forked.post("/branches/master/revert", params={"commit": made["id"]}), 201).json()
    assert (undone["message"], forked.graph()) == (
        f"Revert {made['id'][:8]}: A hub",
        triples(":wheel :mass 4 ."),
    )
    forked.commit(SET_MASS(5))
    assert problem(forked.post("/branches/master/revert", params={"commit": last}), 409)["conflicts"]


def test_a_write_against_an_older_commit_keeps_what_came_between(repo):
    base = repo.commit("INSERT DATA { :wheel :mass 1 . :axle :mass 1 }")
    repo.commit(SET_MASS(2) + "; INSERT DATA { :hub :mass 1 }")
    repo.commit("INSERT { ?s :checked true } WHERE { ?s :mass 1 }", base=base)
    assert repo.select("SELECT ?s { ?s :checked true } ORDER BY ?s") == [
        {"s": "urn:x:axle"},
        {"s": "urn:x:wheel"},
    ]
    assert counts(repo.load(":wheel :mass 1 . :axle :mass 7 .", base=base)) == (1, 1)
    assert problem(repo.update(SET_MASS(3), base=base), 409)["code"] == "merge-conflict"
    repo.commit(SET_MASS(3), base=base, prefer="theirs")
    assert triples(":wheel :mass 3 . :axle :mass 7 . :hub :mass 1 .") < repo.graph()


def test_a_base_must_be_locked_or_in_its_grace_period(store_url, tmp_path):
    with Server(tmp_path, store_url, MMS_SNAPSHOT_GRACE=0) as server:
        repo = server.client().new_repo()
        base = repo.commit("INSERT DATA { :a :p 1 }")
        repo.commit("INSERT DATA { :a :p 2 }")
        assert problem(repo.update("INSERT DATA { :a :p 3 }", base=base), 410)["code"] == "snapshot-expired"
        repo.lock("held", base)
        repo.commit("INSERT DATA { :a :p 3 }", base=base)


def test_merges_queue_with_other_writers(repo):
    branches = [repo.branch(f"b{n}") for n in range(4)]

    def work(branch):
        for n in range(3):
            repo.commit(f"INSERT DATA {{ :{branch} :p {n} }}", branch)
            repo.commit(f"INSERT DATA {{ :{branch} :q {n} }}")
            expect(repo.merge(branch), 201)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, branches))
    assert (len(repo.graph()), repo.json("/verify")["ok"]) == (24, True)


def test_uploads_of_gist_merge_by_meaning(repo, test_data):
    text = next((test_data / "gist").glob("*13*")).read_text(encoding="utf-8")
    repo.load(text.encode())
    restriction = "owl:onProperty gist:hasMagnitude"

    def edited(branch, *edits):
        result = text
        for old, new, last in edits:
            assert old in result
            result = new.join(result.rsplit(old, 1) if last else result.split(old, 1))
        assert sum(counts(repo.load(result.encode(), repo.branch(branch)))) > 0
        return result

    first = (restriction, "owl:onProperty gist:ours", False)
    last = (restriction, "owl:onProperty gist:hasB", True)
    edited("a", first)
    edited("b", last)
    edited("rival", (restriction, "owl:onProperty gist:hasC", False))
    both = edited("both", first, last)
    (conflict,) = problem(repo.merge("rival", "a"), 409)["conflicts"]
    assert (conflict["kind"], conflict["subject"].startswith(GIST)) == ("structure", True)
    assert ["/ours>" in "".join(conflict[side]) for side in ("base", "ours", "theirs")] == [
        False,
        True,
        False,
    ]
    expect(repo.merge("b", "a"), 201)
    assert expect(repo.upload(both.encode(), "a", headers=JSON), 200).json()["id"] is None
