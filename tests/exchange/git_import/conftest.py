import io
import secrets

import pytest

import mms
from mms import import_git
from tests.support.git import GitRepo
from tests.support.server import Server


class Import:
    """A git repository, and the repo that it goes into. Names in `<urn:x:>` are given without that."""

    def __init__(self, client, git):
        self.client, self.git = client, git
        self.repo = client.repo(f"acme/r{secrets.token_hex(4)}")

    def run(self, *paths, git=None, **options):
        return import_git(self.client, (git or self.git).path, self.repo.name, paths or ["."], **options)

    def lines(self, version="master"):
        self.repo.version(version).export(file := io.BytesIO(), "application/n-quads")
        return sorted(_short(line) for line in file.getvalue().decode().splitlines())

    def log(self, version="master"):
        """Oldest first, and without the root."""
        return list(self.repo.version(version).log())[-2::-1]

    def messages(self, version="master"):
        return [commit.message for commit in self.log(version)]

    def blame(self, subject):
        rows = self.repo.branch().blame(f"urn:x:{subject}")
        return {_short(row["triple"]): row["author"].rpartition("/")[2] for row in rows}


def _short(line):
    return line.replace("urn:x:", "").replace("<", "").replace(">", "").removesuffix(" .")


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """On the embedded store. An import's rules are the same on both."""
    with Server(tmp_path_factory.mktemp("service")) as running:
        yield running
        assert "Traceback" not in running.log(), running.log()


@pytest.fixture
def git(tmp_path):
    return GitRepo.create(tmp_path / "git")


@pytest.fixture
def site(service, git):
    with mms.connect(service.url) as client:
        yield Import(client, git)
