"""Files and SPARQL text as people save and send them."""

import codecs
import gzip
from urllib.parse import quote_plus

import pytest
import rdflib

import mms
from tests.support.client import expect, problem, triples
from tests.support.command import Command, name_of
from tests.support.foreign import ONTOLOGIES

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


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_line_break_in_a_string_is_the_same_term_in_every_way_in(repo, line_end):
    text = f'"""x{line_end}y"""'
    statement, wanted = f"<urn:x:a> <urn:x:n> {text} .", triples(r':a :n "x\ny" .')
    ask, delete = f"ASK {{ {statement} }}", f"DELETE DATA {{ {statement} }}"
    patch = {"Content-Type": "application/rdf-patch"}
    for remove in (
        lambda: repo.update(delete),
        lambda: repo.post("/branches/master/update", {"update": delete}),
        lambda: repo.post("/branches/master/update", f"D {statement}", headers=patch),
    ):
        repo.load(f"{statement}{line_end}".encode())
        assert repo.graph() == wanted
        assert repo.ask(ask)
        assert repo.get("/branches/master/query", params={"query": ask}).json()["boolean"]
        assert repo.post("/branches/master/query", {"query": ask}).json()["boolean"]
        expect(remove(), 201)
        assert repo.graph() == set()
    expect(repo.put("", f"<> <urn:x:n> {text} ."), 200)
    swap = (
        f"DELETE {{ <> <urn:x:n> {text} }} INSERT {{ <> <urn:x:m> {text} }} WHERE {{ <> <urn:x:n> {text} }}"
    )
    expect(repo.request("PATCH", "", swap, {"Content-Type": "application/sparql-update"}), 200)
    expect(repo.request("PATCH", "", f"<> <urn:x:m> {text} .", {"Content-Type": "text/turtle"}), 200)
    described = {triple for triple in triples(repo.get().text) if " <urn:x:" in triple}
    assert described == {f'<{repo.iri}> <urn:x:m> "x\\ny"'}


def test_a_carriage_return_survives_all_that_we_write(server, repo, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    text, wanted = "x\r\ny\rz", triples(r':a :n "x\r\ny\rz" .')
    branch = mms.connect(server.url).repo(f"acme/{repo.name}").branch("master")
    branch.update("INSERT DATA { <urn:x:a> <urn:x:n> ?text }", {"text": text})
    assert repo.graph() == wanted
    for media_type in ("text/turtle", "application/n-triples", "application/ld+json", "application/rdf+xml"):
        export = repo.get("/branches/master/graph", headers={"Accept": media_type}).content
        repo.load(export, media_type=media_type)
        assert repo.graph() == wanted, media_type
    branch.commit(graph := rdflib.Graph().parse(data=export, format="xml"))
    repo.load(graph.serialize(format="turtle"))
    assert len(repo.json("/commits")) == 2
    patch = repo.get(f"/commits/{repo.head()}/patch").content
    repo.commit(f"DELETE DATA {{ :a :n {rdflib.Literal(text).n3()} }}")
    branch.apply(patch)
    assert repo.graph() == wanted


def test_only_a_file_that_says_so_empties_a_model(repo):
    exports = {
        media_type: repo.get("/branches/master/graph", headers={"Accept": media_type}).content
        for media_type in ("text/turtle", "application/ld+json", "application/rdf+xml")
    }
    head = repo.commit("INSERT DATA { :a :p 1 }")
    for body in ('{"@context": {"x": "urn:x:"}}', '[{"@context": {"x": "urn:x:"}, "name": "pump"}]'):
        assert "@context" in problem(repo.upload(body, media_type="application/ld+json"), 400)["hint"]
    assert repo.head() == head
    for media_type, export in exports.items():
        repo.load(":a :p 1 .")
        repo.load(export, media_type=media_type)
        assert repo.graph() == set(), media_type


def test_an_ontology_that_is_not_rdf_is_named_with_a_way_to_convert_it(server, repo, tmp_path):
    head = repo.commit("INSERT DATA { :a :p 1 }")
    for name, text in ONTOLOGIES.items():
        saved = gzip.compress(text.replace("\n", "\r\n").encode("utf-8-sig"))
        for body, media_type, status in ((text.encode(), "text/turtle", 400), (saved, "text/x-owl", 415)):
            refusal = problem(repo.upload(body, media_type=media_type), status)
            assert (name in refusal["detail"], "robot convert" in refusal["hint"]) == (True, True)
        (path := tmp_path / "model.owl").write_bytes(saved)
        said = Command(server).fails("load", name_of(repo), path)
        assert (name in said, "robot convert" in said) == (True, True)
    assert repo.head() == head
