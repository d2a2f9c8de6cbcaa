import io
import json
import select
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from mms.errors import LimitExceeded, NotAllowed, TooLarge
from mms.rdf.reading import limits, read_dataset, read_document
from mms.rdf.terms import MAX_TERM_BYTES, RDF

# In a process of its own, since a stack that overflows would end the test run.
READ_ON_A_REQUEST_THREAD = """
import io, json, sys, threading
from mms.errors import MmsError
from mms.rdf.reading import read_document

def run():
    for text in json.load(sys.stdin):
        try:
            read_document(io.BytesIO(text.encode()), None, None, "urn:x:")
            print("read")
        except MmsError as error:
            print(error.code)

threading.stack_size(8 << 20)
threading.Thread(target=run).start()
"""


def read(text):
    return read_document(io.BytesIO(text.encode()), None, None, "http://example.org/").triples


def outcomes(texts):
    command = [sys.executable, "-c", READ_ON_A_REQUEST_THREAD]
    root = Path(__file__).parents[2]
    return subprocess.check_output(command, input=json.dumps(texts), text=True, cwd=root).split()


def nested(opening, core, closing, depth):
    return opening * depth + core + closing * depth


def repeated(item, count):
    return " ".join(item.replace("#", str(number)) for number in range(count))


def xml(content, declarations=""):
    return f'<!DOCTYPE r [{declarations}]><rdf:RDF xmlns:rdf="{RDF}" xmlns:x="urn:x:">{content}</rdf:RDF>'


def xml_text(text, declarations=""):
    return xml(f'<rdf:Description rdf:about="a:s"><x:p>{text}</x:p></rdf:Description>', declarations)


def entity_chain(length, copies=1):
    links = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * copies}">' for n in range(1, length))
    return xml_text(f"&e{length - 1};", f'<!ENTITY e0 "a">{links}')


def chained_terms(length):
    terms = {f"t{n}": {"@id": f"t{n + 1}:x", "@prefix": True} for n in range(length)}
    return {"@context": {**terms, f"t{length}": "urn:x:"}, "t0": 1}


# Each makes a file that uses exactly `n` of its limit.
SIZED = {
    "brackets": (limits.TURTLE_NESTING, lambda n: f"<s> <p> {nested('[ <p> ', '1', ']', n)} ."),
    "lists": (limits.TURTLE_NESTING, lambda n: f"<s> <p> {nested('(', '1', ')', n)} ."),
    "triple terms": (limits.TERM_NESTING, lambda n: f"<s> <p> {nested('<<( <s> <p> ', '1', ' )>>', n)} ."),
    "reified triples": (limits.TERM_NESTING, lambda n: f"{nested('<<', '<s>', '<p>1>>', n)} ."),
    "annotated term": (
        limits.TERM_NESTING,
        lambda n: f"<s> <p> {nested('<<(<s><p>', '1', ')>>', n - 1)} ~ .",
    ),
    "annotations": (limits.TURTLE_NESTING, lambda n: f"<s> <p> 1 {nested('{| <p> 1 ', '', '|}', n)} ."),
    "xml triple terms": (
        limits.TERM_NESTING,
        lambda n: xml(
            nested(
                '<rdf:Description rdf:version="1.2"><x:p rdf:parseType="Triple">',
                "<x:T/>",
                "</x:p></rdf:Description>",
                n,
            )
        ),
    ),
    "objects": (limits.JSON_NESTING, lambda n: nested('{"a:p":', "1", "}", n)),
    "arrays": (limits.JSON_NESTING, lambda n: nested("[", '{"a:p": 1}', "]", n - 1)),
    "elements": (
        limits.XML_NESTING,
        lambda n: xml("<x:T>" + nested('<x:p rdf:parseType="Resource">', "", "</x:p>", n - 2) + "</x:T>"),
    ),
    "prefix": (limits.NAMESPACE_LENGTH, lambda n: f"@prefix : <a:{'x' * (n - 2)}> ."),
    "xmlns": (limits.NAMESPACE_LENGTH, lambda n: xml(f'<x:T xmlns:y="a:{"x" * (n - 2)}"/>')),
    "xml:base": (limits.NAMESPACE_LENGTH, lambda n: xml(f'<x:T xml:base="a:{"x" * (n - 2)}"/>')),
    "attributes": (limits.XML_ATTRIBUTES, lambda n: xml("<x:T " + repeated('x:p#=""', n) + "/>")),
    "namespaces": (limits.XML_NAMESPACES, lambda n: xml("<x:T " + repeated('xmlns:n#="a:"', n - 2) + "/>")),
    "defaults": (limits.XML_DECLARED_ATTRIBUTES, lambda n: xml("", repeated('<!ATTLIST a b# CDATA "">', n))),
    "entities": (limits.XML_ENTITIES, lambda n: xml("", repeated('<!ENTITY e# "">', n))),
    "entity": (limits.ENTITY_LENGTH, lambda n: xml_text("&e;", f'<!ENTITY e "{"x" * n}">')),
    "terms": (limits.CONTEXT_PREFIXES, lambda n: json.dumps(chained_terms(n))),
}


@pytest.mark.parametrize("name", SIZED)
def test_one_more_than_a_limit_is_refused_by_name(name):
    limit, make = SIZED[name]
    with pytest.raises(LimitExceeded, match=f"more than {limit.most:,} {limit.what}"):
        read(make(limit.most + 1))


