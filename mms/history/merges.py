"""Merge, revert, cherry-pick, and writes against an older version: each carries a change onto a head.

Every version is handled as a delta from that head, so only the head needs a snapshot.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import NamedTuple

from mms.core.service import OpenRepo
from mms.core.snapshot_lookup import with_view
from mms.core.version_names import Version, commit_at, version_named
from mms.errors import BadInput, Diverged, MergeConflict
from mms.merge import Choice, Conflict, ThreeWay
from mms.model import prefixes
from mms.model.commit import Commit
from mms.model.delta import Delta
from mms.model.lookups import Patched
from mms.model.resources import Lock
from mms.model.rights import Rights
from mms.records.ancestry import change_between, is_ancestor, merge_bases
from mms.records.repository import branch_in
from mms.snapshots.view import View
from mms.versioning.changes.sparql_update import Compute
from mms.versioning.commits import Attempt, Change, Merging, Outcome, commit

_DEEPEST_CRISS_CROSS = 16


class Resolutions(NamedTuple):
    prefer: Choice | None = None
    by_id: Mapping[str, Choice] = MappingProxyType({})

    def choices(self, conflicts: Sequence[Conflict]) -> dict[str, Choice]:
        chosen = {
            found.id: choice for found in conflicts if (choice := self.by_id.get(found.id, self.prefer))
        }
        if unsettled := [found.described() for found in conflicts if found.id not in chosen]:
            raise MergeConflict(unsettled)
        if unknown := self.by_id.keys() - chosen.keys():
            raise BadInput(
                f"there is no conflict {min(unknown)[:100]!r}",
                hint="One side may have changed since. Ask again without resolutions.",
            )
        return chosen


class Source(NamedTuple):
    version: Version
    commit: Commit


def source(repo: OpenRepo, rights: Rights, branch: str, name: str) -> Source:
    """A version that the caller may read, or one that the branch's own history has."""
    version = version_named(state := repo.catalog.cached(), repo, name)
    found = commit_at(state, repo, *version)
    is_ref = version.container != "commits" and not version.is_implicit_lock
    path = f"{repo.path}/{version.container}/{version.id}" if is_ref else repo.path + Lock.CONTAINER
    if not rights.allows("Read", path) and not is_ancestor(
        repo.log, found, repo.log.get(branch_in(state, repo, branch).commit)
    ):
        rights.require("Read", path)
    return Source(version, found)


def merge(repo: OpenRepo, change: Change, other: Source, resolutions: Resolutions) -> Outcome:
    name = other.commit.id[:8] if other.version.container == "commits" else other.version.id
    message = change.message or f"Merge {name} into {change.branch}"
    return take_in(repo, change._replace(message=message, is_merge=True), other.commit, resolutions)


def take_in(repo: OpenRepo, change: Change, other: Commit, resolutions: Resolutions | None) -> Outcome:
    """Make the commit a part of the branch's history. Without resolutions, only by moving forward."""

    def compute(attempt: Attempt) -> Delta:
        versions, theirs = _Versions(repo, attempt), repo.log.get(other.id)
        bases = merge_bases(repo.log, [versions.head], [theirs])
        if bases[0].id == theirs.id:
            return Delta()
        if bases[0].id == versions.head.id:
            attempt.merging = Merging(theirs, None)
            return versions.of(theirs)
        if resolutions is None:
            raise Diverged(f"the branch {change.branch} of {repo.name} has commits that {theirs.id} lacks")
        base = versions.combined(bases)
        to_theirs = (
            _then(base, change_between(repo.log, bases[0], theirs))
            if len(bases) == 1
            else versions.of(theirs)
        )
        merged = versions.merged(base, Delta(), to_theirs, resolutions)
        versions.carry_prefixes(bases[0], theirs)
        attempt.merging = Merging(theirs, _then(to_theirs.inverse(), merged))
        return merged

    message = change.message or f"Merge {other.id[:8]} into {change.branch}"
    return commit(repo, change._replace(message=message), compute)


