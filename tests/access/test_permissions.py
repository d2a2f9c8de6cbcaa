"""Tokens, roles and policies."""

import base64
import re
import secrets
import subprocess
import sys
import time
from contextlib import nullcontext

import jwt
import pytest
import requests

from mms.http import create_app
from mms.http.app import ROUTES
from mms.server.metrics import Metrics
from tests.support.client import JSON, expect, problem
from tests.support.command import Command
from tests.support.server import Server, environment
from tests.support.tokens import CLAIMS, SECRET, grant, signed_in

SETTINGS = {"JWT_SECRET": SECRET}
WATCH = '{"kind": "ledger"}'
SHAPES = "<urn:shape> <http://www.w3.org/ns/shacl#targetNode> <urn:x> ."
NEEDED = {"query": "ASK{}", "q": "x", "timeout": 0, "from": "master", "to": "master", "subject": "urn:x"}
PUBLIC = {"/", "/ui/<path:name>", "/health", "/openapi.json"}


@pytest.fixture
def client(server):
    return signed_in(server, "root")


@pytest.fixture
def user(server, client):
    """Makes a user with a role on a path, and gives their client."""

    def make(role=None, scope=None):
        name = f"u{secrets.token_hex(4)}"
        made = signed_in(server, name)
        made.policy = grant(client, f"m-user:{name}", role, scope) if role else None
        return made

    return make


def path_of(repo):
    return f"/orgs/acme/repos/{repo.name}"


def every_request(client, repo):
    """A well-formed request for each rule and method of the URL map, on resources that exist."""
    commit = repo.commit("INSERT DATA { :a :p 1 }")
    for path, body in (
        (f"{path_of(repo)}/scratches/x", ""),
        (f"{path_of(repo)}/locks/x", "<> mms:ref mor-branch:master ."),
        ("/orgs/acme/collections/x", f"<> mms:collects <{repo.iri}/branches/master> ."),
        ("/groups/x", ""),
    ):
        expect(client.put(path, body), 200, 201)
    artifact = repo.post("/artifacts", "x", headers={"Content-Type": "text/plain"}).headers["Location"]
    ids = {
        "org": "acme",
        "repo": repo.name,
        "branch": "master",
        "commit": commit,
        "policy": "DefaultSuperAdmins",
    }
    ids |= {"name": f"acme/{repo.name}", "concern": "status"}
    expect(repo.put("/branches/master/shapes", SHAPES), 201)
    expect(repo.post("/threads", json={"commit": commit, "contents": "x"}), 201)
    public_key = base64.b64encode(secrets.token_bytes(32))
    ids |= {"index": "1", "key": expect(client.post("/keys", public_key), 201).json()["id"]}
    ids["artifact"] = artifact.rpartition("/")[2]
    taken = {route.endpoint: route.parameters for route in ROUTES}
    for rule in create_app(None, None, Metrics()).url_map.iter_rules():
        needed = "&".join(f"{name}={value}" for name, value in NEEDED.items() if name in taken[rule.endpoint])
        path = re.sub(r"<(?:\w+:)?(\w+)>", lambda variable: ids.get(variable[1], "x"), rule.rule)
        for method in rule.methods - {"OPTIONS"} if rule.rule not in PUBLIC else ():
            is_read = method in ("GET", "HEAD") or "/query" in path or path.endswith("/watch")
            is_read &= path != "/backup"
            yield method, f"{path}?{needed}", is_read


def test_no_route_answers_a_stranger_or_lets_a_reader_write(server, client, repo, user):
    nobody, stranger, reader = server.client(), user(), user("ReadCluster", "/")
    neighbour = user("AdminRepo", path_of(client.new_repo()))
    requests_ = list(every_request(client, repo))
    assert len(requests_) > 120
    for method, path, is_read in requests_:
        assert nobody.request(method, path).status_code == 401, (method, path)
        assert stranger.request(method, path).status_code in (403, 404), (method, path)
        # A reader may register a key of their own, so that request fails only for its empty body.
        refusal = 400 if path.startswith("/keys?") else 403
        assert reader.request(method, path, WATCH * path.count("/watch")).status_code in (
            (200, 204) if is_read else (refusal,)
        ), (method, path)
        if repo.name in path:
            assert neighbour.request(method, path).status_code in (403, 404), (method, path)


