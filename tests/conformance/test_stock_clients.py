"""Stock clients, unmodified."""

import inspect
import json
import re
from functools import partial

import pytest
import rdflib
from flexo_layer1 import ApiClient, Configuration, FlexoLayer1Api
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.stores.sparqlstore import SPARQLStore, SPARQLUpdateStore
from SPARQLWrapper import JSON, POST, SPARQLWrapper

from tests.support.client import expect, triples
from tests.support.tokens import SECRET, bearer, signed_in

SETTINGS = {"JWT_SECRET": SECRET}
TITLE = '<> dct:title "Title"@en .'
NOTE = 'INSERT DATA { <> <http://purl.org/dc/terms/description> "Noted" }'
MMS = rdflib.Namespace("https://mms.openmbee.org/rdf/ontology/")
X = rdflib.Namespace("urn:x:")


@pytest.fixture
def client(server):
    return signed_in(server, "root")


class Recording:
    def __init__(self, api):
        self._api, self.called = api, set()

    def __getattr__(self, name):
        self.called.add(name.removesuffix("_with_http_info"))
        return getattr(self._api, name)


def only(text, type_):
    (subject,) = rdflib.Graph().parse(data=text).subjects(rdflib.RDF.type, MMS[type_])
    return subject.rpartition("/")[2]


