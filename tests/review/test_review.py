"""Keys, signatures, review threads, tags and archiving, with tokens on."""

import hashlib
import json
import secrets

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat

from tests.support.client import expect, problem, triples
from tests.support.server import wait_until
from tests.support.signing import Signer, sign
from tests.support.stored import stored_graphs
from tests.support.tokens import SECRET, grant, signed_in

SETTINGS = {"JWT_SECRET": SECRET, "MMS_SWEEP_INTERVAL": 0.3}
SQUASH = "<> mms:srcRef mor-lock:older ; mms:dstRef mor-lock:newer ."


@pytest.fixture
def client(server):
    return signed_in(server, "root")


@pytest.fixture
def member(server, client, repo):
    """Makes a user with a role in the repo, and gives their client of it."""

    def make(role, within=""):
        grant(
            client,
            f"m-user:{(name := f'u{secrets.token_hex(4)}')}",
            role,
            f"/orgs/acme/repos/{repo.name}{within}",
        )
        made = (site := signed_in(server, name)).repo(repo.name)
        made.site, made.user = site, name
        return made

    return make


def test_a_signature_outlasts_its_keys_rotation(repo, member):
    writer, other = member("WriteRepo"), member("WriteRepo")
    first, second = (repo.commit(f"INSERT DATA {{ :a :p {n} }}") for n in (1, 2))
    old = Signer(writer.site)
    expect(sign(writer, first, old), 201)
    expect(sign(writer, first, old), 200)
    assert problem(sign(other, first, old), 400)["code"] == "bad-signature"
    problem(other.site.delete(f"/keys/{old.id}"), 403)
    expect(writer.site.delete(f"/keys/{old.id}"), 200)
    assert "retired" in problem(sign(writer, second, old), 400)["detail"]
    expect(sign(writer, first, new := Signer(writer.site, Encoding.OpenSSH, PublicFormat.OpenSSH)), 201)
    listed = repo.json(f"/commits/{first}/signatures")
    assert [(s["key"], s["key_status"], s["valid"]) for s in listed] == [
        (old.id, "retired", True),
        (new.id, "active", True),
    ]
    assert [key["id"] for key in other.site.json("/keys", user=writer.user)] == [old.id, new.id]
    assert repo.json("/verify")["ok"]
    problem(other.delete(f"/commits/{first}/signatures/{old.id}"), 403)
    expect(writer.delete(f"/commits/{first}/signatures/{old.id}"), 200)
    expect(repo.delete(f"/commits/{first}/signatures/{new.id}"), 200)
    assert repo.json(f"/commits/{first}/signatures") == []


def test_what_is_no_public_key_or_no_signature_is_refused(client, repo):
    private = Ed25519PrivateKey.generate().private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    assert "private" in problem(client.post("/keys", private), 400)["detail"]
    problem(client.post("/keys", json={"public_key": "AAAA"}), 400)
    for body in ({}, {"signature": "AAAA"}, Signer(client).over("0" * 64)):
        problem(repo.post(f"/commits/{repo.head()}/signatures", json=body), 400)


def test_a_squash_that_would_void_a_signature_must_be_forced(client, repo):
    commits = [repo.commit(f"INSERT DATA {{ :a :p {n} }}") for n in range(4)]
    repo.lock("older", commits[0])
    repo.lock("newer", commits[2])
    for commit in (commits[0], commits[3]):
        expect(sign(repo, commit, Signer(client)), 201)
    assert problem(repo.post("/squash", SQUASH), 409)["code"] == "signatures-at-stake"
    expect(repo.put("/branches/master/protection"), 200)
    problem(repo.post("/squash?force=true", SQUASH), 403)
    expect(repo.delete("/branches/master/protection"), 200)
    expect(repo.post("/squash?force=true", SQUASH), 200)
    assert [len(repo.json(f"/commits/{commits[n]}/signatures")) for n in (0, 3)] == [1, 0]
    assert repo.json("/verify")["ok"]


