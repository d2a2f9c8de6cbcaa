"""Changing what is in a branch or a scratch, by an update or a file."""

from typing import NamedTuple

from flask import Response, request

from mms.core.service import OpenRepo
from mms.errors import BadInput
from mms.history import merges
from mms.http import parameters, replies
from mms.http.addressed_model import (
    GRAPH_PARAMETERS,
    SPARQL_PARAMETERS,
    Model,
    check_dataset,
    check_graph,
    model_at,
    sparql_for,
)
from mms.http.bodies import body_file, body_text, charset
from mms.http.context import admission, service
from mms.http.parameters import Fields, conditions, flag, parameter, url_fields
from mms.http.routing import BRANCH, CONDITIONS, FORM_BODY, SCRATCH, Routes
from mms.model.prefixes import NOTHING_DECLARED, Declared
from mms.rdf.reading import formats, patch, read_document
from mms.rdf.reading.quads import is_declarable
from mms.rdf.sparql.update import opening_prefixes
from mms.versioning import scratches
from mms.versioning.changes.sparql_update import Compute, by_adding, by_patching, by_replacing, by_update
from mms.versioning.commits import Change, Outcome, commit

routes = Routes()

_UPDATE = ("application/sparql-update", *FORM_BODY, patch.MEDIA_TYPES[0])
_UPDATING = f"update {SPARQL_PARAMETERS} dry_run {CONDITIONS}"
_UPLOADING = f"{GRAPH_PARAMETERS} dry_run {CONDITIONS}"
_COMMITTING = "message base prefer"


class _Sent(NamedTuple):
    compute: Compute
    fields: Fields
    declared: Declared


@routes.add("POST", "Update", f"{BRANCH}/update", takes=_UPDATE, parameters=f"{_COMMITTING} {_UPDATING}")
def update_branch(org: str, repo: str, branch: str) -> Response:
    """Commit a SPARQL Update, or an RDF Patch."""
    model = model_at(org, repo, branch=branch)
    return replies.committed(_commit(model.repo, branch, _updating(model)), model.repo, 201)


@routes.add(
    "PUT", "Update", f"{BRANCH}/graph", takes=formats.MEDIA_TYPES, parameters=f"{_COMMITTING} {_UPLOADING}"
)
@routes.add(
    "POST", "Update", f"{BRANCH}/graph", takes=formats.MEDIA_TYPES, parameters=f"{_COMMITTING} {_UPLOADING}"
)
def upload_to_branch(org: str, repo: str, branch: str) -> Response:
    """Commit a file: PUT in place of the model, POST in addition to it."""
    model = model_at(org, repo, branch=branch)
    return replies.committed(_commit(model.repo, branch, _uploading(model)), model.repo, 200)


@routes.add("POST", "Update", f"{SCRATCH}/update", takes=_UPDATE, parameters=_UPDATING)
def update_scratch(org: str, repo: str, scratch: str) -> Response:
    """Apply a SPARQL Update or an RDF Patch to a scratch."""
    model = model_at(org, repo, scratch=scratch)
    return _write(model.repo, scratch, _updating(model), 200)


@routes.add("PUT", "Update", f"{SCRATCH}/graph", takes=formats.MEDIA_TYPES, parameters=_UPLOADING)
@routes.add("POST", "Update", f"{SCRATCH}/graph", takes=formats.MEDIA_TYPES, parameters=_UPLOADING)
def upload_to_scratch(org: str, repo: str, scratch: str) -> Response:
    """Put a file in a scratch: PUT in place of its content, POST in addition to it."""
    model = model_at(org, repo, scratch=scratch)
    return _write(model.repo, scratch, _uploading(model), 204)


def _commit(repo: OpenRepo, branch: str, sent: _Sent) -> Outcome:
    compute, fields, declared = sent
    resolutions = merges.Resolutions(parameters.prefer(fields))
    if (name := parameter("base", fields)) is not None:
        base = merges.source(repo, admission().rights, branch, name)
        compute = merges.based_on(repo, base, compute, resolutions)
    user, message = admission().caller.user, parameters.message(fields)
    change = Change(branch, user, message, conditions(), declared, is_dry_run=flag("dry_run", fields))
    return commit(repo, change, compute)


def _write(repo: OpenRepo, scratch: str, sent: _Sent, status: int) -> Response:
    is_dry_run = flag("dry_run", sent.fields)
    delta = scratches.write(repo, scratch, conditions(), sent.compute, is_dry_run=is_dry_run)
    return replies.changed(delta, 200 if is_dry_run else status)


def _updating(model: Model) -> _Sent:
    if request.mimetype in patch.MEDIA_TYPES:
        check_dataset(model, fields := url_fields())
        if "update" in fields:
            raise BadInput("the request has both a patch and the parameter update", hint="Send one of them.")
        return _Sent(by_patching(patch.read_patch(body_text(), model.base)), fields, NOTHING_DECLARED)
    text, fields = sparql_for(model, "update")
    timeout = parameters.time_limit(fields, service().settings.query_timeout)
    compute = by_update(service(), text, model.base, timeout)
    passing = {name: ns for name, ns in opening_prefixes(text, model.base).items() if is_declarable(name, ns)}
    return _Sent(compute, fields, Declared({}, passing))


def _uploading(model: Model) -> _Sent:
    check_graph(model)
    with body_file() as body:
        document = read_document(body, request.mimetype, charset(), model.base)
    by = by_replacing if request.method == "PUT" else by_adding
    return _Sent(by(document.triples), url_fields(), Declared(document.prefixes, {}))
