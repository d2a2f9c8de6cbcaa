"""RDF Patch, as Jena and rdflib read and write it."""

import flask
import pytest
import rdflib

from mms.errors import BadRdf, LimitExceeded
from mms.http import delta_replies
from mms.model.delta import Delta
from mms.rdf.named_graphs import in_graph
from mms.rdf.reading.patch import read_patch
from mms.rdf.terms import MAX_TERM_DEPTH, XSD, split
from tests.rdf.random_datasets import random_dataset

LABEL = "0123456789abcdef01234567"
ROW = "<urn:s> <urn:p> <urn:o>"


def rows(text):
    return [("A" if run.is_addition else "D", *sorted(run.triples)) for run in read_patch(text, "urn:b:")]


@pytest.mark.parametrize(
    "text",
    [
        f"Z .\nTX .\nZ .\nA {ROW} .\nZ .\nTC .\nZ .\n",
        f"TB .\nA {ROW} .\nTC .\n",
        f"TX . A {ROW} . TC . TX . D {ROW} . TA .",
        "TX.\nA<urn:s><urn:p><urn:o>.TC.",
        "TX\n.\nA\n  <urn:s> # it's a. comment\n  <urn:p>\n  <urn:o>\n.\nTC .",
        f'H id <uuid:1> .\nH "a key" "a. value" .\nH n 1.5 .\nH id\n <_:x> .\nA {ROW} .',
        f'H note """two\nD {ROW} .\nlines""" .\nA {ROW} .',
        f'PA "x" "urn:x#" .\nPA "" <urn:x:> <urn:g> .\nPA x: <urn:x:> .\nPD "x" <urn:g> .\nA {ROW} .',
        f'PD "x" .\nA {ROW} .',
        f"H id <uuid:1>\nTX\nA {ROW} .\nTC",
        f"A {ROW} <urn:x-arq:DefaultGraph> .",
        f"A {ROW} <urn:x-arq:DefaultGraphNode>.",
        f"A {ROW} <urn:x-rdflib:default> .",
    ],
)
def test_every_kind_and_layout_of_row_is_read(text):
    assert rows(text) == [("A", ROW)]


@pytest.mark.parametrize(
    ("written", "term"),
    [
        ("1.50", f'"1.50"^^<{XSD}decimal>'),
        (".5", f'".5"^^<{XSD}decimal>'),
        ("1.e3", f'"1.e3"^^<{XSD}double>'),
        ("+01", f'"+01"^^<{XSD}integer>'),
        ("true", f'"true"^^<{XSD}boolean>'),
        ("'a . # b'@en-GB", '"a . # b"@en-gb'),
        ('"<_:x>"', '"<_:x>"'),
        ('""', '""'),
        ('"""a .\nTC .\n"""', r'"a .\nTC .\n"'),
        ("<urn:x-arq:DefaultGraph>", "<urn:x-arq:DefaultGraph>"),
        ('"a"@HE--rtl', '"a"@he--rtl'),
        ('"<< ~ {| )>>"', '"<< ~ {| )>>"'),
        ("<urn:~a)>", "<urn:~a)>"),
        (f"<<(<_:{LABEL}><urn:p>_:b)>>", f"<<( _:b{LABEL} <urn:p> _:b )>>"),
        (
            '<<( # it\'s >\n_:a <urn:p> <<(<_:b> <urn:p> "<_:c> .")>>)>>',
            '<<( _:a <urn:p> <<( _:b <urn:p> "<_:c> ." )>> )>>',
        ),
        ("_:a.b", "_:a.b"),
        ("<_:a.b>", "_:a.b"),
        (f"<_:b{LABEL}>", f"_:b{LABEL}"),
        (f"_:b{LABEL}", f"_:b{LABEL}"),
        (f"<_:{LABEL}>", f"_:b{LABEL}"),
        (f"_:{LABEL}", f"_:{LABEL}"),
    ],
)
@pytest.mark.parametrize("end", [".", " .", " . # <_:x> '"])
def test_terms_are_read_as_written(written, term, end):
    assert rows(f"D <urn:s> <urn:p> {written}{end}") == [("D", triple := f"<urn:s> <urn:p> {term}")]
    assert rows(f"D <urn:s> <urn:p> {written} <urn:g>{end}") == [("D", in_graph(triple, "<urn:g>"))]


@pytest.mark.parametrize(
    ("written", "graph"),
    [("<urn:g>", "<urn:g>"), ("_:g", "_:g"), ("<_:g>", "_:g"), (f"# in\n<_:{LABEL}>", f"_:b{LABEL}")],
)
def test_a_row_may_name_its_graph(written, graph):
    text = f"A {ROW}{written}.\nA {ROW} .\nD {ROW} {written} # gone\n."
    assert rows(text) == [("A", *sorted([ROW, in_graph(ROW, graph)])), ("D", in_graph(ROW, graph))]


