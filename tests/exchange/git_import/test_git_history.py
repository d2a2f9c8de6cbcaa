"""Git's commits and merges, as ours."""

from datetime import UTC, datetime

from mms.exchange.git import GitCommit
from mms.exchange.git_import.commit_facts import message_of, time_of
from mms.exchange.git_import.git_refs import assign_ids
from mms.model.commit import LONGEST_MESSAGE
from tests.support.command import Command
from tests.support.git import START, turtle

AXIOM = ":a :in [ :on :p ; :of ( :x :y ) ]"


def test_the_command_imports_a_history_on_each_store(server, git, tmp_path):
    first = git.commit({"m.ttl": turtle(":a :p :b")}, "Begin\n\nAt length.", author="Zoë Example", time=START)
    git.git("tag", "-a", "-m", "Release", "v1/final")
    git.git("switch", "-c", "topic/x")
    git.commit({"n.TTL": turtle(":c :p :d")}, "Add c")
    git.git("switch", "main")
    broken = git.commit({"m.ttl": ":a :p"})
    git.commit({"m.ttl": turtle(":a :p :b, :e")}, "Add e", author="bob")
    git.merge("topic/x")
    clone, mms = git.clone(tmp_path / "a clone"), Command(server)
    files = {path: path.stat().st_mtime_ns for path in clone.path.rglob("*")}

    result = mms.run("import-git", clone.path, "acme/git", ".")
    assert "Imported 4 commits, with 1 merge, and set 2 branches and 1 lock." in result.stdout
    assert f"passed over m.ttl in {broken[:8]}: line 1" in result.stderr
    assert "Importing commits: 5 of 5" in result.stderr
    assert files == {path: path.stat().st_mtime_ns for path in clone.path.rglob("*")}
    (made,) = mms.json("log", "acme/git", "--author", "Zoë Example")
    assert (made["id"][:8], made["message"]) == (first[:8], "Begin\n\nAt length.")
    assert datetime.fromisoformat(made["time"]) == datetime.fromtimestamp(START, UTC)
    blamed = [row.split("\t")[1::2] for row in mms("blame", "acme/git", ":a").splitlines()]
    assert blamed == [["Zoë Example", ":a :p :b"], ["bob", ":a :p :e"]]
    assert mms("export", "acme/git@v1-final").count(":p") == 1
    assert mms.json("log", "acme/git:topic-x")[0]["message"] == "Add c"
    assert "is sound" in mms("verify", "acme/git")
    assert mms("import-git", git.path, "acme/git", ".") == "Nothing new.\n"

    git.git("tag", "--force", "v1/final")
    assert "tag has been moved" in mms.fails("import-git", git.path, "acme/git", ".")


def test_commits_that_change_no_triple_are_left_out_and_so_are_merges_that_then_join_nothing(site, git):
    git.commit({"m.ttl": turtle(AXIOM)}, "Begin")
    git.git("switch", "-c", "notes")
    git.commit({"README": "x", "m.ttl": turtle(":a :in _:n", "_:n :of ( :x :y ) ; :on :p")})
    git.git("switch", "main")
    git.commit({"n.ttl": turtle(":b :p :c")}, "Add b")
    git.merge("notes")
    git.git("switch", "-c", "topic")
    git.commit({"n.ttl": turtle(":b :p :d")}, "Edit b")
    git.git("switch", "main")
    git.merge("topic")
    assert site.run().left_out == 2
    shape = [(commit.message, len(commit.parents)) for commit in site.log()]
    assert shape == [("Begin", 1), ("Add b", 1), ("Edit b", 1), ("Merge", 2)]


def test_blame_finds_each_side_of_an_octopus_and_of_unrelated_roots(site, git):
    git.commit({"m.ttl": turtle(AXIOM)})
    for name in ("bob", "cy", "di"):
        git.git("switch", "-c", name, "main")
        git.commit({f"{name}.ttl": turtle(f":a :by :{name}", f":a :also [ :by :{name} ]")}, author=name)
    git.git("switch", "--orphan", "apart")
    git.commit({"apart.ttl": turtle(":a :by :eve", AXIOM)}, author="eve", time=START - 1_000)
    git.git("switch", "main")
    git.commit({"m.ttl": turtle(AXIOM, ":a :by :ada")})
    git.merge("bob", "cy", "di")
    git.merge("apart")
    assert site.run().merges == 4
    blame = site.blame("a")
    assert {line.rpartition(" ")[2] == author for line, author in blame.items() if " by " in line} == {True}
    assert sorted(author for line, author in blame.items() if line.startswith("a in")) == ["ada", "max"]
    assert len(site.lines()) == 2 * 7 + 5 + 3 * 2
    assert site.repo.verify() == []


def test_each_version_has_its_own_prefixes_and_the_base_of_a_loaded_file(site, git):
    git.commit({"m.ttl": "@prefix v: <urn:v1:> . <#a> v:p 1 ."})
    git.git("tag", "old")
    git.commit({"m.ttl": "@prefix v: <urn:v2:> . <#a> v:p 1 ."})
    site.run()
    assert [site.repo.version(name).prefixes()["v"] for name in ("old", "master")] == ["urn:v1:", "urn:v2:"]
    assert site.repo.branch().commit(git.path / "m.ttl").result == "unchanged"


def test_master_is_gits_default_branch_and_not_the_one_that_is_checked_out(site, git, tmp_path):
    git.commit({"m.ttl": turtle(":a :p :b")})
    git.git("branch", "master")
    git.git("tag", "blob", "HEAD:m.ttl")
    git.commit({"m.ttl": turtle(":a :p :c")})
    clone = git.clone(tmp_path / "clone")
    clone.git("switch", "master")
    clone.git("fetch", "--tags")
    report = site.run(git=clone)
    assert [(ref.name, ref.git_name) for ref in report.refs] == [("master", "main"), ("git-master", "master")]
    assert (site.lines(), site.lines("git-master")) == (["a p c"], ["a p b"])
    assert report.notes == ["the tag blob leads to no commit, and gets no lock"]


def test_names_become_distinct_ids_and_keep_those_that_they_have():
    names = ["a/b", "a-b", "a+b", "__x", "Commit.1", "é" * 300, "é" * 301]
    ids = assign_ids(names, {})
    assert len(set(ids.values())) == len(names)
    assert [ids[name] for name in ("a-b", "__x", "Commit.1")] == ["a-b", "git-__x", "git-Commit.1"]
    later = assign_ids(["a/b", "a-b"], {"a-b": "a/b"})
    assert later["a/b"] == "a-b" != later["a-b"]


def test_a_time_comes_after_its_parents_and_the_message_then_has_the_true_one():
    commit = GitCommit("0" * 40, (), "ada", "", 60, 120, "Edit\n")
    assert message_of(commit, time_of(commit, [60_000]), []) == "Edit"
    assert time_of(commit, [5, 90_000]) == 90_001
    assert message_of(commit, 90_001, []) == "Edit\n\nGit-Date: 1970-01-01T00:01:00Z"
    assert time_of(commit._replace(authored=10**15), []) == 120_000
    long = message_of(commit._replace(message="x" * 10**5, authored=10**15), 0, [])
    assert (len(long), long.rpartition("x")[2]) == (LONGEST_MESSAGE, f"\n[cut short]\n\nGit-Date: @{10**15}")
