"""The name of the one graph that a query sees."""

from functools import cached_property

from mms.rdf.sparql.term_reader import Reader


class OnlyGraph:
    def __init__(self, reader: Reader, name: str) -> None:
        self._reader, self._name = reader, name
        self.term = f"<{name}>"

    def is_named_next(self) -> bool:
        """Read an IRI where a graph's name stands. There `<>` is this graph, whatever the default BASE."""
        token = self._reader.token
        if self._reader.iri() == self.term:
            return True
        again = Reader(token, self._prologue.base)
        again.prefixes = self._prologue.prefixes
        return again.iri() == self.term

    @cached_property
    def _prologue(self) -> Reader:
        """As it reads with the graph's name for the default BASE."""
        (reader := Reader(self._reader.text, self._name)).prologue()
        return reader
