"""`python -m tests.formats.write NAME` keeps a sample of what this version stores, for later ones to open.

A sample is never changed. When a format changes, write another beside it. With `--fuseki` the sample is a
Fuseki database, which is needed before a move to a Jena that stores terms differently. With
`--store-only` it has no pack, remote or working copy, whose formats change separately. With `--datasets` it
also has named graphs and RDF 1.2, and these are what its pack, remote and working copy hold. With
`--access` it also has grants, ownership that was taken away, a fast-forward and a squash.
"""

import json
import lzma
import sys
import tarfile
import tempfile
from pathlib import Path

import pyoxigraph as ox

from tests.support.client import PREFIXES, expect
from tests.support.command import Command, name_of
from tests.support.furnishing import ROOT, everything, furnish
from tests.support.fuseki import LocalFuseki
from tests.support.literals import AWKWARD
from tests.support.quads import EVERY_KIND, put_dataset
from tests.support.server import Server, wait_until
from tests.support.tokens import SECRET, signed_in

VALUES = """0.0 -0.00 1.0 1.50 -1.5 .5 +01.10 10.0 100.00 1200.0 0.00000010 0.1000000000000000000001
    14073748835532.7 14073748835532.80 140737488355327.0 140737488355328.50 -140737488355328.0 01 -0
    36028797018963968 18446744073709551616 1e0 1.50E0 2e-3 2e23 1e300 4.9e-324 '18'^^xsd:decimal
    '1.10'^^xsd:float '1.0E10'^^xsd:float 'NaN'^^xsd:double '01'^^xsd:int '1'^^xsd:boolean
    '2020-01-01T00:00:00.10+00:00'^^xsd:dateTime '2020-01-01-03:30'^^xsd:date 'colour'@en-GB
    <http://h.example/a//> <http://h.example/../a> <file:/a>"""


def write_answers(sample, server, *more):
    answers = {path: body.decode("latin-1") for path, body in everything(server, *more).items()}
    (sample / "answers.json.xz").write_bytes(lzma.compress(json.dumps(answers).encode()))


def furnished(server):
    client = signed_in(server, "root")
    artifact = furnish(client, triples=1_000, noise=2, artifact_bytes=300)
    wait_until(lambda: client.json("/nameservice/acme/probe:side")["index_t"] == 2)
    return client, artifact


def add_values(client):
    """In a base, in overlays, in a scratch and in a collection. Returns the paths of their graphs."""
    values = client.repo("values")
    expect(values.put("", "<> <urn:x:cost> 1.50 ."), 201)
    terms = list(enumerate(VALUES.split()))
    filler = "".join(f":s{n} :p {n} .\n" for n in range(1_000))
    values.load(AWKWARD + filler + "".join(f":loaded{n} :p {term} .\n" for n, term in terms))
    values.lock("loaded", values.head())
    rows = "".join(f":written{n} :p {term} .\n" for n, term in terms)
    values.commit(f"DELETE DATA {{ :count :is 2 }} ; INSERT DATA {{ {rows} }}")
    expect(values.put("/scratches/s"), 201)
    expect(values.put("/scratches/s/graph", PREFIXES + AWKWARD), 204)
    collection = "/orgs/acme/collections/values"
    expect(client.put(collection, f"<> mms:collects <{values.iri}/scratches/s> ."), 201)
    versions = ("branches/master", "locks/loaded", "scratches/s")
    return [f"{collection}/graph", *(f"/orgs/acme/repos/values/{version}/graph" for version in versions)]


