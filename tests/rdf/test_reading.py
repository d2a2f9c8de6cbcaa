import contextlib
import gzip
import io
import json

import pyoxigraph as ox
import pytest
import rdflib
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from rdflib.compare import isomorphic

from mms.client.query_values import binding
from mms.errors import BadEncoding, BadRdf, BadSparql, MmsError, UnsupportedMediaType
from mms.rdf import decoding
from mms.rdf.blank_nodes import with_fresh_labels
from mms.rdf.reading import read_document, read_turtle
from mms.rdf.reading.patch import read_patch
from mms.rdf.sparql import parse_query
from mms.rdf.sparql.term_reader import Reader
from mms.rdf.terms import RDF, XSD, literal, ntriples, parse_unchecked

BASE = "http://example.org/repo/main"
PREFIX = "@prefix : <urn:x:> .\n"
TRIPLES = {'<urn:x:s> <urn:x:p> "café\\nnoir"@fr', "<urn:x:s> <urn:x:q> <urn:x:o>"}


def xml(content, attributes=""):
    return (
        f'<rdf:RDF xmlns:rdf="{RDF}" xmlns:x="urn:x:" {attributes}>\n'
        f'<rdf:Description rdf:about="urn:x:s">\n{content}\n</rdf:Description>\n</rdf:RDF>\n'
    )


FILES = {
    "text/turtle": f'{PREFIX}:s :p """café\nnoir"""@fr ;\n  :q :o .\n',
    "application/n-triples": ntriples(sorted(TRIPLES)),
    "application/trig": f'{PREFIX}:g {{\n:s :p """café\nnoir"""@fr ; :q :o\n}}\n',
    "application/n-quads": "".join(f"{triple} <urn:x:g> .\n" for triple in sorted(TRIPLES)),
    "application/rdf+xml": xml('<x:p xml:lang="fr">café\nnoir</x:p><x:q rdf:resource="urn:x:o"/>'),
    "application/ld+json": """{
        "@context": {"x": "urn:x:"}, "@id": "x:s",
        "x:p": {"@value": "café\\nnoir", "@language": "fr"}, "x:q": {"@id": "x:o"}
    }""",
}
each_format = pytest.mark.parametrize("media_type", FILES)


def read(body, media_type=None, charset=None):
    data = body if isinstance(body, bytes) else body.encode()
    return read_document(io.BytesIO(data), media_type, charset, BASE).triples


def objects(body):
    return {triple.split(" ", 2)[2] for triple in read(body)}


@each_format
def test_the_content_decides_the_format(media_type):
    generic = [None, "text/plain", "application/octet-stream", "application/x-www-form-urlencoded"]
    for label in [*FILES, *generic, "application/json", "text/html", "Text/Turtle; charset=utf-8"]:
        assert read(FILES[media_type], label) == TRIPLES, label


@each_format
def test_the_way_a_file_was_saved_does_not_matter(media_type):
    for line_end in ("\n", "\r\n", "\r"):
        text = FILES[media_type].replace("\n", line_end)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"):
            assert read(text.encode(encoding), media_type) == TRIPLES, (line_end, encoding)
        assert read(text.encode("latin-1"), media_type, "ISO-8859-1") == TRIPLES


@each_format
def test_an_undeclared_code_page_is_refused(media_type):
    with pytest.raises(BadEncoding, match="0xE9"):
        read(FILES[media_type].encode("latin-1"), media_type)


@each_format
def test_a_body_wrapped_as_one_json_string(media_type):
    assert read(json.dumps(FILES[media_type]), "application/ld+json") == TRIPLES


@each_format
def test_a_file_that_is_cut_short_is_refused(media_type):
    with pytest.raises(BadRdf) as raised:
        read(FILES[media_type].rstrip()[:-1], media_type)
    assert raised.value.line


