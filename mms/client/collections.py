"""Collections: branches, locks and scratches of any repos, read as one model."""

import re
from collections.abc import Iterable
from typing import Any, NoReturn
from urllib.parse import quote

from mms.client.transport import Transport, segment
from mms.client.versions import Version
from mms.errors import AlreadyExists, BadId, BadInput
from mms.model.revisions import has_steps
from mms.model.scopes import scope_name

_NAME = re.compile(r"([^/:@]+)/collections/([^/]+)")


def is_collection(name: str) -> bool:
    return _NAME.fullmatch(name) is not None


class Collection(Version):
    """It is queried and exported as a version is, but has no history and no prefixes."""

    def __init__(self, transport: Transport, name: str) -> None:
        if (found := _NAME.fullmatch(name)) is None:
            raise BadId(f"{name[:300]!r} is not the name of a collection", hint="Write org/collections/name.")
        org, id_ = found.groups()
        super().__init__(transport, f"{org}/collections", "collections", id_)
        self.name, self._path = name, f"/orgs/{segment(org)}/collections/{segment(id_)}"

    def __repr__(self) -> str:
        return f"<Collection {self.name}>"

    def members(self) -> list[str]:
        """As `org/repo:branch` or `org/repo@lock`. A scratch is given by its path."""
        found = self._transport.json("GET", self._path)
        root = found["iri"].rsplit("/", 4)[0]
        return [scope_name(iri.removeprefix(root)) for iri in found["collects"]]

    def choose(self, members: Iterable[Version], *, is_new: bool = False) -> None:
        """Create it, or replace its members and keep the rest. The caller must administer each."""
        body = "".join(f"<> mms:collects <{self._reference(member)}> .\n" for member in members)
        try:
            self._transport.send("PUT", self._path, body.encode(), headers={"If-None-Match": "*"})
        except AlreadyExists:
            if is_new:
                raise
            self._transport.send("PUT", f"{self._path}/members", body.encode())

    def delete(self) -> None:
        """With the grants on it. Its members stay."""
        self._transport.send("DELETE", self._path)

    def prefixes(self) -> dict[str, str]:
        return {}

    def _has_no_history(self, *_: Any, **__: Any) -> NoReturn:
        raise BadInput(f"{self.name} is a collection, which has no history", hint="Ask one of its members.")

    log = history = readable_history = blame = _has_no_history

    def _reference(self, member: Version) -> str:
        if isinstance(member, Collection) or has_steps(member.id) or type(member) is Version:
            raise BadInput(
                f"{member.repo} {member.id} is not a branch or a lock", hint="Lock a commit to collect it."
            )
        return quote("../../.." + member.path, safe="/:%")
