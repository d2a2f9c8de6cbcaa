"""Working copies, with real git."""

import codecs
import gzip
import json
import os
import subprocess
from dataclasses import replace

import pytest

from mms.errors import BadFile
from mms.exchange.working_copies import folder as layout
from mms.exchange.working_copies.json_lines import read_triples
from tests.support.client import canonical, triples
from tests.support.command import Command, name_of

SETTINGS = {"MMS_SNAPSHOT_GRACE": 0}
MODEL = (
    ":wheel :a 'first' ; :b 'second'@en ; :mass 01 ; :parts ( :hub ) . :axle :mass 5 ; :note 'a\\nb\\u2028' ."
)


class Copy:
    def __init__(self, command, path):
        self.command, self.path, self.clock = command, path, 1_700_000_000

    def git(self, *arguments):
        self.clock += 10
        people = {
            f"GIT_{who}_{what}": value
            for who in ("AUTHOR", "COMMITTER")
            for what, value in (
                ("NAME", "test"),
                ("EMAIL", "test@localhost"),
                ("DATE", f"{self.clock} +0000"),
            )
        }
        settings = os.environ | people | {"GIT_CONFIG_GLOBAL": os.devnull}
        return subprocess.run(
            ["git", *arguments], cwd=self.path, env=settings, check=True, capture_output=True, text=True
        ).stdout

    def file_with(self, text):
        (path,) = (path for path in self.path.glob("data/*") if text in path.read_text())
        return path

    def edit(self, old, new=None):
        """Replace text, or without `new` delete its lines."""
        lines = (path := self.file_with(old)).read_text().split("\n")
        path.write_text("\n".join(line.replace(old, new or "") for line in lines if new or old not in line))

    def merge(self, ours, theirs, *options):
        """Each edit on a git branch of its own, and theirs later."""
        for branch, edit in (("ours", ours), ("theirs", theirs)):
            self.git("checkout", "-b", branch, "main")
            self.edit(*edit)
            self.command("tidy", self.path)
            self.git("commit", "-am", branch)
        self.git("checkout", "ours")
        self.git("merge", "theirs", "-m", "Merge", *options)

    def files(self):
        return {path: path.read_bytes() for path in self.path.rglob("*.jsonl")}


@pytest.fixture
def command(server):
    return Command(server)


@pytest.fixture
def copy(command, repo, tmp_path):
    repo.load(MODEL)
    made = Copy(command, tmp_path / "project" / "the model")
    command("checkout", name_of(repo), made.path)
    made.git("init", "-b", "main", "..")
    made.git("add", ".")
    made.git("commit", "-m", "Start")
    return made


def model_with(*replacements):
    text = MODEL
    for old, new in replacements:
        text = text.replace(old, new)
    return canonical(triples(text))


def test_two_git_branches_are_merged_tidied_and_committed(command, repo, copy):
    copy.merge(('"first"', '"ours"'), ('"second"', '"theirs"'))
    repo.commit("INSERT DATA { :meanwhile :p 1 }")
    repo.commit("INSERT DATA { :meanwhile :p 2 }")
    assert '"first"' in copy.file_with('"ours"').read_text()
    assert "mms tidy" in command.fails("commit", copy.path)
    assert "mended 2 lines" in command("tidy", copy.path)
    assert command.json("commit", copy.path, "-m", "Both")["added"] == 2
    assert canonical(repo.graph()) == model_with(
        ("first", "ours"), ("second", "theirs"), (":axle", ":meanwhile :p 1, 2 . :axle")
    )
    assert copy.file_with("meanwhile")
    assert "no edits" in command("status", copy.path)


@pytest.mark.parametrize(
    ("prefer", "mass"), [("ours", "2"), ("theirs", "3"), ("newer", "3"), ("both", "2, 3")]
)
def test_two_values_for_one_property_wait_for_a_preference(command, repo, copy, prefer, mass):
    copy.merge(('"01"', '"2"'), ('"01"', '"3"'), *["--no-commit"] * (prefer == "theirs"))
    before = copy.files()
    assert "(value): :wheel :mass\n" in command.fails("tidy", copy.path)
    command.fails("commit", copy.path)
    assert copy.files() == before
    command("tidy", copy.path, "--prefer", prefer)
    command("commit", copy.path)
    assert canonical(repo.graph()) == model_with(("01", mass))


def test_a_deleted_line_that_came_back_goes_again_and_later_edits_stay(command, repo, copy):
    copy.merge(('"first"',), ('"second"', '"theirs"'))
    assert copy.file_with('"first"')
    copy.edit('"5"', '"6"')
    command("tidy", copy.path)
    command("commit", copy.path)
    assert canonical(repo.graph()) == model_with((":a 'first' ;", ""), ("second", "theirs"), ("5", "6"))


