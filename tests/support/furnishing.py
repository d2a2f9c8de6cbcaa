"""A service with something of every kind that is stored, and a reading of it all."""

import os

from tests.support.client import expect
from tests.support.signing import Signer, sign
from tests.support.tokens import bearer, grant, signed_in

SHAPES = "PREFIX sh: <http://www.w3.org/ns/shacl#> [] sh:targetObjectsOf <urn:x:n> ; sh:maxInclusive 5 ."
ROOT = bearer("root")["Authorization"].split()[1]
R = "/orgs/acme/repos/probe"
LISTS = ("branches", "locks", "commits", "scratches", "artifacts", "threads", "namespaces", "verify")
PATHS = [
    *(
        "/orgs",
        "/repos",
        "/repos?archived",
        "/policies",
        "/groups",
        "/tags",
        "/keys",
        "/orgs/acme/collections",
    ),
    *(f"{R}/{name}" for name in LISTS),
    *(f"{R}/{version}/graph" for version in ("branches/master", "branches/side", "locks/v1", "scratches/s")),
    *(
        f"{R}/branches/master/shapes",
        "/orgs/acme/collections/c/graph",
        "/nameservice/acme/probe:master/config",
    ),
    *("/nameservice/acme/probe:side/head", "/orgs/acme/repos/old/branches/master/graph"),
]


def furnish(client, triples=6_000, noise=60, artifact_bytes=1_000_000):
    """Returns the artifact's path."""
    repo, old = client.new_repo("probe"), client.new_repo("old")
    repo.lock("v1", repo.commit("INSERT DATA { :a :p 01, 1.50, [ :q 'é\\n' ] ; <http://h.example/../x> 1 }"))
    repo.load("".join(f":s{n} :p '{os.urandom(noise).hex()}' ." for n in range(triples)), repo.branch("side"))
    repo.commit("INSERT DATA { :b :n 2 }")
    old.commit("INSERT DATA { :a :p 1 }", old.branch("other"))
    old.commit("INSERT DATA { :b :p 1 }")
    expect(old.merge("other"), 201)
    for reply in (
        sign(repo, repo.head(), Signer(client)),
        repo.put("/scratches/s"),
        repo.put("/scratches/s/graph", "<urn:a> <urn:p> 1.50, [] ."),
        repo.put("/branches/master/shapes", SHAPES),
        repo.put("/tags/flight"),
        repo.post("/threads", json={"commit": "master", "contents": "Good"}),
        client.put("/groups/team"),
        client.put("/orgs/acme/collections/c", f"<> mms:collects <{repo.iri}/locks/v1> ."),
        old.put("/archive"),
    ):
        expect(reply, 200, 201, 204)
    grant(client, "m-user:reader", "ReadRepo", R)
    artifact = repo.post("/artifacts", os.urandom(artifact_bytes), headers={"Content-Type": "image/png"})
    return artifact.headers["Location"].removeprefix("http://layer1-service")


def everything(server, *more):
    return read_paths(server, [*PATHS, *more])


def read_paths(server, paths):
    client, accept = signed_in(server, "root"), {"Accept": "application/json, text/turtle;q=0.5"}
    return {
        path: expect(
            client.get(
                path, headers=None if path.endswith(("graph", "dataset")) or "/artifacts/" in path else accept
            ),
            200,
        ).content
        for path in paths
    }
