"""A store that lacks RDF 1.2. The proxy makes Fuseki one."""

import math

from tests.support.client import problem
from tests.support.proxy import Fault, FaultProxy
from tests.support.quads import dataset_of, folded_quads, put_dataset, send_dataset
from tests.support.server import Server


def has_rdf_12(request):
    return any(mark in request.body for mark in (b"<<(", b"--rtl", b"LANGDIR", b"TRIPLE("))


def test_it_is_refused_in_clear_words_and_named_graphs_still_work(fuseki, tmp_path):
    fuseki.clear()
    with FaultProxy(fuseki.url) as proxy, Server(tmp_path, proxy.url) as server:
        proxy.fail(Fault.PARSE_ERROR, has_rdf_12, math.inf)
        repo = server.client().new_repo()
        put_dataset(repo, model := ":a :p 1 . :g { :a :p 2 }")
        filler = "".join(f":s{n} :p {n} . " for n in range(1_000))
        replies = [
            repo.update("INSERT DATA { :a :p 1 {| :by :ann |} }"),
            repo.update("INSERT DATA { GRAPH :g { :a :p 'a'@he--rtl } }"),
            repo.update("INSERT { :a :p <<( :a :p ?o )>> } WHERE { :a :p ?o }"),
            send_dataset(repo, ":a :p <<( :a :p 1 )>> ."),
            send_dataset(repo, f"{filler} :a :p 'a'@he--rtl ."),
            repo.query("SELECT * { :a :p ?o {| :by ?who |} }"),
            repo.query("SELECT (LANGDIR(?o) AS ?d) { :a :p ?o }"),
        ]
        assert all("the store has no RDF 1.2" in problem(reply, 400)["detail"] for reply in replies)
        assert dataset_of(repo) == folded_quads(model)
        assert repo.select("SELECT ?g { GRAPH ?g { :a :p 2 } }") == [{"g": "urn:x:g"}]