def test_files_at_the_limits_fit_a_request_threads_stack():
    texts = [make(limit.most) for limit, make in SIZED.values()]
    chain = json.dumps(chained_terms(limits.CONTEXT_PREFIXES.most))
    texts += [nested('{"a:p":', chain, "}", limits.JSON_NESTING.most - 3), entity_chain(1000)]
    assert outcomes(texts) == ["read"] * len(texts)


def test_files_far_beyond_the_limits_do_not_end_the_process():
    index = {"p": {"@id": "a:p", "@container": "@index"}}
    texts = [
        *(SIZED[name][1](100_000) for name in ("brackets", "lists", "objects", "arrays", "elements")),
        *(SIZED[name][1](100_000) for name in ("triple terms", "reified triples", "annotations")),
        SIZED["xml triple terms"][1](900),
        *(
            json.dumps({"@context": index, "p": {key: chained_terms(20_000)}})
            for key in ("@value", "@context")
        ),
        entity_chain(30, copies=10),
    ]
    assert outcomes(texts) == ["limit-exceeded"] * len(texts)


LITERALS = {
    "turtle": lambda text: f'<a:s> <a:p> "{text}" .',
    "xml": xml_text,
    "json": lambda text: f'{{"a:p": "{text}"}}',
}


@pytest.mark.parametrize("syntax", LITERALS)
def test_the_size_of_a_literal(syntax):
    # pyoxigraph's JSON parser needs a few KiB to spare.
    text = "x" * (MAX_TERM_BYTES - (8192 if syntax == "json" else len('""')))
    [triple] = read(LITERALS[syntax](text))
    assert len(triple.split('"')[1]) == len(text)
    for beyond in ("é" * (MAX_TERM_BYTES // 2), "x" * (17 << 20)):
        with pytest.raises(TooLarge, match="7 MiB"):
            read(LITERALS[syntax](beyond))


EXPANDING = {
    "prefix": f"@prefix : <a:{'x' * 8000}> . :s :p {':o, ' * 1000} :o .",
    "reifiers": f'<a:s> <a:p> "{"x" * 8000}" {"~ " * 1000} .',
    "entity": xml_text("&e;" * 100, f'<!ENTITY e "{"x" * 60_000}">'),
    "context": json.dumps({"@context": {"x": f"a:{'x' * 8000}/"}, "x:p": list(range(1000))}),
}


@pytest.mark.parametrize("name", EXPANDING)
def test_short_names_for_long_text_are_counted(name, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION", 1 << 20)
    with pytest.raises(LimitExceeded, match="expand the file"):
        read(EXPANDING[name])


def test_the_name_of_a_graph_is_counted_for_each_of_its_triples(monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION", 1 << 20)
    text = f"<a:{'x' * 8000}> {{ <a:s> <a:p> {repeated('#,', 1000)} 0 }}"
    with pytest.raises(LimitExceeded, match="expand the file"):
        read_dataset(io.BytesIO(text.encode()), None, None, "urn:x:")


def test_a_triple_term_is_one_term_and_so_is_a_predicate_with_its_graph():
    half = f"<a:{'x' * (MAX_TERM_BYTES // 2)}>"
    for line in (f"<a:s> <a:p> <<( {half} <a:p> {half} )>> .", f"<a:s> {half} <a:o> {half} ."):
        with pytest.raises(TooLarge, match="7 MiB"):
            read_dataset(io.BytesIO(line.encode()), "application/n-quads", None, "urn:x:")


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://example.org/c.jsonld", "https://example.org/c.jsonld"),
        ("a:" + "x" * 300, "URL"),
        ("a:$(x)", "URL"),
    ],
    ids=["plain", "long", "shell"],
)
def test_the_refusal_of_a_remote_context_says_how_to_supply_it(url, shown):
    with pytest.raises(NotAllowed) as raised:
        read(json.dumps({"@context": url, "a:p": 1}))
    assert f"`mms load --context {shown}=FILE`" in raised.value.hint


def test_entities_and_defaults_cannot_multiply_the_markup():
    elements = xml("&e;" * 100, f'<!ENTITY e "{"<x:T/>" * 10_000}">')
    defaults = xml("<x:T/>" * 1000, repeated('<!ATTLIST x:T x:p# CDATA "">', 500))
    for text in (elements, defaults):
        with pytest.raises(LimitExceeded, match="entities or defaults"):
            read(text)


@pytest.mark.parametrize(
    "text",
    [
        '{"@context": "URL", "a:p": 1}',
        '{"@context": [{}, "URL"], "a:p": 1}',
        '{"@context": {"@import": "URL"}, "a:p": 1}',
        '{"@context": {"p": {"@id": "a:p", "@context": "URL"}}, "p": {}}',
        '{"a:p": {"\\u0040context": "URL"}}',
        xml_text("&e;", '<!ENTITY e SYSTEM "URL">'),
        xml_text("a", '<!ENTITY % e SYSTEM "URL"> %e;'),
        xml_text("a").replace("[]", 'SYSTEM "URL"'),
    ],
)
def test_nothing_that_a_file_refers_to_is_loaded(text, tmp_path):
    local = tmp_path / "context.json"
    local.write_text('{"@context": {}}')
    with socket.create_server(("127.0.0.1", 0)) as listener:
        for url in (f"http://127.0.0.1:{listener.getsockname()[1]}/", local.as_uri()):
            with pytest.raises(NotAllowed, match="never loads"):
                read(text.replace("URL", url))
        assert select.select([listener], [], [], 0)[0] == []


def test_a_context_inside_a_json_literal_is_only_text():
    [triple] = read('{"a:p": {"@type": "@json", "@value": {"@context": "urn:x:context"}}}')
    assert "urn:x:context" in triple
