"""What a request says is honoured or refused, and never ignored."""

import re

import pytest
import requests

from mms.http import create_app
from mms.server.metrics import Metrics
from tests.support.client import JSON, PREFIXES, counts, expect, problem, triples

URL_MAP = sorted(
    (re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", rule.rule), method)
    for rule in create_app(None, None, Metrics()).url_map.iter_rules()
    for method in rule.methods - {"HEAD", "OPTIONS"}
)
OF_THE_PROTOCOLS = {"graph", "default", "update", "url", "using-graph-uri", "default-graph-uri"}
REQUIRED = {"query": "ASK {}", "subject": "urn:x:a", "q": "a"} | dict.fromkeys(
    ("from", "to", "commit"), "master"
)
UPDATE = {"Content-Type": "application/sparql-update"}


@pytest.fixture
def model(repo):
    repo.load(":a :p 1, 2 .")
    expect(repo.put("/scratches/x"), 201)
    expect(repo.put("/scratches/x/graph", PREFIXES + ":a :p 1, 2 ."), 204)
    return repo


@pytest.fixture
def routes(client, model):
    """Each route's method, a path to something that exists, and the parameters that it describes."""
    model.lock("x", model.head())
    expect(client.put("/orgs/acme/collections/x", f"<> mms:collects <{model.iri}/locks/x> ."), 200, 201)
    ids = {"org": "acme", "repo": model.name, "branch": "master", "commit": model.head()}
    ids |= {"name": f"acme/{model.name}", "concern": "status"}
    described = client.json("/openapi.json")["paths"]
    return [
        (
            method,
            re.sub(r"{(\w+)}", lambda name: ids.get(name[1], "x"), rule),
            {(p["in"], p["name"]) for p in described[rule][method.lower()]["parameters"]},
        )
        for rule, method in URL_MAP
    ]


def in_query(parameters):
    return {name for place, name in parameters if place == "query"}


def test_a_parameter_of_one_route_is_refused_by_each_that_does_not_take_it(client, model, routes):
    known = OF_THE_PROTOCOLS.union(*(in_query(taken) for _, _, taken in routes)) - {"pretty"}
    before = model.get("/graph").text
    for method, path, taken in routes:
        others = known - in_query(taken)
        refusal = problem(client.request(method, path, params=dict.fromkeys(others, "true")), 400)
        assert (refusal["code"], refusal.get("parameters")) == ("not-allowed", sorted(others)), path
    assert model.get("/graph").text == before


def test_each_route_reads_every_parameter_that_it_takes(client, routes):
    """A value that is not text is noticed by whatever reads it."""
    bodies = {"watch": "{}", "locks": "<> mms:ref mor-branch:master .", "status": '{"new": {"v": 9}}'}
    for method, path, taken in routes:
        names = in_query(taken)
        body = bodies.get(path.removesuffix("/x").rpartition("/")[2]) if method != "GET" else None
        headers = UPDATE if path.endswith("/update") else {}
        for name in names:
            sent = {other: REQUIRED[other] for other in names & REQUIRED.keys()} | {name: b"\xff"}
            reply = client.request(method, path, body, headers, params=sent)
            assert problem(reply, 400)["code"] == "bad-encoding", (method, path, name)


def test_no_route_passes_over_a_stale_if_match(client, model, routes):
    before = model.get("/graph").text
    for method, path, taken in routes:
        sent = {name: REQUIRED[name] for name in in_query(taken) & REQUIRED.keys()}
        sent |= {"namespace": "x"} if method == "DELETE" and path.endswith("/locks") else {}
        body = "CLEAR DEFAULT" if path.endswith("/update") else None
        reply = client.request(method, path, body, {"If-Match": '"stale"'}, params=sent)
        if ("header", "If-Match") in taken:
            assert reply.status_code in (400, 404, 412), (method, path)
        else:
            assert problem(reply, 400)["parameters"] == ["If-Match"], (method, path)
    assert model.get("/graph").text == before


@pytest.mark.parametrize("path", ["/branches/master/graph", "/branches/master/query?query=ASK{}"])
def test_a_read_may_require_a_head(model, path):
    old = model.head()
    expect(model.get(path, headers={"If-Match": old}), 200)
    model.commit("CLEAR DEFAULT")
    problem(model.get(path, headers={"If-Match": old}), 412)


def test_a_ref_that_does_not_exist_yet_matches_no_etag(model):
    body = "<> mms:ref mor-branch:master ."
    for path in ("/branches/new", "/locks/new"):
        problem(model.put(path, body, headers={"If-Match": "*"}), 412)
        expect(model.put(path, body, headers={"If-None-Match": "*"}), 201)


@pytest.mark.parametrize("method", ["GET", "HEAD", "PUT", "POST"])
@pytest.mark.parametrize("version", ["branches/master", "scratches/x"])
def test_another_graph_is_not_taken_for_the_model(model, version, method):
    body = "<urn:x:b> <urn:x:p> 3 ." if method in ("PUT", "POST") else None
    for graph in ("no iri", "", f"{model.url}/{version}", f"{model.iri}/branches/other"):
        expect(model.request(method, f"/{version}/graph", body, params={"graph": graph}), 400)
    other = model.request(method, f"/{version}/graph", body, params={"graph": "urn:other"})
    expect(other, *((200, 204) if body else (404,)))
    assert model.graph(version) == triples(":a :p 1, 2 .")
    for query in ("default", f"graph={model.iri}/{version}"):
        expect(model.request(method, f"/{version}/graph?{query}", body), 200, 204)


@pytest.mark.parametrize("version", ["branches/master", "scratches/x"])
@pytest.mark.parametrize(
    ("method", "route", "body", "media_type", "expected"),
    [
        ("POST", "update?dry_run=true", "CLEAR DEFAULT", "application/sparql-update", (0, 2)),
        ("POST", "update", "update=CLEAR+DEFAULT&dry_run=true", "application/x-www-form-urlencoded", (0, 2)),
        ("POST", "update?dry_run", "A <urn:x:b> <urn:x:p> 3 .", "application/rdf-patch", (1, 0)),
        (
            "POST",
            "update?dry_run=1",
            f"{PREFIXES} INSERT DATA {{ :b :p 3 }} ; DELETE WHERE {{ :a :p 1 . :b :p ?o }}",
            "application/sparql-update",
            (0, 1),
        ),
        ("PUT", "graph?dry_run=true", PREFIXES + ":a :p 1, 3, 4 .", "text/turtle", (2, 1)),
        ("POST", "graph?dry_run=true", PREFIXES + ":a :p 1, 3, 4 .", "text/turtle", (2, 0)),
    ],
)
def test_a_dry_run_counts_and_changes_nothing(model, version, method, route, body, media_type, expected):
    before = model.json("/commits"), model.json("/namespaces")
    reply = expect(model.request(method, f"/{version}/{route}", body, {"Content-Type": media_type}), 200)
    assert (counts(reply), "Location" in reply.headers) == (expected, False)
    assert model.graph(version) == triples(":a :p 1, 2 .")
    assert (model.json("/commits"), model.json("/namespaces")) == before


def test_a_dry_run_makes_every_check(model):
    head = model.head()
    dry = expect(model.update("CLEAR DEFAULT", headers=JSON, dry_run="true"), 200).json()
    assert dry == {"id": None, "commit": head, "added": 0, "removed": 2}
    problem(model.update("CLEAR DEFAULT", headers={"If-Match": "stale"}, dry_run="true"), 412)
    problem(model.update("CLEAR DEFAULT", dry_run="perhaps"), 400)
    shapes = "@prefix sh: <http://www.w3.org/ns/shacl#> . [] sh:targetNode :a ; sh:path :p ; sh:minCount 1 ."
    expect(model.put("/branches/master/shapes", PREFIXES + shapes), 201)
    problem(model.update("CLEAR DEFAULT", dry_run="true"), 422)
    expect(model.put("/branches/master/protection"), 200)
    problem(model.update("INSERT DATA { :b :p 3 }", dry_run="true"), 403)


@pytest.mark.parametrize("name", ["dry-run", "dryRun", "DRY_RUN"])
def test_a_misspelt_dry_run_does_not_commit(model, name):
    assert "dry_run" in problem(model.update("CLEAR DEFAULT", **{name: "true"}), 400)["hint"]
    assert model.graph() == triples(":a :p 1, 2 .")


def test_the_fields_of_a_form_are_parameters_too(model):
    for route, form in (
        ("query", {"query": "ASK {}", "update": "CLEAR DEFAULT"}),
        ("update", {"update": "CLEAR DEFAULT", "graph": "urn:other"}),
    ):
        assert problem(model.post(f"/branches/master/{route}", form), 400)["parameters"] == [[*form][1]]
    patch = {"Content-Type": "application/rdf-patch"}
    problem(model.post("/branches/master/update?update=CLEAR+DEFAULT", "TX .\nTC .", headers=patch), 400)
    problem(model.update("CLEAR DEFAULT", **{"default-graph-uri": "urn:other"}), 403)


@pytest.mark.parametrize(
    "body", [{"data": {"dry_run": "true"}}, {"json": {"dryRun": True}}, {"files": {"dry_run": (None, "1")}}]
)
def test_no_route_takes_a_dry_run_in_its_body_for_an_order(server, model, routes, body):
    before = model.get("/graph").text
    for method, path, taken in routes:
        # An artifact may hold any bytes.
        if not (method == "POST" and path.endswith("/artifacts")):
            sent = {name: REQUIRED[name] for name in in_query(taken) & REQUIRED.keys()}
            reply = requests.request(method, server.url + path, params=sent, stream=True, **body)
            with reply:
                assert reply.status_code in (400, 403, 404, 409, 415), (method, path)
    assert model.get("/graph").text == before


def test_a_route_that_reads_no_body_refuses_parameters_there(model):
    model.lock("a:x", model.head())
    assert problem(model.request("GET", "/commits", "limit=1"), 400)["parameters"] == ["limit"]
    refusal = problem(model.request("DELETE", "/locks?namespace=a", iter([b"force=true&x=1"])), 400)
    assert (refusal["parameters"], "URL" in refusal["hint"]) == (["force"], True)
    for body in ("{}", "x=1&dry_run=false", '{"commit": "as a reply gave it"}'):
        expect(model.put("/branches/master/protection", body), 200)
    expect(model.get("/locks/a:x"), 200)


def test_a_message_in_a_header_is_refused_by_a_write_that_keeps_none(model):
    header = {"X-Commit-Message": "Why"}
    refusal = problem(model.post("/scratches/x/update", "CLEAR DEFAULT", headers=header), 400)
    assert refusal["parameters"] == ["X-Commit-Message"]
    expect(model.post("/scratches/x/query", "ASK {}", headers=header), 200)
    assert model.graph("scratches/x") == triples(":a :p 1, 2 .")


def test_only_reads_and_commits_accept_a_message_in_a_header(client, routes):
    for method, path, taken in routes:
        no_wait = dict.fromkeys(in_query(taken) & {"timeout"}, 0)
        reply = client.request(method, path, None, {"X-Commit-Message": "Why"}, params=no_wait)
        is_refused = reply.status_code == 400 and reply.json().get("parameters") == ["X-Commit-Message"]
        is_read = method == "GET" or "/query" in path or path.endswith("/watch")
        assert is_refused == (not is_read and "message" not in in_query(taken)), (method, path)


def test_what_stock_clients_add_is_passed_over(model):
    added = {"format": "json", "output": "json", "results": "json", "queryLn": "SPARQL", "infer": "true"}
    expect(model.query("ASK {}", params=added | {"timeout": 0, "default-graph-uri": ""}), 200)
    expect(model.update("CLEAR DEFAULT", **added, timeout=30_000, dry_run="false"), 201)
    expect(model.get("/branches", params={"_": 1, "dry_run": "false"}), 200)
    expect(model.request("OPTIONS", "/branches?dry_run=true"), 204)


def test_a_query_may_lower_its_time_limit(model):
    model.load("".join(f":s{n} :p {n} .\n" for n in range(2_000)))
    endless = "SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i FILTER(?c + ?f + ?i < 0) }"
    assert "0.05 seconds" in problem(model.query(endless, params={"timeout": 0.05}), 504)["detail"]


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        ("text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2", "application/sparql-results+json"),
        ("text/html, *", "application/sparql-results+json"),
        ("text/html, text/csv;q=.9, */*;q=.1", "text/csv"),
        ("text/html,text/csv ; Q = 0.33333", "text/csv"),
        ("text/csv;q=.0, text/*;q=1.", "text/tab-separated-values"),
        ('text/html;x="a,b;q=0", text/csv;charset=utf-8;q=.5', "text/csv"),
    ],
)
def test_accept_is_read_as_clients_write_it(repo, accept, expected):
    assert expect(repo.query("SELECT * {}", accept=accept), 200).headers["Content-Type"].startswith(expected)
