"""Access without Turtle: by the command, in Python, and what the service says about a policy."""

import io
import secrets
import warnings

import pytest

import mms
from mms.errors import BadInput, Conflict, Forbidden, NotFound
from tests.support.client import JSON, expect, problem
from tests.support.command import Command, name_of
from tests.support.server import Server
from tests.support.tokens import SECRET, bearer, grant, signed_in

SETTINGS = {"JWT_SECRET": SECRET}
INSERT = "INSERT DATA { <urn:a> <urn:mass> 1 }"
POLICY = "<> mms:subject {} ; mms:scope <{}> ; mms:role {} .".format


@pytest.fixture
def client(server):
    return signed_in(server, "root")


@pytest.fixture
def as_(server, monkeypatch):
    """The Python client of a user."""
    monkeypatch.setenv("no_proxy", "*")
    return lambda *user: mms.connect(server.url, bearer(*user)["Authorization"].split()[1])


@pytest.fixture
def access(as_):
    return as_("root").access


@pytest.fixture
def ann():
    return f"ann-{secrets.token_hex(3)}"


@pytest.fixture
def org(client):
    expect(client.put(f"/orgs/{(name := f'o{secrets.token_hex(4)}')}"), 201)
    return name


def is_allowed(action):
    try:
        action()
    except Forbidden:
        return False
    return True


def test_two_tenants_and_two_applications_by_commands_alone(server):
    def signed(user):
        return Command(server, MMS_TOKEN=Command(server, **SETTINGS)("token", user).strip())

    root, ada, bo, thermal, power = map(signed, ("root", "ada", "bo", "thermal", "power"))
    for org, admin in (("north", "ada"), ("south", "bo")):
        root("org", "create", org)
        assert root("access", "grant", admin, "admin", org) == f"Gave admin on {org} to {admin}.\n"
    ada("repo", "create", "north/probe")
    bo("repo", "create", "south/lander")
    ada("update", "north/probe", INSERT)
    for name, app in (("thermal", thermal), ("power", power)):
        ada("access", "grant", name, "locker", "north/probe")
        app("lock", "create", "north/probe", f"{name}:v1")
        app("lock", "create", "north/probe", f"{name}-plain")
    ada("update", "north/probe", INSERT.replace("1", "2"))

    for app, other in ((thermal, "power"), (power, "thermal")):
        assert app("query", f"north/probe@{other}:v1", "SELECT ?m { ?s ?p ?m }") == "m\n1\n"
        assert "UpdateBranch" in app.fails("update", "north/probe", "CLEAR ALL")
        for spelling in ([f"north/probe@{other}:v1"], [f"north/probe@{other}-plain"]):
            assert f"which {other} made" in app.fails("lock", "release", *spelling)
        assert f"which {other} made" in app.fails("lock", "release", "north/probe", "--namespace", other)
        app.fails("branch", "create", "north/probe", "mine")
        app.fails("repo", "delete", "north/probe", "--yes")
        app.fails("access", "grant", other, "admin", "north/probe")
        app.fails("query", "south/lander", "ASK {}")
    bo.fails("access", "grant", "bo", "reader", "north/probe")
    bo.fails("access", "list", "north")
    assert {each["scope"] for each in bo.json("access", "list")} == {"south", "south/lander"}
    assert len(ada.json("lock", "list", "north/probe")) == 4

    thermal("lock", "release", "north/probe", "--namespace", "thermal")
    thermal("lock", "release", "north/probe@thermal-plain")
    assert "no lock" in thermal.fails("lock", "release", "north/probe@thermal:v1")
    ada("lock", "release", "north/probe@power:v1")
    assert [lock["id"] for lock in ada.json("lock", "list", "north/probe")] == ["power-plain"]

    shown = dict(line.split("\t", 1) for line in ada("access", "show", "power", "north/probe").splitlines())
    assert shown["commit"] == "no\t"
    assert shown["create-lock"].startswith("yes\tlocker on north/probe for power (policy Grant.")
    assert power("access", "whoami").startswith("north/probe\tpower\tlocker\t")
    assert "--yes" in root.fails("access", "remove", "ada", status=2)
    assert "Would take admin (owner) on north/probe from ada." in root("access", "remove", "ada", "--dry-run")
    ada("log", "north/probe")
    root("access", "remove", "ada", "--yes")
    ada.fails("log", "north/probe")
    root("access", "revoke", "power", "north/probe")
    power.fails("lock", "release", "north/probe@power-plain")