def test_flexos_python_client_drives_every_operation(server):
    token = bearer("root")["Authorization"].split()[1]
    api = Recording(FlexoLayer1Api(ApiClient(Configuration(host=server.url, access_token=token))))
    org, repo = ("corp",), ("corp", "probe")
    branch, lock, scratch, collection = (*repo, "master"), (*repo, "app:v1"), (*repo, "pad"), (*org, "all")
    source, member = (
        "<> mms:ref mor-branch:master .",
        "<> mms:collects </orgs/corp/repos/probe/branches/master> .",
    )
    policy = "<> mms:subject m-group:devs ; mms:scope m-org:corp ; mms:role mms-object:Role.ReadOrg ."

    assert only(api.create_or_replace_org(*org, TITLE), "Org") == "corp"
    assert only(api.create_or_replace_repo(*repo, TITLE), "Repo") == "probe"
    first = only(api.commit_model(*branch, "INSERT DATA { <urn:a> <urn:p> 1 }"), "Commit")
    assert only(api.create_lock(*lock, source), "Lock") == "app:v1"
    assert api.commit_model(*branch, "INSERT DATA { <urn:a> <urn:p> 1 }") is None
    between = only(
        api.load_branch_graph(*branch, "<urn:a> <urn:p> 2 .", _content_type="text/turtle"), "Commit"
    )
    last = only(api.load_branch_graph(*branch, json.dumps({"@id": "urn:a", "urn:p": 3})), "Commit")
    for reply, type_, id_ in (
        (api.create_org(TITLE, slug="other"), "Org", "other"),
        (api.create_repo(*org, TITLE, slug="other"), "Repo", "other"),
        (api.create_branch(*repo, "dev", source), "Branch", "dev"),
        (api.create_branch_via_post(*repo, source, slug="other"), "Branch", "other"),
        (api.create_lock_via_post(*repo, source, slug="other"), "Lock", "other"),
        (api.create_or_replace_scratch(*scratch, TITLE), "Scratch", "pad"),
        (api.create_scratch(*repo, TITLE, slug="other"), "Scratch", "other"),
        (api.create_or_replace_collection(*collection, member), "Collection", "all"),
        (api.create_collection(*org, member, slug="other"), "Collection", "other"),
        (api.create_or_replace_group("ldap/devs", TITLE), "Group", "ldap%2Fdevs"),
        (api.create_group(TITLE, slug="devs"), "Group", "devs"),
        (api.create_or_replace_policy("read", policy), "Policy", "read"),
        (api.create_policy(policy, slug="other"), "Policy", "other"),
    ):
        assert only(reply, type_) == id_

    items = {
        "org": org,
        "repo": repo,
        "branch": branch,
        "lock": lock,
        "commit": (*repo, first),
        "scratch": scratch,
    }
    for name, ids in items.items():
        etag = getattr(api, f"head_{name}_with_http_info")(*ids).headers["ETag"]
        update = getattr(api, "update_scratch_metadata" if name == "scratch" else f"update_{name}")
        assert "Noted" in update(*ids, NOTE, if_match=etag)
    items |= {"collection": collection, "group": ("devs",)}
    for name, ids in items.items():
        plural = name + ("es" if name.endswith("ch") else "s")
        assert only(getattr(api, f"get_{name}")(*ids), name.title()) == ids[-1]
        assert f'"{ids[-1]}"' in getattr(api, f"get_{plural}")(*ids[:-1])
        assert getattr(api, f"head_{name}")(*ids) is getattr(api, f"head_{plural}")(*ids[:-1]) is None

    api.load_scratch_graph(*scratch, "<urn:a> <urn:p> 4 .", _content_type="text/turtle")
    api.update_scratch(*scratch, "DELETE WHERE { ?s ?p 4 } ; INSERT DATA { <urn:a> <urn:p> 5 }")
    for name, value in {"branch": 3, "lock": 1, "scratch": 5, "collection": 3, "repo": None}.items():
        ids, endpoint = items[name], "model" if name == "branch" else name
        expected = f"<urn:p> {value}" if value else '"master"'
        assert expected in getattr(api, f"get_{name}_graph")(*ids)
        assert getattr(api, f"head_{name}_graph")(*ids) is None
        assert expected in getattr(api, f"query_{endpoint}_post")(*ids, "CONSTRUCT WHERE { ?s ?p ?o }")
        assert getattr(api, f"query_{endpoint}_post")(*ids, "ASK { ?s ?p ?o }")["boolean"] is True
        assert "ASK" in getattr(api, f"query_{endpoint}_inspect_post")(*ids, "ASK {}")

    stored = api.create_artifact_with_http_info(*repo, b"Read me", _headers={"Content-Type": "text/plain"})
    artifact = (*repo, stored.headers["Location"].rpartition("/")[2])
    assert api.get_artifact(*artifact) == b"Read me"
    assert only(api.get_artifacts(*repo), "Artifact") == artifact[2]
    assert api.head_artifact(*artifact) is api.head_artifacts(*repo) is None

    api.delete_lock(*repo, f"Commit.{between}")
    assert (
        only(
            api.squash_commits(*repo, "<> mms:srcRef mor-lock:app:v1 ; mms:dstRef mor-lock:other ."), "Commit"
        )
        == last
    )
    assert between not in api.get_commits(*repo)
    api.delete_lock(*lock)
    api.delete_branch(*repo, "dev")
    assert "app:v1" not in api.get_locks(*repo)

    names = {name for name, _ in inspect.getmembers(FlexoLayer1Api, inspect.isfunction) if name[0] != "_"}
    assert api.called == {name for name in names if not name.endswith(("_http_info", "_preload_content"))}


def test_rdflib_and_sparqlwrapper_use_branches_and_locks(server):
    repo, headers = signed_in(server, "root").new_repo(), bearer("root")
    triple = (rdflib.URIRef("urn:a"), rdflib.URIRef("urn:p"), rdflib.Literal('say "é"\n', lang="en"))
    branch = f"{repo.url}/branches/master"
    store = SPARQLUpdateStore(f"{branch}/query", f"{branch}/update", context_aware=False, headers=headers)
    writable = rdflib.Graph(store)
    writable.add(triple)
    lock = f"{repo.url}/{repo.lock('app:v1', repo.head())}/query"
    assert list(writable) == [triple]
    writable.remove((triple[0], None, None))
    assert len(writable) == 0
    assert list(rdflib.Graph(SPARQLStore(lock, context_aware=False, headers=headers))) == [triple]
    wrapper = SPARQLWrapper(lock, returnFormat=JSON)
    wrapper.addCustomHttpHeader("Authorization", headers["Authorization"])
    wrapper.setQuery("ASK { <urn:a> ?p ?o }")
    assert wrapper.queryAndConvert()["boolean"] is True


