"""Triple terms, reifiers, annotations and directions."""

import io

import pytest

from mms.errors import BadRdf
from mms.rdf import decoding
from mms.rdf.named_graphs import in_graph
from mms.rdf.reading import read_dataset, read_turtle, refuse_rdf_12
from mms.rdf.terms import RDF

PREFIX = "PREFIX : <a:>\n"
SPO = "<a:s> <a:p> <a:o>"
REIFIED = f"<a:r> <{RDF}reifies> <<( {SPO} )>>"
NOTE = "<a:r> <a:q> <a:t>"


def read(text, media_type=None):
    return read_dataset(io.BytesIO(text.encode()), media_type, None, "urn:base").triples


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (":t :q <<(:s :p :o)>>", {f"<a:t> <a:q> <<( {SPO} )>>"}),
        ("<< :s :p :o ~ :r >> :q :t", {REIFIED, NOTE}),
        ("<<<a:s><a:p><a:o>~<a:r>>><a:q><a:t>", {REIFIED, NOTE}),
        (":s :p :o ~ :r", {SPO, REIFIED}),
        (":s :p :o ~:r{|:q :t|}", {SPO, REIFIED, NOTE}),
        (':s :p "a"@EN-gb--ltr', {'<a:s> <a:p> "a"@en-gb--ltr'}),
    ],
)
def test_turtle_and_trig(text, expected):
    assert read(f'VERSION "1.2"\n{PREFIX}{text} .') == expected
    assert read(f'@version "1.2" .\n{PREFIX}:g {{ {text} }}') == {in_graph(t, "<a:g>") for t in expected}


def test_levels_are_counted_wherever_the_chunks_end(monkeypatch):
    text = PREFIX + '<<:s :p :o~:r>> :q :t . :s :p :o ~:r {|:q :t|}, "<<"@he--rtl . # <<\n' * 40
    for size in range(22, 100):
        monkeypatch.setattr(decoding, "CHUNK_BYTES", size)
        assert read(text) == {SPO, REIFIED, NOTE, '<a:s> <a:p> "<<"@he--rtl'}, size


def test_the_marks_of_a_conflict_are_seen_wherever_the_chunks_end(monkeypatch):
    text = f"{PREFIX}:s :p :o ~ :r .\n<<<<<<< HEAD\n:s :p 1 .\n=======\n:s :p 2 .\n>>>>>>> other\n"
    for size in range(22, len(text)):
        monkeypatch.setattr(decoding, "CHUNK_BYTES", size)
        with pytest.raises(BadRdf, match=r"^line 3, column 1: .*merge conflict"):
            read(text)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_n_quads_may_announce_their_version_on_any_line(end, monkeypatch):
    triple = r'<a:s> <a:p> "\nVERSION \"1.2\" VERSION "'
    text = f'VERSION "1.2"{end}{REIFIED} <a:g> .{end} VERSION "1.2-basic" # joined{end}{triple} .{end}' * 2
    for size in range(22, 200):
        monkeypatch.setattr(decoding, "CHUNK_BYTES", size)
        assert read(text, "application/n-quads") == {in_graph(REIFIED, "<a:g>"), triple}, size


@pytest.mark.parametrize(
    ("inner", "words"),
    [
        ("<a-mms-blank:b1> :p :o", "reserved"),
        (":s <a-mms-blank:in:a:g,a:p> :o", "reserved"),
        (":s :p <A-mms-blank:b1>", "reserved"),
        (':s :p "1"^^<a-mms-blank:b1>', "reserved"),
        (f':s :p "a"^^<{RDF}langString>', "langString"),
    ],
)
@pytest.mark.parametrize("around", [":s :p <<( %s )>> .", ":g { << :s :p <<( %s )>> >> }"])
def test_the_checks_reach_inside_triple_terms(inner, words, around):
    with pytest.raises(BadRdf, match=words):
        read(PREFIX + around % inner)


def test_text_inside_a_triple_term_is_only_text():
    triple = '<a:s> <a:p> <<( <a:s> <a:p> " <a-mms-blank:b1> )>>" )>>'
    assert read(f"{triple} .") == {triple}


@pytest.mark.parametrize("rest", ["<<( :s :p :o )>>", ":o ~ :r", ":o {| :q 1 |}", '"a"@he--rtl'])
def test_a_description_has_nothing_of_rdf_12(rest):
    with pytest.raises(BadRdf, match=r"^line 1, column \d+: .*RDF 1\.2"):
        read_turtle(f":s :p {rest} .", "urn:base", {"": "a:"})
    with pytest.raises(BadRdf, match=r"RDF 1\.2"):
        refuse_rdf_12(read(f"{PREFIX}:s :p {rest} ."))


