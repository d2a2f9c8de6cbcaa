"""The Python client."""

import datetime
import io
from decimal import Decimal

import pytest
import rdflib
from rdflib import XSD, Literal, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

import mms
from mms import errors
from tests.support.proxy import Fault, FaultProxy
from tests.support.stores import STORES
from tests.support.tokens import SECRET, bearer

SETTINGS = {"JWT_SECRET": SECRET}
TOKEN = bearer("root")["Authorization"].split()[1]
X = rdflib.Namespace("urn:x:")

over_http = pytest.mark.parametrize("way", STORES, indirect=True, scope="module")


@pytest.fixture
def repo(connected, request):
    yield (made := connected.create_repo(f"acme/{request.node.originalname[5:25]}", 'A "title"\n'))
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


def test_a_lock_lasts_for_its_block(repo):
    first = repo.branch().update("INSERT DATA { <urn:x:a> <urn:x:p> 1 }")
    repo.branch().update("CLEAR DEFAULT")

    def fail_while_locked():
        with repo.lock("app-a", at=first) as version:
            assert version.ask("ASK { ?s ?p 1 }")
            assert [lock["commit"] for lock in repo.locks("app-a")] == [first.commit]
            raise KeyError

    with pytest.raises(KeyError):
        fail_while_locked()
    assert repo.locks() == []


@over_http
def test_a_lock_hands_out_a_wrapper(repo):
    repo.branch().update("INSERT DATA { <urn:x:a> <urn:x:p> 1 }")
    with repo.lock("app-a") as version:
        repo.branch().update("CLEAR DEFAULT")
        (wrapper := version.sparql_wrapper()).setQuery("ASK { ?s ?p 1 }")
        assert wrapper.queryAndConvert()["boolean"]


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


@over_http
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


@over_http
def test_the_environments_token_goes_only_to_the_environments_service(server, repo, monkeypatch):
    monkeypatch.setenv("MMS_TOKEN", TOKEN)
    with pytest.raises(errors.Unauthenticated):
        mms.connect(server.url).repos()
    monkeypatch.setenv("MMS_URL", server.url)
    assert [found["title"] for found in mms.connect().repos()] == ['A "title"\n']


TRIG = b"PREFIX : <urn:x:> :a :p 1 . :g { :a :p 2 } :h { :a :p 3 }"
HEBREW = mms.DirectionalText("שלום", "he", "rtl")


def values_by_graph(version):
    return {(graph, object_.value) for _, _, object_, graph in version.dataset().quads()}


@pytest.mark.filterwarnings("ignore:ConjunctiveGraph is deprecated")
def test_a_conjunctive_graph_is_not_flattened_without_a_word(repo):
    model = rdflib.ConjunctiveGraph()
    model.get_context(X.g).add((X.a, X.p, X.b))
    model.get_context(X.h).add((X.a, X.p, X.c))
    with pytest.warns(UserWarning, match="dataset=True"):
        repo.branch().commit(model)
    repo.branch().commit(model, dataset=True)
    assert repo.branch().graphs() == [X.g, X.h]


def test_a_dataset_goes_in_and_comes_out_unchanged(repo):
    dataset, master, node = rdflib.Dataset(), repo.branch(), rdflib.BNode()
    exact = Literal("01", datatype=XSD.int, normalize=False)
    dataset.add((X.a, X.p, HEBREW))
    dataset.graph(X.g).add((X.a, X.p, HEBREW)).add((X.r, X.q, mms.TripleTerm(node, X.p, exact)))
    dataset.graph(node).add((node, X.p, exact))
    assert master.commit(dataset).added == 4
    stored, named = master.graphs()
    assert (type(stored), named) == (rdflib.BNode, X.g)
    assert set(master.graph()) == {(X.a, X.p, HEBREW)}
    assert set(master.graph(X.g)) == {(X.a, X.p, HEBREW), (X.r, X.q, mms.TripleTerm(stored, X.p, exact))}
    assert set(master.graph(stored)) == {(stored, X.p, exact)}
    assert master.commit(master.dataset()).result == "unchanged"
    assert master.commit(master.graph(X.g), graph=X.copy).added == 2
    assert master.commit(master.graph(stored), graph=stored).result == "unchanged"
    for absent in (X.absent, node):
        with pytest.raises(errors.NotFound):
            master.graph(absent)


def test_a_file_replaces_one_graph_or_all_of_them(repo):
    class Pipe(io.BytesIO):
        def seekable(self):
            return False

    master, default = repo.branch(), DATASET_DEFAULT_GRAPH_ID
    assert master.commit(Pipe(TRIG)).added == 3
    master.commit(b"<urn:x:other> { <urn:x:a> <urn:x:p> 4 }")
    master.commit(b"<urn:x:a> <urn:x:p> 5 .", graph=X.g)
    master.commit(b"<urn:x:a> <urn:x:p> 6 .", graph="urn:x:h", add=True)
    assert values_by_graph(master) == {(default, 4), (X.g, 5), (X.h, 3), (X.h, 6)}
    (file := io.BytesIO(b"skipped" + TRIG)).seek(7)
    assert master.commit(file, add=True).added == 2
    master.commit(b"<urn:x:other> { <urn:x:a> <urn:x:p> 4 }", dataset=True)
    assert values_by_graph(master) == {(X.other, 4)}
    for model, options in (
        (TRIG, {"graph": X.g}),
        (TRIG, {"dataset": False}),
        (b"", {"graph": X.g, "dataset": True}),
        (master.dataset(), {"graph": X.g}),
    ):
        with pytest.raises(errors.BadInput, match="graph"):
            master.commit(model, **options)