@pytest.mark.parametrize(
    ("lead", "declared", "saved"),
    [("", "ISO-8859-1", "latin-1"), ("\n ", "ISO-8859-1", "latin-1"), ("", "utf-16", "utf-8")],
)
def test_xml_declares_its_own_encoding(lead, declared, saved):
    text = f'{lead}<?xml version="1.0" encoding="{declared}"?>\n{FILES["application/rdf+xml"]}'
    assert read(text.encode(saved)) == TRIPLES


@pytest.mark.parametrize("end", ["", "\n", "\r\n", "\r"])
@pytest.mark.parametrize("quotes", ['"""', "'''"])
def test_a_line_break_in_a_string_is_a_line_feed_in_every_reader(quotes, end):
    written = f"{quotes}a\r\nb\rc\nd\r\r\ne\\r\nf\\u000D\r{quotes}"
    term, statement = literal("a\nb\nc\nd\n\ne\r\nf\r\n"), f"<urn:s> <urn:p> {written} .{end}"
    triples = {f"<urn:s> <urn:p> {term}"}
    assert read(statement) == read(f"<urn:g> {{{end}{statement}}}") == read(json.dumps(statement)) == triples
    assert read_turtle(statement, BASE, {}) == read_patch(f"A {statement}", BASE)[0].triples == triples
    with binding(f"{written}{end} ?x", {"x": 1}) as text:
        assert Reader(text, BASE).string() == term


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_lines_are_counted_alike_however_they_end(end):
    text = f"<urn:s> <urn:p> '''a{end}b''' ,{end}  é .{end}"
    with pytest.raises(BadRdf, match=r"^line 3, column 3"):
        read(text)
    with pytest.raises(BadSparql, match=r"^line 3, column 3"):
        parse_query(f"ASK {{ {text} }}", BASE)
    with pytest.raises(BadEncoding, match=r"^line 3"):
        read(text.encode("latin-1"))


def test_terms_keep_their_spelling():
    body = (
        PREFIX + rf':s :p "01"^^<{XSD}int>, 1.50, 1.23456789012e0, "\u00e9cafe", "C:\\u0041", <a>, _:x--ltr .'
    )
    assert objects(body) == {
        literal("01", f"{XSD}int"),
        literal("1.50", f"{XSD}decimal"),
        literal("1.23456789012e0", f"{XSD}double"),
        literal("écafe"),
        literal("C:\\u0041"),
        "<http://example.org/repo/a>",
        "_:x--ltr",
    }


def test_directives_may_lack_their_dot_wherever_the_chunks_end(monkeypatch):
    text = (
        "@prefix a: <urn:a:>\r\n@base <urn:b:> # it's <<\r\n@prefix c: <urn:c:> # dot\r\n.\r\n"
        "PREFIX : <urn:x:>\r\n"
        'a:s c:p """@prefix z: <z:>\r\n<< "" """, \'\', :a\\~b, "x"@base .\r\n'
    )
    for size in range(22, len(text)):
        monkeypatch.setattr(decoding, "CHUNK_BYTES", size)
        assert objects(text) == {literal('@prefix z: <z:>\n<< "" '), '""', "<urn:x:a~b>", '"x"@base'}, size


def test_declared_prefixes_are_reported():
    document = read_document(io.BytesIO(b"@prefix a: <urn:a:>\nPREFIX b: <urn:b:>"), None, None, BASE)
    assert document.prefixes == {"a": "urn:a:", "b": "urn:b:"}


@pytest.mark.parametrize("media_type", ["application/rdf+xml", "application/ld+json"])
def test_other_formats_report_their_prefixes_too(media_type):
    assert read_document(io.BytesIO(FILES[media_type].encode()), None, None, BASE).prefixes["x"] == "urn:x:"


def test_the_prefixes_of_xml_are_those_of_its_root_that_sparql_can_declare():
    text = xml('<x:p xmlns:x="urn:inner:" xmlns="urn:inner:">1</x:p>', 'xmlns="urn:d:" xmlns:_a="urn:a:"')
    found = read_document(io.BytesIO(text.encode()), None, None, BASE).prefixes
    assert found == {"rdf": RDF, "x": "urn:x:", "": "urn:d:"}
    assert read_document(io.BytesIO(f'<RDF xmlns="{RDF}"/>'.encode()), None, None, BASE).prefixes == {}


