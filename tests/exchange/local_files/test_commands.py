"""`mms file` and `mms git`, the latter with real git."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from mms.cli import main
from tests.support.edited_files import graph

ROOT = Path(__file__).parents[3]
MODEL = """\
# The probe.
@prefix : <urn:probe:> .

# Measured in the lab.
:dish :mass 12 ;  # kg
    :size 3 .
"""
HEAVIER, LARGER = MODEL.replace("12", "14"), MODEL.replace("3 .", "4 .  # m")
BOTH = HEAVIER.replace("3 .", "4 .  # m")


def mms(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (folder := tmp_path / "my modèls").mkdir()
    monkeypatch.chdir(folder)
    for name in [name for name in os.environ if name.startswith("GIT_")]:
        monkeypatch.delenv(name)
    settings = {
        "GIT_CONFIG_GLOBAL": os.devnull,
        "GIT_CONFIG_NOSYSTEM": 1,
        "GIT_CEILING_DIRECTORIES": tmp_path,
    }
    for name, value in (settings | {"PYTHONPATH": ROOT}).items():
        monkeypatch.setenv(name, str(value))
    return folder


def files(*texts):
    for number, text in enumerate(texts):
        Path(f"{number}.ttl").write_text(text)
    return [f"{number}.ttl" for number in range(len(texts))]


def git(*arguments, status=0):
    command = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def commit(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    git("add", "--all")
    git("commit", "-m", "Edit")


def branches(path, ours, theirs):
    git("init", "-b", "main")
    commit(path, MODEL)
    git("switch", "-c", "other")
    commit(path, theirs)
    git("switch", "main")
    commit(path, ours)


def test_merge_writes_to_standard_output_or_replaces_a_file():
    base, ours, theirs = files(MODEL, HEAVIER, LARGER)
    assert mms("file", "merge", base, ours, theirs).stdout == BOTH
    Path(ours).chmod(0o600)
    assert mms("file", "merge", base, ours, theirs, "-o", ours).output == ""
    assert (Path(ours).read_text(), Path(ours).stat().st_mode & 0o777) == (BOTH, 0o600)


def test_merge_names_each_conflict_unless_a_side_is_preferred():
    names = files(MODEL, HEAVIER, MODEL.replace("12", "15"))
    result = mms("file", "merge", *names, status=1)
    assert "<<<<<<< ours\n:dish :mass 14" in result.stdout
    assert "(value): :dish :mass" in result.stderr
    assert mms("file", "merge", *names, "--prefer", "ours").stdout == HEAVIER


def test_diff_compares_triples_whatever_the_format():
    old, new, same = files(MODEL, HEAVIER, "<urn:probe:dish> <urn:probe:size> 3; <urn:probe:mass> 12 .")
    assert ":mass" in (shown := mms("file", "diff", old, new, "--exit-code", status=1).stdout)
    assert ":size" not in shown
    result = mms("file", "diff", old, same, "--exit-code")
    assert (result.stdout, "comments or prefixes differ" in result.stderr) == ("", True)


def test_relative_iris_are_shown_as_relative():
    names = files(*(f"PREFIX : <#> <g> {{ <> :mass {mass} ; <../p> <x/{mass}> }}" for mass in (1, 2, 3)))
    for shown in (mms("file", "diff", *names[:2]).stdout, mms("file", "merge", *names, status=1).stderr):
        assert all(term in shown for term in ("<>", ":mass", "<../p>", "<x/2>", "<g>"))
        assert "//" not in shown


def test_diff_shows_the_lines_of_a_file_that_does_not_parse():
    result = mms("file", "diff", *files(MODEL, MODEL + "oops \x1b[2J\n"), status=1)
    assert "+oops \\x1b[2J\n" in result.stdout
    assert "1.ttl does not parse: line 7" in result.stderr


def test_format_keeps_comments_and_relative_iris():
    text = "# Licence\nPREFIX : <#>\n:b :q <../x>, <> . # B\n\n"
    text += "# Part A\n\n# A\n:a :p [\n# why\n:r </y> ] .\n# End"
    assert mms("file", "format", *files(text)).stdout == (
        "# Licence\n\n@prefix : <#> .\n\n# Part A\n\n# A\n:a\n    :p [\n        # why\n        :r </y> ] .\n"
        "\n:b\n    :q\n        <../x> ,\n        <> .  # B\n\n# End\n"
    )


def test_format_checks_and_replaces_files_in_their_own_encoding():
    (path := Path("a.TTL")).write_bytes(
        before := MODEL.replace("\n", "\r\n").replace("    ", " ").encode("utf-16")
    )
    assert mms("file", "format", "--check", path, status=1).stdout == "a.TTL is not formatted.\n"
    assert "does not parse" in mms("file", "format", "-i", path, *files("oops"), status=1).stderr
    assert path.read_bytes() == before
    mms("file", "format", "--in-place", path)
    assert graph(path.read_bytes()) == graph(MODEL)
    assert "12 ;  # kg\r\n" in path.read_bytes().decode("utf-16")
    mms("file", "format", "--check", path)


def test_format_does_not_change_a_files_format_in_place():
    (path := Path("a.nt")).write_text("<urn:a> <urn:p> <urn:b>, <urn:c> .\n")
    assert "neither Turtle nor TriG" in mms("file", "format", "-i", path, status=1).stderr


@pytest.mark.parametrize("command", ["merge", "rebase"])
def test_git_merges_through_the_driver_what_it_cannot_alone(folder, monkeypatch, command):
    branches(path := folder / "sub folder" / "-the probe's.TTL", HEAVIER, LARGER)
    git(command, "other", status=1)
    git(command, "--abort")
    monkeypatch.chdir(path.parent)
    assert "Colleagues" in mms("git", "setup").stdout
    git(command, "other")
    assert path.read_text() == BOTH


def test_a_conflict_in_git_has_its_markers_and_is_named():
    branches(path := Path("probe.ttl"), HEAVIER, MODEL.replace("12", "15"))
    Path(".gitattributes").write_text("* conflict-marker-size=10")
    mms("git", "setup")
    assert "(value): :dish :mass" in git("merge", "other", status=1)
    assert "\n<<<<<<<<<< ours\n:dish :mass 14" in path.read_text()
    assert "Unmerged path probe.ttl" in git("diff", "--cached")


def test_git_merges_lines_once_mms_is_gone(monkeypatch):
    branches(path := Path("probe.ttl"), HEAVIER, LARGER)
    monkeypatch.setattr(sys, "executable", "/no such/100%A/python")
    mms("git", "setup")
    assert "mms is gone" in git("merge", "other", status=1)
    assert ">>>>>>> theirs" in path.read_text()


def test_git_diff_shows_added_deleted_renamed_and_broken_files():
    git("init")
    mms("git", "setup")
    Path("gone.nt").write_text("<urn:gone> <urn:p> <urn:o> .\n")
    commit(Path("old name.ttl"), MODEL)
    git("mv", "old name.ttl", "new name.ttl")
    git("rm", "gone.nt")
    Path("-new.owl").write_text("Ontology: <urn:o>\n")
    commit(Path("new name.ttl"), HEAVIER + "# More.\n")
    added, deleted, renamed = git("diff", "HEAD~").split("diff --mms ")[1:]
    assert all(text in added for text in ("new file", "Manchester", "+Ontology"))
    assert all(text in deleted for text in ("deleted file", "<urn:gone>"))
    assert all(text in renamed for text in ("rename from old name.ttl to new name.ttl", ":mass", "+ # More."))


def test_setup_keeps_the_attributes_can_be_repeated_and_can_be_undone():
    git("init")
    (attributes := Path(".gitattributes")).write_bytes(own := b"* text=auto\r\n")
    settings = Path(".git/config").read_text()
    mms("git", "setup")
    once = attributes.read_bytes(), Path(".git/config").read_text()
    assert once[0].startswith(own)
    assert once[0].endswith(b"*.jsonld diff=mms merge=mms\r\n")
    mms("git", "setup")
    assert (attributes.read_bytes(), Path(".git/config").read_text()) == once
    for _ in range(2):
        mms("git", "setup", "--undo")
        assert (attributes.read_bytes(), Path(".git/config").read_text()) == (own, settings)


def test_setup_leaves_a_file_to_the_driver_that_was_chosen_for_it():
    git("init")
    Path(".gitattributes").write_text("*.owl diff=lfs merge=lfs\n")
    assert "another driver for *.owl" in mms("git", "setup").stderr
    assert git("check-attr", "merge", "a.owl", "a.ttl") == "a.owl: merge: lfs\na.ttl: merge: mms\n"


def test_setup_needs_a_repository():
    assert "not a git repository" in mms("git", "setup", status=1).stderr


def test_a_merge_starts_without_the_service_or_the_client():
    script = "import sys, mms.cli; mms.cli.main(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    command = [sys.executable, "-c", script, "file", "merge", *files(MODEL, HEAVIER, LARGER)]
    words = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "mms.merge" in words
    assert {"flask", "rdflib", "requests", "mms.store"}.isdisjoint(words)
