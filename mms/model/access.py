"""Groups, policies, and what Flexo's roles permit."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias
from urllib.parse import quote

from mms.model.rdf_mapping import IRI, MMS, OWN, TEXTS, stored
from mms.model.resources import Resource

Action: TypeAlias = Literal["Create", "Read", "Update", "Delete"]

ROLE = "https://mms.openmbee.org/rdf/objects/Role."
ANONYMOUS = "anon"

TYPES = {
    "orgs": "Org",
    "repos": "Repo",
    "collections": "Collection",
    "branches": "Branch",
    "locks": "Lock",
    "scratches": "Scratch",
    "artifacts": "Artifact",
    "commits": "Commit",
    "groups": "Group",
    "policies": "Policy",
}
"""Of a resource, by the container in its path."""

_IN_REPO = "Branch Lock Scratch Artifact"
_ALL = " ".join(TYPES.values())
_BELOW_ORG = f"Repo Collection {_IN_REPO} Commit"
_GRANTS = {
    "AdminCluster": {_ALL.replace(" Commit", ""): "CRUD", "Commit": "RU"},
    "WriteCluster": {_ALL: "R", "Org": "C"},
    "ReadCluster": {_ALL: "R"},
    "AdminOrg": {"Org": "RUD", f"Repo Collection {_IN_REPO}": "CRUD", "Commit": "RU"},
    "WriteOrg": {"Org": "RU", _BELOW_ORG: "R", "Repo Collection": "C"},
    "ReadOrg": {f"Org {_BELOW_ORG}": "R"},
    "AdminRepo": {"Repo": "RUD", _IN_REPO: "CRUD", "Commit": "RU"},
    "WriteRepo": {f"Repo {_IN_REPO} Commit": "RU"},
    "ReadRepo": {f"Repo {_IN_REPO} Commit": "R"},
    "AdminAccessControlAny": {"Group Policy": "CRUD"},
    "WriteAccessControlAny": {"Group Policy": "R"},
    "ReadAccessControlAny": {"Group Policy": "R"},
    **{
        f"{level}{type_}": {type_: actions}
        for type_ in f"Collection {_IN_REPO} Commit Group".split()
        for level, actions in (("Admin", "RUD"), ("Write", "RU"), ("Read", "R"))
    },
}
_PERMITTED = {
    ROLE + role: {
        (action, type_) for types, actions in grants.items() for type_ in types.split() for action in actions
    }
    for role, grants in _GRANTS.items()
}


class Caller(NamedTuple):
    user: str
    """An IRI."""
    groups: tuple[str, ...] = ()
    """Ids, as a token lists them."""


@dataclass(frozen=True, kw_only=True)
class Group(Resource):
    TYPE = MMS + "Group"
    CONTAINER = "/groups/"

    segment: str = stored(OWN + "segment")
    """The end of its IRI. That is the escaped id, except in groups that Flexo was seeded with."""

    @property
    def key(self) -> str:
        return self.segment

    @property
    def path(self) -> str:
        return self.CONTAINER + self.segment


@dataclass(frozen=True, kw_only=True)
class Policy(Resource):
    TYPE = MMS + "Policy"
    CONTAINER = "/policies/"

    subjects: tuple[str, ...] = stored(OWN + "subjects", TEXTS)
    scope: str = stored(MMS + "scope", IRI)
    roles: tuple[str, ...] = stored(OWN + "roles", TEXTS)

    def permits(self, action: Action, type_: str) -> bool:
        """A role that we do not know permits nothing."""
        return any((action[0], type_) in _PERMITTED.get(role, ()) for role in self.roles)

    def derived(self, base: str) -> Iterable[str]:
        yield from super().derived(base)
        yield from (f"<{MMS}subject> <{subject}>" for subject in self.subjects)
        yield from (f"<{MMS}role> <{role}>" for role in self.roles)


def group_segment(id_: str) -> str:
    return quote(id_, safe="")


def user_iri(root: str, name: str) -> str:
    """As in Flexo, letters and slashes stay. What an IRI cannot hold is escaped, and so is `%` itself."""
    safe = "/:@!$&'()*+,;="
    return f"{root}/users/" + "".join(
        c if c.isalpha() else quote(c, safe, errors="surrogatepass") for c in name
    )


def type_at(path: str) -> str:
    """The path of a resource, or of its container with a closing slash."""
    return TYPES[path.split("/")[-2]]


def scopes_of(path: str) -> list[str]:
    """The paths of the cluster, of everything else that contains the resource, and its own."""
    segments = path.split("/")
    return ["/", *("/".join(segments[:end]) for end in range(3, len(segments) + 1, 2))]
