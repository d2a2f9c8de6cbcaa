"""What is stored without anything new must still suit the first release, whose sample stands in for it."""

import lzma
from contextlib import closing
from pathlib import Path

import pyoxigraph as ox

from mms.store.oxigraph.driver import EmbeddedStore
from tests.support.client import expect
from tests.support.furnishing import furnish
from tests.support.server import Server
from tests.support.store_formats import format_of
from tests.support.tokens import SECRET, signed_in

PASSED_OVER = {"literals", "hasOneBase", "bindings", "inherits"}
"""The release reads a record rightly without these. Another field or class may need a new format."""
NOT_IN_THE_SAMPLE = {"holder", "pending", "isWanted", "expiresAt", "Garbage", "graphs", "Promise"}
"""The release has these too, for records that pass."""


def own_words(quads):
    words = {
        (quad.object if quad.predicate.value.endswith("#type") else quad.predicate).value for quad in quads
    }
    return {word.removeprefix("urn:rdf-mms:") for word in words if word.startswith("urn:rdf-mms:")}


def test_a_store_with_nothing_new_has_format_1_and_only_records_that_the_release_reads(tmp_path):
    with Server(tmp_path, JWT_SECRET=SECRET) as server:
        furnish(client := signed_in(server, "root"), triples=10, noise=2, artifact_bytes=10)
        repo = client.repo("probe")
        for branch in "side", "master":
            repo.load(f"@prefix {branch}: <urn:{branch}:> . {branch}:a :p 1 .", branch, method="POST")
        repo.commit("INSERT DATA { :c :p 1 }", "side")
        expect(repo.merge("side"), 201)
        assert repo.ask(f"ASK {{ GRAPH <{repo.iri}/commits/{repo.head()}/added> {{ ?s ?p ?o }} }}")
        expect(client.get("/orgs/acme/collections/c/graph"), 200)
        server.stop()
    with lzma.open(Path(__file__).parent / "1/embedded.nq.xz") as dump:
        known = own_words(ox.parse(dump.read(), ox.RdfFormat.N_QUADS))
    assert (
        own_words(ox.Store.read_only(str(server.data / "oxigraph"))) - known - NOT_IN_THE_SAMPLE
        == PASSED_OVER
    )
    with closing(EmbeddedStore(server.data)) as store:
        assert format_of(store) == 1
