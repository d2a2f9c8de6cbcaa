"""The command line, as a user meets it."""

import os
import pty
import subprocess
import sys

import pytest

from mms.cli.branch_graph import Lanes
from tests.support.command import Command, name_of
from tests.support.server import environment

MODEL = "@prefix ex: <http://example.org/> . ex:wheel a ex:Part ; ex:mass 1 ; ex:name 'Front wheel' ."
SET_MASS = "DELETE WHERE {{ ex:wheel ex:mass ?m }} ; INSERT DATA {{ ex:wheel ex:mass {} }}".format


@pytest.fixture
def command(server):
    return Command(server)


@pytest.fixture
def name(command, repo):
    command("load", name_of(repo), "-", "-m", "Start", input=MODEL)
    return name_of(repo)


def on_terminal(server, *arguments):
    ours, theirs = pty.openpty()
    settings = environment(MMS_URL=server.url, no_proxy="*", TERM="xterm", COLUMNS=100)
    subprocess.run([sys.executable, "-m", "mms", *arguments], stdout=theirs, env=settings, check=True)
    text = os.read(ours, 65536).decode()
    os.close(ours)
    os.close(theirs)
    return text


def test_a_query_is_plain_in_a_pipe_and_a_table_on_a_terminal(server, command, name):
    query = "SELECT ?s ?name { ?s ex:name ?name ; ex:mass ?mass }"
    assert command("query", name, query) == "s\tname\nhttp://example.org/wheel\tFront wheel\n"
    assert "─" in (table := on_terminal(server, "query", name, query))
    assert " ex:wheel " in table
    assert (
        command(
            "query", name, "ASK { ?s ?p ?v }", "-p", "v=Front wheel", "-p", "s=<http://example.org/wheel>"
        )
        == "true\n"
    )
    assert "ex:wheel " in command("query", name, "DESCRIBE ex:wheel")
    assert command("query", name, query, "--format", "csv").startswith("s,name")
    assert command.json("query", name, query)["head"]["vars"] == ["s", "name"]


def test_a_merge_from_conflict_to_log(command, name):
    command("branch", "create", name, "light")
    command("update", f"{name}:light", SET_MASS(0.5), "-m", "Lighter")
    command("update", name, SET_MASS(2), "-m", "Heavier\x1b[2J")
    assert command("diff", name, "light") == "ex:wheel\n-   ex:mass 2\n+   ex:mass 0.5\n"
    conflict = command.fails("merge", name, "light").split()[1]
    assert "would be a merge" in command("merge", name, f"{name}:light", "--prefer", "ours", "--dry-run")
    command("merge", name, "light", "--resolve", f"{conflict}=theirs")
    log = command("log", name).splitlines()
    assert [line.split(" ")[0] for line in log] == ["●", "├─╮", "●", "│", "├─╯", "●", "●"]
    assert ("(master) Merge light" in log[0], "Heavier\\x1b[2J" in log[2]) == (True, True)
    lighter = command.json("log", f"{name}:light", "-n", 1)[0]["id"]
    assert f"{lighter[:8]}\troot" in command("blame", name, "ex:wheel")
    assert "+   ex:mass 0.5" in command("show", f"{name}@{lighter[:6]}")
    command("revert", name, lighter)
    assert command("query", name, "ASK { ex:wheel ex:mass 1 }") == "true\n"
    command("update", name, "-f", "-", input=command("diff", name, "light", "--patch"))
    assert command("diff", name, "light") == ""
    assert command("verify", name, "--rebuild") == f"{name} is sound.\n"


def test_locks_exports_and_search(command, name, tmp_path):
    command("lock", "create", name, "app:v1", "--ttl", 600)
    assert command("lock", "list", name).startswith("app:v1\t")
    for suffix, start in ((".ttl", "@prefix"), (".nt", "<http"), (".jsonld", "["), (".rdf", "<?xml")):
        command("export", f"{name}@app:v1", "-o", path := tmp_path / f"model{suffix}")
        assert path.read_text().startswith(start)
        assert "Nothing changed" in command("load", name, path)
    assert command("lock", "release", name, "--namespace", "app") == "Released app:v1.\n"
    command.fails("export", f"{name}@app:v1", "-o", path)
    assert path.read_text().startswith("<?xml")
    assert command("search", name, "front").startswith("http://example.org/wheel\t")
    command("repo", "archive", name)
    assert name not in command("repo", "list")
    command("repo", "delete", name)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("log", "nonsense"), "org/repo"),
        (("log", "acme/missing"), "no repo"),
        (("log", "{name}@nothing"), "no branch, lock or commit"),
        (("query", "{name}", "SELECT *\n{{ ?s }}"), "line 2"),
        (("query", "{name}", "ASK {{ '\udcff' }}"), "UTF-8"),
        (("export", "{name}", "-o", "/no/such/folder/x"), "/no/such/folder/x: No such file"),
        (("repo", "create", "{name}"), "already exists"),
        (("sign", "{name}", "--key", __file__), "private key"),
        (("push", "{name}", "ftp://x"), "not a remote"),
        (("--url", "nonsense", "repo", "list"), "not the URL"),
    ],
)
def test_a_mistake_gets_a_line_and_a_hint(command, name, arguments, cause):
    lines = command.fails(*(argument.format(name=name) for argument in arguments)).splitlines()
    assert (len(lines) <= 2, cause in "\n".join(lines)) == (True, True), lines


def test_targets_are_completed(server, command, name):
    assert "_MMS_COMPLETE" in command("completion", "bash")
    settings = {"_MMS_COMPLETE": "bash_complete", "COMP_WORDS": f"mms log {name}:m", "COMP_CWORD": "2"}
    assert Command(server, **settings)() == f"plain,{name}:master\n"


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from mms.cli import main; main(['--help'], standalone_mode=False); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {"flask", "requests", "rich", "rdflib", "pyoxigraph", "cryptography"}.isdisjoint(loaded)


def test_lanes_cross_without_joining():
    lanes, history = Lanes(), {"a": "bc", "b": "de", "c": "f", "e": "f", "d": "f", "f": ""}
    rows = [row for id_, parents in history.items() for row in lanes.rows(id_, parents) if row]
    assert rows == ["●", "├─╮", "● │", "├─┼─╮", "│ ● │", "│ │ ●", "● │ │", "├─┴─╯", "●"]


def test_a_dry_run_says_what_would_change(server, repo, tmp_path):
    command, head = Command(server), repo.load(":a :p 1 .").headers["MMS-Commit"]
    (file := tmp_path / "new.nt").write_text("<urn:x:b> <urn:x:p> <urn:x:c> .")
    assert command("load", name_of(repo), file, "--dry-run") == "This would be a commit of +1 -1.\n"
    assert command("update", name_of(repo), "CLEAR DEFAULT", "--dry-run").endswith("+0 -1.\n")
    assert command("update", name_of(repo), f"A {file.read_text()}", "--dry-run").endswith("+1 -0.\n")
    assert repo.head() == head
