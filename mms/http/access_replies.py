"""Grants and rights as JSON, and the warnings about a policy."""

import json
from collections.abc import Iterable, Sequence
from typing import Any
from urllib.parse import quote

from flask import Response

from mms.access.granting import Change
from mms.access.grants import Grant, Verdict, Visible
from mms.access.problems import problems
from mms.access.subjects import user_name
from mms.http import replies
from mms.http.context import service, site
from mms.model.access import Caller
from mms.model.clock import iso_time
from mms.model.roles import names_of
from mms.model.scopes import scope_name
from mms.rdf.writing import TURTLE

_NO_TOKENS = "the service checks no tokens, so every caller may do everything until JWT_SECRET is set"
_MOST_IN_HEADERS = 5
_LONGEST_IN_HEADER = 300
_PLAIN_IN_HEADER = " !#$&'()*+,/:;<=>?@[]^`{|}"


def about(caller: Caller | None, facts: dict[str, Any]) -> Response:
    user = user_name(service().root, caller.user) if caller and caller.user else None
    groups = caller.groups if caller else ()
    return _private({"user": user, "groups": groups, "has_tokens": site().verifier is not None, **facts})


def grants(found: Visible) -> Response:
    return _private(_visible_json(found))


def verdicts(found: Iterable[Verdict]) -> list[dict[str, Any]]:
    return [
        {"ability": each.ability, "is_allowed": each.is_allowed, "is_creator": each.is_creator}
        | _visible_json(each.by)
        for each in found
    ]


def change(made: Change) -> Response:
    return replies.plain(
        {
            "granted": made.granted and _grant_json(made.granted),
            "revoked": list(map(_grant_json, made.revoked)),
            "disowned": [scope_name(each.path) for each in made.disowned],
            "remaining": list(map(_grant_json, made.remaining)),
            "warnings": [*made.warnings, *[_NO_TOKENS][: site().verifier is None]],
        }
    )


def warned(response: Response, warnings: Sequence[str]) -> Response:
    """In headers for programs, and in the body for whoever uses curl."""
    for warning in warnings[:_MOST_IN_HEADERS]:
        response.headers.add("Warning", f'299 - "{quote(warning[:_LONGEST_IN_HEADER], _PLAIN_IN_HEADER)}"')
    if warnings and response.is_json and isinstance(body := response.json, dict) and "id" in body:
        response.set_data(replies.plain(body | {"warnings": warnings}).data)
    elif response.mimetype == TURTLE:
        comments = "".join(f"# Warning: {json.dumps(warning)[1:-1]}\n" for warning in warnings)
        response.set_data(comments.encode() + response.data)
    return response


def _private(value: dict[str, Any]) -> Response:
    response = replies.plain(value)
    response.headers["Cache-Control"] = "no-store"
    return response


def _visible_json(found: Visible) -> dict[str, Any]:
    return {"grants": list(map(_grant_json, found.grants)), "hidden": found.hidden}


def _grant_json(grant: Grant) -> dict[str, Any]:
    policy = grant.policy
    return {
        "user": None,
        "group": None,
        grant.subject.kind: grant.subject.name,
        "role": grant.role,
        "roles": names_of(policy.roles),
        "scope": scope_name(grant.scope),
        "policy": policy.id,
        "is_owner": grant.is_owner,
        "granted_by": user_name(service().root, policy.created_by),
        "granted": iso_time(policy.created),
        "problems": list(problems(service(), grant)),
    }