@pytest.mark.parametrize("is_on_org", [False, True])
@pytest.mark.parametrize(
    ("role", "allowed"),
    [
        ("reader", ""),
        ("locker", "create-lock"),
        ("writer", "commit"),
        ("developer", "create-lock commit create-branch create-scratch"),
        ("admin", "create-lock commit create-branch create-scratch share delete"),
    ],
)
def test_each_word_permits_what_it_says_and_is_shown_so(
    server, as_, access, ann, org, role, allowed, is_on_org
):
    name = f"{org}/r"
    as_("root").create_repo(name).create_lock("other:v1")
    as_("root").repo(name).create_branch("other")
    access.grant(ann, role, org if is_on_org else name)
    theirs, raw = as_(ann).repo(name), signed_in(server, ann).repo("r", org)
    shown = {ability for ability, verdict in access.abilities(name, ann).items() if verdict}
    assert shown == set(raw.json("/rights")["may"]) == {"read", "read-history", *allowed.split()}
    assert [each.role for each in access.grants(name, who=ann)] == [role]

    assert not theirs.branch().ask("ASK { ?s ?p ?o }")
    assert is_allowed(lambda: theirs.release_lock("other:v1")) == (role == "admin")
    assert is_allowed(theirs.branch("other").delete) == (role == "admin")
    done = {
        "create-lock": is_allowed(lambda: theirs.create_lock("own:v1").release()),
        "commit": is_allowed(lambda: theirs.branch().update(INSERT)),
        "create-branch": is_allowed(lambda: theirs.create_branch("own").delete()),
        "create-scratch": raw.put("/scratches/own").ok and raw.delete("/scratches/own").ok,
        "share": is_allowed(lambda: as_(ann).access.grant("friend", "reader", name)),
        "delete": is_allowed(theirs.delete),
    }
    assert {ability for ability, is_done in done.items() if is_done} == set(allowed.split())


def test_the_holder_of_a_lock_cannot_publish_the_model_through_it(server, as_, access, repo, ann, org):
    access.grant(ann, "locker", name_of(repo))
    access.grant(ann, "admin", org)
    as_(ann).repo(name_of(repo)).create_lock("app:v1")
    with pytest.raises(Forbidden):
        as_(ann).access.grant("anon", "reader", f"{name_of(repo)}@app:v1")
    raw, lock = signed_in(server, ann), f"{repo.iri}/locks/app:v1"
    problem(raw.post("/policies", POLICY("m-user:anon", lock, "mms-object:Role.ReadLock")), 403)
    problem(raw.put(f"/orgs/{org}/collections/c", f"<> mms:collects <{lock}> ."), 403)


def test_a_grant_takes_the_place_of_another_and_leaves_other_subjects_theirs(as_, client, access, repo, ann):
    name, bo = name_of(repo), f"{ann}-bo"
    shared = grant(client, f"m-user:{ann}, m-user:{bo}", "WriteRepo", repo.iri)
    assert [each.role for each in access.grant(ann, "reader", name, dry_run=True).revoked] == ["writer"]
    as_(ann).repo(name).branch().update(INSERT)
    first = access.grant(ann, "reader", name)
    again = access.grant(ann, "reader", name)
    assert (again.granted, again.revoked) == (first.granted, [])
    assert not is_allowed(lambda: as_(ann).repo(name).branch().update("CLEAR ALL"))
    assert as_(bo).repo(name).branch().update("CLEAR ALL").removed == 1
    access.revoke(bo, name)
    problem(client.get(shared), 404)


