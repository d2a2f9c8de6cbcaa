"""A connection to one service."""

import json
import os
import re
from contextlib import suppress
from typing import IO, Any, Self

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

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.transport.close()

    def repo(self, name: str) -> Repo:
        """By `org/repo`. Nothing is sent until it is used."""
        return Repo(self.transport, name)

    def version(self, target: str) -> Version:
        """`org/repo` for its master, `org/repo:branch`, or `org/repo@lock-or-commit`. Steps may follow."""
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
        repo, (org, _, id_) = self.repo(name), name.partition("/")
        only_new = {"If-None-Match": "*"}
        with suppress(AlreadyExists, Forbidden):
            self.transport.send("PUT", f"/orgs/{segment(org)}", headers=only_new)
        body = f"<> dct:title {json.dumps(title, ensure_ascii=False)} ." if title else ""
        self.transport.send(
            "PUT", f"/orgs/{segment(org)}/repos/{segment(id_)}", body.encode(), headers=only_new
        )
        return repo

    def register_key(self, public_key: str) -> dict[str, Any]:
        return dict(self.transport.json("POST", "/keys", {"public_key": public_key}))

    def backup(self, file: IO[bytes]) -> None:
        self.transport.download(self.transport.send("GET", "/backup", stream=True), file)

    def restore(self, file: IO[bytes]) -> list[str]:
        """Returns the names of the repos."""
        return list(self.transport.send("POST", "/restore", file).json()["repos"])
