"""RDF Patch, as Jena and rdflib read and write it."""

import pytest
import rdflib

from mms.errors import BadRdf
from mms.rdf.reading.patch import read_patch
from mms.rdf.terms import XSD, split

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
    assert rows(f"D <urn:s> <urn:p> {written}{end}") == [("D", f"<urn:s> <urn:p> {term}")]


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
        (f"A {ROW} <urn:g> .", 1, 27, ""),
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