@pytest.mark.parametrize(
    "take", [lambda access, who, _: access.remove(who), lambda access, *on: access.revoke(*on)]
)
def test_a_former_org_admin_keeps_nothing_that_she_made(server, as_, access, ann, org, take):
    name = f"{org}/r"
    access.grant(ann, "admin", org)
    hers = as_(ann).create_repo(name)
    hers.create_branch("mine")
    hers.create_lock("mine:v1")
    as_("root").repo(name).create_lock("app:v1")
    change = take(access, ann, org)
    assert {each.scope for each in change.revoked} == {org, name}
    assert set(change.disowned) == {name, f"{name}:master", f"{name}:mine", f"{name}@mine:v1"}
    assert not is_allowed(lambda: hers.branch().ask("ASK {}"))

    access.grant(ann, "locker", name)
    assert not is_allowed(lambda: hers.branch("mine").update(INSERT))
    assert not is_allowed(lambda: hers.branch().update(INSERT))
    assert not is_allowed(lambda: hers.release_lock("mine:v1"))
    hers.create_lock("mine:v2").release()
    access.grant(ann, "AdminRepo", name)
    assert not is_allowed(lambda: hers.release_lock("app:v1"))
    assert hers.locks("mine")[0]["created_by"].endswith(ann)


def test_a_lower_role_ends_the_ownership_that_it_could_not_give(as_, access, repo, ann):
    theirs = as_(ann).repo(name := name_of(repo))
    access.grant(ann, "developer", name)
    branch, lock = theirs.create_branch("mine"), theirs.create_lock("mine:v1")
    assert access.grant(ann, "locker", name).disowned == [f"{name}:mine"]
    assert not is_allowed(lambda: branch.update(INSERT))
    assert access.abilities(f"{name}@mine:v1", ann)["release"].is_creator
    lock.release()


def test_a_removal_survives_a_backup(server, as_, access, repo, ann, tmp_path):
    access.grant(ann, "developer", name := name_of(repo))
    as_(ann).repo(name).create_branch("mine")
    access.remove(ann)
    access.grant(ann, "reader", name)
    as_("root").backup(file := io.BytesIO())
    with Server(tmp_path, **SETTINGS) as restored:
        expect(signed_in(restored, "root").post("/restore", file.getvalue()), 200, 201)
        theirs = signed_in(restored, ann).repo(repo.name)
        assert theirs.ask("ASK {}", "branches/mine")
        problem(theirs.update(INSERT, "mine"), 403)


def test_a_tenants_admin_removes_and_sees_only_within_the_tenant(as_, access, repo, ann, org):
    boss = as_(f"{ann}-boss")
    access.grant(f"{ann}-boss", "admin", org)
    boss.create_repo(f"{org}/r")
    for scope in (f"{org}/r", name_of(repo)):
        access.grant(ann, "locker", scope)
        as_(ann).repo(scope).create_lock("app:v1")
    assert [each.scope for each in boss.access.grants(who=ann)] == [f"{org}/r"]
    assert boss.access.grants(org).hidden == len(access.grants(org)) - len(boss.access.grants(org)) > 0
    assert not is_allowed(lambda: boss.access.abilities(name_of(repo), ann))
    change = boss.access.remove(ann)
    assert ([each.scope for each in change.revoked], change.disowned) == ([f"{org}/r"], [f"{org}/r@app:v1"])
    assert repo.name not in repr(change)
    with pytest.raises(NotFound, match="has no grant"):
        boss.access.remove(ann)
    as_(ann).repo(name_of(repo)).release_lock("app:v1")


