"""A repo's artifacts."""

import re
import tempfile
from contextlib import ExitStack
from itertools import chain

from flask import Response, request
from werkzeug.wsgi import FileWrapper

from mms.admin import artifacts, resources
from mms.core.service import OpenRepo, record_in
from mms.errors import UnsupportedMediaType
from mms.http import replies
from mms.http.bodies import body_file
from mms.http.context import admission, open_repo, place
from mms.http.parameters import conditions, flag, paging
from mms.http.routing import ARTIFACT, CONDITIONS, Routes, container
from mms.model.resources import Artifact

routes = Routes()

_CONCRETE_TYPE = re.compile(r"[\w!#$&^.+-]{1,127}/[\w!#$&^.+-]{1,127}", re.ASCII)
# Whatever a browser makes of a stored file, it may not run in our origin or load anything.
_INERT = "sandbox; default-src 'none'"


@routes.add("POST", "Create", container(ARTIFACT), takes=("application/octet-stream",))
def create_artifact(org: str, repo: str) -> Response:
    """Store a file of any media type."""
    opened = open_repo(org, repo)
    if not _CONCRETE_TYPE.fullmatch(request.mimetype):
        raise UnsupportedMediaType("an artifact needs a Content-Type without wildcards")
    with body_file(recognise_gzip=False) as body:
        artifact = artifacts.create_artifact(opened, admission().caller.user, request.mimetype, body)
    return Response(b"", 201, {"Location": opened.iri + artifact.path}, content_type=artifact.content_type)


@routes.add("GET", "List", container(ARTIFACT), parameters="limit after download")
def list_artifacts(**_: str) -> Response:
    """Describe the artifacts, or download them as a ZIP archive."""
    where = place()
    found = resources.members(where, admission().rights, paging())
    listed = [item for item in found.items if isinstance(item, Artifact)]
    assert where.repo is not None
    if request.method == "HEAD":
        return Response(status=204)
    if flag("download"):
        return _archive(where.repo, listed) if listed else Response(status=204)
    return replies.page(found, where.repo, more=artifacts.inline_bodies(where.repo, listed))


@routes.add("GET", "See", ARTIFACT)
def get_artifact(org: str, repo: str, artifact: str) -> Response:
    """Download an artifact."""
    opened = open_repo(org, repo)
    found = record_in(opened.catalog.cached(), Artifact, artifact)
    if request.method == "HEAD":
        return Response(status=204)
    pieces = artifacts.bytes_of(opened, found)
    body = chain([next(pieces)], replies.until_failure(pieces, mark=b""))
    return _download(Response(body, content_type=found.content_type), artifacts.file_name(found), found.size)


@routes.add("DELETE", "Delete", ARTIFACT, parameters=CONDITIONS)
def delete_artifact(org: str, repo: str, artifact: str) -> Response:
    """Delete an artifact."""
    opened = open_repo(org, repo)
    return replies.deleted(artifacts.delete_artifact(opened, artifact, conditions()), opened)


def _archive(repo: OpenRepo, listed: list[Artifact]) -> Response:
    with ExitStack() as stack:
        file = stack.enter_context(tempfile.TemporaryFile())
        artifacts.write_zip(repo, listed, file)
        size = file.tell()
        file.seek(0)
        stack.pop_all()
    return _download(
        Response(FileWrapper(file, 256 * 1024), content_type="application/zip"), "artifacts.zip", size
    )


def _download(response: Response, name: str, size: int) -> Response:
    response.headers.set("Content-Disposition", "attachment", filename=name)
    response.headers["Content-Security-Policy"] = _INERT
    response.content_length = size
    return response
