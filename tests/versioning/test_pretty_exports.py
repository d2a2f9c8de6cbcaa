"""`pretty` from the route to the command. tests/rdf/test_pretty.py has the rules of the text."""

import io

import pytest

import mms
from mms.errors import NotAcceptable
from mms.rdf.chunks import chunks_of
from mms.rdf.dataset_writing import write_dataset
from mms.rdf.pretty import pretty
from mms.rdf.reading import read_dataset
from mms.rdf.writing import N_QUADS, TRIG, TURTLE
from tests.rdf.random_datasets import random_dataset
from tests.support.client import PREFIXES, counts, expect, problem
from tests.support.command import Command, name_of
from tests.support.server import Server

MODEL = ":a :p ( 1.50 2 ) ; :q _:shared . :g { :b :p [ :q _:shared ] }"
DATASET, GRAPH = "/branches/master/dataset", "/branches/master/graph"


def put(repo, path, body, media_type=TRIG):
    return expect(repo.put(path, body, headers={"Content-Type": media_type}), 200)


def exported(repo, path, **parameters):
    return expect(repo.get(path, params={"pretty": "true"} | parameters), 200)


@pytest.fixture
def model(repo):
    put(repo, DATASET, PREFIXES + MODEL)
    return repo


def test_each_export_is_nested_and_makes_no_commit_when_uploaded(model):
    head = model.head()
    for path, media_type, ending in [
        (GRAPH, TURTLE, ":a\n    :p ( 1.50 2 ) ;\n    :q [] .\n"),
        (f"{GRAPH}?graph=urn:x:g", TURTLE, ":b\n    :p [ :q [] ] .\n"),
        (DATASET, TRIG, " ] .\n}\n"),
    ]:
        reply = exported(model, path)
        assert reply.headers["Content-Type"].startswith(media_type)
        assert reply.text.endswith(ending)
        assert counts(put(model, path, reply.content, media_type)) == (0, 0)
    assert model.head() == head


def test_the_text_follows_from_the_triples_alone_on_either_store(repo):
    triples, pieces = random_dataset(1), []
    write_dataset(chunks_of(triples), N_QUADS, {}, pieces.append)
    put(repo, DATASET, b"".join(pieces), N_QUADS)
    text = exported(repo, DATASET).content
    assert text.decode() == "".join(pretty(triples, repo.json("/branches/master/namespaces")["prefixes"]))
    assert counts(put(repo, DATASET, text)) == (0, 0)


def test_a_model_of_many_chunks(repo, test_data):
    data = (test_data / "qudt" / "quantity-kinds-2026-08-05.ttl").read_bytes()
    repo.load(data)
    text = exported(repo, GRAPH).content
    triples = read_dataset(io.BytesIO(data), TURTLE, None, "http://base/").triples
    assert text.decode() == "".join(pretty(triples, repo.json("/branches/master/namespaces")["prefixes"]))
    assert counts(repo.load(text)) == (0, 0)


def test_an_archived_repo_gives_the_same_text(model):
    before = exported(model, DATASET).text
    expect(model.put("/archive"), 200)
    assert exported(model, DATASET).text == before


def test_it_has_an_etag_of_its_own(model):
    plain, tag = model.get(GRAPH), exported(model, GRAPH).headers["ETag"]
    not_pretty = exported(model, GRAPH, pretty="false")
    assert (not_pretty.text, not_pretty.headers["ETag"]) == (plain.text, plain.headers["ETag"])
    expect(model.get(f"{GRAPH}?pretty", headers={"If-None-Match": tag}), 304)
    expect(model.get(f"{GRAPH}?pretty", headers={"If-None-Match": plain.headers["ETag"]}), 200)
    expect(model.get(GRAPH, headers={"If-None-Match": tag}), 200)


def test_it_is_never_ignored(model):
    for path, accept in [(GRAPH, "application/n-triples"), (GRAPH, "application/json"), (DATASET, N_QUADS)]:
        assert "pretty" in problem(model.get(f"{path}?pretty", headers={"Accept": accept}), 406)["detail"]
    second_choice = model.get(f"{GRAPH}?pretty", headers={"Accept": "application/rdf+xml, text/turtle;q=0.1"})
    assert second_choice.text == exported(model, GRAPH).text
    problem(model.get(f"{GRAPH}?pretty=very"), 400)
    problem(model.get(f"{GRAPH}?pretty&graph=urn:x:none"), 404)
    expect(model.query("ASK {}", params={"pretty": "true"}), 200)


def test_the_client_and_the_command(server, model, tmp_path):
    command, name = Command(server), name_of(model)
    assert command("export", name, "--pretty") == exported(model, DATASET).text
    assert command("export", name, "--pretty", "--graph", "default") == exported(model, GRAPH).text
    assert "nq has no pretty form" in command.fails(
        "export", name, "--pretty", "-o", tmp_path / "a.nq", status=2
    )
    assert not list(tmp_path.iterdir())
    with pytest.raises(NotAcceptable):
        mms.connect(server.url).repo(name).branch("master").export(io.BytesIO(), N_QUADS, pretty=True)


def test_too_many_blank_nodes_end_that_export_alone(tmp_path):
    with Server(tmp_path, MMS_QUERY_MEMORY=8 * 1024**2) as server:
        large, small = (server.client().new_repo() for _ in range(2))
        large.load("".join(f"_:n{n} :next _:n{(n + 1) % 10_000} .\n" for n in range(10_000)))
        refusal = problem(large.get(f"{GRAPH}?pretty"), 422)
        assert "MMS_QUERY_MEMORY" in refusal["detail"]
        assert "without `pretty`" in refusal["hint"]
        assert len(large.graph()) == 10_000
        exported(small, GRAPH)
