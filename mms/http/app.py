"""The Flask application."""

import ipaddress
from collections.abc import Callable
from functools import partial
from urllib.parse import urlsplit

from flask import Flask, Response, request

from mms.errors import Forbidden
from mms.http import bodies, content_routes, problems, resource_routes, status_routes
from mms.http.context import SERVICE
from mms.operations.service import Service

_SILENCE_SECONDS = 60


def create_app(service: Callable[[], Service]) -> Flask:
    """`service` raises StoreUnavailable until the store has answered once."""
    app = Flask("mms", static_folder=None)
    app.extensions[SERVICE] = service
    app.url_map.strict_slashes = app.url_map.merge_slashes = False
    for module in (resource_routes, content_routes, status_routes):
        app.register_blueprint(module.routes)
    app.register_error_handler(Exception, problems.render)
    app.before_request(_limit_silence)
    app.before_request(_refuse_web_pages)
    app.after_request(_add_headers)
    app.after_request(_read_rest_of_body)
    return app


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def _limit_silence() -> None:
    """A client that stops sending or reading must not keep a thread for ever."""
    if connection := request.environ.get("gunicorn.socket"):
        connection.settimeout(_SILENCE_SECONDS)


def _refuse_web_pages() -> None:
    """Every caller is root, so a page in a local browser must not be able to act as one."""
    hint = "Without authentication the service answers only programs on its own machine, as localhost."
    host, origin = request.headers.get("Host", "localhost"), request.headers.get("Origin")
    try:
        is_local = is_loopback(urlsplit(f"//{host}").hostname)
    except ValueError:
        is_local = False
    if not is_local:
        raise Forbidden(f"the Host {host!r} is not this machine", hint=hint)
    if origin is not None and origin.lower() != f"http://{host}".lower():
        raise Forbidden(f"requests from the Origin {origin!r} are not accepted", hint=hint)


def _read_rest_of_body(response: Response) -> Response:
    """A client that is still sending would see a broken connection in place of the refusal."""
    if response.status_code >= 400:
        response.call_on_close(partial(bodies.discard, request.stream))
    return response


def _add_headers(response: Response) -> Response:
    response.headers["Flexo-MMS-Layer-1"] = "Version=0.3.1"
    response.headers["X-Content-Type-Options"] = "nosniff"
    return response