def test_the_locker_and_the_developer_may_use_just_the_routes_that_they_are_for(client, repo, user):
    requests_ = [(method, path) for method, path, _ in every_request(client, repo)]

    def open_to(role):
        """A write that is let in fails for its body, or changes nothing that a later request needs."""
        them = user(role, path_of(repo))
        replies = ((method, path, them.request(method, path, "?")) for method, path in requests_)
        return {
            f"{method} {path.removeprefix(path_of(repo)).partition('?')[0]}"
            for method, path, reply in replies
            if reply.status_code not in (401, 403, 404)
        }

    reader, locker, writer, developer = map(open_to, ("ReadRepo", "LockRepo", "WriteRepo", "DevelopRepo"))
    locking = {"PUT /locks/x", "POST /locks", "DELETE /locks"}
    assert {"GET /locks/x/query", "GET /diff"} < reader
    assert "POST /branches/master/update" in writer - reader
    assert locker == reader | locking
    assert developer == writer | locking | {
        "PUT /branches/master",
        "POST /branches",
        "POST /pack",
        "POST /scratches",
    }


def test_a_refusal_is_the_same_whether_or_not_the_thing_exists(client, repo, user):
    requests_ = [(method, path) for method, path, _ in every_request(client, repo)]
    client.new_repo(org="elsewhere")
    repo.branch("open")
    repo.lock("open", commit := repo.head())
    hidden = {"/master": "/zzzzzz", ":master": ":zzzzzz", "/x": "/zz", commit: commit[::-1]}
    callers = [
        (user("AdminOrg", "/orgs/elsewhere"), hidden | {"acme": "qqqq", repo.name: "qqqqqq"}),
        (user("ReadLock", f"{path_of(repo)}/locks/open"), hidden),
        (user("AdminBranch", f"{path_of(repo)}/branches/open"), hidden),
    ]
    for them, names in callers:
        for method, path in requests_:
            for there, missing in ((a, b) for a, b in names.items() if a in path.partition("?")[0]):
                replies = [them.request(method, each) for each in (path, path.replace(there, missing, 1))]
                texts = [reply.text.replace(missing.lstrip("/:"), there.lstrip("/:")) for reply in replies]
                assert replies[0].status_code == replies[1].status_code, (method, path, there)
                assert texts[0] == texts[1], (method, path, there)


@pytest.mark.parametrize("kind", ["branches/", "locks/", "commits/", ""])
def test_a_version_that_a_request_names_is_refused_the_same_whether_or_not_it_exists(repo, user, kind):
    repo.branch("open")
    commit = repo.commit("INSERT DATA { :a :p 1 }")
    there, missing = (commit, commit[::-1]) if kind == "commits/" else ("secret", "zzzzzz")
    repo.lock("secret", commit) if kind == "locks/" else repo.branch("secret")
    theirs = user("WriteBranch", f"{path_of(repo)}/branches/open").repo(repo.name)
    asks = [
        lambda name: theirs.merge(name, "open"),
        lambda name: theirs.post("/branches/open/revert", params={"commit": name}),
        lambda name: theirs.post("/branches/open/cherry-pick", params={"commit": name}),
        lambda name: theirs.update("INSERT DATA { :a :p 2 }", "open", base=name),
        lambda name: theirs.query(f"ASK {{ GRAPH <{repo.iri}/{name}> {{ ?s ?p ?o }} }}", "branches/open"),
        lambda name: theirs.get("/branches/open/log", params={"cursor": name.removeprefix(kind)}),
        lambda name: theirs.get(
            "/branches/open/history", params={"subject": "urn:x:a", "after": name.removeprefix(kind)}
        ),
        lambda name: theirs.get("/branches/open/pack", params={"onto": name.removeprefix(kind)}),
    ]
    for ask in asks:
        replies = [ask(kind + name) for name in (there, missing)]
        first, second = ((reply.status_code, reply.text.replace(missing, there)) for reply in replies)
        assert first == second


