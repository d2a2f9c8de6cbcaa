"""The HTTP interface. A route parses its request, calls one operation and renders the result."""

from mms.http.app import create_app

__all__ = ["create_app"]
