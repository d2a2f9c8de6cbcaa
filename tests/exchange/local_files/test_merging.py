"""The text of a merged file."""

import json
import re

import pytest

from mms.exchange.local_files import merging
from mms.exchange.local_files.git_lines import merge_lines
from mms.exchange.local_files.merging import merge_files
from tests.support.edited_files import engines_graph, graph, keeping

HEAD = "@prefix : <urn:ex:> .\n"
SHAPE = """\
@prefix sh: <http://www.w3.org/ns/shacl#> .
:Shape sh:property [
    sh:path :mass ;
    sh:minCount 1 ;  # needed
    sh:name "mass"  # shown
] .
"""
XML = """\
<?xml version="1.0"?>
<!DOCTYPE rdf:RDF [
  <!ENTITY ex "urn:ex:">
]>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
  xmlns:p="urn:ex:">
  <!-- The dish. -->
  <p:Part rdf:about="&ex;dish">
    <p:mass>1</p:mass>
    <p:size>1</p:size>
  </p:Part>
</rdf:RDF>
"""


def merged(base, ours, theirs, head=HEAD, **options):
    versions = [(head + text).encode() for text in (base, ours, theirs)]
    found = merge_files(*versions, **options)
    assert not found.is_left_to_git, found.notes
    text = found.data.decode()
    assert found.is_clean == ("<<<" not in text)
    assert text.startswith(head)
    return text.removeprefix(head)


def test_gits_text_is_taken_if_it_says_the_merged_graph():
    base = ":a :p 1 .\n\n:b :p 1 .\n\n:c :p 1 .\n"
    ours, theirs = ":new :p 1 .\n" + base, base + ":new :p 1 .\n"
    assert (
        merged(base, ours, theirs) == merge_lines([t.encode() for t in (base, ours, theirs)], 7).data.decode()
    )


