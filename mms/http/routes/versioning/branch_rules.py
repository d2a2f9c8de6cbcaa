"""What a branch demands of its commits: shapes, and protection."""

from flask import Response, request

from mms.core.version_names import Version, base_of, check_exists
from mms.http import negotiation, replies
from mms.http.bodies import body_file, charset
from mms.http.context import open_repo
from mms.http.routing import BRANCH, Routes
from mms.model.resources import Branch
from mms.rdf import writing
from mms.rdf.reading import formats, read_document
from mms.records.repository import branch_in
from mms.shacl.shapes import SH
from mms.versioning import branch_config, branch_shapes

routes = Routes()


@routes.add("GET", "Read", f"{BRANCH}/shapes")
def get_shapes(org: str, repo: str, branch: str) -> Response:
    """Read a branch's SHACL shapes."""
    triples, media_type = branch_shapes.shapes_of(open_repo(org, repo), branch), negotiation.graph_type()
    return Response(
        writing.document(triples, media_type, writing.W3C_PREFIXES | {"sh": SH}), mimetype=media_type
    )


@routes.add("PUT", "Delete", f"{BRANCH}/shapes", takes=formats.MEDIA_TYPES)
def put_shapes(org: str, repo: str, branch: str) -> Response:
    """Set the SHACL shapes that the head and every later commit must meet."""
    check_exists(opened := open_repo(org, repo), version := Version("branches", branch))
    with body_file() as body:
        triples = read_document(body, request.mimetype, charset(), base_of(opened, version)).triples
    return replies.plain(
        {"triples": len(triples)}, 201 if branch_shapes.put_shapes(opened, branch, triples) else 200
    )


@routes.add("DELETE", "Delete", f"{BRANCH}/shapes")
def delete_shapes(org: str, repo: str, branch: str) -> Response:
    """Stop checking a branch's commits."""
    branch_shapes.delete_shapes(open_repo(org, repo), branch)
    return replies.plain({"triples": 0})


@routes.add("GET", "Read", f"{BRANCH}/protection")
def get_protection(org: str, repo: str, branch: str) -> Response:
    """Whether a branch takes only merges."""
    opened = open_repo(org, repo)
    return _protection(branch_in(opened.catalog.cached(), opened, branch))


@routes.add("PUT", "Delete", f"{BRANCH}/protection")
@routes.add("DELETE", "Delete", f"{BRANCH}/protection")
def set_protection(org: str, repo: str, branch: str) -> Response:
    """PUT makes a branch take only merges, and DELETE ends that."""
    return _protection(branch_config.protect(open_repo(org, repo), branch, request.method == "PUT"))


def _protection(branch: Branch) -> Response:
    return replies.plain({"protected": branch.is_protected})
