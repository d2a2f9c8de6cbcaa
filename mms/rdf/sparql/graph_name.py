"""The name of the one graph that a query sees."""

from functools import cached_property

from mms.rdf.sparql.term_reader import IRI_KINDS, Reader

RDFLIB_DEFAULT = "urn:x-rdflib:default"
"""rdflib's Dataset puts this name for the default graph into every request."""

ONE_MODEL_HINT = "An endpoint holds one version of one model, as its default graph."


def expect_default_graph(reader: Reader, keyword: str, origin: int) -> None:
    """Read the name after a keyword of an update, which can reach no other graph."""
    if reader.kind not in IRI_KINDS or reader.iri() != f"<{RDFLIB_DEFAULT}>":
        raise reader.refusal(f"{keyword} is not allowed in an update", ONE_MODEL_HINT, origin)


class OnlyGraph:
    def __init__(self, reader: Reader, name: str) -> None:
        self._reader, self._name = reader, name
        self.term = f"<{name}>"

    def is_named_next(self) -> bool:
        """Read an IRI where a graph's name stands. There `<>` is this graph, whatever the default BASE."""
        token = self._reader.token
        if self._reader.iri() in (self.term, f"<{RDFLIB_DEFAULT}>"):
            return True
        again = Reader(token, self._prologue.base)
        again.prefixes = self._prologue.prefixes
        return again.iri() == self.term

    @cached_property
    def _prologue(self) -> Reader:
        """As it reads with the graph's name for the default BASE."""
        (reader := Reader(self._reader.text, self._name)).prologue()
        return reader