def test_a_writer_of_one_branch_cannot_reach_another_through_it(repo, member):
    own = repo.commit("INSERT DATA { :a :p 1 }")
    secret = repo.commit("INSERT DATA { :secret :p 1 }", repo.branch("secret"))
    repo.commit("INSERT DATA { :a :p 2 }")
    writer = member("WriteBranch", "/branches/master")
    for refused in (
        writer.merge("secret", dry_run="true"),
        writer.post(f"/branches/master/cherry-pick?commit={secret}"),
        writer.update("INSERT { :a :q ?s } WHERE { ?s ?p ?o }", base=f"locks/Commit.{secret}"),
        writer.get("/diff?from=master&to=secret"),
        writer.get(f"/commits/{secret}/patch"),
        writer.delete("/branches/master/protection"),
    ):
        problem(refused, 403)
    problem(writer.get(f"/branches/master/log?cursor={secret}"), 400)
    writer.commit("INSERT DATA { :a :p 3 }", base=own)


def test_posts_nest_newest_first_and_chain_their_hashes(client, repo):
    contents = [
        {"text": '<script> " } é'},
        {"mention": "root"},
        {"url": "https://example.org/a"},
        {"code": {"expression": "ASK {}", "output": "true"}},
        {"reference": {"subject": "urn:x:axle"}},
    ]
    first = expect(repo.post("/threads", json={"commit": "master", "contents": contents}), 201).json()
    expect(repo.post("/threads", json={"subject": "urn:x:wheel", "contents": "Too heavy"}), 201)
    replies = [
        expect(repo.post(f"/threads/{at}", json={"contents": "Why?"}), 201).json() for at in ("1", "1", "1/1")
    ]
    assert [reply["index"] for reply in replies] == ["1/1", "1/2", "1/1/1"]
    fields = ["mms-post-1", replies[0]["hash"], "root", replies[2]["time"], None, None, [{"text": "Why?"}]]
    assert (
        replies[2]["hash"] == hashlib.sha256(json.dumps(fields, separators=(",", ":")).encode()).hexdigest()
    )
    (thread,) = repo.json("/threads", commit=repo.head())
    assert (thread["contents"], [reply["index"] for reply in thread["replies"]]) == (contents, ["1/2", "1/1"])
    assert [t["index"] for t in repo.json("/threads", subject="urn:x:wheel")] == ["2"]
    page = repo.get("/threads?limit=1")
    assert [
        t["index"] for t in page.json() + repo.get(page.links["next"]["url"].removeprefix(repo.url)).json()
    ] == ["2", "1"]

    signer = Signer(client)
    problem(repo.post("/threads/1/1/signatures", json=signer.over(first["hash"])), 400)
    assert expect(repo.post("/threads/1/signatures", json=signer.over(first["hash"])), 201).json()[
        "signatures"
    ]
    removed = expect(repo.delete("/threads/1/1"), 200).json()
    assert (removed["contents"], removed["removed"], len(removed["replies"])) == ([], True, 1)
    assert repo.json("/verify")["ok"]
    assert expect(repo.delete(f"/threads/1/signatures/{signer.id}"), 200).json()["signatures"] == []
    assert [entry["action"] for entry in repo.json("/threads/log")] == [
        "unsign",
        "remove",
        "sign",
        *["add"] * 5,
    ]
    problem(repo.get("/threads/1/7"), 404)


@pytest.mark.parametrize(
    "contents", [None, [], " ", [{"url": "javascript:alert(1)"}], [{"image": "x"}], [{"text": 1}], "\ud800"]
)
def test_a_post_holds_only_the_five_kinds_of_content(repo, contents):
    problem(repo.post("/threads", json={"commit": "master", "contents": contents}), 400)


