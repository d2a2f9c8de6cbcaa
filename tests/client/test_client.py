"""The Python client."""

import datetime
import io
from decimal import Decimal

import pytest
import rdflib
from rdflib import XSD, Literal, URIRef

import mms
from mms import errors
from tests.support.proxy import Fault, FaultProxy
from tests.support.tokens import SECRET, bearer

SETTINGS = {"JWT_SECRET": SECRET}
TOKEN = bearer("root")["Authorization"].split()[1]
X = rdflib.Namespace("urn:x:")


@pytest.fixture
def repo(server, request, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with mms.connect(server.url, TOKEN) as client:
        yield (made := client.create_repo(f"acme/{request.node.originalname[5:25]}", 'A "title"\n'))
        made.delete()


def test_parameters_are_terms_and_come_back_as_they_went(repo):
    master, moment = repo.branch(), datetime.datetime(2026, 1, 2, 3, 4, tzinfo=datetime.UTC)
    values = [
        '" } ; CLEAR DEFAULT # \\u0022 $v ?s',
        7,
        Decimal("1.5"),
        2.5,
        True,
        moment,
        X.a,
        Literal("é", "fr"),
    ]
    for n, value in enumerate(values):
        master.update("INSERT DATA { ?s <urn:x:p> $v ; <urn:x:q> '$v' } # $v", {"s": X[f"s{n}"], "v": value})
    rows = master.select("SELECT ?v ?none { ?s <urn:x:p> ?v ; <urn:x:q> '$v' } ORDER BY ?s")
    assert [(row["v"], type(row["v"])) for row in rows] == [(value, type(value)) for value in values]
    assert (rows.commit, rows.to_dataframe().shape) == (master.head().id, (8, 2))
    assert master.ask("ASK { ?s ?p ?v }", {"v": values[0]})
    for wrong in ({"v": URIRef("urn:x:a> } #")}, {"v": None}, {"v": rdflib.BNode()}, {"typo": 1}):
        with pytest.raises(errors.BadInput):
            master.ask("ASK { ?s ?p ?v }", wrong)


def test_a_graph_goes_in_and_comes_out_unchanged(repo):
    graph, master = rdflib.Graph(), repo.branch()
    graph.add((X.a, X.p, node := rdflib.BNode())).add(
        (node, X.p, Literal("01", datatype=XSD.int, normalize=False))
    )
    assert master.commit(graph, message="First").added == 2
    assert master.commit(master.graph()).result == "unchanged"
    assert len(master.construct("DESCRIBE <urn:x:a>")) == 2
    for method, query in (
        (master.select, "ASK {}"),
        (master.ask, "DESCRIBE <urn:x:a>"),
        (master.construct, "ASK {}"),
    ):
        with pytest.raises(errors.BadInput, match="the query is no"):
            method(query)


def test_a_lock_lasts_for_its_block_and_hands_out_a_wrapper(repo):
    first = repo.branch().update("INSERT DATA { <urn:x:a> <urn:x:p> 1 }")
    repo.branch().update("CLEAR DEFAULT")

    def fail_while_locked():
        with repo.lock("app-a", at=first) as version:
            (wrapper := version.sparql_wrapper()).setQuery("ASK { ?s ?p 1 }")
            assert wrapper.queryAndConvert()["boolean"]
            assert [lock["commit"] for lock in repo.locks("app-a")] == [first.commit]
            raise KeyError

    with pytest.raises(KeyError):
        fail_while_locked()
    assert repo.locks() == []


def test_errors_are_classes_with_their_facts(repo):
    master = repo.branch()
    with pytest.raises(errors.BadSparql) as raised:
        master.select("SELECT *\n{ ?s }")
    assert raised.value.line == 2
    master.commit(b"<urn:x:a> <urn:x:p> 1 .")
    (other := repo.create_branch("other")).commit(b"<urn:x:a> <urn:x:p> 2 .")
    master.commit(io.BytesIO(b"<urn:x:a> <urn:x:p> 3 ."))
    with pytest.raises(errors.MergeConflict) as raised:
        master.merge(other)
    assert master.merge(other, resolutions={raised.value.conflicts[0]["id"]: "theirs"}).result == "merge"
    assert repo.diff(master, other) == mms.Diff([], [])
    with pytest.raises(errors.BadId):
        repo.branch("../locks/x")


def test_watching_gives_each_new_head(repo):
    heads = repo.branch().watch(timeout=0.2)
    made = repo.branch().update("INSERT DATA { <urn:x:a> <urn:x:p> 1 }")
    assert [commit.id for commit in heads] == [made.commit]


def test_a_read_is_repeated_and_a_write_never(server, repo):
    with FaultProxy(server.url) as proxy:
        master = mms.connect(proxy.url, TOKEN).repo(repo.name).branch()
        proxy.fail(Fault.DROP_REPLY)
        with pytest.raises(errors.OutcomeUnknown):
            master.update("INSERT DATA { [] <urn:x:p> 1 }")
        proxy.fail(Fault.DROP_REPLY)
        assert len(master.select("SELECT * { ?s ?p ?o }")) == 1
    with pytest.raises(errors.Unavailable, match="cannot reach"):
        mms.connect(proxy.url).repo(repo.name).branch().update("CLEAR DEFAULT")


def test_the_environments_token_goes_only_to_the_environments_service(server, repo, monkeypatch):
    monkeypatch.setenv("MMS_TOKEN", TOKEN)
    with pytest.raises(errors.Unauthenticated):
        mms.connect(server.url).repos()
    monkeypatch.setenv("MMS_URL", server.url)
    assert [found["title"] for found in mms.connect().repos()] == ['A "title"\n']