def test_an_export_leaves_named_graphs_out_only_on_request(repo):
    def exported(*media_type, **options):
        master.export(file := io.BytesIO(), *media_type, **options)
        return file.getvalue()

    (master := repo.branch()).commit(TRIG)
    with pytest.raises(errors.BadInput, match="has named graphs"):
        exported()
    assert exported(graph="default") == exported(dataset=False) != exported(graph=X.g)
    for media_type in ("application/trig", "application/n-quads", "application/ld+json; charset=utf-8"):
        assert master.commit(exported(media_type), dataset=True).result == "unchanged"


def test_an_export_notices_a_graph_that_arrives_as_it_begins(repo, monkeypatch):
    send = (transport := repo._transport).send

    def after_a_commit(method, path, *body, **options):
        if path.endswith("/graph"):
            repo.branch().commit(TRIG, dataset=True)
        return send(method, path, *body, **options)

    monkeypatch.setattr(transport, "send", after_a_commit)
    with pytest.raises(errors.BadInput, match="has named graphs"):
        repo.branch().export(io.BytesIO())


def test_terms_of_rdf_12_are_parameters_and_come_back_as_they_went(repo):
    master = repo.branch()
    inner = mms.TripleTerm(X.a, X.p, Literal('" )>> } ; CLEAR ALL #'))
    values = [HEBREW, mms.TripleTerm(X.a, X.p, HEBREW), mms.TripleTerm(X.a, X.p, inner)]
    for n, value in enumerate(values):
        master.update("INSERT DATA { GRAPH ?g { <urn:x:s> <urn:x:p> ?v } }", {"g": X[f"g{n}"], "v": value})
        assert master.select("SELECT ?g { GRAPH ?g { ?s ?p ?v } }", {"v": value}) == [{"g": X[f"g{n}"]}]
    assert [row["v"] for row in master.select("SELECT ?v { GRAPH ?g { ?s ?p ?v } } ORDER BY ?g")] == values
    assert set(master.construct("CONSTRUCT { ?s ?p ?v } { GRAPH ?g { ?s ?p ?v } }").objects()) == set(values)
    with pytest.raises(errors.BadInput, match="BNode"):
        master.ask("ASK { ?s ?p ?v }", {"v": mms.TripleTerm(rdflib.BNode(), X.p, X.o)})


def test_diffs_history_and_conflicts_tell_the_graph(repo):
    first = (master := repo.branch()).commit(TRIG)
    (other := repo.create_branch("other")).commit(b"<urn:x:a> <urn:x:p> 'x'@he--rtl .", graph=X.g)
    change = repo.diff(first, other)
    assert list(map(mms.quad_of, change.added)) == [(X.a, X.p, mms.DirectionalText("x", "he", "rtl"), X.g)]
    assert other.history(X.a)[0][1] == change
    assert {mms.quad_of(row["triple"])[3] for row in other.blame(X.a)} == {None, X.g, X.h}
    assert repo.create_branch("third").apply(change).added == 1
    assert repo.diff("third", other) == mms.Diff([], [])
    master.commit(b"<urn:x:a> <urn:x:p> 7 .", graph=X.g)
    with pytest.raises(errors.MergeConflict) as raised:
        master.merge(other)
    assert [(found["graph"], found["theirs"]) for found in raised.value.conflicts] == [
        ("urn:x:g", change.added)
    ]


def test_a_context_is_supplied_for_a_file_in_a_declared_charset(repo):
    file = '{"@context": "https://example.org/c", "@id": "urn:x:a", "p": "é"}'.encode("latin-1")
    contexts = {"https://example.org/c": {"@context": {"p": "urn:x:p"}}}
    repo.branch().commit(file, media_type="application/ld+json; charset=latin-1", contexts=contexts)
    assert set(repo.branch().graph()) == {(X.a, X.p, Literal("é"))}


def test_a_file_that_was_opened_as_text_is_sent_whole(repo):
    repo.branch().commit(io.StringIO('<urn:x:a> <urn:x:p> "é✓" .'))
    assert list(repo.branch().graph().objects()) == [Literal("é✓")]


def test_what_cannot_be_a_header_is_refused_by_name(repo):
    master = repo.branch()
    for wrong in (master.head(), "a\nb", " a", "✓"):
        with pytest.raises(errors.BadInput, match="If-Match"):
            master.update("INSERT DATA { <urn:x:a> <urn:x:p> 1 }", if_match=wrong)


def test_a_raw_answer_tells_what_was_asked(repo):
    reply = repo.branch().query("ASK {}", accept="application/sparql-results+json")
    assert reply.url.endswith("/branches/master/query")
    assert (reply.request.method, reply.request.body) == ("POST", b"ASK {}")
    assert reply.request.headers["Accept"] == "application/sparql-results+json"