CLEAN = {
    "both append": (
        "# About a.\n:a :p 1 .\n",
        "# About a.\n:a :p 1 .\n\n# Ours.\n:b   :p 2 .\n",
        "# About a.\n:a :p 1 .\n\n# Theirs.\n:c :p 3.  # beside\n",
        "# About a.\n:a :p 1 .\n\n# Ours.\n:b   :p 2 .\n\n# Theirs.\n:c :p 3.  # beside\n",
    ),
    "both add a last value": (
        ":a :p 1 .  # one\n",
        ":a :p 1 ;  # one\n   :q 2 .  # two\n",
        ":a :p 1 ;  # one\n   # three\n   :r 3 .\n",
        ":a :p 1 ;  # one\n   :q 2 ;  # two\n   # three\n   :r 3 .\n",
    ),
    "both add to a property": (
        ":a :p :x ;\n\t:q 1 ;\n\t.\n",
        ":a :p :x , :y ;\n\t:q 1 ;\n\t.\n",
        ":a :p :x , :z ;\n\t.\n",
        ":a :p :x , :y , :z ;\n\t.\n",
    ),
    "a first value is removed": (
        ":a :p :x, :y .\n",
        ":a :p :y .\n",
        ":a :p :x, :y, :z .\n",
        ":a :p :y, :z .\n",
    ),
    "both edit a structure": (
        SHAPE,
        SHAPE.replace("minCount 1", "minCount 2"),
        SHAPE.replace('"mass"', '"Mass"'),
        SHAPE.replace("minCount 1", "minCount 2").replace('"mass"', '"Mass"'),
    ),
    "one edits a comment and one its value": (
        ":a :p 1 . # old\n",
        ":a :p 1 . # new\n",
        ":a :p 2 . # old\n",
        ":a :p 2 . # new\n",
    ),
    "both rewrite a comment": (
        "# old\n:a :p 1 .\n",
        "# ours\n:a :p 1 .\n",
        "# theirs\n:a :p 1 .\n",
        "# ours\n# theirs\n:a :p 1 .\n",
    ),
    "one deletes a comment": (
        "# old\n:a :p 1 .\n",
        ":a :p 1 .\n",
        "# old\n:a :p 2 .\n",
        ":a :p 2 .\n",
    ),
    "one deletes what the other comments on": (
        ":a :p 1 .\n:b :p 2 .\n",
        ":b :p 2 .\n",
        ":a :p 1 . # keep\n:b :p 2 .\n",
        "# keep\n:b :p 2 .\n",
    ),
    "both insert under a heading": (
        "# Parts\n:a :p 1 .\n",
        "# Parts\n:b :p 1 .\n:a :p 1 .\n",
        "# Parts\n:c :p 1 .\n:a :p 1 .\n",
        "# Parts\n:b :p 1 .\n:c :p 1 .\n:a :p 1 .\n",
    ),
    "one inserts under a heading that the other deletes": (
        "# Parts\n:a :p 1 .\n",
        "# Parts\n:b :p 1 .\n:a :p 1 .\n",
        ":a :p 2 .\n",
        ":b :p 1 .\n:a :p 2 .\n",
    ),
    "one moves what the other edits": (
        "# A\n:a :p 1 .\n:b :p 1 .\n:c :p 1 .\n",
        "# A!\n:a :p 2 .\n:b :p 1 .\n:c :p 1 .\n",
        ":b :p 1 .\n:c :p 1 .\n# A\n:a :p 1 .\n",
        ":b :p 1 .\n:c :p 1 .\n# A!\n:a :p 2 .\n",
    ),
    "one joins the statements of a subject": (
        ":a :p 1 .\n:b :p 1 .\n:a :q 1 .\n",
        ":a :p 1 ; :q 1 .\n:b :p 1 .\n",
        ":a :p 1 .\n:b :p 1 .\n:a :q 2 .\n",
        ":a :p 1 ; :q 2 .\n:b :p 1 .\n",
    ),
    "a sorted file stays sorted": (
        "".join(f":{name} :p 1 .\n" for name in "abcd"),
        "".join(f":{name} :p 1 .\n" for name in "abcdz"),
        "".join(f":{name} :p 1 .\n" for name in "abcdm"),
        "".join(f":{name} :p 1 .\n" for name in "abcdmz"),
    ),
    "one renames what the other uses": (
        ':a :label "The dish" ; :p 1 .\n',
        ':dish :label "The dish" ; :p 1 .\n',
        ':a :label "The dish" ; :p 2 .  # weighed\n',
        ':dish :label "The dish" ; :p 2 .  # weighed\n',
    ),
    "one prefix for two namespaces": (
        "",
        "@prefix x: <urn:one:> .\nx:a :p 1 .\n",
        "@prefix x: <urn:two:> .\nx:a :p 2 . # x:a\n",
        "@prefix x: <urn:one:> .\n@prefix x2: <urn:two:> .\nx:a :p 1 .\nx2:a :p 2 . # x:a\n",
    ),
    "one renames a prefix": (
        "@prefix x: <urn:x:> .\nx:a :p 1 .\n",
        "@prefix y: <urn:x:> .\ny:a :p 1 .\n",
        "@prefix x: <urn:x:> .\nx:a :p 1 .\nx:b :p 'x:b' .\n",
        "@prefix y: <urn:x:> .\ny:a :p 1 .\ny:b :p 'x:b' .\n",
    ),
    "one drops a prefix that the other begins to use": (
        "PREFIX x: <urn:x:>\n:a :p 1 .\n",
        ":a :p 1 .\n",
        "PREFIX x: <urn:x:>\n:a :p x:b .\n",
        "PREFIX x: <urn:x:>\n:a :p x:b .\n",
    ),
    "one moves a namespace": (
        "@prefix x: <urn:v1:> .\nx:a :p 1 .\n",
        "@prefix x: <urn:v2:> .\nx:a :p 1 .\n",
        "@prefix x: <urn:v1:> .\nx:b :p x:a .\nx:a :p 1 .\n",
        "@prefix x: <urn:v2:> .\nx:b :p x:a .\nx:a :p 1 .\n",
    ),
    "one gives a prefix another use": (
        "@prefix x: <urn:v1:> .\nx:a :p 1 .\n",
        "@prefix x: <urn:v2:> .\n<urn:v1:a> :p 1 .\n",
        "@prefix x: <urn:v1:> .\nx:a :p 2 .\n",
        "@prefix x: <urn:v2:> .\n<urn:v1:a> :p 2 .\n",
    ),
    "relative IRIs": (
        "<#a> :p <../x> .\n",
        "<#a> :p <../x> ; :q <> .\n",
        "<#a> :p <../x> ; :r <y/z> .\n",
        "<#a> :p <../x> ; :q <> ; :r <y/z> .\n",
    ),
    "one declares the base": (
        "<#a> :p 1 .\n",
        "@base <http://example.org/m> .\n<#a> :p 1 .\n",
        "<#b> :p 1 .\n<#a> :p 1 .\n",
        "@base <http://example.org/m> .\n<#b> :p 1 .\n<#a> :p 1 .\n",
    ),
    "both declare a base": (
        ":a :p 1 .\n",
        "@base <http://one.example/> .\n:a :p 1 .\n<b> :p 1 .\n",
        "@base <http://two.example/> .\n:a :p 1 .\n<c> :p 2 .\n",
        "@base <http://one.example/> .\n:a :p 1 .\n<b> :p 1 .\n<http://two.example/c> :p 2 .\n",
    ),
    "one label for two nodes": (
        "",
        ":a :p _:n .\n_:n :q 1 .\n",
        ":b :p _:n .\n_:n :q 2 .\n",
        ":a :p _:n .\n_:n :q 1 .\n:b :p _:n_2 .\n_:n_2 :q 2 .\n",
    ),
    "one renumbers the labels": (
        ":a :p _:n1 .\n_:n1 :q 1 .\n",
        ":b :p _:n1 .\n_:n1 :r 5 .\n:a :p _:n2 .\n_:n2 :q 1 .\n",
        ":a :p _:n1 .\n_:n1 :q 2 .\n",
        ":b :p _:n1 .\n_:n1 :r 5 .\n:a :p _:n2 .\n_:n2 :q 2 .\n",
    ),
    "both add one structure in different places": (
        ":a :p 1 .\n:b :p 1 .\n:c :p 1 .\n",
        ":x :p [ :q 1 ] .\n:a :p 1 .\n:b :p 1 .\n:c :p 1 .\n",
        ":a :p 1 .\n:b :p 1 .\n:c :p 1 .\n:x :p [:q 1] .\n",
        ":x :p [ :q 1 ] .\n:a :p 1 .\n:b :p 1 .\n:c :p 1 .\n",
    ),
    "dots and hashes that are neither ends nor comments": (
        ':a.b :p 1.5, <urn:x#y>, """a . # \n b""", :c\\#d .\n',
        ':a.b :p 1.5, <urn:x#y>, """a . # \n b""", :c\\#d ; :q .5.\n',
        ':a.b :p 1.5, <urn:x#y>, """a . # \n b""", :c\\#d ; :r "x"^^:t.\n',
        ':a.b :p 1.5, <urn:x#y>, """a . # \n b""", :c\\#d ; :q .5; :r "x"^^:t.\n',
    ),
    "annotations": (
        ":a :p 1 {| :by :x ; :on 1 |} ; :q 1 .\n",
        ":a :p 1 {| :by :y ; :on 1 |} ; :q 1 .\n",
        ":a :p 1 {| :by :x ; :on 1 |} ; :q <<( :a :p 1 )>> .\n",
        ":a :p 1 {| :by :y ; :on 1 |} ; :q <<( :a :p 1 )>> .\n",
    ),
    "a graph whose last statement has no dot": (
        "GRAPH :g {\n  :a :p 1\n}\n",
        "GRAPH :g {\n  :a :p 1 .\n  :b :p 2\n}\n",
        "GRAPH :g {\n  :a :p 1 .\n  :c :p 3\n}\n",
        "GRAPH :g {\n  :a :p 1 .\n  :b :p 2 .\n  :c :p 3\n}\n",
    ),
    "one deletes a graph that the other adds to": (
        ":g {\n  :a :p 1 .\n}\n:z :p 1 .\n",
        ":z :p 1 .\n",
        ":g {\n  :a :p 1 .\n  :b :p 2 .\n}\n:z :p 1 .\n",
        ":g {\n  :b :p 2 .\n}\n:z :p 1 .\n",
    ),
}


