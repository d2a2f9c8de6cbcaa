"""Branches: the versions that can be written."""

import json
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import IO, TYPE_CHECKING, Any, Literal, TypeAlias

import requests

from mms.client.declarations import prepared
from mms.client.naming import located
from mms.client.transport import segment
from mms.client.uploads import has_several_graphs, upload_of
from mms.client.values import Commit, Diff, Outcome, ReadableDiff
from mms.client.versions import Parameters, Revision, Version, check_one_place, graph_parameter, revision
from mms.errors import BadInput, BadRdf, NotFound, SkippedTriplesWarning
from mms.model.times import Duration, seconds_in

if TYPE_CHECKING:
    import rdflib

    from mms.client.local_contexts import ContextFile

Prefer: TypeAlias = Literal["ours", "theirs", "both"] | None
DryRun: TypeAlias = bool | Literal["readable"]

RDF_PATCH = "application/rdf-patch"


class Branch(Version):
    """`base` names the version that a change was made against, and `if_match` the head that it requires.

    With `dry_run`, a write makes every check and counts what it would change, but commits nothing. With
    `dry_run="readable"`, its outcome also has the readable diff.
    """

    def update(
        self,
        update: str,
        parameters: Parameters = None,
        *,
        message: str = "",
        base: "Revision | None" = None,
        prefer: Prefer = None,
        if_match: str | None = None,
        dry_run: DryRun = False,
    ) -> Outcome:
        """The update may use the prefixes of the branch, or of `base`, and its own win.

        Warns with SkippedTriplesWarning if an expression failed, so that a triple was not inserted.
        """
        with prepared(update, parameters, lambda: self._written_against(base).prefixes()) as body:
            outcome = self._write(
                "POST", "update", body, "application/sparql-update", message, base, prefer, if_match, dry_run
            )
        if outcome.skipped:
            warnings.warn(SkippedTriplesWarning(outcome.skipped, bool(dry_run)), stacklevel=2)
        return outcome

    def commit(
        self,
        model: "rdflib.Graph | os.PathLike[str] | IO[bytes] | bytes",
        *,
        message: str = "",
        add: bool = False,
        media_type: str | None = None,
        base: "Revision | None" = None,
        prefer: Prefer = None,
        if_match: str | None = None,
        dry_run: DryRun = False,
        graph: str | None = None,
        dataset: bool | None = None,
        contexts: "Mapping[str, ContextFile] | None" = None,
    ) -> Outcome:
        """Replace a graph, or the whole dataset, or `add` to it. A file's content tells its format.

        One graph goes to the default graph, or to the named `graph`. A Dataset, a file of several graphs, and
        anything with `dataset=True`, is the whole dataset. `contexts` has a file for the URL of each JSON-LD
        context that the model refers to.
        """
        check_one_place(graph, dataset)
        if graph is not None and hasattr(model, "graphs"):
            raise BadInput("a Dataset does not go into one graph", hint="Give one of its graphs.")
        method = "POST" if add else "PUT"
        with upload_of(model, media_type, dataset if graph is None else False, contexts) as upload:

            def send(route: str) -> Outcome:
                body, type_ = upload.body, upload.media_type
                return self._write(
                    method, route, body, type_, message, base, prefer, if_match, dry_run, graph
                )

            if upload.is_dataset is not None:
                return send("dataset" if upload.is_dataset else "graph")
            # Asking the service spares every file of one graph a second parse.
            start = 0 if isinstance(upload.body, bytes) else upload.body.tell()
            try:
                return send("graph")
            except BadRdf as refusal:
                if not has_several_graphs(refusal):
                    raise
            if not isinstance(upload.body, bytes):
                upload.body.seek(start)
            return send("dataset")

    def apply(
        self,
        patch: Diff | bytes,
        *,
        message: str = "",
        base: "Revision | None" = None,
        prefer: Prefer = None,
        dry_run: DryRun = False,
    ) -> Outcome:
        """Commit a diff, or RDF Patch."""
        if isinstance(patch, Diff):
            rows = (
                f"{sign} {line}\n"
                for sign, lines in (("D", patch.removed), ("A", patch.added))
                for line in lines
            )
            patch = "".join(rows).encode()
        return self._write("POST", "update", patch, RDF_PATCH, message, base, prefer, None, dry_run)

    def merge(
        self,
        source: Revision,
        *,
        message: str = "",
        prefer: Prefer = None,
        resolutions: Mapping[str, str] | None = None,
        dry_run: DryRun = False,
    ) -> Outcome:
        """Raises MergeConflict, whose `conflicts` have the ids that `resolutions` maps to a side."""
        return self._carry("merge", {"from": revision(source)}, message, prefer, resolutions, dry_run)

    def revert(
        self,
        commit: Revision,
        *,
        message: str = "",
        prefer: Prefer = None,
        resolutions: Mapping[str, str] | None = None,
        dry_run: DryRun = False,
    ) -> Outcome:
        return self._carry("revert", {"commit": revision(commit)}, message, prefer, resolutions, dry_run)

    def cherry_pick(
        self,
        commit: Revision,
        *,
        message: str = "",
        prefer: Prefer = None,
        resolutions: Mapping[str, str] | None = None,
        dry_run: DryRun = False,
    ) -> Outcome:
        return self._carry("cherry-pick", {"commit": revision(commit)}, message, prefer, resolutions, dry_run)

    def search(self, words: str, *, limit: int | None = None) -> list[dict[str, Any]]:
        """`{subject, score, snippet}` for each hit."""
        return list(self._transport.json("GET", f"{self._path}/search", q=words, limit=limit)["hits"])

    def watch(self, *, timeout: Duration | None = None) -> Iterator[Commit]:
        """Each new head from this call on. It ends once there has been none for `timeout`."""
        silence = None if timeout is None else seconds_in(timeout, "timeout")
        address = f"{self.repo}:{self.id}"
        self.head()
        t = self._transport.json("GET", f"/nameservice/{self.repo}:{segment(self.id)}/head")["v"]

        def heads(t: int) -> Iterator[Commit]:
            left = silence
            while left is None or left > 0:
                wait = 30 if left is None else min(left, 30)
                body = json.dumps({"subscriptions": {address: {"commit_t": t}}}).encode()
                reply = self._transport.send(
                    "POST", "/nameservice/watch", body, params={"timeout": wait}, is_read=True
                )
                if record := reply.json()["changes"].get(address):
                    t, left = record["commit_t"], silence
                    yield self._commit(record["commit"]["id"])
                elif left is not None:
                    left -= wait

        return heads(t)

    def protect(self, is_protected: bool = True) -> None:
        self._transport.send("PUT" if is_protected else "DELETE", f"{self._path}/protection")

    def set_shapes(self, shapes: bytes | None) -> None:
        """A SHACL file that every later commit must meet, or None for no more checks."""
        self._transport.send("DELETE" if shapes is None else "PUT", f"{self._path}/shapes", shapes)

    def delete(self) -> None:
        self._transport.send("DELETE", self._path)

    def _commit(self, id_: str) -> Commit:
        """One of its own. Whoever may read only this branch finds it in the log."""
        try:
            return Commit.of(self._transport.json("GET", f"{self._repo_path}/commits/{id_}"))
        except NotFound:
            if found := next((commit for commit in self.log() if commit.id == id_), None):
                return found
            raise

    def _written_against(self, base: "Revision | None") -> Version:
        if not base:
            return self
        return Version(
            self._transport, self.repo, *located(self._transport, self.repo, revision(base), self.id)
        )

    def _write(
        self,
        method: str,
        route: str,
        body: bytes | IO[bytes],
        media_type: str | None,
        message: str,
        base: "Revision | None",
        prefer: Prefer,
        if_match: str | None,
        dry_run: DryRun,
        graph: str | None = None,
    ) -> Outcome:
        params = {"message": message or None, "base": base and revision(base), "prefer": prefer}
        params |= {"graph": graph_parameter(graph), **_trying(dry_run)}
        headers = {"Content-Type": media_type, "If-Match": if_match}
        reply = self._transport.send(method, f"{self._path}/{route}", body, params=params, headers=headers)
        is_change = any(int(reply.headers[name]) for name in ("MMS-Added", "MMS-Removed"))
        outcome = outcome_of(reply, "commit" if is_change else "unchanged")
        return _previewed(outcome, reply.json()) if dry_run == "readable" else outcome

    def _carry(
        self,
        route: str,
        params: dict[str, Any],
        message: str,
        prefer: Prefer,
        resolutions: Mapping[str, str] | None,
        dry_run: DryRun,
    ) -> Outcome:
        params |= {"message": message or None, "prefer": prefer, **_trying(dry_run)}
        fields = self._transport.json(
            "POST", f"{self._path}/{route}", {"resolutions": dict(resolutions or {})}, **params
        )
        return _previewed(
            Outcome(fields["result"], fields["commit"], fields["added"], fields["removed"]), fields
        )


def _trying(dry_run: DryRun) -> dict[str, str | None]:
    return {"dry_run": "true" if dry_run else None, "readable": "json" if dry_run == "readable" else None}


def _previewed(outcome: Outcome, fields: dict[str, Any]) -> Outcome:
    """An older service gives no readable diff, and the counts are worth having without it."""
    return replace(outcome, readable=ReadableDiff(fields["readable"])) if "readable" in fields else outcome


def outcome_of(reply: requests.Response, result: str) -> Outcome:
    added, removed = (int(reply.headers[name]) for name in ("MMS-Added", "MMS-Removed"))
    return Outcome(
        result, reply.headers["MMS-Commit"], added, removed, int(reply.headers.get("MMS-Skipped", 0))
    )
