"""Readable diffs of datasets in memory."""

from mms.diff import as_text, readable
from mms.model.delta import Delta
from mms.model.partial_model import InMemory
from mms.rdf.blank_nodes import labelled_like
from tests.support.quads import folded_quads

NAMESPACES = {
    "": "urn:x:",
    "owl": "http://www.w3.org/2002/07/owl#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "sh": "http://www.w3.org/ns/shacl#",
    "new": "urn:new:",
}
PROLOGUE = "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in NAMESPACES.items())


def diff_between(before, after, limit=None):
    return readable(InMemory(before), Delta.between(before, after), NAMESPACES, limit)


def diff_of(before, after, limit=None):
    """Of uploading one TriG text after another."""
    start = labelled_like(folded_quads(PROLOGUE + before), [])
    return diff_between(start, labelled_like(folded_quads(PROLOGUE + after), start), limit)


def listed(diff):
    """The lines of its text that follow the summary, without the empty ones."""
    return [line for line in as_text(diff).partition("\n\n")[2].splitlines() if line]
