"""The W3C test manifests, and a verdict on one case for anything that speaks SPARQL."""

from dataclasses import dataclass
from pathlib import Path

import pyoxigraph as ox
import rdflib

from tests.support.client import canonical

BASE = "http://w3c.example/"
MF = rdflib.Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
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
    """N-Triples."""
    result: Path | None
    needs_named_graphs: bool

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

    action, result = graph.value(entry, MF.action), graph.value(entry, MF.result)
    source = graph.value(action, QT.query | UT.request) or action
    data = path(graph.value(action, QT.data | UT.data))
    kind = graph.value(entry, rdflib.RDF.type).fragment
    return Case(
        name=f"{folder.name}/{entry.fragment}",
        kind=kind,
        text=f"BASE <{source}> " + path(source).read_text(encoding="utf-8"),
        data="".join(f"{triple} .\n" for triple in (_read(data) if data else ())),
        result=path(graph.value(result, UT.data) if kind == "UpdateEvaluationTest" else result),
        needs_named_graphs=any(
            graph.value(node, QT.graphData | UT.graphData) for node in (action, result) if node
        ),
    )


def passes(case, endpoint):
    """An endpoint has `reset`, `update`, `graph`, and `answers`, which gives media types and bodies."""
    endpoint.reset(case.data)
    try:
        answers = endpoint.update(case.text) if case.is_update else endpoint.answers(case.text)
    except Rejected:
        return case.kind.startswith("Negative")
    if "Syntax" in case.kind:
        return case.kind.startswith("Positive")
    if case.is_update:
        return by_value(endpoint.graph()) == by_value(_read(case.result) if case.result else ())
    suffix = case.result.suffix[1:]
    if suffix == "ttl":
        expected = by_value(_read(case.result))
    else:
        expected = comparable(
            ox.QueryResultsFormat.from_extension(suffix).media_type, case.result.read_bytes()
        )
    return all(comparable(*answer) == expected for answer in answers)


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
        lines += [
            f"_:row{n} <urn:{name.value}> {row[name]}" for name in results.variables if row[name] is not None
        ]
    return by_value(lines)


def by_value(lines):
    store = ox.Store()
    store.load("".join(f"{line} .\n" for line in lines), ox.RdfFormat.N_TRIPLES)
    return canonical(str(quad.triple) for quad in store)


def _read(path):
    return {
        str(quad.triple) for quad in ox.parse(path=path, base_iri=f"{BASE}{path.parent.name}/{path.name}")
    }
