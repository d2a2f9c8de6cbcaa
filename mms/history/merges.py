"""Merge, revert and cherry-pick. Each carries a change onto a head; `mms.merge` finds the conflicts."""

from typing import NamedTuple

from mms.core.service import OpenRepo
from mms.errors import Diverged
from mms.merge import Resolutions
from mms.model.commit import Commit
from mms.model.delta import Delta
from mms.records.ancestry import change_between, merge_bases
from mms.versioning.changes.interface import Effect, Merging, Workspace
from mms.versioning.changes.other_versions import Source, Versions, then
from mms.versioning.commit_request import CommitRequest
from mms.versioning.commits import Outcome, commit


def merge(repo: OpenRepo, request: CommitRequest, other: Source, resolutions: Resolutions) -> Outcome:
    name = other.commit.id[:8] if other.version.container == "commits" else other.version.id
    message = request.message or f"Merge {name} into {request.branch}"
    return take_in(repo, request._replace(message=message, is_merge=True), other.commit, resolutions)


def take_in(
    repo: OpenRepo, request: CommitRequest, other: Commit, resolutions: Resolutions | None
) -> Outcome:
    """Make the commit a part of the branch's history. Without resolutions, only by moving forward."""
    message = request.message or f"Merge {other.id[:8]} into {request.branch}"
    return commit(repo, request._replace(message=message), _Merge(other, resolutions))


def cherry_pick(repo: OpenRepo, request: CommitRequest, picked: Commit, resolutions: Resolutions) -> Outcome:
    """Of a merge commit, what it brought to its first parent."""
    message = request.message or picked.message
    return commit(repo, request._replace(message=message), _Replay(picked, resolutions))


def revert(repo: OpenRepo, request: CommitRequest, undone: Commit, resolutions: Resolutions) -> Outcome:
    title = undone.message.partition("\n")[0][:200]
    message = request.message or f"Revert {undone.id[:8]}" + (title and f": {title}")
    return commit(repo, request._replace(message=message), _Replay(undone, resolutions, is_reversed=True))


class _Merge(NamedTuple):
    other: Commit
    resolutions: Resolutions | None

    def effect_on(self, version: Workspace) -> Effect:
        repo, versions = version.repo, Versions(version)
        theirs = repo.log.get(self.other.id)
        bases = merge_bases(repo.log, [versions.head], [theirs])
        if bases[0].id == theirs.id:
            return Effect()
        if bases[0].id == versions.head.id:
            prefixes = versions.carried_prefixes(versions.head, theirs)
            return Effect(versions.of(theirs), prefixes=prefixes, merging=Merging(theirs, None))
        if self.resolutions is None:
            raise Diverged(f"the branch {version.branch} of {repo.name} has commits that {theirs.id} lacks")
        base = versions.combined(bases)
        to_theirs = (
            then(base, change_between(repo.log, bases[0], theirs)) if len(bases) == 1 else versions.of(theirs)
        )
        prefixes = versions.carried_prefixes(bases[0], theirs)
        merged = versions.merged(base, Delta(), to_theirs, self.resolutions, prefixes)
        return Effect(merged, prefixes=prefixes, merging=Merging(theirs, then(to_theirs.inverse(), merged)))


class _Replay(NamedTuple):
    """The change from a commit's first parent to that commit, or the opposite."""

    commit: Commit
    resolutions: Resolutions
    is_reversed: bool = False

    def effect_on(self, version: Workspace) -> Effect:
        log, versions = version.repo.log, Versions(version)
        end = log.get(self.commit.id)
        start, change = next(log.parents(end), end), next(log.deltas([end]))
        if self.is_reversed:
            start, end, change = end, start, change.inverse()
        prefixes = versions.carried_prefixes(start, end)
        return Effect(
            versions.carried(versions.of(start), change, self.resolutions, prefixes), prefixes=prefixes
        )
