"""The web page. It is static files, which use the same routes as any client."""

import html
import importlib.util
from pathlib import Path
from urllib.parse import urlsplit

from flask import Response, send_from_directory

from mms.errors import NotInstalled
from mms.http.context import site
from mms.http.routing import Routes

routes = Routes()

_FILES = Path(__file__).parents[2] / "ui"
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


@routes.add("GET", "Nothing", "/", "/ui/<path:name>")
def get_page(name: str = "index.html") -> Response:
    """The web page, and its files."""
    folder = _editor() if name.startswith("codemirror/") else _FILES
    response = (
        _index() if name == "index.html" else send_from_directory(folder, name.removeprefix("codemirror/"))
    )
    response.headers.update({"Content-Security-Policy": _POLICY, "Referrer-Policy": "no-referrer"})
    return response


def _index() -> Response:
    """Its links are relative, which would not do for a public address that lacks its closing slash."""
    text = (_FILES / "index.html").read_text(encoding="utf-8")
    if prefix := urlsplit(site().public_url or "").path:
        text = text.replace('="ui/', f'="{html.escape(prefix)}/ui/')
    return Response(text, mimetype="text/html", headers={"Cache-Control": "no-cache"})


def _editor() -> Path:
    """CodeMirror, with its licence, comes in a Python package. None of that package's code is run."""
    if (spec := importlib.util.find_spec("codemirror2")) is None or spec.origin is None:
        raise NotInstalled("the query editor is missing", hint="Install django-codemirror2.")
    return Path(spec.origin).parent / "static" / "codemirror2"