def test_a_one_triple_change_alters_six_lines(command, repo, copy):
    repo.commit("DELETE DATA { :axle :mass 5 } ; INSERT DATA { :axle :mass 6 }")
    command("checkout", name_of(repo), copy.path)
    changes = [line.split("\t") for line in copy.git("diff", "--numstat").splitlines()]
    assert [change[:2] for change in changes] == [["1", "1"]] * 3
    assert "metadata" not in copy.git("status", "--porcelain", "-uall") + copy.git("ls-files")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_by_an_editor_read_the_same(command, copy, encoding):
    clean = copy.files()
    for path in copy.path.glob("data/*"):
        rows = [dict(reversed(json.loads(line).items())) for line in path.read_text().split("\n") if line]
        path.write_bytes("".join(f" {json.dumps(row)} \r\n\r\n" for row in rows[::-1] * 2).encode(encoding))
    assert "no edits" in command("status", copy.path)
    command("tidy", copy.path)
    assert copy.files() == clean


@pytest.mark.parametrize(
    "line",
    [
        b'{"subject": "urn:x:a", "predicate": "urn:x:p", "value": "cut',
        b"<<<<<<< HEAD",
        b'{"subject": "urn:x:a", "predicate": "urn:x:p", "value": 5}',
        b'{"subject": "a b", "predicate": "urn:x:p", "value": "5"}',
        b'{"subject": "urn:x:a", "predicate": "urn:x:p", "value": "5", "value": "6"}',
        b'{"subject": "urn:x:a", "predicate": "urn:x:p", "valeu": "5"}',
    ],
)
def test_a_broken_line_stops_everything_and_is_named(command, repo, copy, line):
    head, path = repo.head(), copy.file_with('"first"')
    path.write_bytes(b"\n" + line + b"\n" + path.read_bytes())
    for arguments in (("commit",), ("tidy",), ("status",), ("checkout", name_of(repo))):
        assert f"{path}, line 2" in command.fails(*arguments, copy.path)
    assert (repo.head(), line in path.read_bytes()) == (head, True)


def test_a_missing_partition_stops_the_commit(command, copy):
    (last := copy.path / "data/partition-9.jsonl").unlink()
    assert f"{last} is missing" in command.fails("commit", copy.path)


def test_checkout_keeps_edits_unless_it_is_forced(command, repo, copy):
    copy.edit('"first"', '"edited"')
    assert "not committed" in command.fails("checkout", name_of(repo), copy.path)
    copy.git("commit", "-am", "Edit")
    copy.git("clone", "..", clone := copy.path.parents[1] / "clone")
    assert "--keep" in command.fails("status", clone / "the model")
    command("checkout", name_of(repo), clone / "the model", "--keep")
    assert command.json("status", clone / "the model") == command.json("status", copy.path)
    command("checkout", name_of(repo), copy.path, "--force")
    assert "no edits" in command("status", copy.path)


def test_a_conflict_with_the_branch_loses_no_edit(command, repo, copy):
    copy.edit('"5"', '"6"')
    repo.commit("DELETE DATA { :axle :mass 5 } ; INSERT DATA { :axle :mass 7 }")
    assert "(value): :axle :mass\n" in command.fails("commit", copy.path)
    with copy.file_with('"6"').open("ab") as file:
        file.write(codecs.BOM_UTF8 + b'{"subject": "_:new", "predicate": "urn:x:p", "object": "urn:x:axle"}')
    command("commit", copy.path, "--prefer", "theirs")
    assert canonical(repo.graph()) == model_with(("5", "6"), (":axle", "[] :p :axle . :axle"))
    assert "no edits" in command("status", copy.path)


def test_partitions_that_grow_too_large_are_split(command, copy, monkeypatch):
    monkeypatch.setattr(layout, "LARGEST_PARTITION", 50)
    assert "Tidied 20 partitions" in command("tidy", copy.path)
    assert "no edits" in command("status", copy.path)


def test_nothing_is_written_through_a_link_or_past_a_lock(command, repo, copy, tmp_path):
    with layout.Folder(copy.path).locked():
        assert "another command" in command.fails("tidy", copy.path)
    (outside := tmp_path / "outside").mkdir()
    (outside / "file").write_text("kept")
    (index := copy.path / "indexes/by-predicate/partition-0.jsonl").unlink()
    index.symlink_to(outside / "file")
    command("tidy", copy.path)
    (copy.path / "indexes").rename(tmp_path / "moved")
    (copy.path / "indexes").symlink_to(outside)
    assert "is a link" in command.fails("tidy", copy.path)
    assert [(path.name, path.read_text()) for path in outside.iterdir()] == [("file", "kept")]