def test_a_revocation_tells_what_is_left(as_, access, ann, org):
    as_("root").create_repo(name := f"{org}/r")
    access.grant(f"{ann}-admin", "admin", name)
    access.grant(ann, "reader", org)
    access.grant(ann, "writer", name)
    theirs = as_(f"{ann}-admin").access
    assert theirs.abilities(name, ann)["read"].hidden == 1
    assert theirs.revoke(ann, name).warnings == [
        f"{ann} still has rights here through a policy that you may not read"
    ]
    with pytest.raises(NotFound) as refusal:
        access.revoke(ann, name)
    assert f"still has the role reader on {org}" in refusal.value.hint


def test_the_service_keeps_an_administrator(tmp_path):
    with Server(tmp_path, **SETTINGS) as server:
        access = mms.connect(server.url, bearer("root")["Authorization"].split()[1]).access
        access.revoke("super_admins", "/", group=True)
        for attempt in (lambda: access.remove("root"), lambda: access.grant("root", "reader", "/")):
            with pytest.raises(Conflict, match="nobody would be left"):
                attempt()
        access.grant("heir", "admin", "/")
        access.remove("root")
        problem(signed_in(server, "root").get("/orgs"), 403)
        expect(signed_in(server, "heir").get("/orgs"), 200)


@pytest.mark.parametrize("id_", ["/eng/Flight Software", 'ldap/"é" > . <x> %2F'])
def test_a_group_counts_once_it_is_registered_and_any_name_stays_text(as_, access, repo, id_):
    name, member = name_of(repo), as_("member", id_).repo(name_of(repo)).branch()
    with pytest.warns(UserWarning, match="is not registered"):
        access.grant(id_, "writer", name, group=True)
    assert not is_allowed(lambda: member.update(INSERT))
    access.create_group(id_)
    assert id_ in [group["id"] for group in access.groups()]
    member.update(INSERT)
    (by,) = as_("member", id_).access.abilities(name)["commit"].grants
    assert (by.group, by.problems) == (id_, [])
    assert access.abilities(name, "member", groups=[id_])["commit"]
    assert not access.abilities(name, "member")["commit"]
    access.revoke(id_, name, group=True)
    assert not is_allowed(lambda: member.ask("ASK {}"))
    assert access.grant(id_, "reader", name).granted.user == id_
    assert as_(id_).repo(name).branch().ask("ASK {}")
    access.delete_group(id_)


def test_a_collection_is_made_shared_and_read_by_commands(server, repo, org):
    root, guest = (
        Command(server, MMS_TOKEN=bearer(*who)["Authorization"].split()[1])
        for who in (["root"], ["guest", org])
    )
    name, member = f"{org}/collections/c", f"{name_of(repo)}@é:v1"
    repo.lock("é:v1", repo.commit(INSERT))
    repo.commit("INSERT DATA { <urn:b> <urn:mass> 2 }")
    assert root("collection", "create", name, member) == f"{name} has {member}.\n"
    root("group", "create", org)
    root("access", "grant", org, "reader", name, "--group")
    assert guest("collection", "list") == f"{name}\t{member}\n"
    assert guest("query", name, "SELECT ?m { ?s ?p ?m }") == "m\n1\n"
    assert "already exists" in root.fails("collection", "create", name, name_of(repo))
    assert "not a branch or a lock" in root.fails("collection", "create", name, f"{name_of(repo)}~1")
    described = f'<> dct:title "Kept"@en ; <urn:cost> 1.50 ; mms:collects <{repo.iri}/locks/é:v1> .'
    expect((raw := signed_in(server, "root")).put(path := f"/orgs/{name}", described.encode()), 200)
    root("collection", "create", name, name_of(repo), "--replace")
    kept = raw.get(path, headers={"Accept": "application/n-triples"}).text
    assert ['"Kept"@en' in kept, '"1.50"' in kept, "/locks/" in kept] == [True, True, False]
    members = f"<> mms:collects <{repo.iri}/branches/master>"
    problem(raw.put(f"{path}x/members", f"{members} ."), 404)
    problem(raw.put(f"{path}/members", f'{members} ; dct:title "Lost" .'), 400)
    problem(raw.put(f"{path}/members", f"{members} .", headers={"If-Match": '"old"'}), 412)
    assert len(guest("export", name, "--format", "nt").splitlines()) == 2
    assert "is a collection" in guest.fails("log", name)
    guest.fails("collection", "delete", name)
    root("collection", "delete", name)
    root("org", "delete", org)
    assert org not in root("org", "list")


