"""Stock clients, unmodified."""

import inspect
import json
import re

import pytest
import rdflib
from flexo_layer1 import ApiClient, Configuration, FlexoLayer1Api
from rdflib.plugins.stores.sparqlstore import SPARQLStore, SPARQLUpdateStore
from SPARQLWrapper import JSON, SPARQLWrapper

from tests.support.client import expect
from tests.support.tokens import SECRET, bearer, signed_in

SETTINGS = {"JWT_SECRET": SECRET}
TITLE = '<> dct:title "Title"@en .'
NOTE = 'INSERT DATA { <> <http://purl.org/dc/terms/description> "Noted" }'
MMS = rdflib.Namespace("https://mms.openmbee.org/rdf/ontology/")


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