def test_files_that_git_has_put_back_do_not_undo_other_peoples_commits(command, repo, copy):
    start = repo.head()
    repo.commit("INSERT DATA { :meanwhile :p 1 }")
    command("commit", copy.path)
    copy.git("checkout", ".")
    copy.edit('"first"', '"edited"')
    assert start[:8] in command.fails("commit", copy.path)
    command("checkout", f"{name_of(repo)}@{start}", copy.path, "--keep")
    command("commit", copy.path)
    assert canonical(repo.graph()) == model_with(("first", "edited"), (":axle", ":meanwhile :p 1 . :axle"))


def test_a_base_that_was_squashed_away_still_serves(command, repo, copy):
    repo.lock("older", repo.json("/commits")[-1]["id"])
    repo.lock("newer", repo.commit("INSERT DATA { :meanwhile :p 1 }"))
    assert repo.post("/squash", "<> mms:srcRef mor-lock:older ; mms:dstRef mor-lock:newer .").ok
    copy.edit('"first"', '"edited"')
    command("commit", copy.path)
    assert canonical(repo.graph()) == model_with(("first", "edited"), (":axle", ":meanwhile :p 1 . :axle"))


def test_an_element_that_one_side_deleted_and_the_other_edited_waits_for_a_preference(command, copy):
    copy.merge(('"subject": "urn:x:axle"',), ('"5"', '"6"'))
    assert "deletion" in command.fails("tidy", copy.path)
    command("tidy", copy.path, "--prefer", "ours")
    assert not any(b"axle" in data for data in copy.files().values())


def test_an_edit_follows_a_rename_from_another_git_branch(command, repo, copy):
    copy.merge(("urn:x:axle", "urn:x:shaft"), ('"5"', '"6"'))
    command("tidy", copy.path)
    command("commit", copy.path)
    assert canonical(repo.graph()) == model_with((":axle :mass 5", ":shaft :mass 6"))


def test_two_sides_new_blank_nodes_with_one_label_stay_apart(command, repo, copy):
    def adding(subject):
        rows = [(subject, "object", "_:n"), ("_:n", "value", subject)]
        lines = (json.dumps({"subject": s, "predicate": "urn:x:p", key: o}) for s, key, o in rows)
        return '"first"}', '"first"}\n' + "\n".join(lines)

    copy.merge(adding("urn:x:one"), adding("urn:x:two"))
    command("tidy", copy.path)
    command("commit", copy.path)
    added = ":one :p [ :p 'urn:x:one' ] . :two :p [ :p 'urn:x:two' ] . :axle"
    assert canonical(repo.graph()) == model_with((":axle", added))


def test_a_line_that_was_put_back_on_purpose_stays(command, repo, copy):
    copy.merge(('"first"',), ('"second"', '"theirs"'))
    merged = (path := copy.file_with('"first"')).read_bytes()
    copy.edit('"first"')
    copy.git("commit", "-am", "Take it out")
    path.write_bytes(merged)
    copy.git("commit", "-am", "Put it back")
    command("tidy", copy.path)
    assert copy.file_with('"first"')


QUADS = """INSERT DATA {
    :axle :name 'ציר'@he--rtl .
    GRAPH :g { :axle :mass 5 ; :limit 'g-limit' . _:n :about <<( _:n :says <<( :axle :mass 01 )>> )>> }
    GRAPH :h { :axle :limit 'h-limit' }
}"""


def quads(repo):
    return set(
        repo.get("/branches/master/dataset", headers={"Accept": "application/n-quads"}).text.split("\n")
    )


def format_of(copy):
    return json.loads((copy.path / ".metadata/config.json").read_text())["formatVersion"]


@pytest.fixture
def copy_with_graphs(command, repo, copy):
    repo.commit(QUADS)
    command("commit", copy.path)
    copy.git("commit", "-am", "Graphs")
    return copy


def test_graphs_and_rdf_12_go_through_the_files_exactly(command, repo, copy_with_graphs, tmp_path):
    copy, before = copy_with_graphs, quads(repo)
    command("checkout", name_of(repo), fresh := tmp_path / "fresh")
    assert {path.relative_to(fresh): path.read_bytes() for path in fresh.rglob("*.jsonl")} == {
        path.relative_to(copy.path): data for path, data in copy.files().items()
    }
    assert "no edits" in command("status", copy.path)
    assert '"value": "ציר", "language": "he", "direction": "rtl"}' in copy.file_with("rtl").read_text()
    copy.edit('"graph": "urn:x:h"', '"graph": "urn:x:moved"')
    copy.edit('"rtl"', '"ltr"')
    assert ':axle  (in :moved)\n+   :limit "h-limit"' in command("status", copy.path)
    command("commit", copy.path)
    assert quads(repo) == {quad.replace("x:h>", "x:moved>").replace("rtl", "ltr") for quad in before}
    assert "no edits" in command("status", copy.path)
    kept = [path.read_bytes() for path in copy.path.rglob("*") if path.is_file()]
    kept += [gzip.decompress(path.read_bytes()) for path in copy.path.glob(".metadata/*.gz")]
    assert not any(b"a-mms-blank" in data for data in kept)


