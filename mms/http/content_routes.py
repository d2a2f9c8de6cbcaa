"""The content of a version: `/query`, `/update` and `/graph`."""

from flask import Blueprint, Response, request

from mms.errors import BadInput, DatasetNotAllowed, NotAllowed
from mms.http import negotiation, replies
from mms.http.bodies import body_file, charset
from mms.http.context import REPO, caller, open_repo
from mms.http.parameters import Fields, conditions, parameter, sparql_request, url_fields
from mms.operations import reads, updates
from mms.operations.commits import Change
from mms.operations.reads import Content, Version
from mms.operations.revisions import branch_in, iri_of
from mms.operations.service import OpenRepo
from mms.rdf.reading import read_document
from mms.rdf.sparql import parse_query

routes = Blueprint("content", __name__)

_VERSION = f"{REPO}/<any(branches, locks, commits):container>/<id_>"
_BRANCH = f"{REPO}/branches/<branch>"

_REFUSED = {
    "url": "the service never fetches a URL; send the file as the body",
    "using-graph-uri": "an update works on its own branch only",
    "using-named-graph-uri": "an update works on its own branch only",
    "base": "a change is made to the branch's head; use If-Match to be sure which commit that is",
}


@routes.route(f"{_VERSION}/query", methods=["GET", "POST"])
def query(org: str, repo: str, container: str, id_: str) -> Response:
    text, fields = sparql_request("query")
    opened = open_repo(org, repo)
    iri = iri_of(opened, container, id_)
    for name in ("default-graph-uri", "named-graph-uri"):
        if any(value not in (b"", iri.encode()) for value in fields.get(name, ())):
            raise DatasetNotAllowed(f"{name} may name only {iri}")
    parsed = parse_query(text, iri)
    media_type = negotiation.results_type() if parsed.form in ("SELECT", "ASK") else negotiation.graph_type()
    return replies.content(reads.query(opened, Version(container, id_), parsed, media_type), media_type)


@routes.get(f"{_VERSION}/graph")
def get_graph(org: str, repo: str, container: str, id_: str) -> Response:
    opened, version, media_type = open_repo(org, repo), Version(container, id_), negotiation.graph_type()
    if request.method == "HEAD":
        response = replies.content(Content(reads.head(opened, version), b"", None), media_type)
        response.automatically_set_content_length = False
        del response.headers["Content-Length"]
        return response
    return replies.content(reads.export(opened, version, media_type), media_type)


@routes.post(f"{_BRANCH}/update")
def update(org: str, repo: str, branch: str) -> Response:
    text, fields = sparql_request("update")
    opened = open_repo(org, repo)
    return replies.committed(updates.update(opened, _change(opened, branch, fields), text), opened, 201)


@routes.route(f"{_BRANCH}/graph", methods=["PUT", "POST"])
def upload(org: str, repo: str, branch: str) -> Response:
    opened = open_repo(org, repo)
    change = _change(opened, branch, url_fields())
    with body_file() as body:
        document = read_document(body, request.mimetype, charset(), iri_of(opened, "branches", branch))
    operation = updates.replace_graph if request.method == "PUT" else updates.add_graph
    return replies.committed(operation(opened, change, document.triples), opened, 200)


def _change(repo: OpenRepo, branch: str, fields: Fields) -> Change:
    branch_in(repo.catalog.cached(), repo, branch)
    for name, reason in _REFUSED.items():
        if name in fields:
            raise NotAllowed(f"the parameter {name} is not allowed: {reason}")
    if "graph" in fields and "default" in fields:
        raise BadInput("the parameters graph and default exclude each other")
    return Change(branch, caller(), parameter("message", fields) or "", conditions())
