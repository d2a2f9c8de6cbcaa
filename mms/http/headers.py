"""Headers that follow from a request's route alone: Flexo's, LDP's, and those of CORS."""

from collections import defaultdict
from collections.abc import Iterable

from flask import Response, request

from mms.http.context import site
from mms.http.routing import Route

_METHODS = ("OPTIONS", "HEAD", "GET", "POST", "PUT", "PATCH", "DELETE")
_LDP = ", ".join(f'<http://www.w3.org/ns/ldp#{name}>; rel="type"' for name in ("Resource", "DirectContainer"))
_REQUEST_HEADERS = (
    "Authorization, Content-Type, Content-Encoding, ETag, If-Match, If-None-Match, Slug, X-Request-Id"
)
_EXPOSED = (
    "ETag, Location, Link, Allow, Date, Accept-Post, Accept-Put, Accept-Patch, Flexo-MMS-Layer-1, "
    "MMS-Commit, MMS-Added, MMS-Removed, MMS-Skipped, Retry-After, Warning, X-Request-Id"
)


def by_rule(routes: Iterable[Route]) -> dict[str, dict[str, str]]:
    grouped: defaultdict[str, list[Route]] = defaultdict(list)
    for route in routes:
        grouped[route.rule].append(route)
    return {rule: _of_rule(members) for rule, members in grouped.items()}


def _of_rule(routes: list[Route]) -> dict[str, str]:
    headers = {"Allow": allow(route.method for route in routes)}
    headers |= {f"Accept-{route.method.title()}": ", ".join(route.takes) for route in routes if route.takes}
    if any(route.need in ("List", "See") for route in routes):
        headers["Link"] = _LDP
    return headers


def allow(methods: Iterable[str]) -> str:
    allowed = {"OPTIONS", *methods}
    return ", ".join(
        method for method in _METHODS if method in allowed or (method == "HEAD" and "GET" in allowed)
    )


def add(known: dict[str, dict[str, str]], response: Response) -> None:
    response.headers.add("Flexo-MMS-Layer-1", "Version=0.3.1")
    response.headers.add("X-Content-Type-Options", "nosniff")
    if rule := request.url_rule:
        if request.method == "OPTIONS" and response.status_code == 200:
            response.status_code = 204
            del response.headers["Allow"]
        response.headers.extend(known.get(rule.rule, {}))
    if response.status_code == 204:
        del response.headers["Content-Type"]
    if site().authentication:
        _add_cors(response)


def _add_cors(response: Response) -> None:
    """Any origin is safe, since a browser never adds a bearer token by itself."""
    response.headers["Vary"] = ", ".join([*response.headers.getlist("Vary"), "Origin"])
    if origin := request.headers.get("Origin"):
        response.headers["Access-Control-Allow-Origin"] = origin
        response.headers["Access-Control-Allow-Credentials"] = "true"
        response.headers["Access-Control-Expose-Headers"] = _EXPOSED
        if request.method == "OPTIONS":
            response.headers["Access-Control-Allow-Methods"] = ", ".join(_METHODS)
            response.headers["Access-Control-Allow-Headers"] = _REQUEST_HEADERS
            response.headers["Access-Control-Max-Age"] = "3600"
