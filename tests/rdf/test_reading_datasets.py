"""Files with named graphs."""

import io
import json

import pytest

from mms.errors import BadRdf
from mms.rdf.named_graphs import DEFAULT_GRAPH_NAMES, FOLDED, in_graph
from mms.rdf.reading import read_dataset, read_document

TRIPLE = '<urn:s> <urn:p> "a"@he--rtl'
NODE = {"@id": "urn:s", "urn:p": {"@value": "a", "@language": "he", "@direction": "rtl"}}
FILES = {
    "application/trig": f"<urn:g> {{ {TRIPLE} }}\n{TRIPLE} .\nGRAPH _:g {{ {TRIPLE} }}\n<urn:empty> {{}}\n",
    "application/n-quads": f"{TRIPLE} <urn:g> .\n{TRIPLE} .\n{TRIPLE} _:g .\n",
    "application/ld+json": json.dumps(
        [{"@id": "urn:g", "@graph": NODE}, NODE, {"@id": "_:g", "@graph": NODE}]
    ),
}


def read(text, media_type=None, reader=read_dataset):
    return reader(io.BytesIO(text.encode()), media_type, None, "http://example.org/").triples


@pytest.mark.parametrize("media_type", FILES)
def test_each_triple_keeps_its_graph(media_type):
    expected = {in_graph(TRIPLE, graph) for graph in (None, "<urn:g>", "_:g")}
    for label in (*FILES, None, "text/turtle", "text/html"):
        assert read(FILES[media_type], label) == expected, label
    assert read(json.dumps(FILES[media_type])) == expected


@pytest.mark.parametrize("media_type", FILES)
def test_several_graphs_where_one_is_wanted_are_told_where_to_go(media_type):
    with pytest.raises(BadRdf, match="several graphs") as raised:
        read(FILES[media_type], media_type, read_document)
    assert "/dataset" in raised.value.hint
    assert "mms load" in raised.value.hint


def test_a_files_only_graph_keeps_its_name_only_in_a_dataset():
    text = json.dumps({"@id": "urn:g", "@graph": [NODE]})
    assert read(text) == {in_graph(TRIPLE, "<urn:g>")}
    assert read(text, reader=read_document) == {TRIPLE}


@pytest.mark.parametrize("name", DEFAULT_GRAPH_NAMES)
@pytest.mark.parametrize("reader", [read_dataset, read_document])
def test_other_tools_names_for_the_default_graph(name, reader):
    text = f"{TRIPLE} {name} .\n<urn:s> <urn:p> <urn:o> ."
    assert read(text, reader=reader) == {TRIPLE, "<urn:s> <urn:p> <urn:o>"}


def test_json_ld_may_skip_a_key_beside_a_triple_that_is_in_two_graphs():
    graphs = [{"@id": name, "@graph": {**NODE, "see": {"@id": "urn:s"}}} for name in ("urn:g", "urn:h")]
    assert len(read(json.dumps({"@context": {}, "@graph": graphs}))) == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{TRIPLE} <a-mms-blank:b1> .", "reserved"),
        (f"<A-MMS-Blank:b1> {{ {TRIPLE} }}", "reserved"),
        (f"<urn:s> {FOLDED}urn:g,urn:p> <urn:o> .", "reserved"),
        (f"<urn:s> {FOLDED}urn:g,urn:p> <urn:o> <urn:g> .", "reserved"),
        (json.dumps({"@id": "a-mms-blank:b1", "@graph": NODE}), "reserved"),
        (json.dumps([NODE, {"@id": "urn:a b", "@graph": NODE}]), "'urn:a b' is not a valid"),
        (json.dumps({"@id": "urn:g", "@graph": [NODE, {"@id": "urn:a b", "urn:p": 1}]}), "not a valid"),
        (
            json.dumps(
                {
                    "@context": {},
                    "@graph": [
                        {"@id": "urn:g", "@graph": NODE},
                        {"@id": "urn:g", "more": NODE},
                        {"@id": "urn:h", "@graph": {"@id": "urn:t", "name": "x"}},
                    ],
                }
            ),
            "whole elements",
        ),
        (
            json.dumps({"@context": {}, **NODE, "more": {"@id": "urn:g", "@graph": NODE}}),
            "'more'.*whole elements",
        ),
    ],
)
def test_a_refusal_names_the_cause(text, words):
    with pytest.raises(BadRdf, match=words):
        read(text)
