"""The readable diff through HTTP, the client and the command."""

import json
import re

import pytest

import mms
from tests.support.client import JSON, counts, expect, problem
from tests.support.command import Command, name_of
from tests.support.server import wait_until

SETTINGS = {"MMS_SNAPSHOT_GRACE": 0}

LABEL = "<http://www.w3.org/2000/01/rdf-schema#label>"
FILLER = " ".join(f":filler :n {n} ." for n in range(30))
SET_MIN = "DELETE {{ ?r :min ?old }} INSERT {{ ?r :min {} }} WHERE {{ ?r :on :p ; :min ?old }}".format
TEXT = '1 element changed (+1 -1 triples)\n\n:C  "Car"\n    :is [ :on :p ; … ]\n-     :min 1\n+     :min 2\n'


@pytest.fixture
def start(repo):
    model = f":C {LABEL} 'Car' ; :is [ :on :p ; :min 1 ], [ :on :q ; :min 1 ] . {FILLER}"
    return repo.load(model).headers["MMS-Commit"]


def test_each_form_is_had_by_a_parameter_and_markdown_by_accept(server, repo, start):
    end = repo.commit(SET_MIN(2))
    diff = mms.connect(server.url).repo(name_of(repo)).readable_diff(start, end)
    assert str(diff) == TEXT
    for path in (f"/commits/{end}/patch?", f"/diff?from={start}&to=master&"):
        assert repo.get(f"{path}readable=text", headers=JSON).text == TEXT
        assert repo.get(f"{path}readable=json&limit=1").json()["summary"]["beyond_limit"] == 1
        for reply in (
            repo.get(f"{path}readable=markdown"),
            repo.get(path, headers={"Accept": "text/markdown"}),
        ):
            assert (reply.text, counts(reply)) == (diff.markdown(), (1, 1))
            headers = [reply.headers.get(name) for name in ("Content-Type", "MMS-Commit", "Vary", "ETag")]
            assert headers == ["text/markdown; charset=utf-8", end, "Accept", None]
        assert repo.get(path, headers=JSON).json().keys() == {"added", "removed"}
        assert all(repo.get(path, headers={"Accept": a}).text[:4] == "TX ." for a in ("*/*", "text/*", None))
        assert "json, markdown or text" in problem(repo.get(f"{path}readable=yes"), 400)["detail"]
        assert problem(repo.get(f"{path}limit=1"), 400)["parameters"] == ["limit"]


def test_an_old_commit_is_shown_as_it_was_then_and_gets_no_snapshot(repo, start):
    path = f"/commits/{(end := repo.commit(SET_MIN(2)))}/patch?readable=text"
    repo.commit(f"DELETE WHERE {{ ?s {LABEL} ?o }} ; DELETE WHERE {{ ?s :on ?o }}")
    repo.commit(f"INSERT DATA {{ :C {LABEL} 'Later' }}")
    expect(repo.post("/rebuild"), 200)
    wait_until(lambda: not (repo.snapshots(start) or repo.snapshots(end)))
    assert (repo.get(path).text, repo.snapshots(start), repo.snapshots(end)) == (TEXT, [], [])
    expect(repo.put("/archive"), 200)
    assert repo.get(path).text == TEXT


def test_a_dry_run_and_an_elements_history_have_it_too(repo, start):
    assert repo.update(SET_MIN(2), dry_run="true", readable="text").json()["readable"] == TEXT
    repo.commit(SET_MIN(2), repo.branch("other"))
    assert repo.merge("other", dry_run="true", readable="text").json()["readable"] == TEXT
    for refusal in (repo.update(SET_MIN(2), readable="text"), repo.merge("other", readable="text")):
        assert "only with dry_run" in problem(refusal, 400)["detail"]
    assert repo.head() == start
    history = repo.json("/branches/other/history", subject="urn:x:C", readable="text")
    assert [history[0]["readable"], history[1]["readable"][:15]] == [TEXT, "1 element added"]


def test_a_conflict_has_no_label_that_only_the_parent_of_its_source_has(repo):
    model = f":T_001 {LABEL} '{{}}' . :a :p {{}} .".format
    repo.load(model("Open", 0))
    repo.load(model("Secret", 0), repo.branch("other"))
    picked = repo.load(model("Secret", ":T_001"), "other").headers["MMS-Commit"]
    repo.load(model("Open", 1))
    refusal = repo.post("/branches/master/cherry-pick", params={"commit": picked})
    (conflict,) = problem(refusal, 409)["conflicts"]
    assert conflict["readable"]["theirs"]["labels"] == {"<urn:x:T_001>": "Open"}
    assert "Secret" not in refusal.text


def test_the_command_has_each_format(server, repo, start):
    command, name = Command(server), name_of(repo)
    tried = command.run("update", name, SET_MIN(2), "--dry-run")
    assert (tried.stderr, tried.stdout) == (f"{TEXT}\n", "This would be a commit of +1 -1.\n")
    assert "readable" not in command.json("update", name, SET_MIN(2))
    assert command("show", name, "--format", "markdown").startswith("**1 element changed")
    assert json.loads(command("show", name, "--format", "readable-json"))["elements"][0]["label"] == "Car"
    exact = command.json("diff", f"{name}@{start}", "master")
    triples = command("diff", f"{name}@{start}", "master", "--format", "triples")
    assert triples == f"- {exact['removed'][0]}\n+ {exact['added'][0]}\n"
    assert "leaves out 1 more change." in command("show", name, "--limit", 1)
    assert "either" in command.fails("show", name, "--json", "--format", "markdown", status=2)


def test_one_cardinality_in_gist_takes_at_most_ten_lines(server, repo, test_data):
    command, name = Command(server), name_of(repo)
    gist = (test_data / "gist/gistCore-v14.0.0.ttl").read_text()
    deepest = max(re.finditer(r'(\t+)owl:\w*[cC]ardinality "(\d)"', gist), key=lambda found: len(found[1]))
    first = repo.load(gist.encode()).headers["MMS-Commit"]
    repo.load(f"{gist[: deepest.start(2)]}7{gist[deepest.end(2) :]}".encode())
    uploaded = command("diff", f"{name}@{first}", "master")
    seven, eight = (f"'{n}'^^xsd:nonNegativeInteger" for n in (7, 8))
    command(
        "update", name, f"DELETE {{ ?r ?p {seven} }} INSERT {{ ?r ?p {eight} }} WHERE {{ ?r ?p {seven} }}"
    )
    for text, added in ((uploaded, '"7"'), (command("show", name), '"8"')):
        lines = text.splitlines()
        assert (len(lines) <= 10, "owl:onProperty" in lines[-3], added in lines[-1]) == (True, True, True), (
            text
        )
