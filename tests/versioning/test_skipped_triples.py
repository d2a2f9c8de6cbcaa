"""An update whose expression fails still deletes, so every surface says what it left out."""

import json

import pytest

import mms
from mms.errors import SkippedTriplesWarning
from tests.support.client import PREFIXES, counts, expect, triples
from tests.support.command import Command, name_of

MODEL = ":a :v 1 . :b :v 2 ."
FAILING = "DELETE { ?s :v ?o } INSERT { ?s :v ?n } WHERE { ?s :v ?o BIND(?o / 0 AS ?n) }"
SOUND = FAILING.replace("/ 0", "* 3")


@pytest.fixture
def model(repo):
    repo.load(MODEL)
    return repo


def told(reply, status):
    return *counts(expect(reply, status)), reply.headers.get("MMS-Skipped")


def test_a_branch_counts_what_it_left_out(model):
    assert told(model.update(SOUND), 201) == (2, 2, None)
    assert told(model.update(FAILING, dry_run="true"), 200) == (0, 2, "2")
    assert told(model.update(FAILING.removeprefix("DELETE { ?s :v ?o }")), 200) == (0, 0, "2")
    assert told(model.update(FAILING), 201) == (0, 2, "2")


def test_an_update_against_an_older_version_counts_there(model):
    base = model.lock("old", model.head())
    model.commit("INSERT DATA { :c :v 3 }")
    assert told(model.update(FAILING, base=base), 201) == (0, 2, "2")
    assert model.graph() == triples(":c :v 3 .")


def test_a_scratch_counts_what_it_left_out(repo):
    expect(repo.put("/scratches/x"), 201)
    expect(repo.put("/scratches/x/graph", PREFIXES + MODEL), 204)
    assert told(repo.post("/scratches/x/update", PREFIXES + SOUND), 200) == (2, 2, None)
    for query in ("?dry_run=true", ""):
        assert told(repo.post(f"/scratches/x/update{query}", PREFIXES + FAILING), 200) == (0, 2, "2")


@pytest.mark.filterwarnings("error::mms.errors.SkippedTriplesWarning")
def test_the_command_line_warns_and_succeeds(server, model):
    command, name = Command(server), name_of(model)
    assert command.run("update", name, SOUND).stderr == ""
    trial = command.run("update", name, FAILING, "--dry-run")
    assert (trial.exit_code, trial.stdout) == (0, "This would be a commit of +0 -2.\n")
    assert trial.stderr.splitlines()[-1].startswith("Warning: the update would leave out 2 triples")
    done = command.run("update", name, FAILING, "--json")
    assert (done.exit_code, json.loads(done.stdout)["skipped"]) == (0, 2)
    assert done.stderr.startswith("Warning: the update left out 2 triples")


@pytest.mark.filterwarnings("error::mms.errors.SkippedTriplesWarning")
def test_the_client_warns_at_the_callers_line(server, model, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with mms.connect(server.url) as client:
        master = client.repo(name_of(model)).branch()
        assert master.update(PREFIXES + SOUND).skipped == 0
        with pytest.warns(SkippedTriplesWarning, match="left out 2 triples") as warned:
            outcome = master.update(PREFIXES + FAILING)
    assert (outcome.result, outcome.removed, outcome.skipped) == ("commit", 2, 2)
    assert [(found.message.count, found.filename) for found in warned] == [(2, __file__)]


@pytest.mark.parametrize(
    ("template", "where", "skipped"),
    [
        ("?s :w ?n", "?s :v ?o OPTIONAL { ?s :none ?n }", None),
        ("?s :w ?n", "?s :v ?o OPTIONAL { ?s :none ?x BIND(?x / 0 AS ?n) }", None),
        ("?s :w ?n", "{ ?s :v ?o } UNION { ?s :v 1 BIND(2 AS ?n) }", None),
        ("?s :w ?o", "?s :v ?o BIND(?o / 0 AS ?n)", None),
        ("?s :w ?n", "?s :v ?o FILTER EXISTS { BIND(1 / 0 AS ?n) }", None),
        ("?s :w ?n", "?s :v ?o BIND(?o / 0 AS ?n) ?s :v ?n", None),
        ("?s :w ?n", "?s :v ?o BIND(1 / (?o - 1) AS ?n)", "1"),
        ("?s :w ?n ; :x ?n, ?o . ?n :y ?n", "?s :v ?o BIND(IRI(?o) AS ?n)", "6"),
        ("?s :w ?n", "?s :v ?o BIND(?o / 0 AS ?m) BIND(?m AS ?n)", "2"),
        ("?s :w ?n", "?s :v ?o OPTIONAL { ?s :v 2 BIND(1 / 0 AS ?n) }", "1"),
        ("?s :w ?n", "SELECT DISTINCT * { ?s :v ?o BIND(?o / 0 AS ?n) }", "2"),
        ("?s :w ?n", "SELECT ?s (SUM(?s) AS ?n) { ?s :v ?o } GROUP BY ?s", "2"),
        (":a :w ?n", "SELECT ?n { ?s :v ?o } GROUP BY (?o / 0 AS ?n)", "1"),
    ],
)
def test_only_a_failed_expression_counts(model, template, where, skipped):
    reply = model.update(f"INSERT {{ {template} }} WHERE {{ {where} }}", dry_run="true")
    assert told(reply, 200)[2] == skipped


def test_the_operations_of_an_update_add_up(model):
    assert (
        told(model.update(f"INSERT {{ :c :v ?n }} WHERE {{ BIND(1 / 0 AS ?n) }} ; {FAILING}"), 201)[2] == "3"
    )


def test_a_patch_of_a_description_counts_too(repo):
    text = PREFIXES + "INSERT { <> :share ?n } WHERE { BIND(1 / 0 AS ?n) }"
    reply = expect(repo.request("PATCH", "", text, {"Content-Type": "application/sparql-update"}), 200)
    assert reply.headers["MMS-Skipped"] == "1"