@pytest.mark.parametrize("example", CLEAN)
def test_a_clean_merge_keeps_both_sides_text(example):
    *versions, expected = CLEAN[example]
    assert merged(*versions) == expected


def test_a_structure_that_no_side_has_keeps_the_layout_and_the_comments():
    union = ":U :is [ <http://www.w3.org/2002/07/owl#unionOf> ({}\n ) ; :by :x ] .\n".format
    a, b, c, d = (f"\n  :{name}  # {name}!" for name in "ABCD")
    versions = union(a + b), union(a + b + c), union(b + d)
    text = merged(*versions)
    assert text in (union(b + c + d), union(b + d + c))
    assert graph(HEAD + text) == engines_graph(*(HEAD + version for version in versions), "ours")


def test_a_conflict_is_marked_around_its_statement_and_both_halves_have_the_clean_changes():
    base = "# A\n:a :mass 1 ;\n   :size 1 .\n:b :p 1 .\n"
    ours = "# A\n:a :mass 2 ;  # weighed\n   :size 1 .\n:b :p 1 .\n"
    theirs = "# A\n:a :mass 3 ;  # guessed\n   :size 5 .\n:b :p 2 .\n"
    assert merged(base, ours, theirs, marker_size=9) == (
        "# A\n<<<<<<<<< ours\n:a :mass 2 ;  # weighed\n   :size 5 .\n"
        "=========\n:a :mass 3 ;  # guessed\n   :size 5 .\n>>>>>>>>> theirs\n:b :p 2 .\n"
    )
    assert merged(base, ours, theirs, prefer="theirs") == theirs
    assert ":mass 2 ;  # weighed\n   :mass 3 ;  # guessed\n" in merged(base, ours, theirs, prefer="both")


