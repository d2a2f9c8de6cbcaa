"""The validator's process. It answers each line of JSON with another, and ends with its input."""

import fcntl
import json
import logging
import os
import select
import signal
import sys
import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any, cast

import pyshacl
import rdflib.plugins.sparql
from pyshacl.errors import ValidationFailure
from pyshacl.pytypes import SHACLExecutor
from pyshacl.rdfutil.stringify import stringify_blank_node
from rdflib import RDF, SH, BNode, Graph, Literal, URIRef
from rdflib.plugins.sparql.algebra import traverse
from rdflib.plugins.sparql.parser import parseQuery
from rdflib.term import Node

from mms.rdf.terms import Term, Triple
from mms.shacl.pyshacl_corrections import correct_pyshacl, restate
from mms.shacl.rdf_12 import graph_of, node_of, turtle_of, written
from mms.shacl.syntax import faults

_MOST_REPORTED = 100
_DEEPEST_NESTING = 100
_EXECUTOR = SHACLExecutor(max_validation_depth=_DEEPEST_NESTING)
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
    _end_with_input()
    logging.disable()
    warnings.simplefilter("ignore")
    rdflib.plugins.sparql.SPARQL_LOAD_GRAPHS = False
    sys.addaudithook(_refuse_network)
    # rdflib recurses once for each member of a list, and for each level of a class hierarchy.
    sys.setrecursionlimit(20_000)
    correct_pyshacl()
    for line in sys.stdin.buffer:
        request = json.loads(line)
        # pyshacl keeps these texts for ever, under a graph's address, which a later request's graph may get.
        stringify_blank_node.dict_cache.clear()
        signal.setitimer(signal.ITIMER_REAL, request["timeout"])
        try:
            reply = _validate(request) if "data" in request else _examine(graph_of(request["shapes"]))
        except Exception as error:
            # pyshacl lets through whatever a pattern or a query raises.
            reply = {"error": f"the shapes cannot be used: {str(error)[:1000]}"}
        signal.setitimer(signal.ITIMER_REAL, 0)
        print(json.dumps(reply), flush=True)


def _end_with_input() -> None:
    """Even in the middle of a check. A thread would not do, since none runs during a regular expression."""

    def look(*_: object) -> None:
        (poll := select.poll()).register(sys.stdin, select.POLLIN)
        if any(events & select.POLLHUP for _, events in poll.poll(0)):
            os._exit(0)

    signal.signal(signal.SIGIO, look)
    with suppress(OSError):
        fcntl.fcntl(sys.stdin, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(sys.stdin, fcntl.F_SETFL, fcntl.fcntl(sys.stdin, fcntl.F_GETFL) | os.O_ASYNC)
    look()


def _refuse_network(event: str, _: object) -> None:
    if event in ("urllib.Request", "socket.getaddrinfo", "socket.connect"):
        raise PermissionError("shapes may not open a URL")


def _examine(shapes: Graph) -> dict[str, Any]:
    if fault := min(faults(shapes), default=None):
        raise ValueError(f"they are not well formed: {fault}")
    if (None, SH.js, None) in shapes:
        raise ValueError("JavaScript is not run")
    for predicate in (SH.select, SH.ask, SH.construct):
        for query in shapes.objects(None, predicate):
            traverse(parseQuery(str(query))[1], _refuse_other_data)
    # Building the constraints finds what the form alone does not show, such as a broken pattern.
    nothing = Graph()
    for shape in pyshacl.ShapesGraph(restate(shapes)).shapes:
        with suppress(ValidationFailure):
            shape.validate(_EXECUTOR, nothing, focus=BNode())
    return {}


def _refuse_other_data(node: Any) -> None:
    if getattr(node, "name", None) in ("ServiceGraphPattern", "DatasetClause"):
        raise ValueError("their queries may not have SERVICE or FROM")


def _validate(request: dict[str, Any]) -> dict[str, Any]:
    data = graph_of(request["data"])
    if request["focus"]:
        report = _report_on_nodes(_loaded(frozenset(request["shapes"])), data, request["focus"])
    else:
        report = _report_on_all(restate(graph_of(request["shapes"])), data)
    if not (results := _violations(report)[:_MOST_REPORTED]):
        return {"violations": []}
    shown, root = Graph(), BNode()
    shown.add((root, RDF.type, SH.ValidationReport)).add((root, SH.conforms, Literal(False)))
    for result in results:
        report.cbd(result, target_graph=shown.add((root, SH.result, result)))
    return {"violations": [_described(report, result) for result in results], "report": turtle_of(shown)}


@lru_cache(maxsize=2)
def _loaded(triples: frozenset[Triple]) -> dict[Node, pyshacl.Shape]:
    """Loading large shapes costs far more than checking a commit against them."""
    return {shape.node: shape for shape in pyshacl.ShapesGraph(restate(graph_of(triples))).shapes}


def _report_on_nodes(shapes: dict[Node, pyshacl.Shape], data: Graph, focus: Iterable[list[Term]]) -> Graph:
    """The data is only what the shapes read, so a focus node may be in none of its triples.

    `pyshacl.validate` would wrap it in a dataset, and fail to find such a blank node there for a message.
    """
    results = []
    for name, node in focus:
        shape, nodes = shapes[node_of(name)], cast(Any, [node_of(node)])
        results += shape.validate(_EXECUTOR, data, focus=nodes)[1]
    report: Graph = pyshacl.Validator.create_validation_report(shape.sg, not results, results)[0]
    return report


def _report_on_all(shapes: Graph, data: Graph) -> Graph:
    report: Graph | Exception = pyshacl.validate(
        data, shacl_graph=shapes, advanced=True, inplace=True, max_validation_depth=_DEEPEST_NESTING
    )[1]
    if isinstance(report, Exception):
        raise report
    return report


def _violations(report: Graph) -> list[Any]:
    results = (r for r in report.objects(None, SH.result) if (r, SH.resultSeverity, SH.Violation) in report)
    return sorted(
        results, key=lambda result: [str(report.value(result, field)) for field in _FIELDS.values()]
    )


def _described(report: Graph, result: Node) -> dict[str, str | None]:
    nodes = {name: report.value(result, field) for name, field in _FIELDS.items()}
    shown = {
        name: None if n is None else str(n) if isinstance(n, URIRef) else written(n)
        for name, n in nodes.items()
    }
    return shown | {"message": str(report.value(result, SH.resultMessage) or shown["constraint"])}


if __name__ == "__main__":
    main()
