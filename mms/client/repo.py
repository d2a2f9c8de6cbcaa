"""A repo: its branches, locks and commits."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, Any

from mms.batching import batches
from mms.client.branches import RDF_PATCH, Branch, Prefer, outcome_of
from mms.client.naming import located, repo_path
from mms.client.transport import Transport, segment
from mms.client.values import Commit, Diff, Outcome, ReadableDiff
from mms.client.versions import Lock, Revision, Version, revision
from mms.errors import BadId, NotFound
from mms.model.ids import IMPLICIT_LOCK
from mms.model.revisions import has_steps
from mms.model.times import Duration, seconds_in

_IDS_AT_ONCE = 100


class Repo:
    def __init__(self, transport: Transport, name: str) -> None:
        if "/" not in name:
            raise BadId(f"{name!r} is not the name of a repo", hint="Write org/repo.")
        self.name = name
        self._transport, self._path = transport, repo_path(name)

    def __repr__(self) -> str:
        return f"<Repo {self.name}>"

    def branch(self, id_: str = "master") -> Branch:
        """Nothing is sent until it is used."""
        return Branch(self._transport, self.name, "branches", id_)

    def version(self, name: Revision) -> Version:
        """A branch, a lock, or any commit, also as `master~2` or `master@{2026-03-01}`.

        A commit is made readable on demand.
        """
        container, id_ = located(self._transport, self.name, revision(name))
        is_commit = has_steps(id_) or (id_.startswith(IMPLICIT_LOCK) and IMPLICIT_LOCK not in revision(name))
        kind = Version if is_commit else Branch if container == "branches" else Lock
        return kind(self._transport, self.name, container, id_)

    def branches(self) -> list[dict[str, Any]]:
        """Each with its `id` and `commit`."""
        return list(self._json("GET", "/branches"))

    def locks(self, namespace: str | None = None) -> list[dict[str, Any]]:
        """Each with its `id`, `commit` and `expires_at`."""
        return list(self._json("GET", "/locks", namespace=namespace))

    def create_branch(self, id_: str, at: Revision = "branches/master") -> Branch:
        self._create(f"/branches/{segment(id_)}", at)
        return self.branch(id_)

    def create_lock(self, id_: str, at: Revision = "branches/master", *, ttl: Duration | None = None) -> Lock:
        """`ttl` is seconds, a timedelta, or text such as `1h30m`."""
        self._create(f"/locks/{segment(id_)}", at, ttl=None if ttl is None else seconds_in(ttl, "ttl"))
        return Lock(self._transport, self.name, "locks", id_)

    @contextmanager
    def lock(
        self, namespace: str, at: Revision = "branches/master", *, ttl: Duration | None = 86_400
    ) -> Iterator[Lock]:
        """Hold a version for the block, under a new name. `ttl` frees it if this process dies."""
        held = self.create_lock(f"{namespace}:{secrets.token_hex(6)}", at, ttl=ttl)
        try:
            yield held
        finally:
            with suppress(NotFound):
                held.release()

    def release_lock(self, id_: str) -> str:
        self._json("DELETE", f"/locks/{segment(id_)}")
        return id_

    def release_locks(self, namespace: str) -> list[str]:
        return [lock["id"] for lock in self._json("DELETE", "/locks", namespace=namespace)]

    def commit(self, id_: str) -> Commit:
        """By its id, or a prefix of it, or by a name with steps such as `master~2`."""
        if has_steps(id_):
            return self.version(id_).head()
        return Commit.of(self._json("GET", f"/commits/{segment(id_)}"))

    def diff(self, start: Revision, end: Revision) -> Diff:
        return Diff(**self._json("GET", "/diff", **{"from": revision(start), "to": revision(end)}))

    def readable_diff(self, start: Revision, end: Revision, *, limit: int | None = None) -> ReadableDiff:
        """`limit` is the most changes to list."""
        ends = {"from": revision(start), "to": revision(end)}
        return ReadableDiff.of(self._json("GET", "/diff", readable="json", limit=limit, **ends))

    def patch(self, start: Revision, end: Revision, file: IO[bytes]) -> None:
        """Write a diff as RDF Patch."""
        self._download("/diff", RDF_PATCH, file, {"from": revision(start), "to": revision(end)})

    def prefixes(self) -> dict[str, str]:
        """Of all branches, and master's where they disagree. A version has its own."""
        return dict(self._json("GET", "/namespaces")["prefixes"])

    def signatures(self, commit: str) -> list[dict[str, Any]]:
        return list(self._json("GET", f"/commits/{segment(commit)}/signatures"))

    def add_signature(self, commit: str, signature: str) -> dict[str, Any]:
        """One in base64 over the commit's hash, by a key that the user has registered."""
        return dict(self._json("POST", f"/commits/{segment(commit)}/signatures", {"signature": signature}))

    def verify(self) -> list[dict[str, Any]]:
        """The problems that were found."""
        return list(self._json("GET", "/verify")["problems"])

    def rebuild(self) -> None:
        self._json("POST", "/rebuild")

    def archive(self, is_archived: bool = True) -> None:
        self._json("PUT" if is_archived else "DELETE", "/archive")

    def delete(self) -> None:
        self._json("DELETE", "")

    def known(self, ids: Sequence[str]) -> dict[str, str]:
        """The hashes of those of the commits that it has."""
        answers = (self._json("GET", "/known", ids=",".join(batch)) for batch in batches(ids, _IDS_AT_ONCE))
        return {id_: hash_ for answer in answers for id_, hash_ in answer.items()}

    def export_pack(
        self, branch: str, file: IO[bytes], *, have: Sequence[str] = (), onto: str | None = None
    ) -> None:
        """Without `have` and their ancestors. Raises Diverged unless the head descends from `onto`."""
        self._download(
            f"/branches/{segment(branch)}/pack", "*/*", file, {"have": ",".join(have), "onto": onto}
        )

    def import_pack(
        self, branch: str, file: IO[bytes], *, merge: bool = False, prefer: Prefer = None, message: str = ""
    ) -> tuple[Outcome, int]:
        """Also returns how many commits were new."""
        params = {"merge": merge, "prefer": prefer, "message": message or None}
        reply = self._transport.send(
            "POST", f"{self._path}/branches/{segment(branch)}/pack", file, params=params
        )
        return outcome_of(reply, reply.json()["result"]), reply.json()["commits"]

    def _create(self, path: str, at: Revision, **params: Any) -> None:
        version = self.version(at)
        body = f"<> mms:ref <../{version.container}/{segment(version.id)}> ."
        self._transport.send("PUT", self._path + path, body.encode(), params=params)

    def _download(self, path: str, accept: str, file: IO[bytes], params: dict[str, Any]) -> None:
        reply = self._transport.send(
            "GET", self._path + path, params=params, headers={"Accept": accept}, stream=True
        )
        self._transport.download(reply, file)

    def _json(self, method: str, path: str, value: Any = None, **params: Any) -> Any:
        return self._transport.json(method, self._path + path, value, **params)