def test_a_create_body():
    triples = read_turtle('<> x:title "T" ; ; x:of x:1a-2 ; .', BASE, {"x": "urn:x:"})
    assert triples == {f'<{BASE}> <urn:x:title> "T"', f"<{BASE}> <urn:x:of> <urn:x:1a-2>"}
    assert read_turtle("@prefix x: <urn:y:>\nx:s x:p x:o .", BASE, {"x": "urn:x:"}) == {
        "<urn:y:s> <urn:y:p> <urn:y:o>"
    }


@pytest.mark.parametrize("fault", ["y:o", "<< x:a x:b x:c >>", '"open'])
def test_positions_in_a_create_body_are_the_senders(fault):
    with pytest.raises(BadRdf, match=r"^line 1, column 8: "):
        read_turtle(f"<> x:p {fault} .", BASE, {"x": "urn:x:"})


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("<x:p> </x:p>", '" "@en'),
        ('<x:p xml:lang="">a</x:p>', '"a"'),
        ("<x:p>a<![CDATA[<&]]><!-- no -->b&#13;</x:p>", '"a<&b\\r"@en'),
        ('<x:p xml:base="sub/" rdf:resource="o"/>', "<http://example.org/repo/sub/o>"),
        ('<x:p rdf:resource="&x;o"/>', "<urn:x:o>"),
        (
            '<x:p rdf:parseType="Literal"><x:b/>&amp;<?go on?></x:p>',
            literal('<x:b xmlns:x="urn:x:"></x:b>&amp;<?go on?>', f"{RDF}XMLLiteral"),
        ),
    ],
)
def test_xml_values(content, expected):
    entities = "<!DOCTYPE rdf:RDF [<!ENTITY urn 'urn:'><!ENTITY x '&urn;x:'>]>"
    assert objects(entities + xml(content, 'xml:lang="en"')) == {expected}


def test_json_ld_skips_keys_that_its_context_does_not_map():
    assert objects('{"@context": {"a": "urn:a"}, "a": "kept", "note": "skipped"}') == {'"kept"'}


CONTEXT = '"@context": {"a": "urn:a", "left": null}'


@pytest.mark.parametrize(
    "body",
    [
        f'{{{CONTEXT}, "version": 1, "@graph": [{{"a": 1}}]}}',
        f'{{{CONTEXT}, "a": 1, "tool": {{"name": "x", "options": [{{"b": 2}}]}}}}',
        f'{{{CONTEXT}, "a": 1, "left": [{{"@id": "urn:s", "a": 2}}]}}',
        f'{{{CONTEXT}, "a": {{"@id": "urn:o", "note": "x"}}, "@comment": "x"}}',
        f'{{{CONTEXT}, "@graph": {{"@id": "urn:s", "a": 1, "see": {{"@id": "urn:s"}}}}}}',
        '{"@context": {"j": {"@id": "urn:j", "@type": "@json"}}, "j": {"@Graph": {"u": {"j": 1}}}}',
    ],
)
def test_json_ld_may_skip_keys_that_hide_no_element(body):
    assert len(read(body)) == 1


@pytest.mark.parametrize(
    ("body", "key"),
    [
        (f'{{{CONTEXT}, "a": 1, "elements": [{{"a": 2}}]}}', "elements"),
        (f'{{{CONTEXT}, "a": 1, "elements": [{{"@id": "urn:s", "a": 2}}]}}', "elements"),
        (f'{{{CONTEXT}, "a": 1, "tool": {{}}, "model": {{"parts": [{{"@type": "urn:T"}}]}}}}', "parts"),
        (f'{{{CONTEXT}, "a": 1, "elements": [{{"@id": "urn:s", "name": "x"}}]}}', "name"),
        (f'[{{{CONTEXT}, "a": 1}}, {{"a": 2}}]', "a"),
        (f'{{{CONTEXT}, "@graph": [{{"a": 1}}, {{"@id": "urn:s", "name": "x"}}]}}', "name"),
        (f'{{{CONTEXT}, "a": 1, "@grpah": [{{"a": 2}}]}}', "@grpah"),
        (f'{{{CONTEXT}, "a": 1, "@ID": "urn:s"}}', "@ID"),
    ],
)
def test_json_ld_that_would_lose_whole_elements_is_refused(body, key):
    with pytest.raises(BadRdf, match=f"'{key}'"):
        read(body)


