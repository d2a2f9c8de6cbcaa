"""The command line, as a user meets it."""

import os
import pty
import subprocess
import sys

import pytest

from mms.cli.branch_graph import Lanes
from tests.support.client import triples
from tests.support.command import Command, name_of
from tests.support.server import environment

MODEL = "@prefix ex: <http://example.org/> . ex:wheel a ex:Part ; ex:mass 1 ; ex:name 'Front wheel' ."
ONE_CHANGE = "1 element changed (+1 -1 triples)\n\n"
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
    assert command("diff", name, "light") == f"{ONE_CHANGE}ex:wheel\n-   ex:mass 2\n+   ex:mass 0.5\n"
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


EX = "PREFIX ex: <http://example.org/> "
GRAPHS = EX + "ex:wheel ex:mass 1 . ex:design { ex:wheel ex:mass 2 } ex:test { ex:wheel ex:mass 3 }"


@pytest.fixture
def dataset(command, repo):
    command("load", name_of(repo), "-", input=GRAPHS)
    return name_of(repo)


def test_a_file_is_loaded_into_one_graph_or_as_all_of_them(command, dataset):
    assert command("graphs", dataset) == "http://example.org/design\nhttp://example.org/test\n"
    one = EX + "ex:only { ex:wheel ex:mass 4 }"
    assert "(+1 -1)" in command("load", dataset, "-", input=one)
    assert "(+1 -1)" in command("load", dataset, "-", "--graph", "ex:test", input=one)
    assert "(+1 -0)" in command("load", dataset, "-", "--graph", "urn:x:new", input=one)
    assert "+1 -4" in command("load", dataset, "-", "--dataset", "--dry-run", input=one)
    command("load", dataset, "-", "--dataset", input=one)
    assert command.json("graphs", dataset) == ["http://example.org/only"]
    assert "no prefix of the model" in command.fails("load", dataset, "-", "--graph", "xe:test")
    assert "either" in command.fails("load", dataset, "-", "--graph", "ex:test", "--dataset", status=2)


@pytest.mark.parametrize("suffix", ["trig", "nq", "jsonld"])
def test_the_export_of_one_named_graph_is_not_loaded_into_the_default_graph(
    command, dataset, tmp_path, suffix
):
    command("update", dataset, "CLEAR DEFAULT ; DROP GRAPH ex:test")
    command("export", dataset, "-o", path := tmp_path / f"model.{suffix}")
    assert "--dataset" in command.fails("load", dataset, path)
    assert "Nothing changed" in command("load", dataset, path, "--graph", "ex:design")


def test_an_export_never_loses_a_graph_unasked(command, dataset, tmp_path):
    for suffix in ("trig", "nq", "jsonld", "txt"):
        command("export", dataset, "-o", path := tmp_path / f"model.{suffix}")
        assert "Nothing changed" in command("load", dataset, path, "--dataset")
    plain = command.run("export", dataset)
    assert (plain.stdout, "TriG" in plain.stderr) == ((tmp_path / "model.trig").read_text(), True)
    for suffix in ("ttl", "nt", "rdf"):
        assert "has named graphs" in command.fails("export", dataset, "-o", path := tmp_path / f"m.{suffix}")
        assert not path.exists()
    assert command("export", dataset, "--graph", "ex:test").endswith("ex:wheel ex:mass 3 .\n")
    assert command("export", dataset, "--graph", "default").endswith("ex:wheel ex:mass 1 .\n")
    assert "urn:x:absent" in command.fails("export", dataset, "--graph", "urn:x:absent")


def test_graphs_and_triple_terms_are_shown_with_prefixes(server, command, dataset):
    def claim(target, text):
        old = "GRAPH ex:test { ex:wheel ex:mass 3 }"
        new = f"GRAPH ex:test {{ ex:wheel ex:mass <<( ex:scale ex:says {text} )>> }}"
        command("update", target, f"DELETE DATA {{ {old} }} ; INSERT DATA {{ {new} }}")

    command("branch", "create", dataset, "other")
    claim(dataset, 4)
    said = "ex:mass <<( ex:scale ex:says 4 )>>"
    change = f"{ONE_CHANGE}ex:wheel  (in ex:test)\n-   ex:mass 3\n+   {said}\n"
    assert command("diff", f"{dataset}:other", "master") == change
    assert command("show", dataset).endswith(change)
    assert change in command("history", dataset, "ex:wheel")
    assert len(command.json("history", dataset, "ex:wheel")) == 2
    assert f"\tex:wheel {said}  (in ex:test)\n" in command("blame", dataset, "ex:wheel")
    query = "SELECT ?g ?o { GRAPH ?g { ?s ?p ?o FILTER(isTRIPLE(?o)) } }"
    assert "<<( ex:scale ex:says 4 )>>" in on_terminal(server, "query", dataset, query)
    term = command("query", dataset, query).split("\t")[-1].strip()
    assert command("query", dataset, "ASK { GRAPH ?g { ?s ?p ?o } }", "-p", f"o={term}") == "true\n"
    claim(f"{dataset}:other", "'x'@he--rtl")
    heading, _, *sides = command.fails("merge", dataset, "other").splitlines()[:8]
    assert heading.endswith("(value): ex:wheel ex:mass  (in ex:test)")
    assert sides == [
        "ours:",
        "-   ex:mass 3",
        f"+   {said}",
        "theirs:",
        "-   ex:mass 3",
        '+   ex:mass <<( ex:scale ex:says "x"@he--rtl )>>',
    ]


def test_a_context_is_taken_from_a_file(command, repo, tmp_path):
    url, name = "https://example.org/context?v=2", name_of(repo)
    (context := tmp_path / "v=2.jsonld").write_text('{"@context": {"@vocab": "urn:x:"}}')
    (file := tmp_path / "model.jsonld").write_text(f'{{"@context": "{url}", "@id": "urn:x:a", "p": 1}}')
    assert "--context" in command.fails("load", name, file)
    command("load", name, file, "--context", f"{url}={context}")
    assert repo.graph() == triples(":a :p 1 .")
    assert url in command.fails("load", name, file, "--context", f"https://example.org/typo={context}")
    assert "absent" in command.fails("load", name, file, "--context", f"{url}=absent")
    assert "not JSON-LD" in command.fails("load", name, __file__, "--context", f"{url}={context}")
    for pairs in (["urn:x:c"], ["=file"], ["urn:x:c="], [f"{url}={context}", f"{url}={file}"]):
        assert "--context" in command.fails("load", name, file, *(f"--context={p}" for p in pairs), status=2)
