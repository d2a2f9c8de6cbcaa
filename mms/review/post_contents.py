"""What a post may hold. It is kept as data, so nothing in it is ever taken for markup."""

import json
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from mms.errors import BadInput, TooLarge
from mms.rdf.terms import is_iri

LONGEST_CONTENTS = 65_536

_HINT = (
    'Send an array of {"text": …}, {"mention": USER}, {"url": …}, {"code": {"expression": …, "output": …}} '
    'and {"reference": {"commit": ID, "subject": IRI, "post": INDEX}}, or one string of text.'
)


def read_contents(value: Any) -> str:
    """As they are stored."""
    parts = [{"text": value}] if isinstance(value, str) else value
    if not (isinstance(parts, list) and parts):
        raise BadInput("a post needs contents", hint=_HINT)
    for number, part in enumerate(parts, 1):
        if not (isinstance(part, dict) and len(part) == 1 and (kind := next(iter(part))) in _KINDS):
            raise BadInput(f"part {number} of the contents is not one of {', '.join(_KINDS)}", hint=_HINT)
        is_valid, wanted = _KINDS[kind]
        if not is_valid(part[kind]):
            raise BadInput(f"the {kind} in part {number} of the contents must be {wanted}", hint=_HINT)
    text = json.dumps(parts, ensure_ascii=False, sort_keys=True)
    if len(text) > LONGEST_CONTENTS:
        raise TooLarge(f"the contents are over the limit of {LONGEST_CONTENTS:,} characters")
    return text


def _is_text(value: Any) -> bool:
    return isinstance(value, str) and bool(value.strip())


def _is_url(value: Any) -> bool:
    return _is_text(value) and is_iri(value) and urlsplit(value).scheme in ("http", "https", "mailto")


def _has_texts(value: Any, *names: str) -> bool:
    is_object = isinstance(value, dict) and bool(value) and value.keys() <= set(names)
    return is_object and all(isinstance(member, str) for member in value.values())


_KINDS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "text": (_is_text, "a string that is not blank"),
    "mention": (_is_text, "a user's name"),
    "url": (_is_url, "an http, https or mailto URL"),
    "code": (lambda code: _has_texts(code, "expression", "output") and "expression" in code, "an expression"),
    "reference": (lambda to: _has_texts(to, "commit", "subject", "post"), "a commit, a subject or a post"),
}
