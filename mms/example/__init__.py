"""A small model of a rover with some history, for a first look."""

from contextlib import suppress
from importlib.resources import files

from mms.core.create_or_replace import Put
from mms.core.descriptions import Body
from mms.core.service import Service
from mms.errors import AlreadyExists
from mms.model.resources import DEFAULT_BRANCH
from mms.rdf.reading import read_turtle
from mms.versioning import branches, locks, repos
from mms.versioning.changes.sparql_update import SparqlUpdate
from mms.versioning.changes.uploads import Replacement
from mms.versioning.commit_request import CommitRequest
from mms.versioning.commits import commit

_PREFIX = "PREFIX : <urn:rover:>"
_LIGHTER_MAST = (
    f"{_PREFIX} DELETE {{ :mast :mass ?old }} INSERT {{ :mast :mass 2.4 }} WHERE {{ :mast :mass ?old }}"
)
_DRILL = f'{_PREFIX} INSERT DATA {{ :drill a :Part ; :name "Core drill" ; :partOf :arm ; :mass 1.8 }}'


def first_query(url: str) -> str:
    return (
        f"curl {url}/orgs/demo/repos/rover/branches/master/query -H 'Accept: text/csv' \\\n"
        f"  -d '{_PREFIX} SELECT ?name ?mass {{ ?part :name ?name ; :mass ?mass }} ORDER BY DESC(?mass)'"
    )


def add_example(service: Service) -> None:
    """Make the repo demo/rover. One that exists is left as it is."""
    user = service.user("root")

    def new(text: str) -> Put:
        return Put(user, Body(text), may_replace=False)

    with suppress(AlreadyExists):
        repos.put_org(service, "demo", new('<> dct:title "Examples"@en .'))
    with suppress(AlreadyExists):
        repos.put_repo(service, "demo", "rover", new('<> dct:title "Rover"@en .'))
        repo = service.repo("demo", "rover")
        model = read_turtle((files(__name__) / "rover.ttl").read_text(encoding="utf-8"), repo.iri, {})
        commit(
            repo,
            CommitRequest(DEFAULT_BRANCH, user, "Describe the rover"),
            Replacement(model, {"": "urn:rover:"}),
        )
        locks.create_lock(repo, "review:first-draft", new("<> mms:ref mor-branch:master ."))
        commit(
            repo,
            CommitRequest(DEFAULT_BRANCH, user, "Make the mast of carbon fibre"),
            SparqlUpdate.parse(_LIGHTER_MAST, repo.iri),
        )
        branches.create_branch(repo, "drill", new("<> mms:ref mor-branch:master ."))
        commit(
            repo,
            CommitRequest("drill", user, "Add a core drill to the arm"),
            SparqlUpdate.parse(_DRILL, repo.iri),
        )
