"""The tool that repeats a repository's merges must be able to give each of its verdicts."""

import pytest
from click.testing import CliRunner

from bench import replay
from tests.support.git import GitRepo

FILE = "@prefix : <urn:x:> .\n:a :p {} ;\n  :q {} .\n".format


@pytest.mark.parametrize(
    ("ours", "theirs", "committed", "verdict"),
    [
        ((2, 1), (1, 2), (2, 2), replay.RIGHT),
        ((2, 1), (1, 2), (2, 9), replay.BY_HAND),
        (("1, 2", 1), ("1, 3", 1), ("1, 2", 1), replay.WRONG),
        ((2, 1), (3, 1), (2, 1), replay.CONFLICT),
    ],
)
def test_a_merge_is_judged_by_what_the_authors_committed(tmp_path, ours, theirs, committed, verdict):
    repo = GitRepo.create(tmp_path / "repo")
    repo.commit({"a.ttl": FILE(1, 1)})
    repo.git("checkout", "-b", "other")
    repo.commit({"a.ttl": FILE(*theirs)})
    repo.git("checkout", "main")
    repo.commit({"a.ttl": FILE(*ours)})
    repo.merge("other", files={"a.ttl": FILE(*committed)})
    result = CliRunner().invoke(replay.main, [str(repo.path)])
    counts = " | ".join(str(int(each == verdict)) for each in replay.VERDICTS)
    assert f"| git: conflict | {counts} |" in result.output
    assert result.exit_code == (verdict == replay.WRONG)
