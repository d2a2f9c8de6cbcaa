"""What is written reads back as the same triples, or is refused."""

import io
import random
import re

import pytest
import rdflib

from mms.errors import NotAcceptable
from mms.rdf import sorting, writing
from mms.rdf.chunks import chunks_of
from mms.rdf.dataset_writing import write_dataset
from mms.rdf.named_graphs import graph_name, in_graph, lines
from mms.rdf.reading import read_dataset, read_document
from mms.rdf.terms import RDF, ntriples
from mms.rdf.writing import DATASET_MEDIA_TYPES, JSON_LD, MEDIA_TYPES, N_QUADS, RDF_XML, TRIG
from tests.rdf.random_datasets import random_dataset

PREFIXES = {"": "urn:x:", "rdf": RDF}


def in_small_chunks(triples):
    triples = list(triples)
    return [ntriples(triples[at : at + 7]).encode() for at in range(0, len(triples), 7)]


def written(triples, media_type, write=write_dataset):
    pieces = []
    write(in_small_chunks(triples), media_type, PREFIXES, pieces.append)
    return b"".join(pieces)


@pytest.fixture(params=["whole", "in batches"])
def _batches(request, monkeypatch):
    if request.param == "in batches":
        monkeypatch.setattr(sorting, "_BYTES_IN_MEMORY", 2_000)
        monkeypatch.setattr(writing, "_BATCH_LINES", 10)


@pytest.mark.usefixtures("_batches")
@pytest.mark.parametrize("media_type", DATASET_MEDIA_TYPES)
def test_a_dataset_reads_back(media_type):
    datasets = [random_dataset(seed, has_triple_terms=media_type != JSON_LD) for seed in range(10)]
    for triples in [set(), *datasets]:
        body = io.BytesIO(written(sorted(triples), media_type))
        assert read_dataset(body, media_type, None, "urn:base").triples == triples


@pytest.mark.usefixtures("_batches")
@pytest.mark.parametrize("media_type", MEDIA_TYPES)
def test_a_graph_of_rdf_12_reads_back(media_type):
    for seed in range(10):
        triples = random_dataset(seed, has_graphs=False, has_triple_terms=media_type != JSON_LD)
        body = io.BytesIO(written(sorted(triples), media_type, writing.write_graph))
        assert read_document(body, media_type, None, "urn:base").triples == triples


@pytest.mark.usefixtures("_batches")
def test_trig_has_one_spelling_and_one_block_for_each_graph():
    triples = sorted(random_dataset(1))
    text = written(triples, TRIG)
    random.Random(1).shuffle(triples)
    assert written(triples, TRIG) == text
    assert len(re.findall(rb"(?m)^\S+ \{$", text)) == len(set(map(graph_name, triples)) - {None})
    assert b"@prefix : <urn:x:> .\n" in text


def test_trig_without_named_graphs_is_the_turtle():
    triples, pieces = random_dataset(1, has_graphs=False), []
    writing.write_sorted_turtle(chunks_of(triples), PREFIXES, pieces.append)
    assert written(triples, TRIG) == b"".join(pieces)


def test_n_quads_are_canonical_lines():
    triples = random_dataset(1)
    assert sorted(written(triples, N_QUADS).decode().split("\n")[:-1]) == sorted(lines(triples))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("media_type", DATASET_MEDIA_TYPES)
def test_rdflib_finds_each_triple_in_its_graph(media_type):
    triples = [
        in_graph(f'<urn:x:s> <urn:x:p> "{n}"', g) for n, g in enumerate([None, "<urn:x:g>", "<urn:h>"])
    ]
    dataset = rdflib.Dataset()
    dataset.parse(data=written(triples, media_type), format=media_type)
    found = {str(object_): str(graph) for _, _, object_, graph in dataset.quads()}
    assert found == {"0": "urn:x-rdflib:default", "1": "urn:x:g", "2": "urn:h"}


def test_a_dataset_with_a_triple_term_is_refused_as_json_ld_before_any_output():
    last = in_graph("<urn:s> <urn:p> <<( <urn:a> <urn:b> <urn:c> )>>", "<urn:g>")
    pieces, triples = [], [*(f"<urn:s> <urn:p> <urn:{n}>" for n in range(20_000)), last]
    with pytest.raises(NotAcceptable, match=r"triple term <<\( <urn:a> <urn:b> <urn:c> \)>>$") as raised:
        write_dataset(chunks_of(triples), JSON_LD, {}, pieces.append)
    assert "TriG" in raised.value.hint
    assert pieces == []


@pytest.mark.parametrize(
    ("media_type", "rest", "words"),
    [
        (JSON_LD, "<urn:p> <<( <urn:a> <urn:b> <urn:c> )>>", "triple term"),
        (RDF_XML, "<urn:p> <<( <urn:a> <urn:b> <<( <urn:a> <urn:1> <urn:c> )>> )>>", "predicate <urn:1>"),
        (RDF_XML, r'<urn:p> <<( <urn:a> <urn:b> "\u0001" )>>', "control character"),
        (RDF_XML, r'<urn:p> "\u0001"@he--rtl', "control character"),
        (RDF_XML, f"<{RDF}li> <urn:o>", "predicate .*#li"),
    ],
)
def test_what_a_format_cannot_express_is_refused(media_type, rest, words):
    with pytest.raises(NotAcceptable, match=words) as raised:
        writing.document([f"<urn:s> {rest}"], media_type, {})
    assert "Turtle" in raised.value.hint