@pytest.fixture
def model(repo):
    repo.load(":a :mass 1 ; :name 'é'@fr . :b :mass 2 .")
    return repo


def on_lock(model):
    return f"{model.url}/{model.lock('app:v1', model.head())}/query"


def on_master(model):
    return [f"{model.url}/branches/master/{name}" for name in ("query", "update")]


@pytest.mark.parametrize("kind", [rdflib.Dataset, rdflib.Graph])
def test_rdflib_reads_a_lock_with_its_defaults(model, kind):
    lock = kind(SPARQLStore(on_lock(model), headers=bearer("root")))
    model.commit("CLEAR DEFAULT")
    assert len(lock) == 3
    assert ((X.a, X.name, rdflib.Literal("é", "fr")) in lock, (X.b, X.name, None) in lock) == (True, False)
    assert set(lock.subjects(X.mass, None)) == {X.a, X.b}
    rows = lock.query("SELECT ?mass { ?s x:mass ?mass }", initNs={"x": X}, initBindings={"s": X.b})
    assert [row.mass.value for row in rows] == [2]
    assert lock.query("ASK { ?s ?p 1 }").askAnswer
    assert len(lock.query("CONSTRUCT WHERE { ?s ?p ?o }").graph) == 3
    assert len(lock.query("DESCRIBE <urn:x:a>").graph) == 2
    assert [str(name) for name in lock.store.contexts()] == [f"{model.iri}/locks/app:v1"]


def test_rdflibs_dataset_lists_its_graphs_without_committing(model):
    head, dataset = model.head(), rdflib.Dataset(SPARQLUpdateStore(*on_master(model), headers=bearer("root")))
    assert {str(graph.identifier): len(graph) for graph in dataset.graphs()} == {
        f"{model.iri}/branches/master": 3,
        str(DATASET_DEFAULT_GRAPH_ID): 3,
    }
    assert (len(list(dataset.triples((None, None, None)))), model.head()) == (3, head)


@pytest.mark.parametrize(
    "kind",
    [rdflib.Dataset, partial(rdflib.Graph, identifier=DATASET_DEFAULT_GRAPH_ID)],
    ids=["Dataset", "Graph"],
)
def test_rdflib_writes_to_a_branch_with_its_defaults(model, kind):
    """Without an identifier, a Graph names itself by a blank node, which rdflib refuses to send."""
    branch = kind(store := SPARQLUpdateStore(*on_master(model), headers=bearer("root")))
    default = rdflib.Graph(store, DATASET_DEFAULT_GRAPH_ID)
    branch.add((X.c, X.mass, rdflib.Literal(3)))
    branch.addN([(X.d, X.mass, rdflib.Literal(4), default)])
    branch.remove((X.a, None, None))
    branch.remove((X.b, X.mass, rdflib.Literal(2)))
    branch.update("DELETE { ?s ?p ?o } INSERT { ?s ?p ?new } WHERE { ?s ?p ?o BIND(?o * 2 AS ?new) }")
    assert model.graph() == triples(":c :mass 6 . :d :mass 8 .")
    branch.update("CLEAR ALL")
    default.parse(data="<urn:x:e> <urn:x:mass> 5 .")
    assert model.graph() == triples(":e :mass 5 .")
    store.remove_graph(default)
    assert model.graph() == set()


def test_rdflibs_dataset_reads_and_writes_named_graphs(model):
    dataset = rdflib.Dataset(SPARQLUpdateStore(*on_master(model), headers=bearer("root")))
    design, test = dataset.graph(X.design), dataset.graph(X.test)
    design.add((X.a, X.mass, rdflib.Literal(3)))
    dataset.add((X.b, X.mass, rdflib.Literal(4), X.design))
    dataset.addN([(X.a, X.mass, rdflib.Literal(5), test)])
    sizes = {graph.identifier: len(graph) for graph in dataset.graphs()}
    assert sizes == {X.design: 2, X.test: 1, DATASET_DEFAULT_GRAPH_ID: 3}
    assert list(dataset.store.contexts((X.b, None, None))) == [X.design]
    assert ((X.b, X.mass, None) in design, (X.b, X.mass, None) in test) == (True, False)
    assert [row.mass.value for row in test.query("SELECT ?mass { ?s ?p ?mass }")] == [5]
    design.update("DELETE { ?s ?p ?o } INSERT { ?s ?p ?new } WHERE { ?s ?p ?o BIND(?o * 2 AS ?new) }")
    design.remove((X.a, None, None))
    dataset.remove_graph(test)
    assert model.select("SELECT * { GRAPH ?g { ?s :mass ?o } }") == [
        {"g": "urn:x:design", "s": "urn:x:b", "o": "8"}
    ]
    assert model.graph() == triples(":a :mass 1 ; :name 'é'@fr . :b :mass 2 .")


