"""What is in a version, a scratch, a collection or a repo's metadata: `/query`, `/update` and `/graph`."""

from collections.abc import Callable
from typing import NamedTuple

from flask import Response, request

from mms.errors import BadInput, DatasetNotAllowed, NotAllowed
from mms.http import negotiation, parameters, replies
from mms.http.bodies import body_file, body_text, charset
from mms.http.context import admission, open_repo, service, site
from mms.http.parameters import Fields, conditions, parameter, sparql_request, url_fields
from mms.http.routing import BRANCH, COLLECTION, COMMIT, LOCK, REPO, SCRATCH, Routes, V
from mms.model.delta import Delta
from mms.model.namespaces import NOTHING_DECLARED, Declared
from mms.operations import collections, merges, reads, scratches
from mms.operations.commits import Change, Outcome, commit
from mms.operations.revisions import Version, iri_of
from mms.operations.service import OpenRepo
from mms.operations.updates import Compute, by_adding, by_patching, by_replacing, by_update
from mms.rdf.reading import formats, patch, read_document
from mms.rdf.reading.quads import is_declarable
from mms.rdf.sparql import Query, parse_query
from mms.rdf.sparql.update import opening_prefixes

routes = Routes()

_FORM = "application/x-www-form-urlencoded"
_QUERY = ("application/sparql-query", _FORM)
_UPDATE = ("application/sparql-update", _FORM, patch.MEDIA_TYPES[0])
_COMMITTING = "message base prefer If-Match"
_CONTAINERS = {"branch": "branches", "lock": "locks", "commit": "commits", "scratch": "scratches"}
_REFUSED = {
    "url": "the service never fetches a URL; send the file as the body",
    "using-graph-uri": "an update works on its own model only",
    "using-named-graph-uri": "an update works on its own model only",
}


class _Source(NamedTuple):
    repo: OpenRepo
    version: Version | None
    iri: str


class _Sent(NamedTuple):
    compute: Compute
    fields: Fields
    declared: Declared


def _source(org: str, repo: str | None = None, collection: str | None = None, **version: str) -> _Source:
    if collection is not None:
        merged = collections.merged(service(), site().access, org, collection)
        return _Source(merged, collections.MERGE, merged.iri)
    opened = open_repo(org, repo or "")
    for name, id_ in version.items():
        return _Source(opened, named := Version(_CONTAINERS[name], id_), iri_of(opened, named))
    return _Source(opened, None, opened.iri)


def _reads(method: str, suffix: str, takes: tuple[str, ...] = (), parameters: str = "") -> Callable[[V], V]:
    def register(view: V) -> V:
        rules = (rule + suffix for rule in (BRANCH, LOCK, SCRATCH, COLLECTION, REPO))
        routes.add(method, "Read", *rules, takes=takes, parameters=parameters)(view)
        # ReadCommit shows only descriptions, so a commit's content needs what its implicit lock does.
        return routes.add(
            method, "Read", COMMIT + suffix, on=f"{REPO}/locks/", takes=takes, parameters=parameters
        )(view)

    return register


def _query(ids: dict[str, str]) -> tuple[_Source, Query]:
    text, fields = sparql_request("query")
    source = _source(**ids)
    for name in ("default-graph-uri", "named-graph-uri"):
        if any(value not in (b"", source.iri.encode()) for value in fields.get(name, ())):
            raise DatasetNotAllowed(f"{name} may name only {source.iri}")
    return source, parse_query(text, source.iri)


@_reads("GET", "/query", parameters="query")
@_reads("POST", "/query", _QUERY)
def query(**ids: str) -> Response:
    """Answer a SPARQL query."""
    source, parsed = _query(ids)
    media_type = negotiation.results_type() if parsed.form in ("SELECT", "ASK") else negotiation.graph_type()
    return replies.content(reads.query(source.repo, source.version, parsed, media_type), media_type)


@_reads("GET", "/query/inspect", parameters="query")
@_reads("POST", "/query/inspect", _QUERY)
def inspect_query(**ids: str) -> Response:
    """Show a query as the store would get it."""
    return Response(_query(ids)[1].text.replace("\n", " ") + "\n", mimetype="text/plain")


