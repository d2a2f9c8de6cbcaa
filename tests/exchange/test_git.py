import pytest

from mms.exchange.git import GitFailed, Repository
from tests.support.git import GitRepo


def test_commits_files_and_blobs_are_read_as_they_were_written(tmp_path):
    made = GitRepo.create(tmp_path / "git")
    first = made.commit({"a b/é\n.ttl": b"\xff\0\n"}, "One\n\nTwo", author="Zoë", time=1_000)
    second = made.commit({"c.ttl": ""})
    with Repository(made.path / "a b") as git:
        one, two = git.commits("HEAD")
        assert (one.id, one.author, one.authored, one.message) == (first, "Zoë", 1_000, "One\n\nTwo\n")
        assert (two.parents, git.resolve("main"), git.resolve("other")) == ((first,), second, None)
        files = git.files(second)
        assert {path: git.blob(entry.id) for path, entry in files.items()} == {
            "a b/é\n.ttl": b"\xff\0\n",
            "c.ttl": b"",
        }
        assert git.blob(f"{first}:a b/é\n.ttl") == b"\xff\0\n"
        assert git.blob(f"{first}:c.ttl") is None
        assert git.blob(first) is None


def test_a_partial_clone_fetches_nothing(tmp_path):
    made = GitRepo.create(tmp_path / "git")
    made.git("config", "uploadpack.allowFilter", "true")
    old, new = made.commit({"a.ttl": "old"}), made.commit({"a.ttl": "new"})
    with Repository(made.clone(tmp_path / "partial", "--filter=blob:none").path) as git:
        assert [git.blob(f"{commit}:a.ttl") for commit in (old, new, old)] == [None, b"new", None]


def test_a_folder_that_is_no_repository_is_named_even_inside_a_hook(tmp_path, monkeypatch):
    monkeypatch.setenv("GIT_DIR", str(GitRepo.create(tmp_path / "git").path / ".git"))
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path.parent))
    with pytest.raises(GitFailed, match=f"cannot read {tmp_path}"):
        Repository(tmp_path).commits("--all")
