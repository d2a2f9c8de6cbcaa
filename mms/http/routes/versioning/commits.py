"""Changing what is in a branch or a scratch, by an update or a file."""

from collections.abc import Callable, Set
from functools import partial
from typing import NamedTuple

from flask import Response, request

from mms.core.service import OpenRepo
from mms.errors import BadInput, NotAllowed
from mms.http import delta_replies, parameters, replies, service_description
from mms.http.addressed_model import (
    GRAPH_PARAMETERS,
    SPARQL_PARAMETERS,
    addressed_graph,
    graph_names,
    model_at,
    sparql_for,
    update_dataset,
)
from mms.http.asker import asker, query_limits
from mms.http.bodies import body_file, body_text, charset
from mms.http.context import admission
from mms.http.parameters import Fields, conditions, flag, parameter, url_fields
from mms.http.routing import BRANCH, CONDITIONS, FORM_BODY, SCRATCH, Routes, V
from mms.merge import Resolutions
from mms.rdf.named_graphs import ALL, DEFAULT, Selection, moved_to
from mms.rdf.reading import formats, patch, read_dataset, read_document
from mms.rdf.terms import Triple
from mms.versioning import scratches
from mms.versioning.changes.interface import Change
from mms.versioning.changes.older_base import OlderBase
from mms.versioning.changes.other_versions import source
from mms.versioning.changes.sparql_update import SparqlUpdate
from mms.versioning.changes.uploads import Patch, Replacement
from mms.versioning.commit_request import CommitRequest
from mms.versioning.commits import commit
from mms.versioning.open_model import OpenModel

routes = Routes()

_UPDATE = ("application/sparql-update", *FORM_BODY, patch.MEDIA_TYPES[0])
_UPDATING = f"update {SPARQL_PARAMETERS} using-graph-uri using-named-graph-uri dry_run {CONDITIONS}"
_UPLOADING = f"dry_run {CONDITIONS}"
_COMMITTING = "message base prefer readable"


class _Sent(NamedTuple):
    change: Change
    fields: Fields


def _changes(version: str, methods: tuple[str, ...], parameters: str) -> Callable[[V], V]:
    """Of one graph, and of the whole dataset."""

    def register(view: V) -> V:
        for method in methods:
            add = partial(
                routes.add, method, "Update", takes=() if method == "DELETE" else formats.MEDIA_TYPES
            )
            add(f"{version}/graph", parameters=f"{GRAPH_PARAMETERS} {parameters}")(view)
            add(f"{version}/dataset", parameters=parameters)(view)
        return view

    return register


@routes.add("POST", "Update", f"{BRANCH}/update", takes=_UPDATE, parameters=f"{_COMMITTING} {_UPDATING}")
def update_branch(org: str, repo: str, branch: str) -> Response:
    """Commit a SPARQL Update, or an RDF Patch."""
    model = model_at(org, repo, branch=branch)
    return _commit(model.repo, branch, _updating(model), 201)


@_changes(BRANCH, ("PUT", "POST"), f"{_COMMITTING} {_UPLOADING}")
def upload_to_branch(org: str, repo: str, branch: str) -> Response:
    """Commit a file: PUT in place of the graph or the dataset, POST in addition to it."""
    model = model_at(org, repo, branch=branch)
    return _commit(model.repo, branch, _uploading(model), 200)


@_changes(BRANCH, ("DELETE",), f"{_COMMITTING} {_UPLOADING}")
def empty_branch(org: str, repo: str, branch: str) -> Response:
    """Commit the removal of every triple of the graph or the dataset."""
    model = model_at(org, repo, branch=branch)
    return _commit(model.repo, branch, _emptying(model), 200)


@routes.add("POST", "Update", f"{SCRATCH}/update", takes=_UPDATE, parameters=_UPDATING)
def update_scratch(org: str, repo: str, scratch: str) -> Response:
    """Apply a SPARQL Update or an RDF Patch to a scratch."""
    model = model_at(org, repo, scratch=scratch)
    return _write(model.repo, scratch, _updating(model), 200)


@_changes(SCRATCH, ("PUT", "POST"), _UPLOADING)
def upload_to_scratch(org: str, repo: str, scratch: str) -> Response:
    """Put a file in a scratch: PUT in place of the graph or the dataset, POST in addition to it."""
    model = model_at(org, repo, scratch=scratch)
    return _write(model.repo, scratch, _uploading(model), 204)


@_changes(SCRATCH, ("DELETE",), _UPLOADING)
def empty_scratch(org: str, repo: str, scratch: str) -> Response:
    """Remove every triple of the graph or the dataset from a scratch."""
    model = model_at(org, repo, scratch=scratch)
    return _write(model.repo, scratch, _emptying(model), 204)


@routes.add("GET", "Read", f"{BRANCH}/update", f"{SCRATCH}/update")
def describe_update_endpoint(**ids: str) -> Response:
    """Read the endpoint's SPARQL service description."""
    model_at(**ids)
    return service_description.of_update_endpoint()


def _commit(repo: OpenRepo, branch: str, sent: _Sent, status: int) -> Response:
    change, fields = sent
    form = delta_replies.dry_run_form(fields)
    resolutions, name = Resolutions(parameters.prefer(fields)), parameter("base", fields)
    base = None if name is None else OlderBase(source(repo, admission().rights, branch, name), resolutions)
    user, message = admission().caller.user, parameters.message(fields)
    asked = CommitRequest(branch, user, message, conditions(), base, is_dry_run=flag("dry_run", fields))
    outcome = commit(repo, asked, change)
    return replies.committed(outcome, repo, status, delta_replies.preview(repo, outcome, form))


def _write(repo: OpenRepo, scratch: str, sent: _Sent, status: int) -> Response:
    is_dry_run = flag("dry_run", sent.fields)
    effect = scratches.write(repo, scratch, conditions(), sent.change, is_dry_run=is_dry_run)
    return replies.with_skipped(replies.changed(effect.delta, 200 if is_dry_run else status), effect.skipped)


def _updating(model: OpenModel) -> _Sent:
    names = graph_names(model)
    if request.mimetype in patch.MEDIA_TYPES:
        if (dataset := update_dataset(model, fields := url_fields())) and dataset.names != {names.own}:
            raise NotAllowed("a patch has no WHERE for using-graph-uri", hint="Name the graph in each row.")
        if "update" in fields:
            raise BadInput("the request has both a patch and the parameter update", hint="Send one of them.")
        return _Sent(Patch.parse(body_text(), model.base, names), fields)
    text, fields = sparql_for("update")
    dataset = update_dataset(model, fields)
    return _Sent(SparqlUpdate.parse(text, model.base, query_limits(fields), asker(), names, dataset), fields)


def _graphs(model: OpenModel) -> Selection:
    return ALL if request.path.endswith("/dataset") else addressed_graph(model)


def _uploading(model: OpenModel) -> _Sent:
    read = read_dataset if (graphs := _graphs(model)) == ALL else read_document
    with body_file() as body:
        file = read(body, request.mimetype, charset(), model.base)
    triples: Set[Triple] = file.triples
    if graphs != DEFAULT:
        triples = graph_names(model).as_stored(triples) if graphs == ALL else moved_to(triples, graphs)
    if request.method == "PUT":
        return _Sent(Replacement(triples, file.prefixes, graphs), url_fields())
    return _Sent(Patch.adding(triples, file.prefixes), url_fields())


def _emptying(model: OpenModel) -> _Sent:
    graphs = _graphs(model)
    return _Sent(Replacement(set(), {}, graphs, must_exist=graphs not in (DEFAULT, ALL)), url_fields())
