"""Markdown, colour and conflicts."""

import click
from markdown_it import MarkdownIt

from mms.diff import as_markdown, as_text, conflict_as_text, with_readable
from mms.diff.markdown import MOST_BYTES
from mms.merge import ThreeWay
from mms.model.delta import Delta
from mms.model.partial_model import InMemory
from mms.rdf.blank_nodes import labelled_like
from tests.support.diffs import NAMESPACES, PROLOGUE, diff_of
from tests.support.quads import folded_quads


def test_in_markdown_all_of_a_models_text_is_in_one_block_of_code():
    hostile = (
        f"</details> @ann {'x' * 95} ``` {'y' * 110} {'`' * 30} {'z' * 110} \\n```\\n# <img src=x> [a](b)"
    )
    diff = diff_of(":a :p 1 .", f":a :p '{hostile}' ; rdfs:label '{hostile}' .")
    tokens = MarkdownIt().parse(as_markdown(diff))
    assert [token.type for token in tokens] == ["paragraph_open", "inline", "paragraph_close", "fence"]
    assert (tokens[1].content, "<img src=x>" in tokens[3].content) == (
        "**1 element changed (+2 -1 triples)**",
        True,
    )


def test_markdown_fits_in_a_comment_and_says_what_it_left_out():
    diff = diff_of(
        "", f":a :p '{'x' * 100_000}' . " + " ".join(f":e{n} :p '{'é' * 400}' ." for n in range(100))
    )
    text = as_markdown(diff)
    assert MOST_BYTES * 0.9 < len(text.encode()) <= MOST_BYTES
    assert f"no room for {2 * 100 - text.count('+ :e') - text.count(':p') + 1} more lines" in text
    assert [token.type for token in MarkdownIt().parse(text)].count("fence") == 1


def test_colour_adds_nothing_but_colour():
    diff = diff_of(":a :p 1, 'a b' . :b :p 1 .", ":a :p 2, 'a  b' .")
    assert click.unstyle(coloured := as_text(diff, has_colour=True)) == as_text(diff) != coloured


def conflicts_as_text(*texts):
    base = labelled_like(folded_quads(PROLOGUE + texts[0]), [])
    ours, theirs = (labelled_like(folded_quads(PROLOGUE + text), base) for text in texts[1:])
    found = ThreeWay(InMemory(base), Delta.between(base, ours), Delta.between(base, theirs)).conflicts
    described = with_readable([each.described() | {"id": "ID"} for each in found], InMemory(ours), NAMESPACES)
    return "".join(map(conflict_as_text, described)).splitlines()


def test_a_conflict_is_what_each_side_did():
    shape = ":S rdfs:label 'Part' ; sh:property [ sh:path :mass ; sh:minCount {} ], [ sh:path :name ] ."
    path = "    sh:property [ sh:path :mass ; … ]"
    assert conflicts_as_text(*map(shape.format, "123")) == [
        'Conflict ID (structure): :S sh:property  "Part"',
        "Both sides changed this structure.",
        *("ours:", path, "-     sh:minCount 1", "+     sh:minCount 2"),
        *("theirs:", path, "-     sh:minCount 1", "+     sh:minCount 3"),
    ]


def test_a_conflict_names_renames():
    model = "{0} a owl:Class ; rdfs:label 'Motor car' . :mine a {0} ."
    assert conflicts_as_text(*map(model.format, (":Car", ":Auto", ":Motor")))[2:] == [
        *("ours:", "    Renamed :Car → :Auto"),
        *("theirs:", "    Renamed :Car → :Motor"),
    ]