@pytest.mark.parametrize(("below", "meant"), [("x", "r"), (":mastre", "master"), ("@typo:v1", None)])
def test_a_scope_that_does_not_exist_draws_a_warning(server, repo, below, meant):
    result = Command(server, MMS_TOKEN=bearer("root")["Authorization"].split()[1]).run(
        "access", "grant", "ann", "reader", name_of(repo) + below
    )
    assert result.exit_code == 0
    assert result.stderr.startswith("Warning: there is no ")
    assert name_of(repo) + below in result.stderr
    assert f"did you mean {meant}" in result.stderr if meant else "did you" not in result.stderr


@pytest.mark.parametrize(
    ("who", "role", "scope", "cause"),
    [
        ("ann", "raeder", "acme", "no role 'raeder'"),
        ("ann", "locker", "acme/r:master", "a branch has no role locker"),
        ("ann", "writer", "acme/r@v1", "a lock has no role writer"),
        (" ", "reader", "acme", "empty"),
        *(
            ("ann", "reader", scope, "not the name of a scope")
            for scope in ("", "a b", "a/b/c", "a/..", "/x", "a/b:")
        ),
        ("ann", "reader", "acme/r@Commit.abcde", "not the name of a scope"),
        ("ann", "reader", "acme/r:master~1", "not the name of a scope"),
    ],
)
def test_a_bad_grant_names_its_cause(access, who, role, scope, cause):
    before = access.grants()
    with pytest.raises(BadInput, match=cause), warnings.catch_warnings(action="error"):
        access.grant(who, role, scope)
    assert access.grants() == before


@pytest.mark.parametrize("role", ["mms-object:Role.ReedRepo", "mms-object:ReadRepo", "<urn:x:ReadRepo>"])
def test_a_policy_with_an_unknown_role_is_refused_with_the_known_ones(client, repo, role):
    refusal = problem(
        client.put("/policies/p", POLICY("m-user:ann", repo.iri, f"mms-object:Role.ReadRepo, {role}")), 400
    )
    assert all(known in refusal["hint"] for known in ("ReadRepo", "LockRepo", "DevelopRepo", "AdminOrg"))
    problem(client.get("/policies/p"), 404)


@pytest.mark.parametrize(
    ("subject", "below", "role", "warning"),
    [
        ("m-group:nøbody", "", "ReadRepo", "the group nøbody is not registered"),
        ("<urn:ann>", "", "ReadRepo", "no token names urn:ann"),
        ("m-user:ann", "x", "ReadRepo", "there is no repo acme/"),
        ("m-user:ann", "/branches/master", "ReadLock", "ReadLock permits nothing on acme/"),
    ],
)
def test_a_policy_that_cannot_work_yet_draws_a_warning(client, repo, subject, below, role, warning):
    body = POLICY(subject, repo.iri + below, f"mms-object:Role.{role}")
    reply = expect(client.post("/policies", body, headers=JSON), 201)
    assert [found[: len(warning)] for found in reply.json()["warnings"]] == [warning]
    assert reply.headers["Warning"].startswith(f'299 - "{warning.replace("ø", "%C3%B8")}')
    assert expect(client.post("/policies", body), 201).text.startswith("# Warning: ")
    sound = POLICY("m-group:super_admins", repo.iri, "mms-object:Role.ReadRepo")
    assert "Warning" not in expect(client.post("/policies", sound), 201).headers
