"""An error's hint, fitted to whoever asked: names they may have meant, and no HTTP for our own client."""

from contextlib import suppress

from flask import g, request

from mms.admin import suggestions
from mms.admin.suggestions import NONE, Suggestions
from mms.core.version_names import UnknownVersion
from mms.errors import Forbidden, MmsError, NotFound
from mms.http.context import service
from mms.http.routing import version_in
from mms.model.client_hints import hint_for_client
from mms.model.near_names import suggest
from mms.model.rights import Rights


def add_to(error: MmsError) -> None:
    is_usual = error.hint == NotFound.hint
    if request.headers.get("User-Agent", "").startswith("mms/"):
        error.hint = hint_for_client(error)
    # The error itself matters more than any that comes of looking for advice.
    with suppress(MmsError):
        near, readable = _suggestions(error, g.rights) if "rights" in g else NONE
        suggest(error, near, keeps_hint=not is_usual)
        if readable:
            listed = f"You may read {', '.join(readable)}."
            error.hint = listed if is_usual else f"{listed} {error.hint}"


def _suggestions(error: MmsError, rights: Rights) -> Suggestions:
    ids = request.view_args or {}
    unknown = next((each for each in (error, error.__cause__) if isinstance(each, UnknownVersion)), None)
    if not (unknown or isinstance(error, NotFound | Forbidden)):
        return NONE
    # What a request is to create is meant to be new.
    is_new = request.method == "PUT" and str(request.url_rule).endswith(">")
    if "org" not in ids:
        return (
            NONE if is_new or "group" not in ids else suggestions.for_group(service(), rights, ids["group"])
        )
    org, id_ = ids["org"], ids.get("repo")
    if "collection" in ids and not is_new:
        found = suggestions.for_collection(service(), rights, org, ids["collection"])
        return found if found != NONE else suggestions.for_org(service(), rights, org)
    if id_ is None or (is_new and len(ids) == 2):
        return NONE if is_new and len(ids) == 1 else suggestions.for_org(service(), rights, org)
    if (repos := suggestions.for_repo(service(), rights, org, id_)) is not None:
        return repos
    addressed = None if is_new else version_in(ids)
    name = unknown.name if unknown else addressed and "/".join(addressed)
    return suggestions.for_version(service().repo(org, id_), rights, name) if name else NONE
