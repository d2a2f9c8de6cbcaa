"""A whole document: its prefixes, and its graphs and subjects in order.

Only the triples with a blank node or a triple term are held in memory. The others are sorted on disk.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, groupby
from operator import itemgetter

from mms.batching import batches
from mms.rdf.blank_nodes import has_blank
from mms.rdf.pretty.layout import INDENT, Layout
from mms.rdf.pretty.nesting import GraphName, Nesting, labels_by_form, reified_by, statement_of
from mms.rdf.pretty.spelling import Spelling
from mms.rdf.sorting import Sorter
from mms.rdf.terms import CLOSING, RDF_TYPE, Term, Triple
from mms.rdf.writing import W3C_PREFIXES

_ONTOLOGY = f"<{W3C_PREFIXES['owl']}Ontology>"
_LINES_AT_ONCE = 2_000

# A line to be sorted has a graph's key, one of these sections, and a triple unless the subjects are blank.
_HEADERS, _BLANK_HEADERS, _NAMED, _BLANK = "0123"


def pretty(triples: Iterable[Triple], prefixes: Mapping[str, str]) -> Iterator[str]:
    """Turtle, or TriG if there are named graphs, piece by piece.

    The text depends neither on the order of the triples nor on the labels of their blank nodes. They must be
    distinct. They are read several times, so an iterator is first made a list.
    """
    document = _Document(list(triples) if isinstance(triples, Iterator) else triples, prefixes)
    with Sorter() as sorter:
        for lines in batches(document.lines(), _LINES_AT_ONCE):
            sorter.add("".join(lines).encode())
        yield "".join(f"@prefix {name}: <{iri}> .\n" for name, iri in sorted(prefixes.items()))
        rows = (line.decode()[:-1].split(" ", 4) for line in chain.from_iterable(sorter.batches()))
        for number, (key, of_graph) in enumerate(groupby(rows, itemgetter(0))):
            if number or prefixes:
                yield "\n"
            yield from document.graph(key, of_graph)


class _Document:
    def __init__(self, triples: Iterable[Triple], prefixes: Mapping[str, str]) -> None:
        self._triples = triples
        self._ontologies: set[tuple[GraphName, Term]] = set()
        held = []
        for triple in triples:
            if triple.endswith(CLOSING) or has_blank(triple):
                held.append(triple)
            if triple.endswith(_ONTOLOGY) and (found := statement_of(triple))[2:] == (RDF_TYPE, _ONTOLOGY):
                self._ontologies.add(found[:2])
        reified = {reified_by(statement_of(triple)) for triple in held if triple.endswith(CLOSING)}
        asserted = {each for each in map(statement_of, triples) if each in reified} if reified else set()
        self._nesting = Nesting(held, asserted, labelled=())
        self._labels = labels_by_form(self._nesting.labelled, held)
        self._spelling = Spelling(prefixes, self._labels)
        self._graphs: dict[str, GraphName] = {}

    def lines(self) -> Iterator[str]:
        """Sorted, they are in the document's order."""
        keys = {graph: self._key(graph) for graph in self._nesting.properties}
        for key in keys.values():
            yield from (f"{key} {section} \n" for section in (_BLANK_HEADERS, _BLANK))
        for triple in self._triples:
            if triple[0] == "_" or self._nesting.is_annotation(statement := statement_of(triple)):
                continue
            graph, subject, predicate, object_ = statement
            if graph not in keys:
                keys[graph] = self._key(graph)
            section = _HEADERS if (graph, subject) in self._ontologies else _NAMED
            # Without its bracket, an IRI sorts before those that begin with it.
            yield f"{keys[graph]} {section} {subject[1:-1]} {predicate} {object_}\n"

    def graph(self, key: str, rows: Iterable[list[str]]) -> Iterator[str]:
        graph = self._graphs[key]
        margin = INDENT if graph else ""
        if graph:
            yield f"{self._spelling.term(graph)} {{\n"
        for number, text in enumerate(self._statements(graph, rows)):
            yield f"\n{margin}{text}\n" if number else f"{margin}{text}\n"
        if graph:
            yield "}\n"

    def _key(self, graph: GraphName) -> str:
        """The default graph comes first, and those with blank names last."""
        key = "" if graph is None else self._labels.get(graph, graph.removesuffix(">"))
        self._graphs[key] = graph
        return key

    def _statements(self, graph: GraphName, rows: Iterable[list[str]]) -> Iterator[str]:
        layout = Layout(self._nesting, self._spelling, graph, INDENT, level=1 if graph else 0)
        for (section, subject), of_subject in groupby(rows, itemgetter(1, 2)):
            if subject:
                yield layout.statement(f"<{subject}>", [(row[3], row[4]) for row in of_subject])
            else:
                yield from layout.blank_statements(
                    node
                    for node in self._nesting.roots(graph)
                    if ((graph, node) in self._ontologies) == (section == _BLANK_HEADERS)
                )
