"""The places that a policy can be about, by their paths and by the short names that people type."""

import re
from contextlib import suppress
from urllib.parse import unquote

from mms.errors import BadId, BadInput
from mms.model.access import Group, group_segment, scopes_of, type_at
from mms.model.ids import check_group_id, check_id, check_lock_id

SERVICE = "/"
PATH = re.compile(
    r"/|/groups/[^/]+|/orgs/[^/]+(/collections/[^/]+|/repos/[^/]+(/(branches|locks|scratches)/[^/]+)?)?"
)

_FORMS = {
    "{0}": "/orgs/{0}",
    "{0}/{1}": "/orgs/{0}/repos/{1}",
    "{0}/{1}:{2}": "/orgs/{0}/repos/{1}/branches/{2}",
    "{0}/{1}@{2}": "/orgs/{0}/repos/{1}/locks/{2}",
    "{0}/collections/{1}": "/orgs/{0}/collections/{1}",
}
_PARTS = ("([^/:@]+)", "([^/:@]+)", "([^/]+)")
_HINT = (
    "Write org, org/repo, org/repo:branch, org/repo@lock, org/collections/name, or / for the whole service."
)


def scope_path(text: str) -> str:
    """Of a short name, or of a path. Raises BadInput unless something could ever be there."""
    path = text if text.startswith("/") else _translated(text, _FORMS)
    if path and PATH.fullmatch(path):
        with suppress(BadId):
            return _checked(path)
    raise BadInput(f"{text[:300]!r} is not the name of a scope", hint=_HINT)


def scope_name(path: str) -> str:
    return _translated(path, {long: short for short, long in _FORMS.items()}) or path


def scope_type(path: str) -> str:
    return "Cluster" if path == SERVICE else type_at(path)


def is_within(path: str, scope: str) -> bool:
    return scope in scopes_of(path)


def _translated(text: str, forms: dict[str, str]) -> str | None:
    for source, target in forms.items():
        if found := re.fullmatch(source.format(*_PARTS), text):
            return target.format(*found.groups())
    return None


def _checked(path: str) -> str:
    if path.startswith(Group.CONTAINER):
        return Group.CONTAINER + group_segment(check_group_id(unquote(path.removeprefix(Group.CONTAINER))))
    for part in scopes_of(path)[1:]:
        (check_lock_id if type_at(part) == "Lock" else check_id)(part.rpartition("/")[2])
    return path