def test_a_route_that_declares_no_need_is_refused():
    app = create_app(None, None, Metrics())
    app.add_url_rule("/forgotten", "forgotten", lambda: "secret")
    assert app.test_client().get("/forgotten").status_code == 403


@pytest.mark.parametrize(
    ("role", "scope", "allowed"),
    [
        ("ReadRepo", "{repo}", {"read"}),
        ("WriteRepo", "{repo}", {"read", "commit"}),
        ("AdminRepo", "{repo}", {"read", "commit", "branch"}),
        ("WriteOrg", "/orgs/acme", {"read", "repo"}),
        ("AdminOrg", "/orgs/acme", {"read", "commit", "branch", "repo"}),
        ("WriteCluster", "/", {"read", "org"}),
        ("WriteBranch", "{repo}/branches/master", {"read", "commit"}),
        ("WriteBranch", "{repo}/branches/other", set()),
        ("AdminOrg", "/orgs/acm", set()),
        ("AdminModel", "{repo}", set()),
    ],
)
def test_a_role_permits_what_flexos_does(repo, user, role, scope, allowed):
    them = user(role, scope.format(repo=path_of(repo)))
    theirs = them.repo(repo.name)
    replies = {
        "read": theirs.query("ASK {}"),
        "commit": theirs.update("INSERT DATA { :a :p 1 }"),
        "branch": theirs.create("branches/new"),
        "repo": them.post("/orgs/acme/repos"),
        "org": them.post("/orgs"),
    }
    assert {name for name, reply in replies.items() if expect(reply, 200, 201, 403).ok} == allowed


def test_a_creator_administers_what_they_made_and_lists_show_only_that(repo, user):
    maker = user("WriteCluster", "/")
    made = maker.new_repo(org=f"o{secrets.token_hex(4)}")
    made.commit("INSERT DATA { :a :p 1 }")
    assert made.json("/commits")[0]["author"] == made.json()["created_by"] != repo.json()["created_by"]
    reader = user("ReadRepo", path_of(repo))
    assert [found["id"] for found in reader.json("/orgs/acme/repos")] == [repo.name]
    problem(reader.get("/orgs"), 403)
    problem(reader.get("/orgs/acme"), 404)


def test_a_group_in_a_token_counts_once_it_is_registered(server, client, repo):
    member = signed_in(server, "ldap/user/a b", "ldap/group/devs").repo(repo.name)
    grant(client, "</groups/ldap%2Fgroup%2Fdevs>", "WriteRepo", path_of(repo))
    problem(member.query("ASK {}"), 403)
    created = expect(client.put("/groups/ldap%2Fgroup%2Fdevs"), 201)
    assert created.headers["Location"] == "http://layer1-service/groups/ldap%2Fgroup%2Fdevs"
    commit = member.commit("INSERT DATA { :a :p 1 }")
    assert repo.json(f"/commits/{commit}")["author"] == "http://layer1-service/users/ldap/user/a%20b"
    if server.store:
        query = "SELECT ?id FROM <http://layer1-service/graphs/AccessControl.Agents> { ?g a ?type ; ?p ?id }"
        assert "ldap/group/devs" in requests.post(server.store, {"query": query}, timeout=60).text
    expect(client.delete("/groups/ldap%2Fgroup%2Fdevs"), 200)
    problem(member.query("ASK {}"), 403)
    expect(signed_in(server, "anyone", "super_admins").get("/policies"), 200)


