"""How a route is declared: its path, what a caller needs for it, and what it takes."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias, TypeVar

from flask import Response
from werkzeug.routing import PathConverter

from mms.core.version_names import Version
from mms.model.access import TYPES, group_segment
from mms.model.revisions import split_steps

Need: TypeAlias = Literal[
    "Nothing", "List", "See", "Read", "Create", "Put", "Update", "Delete", "Grant", "ReadAny", "UpdateAny"
]
"""See is Read, but hides what exists by a 404. Put is Create or Update.

The last three ask for Delete, Read or Update anywhere at all. They are for routes whose operation has to find
out what the request is about, and then asks for the exact right.
"""

View: TypeAlias = Callable[..., Response]
V = TypeVar("V", bound=View)

JSON_BODY = ("application/json",)
FORM_BODY = ("application/x-www-form-urlencoded",)
CONDITIONS = "If-Match If-None-Match"

ORG = "/orgs/<org>"
REPO = f"{ORG}/repos/<repo>"
COLLECTION = f"{ORG}/collections/<collection>"
GROUP = "/groups/<text:group>"
POLICY = "/policies/<policy>"
BRANCH = f"{REPO}/branches/<branch>"
LOCK = f"{REPO}/locks/<lock>"
COMMIT = f"{REPO}/commits/<commit>"
SCRATCH = f"{REPO}/scratches/<scratch>"
ARTIFACT = f"{REPO}/artifacts/<artifact>"

VARIABLE = re.compile(r"<(?:path:|text:)?(\w+)>")

_CONTAINERS = {"branch": "branches", "lock": "locks", "commit": "commits", "scratch": "scratches"}


class TextConverter(PathConverter):
    """Unlike a path, it may begin with a slash, as the name of a group from Keycloak does."""

    regex = ".+?"
    part_isolating = False


@dataclass(frozen=True)
class Route:
    method: str
    rule: str
    need: Need
    target: str
    """The rule of the resource, or of the container with a closing slash, that the need is on."""
    view: View
    takes: tuple[str, ...]
    """Media types of the body."""
    parameters: tuple[str, ...]
    """Those that the view honours. It never sees a request with another that known_parameters lists."""
    is_read: bool
    """The need does not tell: a reader may add a key, and only an admin may get a backup."""

    @property
    def endpoint(self) -> str:
        return f"{self.method} {self.rule}"

    def target_path(self, arguments: Mapping[str, str]) -> str:
        def value(variable: re.Match[str]) -> str:
            return group_segment(arguments["group"]) if variable[1] == "group" else arguments[variable[1]]

        return VARIABLE.sub(value, self.target)


class Routes(list[Route]):
    def add(
        self,
        method: str,
        need: Need,
        *rules: str,
        on: str = "",
        takes: tuple[str, ...] = (),
        parameters: str = "",
        is_read: bool = False,
    ) -> Callable[[V], V]:
        """The need is on the last resource or container in each rule, unless `on` names another.

        A GET is always a read.
        """
        taken, is_read = tuple(parameters.split()), is_read or method == "GET"

        def register(view: V) -> V:
            for rule in rules:
                self.append(Route(method, rule, need, on or _target(rule), view, takes, taken, is_read))
            return view

        return register


def version_in(arguments: Mapping[str, str]) -> Version | None:
    """The one that the variables of a route's path name."""
    return next(
        (Version(_CONTAINERS[name], id_) for name, id_ in arguments.items() if name in _CONTAINERS), None
    )


def earlier_commit_in(arguments: Mapping[str, str]) -> Version | None:
    """That version, if it has steps, as `master~1` does."""
    version = version_in(arguments)
    return version if version and version.has_steps and version.container != "scratches" else None


def without_steps(arguments: Mapping[str, str]) -> dict[str, str]:
    return {name: split_steps(id_)[0] if name in _CONTAINERS else id_ for name, id_ in arguments.items()}


def container(rule: str) -> str:
    return rule.rpartition("/")[0]


def _target(rule: str) -> str:
    if rule.rpartition("/")[2] in TYPES:
        return f"{rule}/"
    return rule[: rule.rfind(">") + 1]
