"""Large input is taken, and input over a limit is refused by name. The service lives through both."""

import gzip

import pytest

from mms.rdf.terms import MAX_TERM_BYTES
from tests.support.client import counts, expect, problem

MIB = 1024 * 1024
SETTINGS = {"MMS_MAX_BODY": 32 * MIB}
MANY = 50_000
RDF_XML = '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="urn:x:">{}</rdf:RDF>'
ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))


@pytest.fixture(autouse=True)
def same_worker(server):
    before = server.workers()
    yield
    assert server.workers() == before


def test_a_body_is_limited_before_and_after_decompression(repo):
    padding = b" " * (32 * MIB + 1)
    for body in (gzip.compress(padding, 1), iter([padding]), padding):
        assert "MMS_MAX_BODY" in problem(repo.upload(body), 413)["detail"]


def test_what_an_update_produces_is_limited_like_a_body(repo):
    repo.load("".join(f':s{n} :p "{"x" * 20_000}{n}" .' for n in range(100)))
    reply = repo.update("INSERT { ?a :q ?c } WHERE { ?a :p ?b . ?d :p ?c }")
    assert "MMS_MAX_BODY" in problem(reply, 413)["detail"]


def test_a_literal_round_trips_or_is_refused(repo):
    line = '<urn:x:a> <urn:x:p> "{}"'.format
    problem(repo.upload(line("x" * 17 * MIB) + " ."), 413)
    problem(repo.update(f"INSERT DATA {{ {line('x' * 17 * MIB)} }}"), 413)
    large = line("</\x85\u2001\\\\u2001" * (MAX_TERM_BYTES // 14 - 1))
    commit = repo.commit(f"INSERT DATA {{ {large} }}")
    for n in range(2):
        repo.commit(f"CLEAR DEFAULT ; INSERT DATA {{ :a :p {n} }}")
    assert repo.graph(f"locks/Commit.{commit}") == {large}


@pytest.mark.parametrize(
    ("start", "item", "end"),
    [
        ("INSERT DATA {", ":s{0} :p {0} .", "}"),
        ("INSERT {", ":s{0} :p ?o .", "} WHERE { BIND (1 AS ?o) }"),
        ("", "INSERT DATA {{ :s{0} :p {0} }} ;", ""),
    ],
    ids=["data", "template", "operations"],
)
def test_a_long_update_is_one_commit(repo, start, item, end):
    reply = repo.update("\n".join([start, *map(item.format, range(MANY)), end]))
    assert (counts(expect(reply, 201)), len(repo.json("/commits"))) == ((MANY, 0), 2)


def test_values_may_list_a_whole_model(repo):
    repo.load("".join(f":s{n} :p {n} .\n" for n in range(0, 20_000, 10)))
    values = " ".join(f":s{n}" for n in range(20_000))
    reply = repo.update(f"DELETE {{ ?e ?p ?o }} WHERE {{ VALUES ?e {{ {values} }} OPTIONAL {{ ?e ?p ?o }} }}")
    assert counts(expect(reply, 201)) == (0, 2000)


@pytest.mark.parametrize(
    "pattern",
    [
        "{" * 5000 + "}" * 5000,
        "FILTER (" + "1+" * 20_000 + "1)",
        "FILTER (" + "?x || " * 50_000 + "?x)",
        "FILTER " + "(" * 25 + "?a" + " IN (1, 2))" * 25,
        "?s " + ":p/" * 50_000 + ":p ?o",
        "{ ?s ?p ?o } UNION " * 50_000 + "{ }",
    ],
    ids=["braces", "sum", "or", "in", "path", "union"],
)
def test_sparql_that_would_crash_or_hang_an_engine_is_refused(repo, pattern):
    for reply in (
        repo.query(f"ASK {{ {pattern} }}"),
        repo.update(f"INSERT {{ :a :p 1 }} WHERE {{ {pattern} }}"),
    ):
        assert problem(reply, 400)["code"] == "limit-exceeded"


@pytest.mark.parametrize(
    "pattern",
    [
        "{" * 98 + "}" * 98,
        "FILTER (" + "1+" * 990 + "1)",
        "FILTER (" + "false || " * 990 + "true)",
        "{ } UNION " * 900 + "{ }",
    ],
    ids=["braces", "sum", "or", "union"],
)
def test_sparql_within_the_limits_is_answered(repo, pattern):
    assert repo.ask(f"ASK {{ {pattern} }}")


@pytest.mark.parametrize(
    "document",
    [
        "<urn:a> <urn:p> " + "[ <urn:p> " * MANY + "1" + "]" * MANY + " .",
        '{"urn:p": ' * MANY + "1" + "}" * MANY,
        RDF_XML.format("<x:T><x:p>" * MANY + "</x:p></x:T>" * MANY),
        f'<!DOCTYPE r [<!ENTITY e0 "ha">{ENTITIES}]>' + RDF_XML.format("<x:T><x:p>&e12;</x:p></x:T>"),
    ],
    ids=["turtle", "json-ld", "xml", "entities"],
)
def test_a_file_that_nests_or_expands_too_far_is_refused(repo, document):
    assert problem(repo.upload(document.encode()), 400)["code"] == "limit-exceeded"
