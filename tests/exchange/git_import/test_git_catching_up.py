"""Running an import again."""

import pytest

from mms.errors import HistoriesDiffer
from mms.exchange.git_import import Listener, destination
from tests.support.git import GitRepo, turtle


def numbered(git, *numbers):
    for number in numbers:
        git.commit({"m.ttl": turtle(f":a :p :n{number} ; :in [ :on :p ]")}, str(number))


def results(report):
    return {ref.name: ref.result for ref in report.refs}


class Watcher(Listener):
    def __init__(self, stop_at=None):
        self.stop_at, self.totals = stop_at, {}

    def progress(self, stage, done, total):
        self.totals[stage] = total
        if (stage, done) == ("Importing commits", self.stop_at):
            raise KeyboardInterrupt


def test_another_clone_finishes_an_interrupted_import_and_looks_only_at_what_is_new(
    site, git, tmp_path, monkeypatch
):
    monkeypatch.setattr(destination, "_COMMITS_AT_ONCE", 2)
    numbered(git, 1, 2, 3, 4)
    with pytest.raises(KeyboardInterrupt):
        site.run(listener=Watcher(stop_at=3))
    assert site.lines() == []
    assert site.run(git=git.clone(tmp_path / "bare", "--bare"), listener=(watcher := Watcher())).commits == 2
    assert watcher.totals["Importing commits"] == 2
    assert [(commit.message, commit.added) for commit in site.log()] == [
        ("1", 3),
        ("2", 1),
        ("3", 1),
        ("4", 1),
    ]


def test_commits_made_in_mms_stay(site, git):
    numbered(git, 1)
    site.run()
    site.repo.branch().update("INSERT DATA { <urn:x:own> <urn:x:p> <urn:x:b> }")
    numbered(git, 2)
    assert results(site.run(merge=False)) == {"master": "refused"}
    assert results(site.run()) == {"master": "merge"}
    assert {"a p n2", "own p b"} <= set(site.lines())

    own = site.repo.branch().update("DELETE WHERE { <urn:x:a> ?p ?o }").commit
    numbered(git, 3)
    (refused,) = site.run().refused
    assert site.repo.branch().head().id == own
    assert refused.reason.endswith(f"run `mms merge {site.repo.name}:master {refused.commit[:8]}`")
    site.repo.branch().merge(refused.commit, prefer="ours")
    assert results(site.run()) == {"master": "unchanged"}


def test_a_rewritten_history_is_reported_each_time_and_moves_nothing(site, git, tmp_path):
    numbered(git, 1)
    older = git.clone(tmp_path / "older")
    numbered(git, 2)
    site.run()
    assert results(site.run(git=older)) == {"master": "behind"}
    git.git("reset", "--hard", "HEAD~")
    assert "set back" in site.run().refused[0].reason
    numbered(git, 3)
    for _ in range(2):
        assert "rewritten" in site.run().refused[0].reason
    assert site.messages() == ["1", "2"]
    site.repo.branch().delete()
    assert results(site.run()) == {"master": "created"}
    assert site.messages() == ["1", "3"]


def test_a_branch_keeps_its_id_and_master_follows_no_other_branch(site, git, tmp_path):
    numbered(git, 1)
    git.git("switch", "-c", "a/b")
    numbered(git, 2)
    site.run()
    numbered(git, 3)
    git.git("branch", "a-b", "main")
    alone = git.clone(tmp_path / "alone", "--single-branch")
    assert results(site.run(git=alone)) == {"a-b": "fast-forward"}
    (created,) = (ref.name for ref in site.run().refs if ref.result == "created")
    assert [site.messages(name)[-1] for name in ("master", "a-b", created)] == ["1", "3", "1"]


def test_a_repo_takes_no_second_history(site, git, tmp_path):
    numbered(git, 1)
    site.client.create_repo(site.repo.name).branch().update("INSERT DATA { <x:a> <x:p> 1 }")
    with pytest.raises(HistoriesDiffer, match="was not imported from git"):
        site.run()
    site.repo.delete()
    site.run()
    numbered(other := GitRepo.create(tmp_path / "other"), 2)
    with pytest.raises(HistoriesDiffer, match="another repository"):
        site.run(git=other)


def test_shallow_and_partial_clones_catch_up_if_they_reach_what_was_imported(site, git, tmp_path):
    git.git("config", "uploadpack.allowFilter", "true")
    numbered(git, 1, 2)
    assert "shallow" in site.run(git=git.clone(tmp_path / "first", "--depth=1")).notes[0]
    numbered(git, 3, 4)
    with pytest.raises(HistoriesDiffer, match="shallow"):
        site.run(git=(shallow := git.clone(tmp_path / "second", "--depth=1")))
    shallow.git("fetch", "--deepen=2")
    site.run(git=shallow)
    numbered(git, 5)
    site.run(git=git.clone(tmp_path / "partial", "--filter=blob:none"))
    assert [(commit.message, commit.added) for commit in site.log()] == [
        ("2", 3),
        ("3", 1),
        ("4", 1),
        ("5", 1),
    ]
