"""The web page. It is static files, which use the same routes as any client."""

import html
import secrets
from pathlib import Path
from urllib.parse import urlsplit

from flask import Response, send_from_directory

from mms.http.context import site
from mms.http.routing import Routes

routes = Routes()

_FILES = Path(__file__).parents[2] / "ui"
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src {styles}; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


@routes.add("GET", "Nothing", "/", "/ui/<path:name>")
def get_page(name: str = "index.html") -> Response:
    """The web page, and its files."""
    if name == "index.html":
        # The editor makes a style element, which the policy admits by this nonce alone.
        nonce = secrets.token_urlsafe(18)
        response, styles = _index(nonce), f"'self' 'nonce-{nonce}'"
    else:
        response, styles = send_from_directory(_FILES, name), "'self'"
    response.headers["Content-Security-Policy"] = _POLICY.format(styles=styles)
    response.headers["Referrer-Policy"] = "no-referrer"
    return response


def _index(nonce: str) -> Response:
    """Its links are relative, which would not do for a public address that lacks its closing slash."""
    text = (_FILES / "index.html").read_text(encoding="utf-8").replace('nonce=""', f'nonce="{nonce}"')
    if prefix := urlsplit(site().public_url or "").path:
        text = text.replace('="ui/', f'="{html.escape(prefix)}/ui/')
    return Response(text, mimetype="text/html", headers={"Cache-Control": "no-cache"})
