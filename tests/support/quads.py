"""Datasets for tests of history: in the folded form, and through HTTP."""

import io

import pyoxigraph as ox

from mms.rdf.named_graphs import as_quad
from mms.rdf.reading import read_dataset
from tests.support.client import PREFIXES, expect

RDF_PREFIX = "PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>\n"

EVERY_KIND = """:wheel :mass 1.50 {| :tolerance '01'^^xsd:int |} ; :name 'גלגל'@he--rtl, 'גלגל'@he .
    :drawing { :wheel :mass 1.50, 1.5 ; :hub [ :bolts ( 1 2 ) ] ; :note 'a "b" )>> <urn:x:c>' }
    :ann :holds _:view ; :doubts <<( _:part :is <<( :a :says '<<( x )>> y'@en--ltr )>> )>> .
    _:view { _:part :since <<( :a :at '2020-01-01T00:00:00.10+00:00'^^xsd:dateTime )>>, <<( :a :is 01 )>> }
    <http://h.example/../g> { :a <http://h.example/./p> <<( :a :is 'x y'^^:type )>>, '300'^^xsd:byte }
"""


def folded_quads(text, media_type="application/trig"):
    """TriG may use the usual prefixes."""
    prologue = PREFIXES + RDF_PREFIX if media_type == "application/trig" else ""
    return read_dataset(io.BytesIO((prologue + text).encode()), media_type, None, "urn:x:").triples


def without_labels(triples):
    """Equal for two datasets exactly if they differ only in the labels of blank nodes."""
    dataset = ox.Dataset(ox.parse("".join(f"{as_quad(t)} .\n" for t in triples), ox.RdfFormat.N_QUADS))
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return set(map(str, dataset))


def send_dataset(repo, trig, version="branches/master", **parameters):
    headers = {"Content-Type": "application/trig"}
    return repo.put(f"/{version}/dataset", PREFIXES + RDF_PREFIX + trig, headers=headers, params=parameters)


def put_dataset(repo, trig, version="branches/master", **parameters):
    return expect(send_dataset(repo, trig, version, **parameters), 200, 204)


def dataset_of(repo, version="branches/master"):
    """In the folded form, with the service's labels."""
    response = expect(repo.get(f"/{version}/dataset", headers={"Accept": "application/n-quads"}), 200)
    return folded_quads(response.content.decode(), "application/n-quads")
