"""The service, as the W3C's cases use it."""

from tests.conformance.manifests import Rejected
from tests.support.client import expect

ACCEPT = "application/sparql-results+json, application/n-triples"
N_QUADS = "application/n-quads"
DATASET = "/branches/master/dataset"


class Refused(Exception):
    """Valid SPARQL that the service does not allow."""


class ThroughService:
    def __init__(self, repo):
        self._repo, self._data, self._locks = repo, None, {}

    def reset(self, data):
        if data != self._data:
            reply = self._repo.put(DATASET, data, headers={"Content-Type": N_QUADS})
            self._head = expect(reply, 200).headers["MMS-Commit"]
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

    def dataset(self):
        text = expect(self._repo.get(DATASET, headers={"Accept": N_QUADS}), 200).content.decode()
        return text.split(" .\n")[:-1]


def _checked(reply):
    if reply.status_code in (400, 403):
        body = reply.json()
        raise (Refused if body["code"].endswith("not-allowed") else Rejected)(body["detail"])
    return expect(reply, 200, 201)
