"""What a request says in its query string, its headers and its form."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any, TypeAlias
from urllib.parse import parse_qs, unquote

from flask import request

from mms.admin.resources import Paging
from mms.errors import BadEncoding, BadInput, BadSyntax, TooLarge, UnsupportedMediaType
from mms.http.bodies import body_bytes, charset
from mms.merge import Choice
from mms.model.commit import checked_message
from mms.model.conditions import UNCONDITIONAL, Conditions
from mms.model.ids import new_uuid
from mms.model.times import moment_in, seconds_in
from mms.rdf.decoding import decode_text
from mms.rdf.reading.formats import is_generic
from mms.rdf.terms import BLANK_SCHEME, is_iri

Fields: TypeAlias = Mapping[str, list[bytes]]

_FORM_START = re.compile(rb"[\w.-]+=")
_TAG = re.compile(r'(?:W/)?"([^"]*)"|([^\s,"]+)')
_LONGEST_JSON = 1024 * 1024
_MOST_FIELDS = 1_000
_LONGEST_TTL = 100 * 365 * 24 * 3600


def url_fields() -> Fields:
    return _fields(request.query_string) if request.query_string else {}


def form_fields(body: bytes) -> Fields:
    """Empty, unless the body starts as a form does."""
    return _fields(body) if _FORM_START.match(body) else {}


def parameter(name: str, fields: Fields | None = None) -> str | None:
    value = _single(url_fields() if fields is None else fields, name)
    return None if value is None else _text(name, value)


def repeated(name: str, fields: Fields | None = None) -> list[str]:
    return [_text(name, value) for value in (url_fields() if fields is None else fields).get(name, ())]


def _text(name: str, value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError as cause:
        raise BadEncoding(f"the parameter {name} is not UTF-8", hint="Percent-encode it as UTF-8.") from cause


def required(name: str) -> str:
    if value := parameter(name):
        return value
    raise BadInput(f"the request has no {name}", hint=f"Give {name} a value.")


def flag(name: str, fields: Fields | None = None) -> bool:
    """Given without a value, it is true."""
    if (value := parameter(name, fields)) is None or is_false(value):
        return False
    if value.lower() not in ("", "true", "1"):
        raise BadInput(f"{name} must be true or false, not {value[:100]!r}")
    return True


def is_false(value: str) -> bool:
    return value.lower() in ("false", "0")


def message(fields: Fields | None = None) -> str:
    """Flexo's command-line client sends it in a header."""
    return checked_message(parameter("message", fields) or _header_text("X-Commit-Message"))


def time_limit(fields: Fields, longest: float) -> float:
    """A caller may only lower it. SPARQL clients send 0, or nothing, for no limit of their own."""
    asked = seconds("timeout", _LONGEST_TTL, fields) if parameter("timeout", fields) else None
    return min(asked or longest, longest)


def prefer(fields: Fields | None = None) -> Choice | None:
    return None if (value := parameter("prefer", fields)) is None else side(value, "prefer")


def side(value: object, name: str) -> Choice:
    if value not in ("ours", "theirs", "both"):
        raise BadInput(f"{name} must be ours, theirs or both")
    return value


def subject() -> str:
    return checked_iri(required("subject"))


def checked_iri(text: str) -> str:
    """With or without brackets."""
    iri = text.strip().removeprefix("<").removesuffix(">")
    if not is_iri(iri) or iri.lower().startswith(BLANK_SCHEME):
        raise BadInput(f"{text[:300]!r} is not an absolute IRI", hint="Write it in full. In a URL, # is %23.")
    return iri


def time(name: str, *, is_end: bool = False) -> int | None:
    return moment_in(text, name, is_end=is_end) if (text := parameter(name)) else None


def sparql_request(name: str) -> tuple[str, Fields]:
    """The text of a `query` or an `update`, sent in any way that the SPARQL Protocol has, and all fields."""
    fields, direct = dict(url_fields()), f"application/sparql-{name}"
    hint = f"Send it as the body with `Content-Type: {direct}`, or as the form field `{name}`."
    if name == "query" and request.mimetype == "application/sparql-update":
        hint = "This endpoint only reads. Send an update to the /update of a branch or a scratch."
    if request.method == "POST":
        if request.mimetype != direct and not is_generic(request.mimetype):
            raise UnsupportedMediaType(f"a SPARQL {name} cannot be sent as {request.mimetype}", hint=hint)
        body = body_bytes()
        # No SPARQL starts as a form does, so curl's default type does no harm on plain text.
        posted = _fields(body) if request.mimetype != direct and _FORM_START.match(body) else {name: [body]}
        if body or (request.mimetype == direct and name not in fields):
            fields |= {key: [*fields.get(key, []), *values] for key, values in posted.items()}
    if (text := _single(fields, name)) is None:
        raise BadInput(f"the request has no {name}", hint=hint)
    return decode_text(text, charset()), fields


