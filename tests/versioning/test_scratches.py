"""Scratches, collections and artifacts."""

import gzip
import io
import random
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.client import PREFIXES, RepoClient, canonical, counts, expect, problem, triples
from tests.support.server import wait_until
from tests.support.stored import stored_graphs

SETTINGS = {"MMS_SNAPSHOT_GRACE": 0, "MMS_SWEEP_INTERVAL": 0.2}
SCRATCH = "scratches/pad"


@pytest.fixture
def pad(repo):
    expect(repo.put(f"/{SCRATCH}"), 201)
    return lambda text, **headers: repo.post(f"/{SCRATCH}/update", PREFIXES + text, headers=headers)


def collect(client, name, *members):
    """A client on which the collection is the version `name`."""
    body = f"<> mms:collects {', '.join(f'<{member}>' for member in members)} ."
    expect(client.put(f"/orgs/acme/collections/{name}", body), 200, 201)
    return RepoClient(f"{client.url}/orgs/acme/collections")


def test_a_scratch_changes_in_place_and_keeps_exact_terms(repo, pad):
    etag, large = repo.json(f"/{SCRATCH}")["etag"], "".join(f":s{n} :p {n}.50 ." for n in range(1500))
    assert counts(expect(repo.put(f"/{SCRATCH}/graph", PREFIXES + large), 204)) == (1500, 0)
    expect(
        pad(
            "DELETE WHERE { ?s :p ?o } ; INSERT DATA { :a :q [ :v 01 ] } ;"
            "\nINSERT { ?b :w 2 } WHERE { ?b :v [] }"
        ),
        200,
    )
    expect(pad("INSERT DATA { :a :r 1 }", **{"If-Match": etag}), 200)
    problem(pad("INSERT DATA { :a :r 2 }", **{"If-Match": "stale"}), 412)
    expect(repo.put(f"/{SCRATCH}", '<> dct:title "Pad" .'), 200)
    assert canonical(repo.graph(SCRATCH)) == canonical(triples(":a :q [ :v 01 ; :w 2 ] ; :r 1 ."))
    assert (len(repo.json("/commits")), repo.graph()) == (1, set())
    expect(repo.put(f"/{SCRATCH}/graph", ""), 204)
    assert not repo.ask("ASK { ?s ?p ?o }", SCRATCH)


def test_writers_to_a_scratch_lose_nothing_and_readers_see_whole_updates(repo, pad):
    pad("INSERT DATA { :n :is 0 }")

    def step(_):
        expect(pad("DELETE { :n :is ?n } INSERT { :n :is ?m } WHERE { :n :is ?n BIND (?n + 1 AS ?m) }"), 200)
        return len(repo.graph(SCRATCH))

    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(step, range(24))) == {1}
    assert repo.graph(SCRATCH) == triples(":n :is 24 .")


def test_a_collection_follows_its_members_and_has_each_triple_once(client, repo, pad):
    other = client.new_repo()
    lock = repo.lock("v1", repo.commit("INSERT DATA { :shared :p 1.50 . :old :p 1 }"))
    other.commit("INSERT DATA { :shared :p 1.50 . :theirs :p 2 }")
    members = [f"{repo.iri}/branches/master", f"{repo.iri}/{SCRATCH}", f"{other.iri}/branches/master"]
    collections = collect(client, repo.name, *members)

    def check(text):
        assert collections.graph(repo.name) == triples(text)
        assert len(collections.select("SELECT * { ?s ?p ?o }", repo.name)) == len(triples(text))

    check(":shared :p 1.50 . :old :p 1 . :theirs :p 2 .")
    repo.commit("DELETE WHERE { ?s :p ?o }")
    check(":shared :p 1.50 . :theirs :p 2 .")
    other.commit("DELETE DATA { :shared :p 1.50 }")
    pad("INSERT DATA { :note :p 3 }")
    check(":theirs :p 2 . :note :p 3 .")
    collect(client, repo.name, f"{repo.iri}/{lock}", *members[1:])
    check(":shared :p 1.50 . :old :p 1 . :theirs :p 2 . :note :p 3 .")

    for path in (f"/{lock}", f"/{SCRATCH}"):
        assert repo.name in problem(repo.delete(path), 409)["detail"]
    expect(other.delete(), 200)
    assert "is gone" in problem(collections.query("ASK {}", repo.name), 409)["detail"]
    expect(collections.delete(f"/{repo.name}"), 200)
    expect(repo.delete(f"/{lock}"), 200)


def test_an_empty_collection_sees_nothing_else(client, repo):
    client.new_repo().commit("INSERT DATA { :secret :p 1 }")
    assert not collect(client, repo.name, f"{repo.iri}/branches/master").ask("ASK { ?s ?p ?o }", repo.name)
    path = "/orgs/acme/collections/bad"
    problem(client.put(path), 400)
    problem(client.put(path, f"<> mms:collects <{repo.iri}> ."), 400)
    problem(client.put(path, f"<> mms:collects <{repo.iri}/branches/missing> ."), 404)


def store_artifact(repo, data, media_type):
    reply = expect(repo.post("/artifacts", data, headers={"Content-Type": media_type}), 201)
    return reply.headers["Location"].removeprefix(repo.iri)


def test_artifacts_come_back_byte_for_byte_and_cannot_run(repo):
    expect(repo.get("/artifacts?download"), 204)
    files = {
        "text/html": b"<script>alert(1)</script>\r\n",
        "application/gzip": gzip.compress(b"kept as it is"),
        "image/png": random.Random(1).randbytes(3_500_000),
        "text/plain": b"",
    }
    paths = {store_artifact(repo, data, media_type): media_type for media_type, data in files.items()}
    for path, media_type in paths.items():
        reply = expect(repo.get(path), 200)
        assert (reply.content, reply.headers["Content-Type"]) == (files[media_type], media_type)
        assert reply.headers["Content-Security-Policy"].startswith("sandbox")
        assert reply.headers["Content-Disposition"].startswith("attachment")
    archive = zipfile.ZipFile(io.BytesIO(expect(repo.get("/artifacts?download"), 200).content))
    assert {name.rpartition(".")[2] for name in archive.namelist()} >= {"html", "png", "txt"}
    assert sorted(map(archive.read, archive.namelist())) == sorted(files.values())
    assert "alert(1)" in repo.get("/artifacts").text
    problem(repo.post("/artifacts", b"x"), 415)
    problem(repo.post("/artifacts", b"x", headers={"Content-Type": "text/*"}), 415)


def test_deleted_scratches_and_artifacts_leave_no_graph(server, repo, pad):
    prefix = repo.snapshots()[0]["graphs"][0].partition("layer:")[0]

    def graphs():
        return {graph for graph in stored_graphs(server) if graph.startswith(prefix)}

    before = graphs()
    pad("INSERT DATA { :a :p 1.50 }")
    paths = [f"/{SCRATCH}", store_artifact(repo, bytes(2_000_000), "application/pdf")]
    assert graphs() > before
    for path in paths:
        expect(repo.delete(path), 200)
        problem(repo.get(path), 404)
    wait_until(lambda: graphs() == before)