@_reads("GET", "/graph")
def get_graph(**ids: str) -> Response:
    """Export every triple, with each term as it was written."""
    (repo, version, _), media_type = _source(**ids), negotiation.graph_type()
    if request.method == "HEAD":
        return replies.content_head(reads.head(repo, version), media_type)
    return replies.content(reads.export(repo, version, media_type), media_type)


@routes.add("POST", "Update", f"{BRANCH}/update", takes=_UPDATE, parameters=_COMMITTING)
def update_branch(org: str, repo: str, branch: str) -> Response:
    """Commit a SPARQL Update, or an RDF Patch."""
    opened, _, iri = _source(org, repo, branch=branch)
    return replies.committed(_commit(opened, branch, _updating(iri)), opened, 201)


@routes.add("PUT", "Update", f"{BRANCH}/graph", takes=formats.MEDIA_TYPES, parameters=_COMMITTING)
@routes.add("POST", "Update", f"{BRANCH}/graph", takes=formats.MEDIA_TYPES, parameters=_COMMITTING)
def upload_to_branch(org: str, repo: str, branch: str) -> Response:
    """Commit a file: PUT in place of the model, POST in addition to it."""
    opened, _, iri = _source(org, repo, branch=branch)
    return replies.committed(_commit(opened, branch, _uploading(iri)), opened, 200)


@routes.add("POST", "Update", f"{SCRATCH}/update", takes=_UPDATE, parameters="If-Match")
def update_scratch(org: str, repo: str, scratch: str) -> Response:
    """Apply a SPARQL Update or an RDF Patch to a scratch."""
    opened, _, iri = _source(org, repo, scratch=scratch)
    return replies.changed(_write(opened, scratch, _updating(iri)), 200)


@routes.add("PUT", "Update", f"{SCRATCH}/graph", takes=formats.MEDIA_TYPES, parameters="If-Match")
@routes.add("POST", "Update", f"{SCRATCH}/graph", takes=formats.MEDIA_TYPES, parameters="If-Match")
def upload_to_scratch(org: str, repo: str, scratch: str) -> Response:
    """Put a file in a scratch: PUT in place of its content, POST in addition to it."""
    opened, _, iri = _source(org, repo, scratch=scratch)
    return replies.changed(_write(opened, scratch, _uploading(iri)), 204)


def _commit(repo: OpenRepo, branch: str, sent: _Sent) -> Outcome:
    compute, fields, declared = sent
    if (name := parameter("base", fields)) is not None:
        base = merges.source(repo, admission().rights, branch, name)
        compute = merges.based_on(repo, base, compute, merges.Resolutions(parameters.prefer(fields)))
    change = Change(branch, admission().caller.user, parameters.message(fields), conditions(), declared)
    return commit(repo, change, compute)


def _write(repo: OpenRepo, scratch: str, sent: _Sent) -> Delta:
    if "base" in sent.fields:
        raise NotAllowed("the parameter base is not allowed: a scratch has no older versions")
    return scratches.write(repo, scratch, conditions(), sent.compute)


def _updating(iri: str) -> _Sent:
    if request.mimetype in patch.MEDIA_TYPES:
        _check(fields := url_fields())
        return _Sent(by_patching(patch.read_patch(body_text(), iri)), fields, NOTHING_DECLARED)
    text, fields = sparql_request("update")
    _check(fields)
    compute = by_update(service(), text, iri)
    passing = {name: ns for name, ns in opening_prefixes(text, iri).items() if is_declarable(name, ns)}
    return _Sent(compute, fields, Declared({}, passing))


def _uploading(iri: str) -> _Sent:
    _check(fields := url_fields())
    with body_file() as body:
        document = read_document(body, request.mimetype, charset(), iri)
    by = by_replacing if request.method == "PUT" else by_adding
    return _Sent(by(document.triples), fields, Declared(document.prefixes, {}))


def _check(fields: Fields) -> None:
    for name, reason in _REFUSED.items():
        if name in fields:
            raise NotAllowed(f"the parameter {name} is not allowed: {reason}")
    if "graph" in fields and "default" in fields:
        raise BadInput("the parameters graph and default exclude each other")
