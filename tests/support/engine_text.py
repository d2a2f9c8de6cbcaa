"""The text that an engine gets for a parsed query."""

from mms.rdf.sparql.writing import Engine, write_query
from mms.store.fuseki import corrections


def plain_text(query):
    """For an engine that needs no corrections."""
    return write_query(query, Engine()).text


def interruptible_text(query, graph=None):
    """For Fuseki. It is standard SPARQL, so any engine can run it."""
    return corrections.interruptible(write_query(query, corrections.Jena()), graph)
