"""Errors as `application/problem+json`. This is the one place that gives them a status."""

import json
import logging
from http import HTTPStatus

from flask import Response, request
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from mms import errors
from mms.http import advice
from mms.http.context import site
from mms.http.headers import allow

_log = logging.getLogger(__name__)

_STATUSES: dict[type, int] = {
    errors.BadInput: 400,
    errors.ClientGone: 400,
    errors.Unauthenticated: 401,
    errors.Forbidden: 403,
    errors.NotFound: 404,
    errors.NotAcceptable: 406,
    errors.Conflict: 409,
    errors.SnapshotExpired: 410,
    errors.PreconditionFailed: 412,
    errors.TooLarge: 413,
    errors.UnsupportedMediaType: 415,
    errors.ShapesViolated: 422,
    errors.QueryTooLarge: 422,
    errors.MmsError: 500,
    errors.NotInstalled: 501,
    errors.Unavailable: 503,
    errors.QueryTimeout: 504,
}


def render(error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _routing_problem(error)
    known = (
        error if isinstance(error, errors.MmsError) else errors.MmsError("the service failed unexpectedly")
    )
    status = next(_STATUSES[kind] for kind in type(known).__mro__ if kind in _STATUSES)
    if status == 500:
        _log.error("%s %r failed", request.method, request.path, exc_info=error)
    advice.add_to(known)
    response = _problem(status, known.code, known.detail, known.hint, **known.facts)
    if status == 401 and (authentication := site().authentication):
        response.www_authenticate = WWWAuthenticate("Bearer", {"realm": authentication.realm})
    if status == 503:
        _log.warning("%s %r: %s", request.method, request.path, known.detail)
        response.headers["Retry-After"] = "1"
    return response


def _routing_problem(error: HTTPException) -> Response:
    code = error.name.lower().replace(" ", "-")
    detail = (
        f"there is no route for {request.method} {request.path}" if error.code in (404, 405) else error.name
    )
    response = _problem(error.code or 500, code, detail, "docs/reference/http-api.md lists the routes.")
    if isinstance(error, MethodNotAllowed):
        response.headers["Allow"] = allow(error.valid_methods or ())
    return response


def _problem(status: int, code: str, detail: str, hint: str, **more: object) -> Response:
    problem = {
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": code,
        "detail": detail,
        "hint": hint,
    }
    return Response(json.dumps(problem | more) + "\n", status, content_type="application/problem+json")