def test_rights_are_no_self_or_yes_for_each_role(server, client, repo, member):
    writer, reader = member("WriteRepo"), member("ReadRepo")
    start, reply = {"commit": "master", "contents": "Secret"}, {"contents": "Yes"}
    problem(reader.post("/threads", json=start), 403)
    expect(writer.post("/threads", json=start), 201)
    problem(writer.put("/threads/rights", json={"add": {"reader": "yes"}}), 403)
    problem(repo.put("/threads/rights", json={"add": {"reader": "maybe"}}), 400)
    assert (
        expect(repo.put("/threads/rights", json={"add": {"reader": "self"}}), 200).json()["add"]["writer"]
        == "yes"
    )
    problem(reader.post("/threads/1", json=reply), 403)
    expect(reader.post("/threads", json=start), 201)
    expect(writer.post("/threads/2", json=reply), 201)
    expect(reader.post("/threads/2/1", json=reply), 201)
    problem(writer.delete("/threads/2"), 403)
    expect(reader.delete("/threads/2"), 200)
    expect(repo.delete("/threads/1"), 200)
    assert ["Secret" in who.get("/threads/log").text for who in (repo, writer)] == [True, False]
    public = grant(client, "m-user:anon", "ReadRepo", f"/orgs/acme/repos/{repo.name}")
    assert len(server.client().repo(repo.name).json("/threads")) == 2
    problem(server.client().repo(repo.name).post("/threads", json=start), 401)
    problem(server.client().post("/keys", "AAAA"), 401)
    expect(client.delete(public), 200)


def test_tags_list_the_repos_that_a_caller_may_read(client, repo, member):
    other = client.new_repo()
    assert [each.put("/tags/flight").status_code for each in (repo, repo, other)] == [201, 200, 201]
    expect(repo.put("", "<> dct:title 'New' ."), 200)
    assert repo.json("/tags") == repo.json()["tags"] == ["flight"]
    assert member("ReadRepo").site.json("/tags") == {"flight": [f"acme/{repo.name}"]}
    expect(other.delete("/tags/flight"), 200)
    assert [found["id"] for found in client.json("/orgs/acme/repos", tag="flight")] == [repo.name]
    problem(other.delete("/tags/flight"), 404)
    problem(other.put("/tags/a b"), 400)


def test_an_archived_repo_is_read_only_unlisted_and_without_snapshots(server, client, repo):
    first = repo.commit("INSERT DATA { :a :p 01 }")
    lock = repo.lock("v1", first)
    repo.commit("INSERT DATA { :a :p [ :q 2 ] }")
    content, graphs = repo.graph(), {graph for found in repo.snapshots() for graph in found["graphs"]}
    expect(repo.put("/scratches/notes"), 201)
    expect(repo.put("/scratches/notes/graph", "<urn:x:a> <urn:x:p> 3 ."), 204)
    assert graphs & stored_graphs(server).keys()

    expect(repo.put("/archive"), 200)
    assert repo.snapshots() == []
    wait_until(lambda: not graphs & stored_graphs(server).keys())
    assert repo.name not in [found["id"] for found in client.json("/orgs/acme/repos")]
    assert [found["id"] for found in client.json("/orgs/acme/repos", archived="true")] == [repo.name]
    for refused in (
        repo.update("INSERT DATA { :a :p 2 }"),
        repo.create("locks/v2"),
        repo.delete(f"/{lock}"),
        repo.put("/scratches/notes/graph", ""),
        repo.post("/threads", json={"commit": first, "contents": "Late"}),
        repo.query("ASK {}"),
        repo.query("ASK {}", f"locks/Commit.{first}"),
        repo.get("/branches/master/search?q=a"),
    ):
        assert problem(refused, 409)["code"] == "repo-archived"
    assert (repo.graph(), len(repo.json("/branches/master/log")), repo.json("/verify")["ok"]) == (
        content,
        3,
        True,
    )
    assert repo.snapshots() == []

    expect(repo.delete("/archive"), 200)
    assert (repo.graph(), repo.graph(lock)) == (content, triples(":a :p 01 ."))
    assert repo.graph("scratches/notes") == triples(":a :p 3 .")
    repo.commit("INSERT DATA { :a :p 2 }")
    assert (repo.json("/archive"), repo.json("/verify")["ok"]) == ({"archived": False}, True)


def test_a_user_has_a_limited_number_of_keys(member):
    site = member("ReadRepo").site
    for _ in range(100):
        Signer(site)
    key = (
        Ed25519PrivateKey.generate()
        .public_key()
        .public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
    )
    assert problem(site.post("/keys", key), 400)["code"] == "limit-exceeded"
