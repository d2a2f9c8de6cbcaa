"""Reading what is in a version, a scratch, a collection or a repo's metadata."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from flask import Response, request

from mms.core.version_names import commit_at
from mms.errors import NotFound
from mms.http import negotiation, parameters, replies, service_description
from mms.http.addressed_model import (
    GRAPH_PARAMETERS,
    SPARQL_PARAMETERS,
    addressed_graph,
    graph_names,
    model_at,
    presumed_model_at,
    query_dataset,
    sparql_for,
)
from mms.http.asker import query_limits
from mms.http.caching import answered
from mms.http.context import admission, service
from mms.http.routing import BRANCH, COLLECTION, COMMIT, CONDITIONS, FORM_BODY, LOCK, REPO, SCRATCH, Routes, V
from mms.model.conditions import UNCONDITIONAL, Conditions
from mms.rdf.named_graphs import ALL
from mms.rdf.sparql import Query, parse_query
from mms.rdf.writing import TRIG, TURTLE
from mms.versioning.answers import Export, GraphList, Head, QueryResults
from mms.versioning.open_model import OpenModel
from mms.versioning.queried_versions import require_readable
from mms.versioning.reads import engine_text, read

routes = Routes()

_QUERY = ("application/sparql-query", *FORM_BODY)
_ASKING = f"query {SPARQL_PARAMETERS}"
_ANY_LOCK = f"{REPO}/locks/"
"""ReadCommit shows only descriptions, so a commit's content needs what its implicit lock does."""


def _reads(
    method: str, suffix: str, takes: tuple[str, ...] = (), *, parameters: str, is_tagged: bool = True
) -> Callable[[V], V]:
    of_versions = f"{parameters} {CONDITIONS if is_tagged or method == 'POST' else 'If-Match'}"
    of_collections = f"{parameters} If-None-Match" if is_tagged else parameters

    def register(view: V) -> V:
        add = partial(routes.add, method, "Read", takes=takes, is_read=True)
        add(BRANCH + suffix, LOCK + suffix, SCRATCH + suffix, parameters=of_versions)(view)
        add(COMMIT + suffix, on=_ANY_LOCK, parameters=of_versions)(view)
        add(COLLECTION + suffix, parameters=of_collections)(view)
        return add(REPO + suffix, parameters=parameters)(view)

    return register


def _model(ids: dict[str, str]) -> OpenModel:
    model, wanted = model_at(**ids), parameters.conditions()
    is_post = request.method == "POST"
    return model.on_condition(wanted.excluding_no_answer() if is_post else Conditions(wanted.if_match))


@_reads("GET", "/query", parameters=_ASKING)
@_reads("POST", "/query", _QUERY, parameters=_ASKING)
def query(**ids: str) -> Response:
    """Answer a SPARQL query. GET without one gives the endpoint's service description."""
    if request.method != "POST" and "query" not in (fields := parameters.url_fields()):
        query_dataset(model := _model(ids), fields)
        description, commit = service_description.of_query_endpoint(), read(model, Head()).commit
        return replies.of_commit(description, commit) if commit else description
    presumed = presumed_model_at(**ids) if parameters.conditions() == UNCONDITIONAL else None
    model, (text, fields) = presumed or _model(ids), sparql_for("query")
    if presumed:
        with suppress(NotFound):
            return _answered(presumed, text, fields)
        model = _model(ids)
    return _answered(model, text, fields)


def _parsed(model: OpenModel, text: str, fields: parameters.Fields) -> Query:
    parsed = parse_query(text, model.base, *graph_names(model), query_dataset(model, fields))
    if parsed.names_graphs:
        require_readable(model.repo, admission().rights, parsed)
    return parsed


def _answered(model: OpenModel, text: str, fields: parameters.Fields) -> Response:
    parsed, limits = _parsed(model, text, fields), query_limits(fields)
    media_type = negotiation.results_type() if parsed.form in ("SELECT", "ASK") else negotiation.graph_type()
    return answered(model, QueryResults(parsed, media_type, limits))


@_reads("GET", "/query/inspect", parameters=_ASKING, is_tagged=False)
@_reads("POST", "/query/inspect", _QUERY, parameters=_ASKING, is_tagged=False)
def inspect_query(**ids: str) -> Response:
    """Show a query as the store would get it."""
    model, (text, fields) = _model(ids), sparql_for("query")
    parsed = _parsed(model, text, fields)
    query_limits(fields)
    return Response(engine_text(model, parsed) + "\n", mimetype="text/plain")


@_reads("GET", "/graph", parameters=f"{GRAPH_PARAMETERS} pretty")
def get_graph(**ids: str) -> Response:
    """Export the default graph or a named one, with each term as it was written."""
    graph = addressed_graph(model := _model(ids))
    is_pretty = parameters.flag("pretty")
    media_type = negotiation.pretty_type(TURTLE) if is_pretty else negotiation.graph_type()
    return answered(model, Export(media_type, graph, is_pretty))


@_reads("GET", "/dataset", parameters="pretty")
def get_dataset(**ids: str) -> Response:
    """Export the default graph and all named graphs."""
    model, is_pretty = _model(ids), parameters.flag("pretty")
    media_type = negotiation.pretty_type(TRIG) if is_pretty else negotiation.dataset_type()
    return answered(model, Export(media_type, ALL, is_pretty))


@_reads("GET", "/graphs", parameters="")
def list_graphs(**ids: str) -> Response:
    """List the names of the named graphs."""
    return answered(_model(ids), GraphList(service().limits))


@routes.add("GET", "Read", f"{BRANCH}/namespaces", f"{LOCK}/namespaces")
@routes.add("GET", "Read", f"{COMMIT}/namespaces", on=_ANY_LOCK)
def get_prefixes(**ids: str) -> Response:
    """Read a version's prefixes."""
    repo, version, *_ = model_at(**ids)
    assert version is not None, "each of these paths names a version"
    commit = commit_at(repo.catalog.cached(), repo, *version)
    return replies.of_commit(replies.plain({"prefixes": repo.namespaces.prefixes(commit)}), commit.id)