def test_a_transaction_of_rdflibs_is_one_commit(model):
    store = SPARQLUpdateStore(*on_master(model), autocommit=False, headers=bearer("root"))
    head, dataset = model.head(), rdflib.Dataset(store)
    dataset.remove((None, None, None))
    dataset.rollback()
    dataset.add((X.c, X.mass, rdflib.Literal(3)))
    dataset.remove((X.a, None, None))
    dataset.commit()
    assert model.graph() == triples(":b :mass 2 . :c :mass 3 .")
    assert model.json(f"/commits/{model.head()}")["parents"] == [head]


def test_sparqlwrapper_reads_a_lock_and_writes_to_a_branch_with_its_defaults(model):
    def sent(wrapper, text):
        wrapper.addCustomHttpHeader("Authorization", bearer("root")["Authorization"])
        wrapper.setQuery(text)
        return wrapper.query()

    lock, branch = SPARQLWrapper(on_lock(model)), SPARQLWrapper(*on_master(model))
    branch.setMethod(POST)
    sent(branch, "CLEAR ALL")
    sent(branch, "INSERT DATA { <urn:x:c> <urn:x:mass> 3 }")
    assert model.graph() == triples(":c :mass 3 .")
    assert len(sent(lock, "SELECT * { ?s ?p ?o }").convert().getElementsByTagName("result")) == 3
    assert (
        sent(lock, "ASK { ?s ?p 1 }").convert().getElementsByTagName("boolean")[0].firstChild.data == "true"
    )
    assert len(sent(lock, "CONSTRUCT WHERE { ?s ?p ?o }").convert()) == 3
    assert len(sent(lock, "DESCRIBE <urn:x:a>").convert()) == 2


def commit_id_as_the_command_line_client_reads_it(reply):
    return re.search(r"/commits/([^/>\s]+)", reply.text)[1]


def test_the_first_commit_named_in_a_reply_is_the_one_that_was_made(repo):
    first = repo.load(":a :p 1 .", headers={"X-Commit-Message": "Räder, pushed"})
    second = expect(repo.update("INSERT DATA { :a :p 2 }"), 201)
    third = repo.load(":a :p 3 .")
    for name, reply in (("old", first), ("new", third)):
        repo.lock(name, reply.headers["MMS-Commit"])
    squashed = expect(repo.post("/squash", "<> mms:srcRef mor-lock:old ; mms:dstRef mor-lock:new ."), 200)
    made = [reply.headers["MMS-Commit"] for reply in (first, second, third, third)]
    assert list(map(commit_id_as_the_command_line_client_reads_it, (first, second, third, squashed))) == made
    assert repo.json(f"/commits/{made[0]}")["message"] == "Räder, pushed"


@pytest.mark.parametrize(("wanted", "unwanted"), [("*", "*"), ("{}", "*"), ("{}", "{}"), ('{}, "x"', '"x"')])
def test_conditions_that_contradict_each_other_always_fail(client, repo, wanted, unwanted):
    tag = f'"{repo.get().headers["ETag"]}"'
    headers = {"If-Match": wanted.format(tag), "If-None-Match": unwanted.format(tag)}
    for method in ("GET", "PUT", "PATCH", "DELETE"):
        expect(repo.request(method, headers=headers), 412)
    expect(repo.put("/branches/new", "<> mms:ref mor-branch:master .", headers=headers), 412)
    expect(client.post("/orgs", headers=headers), 412)