def test_a_revoked_or_replaced_policy_stops_at_once_in_every_process(server, client, repo, user, tmp_path):
    writer = user("WriteRepo", path_of(repo))
    with Server(tmp_path, server.store, **SETTINGS) if server.store else nullcontext(server) as other:
        theirs = other.client(headers=writer.headers).repo(repo.name)
        theirs.commit("INSERT DATA { :a :p 1 }")
        grant(
            client, f"<{client.json(writer.policy)['subjects'][0]}>", "ReadRepo", path_of(repo), writer.policy
        )
        problem(theirs.update("INSERT DATA { :a :p 2 }"), 403)
        assert theirs.ask("ASK { :a :p 1 }")
        expect(client.delete(writer.policy), 200)
        problem(theirs.query("ASK {}"), 403)


def test_only_an_administrator_of_both_scopes_writes_a_policy(client, repo, user):
    admin = user("AdminRepo", path_of(repo))
    body = "<> mms:subject mu: ; mms:role mms-object:Role.AdminCluster ; mms:scope <{}> .".format
    for scope in ("/", "/orgs/acme", path_of(client.new_repo())):
        problem(admin.post("/policies", body(scope)), 403)
    problem(admin.put("/policies/DefaultSuperAdmins", body(path_of(repo))), 403)
    problem(admin.post("/policies", body(f"{path_of(repo)}/commits/x")), 400)
    own = expect(admin.post("/policies", body(path_of(repo)), headers=JSON), 201).json()
    assert {found["scope"] for found in admin.json("/policies")} == {repo.iri}
    problem(admin.post("/orgs"), 403)
    expect(admin.delete(f"/policies/{own['id']}"), 200)


@pytest.mark.parametrize("below", ["", "/branches/dev"])
def test_a_policy_does_not_outlive_its_scope(client, repo, user, below):
    repo.branch("dev")
    theirs = user("ReadRepo", path_of(repo) + below).repo(repo.name)
    assert theirs.ask("ASK {}", "branches/dev")
    expect(repo.delete(below), 200)
    (repo if below else client.new_repo(repo.name)).branch("dev")
    problem(theirs.query("ASK {}", "branches/dev"), 403)


def test_one_application_cannot_release_anothers_lock(repo, user):
    first, second = (user("AdminRepo", path_of(repo)).repo(repo.name) for _ in range(2))
    for name in ("app-a:1", "app-a:2", "app-a:3"):
        first.lock(name, repo.head())
    problem(second.delete("/locks/app-a:1"), 403)
    problem(second.delete("/locks?namespace=app-a"), 403)
    second.lock("app-a:theirs", repo.head())
    expect(first.delete("/locks/app-a:1"), 200)
    expect(repo.delete("/locks/app-a:2"), 200)
    expect(first.delete("/locks?namespace=app-a"), 200)
    assert [lock["id"] for lock in repo.json("/locks")] == ["app-a:theirs"]


def test_a_policy_on_what_does_not_exist_opens_nothing(client, repo, user):
    admin = user("AdminRepo", path_of(repo))
    body = f"<> mms:subject mu: ; mms:role mms-object:Role.AdminRepo ; mms:scope <{repo.iri}/locks/app:v1> ."
    problem(admin.post("/policies", body), 404)
    problem(user("AdminRepo", f"{path_of(repo)}/branches/new").repo(repo.name).create("branches/new"), 403)
    problem(client.put("/groups/super_admins"), 409)


def test_public_reading_gives_a_former_owner_nothing_back(client, repo, user):
    former = user("AdminRepo", path_of(repo))
    theirs = former.repo(repo.name)
    theirs.branch("theirs")
    expect(client.delete(former.policy), 200)
    policy = grant(client, "m-user:anon", "ReadRepo", path_of(repo))
    problem(theirs.update("INSERT DATA { :a :p 1 }", "theirs"), 403)
    expect(client.delete(policy), 200)