def test_the_newer_format_lasts_only_while_it_is_needed(command, repo, copy):
    files, formats = copy.files(), [format_of(copy)]
    for update in ("INSERT DATA { GRAPH :g { :a :p 1 } }", "DROP GRAPH :g"):
        repo.commit(update)
        command("commit", copy.path)
        command("tidy", copy.path)
        formats.append(format_of(copy))
    assert (formats, copy.files()) == (["1.0", "2.0", "1.0"], files)


@pytest.mark.parametrize(
    "new", ["GRAPH :g { :a :p 'x' }", ":a :p 'x'@he--rtl", ":r :p <<( :a :p 1 )>>"], ids=str
)
def test_an_older_release_is_refused_the_change_that_it_would_write_wrongly(repo, new):
    def diff(start, agent="python-requests/2.32.3"):
        headers = {"Accept": "application/json", "User-Agent": agent}
        return repo.get("/diff", params={"from": start, "to": f"commits/{repo.head()}"}, headers=headers)

    base = repo.head()
    repo.commit("INSERT DATA { :a :p 1 }")
    assert diff(f"locks/Commit.{base}").status_code == 200
    repo.commit(f"INSERT DATA {{ {new} }}")
    refusal = diff(f"locks/Commit.{base}")
    assert (refusal.status_code, "Upgrade mms" in refusal.json()["hint"]) == (406, True)
    assert diff(f"commits/{base}").json() == diff(f"locks/Commit.{base}", "curl/8").json()


def test_a_copy_that_an_older_release_made_of_the_default_graph_gains_the_others(command, repo, copy):
    repo.commit("INSERT DATA { GRAPH :g { :axle :limit 'g-limit' } }")
    files = layout.Folder(copy.path)
    files.record(replace(config := files.config(), base=repo.head()), files.base(config))
    copy.edit('"first"', '"edited"')
    command("commit", copy.path)
    assert '"graph": "urn:x:g"' in copy.file_with("g-limit").read_text()
    assert "no edits" in command("status", copy.path)


def test_a_git_merge_keeps_each_graphs_values_apart(command, repo, copy_with_graphs):
    copy, before = copy_with_graphs, quads(repo)
    copy.merge(("g-limit", "ours"), ("h-limit", "theirs"))
    assert "mended 2 lines" in command("tidy", copy.path)
    command("commit", copy.path)
    assert quads(repo) == {quad.replace("g-limit", "ours").replace("h-limit", "theirs") for quad in before}


def test_a_conflict_of_a_git_merge_names_its_graph(command, copy_with_graphs):
    copy_with_graphs.merge(("g-limit", "ours"), ("g-limit", "theirs"))
    assert "(value): :axle :limit  (in :g)" in command.fails("tidy", copy_with_graphs.path)


def test_one_new_blank_node_names_a_graph_and_stands_in_a_triple_term(command, repo, copy):
    term = {"subject": "_:new", "predicate": "urn:x:p", "value": "1"}
    with copy.file_with('"first"').open("a") as file:
        print(
            json.dumps({"subject": "urn:x:r", "predicate": "urn:x:p", "object": term, "graph": "_:new"}),
            file=file,
        )
    command("commit", copy.path)
    assert repo.ask("ASK { GRAPH ?g { :r :p <<( ?g :p '1' )>> } FILTER(isBlank(?g)) }")
    assert "no edits" in command("status", copy.path)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"value": "x", "graph": "no iri"}, "not an absolute IRI"),
        ({"value": "x", "graph": None}, "must be a string"),
        ({"value": "x", "direction": "rtl"}, "not the keys of a triple"),
        ({"value": "x", "language": "he", "direction": ""}, "ltr or rtl"),
        ({"value": "x", "predicate": "a-mms-blank:in:urn:x:g,urn:x:p"}, "reserves"),
        ({"object": {"subject": "_:s", "predicate": "urn:x:p", "value": "x", "graph": "_:g"}}, "triple term"),
    ],
)
def test_a_broken_line_of_the_newer_format_is_named(fields, cause):
    with pytest.raises(BadFile, match=f"file, line 1: .*{cause}"):
        read_triples(json.dumps({"subject": "urn:x:a", "predicate": "urn:x:p"} | fields).encode(), "file")
