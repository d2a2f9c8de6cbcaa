"""The validator's process. It answers each line of JSON with another, and ends with its input."""

import json
import logging
import signal
import sys
import warnings
from typing import Any

import pyshacl
import rdflib.plugins.sparql
from pyshacl.entrypoints import meta_validate
from rdflib import RDF, SH, BNode, Graph, Literal, URIRef
from rdflib.plugins.sparql.algebra import traverse
from rdflib.plugins.sparql.parser import parseQuery
from rdflib.term import Node

from mms.rdf.rdflib_terms import graph_of

_MOST_REPORTED = 100
_FIELDS = {
    "focus": SH.focusNode,
    "path": SH.resultPath,
    "value": SH.value,
    "constraint": SH.sourceConstraintComponent,
    "shape": SH.sourceShape,
}


def main() -> None:
    # Ctrl-C reaches the whole process group, and the service is to finish its requests first.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.disable()
    warnings.simplefilter("ignore")
    rdflib.plugins.sparql.SPARQL_LOAD_GRAPHS = False
    sys.addaudithook(_refuse_network)
    for line in sys.stdin.buffer:
        request = json.loads(line)
        signal.setitimer(signal.ITIMER_REAL, request["timeout"])
        try:
            reply = _validate(request) if "data" in request else _examine(graph_of(request["shapes"]))
        except Exception as error:
            # pyshacl lets through whatever a pattern or a query raises.
            reply = {"error": f"the shapes cannot be used: {str(error)[:1000]}"}
        signal.setitimer(signal.ITIMER_REAL, 0)
        print(json.dumps(reply), flush=True)


def _refuse_network(event: str, _: object) -> None:
    if event in ("urllib.Request", "socket.getaddrinfo", "socket.connect"):
        raise PermissionError("shapes may not open a URL")


def _examine(shapes: Graph) -> dict[str, Any]:
    if not (result := meta_validate(shapes, inference=None))[0]:
        first = _described(result[1], _violations(result[1])[0])
        raise ValueError(f"they are not well formed at {first['path'] or first['focus']}: {first['message']}")
    if (None, SH.js, None) in shapes:
        raise ValueError("JavaScript is not run")
    for predicate in (SH.select, SH.ask, SH.construct):
        for query in shapes.objects(None, predicate):
            traverse(parseQuery(str(query))[1], _refuse_other_data)
    # Building the constraints finds what the form alone does not show, such as a broken pattern.
    for shape in pyshacl.ShapesGraph(shapes).shapes:
        shapes.add((shape.node, SH.targetNode, BNode()))
    pyshacl.validate(Graph(), shacl_graph=shapes)
    return {}


def _refuse_other_data(node: Any) -> None:
    if getattr(node, "name", None) in ("ServiceGraphPattern", "DatasetClause"):
        raise ValueError("their queries may not have SERVICE or FROM")


def _validate(request: dict[str, Any]) -> dict[str, Any]:
    data, shapes = graph_of(request["data"]), graph_of(request["shapes"])
    _, report, _ = pyshacl.validate(data, shacl_graph=shapes, advanced=request["is_advanced"], inplace=True)
    if isinstance(report, Exception):
        raise report
    if not (results := _violations(report)[:_MOST_REPORTED]):
        return {"violations": []}
    shown, root = Graph(), BNode()
    shown.add((root, RDF.type, SH.ValidationReport)).add((root, SH.conforms, Literal(False)))
    for result in results:
        report.cbd(result, target_graph=shown.add((root, SH.result, result)))
    return {"violations": [_described(report, result) for result in results], "report": shown.serialize()}


def _violations(report: Graph) -> list[Any]:
    results = (r for r in report.objects(None, SH.result) if (r, SH.resultSeverity, SH.Violation) in report)
    return sorted(
        results, key=lambda result: [str(report.value(result, field)) for field in _FIELDS.values()]
    )


def _described(report: Graph, result: Node) -> dict[str, str | None]:
    nodes = {name: report.value(result, field) for name, field in _FIELDS.items()}
    shown = {
        name: None if n is None else str(n) if isinstance(n, URIRef) else n.n3() for name, n in nodes.items()
    }
    return shown | {"message": str(report.value(result, SH.resultMessage) or shown["constraint"])}


if __name__ == "__main__":
    main()