def test_a_collection_shows_only_what_its_creator_may_still_share(client, repo, user):
    repo.commit("INSERT DATA { :a :p 1 }")
    maker, path = user("WriteOrg", "/orgs/acme"), f"/orgs/acme/collections/{repo.name}"
    body = f"<> mms:collects <{repo.iri}/branches/master> ."
    problem(maker.put(path, body), 403)
    name = client.json(maker.policy)["subjects"][0]
    policy = grant(client, f"<{name}>", "AdminRepo", path_of(repo))
    expect(maker.put(path, body), 201)
    reader = user("ReadCollection", path)
    assert "urn:x:a" in expect(reader.get(f"{path}/graph"), 200).text
    expect(client.delete(policy), 200)
    assert "no longer administers" in problem(reader.get(f"{path}/graph"), 403)["detail"]


def test_a_policy_for_anon_lets_anyone_read_and_nobody_write(server, client, repo, user):
    public = server.client().repo(repo.name)
    problem(reply := public.query("ASK {}"), 401)
    assert "Bearer realm=" in reply.headers["WWW-Authenticate"]
    policy = grant(client, "m-user:anon", "AdminRepo", path_of(repo))
    assert public.ask("ASK {}")
    assert user().repo(repo.name).ask("ASK {}")
    problem(public.update("INSERT DATA { :a :p 1 }"), 401)
    expect(client.delete(policy), 200)


@pytest.mark.parametrize(
    "token",
    [
        jwt.encode(CLAIMS | {"username": "root"}, "another secret of thirty-two bytes"),
        jwt.encode(CLAIMS | {"username": "root"}, None, "none"),
        jwt.encode(CLAIMS | {"username": "root"}, SECRET, "HS512"),
        jwt.encode(CLAIMS | {"username": "root", "exp": 1}, SECRET),
        jwt.encode(CLAIMS | {"username": "root", "iss": "other"}, SECRET),
        jwt.encode(CLAIMS | {"username": "root", "aud": "other"}, SECRET),
        jwt.encode(CLAIMS | {"username": " "}, SECRET),
        jwt.encode(CLAIMS | {"username": "x", "groups": "super_admins"}, SECRET),
        "not.a.tøken",
        "",
    ],
    ids=lambda token: token[-8:],
)
def test_a_bad_token_gets_401(server, token):
    problem(server.client().get("/orgs", headers={"Authorization": f"Bearer {token}".strip()}), 401)


def test_a_browser_on_any_origin_may_use_a_token(server, client):
    origin = {"Origin": "https://tool.example", "Host": "models.example"}
    preflight = expect(server.client().request("OPTIONS", "/orgs/acme", headers=origin), 204)
    assert preflight.headers["Access-Control-Allow-Origin"] == "https://tool.example"
    assert "Authorization" in preflight.headers["Access-Control-Allow-Headers"]
    assert (
        "MMS-Commit"
        in expect(client.get("/orgs", headers=origin), 200).headers["Access-Control-Expose-Headers"]
    )


def test_the_command_mints_a_token_and_warns_of_a_short_secret(server):
    def mint(**settings):
        command = [sys.executable, "-m", "mms", "token", 'o"brien }\n', "--group", "super_admins"]
        return subprocess.run(command, env=environment(**settings), capture_output=True, text=True)

    minted = mint(**SETTINGS)
    made = server.client(headers={"Authorization": f"Bearer {minted.stdout.strip()}"}).new_repo()
    assert (made.json()["created_by"], minted.stderr) == (
        "http://layer1-service/users/o%22brien%20%7D%0A",
        "",
    )
    assert mint(JWT_SECRET="short").stderr.startswith("Warning: JWT_SECRET is shorter")
    assert "JWT_SECRET is not set" in mint().stderr


def test_a_token_lasts_for_a_duration(server):
    mint, start = Command(server, **SETTINGS), time.time()
    claims = jwt.decode(mint("token", "ann", "--ttl", "1h30m").strip(), options={"verify_signature": False})
    assert round(start) <= claims["exp"] - 5400 <= round(time.time())
    assert "either" in mint.fails("token", "ann", "--ttl", "1h", "--hours", "2", status=2)