def add_datasets(client):
    """In a base, in overlays, in a merge, in a scratch and in a collection. Returns the paths to read."""
    repo = client.new_repo("datasets")
    filler = "".join(f":g{n % 10} {{ :s{n} :p {n} }}\n" for n in range(1_000))
    put_dataset(repo, EVERY_KIND + filler)
    repo.lock("loaded", repo.head())
    put_dataset(repo, EVERY_KIND.replace("'01'", "'02'") + filler, f"branches/{repo.branch('side')}")
    repo.commit("MOVE :g1 TO :moved ; INSERT DATA { GRAPH :drawing { :hub :mass 0.50 {| :by [] |} } }")
    expect(repo.merge("side"), 201)
    expect(repo.put("/scratches/s"), 201)
    put_dataset(repo, EVERY_KIND, "scratches/s")
    collection = "/orgs/acme/collections/datasets"
    expect(client.put(collection, f"<> mms:collects <{repo.iri}/scratches/s> ."), 201)
    versions = ("branches/master", "branches/side", "locks/loaded", "scratches/s")
    paths = ("commits", "branches/master/graphs", *(f"{version}/dataset" for version in versions))
    return [f"{collection}/dataset", *(f"/orgs/acme/repos/datasets/{path}" for path in paths)]


def add_access(server, client):
    """Ann is granted her role again after she lost it, and so no longer owns her branch."""
    repo = client.new_repo("access")
    commits = [repo.commit(f"INSERT DATA {{ :a :p {n} }}", message=f"Step {n}") for n in range(3)]
    ends = f"mms:srcRef mor-lock:Commit.{commits[0]} ; mms:dstRef mor-lock:Commit.{commits[2]}"
    expect(repo.post("/squash", f"<> {ends} ."), 200)

    def change(action, **fields):
        expect(client.post(f"/access/{action}", json={"scope": "acme/access", **fields}), 200)

    change("grant", user="ann", role="developer")
    change("grant", user="app", role="locker")
    ann = signed_in(server, "ann").repo("access")
    ann.commit("INSERT DATA { :a :p 3 }", ann.branch("ahead"), message="Step 3")
    expect(repo.merge("ahead"), 200)
    signed_in(server, "app").repo("access").lock("app:v1", repo.head())
    change("revoke", user="ann")
    change("grant", user="ann", role="developer")
    return ["/access/grants?scope=acme/access", "/orgs/acme/repos/access/commits"]


def add_models(server, client):
    return [
        *add_values(client),
        *(add_datasets(client) if "--datasets" in sys.argv else ()),
        *(add_access(server, client) if "--access" in sys.argv else ()),
    ]


def write_fuseki(sample, scratch):
    fuseki = LocalFuseki(scratch)
    fuseki.start()
    with Server(scratch, fuseki.url, JWT_SECRET=SECRET, MMS_SWEEP_INTERVAL=0.2) as server:
        client, artifact = furnished(server)
        write_answers(sample, server, artifact, *add_models(server, client))
        server.stop()
    fuseki.kill()
    with tarfile.open(sample / "tdb2.tar.xz", "w:xz") as archive:
        archive.add(fuseki.database, fuseki.database.name)


def write(sample, scratch):
    with Server(scratch, JWT_SECRET=SECRET, MMS_SWEEP_INTERVAL=0.2) as server:
        (client, artifact), command = furnished(server), Command(server, MMS_TOKEN=ROOT)
        write_answers(sample, server, artifact, *add_models(server, client))
        command("backup", sample / "site.backup")
        if "--store-only" not in sys.argv:
            name = "datasets" if "--datasets" in sys.argv else "probe"
            write_exchanged(sample, scratch, client.repo(name), command)
        server.stop()
    with lzma.open(sample / "embedded.nq.xz", "wb") as dump:
        ox.Store.read_only(str(server.data / "oxigraph")).dump(dump, ox.RdfFormat.N_QUADS)


def write_exchanged(sample, scratch, repo, command):
    (sample / "master.pack").write_bytes(expect(repo.get("/branches/master/pack"), 200).content)
    command("push", name_of(repo), scratch / "remote")
    command("checkout", name_of(repo), scratch / "working-copy")
    with tarfile.open(sample / "folders.tar.xz", "w:xz") as archive:
        for name in ("remote", "working-copy"):
            archive.add(scratch / name, name)


if __name__ == "__main__":
    (folder := Path(__file__).parent / sys.argv[1]).mkdir()
    with tempfile.TemporaryDirectory() as temporary:
        (write_fuseki if "--fuseki" in sys.argv else write)(folder, Path(temporary))
