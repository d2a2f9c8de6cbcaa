"""A service in the test's own process, for tests of rules rather than of routes."""

from mms.core.create_or_replace import Put
from mms.core.descriptions import Body
from mms.core.service import Service
from mms.core.version_names import resolve
from mms.history import merges
from mms.merge import Resolutions
from mms.model.rights import UNRESTRICTED
from mms.records.repository import branch_in
from mms.settings import Settings
from mms.snapshots.view import head_view
from mms.versioning import repos
from mms.versioning.branches import create_branch
from mms.versioning.changes import other_versions
from mms.versioning.changes.sparql_update import SparqlUpdate
from mms.versioning.changes.uploads import Replacement
from mms.versioning.commit_request import CommitRequest
from mms.versioning.commits import commit
from tests.support.client import PREFIXES, triples

USER = "http://layer1-service/users/root"


class Workbench:
    """One repo. Text may use the usual prefixes."""

    def __init__(self, service, name):
        repos.put_org(service, "acme", Put(USER))
        repos.put_repo(service, "acme", name, Put(USER))
        self.service, self.repo = service, service.repo("acme", name)

    @classmethod
    def on(cls, store, **settings):
        return cls(Service(store, Settings(**settings)), "r")

    def head(self, name="master"):
        return resolve(self.repo, name)

    def content(self, branch="master"):
        state = self.repo.catalog.current()
        return head_view(self.repo, state, branch_in(state, self.repo, branch)).content()

    def update(self, text, branch="master", message=""):
        update = SparqlUpdate.parse(PREFIXES + text, self.repo.iri)
        return commit(self.repo, CommitRequest(branch, USER, message), update).commit

    def upload(self, text, branch="master"):
        return commit(self.repo, CommitRequest(branch, USER), Replacement(triples(text))).commit

    def branch(self, name, source="master"):
        create_branch(self.repo, name, Put(USER, Body(f"<> mms:commit mor-commit:{self.head(source).id} .")))
        return name

    def merge(self, source, branch="master", prefer=None):
        other = other_versions.source(self.repo, UNRESTRICTED, branch, source)
        return merges.merge(self.repo, CommitRequest(branch, USER), other, Resolutions(prefer))
