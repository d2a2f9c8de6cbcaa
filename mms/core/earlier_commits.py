"""The commits that steps such as `~2` and `@{2026-03-01}` lead to."""

from mms.core.service import OpenRepo, record_in
from mms.errors import NotFound
from mms.model.clock import iso_time
from mms.model.commit import Commit
from mms.model.ids import CommitId
from mms.model.resources import Branch, Repo
from mms.model.revisions import Step
from mms.records.ancestry import first_ancestor, newest_until


def stepped_back(repo: OpenRepo, commit: Commit, steps: list[Step], name: str) -> Commit:
    for mark, number in steps:
        if mark == "~":
            if number > commit.depth:
                raise NotFound(
                    f"{name} goes back beyond the first commit of {repo.name}",
                    hint=f"From {commit.id[:8]}, the most is ~{commit.depth}.",
                )
            commit = first_ancestor(repo.log, commit, number)
        elif number > len(commit.parents):
            raise NotFound(
                f"{name} asks for parent {number} of {commit.id[:8]}, which has {len(commit.parents)}",
                hint=f"Only a merge has a second parent. To go back {number} commits, write ~{number}.",
            )
        elif number:
            commit = list(repo.log.parents(commit))[number - 1]
    return commit


def head_at(repo: OpenRepo, branch: Branch, time: int) -> Commit:
    """Between two fast-forwards, a branch's heads are a line of first parents, each with its own time."""
    if time < branch.created:
        return _head_elsewhere(repo, branch, time)
    moves = repo.log.moves.fast_forwards(branch)
    last = next((move.left for move in moves if move.time > time), branch.commit)
    found = _until(repo, branch, last, time)
    # A commit from another machine may bear a later time than that at which it arrived.
    reached = next((repo.log.find(move.reached) for move in reversed(moves) if move.time <= time), None)
    return reached if reached and reached.depth > found.depth else found


def _head_elsewhere(repo: OpenRepo, branch: Branch, time: int) -> Commit:
    """A history that is older than its repo was cloned or imported, and only its commits' times are known."""
    if time < record_in(repo.service.cluster.cached(), Repo, repo.name).created:
        moves = repo.log.moves.fast_forwards(branch)
        heads = [id_ for move in moves[:1] for id_ in (move.left, move.reached)]
        arrived = next((id_ for id_ in heads if (c := repo.log.find(id_)) and c.parent), branch.commit)
        if (found := _until(repo, branch, arrived, time)).time <= time:
            return found
    raise NotFound(
        f"the branch {branch.id} of {repo.name} did not exist at {iso_time(time)}",
        hint=f"It was made at {iso_time(branch.created)}.",
    )


def _until(repo: OpenRepo, branch: Branch, last: CommitId, time: int) -> Commit:
    if start := repo.log.find(last):
        found, following = newest_until(repo.log, start, time)
        since = repo.log.moves.erased_since(following) if following else None
        if since is None or time < since:
            return found
    raise NotFound(
        f"a squash has erased where the branch {branch.id} of {repo.name} was at {iso_time(time)}",
        hint="Choose a commit from its log.",
    )
