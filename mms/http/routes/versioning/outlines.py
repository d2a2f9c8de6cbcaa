"""A version's size and address, and the owners of its blank nodes."""

import re
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from flask import Response

from mms.core.snapshot_lookup import with_view
from mms.errors import BadInput
from mms.http import replies
from mms.http.addressed_model import model_at
from mms.http.context import own_url
from mms.http.parameters import repeated, url_fields
from mms.http.routing import BRANCH, LOCK, Routes
from mms.rdf.terms import BLANK_LABEL, Term, is_iri
from mms.snapshots.view import View
from mms.versioning.outlines import owners_of, size_of

T = TypeVar("T")

routes = Routes()


def _viewed(ids: dict[str, str], use: Callable[[View], T]) -> T:
    repo, version, *_ = model_at(**ids)
    assert version is not None, "each of these paths names a version"
    return with_view(repo, version, use)


@routes.add("GET", "Read", f"{BRANCH}/summary", f"{LOCK}/summary")
def get_summary(**ids: str) -> Response:
    """Read a version's number of triples, and the URL of its SPARQL endpoint."""
    size, endpoint = _viewed(ids, size_of), f"{own_url().rstrip('/').removesuffix('/summary')}/query"
    return replies.of_commit(replies.plain(size._asdict() | {"endpoint": endpoint}), size.commit)


@routes.add("GET", "Read", f"{BRANCH}/owners", f"{LOCK}/owners", parameters="subject")
def get_owners(**ids: str) -> Response:
    """List the triples by which elements lead to some blank nodes. Give each node's label as a `subject`."""
    owners = _viewed(ids, partial(owners_of, _blank_subjects()))
    return replies.of_commit(replies.plain({"triples": owners.quads}), owners.commit)


def _blank_subjects() -> set[Term]:
    """An element with an IRI has no owner, so it adds nothing."""
    hint = "Give a blank node's label as a query gave it, with `_:` before it."
    if not (subjects := repeated("subject", url_fields())):
        raise BadInput("the parameter subject is missing", hint=hint)
    labels = {subject for subject in subjects if not is_iri(subject)}
    for label in labels:
        if not re.fullmatch(f"_:{BLANK_LABEL}", label):
            raise BadInput(f"the subject {label[:200]!r} is neither a blank node nor an IRI", hint=hint)
    return labels
