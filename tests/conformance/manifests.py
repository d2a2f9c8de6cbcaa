"""The W3C test manifests, and a verdict on one case for anything that speaks SPARQL."""

from dataclasses import dataclass
from pathlib import Path

import pyoxigraph as ox
import rdflib

from mms.rdf.terms import term_of

BASE = "http://w3c.example/"
MF = rdflib.Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
RS = rdflib.Namespace("http://www.w3.org/2001/sw/DataAccess/tests/result-set#")
QT = rdflib.Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-query#")
UT = rdflib.Namespace("http://www.w3.org/2009/sparql/tests/test-update#")


class Rejected(Exception):
    """The text was turned down as invalid."""


@dataclass(frozen=True)
class Case:
    name: str
    kind: str
    text: str
    data: str
    """N-Quads."""
    result: Path | None
    """Of a query."""
    data_after: frozenset[str]
    """The quads that an update must leave."""

    @property
    def is_update(self):
        return "Update" in self.kind or self.name.startswith("delete-insert/")


def cases(folder):
    for manifest in sorted(folder.glob("*/manifest.ttl")):
        graph = rdflib.Graph().parse(manifest, publicID=f"{BASE}{manifest.parent.name}/manifest.ttl")
        for entry in graph.items(next(graph.objects(None, MF.entries))):
            yield _case(graph, entry, manifest.parent)


def _case(graph, entry, folder):
    def path(node):
        return node and folder / node.rpartition("/")[2]

    def dataset(node):
        quads = {quad for file in graph.objects(node, QT.data | UT.data) for quad in _read(path(file))}
        for file in graph.objects(node, QT.graphData):
            quads |= _read(path(file), file)
        for named in graph.objects(node, UT.graphData):
            quads |= _read(path(graph.value(named, UT.graph)), graph.value(named, rdflib.RDFS.label))
        return frozenset(quads)

    action, result = graph.value(entry, MF.action), graph.value(entry, MF.result)
    source = graph.value(action, QT.query | UT.request) or action
    kind = graph.value(entry, rdflib.RDF.type).fragment
    changes_data = kind == "UpdateEvaluationTest"
    return Case(
        name=f"{folder.name}/{entry.fragment}",
        kind=kind,
        text=f"BASE <{source}> " + path(source).read_text(encoding="utf-8"),
        data="".join(f"{quad} .\n" for quad in sorted(dataset(action))),
        result=None if changes_data else path(result),
        data_after=dataset(result) if changes_data else frozenset(),
    )


def passes(case, endpoint):
    """An endpoint has `reset`, `update`, `dataset`, and `answers`, which gives media types and bodies."""
    endpoint.reset(case.data)
    try:
        answers = endpoint.update(case.text) if case.is_update else endpoint.answers(case.text)
    except Rejected:
        return case.kind.startswith("Negative")
    if "Syntax" in case.kind:
        return case.kind.startswith("Positive")
    if case.is_update:
        return by_value(endpoint.dataset()) == by_value(case.data_after)
    suffix = case.result.suffix[1:]
    if suffix == "ttl":
        expected = by_value(_graph_or_rows(_read(case.result)))
    else:
        expected = comparable(
            ox.QueryResultsFormat.from_extension(suffix).media_type, case.result.read_bytes()
        )
    return all(comparable(*answer) == expected for answer in answers)


def _graph_or_rows(lines):
    """A file of RDF is the result of a CONSTRUCT, or describes that of a SELECT."""
    graph = rdflib.Graph().parse(data="".join(f"{line} .\n" for line in lines), format="nt")
    if (None, rdflib.RDF.type, RS.ResultSet) not in graph:
        return lines
    rows = []
    for n, row in enumerate(graph.objects(None, RS.solution)):
        rows.append(f"_:row{n} <urn:is> <urn:row>")
        for cell in graph.objects(row, RS.binding):
            rows.append(f"_:row{n} <urn:{graph.value(cell, RS.variable)}> {graph.value(cell, RS.value).n3()}")
    return rows


def comparable(media_type, body):
    """Equal for two answers that agree up to row order, blank-node labels and the spelling of values."""
    if "results" not in media_type:
        return by_value(str(quad.triple) for quad in ox.parse(body, ox.RdfFormat.from_media_type(media_type)))
    results = ox.parse_query_results(body, ox.QueryResultsFormat.from_media_type(media_type))
    if isinstance(results, ox.QueryBoolean):
        return bool(results)
    lines = []
    for n, row in enumerate(results):
        lines.append(f"_:row{n} <urn:is> <urn:row>")
        bound = (name for name in results.variables if row[name] is not None)
        lines += [f"_:row{n} <urn:{name.value}> {term_of(row[name])}" for name in bound]
    return by_value(lines)


def by_value(lines):
    store = ox.Store()
    store.extend(ox.parse("".join(f"{line} .\n" for line in lines), ox.RdfFormat.N_QUADS))
    dataset = ox.Dataset(store)
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return set(map(str, dataset))


def _read(path, graph=None):
    """No two files share a blank node."""
    quads = ox.parse(path=path, base_iri=f"{BASE}{path.parent.name}/{path.name}", rename_blank_nodes=True)
    return {f"{quad} <{graph}>" if graph else str(quad) for quad in quads}
