"""What the commands for access say about a slip, and about what a change leaves behind."""

import secrets

import pytest

import mms
from tests.support.command import Command, name_of
from tests.support.tokens import SECRET, bearer, signed_in

SETTINGS = {"JWT_SECRET": SECRET}

pytestmark = pytest.mark.parametrize("store_url", [None], scope="module")


@pytest.fixture
def client(server):
    return signed_in(server, "root")


@pytest.fixture
def as_(server):
    return lambda user: Command(server, MMS_TOKEN=bearer(user)["Authorization"].split()[1])


@pytest.fixture
def root(as_):
    return as_("root")


@pytest.fixture
def app():
    return f"app-{secrets.token_hex(3)}"


def test_a_revocation_leaves_the_ownership_that_another_grant_has_earned(root, as_, repo, app):
    root("access", "grant", app, "locker", name := name_of(repo))
    for lock in ("a:1", "a:2"):
        as_(app)("lock", "create", name, lock)
    assert f"still has the role locker on {name}" in root.fails("access", "revoke", app, "acme")
    root("access", "grant", app, "developer", "acme")
    as_(app)("branch", "create", name, "own")
    assert root.json("access", "revoke", app, "acme")["disowned"] == [f"{name}:own"]
    as_(app)("lock", "release", name, "a:1")
    root("access", "revoke", app, f"{name}@a:2")
    assert "taken away" in as_(app).fails("lock", "release", name, "a:2")


def test_releasing_a_namespace_names_the_locks_that_stay(root, as_, repo, app):
    root("access", "grant", app, "locker", name := name_of(repo))
    root("lock", "create", name, "a:others")
    as_(app)("lock", "create", name, "a:own")
    released = as_(app).run("lock", "release", name, "--namespace", "a")
    assert (released.stdout, "a:others" in released.stderr) == ("Released a:own.\n", True)


def test_what_would_stop_a_collection_is_told_beforehand(root, as_, repo, app):
    name, collection = name_of(repo), f"acme/collections/{repo.name}"
    root("access", "grant", app, "admin", "acme")
    root("lock", "create", name, "brief", "--ttl", "1w")
    assert f"Did you mean {name}:master?" in root.fails("collection", "create", collection, f"{name}:mastr")
    assert "expires" in as_(app).run("collection", "create", collection, name, f"{name}@brief").stderr
    assert collection not in root.run("access", "grant", app, "admin", name).stderr
    assert collection not in root.run("access", "revoke", app, "acme", "--dry-run").stderr
    assert f"{collection} stops answering" in root.run("access", "remove", app, "--dry-run").stderr
    refusal = root.fails("collection", "delete", f"{collection}x")
    assert f"Did you mean {collection}?" in refusal
    assert "Did you mean" not in as_("stranger").fails("collection", "delete", f"{collection}x")


def test_a_slip_in_a_user_a_group_or_a_scope_is_pointed_out(root, repo, app):
    name, group = name_of(repo), f"/eng/{repo.name}"
    root("group", "create", group)
    root("access", "grant", group, "reader", name, "--group")
    root("access", "grant", app, "reader", name)
    assert f"Did you mean the group {group}?" in root.fails("access", "revoke", group, name)
    assert "a group has that name" in root.run("access", "grant", group, "reader", name).stderr
    assert f"Did you mean {app}?" in root.run("access", "show", app[:-1]).stderr
    for words in (["show", app], ["list"]):
        assert f"Did you mean {name}?" in root.run("access", *words, name[:-1]).stderr
        assert root.run("access", *words, name).stderr == ""
    assert f"no group '{group}x'\nDid you mean {group}?" in root.fails("group", "delete", f"{group}x")


def test_python_takes_an_object_for_a_scope(server, repo, app, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with mms.connect(server.url, bearer("root")["Authorization"].split()[1]) as client:
        found = client.repo(name := name_of(repo))
        collection = client.create_collection(f"acme/collections/{repo.name}", [name])
        scopes = {name: found, f"{name}:master": found.branch(), f"{name}@é:1": found.create_lock("é:1")}
        for text, scope in (scopes | {collection.name: collection}).items():
            assert client.access.grant(app, "reader", scope).granted.scope == text
            assert client.access.abilities(scope, app)["read"]
            assert [each.scope for each in client.access.grants(scope, who=app)] == [text]
            client.access.revoke(app, scope)


def test_a_caller_without_a_token_may_ask_about_a_repo_that_is_public_in_part(server, root, repo):
    root("access", "grant", "anon", "reader", f"{name_of(repo)}:master")
    assert "read\tno" in Command(server)("access", "show", "anon", name_of(repo))
    root("access", "remove", "anon", "--yes")
