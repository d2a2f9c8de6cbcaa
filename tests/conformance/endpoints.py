"""The service and the bare stores behind one interface, so that their answers can be compared."""

import pyoxigraph as ox
import requests

from tests.conformance.manifests import Rejected
from tests.support.client import expect, triples

ACCEPT = "application/sparql-results+json, application/n-triples"


class Refused(Exception):
    """Valid SPARQL that the service does not allow."""


class ThroughService:
    def __init__(self, repo):
        self._repo, self._data, self._locks = repo, None, {}

    def reset(self, data):
        if data != self._data:
            self._head = self._repo.load(data, media_type="application/n-triples").headers["MMS-Commit"]
            self._data = data

    def update(self, text):
        self._data = None
        self._head = _checked(self._repo.post("/branches/master/update", text)).headers["MMS-Commit"]

    def answers(self, text):
        """From the branch, and from a lock on its head."""
        if self._head not in self._locks:
            expect(self._repo.delete("/locks?namespace=test"), 200)
            self._locks = {self._head: self._repo.lock(f"test:{self._head}", self._head)}
        paths = (f"/{version}/query" for version in ("branches/master", self._locks[self._head]))
        replies = [_checked(self._repo.post(path, text, headers={"Accept": ACCEPT})) for path in paths]
        return [(reply.headers["Content-Type"], reply.content) for reply in replies]

    def graph(self):
        return self._repo.graph()


def _checked(reply):
    if reply.status_code in (400, 403):
        body = reply.json()
        raise (Refused if body["code"].endswith("not-allowed") else Rejected)(body["detail"])
    return expect(reply, 200, 201)


class BareOxigraph:
    def reset(self, data):
        self._store = ox.Store()
        self._store.load(data, ox.RdfFormat.N_TRIPLES)

    def update(self, text):
        try:
            self._store.update(text)
        except SyntaxError as error:
            raise Rejected from error

    def answers(self, text):
        try:
            results = self._store.query(text)
        except (SyntaxError, RuntimeError) as error:
            raise Rejected from error
        syntax = (
            ox.RdfFormat.N_TRIPLES if isinstance(results, ox.QueryTriples) else ox.QueryResultsFormat.JSON
        )
        return [(syntax.media_type, results.serialize(format=syntax))]

    def graph(self):
        return {str(quad.triple) for quad in self._store}


class BareFuseki:
    """Uses the default graph, which the service leaves alone."""

    def __init__(self, url):
        self._url = url

    def reset(self, data):
        self.update(f"CLEAR DEFAULT ; INSERT DATA {{ {data} }}")

    def update(self, text):
        self._post("update", text)

    def answers(self, text):
        reply = self._post("query", text)
        return [(reply.headers["Content-Type"], reply.content)]

    def graph(self):
        return triples(self.answers("CONSTRUCT WHERE { ?s ?p ?o }")[0][1].decode(), ox.RdfFormat.N_TRIPLES)

    def _post(self, name, text):
        reply = requests.post(self._url, {name: text}, headers={"Accept": ACCEPT}, timeout=60)
        if reply.status_code == 400:
            raise Rejected(reply.text)
        return expect(reply, 200, 204)
