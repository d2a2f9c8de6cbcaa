"""The model that a request to `/query`, `/update` or `/graph` is about, and the graphs that it may name."""

import re

from mms.errors import BadInput, DatasetNotAllowed, NotAllowed
from mms.http.context import addresses, open_repo, service, site
from mms.http.known_parameters import check_fields
from mms.http.parameters import Fields, parameter, repeated, sparql_request
from mms.http.routing import version_in
from mms.rdf.named_graphs import DEFAULT, RDFLIB_DEFAULT, Selection
from mms.rdf.sparql.graph_names import Dataset, GraphNames
from mms.rdf.terms import BLANK_LABEL, BLANK_SCHEME, Term, is_iri
from mms.versioning.open_model import OpenModel

SPARQL_PARAMETERS = "default-graph-uri named-graph-uri timeout"
GRAPH_PARAMETERS = "graph default"


def model_at(org: str, repo: str | None = None, collection: str | None = None, **ids: str) -> OpenModel:
    """From the variables of a route's path."""
    if collection is not None:
        return OpenModel.of_collection(service(), site().access, org, collection)
    opened, version = open_repo(org, repo or ""), version_in(ids)
    return OpenModel.of_version(opened, version) if version else OpenModel.of_metadata(opened)


def presumed_model_at(
    org: str, repo: str | None = None, collection: str | None = None, **ids: str
) -> OpenModel | None:
    version = version_in(ids)
    return OpenModel.presumed(service(), org, repo or "", version) if version else None


def sparql_for(kind: str) -> tuple[str, Fields]:
    """The text of a `query` or an `update`, and all fields."""
    text, fields = sparql_request(kind)
    check_fields(fields)
    return text, fields


def graph_names(model: OpenModel) -> GraphNames:
    """Only a repo's versions have others. The URL of one must not pass for a graph that is merely empty."""
    repo = model.repo
    if model.iri == repo.iri:
        return GraphNames(model.iri)
    return GraphNames(model.iri, (repo.iri, *(address + repo.path for address in addresses())))


def query_dataset(model: OpenModel, fields: Fields) -> Dataset | None:
    return _dataset(model, fields, "default-graph-uri", "named-graph-uri")


def update_dataset(model: OpenModel, fields: Fields) -> Dataset | None:
    """Some clients send a query's parameters with an update too."""
    if (other := query_dataset(model, fields)) and other.names != {graph_names(model).own}:
        raise DatasetNotAllowed(
            f"in an update, default-graph-uri and named-graph-uri may name only {model.iri}"
        )
    return _dataset(model, fields, "using-graph-uri", "using-named-graph-uri")


def addressed_graph(model: OpenModel) -> Selection:
    """By the Graph Store Protocol's parameters."""
    graph, default = parameter("graph"), parameter("default")
    if graph is not None and default is not None:
        raise BadInput("the parameters graph and default exclude each other")
    if graph is None or graph == "default":
        return DEFAULT
    is_blank = re.fullmatch(f"_:{BLANK_LABEL}", graph)
    return graph_names(model).writable(graph if is_blank else _name("graph", graph))


def _dataset(model: OpenModel, fields: Fields, default: str, named: str) -> Dataset | None:
    if default not in fields and named not in fields:
        return None
    return graph_names(model).dataset(_names(default, fields), _names(named, fields))


def _names(name: str, fields: Fields) -> list[Term]:
    """RDF4J sends `null` for its null context, which is the default graph."""
    return [
        RDFLIB_DEFAULT if value == "null" else _name(name, value) for value in repeated(name, fields) if value
    ]


def _name(name: str, value: str) -> Term:
    if not is_iri(value):
        raise BadInput(
            f"the parameter {name} must be an absolute IRI, not {value[:200]!r}",
            hint="Nothing was changed. Write it in full, with no angle brackets. In a URL, escape it.",
        )
    if value.lower().startswith(BLANK_SCHEME):
        raise NotAllowed(f"{BLANK_SCHEME} IRIs are reserved")
    return f"<{value}>"
