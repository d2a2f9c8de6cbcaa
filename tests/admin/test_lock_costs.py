"""GET /locks: what locks cost, held against the rows that the store then drops, and who may know it."""

from collections import Counter

import pytest

from mms.http import create_app
from mms.server.metrics import Metrics
from mms.settings import Authentication
from mms.snapshots import maintenance
from tests.support.in_process import Workbench
from tests.support.tokens import CLAIMS, SECRET, bearer

R = "/orgs/acme/repos/r"
TOKENS = Authentication(SECRET, None, CLAIMS["iss"], CLAIMS["aud"], "mms", "username", "groups")


class Bench:
    def __init__(self, store):
        self.work = Workbench.on(store, snapshot_grace=0)
        self._http = create_app(lambda: self.work.service, TOKENS, Metrics()).test_client()

    def send(self, method, path, body=None, user="root", status=(200, 201), **options):
        reply = self._http.open(path, method=method, data=body, headers=bearer(user), **options)
        assert reply.status_code in status, reply.text
        return reply

    def lock(self, *names, user="root", repo=R):
        for name in names:
            self.send("PUT", f"{repo}/locks/{name}", "<> mms:ref mor-branch:master .", user)

    def grant(self, user, role, scope):
        self.send("POST", "/access/grant", json={"user": user, "role": role, "scope": scope})

    def locks(self, user="root", **parameters):
        return {
            lock["id"]: lock for lock in self.send("GET", "/locks", user=user, query_string=parameters).json
        }

    def stored(self):
        """Triples of models, counted in the store after a sweep."""
        maintenance.expire(self.work.repo.builder)
        maintenance.drop_garbage(self.work.repo.builder)
        store = self.work.service.store
        with store.scan([graph for graph in store.graphs() if ":layer:" in graph]) as quads:
            return sum(" <urn:x:p> " in triple for _, triple in quads)


@pytest.fixture
def bench(store):
    return Bench(store)


def model(subject, size):
    return "".join(f":{subject} :p {n} . " for n in range(size))


def test_releasing_frees_what_was_said(bench):
    bench.work.upload(model("old", 1200))
    bench.lock("alone")
    bench.work.upload(model("old", 1190) + model("extra", 7))
    bench.lock("pair:1", "pair:2")
    bench.work.upload(model("new", 1100))
    bench.lock("behind")
    bench.work.update("DELETE DATA { :new :p 0, 1, 2 }")
    bench.lock("head")
    before, locks = bench.stored(), bench.locks()
    assert {name: (lock["size"], lock["frees"]) for name, lock in locks.items()} == {
        "alone": (1200, 10),
        "pair:1": (1197, 0),
        "pair:2": (1197, 0),
        "behind": (1100, 3),
        "head": (1097, 0),
    }

    met, freed = Counter(), []
    for name in ("head", "pair:1", "behind", "pair:2", "alone"):
        met.update((share["id"], share["triples"], share["locks"]) for share in locks[name]["shares"])
        bench.send("DELETE", f"{R}/locks/{name}")
        freed.append(before - bench.stored())
        assert freed[-1] == sum(triples for (_, triples, holders), n in met.items() if n == holders), name
    assert freed == [0, 0, 3, 10, 1210]


def test_a_caller_learns_nothing_of_refs_and_collections_that_they_may_not_read(bench):
    bench.grant("app", "locker", "acme/r")
    bench.work.upload(model("a", 5))
    bench.lock("open", "hidden")
    bench.lock("app:own", user="app")
    bench.work.upload(model("b", 2))
    bench.grant("guest", "reader", "acme/r@open")
    bench.send("PUT", "/orgs/acme/collections/c", f"<> mms:collects <{R}/locks/open> .")
    bench.send("PUT", "/orgs/acme/repos/other")
    bench.lock("elsewhere", repo="/orgs/acme/repos/other")
    bench.send("PUT", "/orgs/acme/repos/other/archive")

    def facts(lock):
        return [lock[name] for name in ("size", "frees", "may_release", "collections")]

    seen = bench.locks("guest")
    assert (list(seen), facts(seen["open"]), seen["open"]["shares"]) == (["open"], [5, None, False, []], None)
    assert {name: lock["may_release"] for name, lock in bench.locks("app").items()} == {
        "app:own": True,
        "hidden": False,
        "open": False,
    }
    everything = bench.locks()
    assert [facts(everything[name]) for name in ("open", "elsewhere")] == [
        [5, 0, False, ["acme/c"]],
        [None, 0, False, []],
    ]
    for scope, names in (("acme", everything), ("acme/other", ["elsewhere"]), ("acme/r@open", ["open"])):
        assert list(bench.locks(scope=scope)) == list(names)
    assert bench.locks("guest", scope="acme/other") == bench.locks("guest", scope="acme/absent") == {}
    bench.send("GET", "/locks?scope=a/b/c/d", status=[400])


def test_what_a_collection_lists_is_not_offered_for_removal(bench):
    bench.grant("app", "developer", "acme/r")
    bench.lock("app:listed", "app:free", user="app")
    bench.send("PUT", f"{R}/branches/own", "<> mms:ref mor-branch:master .", user="app")
    members = f"<{R}/locks/app:listed>, <{R}/branches/own>"
    bench.send("PUT", "/orgs/acme/collections/c", f"<> mms:collects {members} .")

    offered = {name: lock["may_release"] for name, lock in bench.locks("app").items()}
    assert offered == {"app:listed": False, "app:free": True}
    rights = bench.send("GET", f"{R}/rights", user="app").json
    assert rights["locks"] == {"app:listed": ["read"], "app:free": ["read", "release"]}
    assert rights["branches"]["own"] == ["read", "commit"]
    bench.send("DELETE", f"{R}/locks/app:listed", user="app", status=[409])
