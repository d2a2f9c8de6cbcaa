"""Which files an import follows, and what it does with those that it cannot read."""

import gzip

import pytest

from mms.errors import BadInput, BadRdf, NotFound
from mms.exchange.git import Entry
from mms.exchange.git_import.paths import Paths
from tests.support.git import turtle

XML = """<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="urn:x:">
<rdf:Description rdf:about="urn:x:a"><p rdf:resource="urn:x:b"/>
<in rdf:parseType="Resource"><on rdf:resource="urn:x:p"/></in></rdf:Description></rdf:RDF>"""
SAME = turtle(":a :p :b ; :in [ :on :p ]")
LFS = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 12\n"


def test_a_file_is_followed_back_through_renames_and_formats_and_onto_older_branches(site, git):
    git.commit({"first.owl": XML, "other.ttl": turtle(":z :p :z")}, "Begin")
    git.git("switch", "-c", "old")
    git.commit({"first.owl": XML.replace("<p ", '<p rdf:resource="urn:x:c"/><p ')}, "Add c", author="bob")
    git.git("switch", "main")
    git.commit({"first.owl": None, "second.ttl": SAME}, author="cy")
    git.commit({"second.ttl": None, "src/é m.ttl": SAME}, author="cy")
    git.commit({"first.owl": turtle(":y :p :y")}, author="cy")
    git.merge("old", files={"src/é m.ttl": SAME + ":a :p :c ."})
    site.run("src", graph_per_file=True)
    assert site.messages() == ["Begin", "Add c"]
    assert {line.rpartition(" ")[2] for line in site.lines()} == {"urn:file:src/%C3%A9%20m.ttl"}
    assert sorted(site.blame("a").values()) == ["ada", "ada", "ada", "bob"]


def test_a_graph_keeps_its_name_between_runs_and_no_other_file_takes_it(site, git):
    git.commit({"src/a.ttl": turtle(":a :p :b"), "src/gone.ttl": turtle(":g :p :h")})
    site.run("src", graph_prefix="urn:x:")
    git.commit({"src/a.ttl": None, "src/b.ttl": turtle(":a :p :b", ":a :p :c")})
    site.run("src")
    git.commit({"src/gone.ttl": None, "attic/gone.ttl": turtle(":g :p :h")})
    git.commit({"src/a.ttl": turtle(":n :p :o"), "src/q.trig": turtle(":q :p :r") + ":named { :q :p :s }"})
    site.run("src")
    expected = ["a p b src/a.ttl", "a p c src/a.ttl", "n p o src/a.ttl~2", "q p r src/q.trig", "q p s named"]
    assert site.lines() == expected


def test_a_file_that_was_named_is_followed_and_can_then_be_named_by_its_new_path(site, git):
    git.commit({"a.ttl": SAME, "other.ttl": turtle(":z :p :z")})
    git.commit({"a.ttl": None, "b.ttl": SAME})
    assert site.run("a.ttl").notes == ["following a.ttl out of the paths to b.ttl"]
    git.commit({"b.ttl": turtle(":a :p :c")})
    assert site.run("b.ttl").commits == 1
    assert site.lines() == ["a p c"]
    with pytest.raises(BadInput, match=r"with the paths b\.ttl, and these add other\.ttl"):
        site.run(".")
    with pytest.raises(BadInput, match="without a graph for each file"):
        site.run("b.ttl", graph_per_file=True)


def test_what_cannot_be_read_is_named_and_the_file_keeps_its_content(site, git):
    git.commit({"m.ttl": turtle(":a :p :b")})
    broken = git.commit(
        {"m.ttl": turtle(":a :p :b, :c :oops"), "n.nt.gz": gzip.compress(b"<x:a> <x:p> <x:b> .")}
    )
    git.commit({"m.ttl": LFS, "o.owl": "", "o.ttl": ""})
    git.commit({"m.ttl": turtle(":a :p :lost")})
    lost = git.git("rev-parse", "HEAD:m.ttl")
    (git.path / "link.ttl").symlink_to("m.ttl")
    (git.path / "module").mkdir()
    git.git("update-index", "--add", "--cacheinfo", f"160000,{broken},module")
    git.commit({})
    (git.path / ".git/objects" / lost[:2] / lost[2:]).unlink()
    report = site.run()
    causes = ["line 2", "Git LFS pointer", "empty", "lacks the blob", "symbolic link", "submodule"]
    assert all(cause in found.reason for cause, found in zip(causes, report.passed_over, strict=True))
    assert site.lines() == ["a p b", "x:a x:p x:b"]

    git.commit({"m.ttl": turtle(":a :p :b, :c").encode("utf-16")}, "Mend", author="bob")
    site.run()
    assert site.blame("a") == {"a p b": "ada", "a p c": "bob"}
    assert site.messages()[-1].startswith(
        f"Mend\n\nGit-Includes: {broken[:8]} by ada, which could not be read"
    )


def test_whoever_mends_a_broken_merge_is_not_blamed_for_either_side(site, git):
    git.commit({"m.ttl": turtle(":a :p :b, :gone")})
    git.git("switch", "-c", "topic")
    git.commit({"m.ttl": turtle(":a :p :b, :c")}, author="bob")
    git.git("switch", "main")
    git.commit({"m.ttl": turtle(":a :p :b, :gone, :d")}, author="cy")
    git.merge("topic", files={"m.ttl": "<<<<<<< HEAD\n"})
    site.run()
    assert site.lines() == ["a p b", "a p c", "a p d"]
    git.commit({"m.ttl": turtle(":a :p :b, :c, :d, :e")}, author="di")
    site.run()
    assert site.blame("a") == {"a p b": "ada", "a p c": "bob", "a p d": "cy", "a p e": "di"}


def test_an_import_that_could_read_nothing_fails_and_can_be_repeated_with_a_context(site, git):
    git.commit({"m.jsonld": '{"@context": "https://example.org/c", "@id": "urn:x:a", "p": "b"}'})
    with pytest.raises(BadRdf, match=r"no revision .*example\.org/c"):
        site.run()
    site.run(contexts={"https://example.org/c": {"@context": {"@vocab": "urn:x:"}}})
    assert site.lines() == ['a p "b"']


def test_a_path_that_names_nothing_is_refused_before_a_repo_is_made(site, git):
    git.commit({"src/m.ttl": SAME})
    with pytest.raises(NotFound, match="has an RDF file at scr"):
        site.run("src", "scr")
    with pytest.raises(NotFound):
        site.repo.branches()


@pytest.mark.parametrize(
    ("argument", "selected"),
    [
        (".", ["in/a.OWL", "in/sub/b.ttl"]),
        ("./sub/", ["in/sub/b.ttl"]),
        ("../*.ttl", ["in/sub/b.ttl", "inner/c.ttl"]),
        ("d.json", ["in/d.json"]),
        ("*.json", ["in/d.json"]),
        ("{top}/inner", ["inner/c.ttl"]),
    ],
)
def test_a_path_is_a_file_a_folder_or_a_pattern(tmp_path, argument, selected):
    paths = Paths.given([argument.format(top=tmp_path)], tmp_path, "in/")
    files = ["in/a.OWL", "in/sub/b.ttl", "inner/c.ttl", "in/d.json", "in/README.md"]
    assert [path for path in files if paths.naming(path, Entry("100644", ""))] == selected