def test_triple_terms_nest_up_to_the_limit():
    def row(depth):
        return f"<urn:s> <urn:p> {'<<( <urn:s> <urn:p> ' * depth}<urn:o>{' )>>' * depth}"

    assert rows(f"A {row(MAX_TERM_DEPTH)} .") == [("A", row(MAX_TERM_DEPTH))]
    with pytest.raises(LimitExceeded, match=r"^line 3: .*triples inside triples"):
        rows(f"\n\nA {row(MAX_TERM_DEPTH + 1)} .")


def sent(delta):
    with flask.Flask(__name__).test_request_context(headers={"Accept": "application/rdf-patch"}):
        return delta_replies.of_delta(delta, {}).get_data(as_text=True)


def test_a_patch_that_we_send_brackets_every_label_and_changes_no_text():
    node, text = f"_:b{LABEL}", f'"\\" _:b{LABEL} ."'
    triple = in_graph(f"{node} <urn:p> <<( {node} <urn:_:p> <<( {node} <urn:p> {text} )>> )>>", node)
    row = f"A <{node}> <urn:p> <<( <{node}> <urn:_:p> <<( <{node}> <urn:p> {text} )>> )>> <{node}> ."
    assert sent(Delta(added={triple})) == f"TX .\n{row}\nTC .\n"


@pytest.mark.parametrize("seed", range(5))
def test_a_patch_that_we_send_reads_back(seed):
    added = random_dataset(seed)
    removed = random_dataset(seed + 100) - added
    assert rows(sent(Delta(added, removed))) == [("D", *sorted(removed)), ("A", *sorted(added))]


def test_any_label_of_jenas_names_a_blank_node_of_its_own():
    labels = ["-5f3b:14a2:-7fff", "-5f3b-14a2:-7fff", "a/b", "a.", "a", "3f2a-77c1"]
    ((_, *triples),) = rows("".join(f"A <_:{label}> <urn:p> <_:{label}> .\n" for label in labels))
    nodes = {(s, o) for s, _, o in map(split, triples)}
    assert len(nodes) == len(labels)
    assert all(s == o and s.startswith("_:") for s, o in nodes)


def test_a_patch_that_rdflib_wrote_is_read():
    dataset = rdflib.Dataset().parse(data=f"{ROW} .", format="nt")
    text = dataset.serialize(format="patch", operation="add", header_id="uuid:2", header_prev="uuid:1")
    assert rows(text) == [("A", ROW)]


@pytest.mark.parametrize(
    ("text", "line", "column", "words"),
    [
        (f"A {ROW} <urn:g> <urn:h> .", 1, 27, ""),
        (f'A {ROW} "g" .', 1, 27, ""),
        (f"A {ROW} <urn:g> .\n A {ROW} <urn:a b> .", 2, 28, ""),
        (f"A {ROW}\n  <a-mms-blank:g> .", 2, 4, "reserved"),
        (f"A {ROW} _:g .\nA <urn:s> 7 <urn:o> _:g .", 2, 11, ""),
        (f"A <urn:s> <urn:p> << {ROW} >> .", 1, 19, "no `<<`"),
        (f"A {ROW}~<urn:r> .", 1, 26, "no `~`"),
        (f"A {ROW}\n {{| <urn:q> 1 |}} .", 2, 2, "no `{"),
        (f"Z .\nZ . A {ROW} . A <_:a:b> <urn:p> ? .", 2, 51, ""),
        ('A <urn:s> <urn:p> """a\nb""" .\nD <urn:s>\n  7 <urn:o> .', 4, 3, ""),
        (f"A {ROW}\nA {ROW} .", 1, 1, "closing dot"),
        (f"A {ROW} .\n  A .", 2, 5, ""),
        (f"A {ROW} . X .", 1, 29, "not a row"),
        (f"TX {ROW} .\nTC .", 1, 1, "takes no terms"),
        (f"Z A {ROW} .", 1, 1, "takes no terms"),
        (f'H id "open\nA {ROW} .', 1, 6, "not a row"),
        (f"H id <uuid:1> A {ROW} .", 1, 1, "closing dot"),
        ("A <urn:s> <_:p> <urn:o> .", 1, 12, ""),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_an_error_says_where_it_is(text, line, column, words, line_end):
    with pytest.raises(BadRdf, match=words or None) as caught:
        rows(text.replace("\n", line_end))
    assert (caught.value.line, caught.value.column) == (line, column)
