"""Short ways to say the requests that tests make most."""

import secrets
import threading

import pyoxigraph as ox
import requests

PREFIXES = "PREFIX : <urn:x:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n"
JSON = {"Accept": "application/json"}


def expect(response, *statuses):
    assert response.status_code in statuses, f"{response.status_code}: {response.text[:2000]}"
    return response


def problem(response, status):
    """The body of an error, which must have this status and the promised form."""
    assert expect(response, status).headers["Content-Type"] == "application/problem+json"
    body = response.json()
    assert all(body[member] for member in ("code", "detail", "hint"))
    return body


def triples(text, syntax=ox.RdfFormat.TURTLE):
    """As canonical N-Triples lines without their dots. Turtle may use the usual prefixes."""
    prologue = PREFIXES if syntax == ox.RdfFormat.TURTLE else ""
    return {str(quad.triple) for quad in ox.parse(prologue + text, syntax)}


def canonical(lines):
    """Equal for two sets of triples exactly if they differ only in the labels of blank nodes."""
    dataset = ox.Dataset(ox.parse("".join(f"{line} .\n" for line in lines), ox.RdfFormat.N_TRIPLES))
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return {str(quad.triple) for quad in dataset}


def counts(response):
    return int(response.headers["MMS-Added"]), int(response.headers["MMS-Removed"])


class Client:
    """Requests below one URL. Each thread has its own connection."""

    def __init__(self, url, headers=None, sessions=None):
        self.url, self.headers = url, headers or {}
        self._sessions = sessions or threading.local()

    def request(self, method, path="", data=None, headers=None, **options):
        if not hasattr(self._sessions, "session"):
            self._sessions.session = requests.Session()
            self._sessions.session.trust_env = False
        data = data.encode() if isinstance(data, str) else data
        options = {"timeout": 600, "headers": self.headers | (headers or {})} | options
        return self._sessions.session.request(method, self.url + path, data=data, **options)

    def get(self, path="", **options):
        return self.request("GET", path, **options)

    def put(self, path="", data=None, **options):
        return self.request("PUT", path, data, **options)

    def post(self, path="", data=None, **options):
        return self.request("POST", path, data, **options)

    def delete(self, path="", **options):
        return self.request("DELETE", path, **options)

    def json(self, path="", **parameters):
        return expect(self.get(path, headers=JSON, params=parameters), 200).json()

    def repo(self, name, org="acme"):
        return RepoClient(f"{self.url}/orgs/{org}/repos/{name}", self.headers, self._sessions)

    def new_repo(self, name=None, org="acme"):
        expect(self.put(f"/orgs/{org}"), 200, 201)
        repo = self.repo(name or f"r{secrets.token_hex(4)}", org)
        expect(repo.put(), 201)
        return repo


class RepoClient(Client):
    """A `version` is `branches/x`, `locks/x` or `commits/x`. Text may use the usual prefixes."""

    @property
    def name(self):
        return self.url.rpartition("/")[2]

    @property
    def iri(self):
        return "http://layer1-service/" + self.url.split("/", 3)[3]

    def update(self, text, branch="master", headers=None, **parameters):
        headers = {"Content-Type": "application/sparql-update"} | (headers or {})
        return self.post(f"/branches/{branch}/update", PREFIXES + text, headers=headers, params=parameters)

    def commit(self, text, branch="master", **parameters):
        """The id of the commit, which must be made."""
        return expect(self.update(text, branch, **parameters), 201).headers["MMS-Commit"]

    def upload(
        self, data, branch="master", media_type="text/turtle", method="PUT", headers=None, **parameters
    ):
        data = PREFIXES + data if isinstance(data, str) and media_type == "text/turtle" else data
        headers = {"Content-Type": media_type} | (headers or {})
        return self.request(method, f"/branches/{branch}/graph", data, headers=headers, params=parameters)

    def load(self, data, branch="master", **options):
        return expect(self.upload(data, branch, **options), 200)

    def merge(self, source, branch="master", json=None, headers=None, **parameters):
        return self.post(
            f"/branches/{branch}/merge", json=json, headers=headers, params={"from": source} | parameters
        )

    def query(self, text, version="branches/master", accept=None, **options):
        headers = {"Content-Type": "application/sparql-query", "Accept": accept}
        return self.post(f"/{version}/query", PREFIXES + text, headers=headers, **options)

    def select(self, text, version="branches/master"):
        """Each row as a dict of plain values."""
        rows = expect(self.query(text, version), 200).json()["results"]["bindings"]
        return [{name: term["value"] for name, term in row.items()} for row in rows]

    def ask(self, text, version="branches/master"):
        return expect(self.query(text, version), 200).json()["boolean"]

    def graph(self, version="branches/master"):
        response = expect(self.get(f"/{version}/graph", headers={"Accept": "application/n-triples"}), 200)
        return triples(response.content.decode(), ox.RdfFormat.N_TRIPLES)

    def head(self, branch="master"):
        return self.json(f"/branches/{branch}")["commit"]

    def create(self, ref, source="branches/master", **parameters):
        link = "commit" if source.startswith("commits/") else "ref"
        return self.put(f"/{ref}", f"<> mms:{link} <{self.iri}/{source}> .", params=parameters)

    def lock(self, name, commit, **parameters):
        expect(self.create(f"locks/{name}", f"commits/{commit}", **parameters), 201)
        return f"locks/{name}"

    def branch(self, name, source="branches/master"):
        expect(self.create(f"branches/{name}", source), 201)
        return name

    def snapshots(self, commit=None):
        return [found for found in self.json("/snapshots") if commit in (None, found["commit"])]
