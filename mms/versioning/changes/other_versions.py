"""Other versions of a repo, and how a change is carried from one of them onto a branch's head.

Every version is handled as a delta from that head, so only the head needs a snapshot.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from mms.core.service import OpenRepo
from mms.core.version_names import Version, commit_at, meanings, only_meaning
from mms.errors import BadInput, Forbidden, NotFound
from mms.merge import Resolutions, ThreeWay
from mms.model import prefixes
from mms.model.commit import Commit
from mms.model.delta import Delta
from mms.model.partial_model import Patched
from mms.model.prefixes import NOTHING_DECLARED, Declared
from mms.model.resources import Branch, Lock
from mms.model.rights import Rights
from mms.records.ancestry import change_between, is_ancestor, merge_bases
from mms.records.repository import branch_in
from mms.versioning.branch_shapes import shapes_at
from mms.versioning.changes.interface import Workspace

_DEEPEST_CRISS_CROSS = 16


class Source(NamedTuple):
    version: Version
    commit: Commit


def source(repo: OpenRepo, rights: Rights, branch: str, name: str) -> Source:
    """A version that the caller may read, or one that the branch's own history has."""
    state = repo.catalog.cached()

    def is_open(version: Version) -> bool:
        if all(rights.allows("Read", repo.path + path) for path in version.guarded_by()):
            return True
        head = repo.log.get(branch_in(state, repo, branch).commit)
        return is_ancestor(repo.log, commit_at(state, repo, *version), head)

    def has_open_start(version: Version) -> bool:
        with suppress(NotFound, BadInput):
            return is_open(version.start)
        return False

    versions = meanings(state, repo, name, branch)
    # Any other caller is told the same of what is hidden as of what does not exist.
    if not all(rights.allows("Read", repo.path + kind.CONTAINER) for kind in (Branch, Lock)):
        versions = [version for version in versions if has_open_start(version) and is_open(version)]
        if not versions:
            raise Forbidden(
                f"{name[:300]!r} is neither a version that you may read, nor in the history of {branch}"
            )
    version = only_meaning(repo, name, versions)
    return Source(version, commit_at(state, repo, *version))


class Versions:
    """Each Delta here leads from the head to a version, unless it is called a change."""

    def __init__(self, head: Workspace) -> None:
        self.head = head.commit()
        self._log, self._view, self._prefixes_of = head.repo.log, head.view, head.repo.namespaces.prefixes
        self._shapes = shapes_at(head.repo, head.view, head.branch) if head.branch else None

    def of(self, commit: Commit) -> Delta:
        return change_between(self._log, self.head, commit)

    def carried_prefixes(self, start: Commit, end: Commit) -> Declared:
        """What was declared between two commits, as far as the head can take it."""
        return prefixes.carried(*map(self._prefixes_of, (start, self.head, end)))

    def carried(self, base: Delta, change: Delta, resolutions: Resolutions, declared: Declared) -> Delta:
        return self.merged(base, Delta(), then(base, change), resolutions, declared)

    def merged(
        self, base: Delta, ours: Delta, theirs: Delta, resolutions: Resolutions, declared: Declared
    ) -> Delta:
        """A conflict has the head's labels, since the caller may have no right to the rest of the base."""
        three_way = ThreeWay(
            Patched(self._view, base), then(base.inverse(), ours), then(base.inverse(), theirs), self._shapes
        )
        known = prefixes.overlaid({**declared.passing, **declared.firm}, self._prefixes_of(self.head))
        return then(ours, three_way.onto_ours(resolutions.choices(three_way.conflicts, self._view, known)))

    def combined(self, bases: Sequence[Commit], depth: int = 0) -> Delta:
        """Several common ancestors, merged into one.

        What they conflict over stays as it was before, so two sides that settled it differently still do.
        """
        result = self.of(bases[0])
        for count in range(1, len(bases) if depth < _DEEPEST_CRISS_CROSS else 0):
            older = self.combined(merge_bases(self._log, bases[:count], [bases[count]]), depth + 1)
            result = self.merged(older, result, self.of(bases[count]), Resolutions("base"), NOTHING_DECLARED)
        return result


def then(first: Delta, second: Delta) -> Delta:
    return Delta.net([first, second]) if first and second else first or second