def cherry_pick(repo: OpenRepo, change: Change, picked: Commit, resolutions: Resolutions) -> Outcome:
    """Of a merge commit, what it brought to its first parent."""

    def compute(attempt: Attempt) -> Delta:
        versions, current = _Versions(repo, attempt), repo.log.get(picked.id)
        versions.carry_prefixes(parent := next(repo.log.parents(current), current), current)
        return versions.carried(versions.of(parent), next(repo.log.deltas([current])), resolutions)

    return commit(repo, change._replace(message=change.message or picked.message), compute)


def revert(repo: OpenRepo, change: Change, undone: Commit, resolutions: Resolutions) -> Outcome:
    def compute(attempt: Attempt) -> Delta:
        versions, current = _Versions(repo, attempt), repo.log.get(undone.id)
        versions.carry_prefixes(current, next(repo.log.parents(current), current))
        return versions.carried(versions.of(current), next(repo.log.deltas([current])).inverse(), resolutions)

    title = undone.message.partition("\n")[0][:200]
    message = change.message or f"Revert {undone.id[:8]}" + (title and f": {title}")
    return commit(repo, change._replace(message=message), compute)


def based_on(repo: OpenRepo, base: Source, compute: Compute, resolutions: Resolutions) -> Compute:
    """Work out the change on the base, which must be readable, and carry it onto the head."""
    version = base.version if base.version.container == "locks" else Version("commits", base.commit.id)

    def on_base(view: View) -> tuple[Commit, Delta]:
        assert view.snapshot.commit is not None, "only a scratch has no commit"
        start = repo.log.get(view.snapshot.commit)
        with repo.builder.draft() as draft:
            return start, compute(Attempt(view, draft, partial(repo.builder.build, draft, start)))

    def carry(attempt: Attempt) -> Delta:
        versions = _Versions(repo, attempt)
        if versions.head.id == base.commit.id:
            return compute(attempt)
        start, delta = with_view(repo, version, on_base)
        return versions.carried(versions.of(start), delta, resolutions) if delta else delta

    return carry


class _Versions:
    """Each Delta here leads from the head to a version, unless it is called a change."""

    def __init__(self, repo: OpenRepo, attempt: Attempt) -> None:
        assert attempt.view.snapshot.commit is not None, "only a scratch has no commit"
        self.head = repo.log.get(attempt.view.snapshot.commit)
        self._log, self._view = repo.log, attempt.view
        self._attempt, self._prefixes_of = attempt, repo.namespaces.prefixes

    def of(self, commit: Commit) -> Delta:
        return change_between(self._log, self.head, commit)

    def carry_prefixes(self, start: Commit, end: Commit) -> None:
        """Let the new commit have what was declared between two others."""
        self._attempt.carried = prefixes.carried(*map(self._prefixes_of, (start, self.head, end)))

    def carried(self, base: Delta, change: Delta, resolutions: Resolutions) -> Delta:
        return self.merged(base, Delta(), _then(base, change), resolutions)

    def merged(self, base: Delta, ours: Delta, theirs: Delta, resolutions: Resolutions) -> Delta:
        three_way = ThreeWay(
            Patched(self._view, base), _then(base.inverse(), ours), _then(base.inverse(), theirs)
        )
        return _then(ours, three_way.onto_ours(resolutions.choices(three_way.conflicts)))

    def combined(self, bases: Sequence[Commit], depth: int = 0) -> Delta:
        """Several common ancestors, merged into one.

        What they conflict over stays as it was before, so two sides that settled it differently still do.
        """
        result = self.of(bases[0])
        for count in range(1, len(bases) if depth < _DEEPEST_CRISS_CROSS else 0):
            older = self.combined(merge_bases(self._log, bases[:count], [bases[count]]), depth + 1)
            result = self.merged(older, result, self.of(bases[count]), Resolutions("base"))
        return result


def _then(first: Delta, second: Delta) -> Delta:
    return Delta.net([first, second]) if first and second else first or second
