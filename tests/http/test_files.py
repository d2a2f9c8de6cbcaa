"""Files and SPARQL text as people save and send them."""

import codecs
import gzip
from urllib.parse import quote_plus

import pytest

from tests.support.client import expect, problem

FORM = "application/x-www-form-urlencoded"
EXPECTED = {'<urn:x:a> <urn:x:p> "café"'}
TEXTS = {
    "text/turtle": '@prefix : <urn:x:> .\n# Menu\n:a :p "café" .\n',
    "application/n-triples": '<urn:x:a> <urn:x:p> "café" .\n',
    "application/trig": '<urn:g> {\n<urn:x:a> <urn:x:p> "café" }\n',
    "application/n-quads": '<urn:x:a> <urn:x:p> "café" <urn:g> .\n',
    "application/ld+json": '{\n"@context": {"x": "urn:x:"}, "@id": "x:a", "x:p": "café"}\n',
    "application/rdf+xml": '<?xml version="1.0"?>\n<!DOCTYPE rdf:RDF [<!ENTITY x "urn:x:">]>\n'
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="&x;">\n'
    '<rdf:Description rdf:about="&x;a"><x:p>café</x:p></rdf:Description></rdf:RDF>\n',
}


def ways_to_send(text, media_type):
    """Each as a body and its headers."""
    data, typed = text.encode(), {"Content-Type": media_type}
    return [
        (data, typed),
        (codecs.BOM_UTF8 + data, typed),
        (text.encode("utf-16"), typed),
        (text.encode("utf-16-be"), {"Content-Type": f"{media_type}; charset=UTF-16BE"}),
        (text.encode("latin-1"), {"Content-Type": f"{media_type}; charset=ISO-8859-1"}),
        (data.replace(b"\n", b"\r\n"), typed),
        (gzip.compress(data), typed | {"Content-Encoding": "gzip"}),
        (gzip.compress(data), typed),
        (iter([data[:7], data[7:]]), typed),
        (data, {}),
        (data, {"Content-Type": FORM}),
        (data, {"Content-Type": "application/octet-stream"}),
        (data, {"Content-Type": "text/plain"}),
    ]


@pytest.mark.parametrize("media_type", TEXTS)
def test_a_file_reads_the_same_however_it_is_sent(repo, media_type):
    wrong = "application/rdf+xml" if media_type == "text/turtle" else "text/turtle"
    for body, headers in [
        *ways_to_send(TEXTS[media_type], media_type),
        (TEXTS[media_type], {"Content-Type": wrong}),
    ]:
        expect(repo.put("/branches/master/graph", body, headers=headers), 200)
        assert repo.graph() == EXPECTED, headers


def test_rdf_xml_may_declare_its_own_encoding(repo):
    text = TEXTS["application/rdf+xml"].replace("?>", ' encoding="ISO-8859-1"?>')
    repo.load(text.encode("latin-1"), media_type="application/rdf+xml")
    assert repo.graph() == EXPECTED


def test_sparql_reads_the_same_however_it_is_sent(repo):
    texts = {
        "update": 'INSERT DATA {\n<urn:x:a> <urn:x:p> "café" } # &query=+%\n',
        "query": 'ASK {\n?s ?p "café" }',
    }
    for name, text in texts.items():
        forms = [
            (f"{name}={quote_plus(text)}", {"Content-Type": FORM}),
            (
                f"{name}={quote_plus(text, encoding='latin-1')}",
                {"Content-Type": f"{FORM}; charset=ISO-8859-1"},
            ),
        ]
        for body, headers in [*ways_to_send(text, f"application/sparql-{name}"), *forms]:
            reply = expect(repo.post(f"/branches/master/{name}", body, headers=headers), 200, 201)
            assert repo.graph() == EXPECTED if name == "update" else reply.json()["boolean"], headers


def test_bytes_that_fit_no_declared_encoding_are_refused(repo):
    for method, path, text in (
        ("PUT", "/branches/master/graph", '<urn:a> <urn:p> "café" .'),
        ("POST", "/branches/master/update", 'INSERT DATA { <urn:a> <urn:p> "café" }'),
        ("POST", "/branches/master/query", 'ASK { ?s ?p "café" }'),
        ("POST", "/branches/master/query", "query=ASK+{+?s+?p+'caf%E9'+}"),
        ("POST", "/branches/master/update?message=caf%E9", "INSERT DATA { <urn:a> <urn:p> 1 }"),
        ("PUT", "", '<> dct:title "café" .'),
    ):
        body = problem(repo.request(method, path, text.encode("latin-1")), 400)
        assert (body["code"], "UTF-8" in body["detail"]) == ("bad-encoding", True)
    assert len(repo.json("/commits")) == 1


def test_a_file_with_several_graphs_names_them(repo):
    reply = repo.upload(
        "<urn:one> { <urn:a> <urn:p> 1 } <urn:two> { <urn:a> <urn:p> 2 }", media_type="application/trig"
    )
    assert all(name in problem(reply, 400)["detail"] for name in ("urn:one", "urn:two"))


@pytest.mark.parametrize(
    ("body", "headers", "status", "advice"),
    [
        (b"name,mass\nwheel,2\n", {"Content-Type": "text/csv"}, 415, "Content-Type"),
        (b"name,mass\nwheel,2\n", {}, 400, "Content-Type"),
        (b"<urn:a> <urn:p> 2 .", {"Content-Encoding": "br"}, 415, "gzip"),
        (b"<urn:a> <urn:p> 2 .", {"Content-Encoding": "gzip"}, 400, "gzip"),
        (gzip.compress(b"<urn:a> <urn:p> 2 .")[:-6], {}, 400, "gzip"),
    ],
    ids=["csv", "unlabelled-csv", "brotli", "not-gzip", "cut-gzip"],
)
def test_what_cannot_be_read_never_empties_a_model(repo, body, headers, status, advice):
    head = repo.commit("INSERT DATA { :a :p 1 }")
    refusal = problem(repo.put("/branches/master/graph", body, headers=headers), status)
    assert (advice in refusal["detail"] + refusal["hint"], repo.head()) == (True, head)
