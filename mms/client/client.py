"""A connection to one service."""

import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import IO, Any, Self

from mms.client.access import Access
from mms.client.collections import Collection, is_collection
from mms.client.naming import repo_path
from mms.client.repo import Repo
from mms.client.transport import Transport, segment
from mms.client.versions import Version
from mms.errors import AlreadyExists, Forbidden
from mms.model.revisions import split_steps
from mms.model.times import Duration, seconds_in

DEFAULT_URL = "http://127.0.0.1:8080"


def connect(url: str | None = None, token: str | None = None, *, timeout: Duration | None = 3600) -> "Client":
    """By default to MMS_URL, which alone gets MMS_TOKEN. `timeout` is the longest silence."""
    usual = os.environ.get("MMS_URL") or DEFAULT_URL
    if token is None and (url or usual).rstrip("/") == usual.rstrip("/"):
        token = os.environ.get("MMS_TOKEN")
    return Client(Transport(url or usual, token, None if timeout is None else seconds_in(timeout, "timeout")))


class Client:
    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self.access = Access(transport)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """A folder that `mms.open` gave is then free for others."""
        self.transport.close()

    def repo(self, name: str) -> Repo:
        """By `org/repo`. Nothing is sent until it is used."""
        return Repo(self.transport, name)

    def version(self, target: str) -> Version:
        """`org/repo` for its master, `org/repo:branch`, or `org/repo@lock-or-commit`. Steps may follow.

        `org/collections/name` gives a collection.
        """
        if is_collection(target):
            return self.collection(target)
        start, steps = split_steps(target)
        name, mark, id_ = (*re.split("([:@])", start, maxsplit=1), ":", "master")[:3]
        repo = self.repo(name)
        if mark == ":" and not steps:
            return repo.branch(id_)
        return repo.version(f"branches/{id_}{steps}" if mark == ":" else id_ + steps)

    def repos(self, *, archived: bool = False) -> list[dict[str, Any]]:
        """Those that the caller may read, each with its `org` and `id`."""
        return list(self.transport.json("GET", "/repos", archived=archived))

    def create_repo(self, name: str, title: str | None = None) -> Repo:
        """With its org, if that is missing."""
        repo = self.repo(name)
        with suppress(AlreadyExists, Forbidden):
            self.create_org(name.partition("/")[0])
        self._create(repo_path(name), title)
        return repo

    def orgs(self) -> list[dict[str, Any]]:
        """Those that the caller may read, each with its `id`."""
        return list(self.transport.json("GET", "/orgs"))

    def create_org(self, name: str, title: str | None = None) -> None:
        self._create(f"/orgs/{segment(name)}", title)

    def delete_org(self, name: str) -> None:
        """It must have no repos or collections."""
        self.transport.send("DELETE", f"/orgs/{segment(name)}")

    def collection(self, name: str) -> Collection:
        """By `org/collections/name`. Nothing is sent until it is used."""
        return Collection(self.transport, name)

    def collections(self) -> list[Collection]:
        """Those that the caller may read."""
        found = self.transport.json("GET", "/rights")["collections"]
        return [self.collection(name) for name, abilities in found.items() if "read" in abilities]

    def create_collection(
        self, name: str, members: Iterable[Version | str], *, replace: bool = False
    ) -> Collection:
        """Of branches and locks, which the caller must administer. Its readers need no rights on them."""
        chosen = [self.version(member) if isinstance(member, str) else member for member in members]
        (made := self.collection(name)).choose(chosen, is_new=not replace)
        return made

    def register_key(self, public_key: str) -> dict[str, Any]:
        return dict(self.transport.json("POST", "/keys", {"public_key": public_key}))

    def backup(self, file: IO[bytes]) -> None:
        self.transport.download(self.transport.send("GET", "/backup", stream=True), file)

    def restore(self, file: IO[bytes]) -> list[str]:
        """Returns the names of the repos."""
        return list(self.transport.send("POST", "/restore", file).json()["repos"])

    def _create(self, path: str, title: str | None) -> None:
        body = f"<> dct:title {json.dumps(title, ensure_ascii=False)} ." if title else ""
        self.transport.send("PUT", path, body.encode(), headers={"If-None-Match": "*"})