@pytest.mark.parametrize("media_type", [None, "application/ld+json"])
@pytest.mark.parametrize(
    "body",
    [
        f"{{{CONTEXT}}}",
        f"[{{{CONTEXT}}}]",
        f'{{{CONTEXT}, "@id": "urn:s"}}',
        f'{{{CONTEXT}, "name": "x"}}',
        f'{{{CONTEXT}, "left": 1}}',
        f'{{{CONTEXT}, "@graph": [], "data": [1]}}',
        f'{{{CONTEXT}, "@graph": [{{"name": "x"}}]}}',
        '{"@context": {}}',
        '{"@context": null}',
        '{"@context": [{"@vocab": "urn:x:"}]}',
        json.dumps(f"{{{CONTEXT}}}"),
        "[{}]",
        "[[]]",
        "[1]",
        "null",
        "<parts/>",
        f'<parts xmlns:rdf="{RDF}"/>',
        f'<rdf:RDF xmlns:rdf="{RDF}">{PREFIX}</rdf:RDF>',
    ],
)
def test_a_file_that_is_no_model_is_not_an_empty_one(body, media_type):
    with pytest.raises(BadRdf):
        read(body, media_type)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (f"{PREFIX}:s y:p 1 .", "line 2, column 4: .*y:"),
        ("@prefix : <urn:x:>\r\n\r\n:é :p ? .", "line 3, column 7"),
        (f"{PREFIX}:s :p <_:b0> .", "line 2, column 7"),
        (f"{PREFIX}:s :p <a-mms-blank:b1> .", "line 2.*reserved"),
        (f'{PREFIX}:s :p "1"^^<a\\u002Dmms-blank:b1> .', "reserved"),
        (f"{PREFIX}\ufeff{PREFIX}", r"line 2, column 1: U\+FEFF"),
        ("# A model <urn:s> <urn:p> <urn:o> .", "no line breaks"),
        (f"{PREFIX}:g {{ :s :p 1 }} :s :p 2 .", "several graphs: <urn:x:g>, the default graph"),
        ("<a:s> <a:p> <a:o> <a:g> .\n<a:s> <a:p> <a:o> <a:h> .", "several graphs: <a:g>, <a:h>"),
        ('{"@id": "a:g", "a:p": 1, "@graph": {"a:p": 2}}', "several graphs"),
        (xml("<x:p>a</x:q>"), "line 3, column 9: .*mismatched tag"),
        (xml('<x:p rdf:resource="a b"/>'), "line 3, column 1: .*'a b'"),
        (xml('<x:p xml:base="//[" rdf:resource="a"/>'), "line 3.*xml:base"),
        ("<!DOCTYPE html><html></html>", "an HTML page"),
        ('<Ontology xmlns="http://www.w3.org/2002/07/owl#"/>', "OWL/XML"),
        ('{"a:p": 1,\n}', "line 2, column 1: the JSON"),
        ('// exported\n{"a:p": 1}', "line 1, column 1: the JSON"),
        ("{'a:p': 1}", "line 1, column 2: the JSON"),
        ('{"name": "pump"}', "JSON, not JSON-LD"),
        ('{"a:p": 1, "a:p": 2}', "twice"),
        ('{"@id": "a:s s", "a:p": 1}', "line 1, column 10: 'a:s s'"),
        ('{"a:q": 1, "http://example.org/repo/p p": 1}', "not a valid IRI"),
        ('{"a:p": {"@value": "x", "@language": "en_US"}}', "en_US"),
        ("{}", "no triples"),
        ('""', "holds no RDF"),
    ],
)
def test_a_refusal_names_the_cause(body, message):
    with pytest.raises(BadRdf, match=message):
        read(body)


