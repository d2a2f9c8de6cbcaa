"""The records that say who may do what, and the paths that they are about."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import quote

from mms.model.rdf_mapping import IRI, MMS, OWN, TEXTS, TIME, Record, stored
from mms.model.resources import Resource
from mms.model.roles import Action, permits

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

    @property
    def is_ownership(self) -> bool:
        """Whether its subject got it by creating its scope."""
        return re.match(r"Auto\w+Owner\.", self.id) is not None

    def permits(self, action: Action, type_: str) -> bool:
        return any(permits(role, action, type_) for role in self.roles)

    def derived(self, base: str) -> Iterable[str]:
        yield from super().derived(base)
        yield from (f"<{MMS}subject> <{subject}>" for subject in self.subjects)
        yield from (f"<{MMS}role> <{role}>" for role in self.roles)


@dataclass(frozen=True, kw_only=True)
class Disowning(Record):
    """A user has lost the rights of a creator. What they made still names them, since that is history."""

    TYPE = OWN + "Disowning"
    CONTAINER = "/disownings/"

    user: str = stored(OWN + "disownedUser", IRI)
    place: str = stored(OWN + "disownedPlace")
    """The path of a repo, a ref or a scratch, or of a container of those, which ends in a slash."""
    until: int = stored(OWN + "disownedUntil", TIME)
    """What the user created there later is theirs."""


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
