"""Names with steps, working copies, durations, typed parameters and suggestions, on each surface."""

import os
from datetime import datetime, timedelta
from urllib.parse import quote

import pytest

import mms
from mms import errors
from mms.model.times import seconds_in
from mms.settings import read_settings
from tests.support.client import expect, problem, triples
from tests.support.command import Command, name_of

XSD = "http://www.w3.org/2001/XMLSchema#"
MASS = "SELECT ?m { ex:wheel ex:mass ?m }"
SET_MASS = "DELETE WHERE {{ ex:wheel ex:mass ?m }} ; INSERT DATA {{ ex:wheel ex:mass {} }}".format

embedded_only = pytest.mark.parametrize("store_url", [None], scope="module")


@pytest.fixture
def command(server):
    return Command(server)


@pytest.fixture
def python(server, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with mms.connect(server.url) as connected:
        yield connected


@pytest.fixture
def name(command, repo):
    """Its master has had the masses 1, 2 and 3."""
    command("load", name_of(repo), "-", input="@prefix ex: <urn:x:> . ex:wheel ex:mass 1 .")
    for mass in (2, 3):
        command("update", name_of(repo), SET_MASS(mass))
    return name_of(repo)


def mass(command, *target):
    return int(command("query", *target, MASS).split()[1])


def test_steps_name_a_version_on_the_command_line_and_in_python(command, python, name):
    third, second, first, _ = command.json("log", name)
    command("lock", "create", f"{name}~", "a:lock")
    then = second["time"]
    for target, wanted in {
        ":master~1": 2,
        "@master~2": 1,
        "~~": 1,
        "^": 2,
        ":master^0": 3,
        "@a:lock~1": 1,
        f"@{third['id'][:6]}~2": 1,
        f":master@{{{then}}}": 2,
        f"@{{{then}}}~1": 1,
        "@master@{2999-01-01}": 3,
        "@{0 seconds ago}~1": 2,
    }.items():
        assert mass(command, name + target) == wanted, target
    assert command("diff", f"{name}~2", "master~1") == command("diff", f"{name}@{first['id']}", second["id"])
    assert (
        command("diff", name, "HEAD~2")
        == command("diff", name, "~2")
        == command("diff", name, f"{name}~2")
        != ""
    )
    repo = python.repo(name)
    assert repo.commit("master~2").id == repo.create_branch("old", "master~2").head().id == first["id"]
    assert repo.version(f"master@{{{then}}}").select(MASS) == [{"m": 2}]
    repo.branch("old").update("INSERT DATA { ex:axle ex:mass 9 }", base="master~2")
    command("merge", name, "old")
    assert repo.commit("master^2").id == repo.branch("old").head().id
    command("revert", name, "master^2")
    assert command("diff", name, "master~2") == ""
    for target, cause in {
        "~9": "beyond the first",
        "^2": "parent 2",
        "~x": "cannot follow",
        "@{1}": "a date or a time",
        "@{2001-01-01}": "did not exist",
        "@a:lock@{2999-01-01}": "only a branch",
    }.items():
        assert cause in command.fails("log", name + target), target
    assert "not a branch" in command.fails("update", f"{name}:master~1", "CLEAR DEFAULT")
    with pytest.raises(errors.BadId, match="only be read"):
        repo.branch("master~1").update("CLEAR DEFAULT")


def test_steps_name_a_version_over_http(command, repo, name):
    head, second, *_ = repo.json("/branches/master/log")
    then = (
        datetime.fromisoformat(second["time"]).astimezone(datetime.strptime("+0200", "%z").tzinfo).isoformat()
    )
    dated, two = quote(f"master@{{{then}}}"), triples(":wheel :mass 2 .")
    for version in ("branches/master~1", f"branches/{dated}", f"commits/{head['id'][:7]}~1"):
        assert repo.graph(version) == two
        assert repo.json(f"/{version}")["id"] == second["id"]
        assert repo.select(f"SELECT ?m {{ GRAPH <{repo.iri}/{version}> {{ ?s ?p ?m }} }}") == [{"m": "2"}]
    assert repo.graph(f"branches/{repo.branch('b', f'branches/{dated}')}") == two
    assert expect(
        repo.get(f"/diff?from=master@{{{then}}}&to=master~1", headers={"Accept": "application/json"}), 200
    ).json() == {
        "added": [],
        "removed": [],
    }
    for method, path in (("PUT", "/graph"), ("DELETE", ""), ("PATCH", ""), ("PUT", "/protection")):
        assert "only be read" in problem(repo.request(method, f"/branches/master~0{path}"), 400)["detail"]
    assert repo.head() == head["id"]


def test_a_clone_takes_its_past_from_the_commits_and_a_fast_forward_is_sound(command, name, tmp_path):
    then = command.json("log", name)[1]["time"]
    command("push", name, tmp_path / "remote")
    command("clone", tmp_path / "remote", copy := f"{name}-copy")
    assert mass(command, f"{copy}@{{{then}}}") == 2
    assert "is sound" in command("verify", copy)


@embedded_only
def test_commands_find_their_target_in_a_working_copy(command, repo, name, tmp_path, monkeypatch):
    command("branch", "create", name, "dev")
    command("checkout", f"{name}:dev", tmp_path)
    monkeypatch.chdir(tmp_path / "data")
    command("update", SET_MASS(4), "-m", "Four")
    assert [mass(command, *target) for target in ([], ["HEAD~1"], ["master"], [f"{name}~1"])] == [4, 3, 3, 2]
    assert (
        command("query", "-f", "-", input=MASS) == command("query", "dev", "-f", "-", input=MASS) == "m\n4\n"
    )
    for words in (["log"], ["show"], ["export"], ["graphs"], ["blame", "ex:wheel"], ["search", "a", "b"]):
        assert command(*words) == command(words[0], f"{name}:dev", *words[1:])
    assert command("branch", "list") == command("branch", "list", name)
    command("checkout", "HEAD")
    (first := tmp_path / "data/partition-0.jsonl").write_text(
        first.read_text() + '{"subject": "urn:x:a", "predicate": "urn:x:p", "value": "new"}\n'
    )
    assert command.json("diff") == {"added": ['<urn:x:a> <urn:x:p> "new" .'], "removed": []}
    assert [len(side) for side in command.json("diff", "HEAD~1").values()] == [2, 1]
    command("update", "master", "-f", "-", input=command("diff", "master", "--patch"))
    command("commit")
    assert repo.graph("branches/dev") == repo.graph() == triples(":wheel :mass 4 . :a :p 'new' .")

    command("lock", "create", "HEAD~2", "a:old")
    command("lock", "create", "a:new")
    command("branch", "create", "other")
    refs = command("branch", "list"), command("lock", "list")
    for words in (
        "branch delete",
        "lock release",
        "repo delete",
        f"merge {name}:other",
        "checkout acme/x",
        f"push {name}",
    ):
        assert command.run(*words.split()).exit_code in (1, 2), words
    assert command.run("branch", "delete", "other", "dev").exit_code == 1
    assert (command("branch", "list"), command("lock", "list")) == refs
    command("checkout", "a:old")
    assert mass(command) == 3
    assert command("lock", "release", "a:new") == "Released a:new.\n"
    assert f"{name}:other" in command("branch", "delete", "other")

    monkeypatch.setattr(os, "geteuid", lambda: tmp_path.stat().st_uid + 1)
    assert "another user" in command.fails("log")
    monkeypatch.chdir(tmp_path.parent)
    assert "TARGET" in command.fails("log", status=2)


@embedded_only
def test_a_lock_and_a_branch_go_as_they_came(command, python, repo, name):
    def lasts(id_):
        lock = repo.json(f"/locks/{id_}")
        return round(
            (datetime.fromisoformat(lock["expires_at"]) - datetime.fromisoformat(lock["created"]))
            / timedelta(minutes=10)
        )

    command("lock", "create", f"{name}~1", "a:cli", "--ttl", "1h30m")
    python.repo(name).create_lock("python", ttl=timedelta(hours=2))
    expect(repo.create("locks/http", ttl="2d"), 201)
    assert list(map(lasts, ("a:cli", "python", "http"))) == [9, 12, 288]
    for ttl in ("1y", "0", "-1h", "h", "nan"):
        assert "--ttl" in command.fails("lock", "create", name, "x", "--ttl", ttl, status=2)
    for target, id_ in ((f"{name}~1", "a:cli"), (f"{name}@http", "python")):
        assert command("lock", "release", target, id_) == f"Released {id_}.\n"
    assert command("lock", "release", f"{name}@http") == "Released http.\n"
    command("branch", "create", f"{name}:master", "dev")
    command("branch", "delete", f"{name}:master", "dev")
    assert [branch["id"] for branch in repo.json("/branches")] == ["master"]


def test_durations():
    texts = {"90": 90, "1e3": 1000, "90s": 90, "1.5h": 5400, "1h 30m": 5400, "2 weeks": 1209600, "500ms": 0.5}
    assert {text: seconds_in(text) for text in texts} == texts
    for text in ("", "1h30", "1M", "1h-5m", "1..5h"):
        with pytest.raises(errors.BadInput):
            seconds_in(text)


@embedded_only
def test_a_parameter_is_text_unless_it_is_given_as_a_term(command, repo, name):
    terms = {
        "v=9": '"9"',
        "v=a:=b": '"a:=b"',
        "v:=09": f'"09"^^<{XSD}integer>',
        "v:=-1.50": f'"-1.50"^^<{XSD}decimal>',
        "v:=true": f'"true"^^<{XSD}boolean>',
        'v:="x"@en': '"x"@en',
        "v:='''a\n\"} #'''": '"a\\n\\"} #"',
        'v:="5"^^xsd:int': f'"5"^^<{XSD}int>',
        "v:=ex:Pump # a remark": "<urn:x:Pump>",
        "v:=rdf:own": "<urn:own:own>",
    }
    text = "PREFIX rdf: <urn:own:> CLEAR DEFAULT ; INSERT DATA { ex:a ex:p ?v }"
    for parameter, term in terms.items():
        command("update", name, text, "-p", parameter)
        assert repo.graph() == {f"<urn:x:a> <urn:x:p> {term}"}, parameter
    head = repo.head()
    for value in (
        "",
        "word",
        "1, 2",
        "1 } ; CLEAR ALL ; INSERT DATA { ex:a ex:p 1",
        "?x",
        "_:b",
        '"open',
        "<rel>",
    ):
        assert "the parameter v is not one term" in command.fails("update", name, text, "-p", f"v:={value}")
    assert "Did you mean ex:?" in command.fails("update", name, text, "-p", "v:=exx:a")
    assert repo.head() == head


@embedded_only
def test_python_declares_the_prefixes_that_a_text_needs(python, name, monkeypatch):
    master, paths, send = python.repo(name).branch(), [], python.transport.send
    monkeypatch.setattr(python.transport, "send", lambda *a, **k: paths.append(a[1]) or send(*a, **k))
    for text in (
        "PREFIX ex: <urn:y:> ASK { FILTER NOT EXISTS { ex:wheel ?p ?o } }",
        "prefix # ex:a\n : <urn:x:> ASK { :wheel <urn:x:mass> ?o . _:b ?p ?o "
        "FILTER(?o NOT IN ('ex:a', '''\n'ex:b''', \"\\\"ex:c\")) }",
    ):
        assert master.ask(text)
    assert [path.rpartition("/")[2] for path in paths] == ["query", "query"]
    assert master.ask("\ufeffASK{?s ?p ?o.ex:wheel ?p ?o FILTER(?o<4 &&?o>'1'^^xsd:int)}")
    assert len(master.construct("DESCRIBE ex:wheel")) == 1
    master.update("INSERT DATA { ex:a ex:p 1 } ; PREFIX ex: <urn:y:> INSERT DATA { ex:a ex:p 2 }")
    assert master.ask("ASK { <urn:x:a> <urn:x:p> 1 . <urn:y:a> <urn:y:p> 2 }")
    with pytest.raises(errors.BadSparql, match=r"^line 2, column 11: ") as raised:
        master.select("SELECT * {\n ?s ex:p  rdsf:x }", {"s": 1})
    assert raised.value.hint.startswith("Did you mean rdf")


@embedded_only
def test_a_mistake_suggests_the_nearest_name(command, name):
    command("lock", "create", name, "thermal:baseline")
    command("update", name, "INSERT DATA { GRAPH ex:design { ex:a ex:p 1 } GRAPH ex:tests { ex:a ex:p 1 } }")
    id_ = name.partition("/")[2]
    for words, meant in {
        f"log {name[:-1]}": name,
        f"log amce/{id_}@x": name,
        "log amce/other": "acme",
        f"log {name}:mastr~1": f"{name}:master",
        f"log {name}:thermal:baseline": f"{name}@thermal:baseline",
        f"log {name}@baseline": f"{name}@thermal:baseline",
        f"diff {name} Master": f"{name}:master",
        f"merge {name} matser": f"{name}:master",
        f"lock create {name}:mastre x": f"{name}:master",
        f"lock release {name} thermal:baselin": f"{name}@thermal:baseline",
        f"blame {name} exx:wheel": "ex:wheel",
        f"export {name} --graph ex:desing": "urn:x:design",
        f"export {name} --graph exx:design": "ex:design",
    }.items():
        assert f"Did you mean {meant}?" in command.fails(*words.split()), words
    assert f"You may read {name}:master, {name}@thermal:baseline." in command.fails("log", f"{name}:main")
    assert "'release'" in command.fails("lock", "relase", status=2)
    assert "'log'" in command.fails("lgo", status=2)


@embedded_only
def test_head_has_one_meaning_in_a_command(command, name, tmp_path, monkeypatch):
    def masses(*words):
        change = command.json("diff", *words)
        return [[int(line.split('"')[1]) for line in change[side]] for side in ("removed", "added")]

    assert masses(f"{name}~2", "HEAD") == [[1], [3]]
    assert masses(f"{name}:master~2", "~1") == masses(f"{name}~2..HEAD~1") == [[1], [2]]
    command("branch", "create", f"{name}~2", "old")
    command("branch", "create", f"{name}~1", "a..b")
    command("checkout", name, tmp_path)
    monkeypatch.chdir(tmp_path)
    assert masses("HEAD~1", "HEAD") == masses("HEAD~1..HEAD") == masses("a..b") == [[2], [3]]
    assert masses("HEAD~2", "HEAD~1") == masses("~2", "~1") == [[1], [2]]
    assert masses("old", "HEAD") == masses("old..master") == masses("old..") == [[1], [3]]
    assert "TARGET NAME" in command.fails("branch", "create", "topic", "HEAD~1")
    assert "TARGET NAME" in command.fails("lock", "create", "v1", "master")
    assert "TARGET NAME" not in command.fails("branch", "create", "mastr", "topic")

    command("checkout", "HEAD~1")
    assert "mms checkout master" in command.run("status").stderr
    assert masses("old", "HEAD") == [[1], [2]]
    command("cherry-pick", "old", "HEAD")
    assert mass(command, "old") == 2
    command("checkout", "master")
    assert command.run("status").stderr == ""


@embedded_only
def test_times_are_written_alike_everywhere(command, name):
    assert len(command.json("log", name, "--since", "2 weeks ago", "--until", "today")) == 4
    assert command.json("log", name, "--until", "yesterday") == []
    assert [mass(command, f"{name}@{{{time}}}") for time in ("now", "9999-12-31T23:59-09:00")] == [3, 3]
    assert "did not exist" in command.fails("log", f"{name}@{{0001-01-01T00:00+09:00}}")
    assert "2 hours ago" in command.fails("log", f"{name}@{{noon}}")
    read = read_settings(
        {"MMS_SNAPSHOT_GRACE": "1h", "MMS_SWEEP_INTERVAL": "500ms", "MMS_QUERY_TIMEOUT": "2"}
    )
    assert (read.snapshot_grace, read.sweep_interval, read.query_timeout) == (3600, 0.5, 2)
    with pytest.raises(errors.CannotStart, match="MMS_QUERY_MEMORY"):
        read_settings({"MMS_QUERY_MEMORY": "500m"})


@embedded_only
def test_a_pipe_that_brings_nothing_empties_no_model(command, name, tmp_path):
    refusal = command.run("load", name, "-", input="")
    assert (refusal.exit_code, "standard input is empty" in refusal.stderr, mass(command, name)) == (
        1,
        True,
        3,
    )
    (empty := tmp_path / "empty.ttl").touch()
    assert command.json("load", name, empty)["removed"] == 1


@embedded_only
def test_a_slip_is_answered_in_the_commands_own_words(command, name):
    command("lock", "create", name, "power:v1")
    assert "Did you mean power?" in command.run("lock", "release", name, "--namespace", "powr").stderr
    assert "before the command" in command.fails("repo", "list", "--data", "here", status=2)
    assert "v:=" in command.fails("update", name, SET_MASS("?v"), "-p", "v=<b>bold</b>")
