"""Versions of a model: each can be read, and a branch can be written."""

import io
import json
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from datetime import date, datetime
from itertools import chain, islice
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Literal, TypeAlias

import requests

from mms.client.query_values import binding
from mms.client.transport import Transport, segment
from mms.client.values import Commit, Diff, Outcome, Rows
from mms.errors import BadInput, SkippedTriplesWarning

if TYPE_CHECKING:
    import rdflib
    import SPARQLWrapper

Parameters: TypeAlias = Mapping[str, Any] | None
Prefer: TypeAlias = Literal["ours", "theirs", "both"] | None
Revision: TypeAlias = "Version | Commit | Outcome | str"

N_TRIPLES = "application/n-triples"
RDF_PATCH = "application/rdf-patch"

_RESULTS = "application/sparql-results+json"
_LOG_PAGE = 200


def revision(value: Revision) -> str:
    """As the service's routes take it."""
    if isinstance(value, Version):
        return f"{value.container}/{value.id}"
    return (
        value
        if isinstance(value, str)
        else f"commits/{value.id if isinstance(value, Commit) else value.commit}"
    )


class Version:
    def __init__(self, transport: Transport, repo: str, container: str, id_: str) -> None:
        """`repo` is `org/repo`."""
        org, _, name = repo.partition("/")
        self.repo, self.container, self.id = repo, container, id_
        self._transport = transport
        self._repo_path = f"/orgs/{segment(org)}/repos/{segment(name)}"
        self._path = f"{self._repo_path}/{container}/{segment(id_)}"

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.repo} {self.id}>"

    @property
    def url(self) -> str:
        return self._transport.url + self._path

    def head(self) -> Commit:
        """The commit that it stands for now."""
        return next(self.log(limit=1))

    def prefixes(self) -> dict[str, str]:
        """Those that its files and updates have declared. Other versions may have others."""
        return dict(self._transport.json("GET", f"{self._path}/namespaces")["prefixes"])

    def select(self, query: str, parameters: Parameters = None) -> Rows:
        """`parameters` gives values to variables, by name. Those variables cannot also be selected."""
        reply = self.query(query, parameters, accept=_RESULTS)
        return Rows(_results(reply, "results", "SELECT"), reply.headers.get("MMS-Commit"))

    def ask(self, query: str, parameters: Parameters = None) -> bool:
        return bool(_results(self.query(query, parameters, accept=_RESULTS), "boolean", "ASK")["boolean"])

    def construct(self, query: str, parameters: Parameters = None) -> "rdflib.Graph":
        """Also for DESCRIBE."""
        reply = self.query(query, parameters, accept=N_TRIPLES)
        if N_TRIPLES not in reply.headers["Content-Type"]:
            raise BadInput("the query is no CONSTRUCT or DESCRIBE", hint="Use select or ask.")
        return _graph(reply.content, self.prefixes())

    def query(
        self, query: str, parameters: Parameters = None, *, accept: str = "*/*", stream: bool = False
    ) -> requests.Response:
        """The answer as it comes."""
        headers = {"Content-Type": "application/sparql-query", "Accept": accept}
        with binding(query, parameters) as text:
            body = text.encode(errors="surrogateescape")
            return self._transport.send(
                "POST", f"{self._path}/query", body, headers=headers, is_read=True, stream=stream
            )

    def graph(self) -> "rdflib.Graph":
        """The whole model, with each term as it was written."""
        self.export(file := io.BytesIO(), N_TRIPLES)
        return _graph(file.getvalue(), self.prefixes())

    def export(self, file: IO[bytes], media_type: str = "text/turtle") -> str:
        """Returns the id of the commit that was written."""
        reply = self._transport.send(
            "GET", f"{self._path}/graph", headers={"Accept": media_type}, stream=True
        )
        self._transport.download(reply, file)
        return reply.headers["MMS-Commit"]

    def sparql_wrapper(self) -> "SPARQLWrapper.SPARQLWrapper":
        from SPARQLWrapper import JSON, POST, SPARQLWrapper

        wrapper = SPARQLWrapper(f"{self.url}/query", f"{self.url}/update", returnFormat=JSON)
        wrapper.setMethod(POST)
        if token := self._transport.token:
            wrapper.addCustomHttpHeader("Authorization", f"Bearer {token}")
        return wrapper

    def log(
        self,
        *,
        limit: int | None = None,
        since: date | datetime | str | None = None,
        until: date | datetime | str | None = None,
        author: str | None = None,
    ) -> Iterator[Commit]:
        """Newest first, fetched as they are needed."""
        times = {
            name: t.isoformat() if isinstance(t, date) else t
            for name, t in (("since", since), ("until", until))
        }
        pages = self._transport.pages(
            f"{self._path}/log", limit=min(limit or _LOG_PAGE, _LOG_PAGE), author=author, **times
        )
        return map(Commit.of, islice(chain.from_iterable(pages), limit))

    def history(self, subject: str) -> list[tuple[Commit, Diff]]:
        found = self._transport.json("GET", f"{self._path}/history", subject=subject)
        return [(Commit.of(fields), Diff(**fields["changes"])) for fields in found]

    def blame(self, subject: str) -> list[dict[str, str]]:
        """`{triple, commit, author, time, message}` for each of an element's triples."""
        return list(self._transport.json("GET", f"{self._path}/blame", subject=subject))