def test_a_conflict_that_git_cannot_see_is_marked():
    base = "# A\n:a :p 1 ;\n  :q 2 ; :p 3 .\n\n:b :p 1 .\n\n:c :p 1 .\n"
    ours, theirs = base[base.index(":b") :], base + ":d :uses :a .\n"
    assert merge_lines([text.encode() for text in (base, ours, theirs)], 7).is_clean
    text = merged(base, ours, theirs)
    assert keeping(text, lambda: 1) == ours
    assert keeping(text, lambda: 2).split() == theirs.split()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_the_result_is_saved_as_the_files_were(encoding, line_end):
    *versions, expected = (
        (HEAD + "# Größe\n" + text.rstrip()).replace("\n", line_end).encode(encoding)
        for text in CLEAN["both append"]
    )
    assert merge_files(*versions).data == expected


def test_mixed_line_ends_stay_and_a_sides_new_ones_win():
    assert merged(":a :p 1 .\r\n", ":a :p 1 .\r\n:b :p 1 .\n", ":a :p 1 .\r\n:c :p 1 .\n") == (
        ":a :p 1 .\r\n:b :p 1 .\n:c :p 1 .\n"
    )
    base, ours, theirs, expected = (HEAD + text for text in CLEAN["both append"])
    found = merge_files(base.encode(), ours.encode(), theirs.replace("\n", "\r\n").encode())
    assert found.data.decode() == expected.replace("\n", "\r\n")


