"""A running service, with each case's model loaded as the case wants it."""

import json
import re
from dataclasses import replace
from typing import Any

import pyoxigraph as ox
from requests import Response

from tests.conformance.generated import answers
from tests.conformance.generated.answers import Answer, Term
from tests.conformance.generated.cases import Case
from tests.conformance.generated.models import Model, model, turtle
from tests.support.client import Client, RepoClient, expect

SETTINGS = {"MMS_SWEEP_INTERVAL": 86_400, "MMS_LOG_LEVEL": "warning"}
"""The background jobs would fold each overlay into its base."""

_N_TRIPLES = "application/n-triples"
_ACCEPT = f"application/sparql-results+json, {_N_TRIPLES}"
# Adding or removing so many rows makes a commit load its model as a new base.
_BALLAST = tuple(f":ballast :weighs {number}" for number in range(1100))


class Service:
    def __init__(self, url: str) -> None:
        self._client = Client(url)
        self._unchanged: dict[int, RepoClient] = {}
        self._changing: dict[bool, RepoClient] = {}

    def answer(self, case: Case) -> Answer:
        if case.kind != "update":
            return _answer(self._repo(case.model).query(case.text, accept=_ACCEPT))
        repo = self._changing_repo(case.model)
        reply = repo.update(case.text)
        if not reply.ok:
            return _answer(reply)
        left = _answer(expect(repo.get("/branches/master/graph", headers={"Accept": _N_TRIPLES}), 200))
        return replace(left, skipped=reply.headers.get("MMS-Skipped"))

    def _repo(self, data: Model) -> RepoClient:
        if data != model(data.number):
            return self._changing_repo(data)
        if data.number not in self._unchanged:
            self._unchanged[data.number] = self._new_repo(data)
        return self._unchanged[data.number]

    def _changing_repo(self, data: Model) -> RepoClient:
        """Apart from the others, since a change to one snapshot moves rows into its relatives' overlays."""
        # A repo that has once held an awkward literal may be read differently ever after.
        if data.is_awkward not in self._changing:
            self._changing[data.is_awkward] = self._new_repo(data)
        self._changing[data.is_awkward].load(turtle(data.rows))
        return self._changing[data.is_awkward]

    def _new_repo(self, data: Model) -> RepoClient:
        repo = self._client.new_repo()
        if data.is_layered:
            repo.load(turtle(_BALLAST))
            repo.load(turtle(tuple(row for row in data.rows[::2] if "_:" not in row)))
        repo.load(turtle(data.rows))
        return repo


def _answer(reply: Response) -> Answer:
    if not reply.ok:
        return Answer(refusal=f"{reply.status_code} {reply.json()['detail']}")
    # A relative IRI is resolved against the repo's, which has another name on each service.
    content = re.sub(rb"/repos/r[0-9a-f]{8}/", b"/repos/any/", reply.content)
    if reply.headers["Content-Type"].startswith(_N_TRIPLES):
        quads = ox.parse(content, ox.RdfFormat.N_TRIPLES, lenient=True)
        return answers.of_triples(map(_parsed_term, quad.triple) for quad in quads)
    body = json.loads(content)
    if "boolean" in body:
        return answers.of_truth(body["boolean"])
    rows = body["results"]["bindings"]
    return answers.of_rows({name: _json_term(term) for name, term in row.items()} for row in rows)


def _json_term(term: dict[str, str]) -> Term:
    if term["type"] == "literal":
        return answers.literal(term["value"], term.get("datatype"), term.get("xml:lang"))
    return Term("iri" if term["type"] == "uri" else "blank", term["value"])


def _parsed_term(term: Any) -> Term:
    if isinstance(term, ox.Literal):
        return answers.literal(term.value, term.datatype.value, term.language)
    return Term("iri" if isinstance(term, ox.NamedNode) else "blank", term.value)