def conditions() -> Conditions:
    environ = request.environ
    if "HTTP_IF_MATCH" not in environ and "HTTP_IF_NONE_MATCH" not in environ:
        return UNCONDITIONAL
    return Conditions(_tags("If-Match"), _tags("If-None-Match"))


def new_id() -> str:
    """For a POST to a container. Clients send a Slug percent-encoded, or as it is."""
    return unquote(_header_text("Slug")) or new_uuid()


def paging() -> Paging:
    limit = parameter("limit")
    if limit is not None and not re.fullmatch("0*[1-9][0-9]{0,17}", limit):
        raise BadInput(f"limit must be a whole number above 0, not {limit!r}")
    return Paging(int(limit) if limit else None, parameter("after"))


def ttl() -> float | None:
    if (value := seconds("ttl", _LONGEST_TTL)) == 0:
        raise BadInput("ttl must be above 0")
    return value


def seconds(name: str, most: float, fields: Fields | None = None) -> float | None:
    if (text := parameter(name, fields)) is None:
        return None
    if not 0 <= (value := seconds_in(text, name)) <= most:
        raise BadInput(f"{name} must be from 0 to {most:,} seconds, not {text[:100]!r}")
    return value


def number(name: str, most: float) -> float | None:
    if (text := parameter(name)) is None:
        return None
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value <= most:
        raise BadInput(f"{name} must be a number from 0 to {most:,}, not {text[:100]!r}")
    return value


def json_object(text: str, *members: str) -> dict[str, Any]:
    """One that has no members but these, if any are named."""
    try:
        if len(text) > _LONGEST_JSON:
            raise TooLarge(f"the JSON is over the limit of {_LONGEST_JSON:,} characters")
        value = json.loads(text)
        json.dumps(value, ensure_ascii=False).encode()
    except json.JSONDecodeError as cause:
        raise BadSyntax(f"not JSON: {cause.msg}", cause.lineno, cause.colno) from cause
    except UnicodeEncodeError as cause:
        raise BadInput("the JSON has half of a surrogate pair, which is no character") from cause
    except (ValueError, RecursionError) as cause:
        raise BadInput("the JSON is nested too deeply, or has too long a number") from cause
    if not isinstance(value, dict):
        raise BadInput("expected a JSON object")
    if members and (unknown := value.keys() - set(members)):
        raise BadInput(
            f"unknown member {min(unknown)[:100]!r}", hint=f"The members are {', '.join(members)}."
        )
    return value


def _header_text(name: str) -> str:
    """In UTF-8, or else in Latin-1."""
    text = request.headers.get(name, "")
    try:
        return text.encode("latin-1").decode()
    except UnicodeError:
        return text.strip()


def _fields(encoded: bytes) -> dict[str, list[bytes]]:
    """Values stay bytes, so that a wrong encoding is an error and not a replacement character."""
    try:
        fields = parse_qs(encoded.decode("latin-1"), True, encoding="latin-1", max_num_fields=_MOST_FIELDS)
    except ValueError as cause:
        raise BadInput(f"the request is over the limit of {_MOST_FIELDS:,} parameters") from cause
    return {name: [value.encode("latin-1") for value in values] for name, values in fields.items()}


def _single(fields: Fields, name: str) -> bytes | None:
    values = fields.get(name, [])
    if len(values) > 1:
        raise BadInput(f"the request gives {name} {len(values)} times")
    return values[0] if values else None


def _tags(header: str) -> frozenset[str]:
    if (value := request.headers.get(header)) is None:
        return frozenset()
    # A condition that names nothing is most likely an unset variable, and must not pass for none.
    if not (tags := frozenset(quoted or bare for quoted, bare in _TAG.findall(value))):
        raise BadInput(f"{header} names no ETag")
    return tags
