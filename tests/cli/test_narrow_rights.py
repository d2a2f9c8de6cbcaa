"""Someone who may read one lock, or one branch, and nothing else."""

import pytest

import mms
from mms import errors
from tests.support.client import problem
from tests.support.command import Command
from tests.support.tokens import SECRET, bearer, grant, signed_in

SETTINGS = {"JWT_SECRET": SECRET}
PATH, NAME = "/orgs/acme/repos/probe", "acme/probe"
READERS = {"ann": f"{NAME}@app:v1", "bob": f"{NAME}:dev"}


def token(user):
    return bearer(user)["Authorization"].split()[1]


@pytest.fixture(scope="module")
def store_url():
    return None


@pytest.fixture(scope="module", autouse=True)
def probe(server):
    root = signed_in(server, "root")
    root.new_repo("secret")
    repo = root.new_repo("probe")
    repo.load(":a :p 1 .")
    repo.lock("app:v1", repo.commit("INSERT DATA { :a :q 2 }"))
    repo.branch("dev")
    repo.lock("hidden-lock", repo.commit("INSERT DATA { :a :secret 3 }"))
    repo.branch("hidden")
    grant(root, "m-user:ann", "ReadLock", f"{PATH}/locks/app:v1")
    grant(root, "m-user:bob", "ReadBranch", f"{PATH}/branches/dev")
    grant(root, "m-user:cy", "WriteBranch", f"{PATH}/branches/dev")
    grant(root, "m-user:di", "ReadRepo", PATH)
    return repo


@pytest.mark.parametrize(("user", "target"), READERS.items())
def test_the_command_line_and_python_read_it(server, user, target, tmp_path, monkeypatch):
    command = Command(server, MMS_TOKEN=token(user))
    id_, kind = target[len(NAME) + 1 :], "lock" if "@" in target else "branch"
    assert command("query", target, "ASK { :a :q ?v }", "-p", "v:=2") == "true\n"
    assert ":q 2" in command("export", target)
    assert f"{id_})" in command("log", target)
    assert command("graphs", target) == ""
    assert command("blame", target, ":a").count("\n") == len(command.json("history", target, ":a")) == 2
    assert ":q 2" in command("history", target, ":a")
    assert [ref["id"] for ref in command.json(kind, "list", NAME)] == [id_]
    assert command("repo", "list").split() == [target]
    shown = command.run("show", target)
    assert (shown.exit_code, "Author  root" in shown.stdout, "left out" in shown.stderr) == (0, True, True)
    assert command.json("show", target)["changes"] is None
    for start in ("ac", target[: len(NAME) + 1]):
        words = {"_MMS_COMPLETE": "bash_complete", "COMP_WORDS": f"mms log {start}", "COMP_CWORD": "2"}
        assert Command(server, MMS_TOKEN=token(user), **words)() == f"plain,{target}\n"
    command("checkout", target, tmp_path)
    monkeypatch.chdir(tmp_path)
    assert command("export") == command("export", target)
    assert f"You may read {target}." in command.fails("log", NAME)
    assert "earlier commit" in command.fails("export", f"{target}~1")
    for words in (["diff", target, "master"], ["lock", "create", "mine"], ["update", "CLEAR ALL"]):
        assert "permission" in command.fails(*words)
    monkeypatch.setenv("no_proxy", "*")
    with mms.connect(server.url, token(user)) as client:
        version = client.version(target)
        assert (len(version.graph()), len(version.dataset()), version.head().added) == (2, 2, 1)
        with pytest.raises(errors.Forbidden):
            client.version(f"{target}~1").graph()


@pytest.mark.parametrize("user", [*READERS, "cy", "nobody"])
def test_a_refusal_is_the_same_for_what_is_hidden_and_what_is_absent(server, user):
    command, client = Command(server, MMS_TOKEN=token(user)), signed_in(server, user)
    for words in (
        "log acme/{}",
        f"log {NAME}:{{}}",
        f"log {NAME}:{{}}~99",
        f"log {NAME}:{{}}@{{{{2001-01-01}}}}",
        f"log {NAME}@{{}}-lock",
        f"log {NAME}@{{}}-lock~1",
        f"merge {NAME}:dev {{}}",
        f"merge {NAME}:dev {{}}~1",
        f"merge {NAME}:dev branches/{{}}~99",
    ):
        there = "secret" if words == "log acme/{}" else "hidden"
        near = there[:-1] + "x"
        said = {command.fails(*words.format(name).split()).replace(name, "X") for name in (there, near)}
        assert len(said) == 1, said
    for version in ("branches/dev~1", "locks/app:v1~1"):
        own = "locks/app:v1" if user == "ann" else "branches/dev"
        repo = client.repo("probe")
        problem(repo.query(f"ASK {{ GRAPH <{repo.iri}/{version}> {{ ?s ?p ?o }} }}", own), 403)
        problem(repo.get(f"/{version}/graph"), 403)
        problem(repo.get(f"/{version}"), 404)


def test_what_is_readable_is_suggested_and_an_ancestor_takes_what_a_commit_does(server):
    assert f"Did you mean {NAME}@app:v1?" in Command(server, MMS_TOKEN=token("ann")).fails(
        "log", f"{NAME}@app:v2"
    )
    assert f"Did you mean {NAME}?" in Command(server, MMS_TOKEN=token("ann")).fails("log", "acme/prob@app:v1")
    assert ":p 1" in Command(server, MMS_TOKEN=token("di"))("export", f"{NAME}:dev~1")
    writer = signed_in(server, "cy").repo("probe")
    assert writer.update("INSERT DATA { :b :p 1 }", "dev", base="dev~1", dry_run=True).status_code == 200


def test_the_reader_of_a_branch_can_watch_it(server, probe, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    grant(signed_in(server, "root"), "m-user:ed", "ReadBranch", f"{PATH}/branches/{probe.branch('watched')}")
    with mms.connect(server.url, token("ed")) as client:
        heads = client.version(f"{NAME}:watched").watch(timeout="1m")
        assert probe.commit("CLEAR ALL", "watched") == next(heads).id


def test_a_public_lock_needs_no_token(server):
    root, command = signed_in(server, "root"), Command(server)
    policy = grant(root, "m-user:anon", "ReadLock", f"{PATH}/locks/app:v1")
    try:
        assert all(command(verb, READERS["ann"]) for verb in ("export", "log", "show"))
        assert "MMS_TOKEN" in command.fails("log", f"{NAME}@hidden-lock")
    finally:
        root.delete(policy)


def test_a_collection_cannot_lend_what_came_before_its_members(server, probe):
    body = f"<> mms:collects <{probe.iri}/branches/dev~1> ."
    refusal = signed_in(server, "root").put("/orgs/acme/collections/c", body)
    assert (refusal.status_code in (400, 404), "dev~1" in refusal.json()["detail"]) == (True, True)