def test_a_label_that_ends_like_a_direction_is_none():
    assert read_turtle("<a:s> <a:p> _:x--ltr .", "urn:base", {}) == {"<a:s> <a:p> _:x--ltr"}


def test_a_query_that_announces_its_version_is_known_for_one():
    with pytest.raises(BadRdf, match="this is a SPARQL query"):
        read(f'VERSION "1.2"\n{PREFIX}SELECT * {{ ?s ?p ?o }}')


def test_json_ld_takes_a_direction_from_its_context():
    text = '{"@context": {"@language": "he", "@direction": "rtl"}, "@id": "a:s", "a:p": "a"}'
    assert read(text) == {'<a:s> <a:p> "a"@he--rtl'}


def xml(content, root='rdf:version="1.2"'):
    return (
        f'<rdf:RDF xmlns:rdf="{RDF}" xmlns:x="a:" xmlns:its="http://www.w3.org/2005/11/its" {root}>\n'
        f'<rdf:Description rdf:about="a:s">\n{content}\n</rdf:Description></rdf:RDF>'
    )


def term(content, attributes=""):
    node = f'<rdf:Description rdf:about="a:s">{content}</rdf:Description>'
    return f'<x:p rdf:parseType="Triple" {attributes}>{node}</x:p>'


TEXT = "<x:p>a</x:p>"
HEBREW = 'rdf:version="1.2" xml:lang="he" its:dir="rtl"'


@pytest.mark.parametrize(
    ("content", "root", "objects"),
    [
        (TEXT, HEBREW, {'"a"@he--rtl'}),
        ('<x:p xml:lang="AR">a</x:p><x:p its:dir="ltr">b</x:p>', HEBREW, {'"a"@ar--rtl', '"b"@he--ltr'}),
        ('<x:p xml:lang="">a</x:p><x:p its:dir="">b</x:p>', HEBREW, {'"a"', '"b"@he'}),
        ('<x:p rdf:datatype="a:d">a</x:p>', HEBREW, {'"a"^^<a:d>'}),
        (f'<x:p rdf:version="1.2">b</x:p>{TEXT}', 'xml:lang="he" its:dir="rtl"', {'"b"@he--rtl', '"a"@he'}),
        (TEXT, 'rdf:version="1.2" its:dir="rtl"', {'"a"'}),
        (term(TEXT) + TEXT, HEBREW, {'<<( <a:s> <a:p> "a"@he--rtl )>>', '"a"@he--rtl'}),
        (term(term('<x:p xml:lang="">a</x:p>')), HEBREW, {'<<( <a:s> <a:p> <<( <a:s> <a:p> "a" )>> )>>'}),
        (term('<x:p rdf:resource="a:o"/>', 'rdf:version="1.2"'), "", {f"<<( {SPO} )>>"}),
    ],
)
def test_xml_values(content, root, objects):
    assert read(xml(content, root)) == {f"<a:s> <a:p> {object_}" for object_ in objects}


def test_xml_annotations():
    assert read(xml('<x:p rdf:annotation="a:r" rdf:resource="a:o"/>')) == {SPO, REIFIED}
    nested = '<x:p rdf:parseType="Resource"><x:p rdf:annotationNodeID="r">a</x:p></x:p>'
    [triple] = (triple for triple in read(xml(nested, HEBREW)) if triple.startswith("_:r "))
    assert triple.endswith(' <a:p> "a"@he--rtl )>>')


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (xml(term(TEXT), ""), "does not announce"),
        (xml(term(TEXT, 'rdf:version="1.1"')), "does not announce"),
        (xml(term("")), "single triple"),
        (xml(term(TEXT * 2)), "single triple"),
        (xml(term('<x:p x:a="1" x:b="2"/>')), "single triple"),
        (xml(term(TEXT, 'x:q="1"')), "x:q cannot stand beside"),
        (xml(term(TEXT, 'rdf:resource="a:o"')), "rdf:resource cannot stand beside"),
        (xml('<x:p><x:T rdf:parseType="Triple"/></x:p>'), "only a property element"),
        (xml('<x:p><x:T rdf:annotation="a:r"/></x:p>'), "only a property element"),
        (xml('<x:p its:dir="lro">a</x:p>', HEBREW), "'lro'"),
        (xml('<x:p xml:lang="en_US">a</x:p>', HEBREW), "'en_US'"),
    ],
)
def test_xml_that_would_lose_something_is_refused(text, words):
    with pytest.raises(BadRdf, match=f"^line 3, .*{words}"):
        read(text)
