"""Listing any kind of resource, and reading and changing its description."""

from flask import Response, request

from mms.admin import description_edits, resources
from mms.core.version_names import commit_at
from mms.errors import UnsupportedMediaType
from mms.http import replies
from mms.http.asker import asker
from mms.http.bodies import body_file, body_text, charset
from mms.http.context import admission, place, service
from mms.http.parameters import conditions, flag, paging, parameter
from mms.http.routing import (
    BRANCH,
    COLLECTION,
    COMMIT,
    CONDITIONS,
    GROUP,
    LOCK,
    ORG,
    POLICY,
    REPO,
    SCRATCH,
    Routes,
    container,
    earlier_commit_in,
)
from mms.rdf import writing
from mms.rdf.reading import read_document
from mms.rdf.reading.formats import is_generic
from mms.rdf.sparql import parse_update

routes = Routes()

_UPDATE = "application/sparql-update"


@routes.add("GET", "List", container(REPO), parameters=f"limit after tag archived {CONDITIONS}")
@routes.add("GET", "List", container(LOCK), parameters=f"limit after namespace {CONDITIONS}")
@routes.add(
    "GET",
    "List",
    *map(container, (ORG, COLLECTION, GROUP, POLICY, BRANCH, COMMIT, SCRATCH)),
    parameters=f"limit after {CONDITIONS}",
)
def list_resources(**_: str) -> Response:
    """List the members that the caller may read."""
    where, rights = place(), admission().rights
    narrowing = resources.Narrowing(parameter("namespace"), parameter("tag"), flag("archived"))
    found = resources.members(where, rights, paging(), narrowing)
    return replies.page(found, where.repo, resources.refs_on(where, rights, found.items))


@routes.add(
    "GET", "See", ORG, REPO, COLLECTION, GROUP, POLICY, BRANCH, LOCK, COMMIT, SCRATCH, parameters=CONDITIONS
)
def get_resource(**ids: str) -> Response:
    """Read a resource's description. That of a name such as master~1 is its commit's."""
    where, earlier = place(), earlier_commit_in(ids)
    found = commit_at(where.records, where.repo, *earlier) if where.repo and earlier else where.find()
    return replies.item(found, where.repo, resources.refs_on(where, admission().rights, [found]))


@routes.add(
    "PATCH",
    "Update",
    *(ORG, REPO, BRANCH, LOCK, COMMIT, SCRATCH),
    takes=(_UPDATE, *writing.MEDIA_TYPES),
    parameters=CONDITIONS,
)
def patch_resource(**_: str) -> Response:
    """Change a resource's description by a SPARQL Update, or add triples to it."""
    where = place()
    iri = where.base + where.find().path
    if request.mimetype == _UPDATE or is_generic(request.mimetype):
        operations: description_edits.Patch = parse_update(body_text(), iri)
    elif request.mimetype in writing.MEDIA_TYPES:
        with body_file() as body:
            operations = description_edits.adding(
                read_document(body, request.mimetype, charset(), iri).triples
            )
    else:
        raise UnsupportedMediaType(
            f"a PATCH cannot be {request.mimetype}", hint=f"Send {_UPDATE}, or RDF to add."
        )
    record, skipped = description_edits.patch(service(), where, operations, conditions(), asker())
    return replies.with_skipped(replies.written(record, False, where.repo), skipped)