def test_files_that_both_sides_added_are_merged():
    ours, theirs = HEAD + ":a a :Part ; :p 1 .\n", HEAD + ":b :p 2 .\n"
    assert merge_files(b"", ours.encode(), theirs.encode()).data.decode() == ours + ":b :p 2 .\n"


def test_lines_of_n_quads_stay_lines():
    line = '<urn:a> <urn:mass> "{}" <urn:g> .\n'.format
    assert merged(line(1), line(2), line(3), head="", prefer="both") == line(2) + line(3)
    assert (
        merged(line(1), line(2), line(3), head="")
        == f"<<<<<<< ours\n{line(2)}=======\n{line(3)}>>>>>>> theirs\n"
    )


def test_neighbouring_lines_about_one_subject_are_marked_together():
    base = "<urn:a> <urn:p> <urn:x> .\n<urn:a> <urn:q> _:n .\n_:n <urn:p> <urn:y> .\n"
    theirs = base + "<urn:a> <urn:r> <urn:z> .\n"
    assert merged(base, "", theirs, head="") == f"<<<<<<< ours\n=======\n{theirs}>>>>>>> theirs\n"


def test_rdf_xml_follows_a_rename_with_the_comments():
    base = XML.replace("<p:size>1</p:size>", "<p:label>The dish</p:label>")
    theirs = base.replace("1</p:mass>", "2</p:mass> <!-- weighed -->").replace("The dish. ", "Large. ")
    ours, expected = (text.replace("&ex;dish", "&ex;antenna") for text in (base, theirs))
    assert merged(base, ours, theirs, head="") == expected


def test_rdf_xml_is_merged_by_element_and_follows_new_entities_and_prefixes():
    def respelled(text):
        return re.sub(r"\bp(?=[:=])", "q", text).replace("ENTITY ex", "ENTITY e").replace("&ex;", "&e;")

    theirs = XML.replace("<p:size>1</p:size>", '<p:size rdf:resource="&ex;big"/> <!-- new -->')
    assert merged(XML, respelled(XML), theirs, head="") == respelled(theirs)


def test_an_element_declares_a_prefix_that_the_other_side_has_dropped():
    base = XML.replace("xmlns:p=", 'xmlns:old="urn:old:" xmlns:p=').replace("p:size", "old:size")
    ours = XML.replace("    <p:size>1</p:size>\n", "")
    theirs = base.replace("<p:mass>1</p:mass>", "<p:mass>1</p:mass><old:note>new</old:note>")
    expected = ours.replace("</p:mass>", '</p:mass><old:note xmlns:old="urn:old:">new</old:note>')
    assert merged(base, ours, theirs, head="") == expected


def test_an_element_keeps_matching_tags_when_one_side_changes_its_type():
    ours = XML.replace("mass>1", "mass>2").replace("  </p:Part>", "\t</p:Part>")
    theirs = XML.replace("p:Part", "p:Antenna")
    assert merged(XML, ours, theirs, head="") == ours.replace("p:Part", "p:Antenna")


def test_two_edits_that_together_are_no_rdf_xml_still_merge():
    nodes = ("<p:Big/>", "<p:Small/>", "<p:Round/>")
    versions = [XML.replace("<p:size>1<", f"<p:size>{node}<") for node in nodes]
    assert graph(merged(*versions, head="", prefer="both")) == engines_graph(*versions, "both")


def test_a_conflict_in_rdf_xml_is_marked_around_its_element():
    ours, theirs = (XML.replace("mass>1", f"mass>{mass}") for mass in (2, 3))
    text = merged(XML, ours, theirs, head="")
    assert "-->\n<<<<<<< ours\n  <p:Part" in text
    assert [keeping(text, lambda: 1), keeping(text, lambda: 2)] == [ours, theirs]


