"""The model that a request to `/query`, `/update` or `/graph` is about, and the graphs that it may name."""

from typing import NamedTuple

from mms.core.service import OpenRepo
from mms.core.version_names import Version, base_of, iri_of
from mms.errors import BadInput, DatasetNotAllowed, NotAllowed
from mms.http.context import open_repo, service, site
from mms.http.known_parameters import check_fields
from mms.http.parameters import Fields, parameter, repeated, sparql_request
from mms.versioning import collections

SPARQL_PARAMETERS = "default-graph-uri named-graph-uri timeout"
GRAPH_PARAMETERS = "graph default"

_CONTAINERS = {"branch": "branches", "lock": "locks", "commit": "commits", "scratch": "scratches"}
_DEFAULT_GRAPH = ("default", "urn:x-arq:DefaultGraph", "urn:x-arq:DefaultGraphNode")
"""Jena's names for it."""


class Model(NamedTuple):
    repo: OpenRepo
    version: Version | None
    """None for the repo's metadata."""
    iri: str
    base: str
    """What relative IRIs are resolved against."""


def model_at(org: str, repo: str | None = None, collection: str | None = None, **version: str) -> Model:
    """From the variables of a route's path."""
    if collection is not None:
        merged = collections.merged(service(), site().access, org, collection)
        return Model(merged, collections.MERGE, merged.iri, merged.iri)
    opened = open_repo(org, repo or "")
    for name, id_ in version.items():
        named = Version(_CONTAINERS[name], id_)
        return Model(opened, named, iri_of(opened, named), base_of(opened, named))
    return Model(opened, None, opened.iri, opened.iri)


def sparql_for(model: Model, kind: str) -> tuple[str, Fields]:
    """The text of a `query` or an `update`, and all fields."""
    text, fields = sparql_request(kind)
    check_fields(fields)
    check_dataset(model, fields)
    return text, fields


def check_dataset(model: Model, fields: Fields) -> None:
    for name in ("default-graph-uri", "named-graph-uri"):
        if any(value not in ("", model.iri) for value in repeated(name, fields)):
            raise DatasetNotAllowed(f"{name} may name only {model.iri}")


def check_graph(model: Model) -> None:
    """The Graph Store Protocol's parameters."""
    graph, default = parameter("graph"), parameter("default")
    if graph is not None and default is not None:
        raise BadInput("the parameters graph and default exclude each other")
    if graph not in (None, model.iri, *_DEFAULT_GRAPH):
        raise NotAllowed(
            f"the parameter graph may name only {model.iri}: a model has no named graphs",
            hint="Nothing was changed. Leave it out, or use ?default, for the whole model.",
        )
