"""A running service, with each case's model loaded as the case wants it."""

import json
from dataclasses import dataclass, field, replace
from typing import Any

import pyoxigraph as ox
from requests import Response

from tests.conformance.generated import answers, versions
from tests.conformance.generated.answers import Answer, Term
from tests.conformance.generated.cases import Case, numbered
from tests.conformance.generated.models import Model, turtle
from tests.support.client import PREFIXES, Client, RepoClient, expect

SETTINGS = {"MMS_SWEEP_INTERVAL": 86_400, "MMS_LOG_LEVEL": "warning"}
"""The background jobs would fold each overlay into its base."""

_N_TRIPLES = "application/n-triples"
_N_QUADS = "application/n-quads"
_ACCEPT = f"application/sparql-results+json, {_N_TRIPLES}"
# Adding or removing so many rows makes a commit load its model as a new base.
_BALLAST = tuple(f":ballast :weighs {number}" for number in range(1100))


@dataclass(frozen=True)
class _Loaded:
    repo: RepoClient
    commits: dict[str, str] = field(default_factory=dict)
    """The ids, by the names that cases have for them."""

    def sent(self, text: str) -> str:
        for name, commit in self.commits.items():
            text = text.replace(f"{versions.REPO}commits/{name}", f"{versions.REPO}commits/{commit}")
        return text.replace(versions.REPO, f"{self.repo.iri}/")

    def received(self, reply: Response) -> str:
        """With the names of the case, since the repo and its commits have others on each service."""
        text = reply.content.decode().replace(f"{self.repo.iri}/", versions.REPO)
        for name, commit in self.commits.items():
            text = text.replace(commit, name)
        return text


class Service:
    def __init__(self, url: str) -> None:
        self._client = Client(url)
        self._unchanged: dict[Model, _Loaded] = {}
        self._changing: dict[tuple[bool, ...], _Loaded] = {}

    def answer(self, case: Case) -> Answer:
        loaded = self._changing_repo(case.model) if case.is_update else self._repo(case.model)
        text = loaded.sent(case.text)
        reply = loaded.repo.update(text) if case.is_update else loaded.repo.query(text, accept=_ACCEPT)
        if not reply.ok:
            return Answer(refusal=f"{reply.status_code} {json.loads(loaded.received(reply))['detail']}")
        if not case.is_update:
            return _answer(loaded.received(reply), reply.headers["Content-Type"])
        path, accepted = ("dataset", _N_QUADS) if case.model.is_dataset else ("graph", _N_TRIPLES)
        export = expect(loaded.repo.get(f"/branches/master/{path}", headers={"Accept": accepted}), 200)
        left = answers.of_quads(_statements(loaded.received(export)))
        return replace(left, skipped=reply.headers.get("MMS-Skipped"))

    def _repo(self, data: Model) -> _Loaded:
        if not data.is_dataset and data != numbered(data.number):
            return self._changing_repo(data)
        if data not in self._unchanged:
            self._unchanged[data] = self._new_repo(data)
        return self._unchanged[data]

    def _changing_repo(self, data: Model) -> _Loaded:
        """Apart from the others, since a change to one snapshot moves rows into its relatives' overlays."""
        # A repo that has once held an awkward literal may be read differently ever after.
        sort = data.is_awkward, data.is_dataset, data.is_dataset and data.is_layered
        if sort not in self._changing:
            self._changing[sort] = self._new_repo(data)
        _load(self._changing[sort].repo, data, data.latest)
        return self._changing[sort]

    def _new_repo(self, data: Model) -> _Loaded:
        repo = self._client.new_repo()
        if data.is_layered:
            repo.load(turtle(_BALLAST))
            _load(repo, data, data.base)
        if not data.is_dataset:
            _load(repo, data, data.rows)
            return _Loaded(repo)
        old = _load(repo, data, data.earlier)
        repo.branch("old", repo.lock("old", old))
        return _Loaded(repo, {"old": old, "new": _load(repo, data, data.latest)})


def _load(repo: RepoClient, data: Model, rows: tuple[str, ...]) -> str:
    """The commit that has just these rows."""
    path, media_type = ("dataset", "application/trig") if data.is_dataset else ("graph", "text/turtle")
    reply = repo.put(
        f"/branches/master/{path}", PREFIXES + turtle(rows), headers={"Content-Type": media_type}
    )
    return expect(reply, 200).headers["MMS-Commit"]


def _answer(text: str, media_type: str) -> Answer:
    if media_type.startswith(_N_TRIPLES):
        return answers.of_triples(_statements(text))
    body = json.loads(text)
    if "boolean" in body:
        return answers.of_truth(body["boolean"])
    rows = body["results"]["bindings"]
    return answers.of_rows({name: _json_term(term) for name, term in row.items()} for row in rows)


def _statements(text: str) -> list[list[Term]]:
    quads = ox.parse(text, ox.RdfFormat.N_QUADS, lenient=True)
    return [[_parsed_term(term) for term in quad if not isinstance(term, ox.DefaultGraph)] for quad in quads]


def _json_term(term: dict[str, Any]) -> Term:
    if term["type"] == "triple":
        return answers.triple_term(
            _json_term(term["value"][part]) for part in ("subject", "predicate", "object")
        )
    if term["type"] == "literal":
        return answers.literal(term["value"], term.get("datatype"), term.get("xml:lang"), term.get("its:dir"))
    return Term("iri" if term["type"] == "uri" else "blank", term["value"])


def _parsed_term(term: Any) -> Term:
    if isinstance(term, ox.Triple):
        return answers.triple_term(map(_parsed_term, term))
    if isinstance(term, ox.Literal):
        return answers.literal(term.value, term.datatype.value, term.language, term.direction)
    return Term("iri" if isinstance(term, ox.NamedNode) else "blank", term.value)