@pytest.mark.parametrize(
    ("body", "media_type", "error", "header"),
    [
        (b"id,name\n1,pump", None, BadRdf, "Content-Type: text/turtle"),
        (b"id,name\n1,pump", "text/csv", UnsupportedMediaType, "Content-Type: text/turtle"),
        (b"# Title\n", "text/markdown", UnsupportedMediaType, "Content-Type"),
        (b"\x89PNG\r\n", "image/png", UnsupportedMediaType, "Content-Type"),
        (gzip.compress(b""), "text/turtle", UnsupportedMediaType, "Content-Encoding: gzip"),
    ],
    ids=["unlabelled", "csv", "markdown", "png", "gzip"],
)
def test_what_is_not_rdf_is_told_which_header_to_send(body, media_type, error, header):
    with pytest.raises(error) as raised:
        read(body, media_type)
    assert header in raised.value.hint


@pytest.mark.parametrize(
    "body",
    ["", "\ufeff\n", "# none\n", PREFIX, "[]", '{"@graph": []}', f'{{{CONTEXT}, "@graph": []}}', xml("")],
)
def test_an_empty_model(body):
    assert read(body, "application/ld+json") == set()


@pytest.mark.parametrize("syntax", ["nt", "xml", "json-ld"])
def test_gist_as_rdflib_writes_it(test_data, syntax):
    graph = rdflib.Graph().parse(test_data / "gist" / "gistCore-v13.0.0.ttl")
    assert len(read(graph.serialize(format=syntax))) == len(graph)


@pytest.mark.filterwarnings("ignore:ConjunctiveGraph", "ignore:Assertions on")
@pytest.mark.parametrize("syntax", ["turtle", "nt", "xml", "pretty-xml", "json-ld"])
def test_rdflib_reads_the_same_graph(syntax):
    text = "@prefix : <http://e/> . :s a :T ; :p ( :a :b ), [ :q 'b'@en ], [ :r true, ' <&\"\\n' ] ."
    written = rdflib.Graph().parse(data=text).serialize(format=syntax)
    ours = rdflib.Graph().parse(data=ntriples(read(written)), format="nt")
    assert isomorphic(ours, rdflib.Graph().parse(data=written, format=syntax.removeprefix("pretty-")))


@seed(1)
@settings(max_examples=100, deadline=None, database=None)
@given(
    st.text(st.sampled_from("\"'\\<>&#@[(~{|\r\n\t .é🔧u0")),
    st.sampled_from([ox.RdfFormat.TURTLE, ox.RdfFormat.N_QUADS, ox.RdfFormat.JSON_LD]),
)
def test_a_literal_is_read_back_unchanged(text, syntax):
    triples = {f"<urn:s> <urn:p> {literal(text)}"}
    assert read(ox.serialize(parse_unchecked(triples), format=syntax)) == triples


@seed(2)
@settings(max_examples=400, deadline=None, database=None)
@given(st.sampled_from(list(FILES.values())), st.randoms(use_true_random=True))
def test_a_damaged_file_gives_sound_triples_or_a_refusal(text, random):
    scraps = [*"\"'\\<>&#@[](){}:,. \r\0é", "", "\\ud800", "_:", "null", '"@context":', "@prefix", '"""']
    for _ in range(random.randint(1, 2)):
        at = random.randrange(len(text))
        text = text[:at] + random.choice(scraps) + text[at + random.choice([0, 1, 5]) :]
    with contextlib.suppress(MmsError):
        triples = with_fresh_labels(read(text))
        assert {str(quad) for quad in ox.parse(ntriples(triples), ox.RdfFormat.N_TRIPLES)} == triples
