"""Queries and exports as HTTP caches need them: with an ETag, and not sent to a client that has them."""

from flask import Response, request

from mms.errors import MmsError, PreconditionFailed
from mms.http import parameters, replies
from mms.http.asker import asker
from mms.model.conditions import Conditions
from mms.rdf.named_graphs import ALL, DEFAULT
from mms.versioning.answer_tags import Tag, check_available, current_tag, tag_at
from mms.versioning.answers import Export, GraphList, Head, QueryResults
from mms.versioning.open_model import OpenModel
from mms.versioning.reads import Content, read


def answered(model: OpenModel, answer: Export | GraphList | QueryResults) -> Response:
    """The model has met the conditions that are on its version."""
    tag, conditions = current_tag(model, answer), parameters.conditions()
    if tag and conditions.excludes(tag.text):
        check_available(model, answer)
        if request.method == "POST":
            raise PreconditionFailed("If-None-Match names this answer's ETag", hint="Use GET to get a 304.")
        response = replies.content_head(tag.commit, answer.media_type)
        response.status_code = 304
        return _tagged(response, tag)

    # Only a read tells whether a named graph exists.
    is_head = request.method == "HEAD" and isinstance(answer, Export) and answer.graphs in (DEFAULT, ALL)
    found = read(model, Head() if is_head else answer, asker())
    if conditions.if_match and found.commit is None:
        _check_unchanged(model, conditions, found)
    if tag and found.commit and found.commit != tag.commit:
        tag = tag_at(model, answer, found.commit)
    if is_head:
        return _tagged(replies.content_head(found.commit, answer.media_type), tag)
    # Without chunks, a reply that is cut short ends as a whole one does, and a cache would keep it for good.
    is_unframed = found.rest and request.environ["SERVER_PROTOCOL"] == "HTTP/1.0"
    return _tagged(replies.content(found, answer.media_type), None if is_unframed else tag)


def _check_unchanged(model: OpenModel, conditions: Conditions, found: Content) -> None:
    """A commit's content can be held on to, but a scratch may have been written before the read began."""
    try:
        model.repo.catalog.current()
        model.on_condition(Conditions(conditions.if_match))
    except MmsError:
        if found.rest:
            found.rest.close()
        raise


def _tagged(response: Response, tag: Tag | None) -> Response:
    """A cache must ask each time, even of a commit: the caller may have lost the right to read it."""
    if tag:
        response.headers.add("ETag", f'W/"{tag.text}"')
    response.headers.add("Cache-Control", "private, no-cache" if tag else "no-store")
    return response
