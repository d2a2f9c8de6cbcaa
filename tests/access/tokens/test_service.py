"""Tokens in the shapes that Keycloak and Entra give them, sent to the running service."""

import uuid
from urllib.parse import quote

import jwt
import pytest

from tests.support.client import expect, problem
from tests.support.provider import StandIn, answering, published, token
from tests.support.server import Server
from tests.support.tokens import CLAIMS, bearer, grant


@pytest.fixture(scope="module")
def provider():
    with StandIn() as running:
        yield running


@pytest.fixture(scope="module")
def server(provider, tmp_path_factory):
    settings = {"JWT_JWKS_URL": provider.url, "JWT_USERNAME_CLAIM": "oid", "no_proxy": "*"}
    with Server(tmp_path_factory.mktemp("server"), **settings) as running:
        yield running
        assert "Traceback" not in running.log(), running.log()


@pytest.fixture
def client(server):
    return holder(server, token("first", oid="root"))


def holder(server, text):
    return server.client(headers={"Authorization": f"Bearer {text}"})


def test_a_provider_signs_tokens_with_a_key_that_it_publishes(server, client):
    expect(client.get("/orgs"), 200)
    for text in (
        token("second", kid="first", oid="root"),
        token("first", algorithm="PS256", oid="root"),
        jwt.encode(CLAIMS | {"oid": "root"}, published("first")["n"], "HS256", {"kid": "first"}),
    ):
        problem(holder(server, text).get("/orgs"), 401)
    problem(server.client(headers=bearer("root")).get("/orgs"), 401)


def test_a_providers_fault_is_503_and_the_log_has_its_cause(server, client, provider):
    expect(client.get("/orgs"), 200)
    provider.answer = answering(b"<html>Back soon</html>")
    reply = holder(server, token("second", oid="root")).get("/orgs")
    assert "identity provider" in problem(reply, 503)["detail"]
    assert "Retry-After" in reply.headers
    assert "not JSON" in server.log()
    expect(client.get("/orgs"), 200)
    provider.publish(published("first"), published("second"))
    expect(holder(server, token("second", oid="root")).get("/orgs"), 200)


@pytest.mark.parametrize(
    "group",
    [
        str(uuid.UUID(int=1)),
        "/eng/propulsion",
        "/R&D/Flight Software (Zürich)/C++ 100%",
        "CONTOSO\\Domain Users",
        "/division" * 40,
    ],
    ids=lambda group: group[:16],
)
def test_one_of_200_groups_is_registered_granted_and_matched(server, client, repo, group):
    segment, others = quote(group, safe=""), [f"{group}{n}" for n in range(199)]
    created = expect(client.post("/groups", headers={"Slug": segment}), 201)
    assert created.headers["Location"] == f"http://layer1-service/groups/{segment}"
    grant(client, f"</groups/{segment}>", "WriteRepo", f"/orgs/acme/repos/{repo.name}")
    member, stranger = (
        holder(server, token("first", oid="ann", groups=[*others, last])).repo(repo.name)
        for last in (group, group[1:])
    )
    member.commit("INSERT DATA { :a :p 1 }")
    problem(stranger.query("ASK {}"), 403)
    assert client.json(f"/groups/{segment}")["id"] == group
    expect(client.delete(f"/groups/{segment}"), 200)
    problem(member.query("ASK {}"), 403)
    expect(client.put(f"/groups/{segment}"), 201)
    assert member.ask("ASK {}")


@pytest.mark.parametrize("spelling", ["</groups//eng/{}>", "</groups/%2feng%2f{}>", "m-group:\\/eng\\/{}"])
def test_a_policy_names_a_group_however_its_iri_is_escaped(server, client, repo, spelling):
    expect(client.post("/groups", headers={"Slug": f"/eng/{repo.name}"}), 201)
    iri, member = (
        spelling.format(repo.name),
        holder(server, token("first", oid="ann", groups=[f"/eng/{repo.name}"])),
    )
    grant(client, iri, "ReadRepo", f"/orgs/acme/repos/{repo.name}")
    assert member.repo(repo.name).ask("ASK {}")
    policy = grant(client, "m-user:ann", "AdminGroup", f"/groups//eng/{repo.name}")
    assert client.json(policy)["scope"] == f"http://layer1-service/groups/%2Feng%2F{repo.name}"


@pytest.mark.parametrize("slug", ["..", "__x", "%20padded", "two%0Alines", "x" * 1025], ids=lambda s: s[:12])
def test_a_group_id_that_would_mislead_is_refused(client, slug):
    assert problem(client.post("/groups", headers={"Slug": slug}), 400)["code"] == "bad-id"