def test_a_side_may_have_changed_the_format():
    ours, theirs = (
        XML.replace("mass>1", "mass>2"),
        HEAD + ':dish a :Part ; :mass "1" ; :size "5" . # Turtle\n',
    )
    found = merge_files(XML.encode(), ours.encode(), theirs.encode())
    assert found.data.decode() == theirs.replace('"1"', '"2"')
    assert "changed the format" in found.notes[0]


def json_ld(*others, **properties):
    nodes = [{"@id": "urn:a", **properties}, *others]
    return json.dumps({"@context": {"@vocab": "urn:ex:"}, "@graph": nodes}, indent=2) + "\n"


def test_json_ld_is_merged_by_member():
    b, c = ({"@id": f"urn:{name}", "mass": 1} for name in "bc")
    versions = json_ld(mass=1), json_ld(b, mass=2), json_ld(c, mass=1, size=3)
    assert merged(*versions, head="") == json_ld(b, c, mass=2, size=3)
    versions = json_ld(mass=1), json_ld(mass=2), json_ld(c, mass=3)
    text = merged(*versions, head="")
    assert [keeping(text, lambda: 1), keeping(text, lambda: 2)] == [json_ld(c, mass=2), json_ld(c, mass=3)]
    assert graph(merged(*versions, head="", prefer="both")) == engines_graph(*versions, "both")


def test_json_ld_that_git_would_merge_wrongly_is_left_in_conflict():
    b = {"@id": "urn:b", "size": 1, "x": 1, "y": 1, "z": 1}
    base, theirs = json_ld(b, mass=1), json_ld(b | {"length": 2}, mass=1)
    ours = base.replace('"urn:ex:"', '"urn:ex:", "length": "urn:other:length"')
    assert merge_lines([text.encode() for text in (base, ours, theirs)], 7).is_clean
    found = merge_files(base.encode(), ours.encode(), theirs.encode())
    assert not found.is_clean
    assert [keeping(found.data.decode(), lambda side=side: side) for side in (1, 2)] == [ours, theirs]


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (":undeclared :p 1 .\n", "base does not parse: line 1"),
        ("Prefix: : <urn:ex:>\nOntology: <urn:o>\n", "Manchester syntax"),
        ("Prefix(:=<urn:ex:>)\nOntology(<urn:o>\n", "functional syntax"),
        ("# Gr\xf6\xdfe\n", "not valid UTF-8"),
    ],
)
def test_a_file_that_does_not_parse_is_merged_as_git_does(start, cause):
    def merged_lines(*texts):
        return merge_files(*((start + text).encode("latin-1") for text in texts), "model.owl")

    found = merged_lines("a\nb\nc\n", "A\nb\nc\n", "a\nb\nC\n")
    assert (found.data.decode("latin-1"), found.is_clean, found.is_left_to_git) == (
        start + "A\nb\nC\n",
        True,
        True,
    )
    assert cause in found.notes[0]
    found = merged_lines("a\n", "b\n", "c\n")
    assert not found.is_clean
    assert found.data.endswith(b"<<<<<<< ours\nb\n=======\nc\n>>>>>>> theirs\n")


def test_without_git_files_are_merged_all_the_same(monkeypatch):
    monkeypatch.setenv("PATH", "")
    *versions, expected = CLEAN["both append"]
    assert merged(*versions) == expected
    assert merge_files(b"a\n", b"b\n", b"c\n").data == b"<<<<<<< ours\nb\n=======\nc\n>>>>>>> theirs\n"


def test_a_fault_in_the_merge_leaves_both_sides_in_the_file(monkeypatch):
    monkeypatch.setattr(merging, "merge_statements", None)
    versions = [HEAD + text for text in CLEAN["both append"][:3]]
    found = merge_files(*map(str.encode, versions))
    assert not found.is_clean
    assert [keeping(found.data.decode(), lambda side=side: side) for side in (1, 2)] == versions[1:]
