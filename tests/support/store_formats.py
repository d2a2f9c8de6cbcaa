"""The format that a store says it has, and a store that has less than format 2 can hold."""

from mms.errors import NotAllowed
from mms.rdf.terms import split, text_of
from mms.records.store_format import CLUSTER_GRAPH
from mms.store.interface import Pattern
from mms.store.oxigraph.driver import EmbeddedStore


class WithoutRdf12(EmbeddedStore):
    """It says that it lacks RDF 1.2, but would take anything. So only asking it leads to a refusal."""

    def require_rdf_12(self):
        raise NotAllowed("the store has no RDF 1.2")


def format_of(store):
    ((_, triple),) = store.find([Pattern(CLUSTER_GRAPH, None, "<urn:rdf-mms:format>")])
    return int(text_of(split(triple)[2]))
