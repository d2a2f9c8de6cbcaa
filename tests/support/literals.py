"""Literals that a store would change, among others that it would take them for."""

from mms.rdf.literals import is_same_value
from mms.rdf.masks import needs_mask
from mms.rdf.terms import split
from tests.support.client import expect, triples

AWKWARD = """:count :is 2, '2'^^xsd:int, '02'^^xsd:int, '2'^^xsd:nonNegativeInteger .
    :alone :is '7'^^xsd:unsignedByte . :padded :is 03, '3'^^xsd:long .
    :large :is 5, 18446744073709551621 . :wide :is +1152921504606846976 . :far :is 1e300 .
    :wrong :is '300'^^xsd:byte, 300, 'inf'^^xsd:double, ' 1'^^xsd:integer .
    :fine :is 0.1234567890123456789012345678901, 1.50 .
    :day :is '2024-05-01-00:15'^^xsd:date, '2024-05-01Z'^^xsd:date .
    :moment :is '2024-05-01T10:00:00.12+00:00'^^xsd:dateTime, '2024-05-01T10:00:00Z'^^xsd:dateTimeStamp .
    :span :is 'PT90M'^^xsd:duration, 'PT1H30M'^^xsd:duration .
    """


def queried(repo, version="branches/master"):
    reply = repo.query("CONSTRUCT WHERE { ?s ?p ?o }", version, "application/n-triples")
    return triples(expect(reply, 200).text)


def check_queried_as_written(repo, version="branches/master"):
    """Only a number or a boolean that needs no mask may have another spelling."""
    written, shown = repo.graph(version), queried(repo, version)
    assert set(filter(needs_mask, shown)) == set(filter(needs_mask, written))
    assert len(shown) == len(written)
    for subject, predicate, object_ in map(split, shown - written):
        others = (split(triple)[2] for triple in written if triple.startswith(f"{subject} {predicate} "))
        assert any(is_same_value(object_, other) for other in others), object_