class Lock(Version):
    def release(self) -> None:
        self._transport.send("DELETE", self._path)


class Branch(Version):
    """`base` names the version that a change was made against, and `if_match` the head that it requires.

    With `dry_run`, a write makes every check and counts what it would change, but commits nothing.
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
        dry_run: bool = False,
    ) -> Outcome:
        """Warns with SkippedTriplesWarning if an expression failed, so that a triple was not inserted."""
        with binding(update, parameters) as text:
            body = text.encode(errors="surrogateescape")
            outcome = self._write(
                "POST", "update", body, "application/sparql-update", message, base, prefer, if_match, dry_run
            )
        if outcome.skipped:
            warnings.warn(SkippedTriplesWarning(outcome.skipped, dry_run), stacklevel=2)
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
        dry_run: bool = False,
    ) -> Outcome:
        """Replace the model by a graph or a file, or `add` to it. A file's content tells its format."""
        with ExitStack() as stack:
            body: Any = (
                stack.enter_context(Path(model).open("rb")) if isinstance(model, os.PathLike) else model
            )
            if isinstance(body, str):
                raise BadInput("a string could be a file's name or its text", hint="Give a Path, or bytes.")
            if hasattr(body, "serialize"):
                body, media_type = body.serialize(format="nt", encoding="utf-8"), N_TRIPLES
            return self._write(
                "POST" if add else "PUT", "graph", body, media_type, message, base, prefer, if_match, dry_run
            )

    def apply(
        self,
        patch: Diff | bytes,
        *,
        message: str = "",
        base: "Revision | None" = None,
        prefer: Prefer = None,
        dry_run: bool = False,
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
        dry_run: bool = False,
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
        dry_run: bool = False,
    ) -> Outcome:
        return self._carry("revert", {"commit": revision(commit)}, message, prefer, resolutions, dry_run)

    def cherry_pick(
        self,
        commit: Revision,
        *,
        message: str = "",
        prefer: Prefer = None,
        resolutions: Mapping[str, str] | None = None,
        dry_run: bool = False,
    ) -> Outcome:
        return self._carry("cherry-pick", {"commit": revision(commit)}, message, prefer, resolutions, dry_run)

    def search(self, words: str, *, limit: int | None = None) -> list[dict[str, Any]]:
        """`{subject, score, snippet}` for each hit."""
        return list(self._transport.json("GET", f"{self._path}/search", q=words, limit=limit)["hits"])

    def watch(self, *, timeout: float | None = None) -> Iterator[Commit]:
        """Each new head from this call on. It ends once there has been none for `timeout` seconds."""
        address = f"{self.repo}:{self.id}"
        self.head()
        t = self._transport.json("GET", f"/nameservice/{self.repo}:{segment(self.id)}/head")["v"]

        def heads(t: int) -> Iterator[Commit]:
            left = timeout
            while left is None or left > 0:
                wait = 30 if left is None else min(left, 30)
                body = json.dumps({"subscriptions": {address: {"commit_t": t}}}).encode()
                reply = self._transport.send(
                    "POST", "/nameservice/watch", body, params={"timeout": wait}, is_read=True
                )
                if record := reply.json()["changes"].get(address):
                    t, left = record["commit_t"], timeout
                    yield Commit.of(
                        self._transport.json("GET", f"{self._repo_path}/commits/{record['commit']['id']}")
                    )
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
        dry_run: bool,
    ) -> Outcome:
        params = {"message": message or None, "base": base and revision(base), "prefer": prefer}
        params["dry_run"] = "true" if dry_run else None
        headers = {"Content-Type": media_type, "If-Match": if_match}
        reply = self._transport.send(method, f"{self._path}/{route}", body, params=params, headers=headers)
        is_change = any(int(reply.headers[name]) for name in ("MMS-Added", "MMS-Removed"))
        return outcome_of(reply, "commit" if is_change else "unchanged")

    def _carry(
        self,
        route: str,
        params: dict[str, Any],
        message: str,
        prefer: Prefer,
        resolutions: Mapping[str, str] | None,
        dry_run: bool,
    ) -> Outcome:
        params |= {"message": message or None, "prefer": prefer, "dry_run": dry_run}
        fields = self._transport.json(
            "POST", f"{self._path}/{route}", {"resolutions": dict(resolutions or {})}, **params
        )
        return Outcome(fields["result"], fields["commit"], fields["added"], fields["removed"])


def outcome_of(reply: requests.Response, result: str) -> Outcome:
    added, removed = (int(reply.headers[name]) for name in ("MMS-Added", "MMS-Removed"))
    return Outcome(
        result, reply.headers["MMS-Commit"], added, removed, int(reply.headers.get("MMS-Skipped", 0))
    )


def _results(reply: requests.Response, member: str, form: str) -> dict[str, Any]:
    if _RESULTS not in reply.headers["Content-Type"] or member not in (results := reply.json()):
        raise BadInput(f"the query is no {form}", hint="Use select, ask or construct, as its form is.")
    return dict(results)


def _graph(ntriples: bytes, prefixes: Mapping[str, str]) -> "rdflib.Graph":
    from mms.rdf.rdflib_terms import graph_of

    graph = graph_of(line[:-2] for line in ntriples.decode().split("\n") if line)
    for name, namespace in prefixes.items():
        graph.bind(name, namespace, replace=True)
    return graph
